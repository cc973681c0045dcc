"""An asset register's rows, mended where a study would refuse or misread them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from wearsim.scenarios.asset_headers import unit_among
from wearsim.scenarios.importers.register_columns import (
    DISTINCT,
    Roles,
    by_own_headers,
    description_column,
    find_roles,
)
from wearsim.scenarios.records.column_contents import ungrouped
from wearsim.scenarios.records.failure_tallies import rows_of
from wearsim.scenarios.schema.study import PERIOD_HOURS
from wearsim.scenarios.tables import Dates, Table, fold, units
from wearsim.scenarios.tables.contents import NO_DATE, UNKNOWN
from wearsim.scenarios.tables.dates import parse_date
from wearsim.scenarios.tables.glossary import in_english
from wearsim.scenarios.tables.names import factorize, first_spellings, header_words
from wearsim.scenarios.tables.numbers import parse_number
from wearsim.support import limits
from wearsim.support.arrays import Bools, Floats, Ints
from wearsim.support.errors import Faults, listing, refusal

YEAR = PERIOD_HOURS["year"]
ONE_TYPE, NO_TYPE = "asset", "other"
_CONVERSIONS = {
    "age": units.duration(YEAR),
    "size": units.as_written,
    "failure_cost": units.as_written,
    "downtime_cost": units.frequency(1),
    "repair_hours": units.duration(1),
    "count": units.as_written,
}
_OF_USE = ("meter", "usage", "life")
_METER_UNITS = {"odomet|metra|kilomet": "km", "mileage": "miles", "h(ou)?r|horimetro|stunden": "hours"}
_RETIRED = re.compile(
    r"(dado of )?(retired|disposed|scrapped|decommissioned|removed|sold|abandoned|baixad|sucat|desativad)"
)
_EARLIEST = np.datetime64("1900-01-02")  # before it, a database's stand-in for no date


@dataclass(frozen=True, eq=False)
class RegisterRows:
    """`numbers` goes by role, with NaN for no value. An `age` is in years, and a `usage` for a year."""

    table: Table
    roles: Roles
    ids: list[str]
    types: list[str]  # in order of appearance
    type_index: Ints
    installed: Dates
    numbers: dict[str, Floats]
    units: dict[str, str]  # of `meter`, `usage` and `life`; '' where nothing says
    start: date
    guesses: list[str]
    mends: list[str]

    @property
    def years(self) -> Floats:
        """In service, by the age or else by the date."""
        dated = (np.datetime64(self.start, "s") - self.installed) / np.timedelta64(1, "h") / YEAR
        return np.where(np.isnan(self.numbers["age"]), np.maximum(dated, 0), self.numbers["age"])

    def by_type(self, values: Floats, share: float = 0.5) -> Floats:
        """A quantile of each type's values, or else of all. NaN if there is none."""
        known = np.flatnonzero(np.isfinite(values))
        known = known[np.argsort(self.type_index[known], kind="stable")]
        counts = np.bincount(self.type_index[known], minlength=len(self.types))
        overall = np.quantile(values[known], share) if len(known) else np.nan
        parts = np.split(values[known], np.cumsum(counts)[:-1])
        return np.array([np.quantile(part, share) if len(part) else overall for part in parts])

    def lacking(self, values: Floats) -> Ints:
        """For each type, how many of its rows have no value."""
        return np.bincount(self.type_index[np.isnan(values)], minlength=len(self.types))


def read_register_rows(table: Table, chosen: Mapping[str, str], start: date) -> RegisterRows:
    """`table` was read as `any_register`. `chosen` gives roles by header."""
    table, mends = by_own_headers(table), list[str]()
    roles, guesses = find_roles(table, chosen)
    numeric = [role for role in (*_CONVERSIONS, *_OF_USE) if role in roles]
    table = _in_service(
        ungrouped(replace(table, numeric=tuple(map(roles.__getitem__, numeric)))), roles, mends
    )
    ids = _ids(table, roles, mends)
    types, type_index = factorize(_types(table, roles, mends))
    own = {role: _unit_of_use(table, roles.get(role, ""), role) for role in _OF_USE}
    numbers = {role: _numbers(table, roles, role, own, ids, mends) for role in (*_CONVERSIONS, *_OF_USE)}
    roles = {role: column for role, column in roles.items() if not np.isnan(numbers.get(role, 0)).all()}
    if (total := np.nansum(numbers["count"])) > limits.ASSETS:
        cure = f'A study holds {limits.ASSETS:,}. If it is no count, give --column "{roles["count"]}=label".'
        raise refusal(table.file, table.column_place(roles["count"]), f"this makes {total:,.0f} assets", cure)
    installed = _dates(table, roles.get("installed", ""), start, ids, mends)
    return RegisterRows(table, roles, ids, types, type_index, installed, numbers, own, start, guesses, mends)


def _some(names: list[str], rows: Bools) -> str:
    picked = [names[row][:40] for row in np.flatnonzero(rows).tolist()]
    return ", ".join(picked[:3]) + (f" and {len(picked) - 3:,} more" if picked[3:] else "")


def _in_service(table: Table, roles: Roles, mends: list[str]) -> Table:
    """Without the assets that are gone, and the rows that say the same as an earlier one."""
    states, names = table.text(roles.get("status", "")), table.text(roles.get("id", ""))
    gone = {state for state in set(states) if _RETIRED.match(in_english(state))}
    is_gone, is_repeat = np.array([state in gone for state in states]), np.zeros(len(table), dtype=bool)
    if is_gone.all():
        raise refusal(table.file, table.column_place(roles["status"]), "no asset is in service", "Check it.")
    if gone:
        mends.append(f"assets that are {listing(sorted(gone))} are left out ({is_gone.sum():,})")
    elif "status" in roles:
        del roles["status"]
    if "id" in roles and len(set(names)) < len(names):
        first: dict[tuple[str, ...], int] = {}
        rows = enumerate(zip(*map(table.text, table.columns), strict=True))
        is_repeat = np.array([first.setdefault(row, at) != at and bool(names[at]) for at, row in rows])
    if is_repeat.any():
        mends.append(f"rows that repeat another in full are left out ({_some(names, is_repeat)})")
    return rows_of(table, np.flatnonzero(~is_gone & ~is_repeat))


def _ids(table: Table, roles: Roles, mends: list[str]) -> list[str]:
    given, sites = table.text(roles.get("id", "")), table.text(roles.get("group", ""))
    if not all(given):
        mends.append(f"assets without an id are named after their row ({given.count(''):,})")
    names = [name or f"row {row}" for name, row in zip(given, table.rows, strict=True)]
    if len(set(names)) < DISTINCT * len(names) and len(set(zip(names, sites, strict=True))) == len(names):
        mends.append("ids that recur from site to site have the site put before them")
        names = [f"{site} {name}".strip() for site, name in zip(sites, names, strict=True)]
    first: dict[str, int] = {}
    is_repeat = np.array([first.setdefault(name, at) != at for at, name in enumerate(names)])
    if is_repeat.any():
        mends.append(
            f"a repeated id is taken as another asset, with its row added ({_some(names, is_repeat)})"
        )
    return [
        f"{name} (row {row})" if again else name
        for name, row, again in zip(names, table.rows, is_repeat, strict=True)
    ]


def _types(table: Table, roles: Roles, mends: list[str]) -> list[str]:
    cells = table.text(roles.get("type", ""))
    if "type" not in roles:
        column = description_column(table)
        cells = [word[0] if (word := re.match(r"[^\W\d_]{3,}", cell)) else "" for cell in table.text(column)]
        if 2 * cells.count("") > len(cells) or len(set(map(fold, cells))) > min(len(cells) / 2, limits.TYPES):
            mends.append("no column gives a type, so all the assets share one")
            return [ONE_TYPE] * len(table)
        mends.append(f"an asset's type is taken to be the first word of its '{column}'")
    if not all(cells):
        mends.append(f"assets without a type have the type '{NO_TYPE}' ({cells.count(''):,})")
    cells = [cell or NO_TYPE for cell in cells]
    return list(map(first_spellings(cells).__getitem__, cells))


def _unit_of_use(table: Table, column: str, role: str) -> str:
    """Such as km or hours. A life in years or months has none."""
    words = [*header_words(column), *sorted(table.cell_units(column))]
    for word in words:
        if units.is_measure(word) or units.time_unit(word) == "hour":
            return "hours" if units.time_unit(word) else fold(word)
    header = "".join(words)
    named = (unit for pattern, unit in _METER_UNITS.items() if role != "life" and re.search(pattern, header))
    return next(named, "cycles" if role == "meter" and column else "")


def _conversion(column: str, role: str, own: str) -> tuple[units.Conversion, str]:
    """And the unit to read the column in, where the header has it among its words."""
    if role == "usage":
        spans = [name for word in header_words(column) if len(word) > 1 and (name := units.time_unit(word))]
        span = next((name for name in spans if name in PERIOD_HOURS), "year")
        return (lambda _: YEAR / PERIOD_HOURS[span]), span
    if role in _OF_USE and own:
        return units.use(own), ""
    return _CONVERSIONS.get(role, _CONVERSIONS["age"]), unit_among(column) if role in ("age", "life") else ""


def _numbers(
    table: Table, roles: Roles, role: str, own: Mapping[str, str], ids: list[str], mends: list[str]
) -> Floats:
    if role not in roles:
        return np.full(len(table), np.nan)
    column, faults = roles[role], Faults()
    convert, unit = _conversion(column, role, own.get(role, ""))
    table = replace(table, units={**table.units, column: table.units[column] or unit})
    values = table.numbers(column, faults, convert, UNKNOWN)
    is_wrong = (values < 0) | (values > limits.MAGNITUDE)
    is_wrong |= (values == 0) & (role in ("size", "failure_cost", "usage", "life", "count"))
    is_wrong |= (values % 1 > 0) & (role == "count")
    values[is_wrong] = np.nan
    cells = table.text(column)
    unread = np.isnan(values) & ~table.is_empty(column)
    if any(
        parse_number(cells[row]) and not cells[row][-1].isalpha()
        for row in np.flatnonzero(unread & ~is_wrong)
    ):
        faults.raise_any()  # a number that can be read in two ways is not ours to settle
    if unread.any():
        example = cells[int(unread.argmax())][:20]
        mends.append(f"cells such as '{example}' under '{column}' are taken as empty ({_some(ids, unread)})")
    return values


def _dates(table: Table, column: str, start: date, ids: list[str], mends: list[str]) -> Dates:
    faults, cells = Faults(), table.text(column)
    dates = table.dates(column, faults, NO_DATE)
    unread = np.isnat(dates) & np.array([bool(cell) and cell.casefold() not in NO_DATE for cell in cells])
    if any(parse_date(cells[row]) for row in np.flatnonzero(unread)):
        faults.raise_any()  # as for numbers
    if (unread := unread | ((dates < _EARLIEST) & (dates > _EARLIEST - 4))).any():
        example = cells[int(unread.argmax())][:20]
        mends.append(f"cells such as '{example}' under '{column}' are taken as empty ({_some(ids, unread)})")
    if (is_late := dates > np.datetime64(start, "s")).any():
        mends.append(f"assets installed after {start} are taken as new on that day ({_some(ids, is_late)})")
    return np.where(unread, np.datetime64("NaT"), np.minimum(dates, np.datetime64(start, "s")))
