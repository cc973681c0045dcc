"""What an importer makes: a study that has not been written yet."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from wearsim.scenarios.importers.toml_text import toml_text
from wearsim.scenarios.loading import STUDY_FILE
from wearsim.scenarios.tables.sheet import cell_text
from wearsim.support.writing import csv_bytes


@dataclass(frozen=True, eq=False)
class Draft:
    """A study document, with what goes beside it.

    `tables` gives the rows, header first, of each CSV file that the document names. `comments` goes by
    dotted path, in which an entry of a list goes by its name (`types.unit.actions.repair.cost`); the
    path "" heads the file. `left_out` has a sentence for each thing in the source that the study lacks,
    and `inferred` one for each thing in the study that the source does not state.
    """

    document: dict[str, Any]
    tables: Mapping[str, Sequence[Sequence[object]]] = field(default_factory=dict)
    comments: Mapping[str, str] = field(default_factory=dict)
    left_out: Sequence[str] = ()
    sources: Sequence[Path] = ()
    inferred: Sequence[str] = ()

    def study_text(self) -> str:
        """The study file, which opens with what was left out and inferred."""
        heading = [self.comments[""]] if "" in self.comments else []
        for title, sentences in (("Left out:", self.left_out), ("Inferred:", self.inferred)):
            if sentences:
                heading += ["", title, *(f"- {sentence}" for sentence in sentences)]
        return toml_text(self.document, {**self.comments, "": "\n".join(heading).strip()})

    def files(self) -> dict[str, bytes]:
        """By name: everything to be written, the study last."""
        tables = {name: csv_bytes(map(_tidy, rows)) for name, rows in self.tables.items()}
        return tables | {STUDY_FILE: self.study_text().encode()}


def _tidy(row: Sequence[object]) -> list[object]:
    """2 reads better than 2.0."""
    return [cell_text(cell) if isinstance(cell, float) and cell >= 0 else cell for cell in row]
