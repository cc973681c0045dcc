"""Telling the rows of data from what else stands under a header: units, totals, notes, blanks."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from wearsim.scenarios.tables.layout import Layout
from wearsim.scenarios.tables.numbers import parse_number
from wearsim.scenarios.tables.sheet import cell_text
from wearsim.scenarios.tables.units import is_unit

_TOTAL = re.compile(
    r"((grand |sub-? ?)?tota(l|ls|is|les|ux|le)( [^\W\d][\w ]*)?|sum|soma|suma|summe|gesamt|average|média):?",
    re.IGNORECASE,
)
_NOTE = re.compile(
    r"```|[#*] |[^:]{2,40}:(\s|$)|(\S+\s+){3}|\(?\d+ [^\W\d]{4}|(page|página) \d", re.IGNORECASE
)
_RULE = re.compile(r"[-=_: ]+")
_MOST_NOTES = 20


class Body(NamedTuple):
    """Rows are counted from the first under the header."""

    data: list[int]
    skipped: list[tuple[int, str]]  # a total or a note, and how it begins
    units: dict[int, str]  # by column


class _BodyCells:
    """The cells under a header, row by row. `used` lists the rows that have any."""

    def __init__(self, columns: Sequence[list[Any]], names: Sequence[str], layout: Layout) -> None:
        self.first = list(columns[0])  # each row's first cell that is not empty
        empty = [row for row, cell in enumerate(self.first) if cell == ""]
        for column in columns[1:]:
            for row in empty:
                self.first[row] = column[row]
            empty = [row for row in empty if column[row] == ""]
        self.used = [row for row, cell in enumerate(self.first) if cell != ""]
        self._columns, self._known = columns, layout.names
        naming = set(layout.required) - set(layout.numeric)
        self._naming = [column for name, column in zip(names, columns, strict=True) if name in naming]

    def cells(self, row: int) -> list[str]:
        return [cell_text(column[row]) for column in self._columns]

    def is_named(self, row: int) -> bool:
        return any(cell_text(column[row]) in self._known for column in self._naming)


def find_body(columns: Sequence[list[Any]], headers: list[str], names: Sequence[str], layout: Layout) -> Body:
    rows = _BodyCells(columns, names, layout)
    if not rows.used:
        return Body([], [], {})
    top = rows.used[0]
    units = None if rows.is_named(top) else _units(rows.cells(top), headers, names, layout)
    headings = set() if units is None else {top}
    totals, opening = set[int](), next(filter(None, headers), "")
    # SAP marks a sum with stars, in a first column that has no header.
    starred = {row for row, cell in enumerate(() if headers[0] else columns[0]) if cell in ("*", "**", "***")}
    for row in rows.used:
        first = rows.first[row]
        if first == opening and rows.cells(row) == headers and not rows.is_named(row):
            headings.add(row)  # the header again, as at the top of each printed page
        elif (
            isinstance(first, str) and (_TOTAL.fullmatch(first) or row in starred) and not rows.is_named(row)
        ):
            totals.update([row] if _is_total(rows.cells(row)) else [])
    skipped = totals.union(_footer(rows, totals, len(columns)))
    data = [row for row in rows.used if row not in skipped and row not in headings]
    return Body(data, [(row, cell_text(rows.first[row])) for row in sorted(skipped)], units or {})


def _footer(rows: _BodyCells, totals: set[int], width: int) -> list[int]:
    """The last rows of a lone text each, from the first that reads as a note or follows a gap or total."""
    used, start = rows.used, len(rows.used)
    while start > max(1, len(used) - _MOST_NOTES):
        row = used[start - 1]
        if row not in totals and (rows.is_named(row) or not _may_be_note(rows.cells(row))):
            break
        start -= 1
    for place in range(start, len(used)):
        follows_gap = used[place] > used[place - 1] + 1 and width > 1
        if follows_gap or used[place] in totals or _NOTE.match(cell_text(rows.first[used[place]])):
            return used[place:]
    return []


def _units(
    cells: list[str], headers: list[str], names: Sequence[str], layout: Layout
) -> dict[int, str] | None:
    """By column, if this is a row of units or a ruled line."""
    units = {}
    for index, cell in enumerate(cells):
        if cell and cell != headers[index] and not _RULE.fullmatch(cell):
            units[index] = cell.strip("()[] ")
            is_bracketed, is_ratio = cell[0] + cell[-1] in ("()", "[]"), "/" in cell.strip("0123456789/")
            is_key = names[index] in layout.required[:1]  # a bus may well be called h
            if parse_number(units[index]) or is_key or not (is_bracketed or is_ratio or is_unit(cell)):
                return None
    return units


def _is_total(cells: list[str]) -> bool:
    _, *rest = filter(None, cells)
    return all(parse_number(cell) or _RULE.fullmatch(cell) for cell in rest)


def _may_be_note(cells: list[str]) -> bool:
    first, *rest = filter(None, cells)
    if rest:
        return len(rest) == 1 and bool(re.fullmatch(r"[^\d:]{2,40}:(\s.*)?", first))
    number = parse_number(first)
    return not number or not (number.unit == "" or is_unit(number.unit))
