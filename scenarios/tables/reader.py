"""From a file, or rows given in a study or a DataFrame, to a `Table`."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from operator import itemgetter
from pathlib import Path
from typing import Any

from wearsim.scenarios.tables.body import find_body
from wearsim.scenarios.tables.delimited import SEPARATORS, text_sheets
from wearsim.scenarios.tables.header import find_header, name_columns
from wearsim.scenarios.tables.layout import Layout, split_unit
from wearsim.scenarios.tables.numbers import parse_number
from wearsim.scenarios.tables.sheet import (
    MOST_CELLS,
    MOST_COLUMNS,
    Rows,
    Sheet,
    cell_text,
    column_letter,
    trimmed,
)
from wearsim.scenarios.tables.table import Table
from wearsim.scenarios.tables.workbook import workbook_sheets
from wearsim.support import limits
from wearsim.support.errors import Faults, listing, refusal, warn
from wearsim.support.reading import decode, is_workbook, read_bytes


def split_sheet(path: Path) -> tuple[Path, str | None]:
    """The file and the sheet in `book.xlsx#Sheet`, unless a file has that very name."""
    found = re.fullmatch(r"(.+?\.\w{3,4})#(.+)", path.name)
    return (path.with_name(found[1]), found[2]) if found and not path.exists() else (path, None)


def read_table(path: Path, layout: Layout) -> Table:
    """Read a table file. Its content, not its name, tells whether it is text or a workbook."""
    path, wanted = split_sheet(path)
    file, content = str(path), read_bytes(path, limits.TABLE_BYTES)
    sheets = _sheets(content, file)
    sheet, top, likeness = find_header(sheets, layout, file, wanted)
    prefix = f"sheet {sheet.name}, " if len({sheet.name for sheet in sheets}) > 1 else ""
    rows, faults = sheet.rows(), Faults()
    if layout.positional and likeness.merit < 0:  # the likeliest header is numbers itself
        start = next(index for index, row in enumerate(rows) if any(map(parse_number, trimmed(row))))
        headers, first = list(layout.positional), start
        if any(cell != "" for cell in trimmed(rows[start][len(headers) :])):
            problem = f"there is no header, and more columns than just {listing(headers)}"
            cure = "Add a row above that names the columns."
            raise refusal(file, f"{prefix}row {start + 1}", problem, cure)
    else:
        headers, first = [cell_text(cell) for cell in trimmed(rows[top])], top + 1
    outline = Table(file, {}, range(first + 1, len(rows) + 1), prefix, separator=_separator(sheet, headers))
    _check_widths(outline, headers, rows[first:], faults)
    table = _table(outline, headers, rows[first:], layout, faults)
    return replace(table, has_percent_cells=sheet.has_percent_cells)


def table_from_rows(rows: Sequence[Mapping[str, Any]], layout: Layout, file: str, key: str) -> Table:
    """A table given under `key` in the study itself, or as the records of a DataFrame."""
    names = list(dict.fromkeys(name for row in rows for name in row) or layout.required)
    outline = Table(file, {}, range(1, len(rows) + 1), f"{key} " if key else "")
    _check_size(outline, len(names))
    cells = [[row.get(name) for name in names] for row in rows]
    return _table(outline, [cell_text(name) for name in trimmed(names)], cells, layout, Faults())


def _sheets(content: bytes, file: str) -> list[Sheet]:
    """Excel puts each line of a foreign CSV file whole into column A, and saves it so: split those too."""
    if is_workbook(content):
        sheets = workbook_sheets(content, file)
        unsplit = [sheet for sheet in sheets if _is_unsplit(sheet)]
    else:
        sheets = text_sheets(decode(content, file), file)
        unsplit = sheets[:1] if all(map(_is_unsplit, sheets)) else []
    for sheet in unsplit:
        text = "\n".join(cell_text(row[0]) if row else "" for row in sheet.rows())
        sheets += [replace(split, name=sheet.name, hidden=sheet.hidden) for split in text_sheets(text, file)]
    return sheets


def _is_unsplit(sheet: Sheet) -> bool:
    lines = [cell_text(row[0]) for row in sheet.head if row]
    has_separators = sum(any(mark in line for mark in SEPARATORS) for line in lines) > len(lines) / 2
    return has_separators and not any(any(row[1:]) for row in sheet.head)


def _separator(sheet: Sheet, headers: list[str]) -> str:
    """A text file of one column has none, and is read as plain CSV is."""
    return "," if sheet.separator and len(headers) == 1 else sheet.separator


def _check_size(outline: Table, width: int) -> None:
    if len(outline) * width > MOST_CELLS or width > MOST_COLUMNS:
        problem = f"{len(outline):,} rows of {width:,} columns are too many"
        cure = f"Keep within {MOST_CELLS:,} cells and {MOST_COLUMNS:,} columns."
        raise refusal(outline.file, outline.prefix.strip(", "), problem, cure)


def _check_widths(outline: Table, headers: list[str], rows: Rows, faults: Faults) -> None:
    """A row that is longer than the header has a separator inside a cell, which shifts all that follows."""
    width = len(headers)
    _check_size(outline, width)
    longer = [index for index, row in enumerate(rows) if len(row) > width]
    for index in longer:
        cells = [cell_text(cell) for cell in trimmed(rows[index])]
        cure = "Put quotes round a cell that holds the separator (such as 1,5), or add the missing header."
        if any(cells[width:]):
            problem = f"the row has {len(cells)} cells, and the header has {width}"
            faults.add(outline.file, outline.place(index), problem, cure)
        elif outline.separator == "," and len(longer) < len(rows):
            for split in [pair for pair in pairwise(cells) if all(map(str.isdecimal, pair))][:1]:
                problem = f"the row has a cell too many, and {','.join(split)} is read as two numbers"
                warn(outline.file, outline.place(index), problem, "If it is one number, put it in quotes.")


def _table(outline: Table, headers: list[str], rows: Rows, layout: Layout, faults: Faults) -> Table:
    """`outline` has the file and the numbers of the rows, and no columns yet."""
    named = name_columns(headers, layout, outline.file, f"{outline.prefix}header", faults)
    names = [name for name, _ in named]
    _check_required(outline, headers, names, layout, faults)
    faults.raise_any()
    width = len(headers)
    full = [row if len(row) >= width else (*row, *[""] * (width - len(row))) for row in rows]
    cells = [trimmed(map(itemgetter(index), full)) for index in range(width)]
    body = find_body(cells, headers, names, layout)
    if body.skipped:
        (row, text), more = body.skipped[0], len(body.skipped) - 1
        others = f", as {'is 1 more' if more == 1 else f'are {more:,} more'}" if more else ""
        warn(outline.file, outline.place(row), f"'{text[:40]}' is left out as a total or a note{others}", "")
    if len(body.data) < len(rows):
        cells = [[column[row] for row in body.data] for column in cells]
    units = [match.unit if match else split_unit(name)[1] for name, match in named]
    table = replace(
        outline,
        columns={
            name: column
            for name, header, column in zip(names, headers, cells, strict=True)
            if header or any(cell != "" for cell in column)
        },
        rows=[outline.rows[row] for row in body.data],
        headers={name: " ".join(header.split()) or name for name, header in zip(names, headers, strict=True)},
        units={name: units[index] or body.units.get(index, "") for index, name in enumerate(names)},
        numeric=layout.numeric,
    )
    if layout.warns_of_near_headers:
        _warn_of_near_headers(table, headers, names, layout)
    return table


def _check_required(
    outline: Table, headers: list[str], names: list[str], layout: Layout, faults: Faults
) -> None:
    for name in layout.required:
        if name not in names:
            near = next((header for header in headers[:200] if layout.resembles(header) == name), None)
            cure = f"Add it, or {layout.rename_cure.format(name)}."
            cure = f"If '{near}' is meant, rename it, or {layout.rename_cure.format(name)}." if near else cure
            problem = f"there is no column '{name}' among {listing(each[:40] for each in headers if each)}"
            faults.add(outline.file, f"{outline.prefix}header", problem, cure)


def _warn_of_near_headers(table: Table, headers: list[str], names: list[str], layout: Layout) -> None:
    """Only where the near column has something that ours lacks."""
    for index, (header, name) in enumerate(zip(headers[:200], names, strict=False)):
        if name in layout.ours or name not in table.columns:
            continue
        if not header and index and table.separator == "," and index == len(headers) - 1:
            problem = f"column {column_letter(index)} has cells but no header, and is kept as a label"
            warn(table.file, f"{table.prefix}header", problem, "Check that no comma has split a cell in two.")
        elif not layout.match(header) and (ours := layout.resembles(header)):
            pairs = zip(table.text(name), table.text(ours), strict=True)
            if any(theirs and not own for theirs, own in pairs):
                problem = f"'{header}' is not read as '{ours}', but only kept as a label"
                cure = f"If it is '{ours}', rename it, or {layout.rename_cure.format(ours)}."
                warn(table.file, f"{table.prefix}header", problem, cure)
