"""The list of all assets, which adds those that never failed to a log of failures."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from wearsim.scenarios.records.column_contents import (
    METER,
    NO_DAY,
    OPEN_END,
    REMOVAL,
    header_has,
    holds_dates,
    is_headed_as_ages,
    numbers_in,
)
from wearsim.scenarios.records.failure_headers import records_layout
from wearsim.scenarios.records.failure_tallies import rows_of
from wearsim.scenarios.tables import Dates, Layout, Names, Table, fold, units
from wearsim.scenarios.tables.names import factorize
from wearsim.support.arrays import Floats, Ints
from wearsim.support.errors import Faults, listing, refusal, warn


def register_layout(chosen: Mapping[str, str], by: str | None) -> Layout:
    """The headers that were named for the records hold here too, where the register has them."""
    named = {role: header for role, header in chosen.items() if role in ("id", "installed", "time")}
    return replace(records_layout(named, by), positional=(), sheet="assets")


def id_key(name: str) -> str:
    """A spreadsheet drops the zeros that lead a number, and SAP keeps them."""
    return name.lstrip("0") or "0" if name.isdecimal() else fold(name)


@dataclass(frozen=True, eq=False)
class Register:
    """Each role is a column of the table, or '' if it has none."""

    table: Table
    id: str
    installed: str
    retired: str
    group: str

    def dates(self, column: str, faults: Faults) -> Dates:
        return self.table.dates(column, faults, NO_DAY)

    def find(self, ids: Sequence[str]) -> Ints:
        """The row of each of these assets, or -1."""
        rows = {id_key(name): row for row, name in enumerate(self.table.text(self.id))}
        names, which = factorize(ids)
        return np.array([rows.get(id_key(name), -1) for name in names], dtype=np.int64)[which]

    def reading_column(self) -> str:
        """That of the present age, or of the meter."""
        table = self.table
        columns = [
            column
            for column in table.columns
            if column not in (self.id, self.installed, self.retired, self.group)
            and (column == "time" or is_headed_as_ages(table, column))
            and numbers_in(table, column)
            and not header_has(
                table, column, r"annual|yearly|daily|monthly|design|expected|model|build|built"
            )
            and "/" not in table.header(column)
        ]
        for pattern in (r"current|present|latest|\b(now|last)\b", METER):
            columns = [column for column in columns if header_has(table, column, pattern)] or columns
        if len(columns) > 1:
            problem = (
                f"this is taken as the present reading, and not {listing(map(table.header, columns[1:]))}"
            )
            warn(
                table.file,
                f"column {table.header(columns[0])}",
                problem,
                "Put 'current' in the right header.",
            )
        return columns[0] if columns else ""

    def readings(self, column: str, unit: str, faults: Faults) -> Floats:
        """In the records' unit."""
        table, own = self.table, self.table.units.get(column, "")
        if unit in units.TIME_HOURS and not units.is_measure(own):
            return table.numbers(column, faults, units.duration(units.TIME_HOURS[unit]), OPEN_END)
        if unit and (units.is_measure(own) or units.time_unit(own)) and fold(own)[:2] != fold(unit)[:2]:
            problem = f"this is in {own}, and the records are in {unit}"
            raise refusal(table.file, f"column {table.header(column)}", problem, "Give both in one unit.")
        return table.numbers(column, faults, blank=OPEN_END)


def read_register(table: Table, ids: Sequence[str], by: str | None) -> Register:
    """`ids` are those of the records. They show which column names the assets, whatever its header."""
    wanted = set(map(id_key, set(ids))) - {""}

    def shared(column: str) -> int:
        return len(wanted.intersection(map(id_key, set(table.text(column)))))

    has_id = "id" in table.columns and shared("id") > len(wanted) / 2
    column = "id" if has_id else max(table.columns, key=shared, default="")
    if not len(table) or not shared(column):
        problem = f"no column has any of the records' assets, such as {listing(list(dict.fromkeys(ids))[:3])}"
        raise refusal(table.file, "", problem, "Name the assets alike in both, and check --id.")
    faults, keys = Faults(), [id_key(name) for name in table.text(column)]
    table.refuse_empty(column, "Name the asset.", faults)
    place = Names(map(table.header, table.columns)).find(by or "")
    group = "" if place is None else list(table.columns)[place]
    first, is_repeat = np.unique(factorize(keys)[1], return_index=True)[1], np.ones(len(keys), dtype=bool)
    is_repeat[first] = False
    if group:  # then no row can be preferred
        table.refuse(is_repeat, column, "this asset is listed twice", "Keep one row for each.", faults)
    faults.raise_any()
    for row in np.flatnonzero(is_repeat)[:1].tolist():
        problem = f"rows like this ({is_repeat.sum():,} in all) list an asset again, and are left out"
        warn(table.file, table.place(row, column), problem, "Keep one row for each asset.")
        table = rows_of(table, first)
    dated = [each for each in table.columns if each not in (column, group) and holds_dates(table, each)]
    retired = next((each for each in dated if header_has(table, each, REMOVAL)), "")
    others = [each for each in dated if each != retired and each != "time"]
    known = [each for each in ("installed", "start") if each in table.columns]
    return Register(table, column, (known or others * (len(others) == 1) or [""])[0], retired, group)
