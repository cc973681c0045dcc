"""Finding the header: in which sheet, under which title, and what its cells stand for."""

from collections import Counter
from collections.abc import Container, Sequence
from typing import Any, NamedTuple

from wearsim.scenarios.tables.layout import LABEL, Layout, Match
from wearsim.scenarios.tables.names import Names, fold
from wearsim.scenarios.tables.numbers import parse_number
from wearsim.scenarios.tables.sheet import MOST_COLUMNS, Sheet, cell_text, column_letter, trimmed
from wearsim.support.errors import Faults, listing, refusal, warn


class Likeness(NamedTuple):
    """How much a row looks like the header. The greater is the likelier."""

    required: int
    merit: int  # columns of ours, less numbers that are none
    cells: int


class HeaderRow(NamedTuple):
    sheet: Sheet
    row: int  # from 0
    likeness: Likeness


def find_header(sheets: Sequence[Sheet], layout: Layout, file: str, wanted: str | None) -> HeaderRow:
    """`wanted` names a sheet. Otherwise it is the one named as the layout is, or the one that fits best."""
    if wanted is not None:
        names = Names(sheet.name for sheet in sheets)
        if (index := names.find(wanted)) is None:
            cure = names.cure(wanted) if sheets and sheets[0].name else "Only a workbook has sheets."
            raise refusal(file, "", f"there is no sheet '{wanted}'", cure)
        sheets = [sheet for sheet in sheets if sheet.name == sheets[index].name]
    candidates, fewest = [], 1
    for sheet in sheets:
        if found := _likeliest_row(sheet, layout, fewest):
            candidates.append(found)
            if sheet.separator and found.likeness.required == len(layout.required) > 0:
                fewest = len(layout.required)  # another separator must give as many cells to be a rival
    if not candidates:
        cure = f"Give a header and rows, with the columns {listing(layout.required or layout.optional[:2])}."
        raise refusal(file, "", "the table is empty", cure)

    def fitness(found: HeaderRow) -> tuple[int, ...]:
        required, merit, cells = found.likeness
        is_named = bool(found.sheet.name) and fold(found.sheet.name) == layout.sheet
        if merit <= 0:
            return is_named, required, 0, not found.sheet.hidden, cells
        # Of two sheets, ties are in the one without other columns; of two separators, the right one splits.
        spare = cells - merit if found.sheet.separator else -(cells > merit)
        return is_named, required, 1, not found.sheet.hidden, merit, spare

    best = max(candidates, key=fitness)
    rivals = {found.sheet.name for found in candidates if fitness(found)[:4] == fitness(best)[:4]}
    if others := sorted(rivals - {best.sheet.name}):
        problem = f"the sheet '{best.sheet.name}' is read, and not {listing(others)}"
        warn(file, "", problem, f"To choose one, add its name to the file's: #{others[0]}.")
    return best


def _likeliest_row(sheet: Sheet, layout: Layout, fewest: int) -> HeaderRow | None:
    best = None
    for index, row in enumerate(sheet.head):
        if len(row) >= fewest and (cells := [cell for cell in trimmed(row[:MOST_COLUMNS]) if cell != ""]):
            likeness = _likeness(cells, layout)
            if likeness.required == len(layout.required) > 0:
                return HeaderRow(sheet, index, likeness)
            if best is None or likeness > best.likeness:
                best = HeaderRow(sheet, index, likeness)
            is_title = not any(
                trimmed(sheet.head[index + 1][:MOST_COLUMNS] if sheet.head[index + 1 :] else ())
            )
            is_data = likeness.merit < 0 and len(cells) >= max(2, best.likeness.cells) and not is_title
            if is_data and not layout.required:
                break  # the data has begun
    return best


def _likeness(cells: list[Any], layout: Layout) -> Likeness:
    matches = [layout.match(text) or layout.reworded(text) for text in map(cell_text, cells)]
    names = {match.name for match in matches if match}
    numbers = sum(not match and bool(parse_number(cell)) for cell, match in zip(cells, matches, strict=True))
    return Likeness(len(names.intersection(layout.required)), len(names) - numbers, len(cells))


def name_columns(
    headers: Sequence[str], layout: Layout, file: str, place: str, faults: Faults
) -> list[tuple[str, Match | None]]:
    """Each column's name in the table, and its match if it is one of ours."""
    taken: dict[str, tuple[int, Match]] = {}
    for index, header in enumerate(headers):
        if not (match := layout.match(header)) or match.name == LABEL:
            continue
        earlier, rival = taken.setdefault(match.name, (index, match))
        if match.rank < rival.rank:
            taken[match.name] = index, match
        elif match.rank == rival.rank and earlier != index:
            both = " and ".join(f"{column_letter(i)} ('{headers[i]}')" for i in (earlier, index))
            faults.add(file, place, f"the columns {both} are both '{match.name}'", "Rename or remove one.")
    matches = dict(taken.values()) | _reworded(headers, layout, taken)
    used, columns = set(layout.ours), list[tuple[str, Match | None]]()
    for index, header in enumerate(headers):
        label = " ".join(header.split()) or f"column {column_letter(index)}"
        label += f" (column {column_letter(index)})" * (label in used)
        used.add(label)
        columns.append((matches[index].name, matches[index]) if index in matches else (label, None))
    return columns


def _reworded(headers: Sequence[str], layout: Layout, taken: Container[str]) -> dict[int, Match]:
    """By column, where it alone is worded like one of ours that is not `taken`."""
    found = {
        i: each
        for i, text in enumerate(headers)
        if not layout.match(text) and (each := layout.reworded(text))
    }
    rivals = Counter(match.name for match in found.values())
    return {i: match for i, match in found.items() if match.name not in taken and rivals[match.name] == 1}
