"""The results of `example` and `import`, which give a study to start from."""

from pathlib import Path
from typing import Any

from wearsim.report.blocks import Block, Code, Fact, Facts, Field, Section, Table, Text
from wearsim.report.wording import count, number
from wearsim.results.result import Result, StudyResult
from wearsim.scenarios.study import Study
from wearsim.support.errors import listing


class Examples(Result):
    """`descriptions` says, by name, what each example shows. `path` is the copied study file, if any."""

    descriptions: dict[str, str]
    path: Path | None

    @property
    def title(self) -> str:
        return "Example copied" if self.path else "Bundled examples"

    def _data(self) -> dict[str, Any]:
        return {"examples": self.descriptions, "path": self.path and str(self.path)}

    def _sections(self) -> list[Section]:
        if self.path:
            (description,) = self.descriptions.values()
            folder = f'"{self.path.parent}"' if " " in str(self.path) else self.path.parent
            advice = Text(f"Edit {self.path}, or run it as it is:")
            return [Section("", [Text(description), advice, Code(f"wearsim run {folder} --out results")])]
        fields = [
            Field("name", "Name", list(self.descriptions)),
            Field("description", "What it shows", list(self.descriptions.values())),
        ]
        return [Section("", [Table("examples", "Copy one with: wearsim example NAME DIR", fields)])]


def written_data(study: Study, path: Path) -> dict[str, Any]:
    """Of a study that was just written to `path`."""
    return {
        "study": str(path),
        "files": list(map(str, study.origin.inputs)),
        "assets": len(study.assets),
        "types": [kind.name for kind in study.types],
    }


class Imported(StudyResult):
    """A study that was made from another tool's files, and written to `path`."""

    path: Path
    left_out: tuple[str, ...]
    inferred: tuple[str, ...] = ()

    @property
    def title(self) -> str:
        return f"Imported: {self.study.name}"

    def _data(self) -> dict[str, Any]:
        notes = {"left_out": list(self.left_out), "inferred": list(self.inferred)}
        return written_data(self.study, self.path) | notes

    def _sections(self) -> list[Section]:
        study = self.study
        facts = [
            Fact("Assets", f"{len(study.assets):,}", listing(kind.name for kind in study.types)),
            Fact("Horizon", count(study.horizon, study.period)),
        ]
        if study.network:
            facts.append(Fact("Branches", f"{len(study.network.branches):,}"))
            facts.append(Fact("Customers", number(study.network.customers)))
        written = Text(f"Wrote {listing(path.name for path in study.origin.inputs)}. Read {self.path} first.")
        left_out: list[Block] = [Text(f"- {sentence}") for sentence in self.left_out]
        inferred: list[Block] = [Text(f"- {sentence}") for sentence in self.inferred]
        return [
            Section("", [Facts(facts), written]),
            Section("Left out", left_out or [Text("Nothing.")]),
            *([Section("Inferred", inferred)] if inferred else []),
        ]
