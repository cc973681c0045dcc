"""An inspection log: rows that say what an asset read, what was done to it, and whether it failed.

It has a column for each of the three, or else a row for each event, as the simulator writes it.
"""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from wearsim.scenarios.records.log_columns import (
    CALENDAR,
    COLUMNS,
    NO,
    NO_WORK,
    NOTHING,
    YES,
    unread_columns,
    warn_of_unread,
    with_actions_found,
    with_dates_found,
)
from wearsim.scenarios.tables import Dates, Layout, Names, Table, fold, units
from wearsim.scenarios.tables.contents import mostly, sample
from wearsim.scenarios.tables.names import factorize
from wearsim.scenarios.tables.numbers import parse_number
from wearsim.support.arrays import Bools, Floats, Ints
from wearsim.support.errors import FAULTS_SHOWN, Faults, listing, refusal, warn
from wearsim.support.writing import unguard_cell

BLANK = -1
_MONTHS = {"year": 12, "quarter": 3, "month": 1}
_DAYS = {"week": 7, "day": 1}
_EVENTS = {"reading": ("reading", "inspection"), "action": ("action", "operation", "maintenance")}
_MEANS_BLANK = {
    "reading": NOTHING,
    "action": (*NOTHING, *NO_WORK, "n", "false"),
}  # unless the model has such a name
_DONE = ("yes", "y", "x", "true", "done", "sim", "si", "ja", "oui")
_MOST_PERIOD = 10**9
_CALENDAR_START = date(2001, 1, 1)  # a Monday
_MONTH_AND_YEAR = re.compile(r"(0[1-9]|1[0-2])\.(19|20)\d\d")  # 03.2020, which would pass for a number
_EARLY = 0.25  # of a period: a round this much before a whole number belongs to it
_REGULAR = 0.5  # the least mean resultant length of the times, as angles, that shows regular rounds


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
    numbers: Floats | None
    dates: Dates | None
    columns: dict[str, str]  # by the user's header: what it is read as
    unused: list[str]  # the other columns, of which nothing has been said yet

    @property
    def lacks_readings(self) -> bool:
        return {"reading", "event"}.isdisjoint(self.columns.values())

    @property
    def moments(self) -> Floats:
        """Each row's time, in `unit`."""
        if self.dates is not None:
            return np.asarray((self.dates - np.datetime64(_CALENDAR_START)) / np.timedelta64(1, "h"))
        assert self.numbers is not None
        return self.numbers

    @property
    def unit(self) -> str | None:
        """None for numbers under a header that names no unit of time."""
        if self.dates is not None:
            return "hour"
        return units.time_unit(self.table.units["period"]) or units.time_unit(self.table.header("period"))

    @property
    def is_numbered(self) -> bool:
        """Whether the rows give the numbers of periods, and not times that fall in them."""
        is_elapsed = self.dates is not None or (
            self.unit and not units.time_unit(self.table.header("period"))
        )
        return not is_elapsed and not (self.moments % 1).any()

    def periods(self, period: str, start: date | None = None) -> Ints:
        """Each row's period. Dates count from `start`, the first day of period 1, or by the calendar."""
        if self.dates is None:
            return self._whole_periods(period)
        days, origin = self.dates.astype("datetime64[D]"), np.datetime64(start or _CALENDAR_START)
        if period in _DAYS:
            return np.asarray((days - origin).astype(np.int64) // _DAYS[period] + 1)
        months, first_month = days.astype("datetime64[M]"), origin.astype("datetime64[M]")
        whole = (months - first_month).astype(np.int64) - (days - months < origin - first_month)
        return np.asarray(whole // _MONTHS[period] + 1)

    def _whole_periods(self, period: str) -> Ints:
        times, unit, place = self.moments, self.unit, self.table.column_place("period")
        if self.is_numbered:
            if unit and period and unit != period:
                problem = f"the numbers are taken to count {period}s, not {unit}s"
                warn(self.table.file, place, problem, f"Give dates, or call the column 'time ({unit}s)'.")
            return times.astype(np.int64)
        if unit and period:
            times = times * units.TIME_HOURS[unit] / units.TIME_HOURS[period]
        # Each asset's rounds come at their own point in the period: the circular mean of its times.
        angle, asset = 2 * np.pi * times, self.asset.codes + 1
        sine, cosine = (np.bincount(asset, part(angle))[asset] for part in (np.sin, np.cos))
        phase = (np.arctan2(sine, cosine) / (2 * np.pi) + _EARLY) % 1 - _EARLY
        is_regular = np.hypot(sine, cosine) >= _REGULAR * np.bincount(asset)[asset]
        return np.floor(times + np.where(is_regular, 0.5 - phase, 1e-9)).astype(np.int64)

    def translate(self, column: str, rows: Bools, known: Names, what: str, faults: Faults) -> Ints:
        """For some rows, each word's place among the known ones. Elsewhere, and for no word, `BLANK`."""
        words: Words = getattr(self, column)
        places = np.full(len(words.names) + 1, BLANK)  # a blank's code picks the last
        filled = np.flatnonzero(rows & (words.codes != BLANK))
        codes, firsts = np.unique(words.codes[filled], return_index=True)
        for other in self.unused if column == "action" else ():
            if any(known.find(cell) for cell in sample(self.table, other)):  # the first action is no work
                warn_of_unread(self.table, other, column)
        for code, row in zip(codes, filled[firsts], strict=True):
            name = words.names[code]
            if (place := known.find(name)) is not None:
                places[code] = place
            elif column == "action" and len(known) == 2 and fold(name) in (*_DONE, "1"):
                places[code] = 1  # the only work that there is
            elif fold(name) not in _MEANS_BLANK.get(column, ()):
                cell = self.table.place(row, column if column in self.table.columns else "detail")
                cure = "" if faults.plenty else known.cure(name)
                faults.add(self.table.file, cell, f"'{name}' is not {what}", cure)
        return np.where(rows, places[words.codes], BLANK)


def read_log(table: Table, layout: Layout, actions: Names | None = None) -> InspectionLog:
    """`table` was read with `layout`, a `log_layout`. Given a study's `actions`, it needs no readings."""
    has_readings = "reading" in table.columns and layout.match(table.header("reading"))
    if by_event := not has_readings and {"event", "detail"} <= table.columns.keys():
        table = table.without("reading")  # the simulator's `state`, which nobody reads
    table = with_dates_found(table, layout)
    if actions is not None and not by_event:
        table = with_actions_found(table, layout, actions)
    tells_enough = by_event or (actions is not None and bool(table.columns.keys() & {"action", "failed"}))
    _check_columns(table, layout, tells_enough)
    faults, assets = Faults(), table.text("asset")
    reading, action, failed = _events(table) if by_event else _columns(table, faults)
    numbers, dates = _times(table, faults)
    for index, name in enumerate(assets if "" in assets else ()):
        if not name and (
            reading[index] or action[index] or (not by_event and failed is not None and failed[index])
        ):
            faults.add(table.file, table.place(index, "asset"), "the cell is empty", "Name the asset.")
    faults.raise_any()
    asset, kind, replication = map(_words, (assets, table.text("type"), table.text("replication")))
    unread = {} if by_event else dict(unread_columns(table, layout))
    for name, ours in unread.items():
        if ours:
            warn_of_unread(table, name, ours)
    idle = {
        "period" if _is_by_date(table) else "date",
        *(("action", "failed") if by_event else ("event", "detail")),
    }
    columns, unused = table.read_as(set(COLUMNS) - idle), [name for name in unread if not unread[name]]
    return InspectionLog(
        table,
        asset,
        kind,
        replication,
        _words(reading),
        _words(action),
        failed,
        numbers,
        dates,
        columns,
        unused,
    )


def _check_columns(table: Table, layout: Layout, tells_enough: bool) -> None:
    faults, headers = Faults(), listing(map(table.header, table.columns))
    for name, found in {
        "reading": tells_enough or "reading" in table.columns,
        "period": "period" in table.columns or "date" in table.columns,
    }.items():
        if not found:
            problem = f"there is no column '{name}'{' or one of dates' * (name == 'period')} among {headers}"
            faults.add(table.file, "header", problem, f"Add it, or {layout.rename_cure.format(name)}.")
    parts = [table.header(name) for name in table.columns if fold(table.header(name)) in CALENDAR]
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
    return word in YES if word in (*YES, *NO) else None


def _is_by_date(table: Table) -> bool:
    """A column such as `month` yields to one of dates."""
    return "date" in table.columns and ("period" not in table.columns or table.header("period") != "period")


def _times(table: Table, faults: Faults) -> tuple[Floats | None, Dates | None]:
    """Numbers or dates. A column such as `month` may hold either."""
    column, known = "date" if _is_by_date(table) else "period", len(faults.found)
    cells = table.text(column)
    some = [] if column == "date" else sample(table, column)
    numeric = [cell for cell in some if parse_number(cell)]
    if column == "date" or len(numeric) < len(some) / 2 or mostly(numeric, _MONTH_AND_YEAR.fullmatch):
        numbers, dates = None, table.dates(column, faults)
        wrong, cure = np.isnat(dates), "Give a date."
    else:
        numbers, dates = table.numbers(column, faults, lambda _: 1.0), None
        wrong, cure = ~(abs(numbers) < _MOST_PERIOD), "Give a period's number, or use dates."
    for index in np.flatnonzero(wrong).tolist() if len(faults.found) == known else ():
        problem = f"'{cells[index]}' does not say when" if cells[index] else "the cell is empty"
        faults.add(table.file, table.place(index, column), problem, cure)
    return numbers, dates
