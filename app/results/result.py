"""What every result can do: give JSON, frames and figures, show in a notebook, and be saved."""

import os
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, dataclass_transform

from wearsim.report.assumed import assumed_blocks, assumed_data
from wearsim.report.blocks import Chart, Section, Table, blocks_of
from wearsim.report.export import figure_of, images_of, json_text, plain, table_csv, workbook
from wearsim.report.style import Figure
from wearsim.scenarios.study import Study
from wearsim.support.errors import refusal, suggest
from wearsim.support.saving import save_results

if TYPE_CHECKING:
    import pandas as pd

    from wearsim.analysis.assumptions import Assumptions

RESULT_FORMAT = 1
_USUAL_FILES = (  # for a folder without a manifest, such as release 0.1 wrote
    *("report.html", "results.json", "tables.xlsx", "tables/*.csv", "figures/*.png"),
    *("plan.csv", "policy.json", "samples.csv", "events.csv", "matrix.csv", "types.toml"),
    *("plans/point-*", "plans/*/plan.csv", "plans/*/policy.json"),
)


@dataclass_transform(frozen_default=True, eq_default=False, field_specifiers=(field,))
@dataclass(frozen=True, eq=False, repr=False)
class Result(ABC):
    """The answer of a command.

    Every subclass is a frozen dataclass. It gives `title`, `_data` and `_sections`, and may give `ok`,
    `_summary` and `_files`.
    """

    _sources: tuple[Path, ...] = field(default=(), kw_only=True)  # the files that it came from
    _columns: Mapping[str, dict[str, str]] = field(default_factory=dict, kw_only=True)  # but the study's

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, eq=False, repr=False)(cls)

    @property
    @abstractmethod
    def title(self) -> str:
        """The heading of its report."""

    @abstractmethod
    def _data(self) -> dict[str, Any]:
        """Its JSON keys. NumPy values and NaN are allowed here."""

    @abstractmethod
    def _sections(self) -> list[Section]:
        """What it shows, the answer first."""

    def _files(self) -> dict[str, str | bytes]:
        """By name: files that it saves beside the report, such as a plan."""
        return {}

    def _inputs(self) -> Iterable[Path]:
        """The files that it came from, which saving must not overwrite."""
        return self._sources

    def _summary(self) -> list[Section]:
        """What the terminal shows."""
        return self._sections()

    @property
    def _study(self) -> Study | None:
        """The one that it is about, if any."""
        study: Study | None = getattr(getattr(self, "_front", self), "study", None)
        return study

    @cached_property
    def _assumptions(self) -> "Assumptions | None":
        if self._study is None or not self._study.spec.assumed:
            return None
        from wearsim.analysis.assumptions import rank_assumptions

        return rank_assumptions(self._study, getattr(self, "policy", None))

    def _report(self, *, is_brief: bool = False) -> list[Section]:
        """Its sections or its summary, under what the study only assumes."""
        own = self._summary() if is_brief else self._sections()
        if self._assumptions is None:
            return own
        opening = [section for section in own[:1] if not section.title]
        blocks = [*assumed_blocks(self._assumptions), *(opening[0].blocks if opening else ())]
        return [Section("", blocks), *own[len(opening) :]]

    @property
    def ok(self) -> bool:
        """False when no plan meets the limits or a verdict is `differs`; the command then exits with 1."""
        return True

    @property
    def columns(self) -> dict[str, dict[str, str]]:
        """By table, then by your header: what the column was read as."""
        return {**(self._study.origin.columns if self._study else {}), **self._columns}

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        assumed = assumed_data(self._assumptions) if self._assumptions else {}
        document: dict[str, Any] = plain({"format": RESULT_FORMAT} | assumed | self._data())
        return document

    def frames(self) -> "dict[str, pd.DataFrame]":
        """Its tables, by name."""
        return {name: table.frame() for name, table in blocks_of(self._report(), Table).items()}

    def plots(self) -> dict[str, Figure]:
        """Its figures, by name."""
        return {name: figure_of(chart) for name, chart in blocks_of(self._sections(), Chart).items()}

    def plot(self, name: str) -> Figure:
        """One of its figures."""
        charts = blocks_of(self._sections(), Chart)
        if name not in charts:
            raise refusal("", "", f"this result has no figure '{name}'", suggest(name, charts))
        return figure_of(charts[name])

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write `report.html`, `results.json`, tables, figures and plans. Returns the report's path.

        They take the place of earlier results. A file that was changed since moves to a folder `kept-N`.
        """
        from wearsim.report.page import render_page
        from wearsim.sim.checkpoints import discard_journals

        sections, folder, inputs = self._report(), Path(folder), tuple(self._inputs())
        tables, images = blocks_of(sections, Table), images_of(sections)
        files = self._files() | {"results.json": json_text(self.to_dict())}
        files |= {f"tables/{name}.csv": table_csv(table) for name, table in tables.items()}
        files |= {"tables.xlsx": workbook(list(tables.values()))} if tables else {}
        files |= {f"figures/{name}.png": image for name, image in images.items()}
        files["report.html"] = render_page(self.title, sections, images)
        save_results(folder, files, inputs, usual=_USUAL_FILES if _has_results(folder) else ())
        discard_journals(folder)
        return folder / "report.html"

    def _saved_to(self, out: str | os.PathLike[str] | None) -> Self:
        if out is not None:
            self.save(out)
        return self

    def _repr_html_(self) -> str:
        from wearsim.report.page import render_page

        sections = self._report()
        return render_page(self.title, sections, images_of(sections), "fragment.html")

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.title}>"


class StudyResult(Result):
    """A result about one study. `_sources` are the other files that it came from, such as a plan."""

    study: Study

    def _inputs(self) -> Iterable[Path]:
        return *self.study.origin.inputs, *self._sources


def _has_results(folder: Path) -> bool:
    """Whether its results.json begins as ours do."""
    with suppress(OSError):
        if (path := folder / "results.json").is_file():
            with path.open("rb") as file:
                return file.read(20).split()[:2] == [b"{", b'"format":']
    return False
