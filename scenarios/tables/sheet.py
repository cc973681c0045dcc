"""Cells as a spreadsheet would show them, before anything is known of their meaning."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, time
from typing import Any

Rows = Sequence[Sequence[Any]]

HEAD = 100  # the header is among this many first rows
MOST_CELLS, MOST_COLUMNS = 20_000_000, 16_384

_BLANKS = " \t\r\n\x00\x1a\xa0\u2007\u2009\u200b\u200e\u200f\u202f\u2060\u3000\ufeff"


@dataclass(frozen=True, eq=False)
class Sheet:
    """A sheet of a workbook, or one way to split a text file. Only the chosen one is read in full."""

    head: Rows
    rows: Callable[[], Rows]
    name: str = ""
    hidden: bool = False
    separator: str = ""  # of a text file
    has_percent_cells: bool = False  # which show 5% and hold 0.05


def trimmed(cells: Iterable[Any]) -> list[Any]:
    """Text loses the blanks around it, and a missing cell becomes ''."""
    return [cell.strip(_BLANKS) if isinstance(cell, str) else "" if cell is None else cell for cell in cells]


def cell_text(cell: Any) -> str:
    """A cell as its author typed it: Excel and pandas hold the id 7 as 7.0."""
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e21:
        return str(int(cell))
    if isinstance(cell, datetime) and cell.time() == time():
        return cell.date().isoformat()
    return str(cell)


def column_letter(index: int) -> str:
    """A, B, ..., Z, AA, ... from 0."""
    return (column_letter(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)
