"""An inspection log: rows that say what an asset read, what was done to it, and whether it failed.

It has a column for each of the three, or else a row for each event, as the simulator writes it.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from wearsim.scenarios.tables import Dates, Layout, Names, Table, fold
from wearsim.scenarios.tables.names import factorize
from wearsim.scenarios.tables.numbers import parse_number
from wearsim.support.arrays import Bools, Ints
from wearsim.support.errors import FAULTS_SHOWN, Faults, listing, refusal
from wearsim.support.writing import unguard_cell

BLANK = -1
_MONTHS = {"year": 12, "quarter": 3, "month": 1}
_DAYS = {"week": 7, "day": 1}
NOTHING = ("", "-", "?", "na", "n/a", "null")
NO_WORK = ("none", "nothing", "do nothing", "no", "0", "nenhuma", "nada", "nao")

_CALENDAR = ("year", "quarter", "month", "week", "day", "ano", "trimestre", "mes", "semana", "dia")
_ALIASES = {
    "asset": ("asset id", "id", "unit", "unit id", "equipment", "machine", "tag", "ativo", "equipamento"),
    "period": ("periodo", "round", "step", *_CALENDAR),
    "date": ("inspection date", "inspected", "inspected on", "timestamp", "data", "fecha", "datum"),
    "reading": ("observation", "condition", "result", "grade", "rating", "leitura", "condicao", "lectura"),
    "action": ("maintenance", "work", "intervention", "acao", "manutencao", "intervencao", "accion"),
    "failed": ("failure", "failures", "breakdown", "falha", "falhou", "fallo"),
    "type": ("asset type", "tipo"),
    "event": ("kind", "evento"),
    "detail": ("value",),
    "replication": (),
}
COLUMNS = tuple(_ALIASES)
_EVENTS = {"reading": ("reading", "inspection"), "action": ("action", "operation", "maintenance")}
_MEANS_BLANK = {"reading": NOTHING, "action": (*NOTHING, *NO_WORK)}  # unless the model has such a name
_YES = ("yes", "y", "x", "true", "failed", "failure", "sim", "s", "si", "ja", "oui", "verdadeiro")
_NO = (*NOTHING, "no", "n", "false", "ok", "nao", "nein", "non", "falso")
_MOST_PERIOD = 10**9
_CALENDAR_START = date(2001, 1, 1)  # a Monday


class Words(NamedTuple):
    """A column of few distinct words."""

    names: list[str]  # in order of appearance
    codes: Ints  # [row]: into `names`, or `BLANK`

    def among(self, rows: Bools) -> list[str]:
        """The words that some rows use."""
        return [self.names[code] for code in np.unique(self.codes[rows]).tolist() if code != BLANK]


@dataclass(frozen=True, eq=False)
class InspectionLog:
    """One entry for each row of `table`. It has either `numbers` or `dates`."""

    table: Table
    asset: Words
    type: Words
    replication: Words
    reading: Words
    action: Words
    failed: Bools | None  # None if the log does not record failures
    numbers: Ints | None
    dates: Dates | None

    def periods(self, period: str, start: date | None = None) -> Ints:
        """Each row's period. Dates count from `start`, the first day of period 1, or by the calendar."""
        if self.dates is None:
            assert self.numbers is not None
            return self.numbers
        days, origin = self.dates.astype("datetime64[D]"), np.datetime64(start or _CALENDAR_START)
        if period in _DAYS:
            return np.asarray((days - origin).astype(np.int64) // _DAYS[period] + 1)
        months, first_month = days.astype("datetime64[M]"), origin.astype("datetime64[M]")
        whole = (months - first_month).astype(np.int64) - (days - months < origin - first_month)
        return np.asarray(whole // _MONTHS[period] + 1)

    def translate(self, column: str, rows: Bools, known: Names, what: str, faults: Faults) -> Ints:
        """For some rows, each word's place among the known ones. Elsewhere, and for no word, `BLANK`."""
        words: Words = getattr(self, column)
        places = np.full(len(words.names) + 1, BLANK)  # a blank's code picks the last
        filled = np.flatnonzero(rows & (words.codes != BLANK))
        codes, firsts = np.unique(words.codes[filled], return_index=True)
        for code, row in zip(codes, filled[firsts], strict=True):
            name = words.names[code]
            if (place := known.find(name)) is not None:
                places[code] = place
            elif fold(name) not in _MEANS_BLANK.get(column, ()):
                cell = self.table.place(row, column if column in self.table.columns else "detail")
                cure = "" if faults.plenty else known.cure(name)
                faults.add(self.table.file, cell, f"'{name}' is not {what}", cure)
        return np.where(rows, places[words.codes], BLANK)


def log_layout(rename: Mapping[str, str]) -> Layout:
    """`rename` gives, by a header of the log, the column that it stands for."""
    cure = 'give --column "Your header={}"'
    return Layout(COLUMNS[:1], COLUMNS[1:], rename, _ALIASES, sheet="log", rename_cure=cure)


def read_log(table: Table, layout: Layout) -> InspectionLog:
    """`table` was read with `layout`, a `log_layout`."""
    by_event = "reading" not in table.columns and {"event", "detail"} <= table.columns.keys()
    _check_columns(table, layout, by_event)
    faults, assets = Faults(), table.text("asset")
    reading, action, failed = _events(table) if by_event else _columns(table, faults)
    numbers, dates = _times(table, faults)
    for index, name in enumerate(assets if "" in assets else ()):
        if not name and (reading[index] or action[index]):
            faults.add(table.file, table.place(index, "asset"), "the cell is empty", "Name the asset.")
    faults.raise_any()
    asset, kind, replication = map(_words, (assets, table.text("type"), table.text("replication")))
    return InspectionLog(
        table, asset, kind, replication, _words(reading), _words(action), failed, numbers, dates
    )


def _check_columns(table: Table, layout: Layout, by_event: bool) -> None:
    faults, headers = Faults(), listing(map(table.header, table.columns))
    for name, found in {
        "reading": by_event or "reading" in table.columns,
        "period": "period" in table.columns or "date" in table.columns,
    }.items():
        if not found:
            problem = f"there is no column '{name}'{' or one of dates' * (name == 'period')} among {headers}"
            faults.add(table.file, "header", problem, f"Add it, or {layout.rename_cure.format(name)}.")
    parts = [table.header(name) for name in table.columns if fold(table.header(name)) in _CALENDAR]
    if len(parts) > 1 and "date" not in table.columns and table.header("period") in parts:
        cure = "Put them together in one column, 'date'."
        faults.add(table.file, "header", f"the time is spread over the columns {listing(parts)}", cure)
    faults.raise_any()
    if not len(table):
        raise refusal(table.file, "", "the log has no rows", "Give a row for each inspection.")


def _words(cells: list[str]) -> Words:
    names, codes = factorize(["", *cells])  # the empty word comes first, and so becomes `BLANK`
    return Words(list(map(unguard_cell, names[1:])), codes[1:] - 1)


def _events(table: Table) -> tuple[list[str], list[str], Bools]:
    folded = {cell: fold(cell) for cell in set(table.text("event"))}
    kinds, details = [folded[cell] for cell in table.text("event")], table.text("detail")
    reading, action = (
        [detail if kind in _EVENTS[column] else "" for kind, detail in zip(kinds, details, strict=True)]
        for column in ("reading", "action")
    )
    return reading, action, np.array([kind == "failure" for kind in kinds])


def _columns(table: Table, faults: Faults) -> tuple[list[str], list[str], Bools | None]:
    cells = table.text("failed")
    meaning = {cell: _means_failure(fold(cell)) for cell in dict.fromkeys(cells)}
    for cell in [cell for cell, failed in meaning.items() if failed is None][:FAULTS_SHOWN]:
        problem = f"'{cell[:40]}' does not say whether it failed"
        cure = "Write 1 or yes for a failure, and 0, no or nothing otherwise."
        faults.add(table.file, table.place(cells.index(cell), "failed"), problem, cure)
    failed = np.array([meaning[cell] for cell in cells]) if "failed" in table.columns else None
    return table.text("reading"), table.text("action"), failed


def _means_failure(word: str) -> bool | None:
    """A word, or a count of failures."""
    with suppress(ValueError):
        count = float(word.replace(",", "."))
        return count > 0 if count >= 0 and count.is_integer() else None
    return word in _YES if word in (*_YES, *_NO) else None


def _times(table: Table, faults: Faults) -> tuple[Ints | None, Dates | None]:
    """Period numbers or dates. A column such as `month` may hold either, and yields to one of dates."""
    by_date = "date" in table.columns and (
        "period" not in table.columns or table.header("period") != "period"
    )
    column, known = "date" if by_date else "period", len(faults.found)
    cells = table.text(column)
    if by_date or not parse_number(next(filter(None, cells), "1")):
        numbers, dates = None, table.dates(column, faults)
        wrong, cure = np.isnat(dates), "Give a date."
    else:
        values, dates = table.numbers(column, faults, lambda _: 1.0), None
        wrong = ~((values == np.round(values)) & (abs(values) < _MOST_PERIOD))
        numbers, cure = np.where(wrong, 0, values).astype(np.int64), "Give a period's number, or use dates."
    for index in np.flatnonzero(wrong).tolist() if len(faults.found) == known else ():
        problem = f"'{cells[index]}' does not say when" if cells[index] else "the cell is empty"
        faults.add(table.file, table.place(index, column), problem, cure)
    return numbers, dates
