"""The result of `example`: the list of bundled studies, or the one that was copied."""

from pathlib import Path
from typing import Any

from wearsim.report.blocks import Code, Field, Section, Table, Text
from wearsim.results.result import Result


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
            next_step = Code(f"wearsim run {folder} --out results")
            return [
                Section("", [Text(description), Text(f"Edit {self.path}, or run it as it is:"), next_step])
            ]
        fields = [
            Field("name", "Name", list(self.descriptions)),
            Field("description", "What it shows", list(self.descriptions.values())),
        ]
        return [Section("", [Table("examples", "Copy one with: wearsim example NAME DIR", fields)])]
