"""A table as named columns of cells, which remember where in the file they stood."""

import csv
import io
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from wearsim.scenarios import limits
from wearsim.scenarios.arrays import Floats
from wearsim.scenarios.errors import Faults, listing
from wearsim.scenarios.reading import read_text


@dataclass(frozen=True)
class Layout:
    """The columns that a table is read for. `rename` is the study's `[columns]`."""

    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    rename: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of the layout go by our names; the others keep their headers."""

    file: str
    columns: dict[str, list[Any]]
    rows: Sequence[int]
    prefix: str = ""

    def __len__(self) -> int:
        return len(self.rows)

    def place(self, index: int, column: str = "") -> str:
        return f"{self.prefix}row {self.rows[index]}" + (f", column {column}" if column else "")

    def text(self, column: str) -> list[str]:
        """The cells as trimmed text. An empty cell or an absent column gives ''."""
        cells = self.columns.get(column, [None] * len(self))
        return ["" if cell is None else str(cell).strip() for cell in cells]

    def numbers(self, column: str, faults: Faults) -> Floats:
        """The cells as finite numbers. An empty cell, an absent column or a fault gives NaN."""
        values = np.full(len(self), np.nan)
        for index, cell in enumerate(self.text(column) if column in self.columns else ()):
            if cell:
                with suppress(ValueError):
                    values[index] = float(cell)
                if not math.isfinite(values[index]):
                    values[index] = np.nan
                    faults.add(
                        self.file, self.place(index, column), f"'{cell}' is not a number", "Give a number."
                    )
        return values


def read_table(path: Path, layout: Layout) -> Table:
    """Read a table file."""
    header, *rows = list(csv.reader(io.StringIO(read_text(path, limits.TABLE_BYTES)))) or [[]]
    columns = {
        name.strip(): [row[i] if i < len(row) else "" for row in rows] for i, name in enumerate(header)
    }
    return _checked(Table(str(path), columns, range(2, len(rows) + 2)), layout)


def table_from_rows(rows: Sequence[Mapping[str, Any]], layout: Layout, file: str, key: str) -> Table:
    """A table given under `key` in the study itself, or as the records of a DataFrame."""
    names = dict.fromkeys(name for row in rows for name in row) or dict.fromkeys(layout.required)
    columns = {name: [row.get(name) for row in rows] for name in names}
    return _checked(Table(file, columns, range(1, len(rows) + 1), f"{key} "), layout)


def _checked(table: Table, layout: Layout) -> Table:
    faults = Faults()
    for name in layout.required:
        if name not in table.columns:
            faults.add(
                table.file,
                f"{table.prefix}header",
                f"no column '{name}' among {listing(table.columns)}",
                "Add it.",
            )
    faults.raise_any()
    return table
