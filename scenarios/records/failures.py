"""From a table of failure records to lifetimes, with an account of how it was read."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from wearsim.scenarios.records.failure_columns import assign_roles, find_column
from wearsim.scenarios.records.failure_flags import read_flags
from wearsim.scenarios.records.lifetimes import Lifetimes, as_repairable
from wearsim.scenarios.tables import Dates, Table, fold, units
from wearsim.scenarios.tables.names import factorize, first_spellings
from wearsim.support.arrays import Bools, Floats, Ints
from wearsim.support.errors import Faults, listing, refusal, warn

MOST_GROUPS = 500

_OPEN_END = ("inf", "+inf", "infinity", "∞", "-", "na", "nan", "n/a", "null", "none")
_MEANINGS = {
    "id": "the unit",
    "time": "the age at failure, or when last seen running",
    "installed": "the date of installation",
    "failed_on": "the date of failure",
    "ended": "the date of failure, or when last seen running",
    "lower": "last seen sound",
    "upper": "first seen failed; empty if still running",
    "entry": "when observation began",
    "count": "how many the row stands for",
}


@dataclass(frozen=True)
class FailureOptions:
    """What the user has said about the records. `columns` gives headers by role."""

    columns: Mapping[str, str] = field(default_factory=dict)
    failed: Sequence[str] = ()
    by: str | None = None
    repairable: bool = False
    unit: str | None = None
    period: str = "year"
    since: date | None = None
    until: date | None = None


@dataclass(frozen=True, eq=False)
class FailureRecords:
    """`unit` is that of the ages: a name in `TIME_HOURS`, another word such as km, or '' if unknown."""

    file: str
    lives: Lifetimes
    groups: dict[str, Ints]  # by name: rows of `lives`
    unit: str
    repairable: bool
    columns: dict[str, str]  # by header: how it was read
    notes: list[str]


def read_failures(table: Table, options: FailureOptions) -> FailureRecords:
    if not len(table):
        raise refusal(table.file, "", "there are no records", "Give a row for each unit, under the header.")
    reader = _FailureReader(table, options)
    lives, watched_until = reader.lifetimes()
    source = np.arange(len(table))
    if options.repairable:
        lives, source = reader.repairable(lives, watched_until)
    else:
        reader.warn_of_repeats(lives)
    reader.faults.raise_any()
    groups = _groups(table, reader.group, source) if reader.group else {}
    if unused := [header for header in map(table.header, table.columns) if header not in reader.meanings]:
        reader.notes.append(f"Not used: {listing(unused)}.")
    return FailureRecords(
        table.file, lives, groups, reader.unit, options.repairable, reader.meanings, reader.notes
    )


class _FailureReader:
    """Reads each role's column, collecting faults and the account."""

    def __init__(self, table: Table, options: FailureOptions) -> None:
        self.table, self.options, self.faults, self.notes = table, options, Faults(), list[str]()
        self.group = find_column(table, options.by, "--by") if options.by else None
        self.roles = assign_roles(table, options.columns, self.group)
        self.meanings = {
            table.header(self.roles[r]): text for r, text in _MEANINGS.items() if r in self.roles
        }
        if self.group:
            self.meanings.setdefault(table.header(self.group), "the group")
        self._dated: dict[str, Dates] = {}
        self.installed = self._dates("installed") if "installed" in self.roles else None
        self.unit = options.unit or (self._own_unit() if self.installed is None else options.period)
        if self.installed is not None and self.unit not in units.TIME_HOURS:
            raise refusal(
                table.file, "--unit", f"dates give no ages in {self.unit}", "Name the ages with --time."
            )
        if self.installed is None and (options.since or options.until):
            problem = "the records are read as ages, not dates"
            raise refusal(table.file, "--since and --until", problem, "Name --installed and --failed-on.")

    def lifetimes(self) -> tuple[Lifetimes, Floats]:
        """A life for each row, and the age that its unit has when the records close (NaN without dates)."""
        flags, entry = self._flags(), self._entry()
        count = self.table.numbers(self.roles.get("count", ""), self.faults)
        if "lower" in self.roles:
            lower, upper = self._ages("lower"), self._ages("upper")
            failed = ~np.isnan(upper) if flags is None else flags
            latest = np.fmax(lower, upper)
            # A row that is flagged as failed and has one age failed at that age.
            lower, upper = np.where(np.isnan(lower), entry, lower), np.where(np.isnan(upper), lower, upper)
        else:
            failed, latest = self._one_age(flags)
            lower = upper = latest
        self.faults.raise_any()
        closing = self._closing_age(latest, is_needed=~failed & np.isnan(latest))
        latest = np.where(failed | ~np.isnan(latest), latest, closing)
        lower = np.where(failed, lower, latest)
        lives = Lifetimes(lower, np.where(failed, upper, np.inf), entry, np.nan_to_num(count, nan=1.0))
        self._check(lives, latest)
        return lives, closing

    def repairable(self, events: Lifetimes, closing: Floats) -> tuple[Lifetimes, Ints]:
        if "lower" in self.roles:
            raise refusal(self.table.file, "--repairable", "it needs the age of each failure", "Name --time.")
        ids = self.table.text(self.roles.get("id", ""))
        if "id" in self.roles:
            self.table.refuse_empty(self.roles["id"], "Name the unit.", self.faults)
        else:
            warn(self.table.file, "header", "all rows are read as one unit's", "If they are not, name --id.")
        groups = self.table.text(self.group or "")
        _, unit = factorize([f"{fold(group)}\n{name}" for group, name in zip(groups, ids, strict=True)])
        last_seen = np.full(unit.max() + 1, np.nan)
        np.fmax.at(last_seen, unit[~events.failed], events.lower[~events.failed])
        problem = "this failure comes after the unit was last seen running"
        cure = "Give ages since the unit was new, not times between failures."
        self._refuse(events.lower > last_seen[unit], "", problem, cure)
        is_open = np.isnan(last_seen)
        if is_open.any() and self.installed is None:
            problem = (
                f"{is_open.sum():,} of {len(is_open):,} units are taken as watched to their last failure only"
            )
            warn(self.table.file, "", problem, "If one ran on, add a row with its present age, as running.")
        return as_repairable(events, unit, np.where(is_open[unit], closing, np.nan))

    def warn_of_repeats(self, lives: Lifetimes) -> None:
        ids = [name for name in self.table.text(self.roles.get("id", "")) if name]
        if len(set(ids)) < len(ids) and len(set(ids)) > 1 and lives.failed.any():
            problem = "some units have several rows, and each row is read as a life that begins new"
            cure = "If these are repeated failures of repaired units, give --repairable."
            warn(self.table.file, f"column {self.table.header(self.roles['id'])}", problem, cure)

    def _flags(self) -> Bools | None:
        column = self.roles.get("event") or self.roles.get("censored")
        if column is None:
            if self.options.failed:
                cure = "Name it with --event."
                raise refusal(self.table.file, "--failed", "no flag column is recognised", cure)
            return None
        yes_is_failed = "event" in self.roles
        flags, account = read_flags(self.table, column, yes_is_failed, self.options.failed, self.faults)
        self.meanings[self.table.header(column)] = account
        return flags

    def _one_age(self, flags: Bools | None) -> tuple[Bools, Floats]:
        """Which rows failed, and each row's age; NaN for one that runs until the records close."""
        if self.installed is None:
            age = self._ages("time")
        else:
            at_failure = self._ages("failed_on")
            age = np.where(np.isnan(at_failure), self._ages("ended"), at_failure)
        has_date = ~np.isnat(self._dates("failed_on"))
        if flags is not None:
            for row in np.flatnonzero(has_date & ~flags)[:1].tolist():
                problem = "rows like this have a date of failure, but their flag is read as still running"
                cure = "If the flag is only the unit's present state, remove its column."
                warn(self.table.file, self.table.place(row), problem, cure)
            return flags, age
        if "failed_on" in self.roles:
            self.notes.append("A unit with no date of failure is still running.")
            return has_date, age
        what = "end date" if "ended" in self.roles else "row"
        problem = f"no column says which units failed, so every {what} is read as a failure"
        self.notes.append(f"{problem.capitalize()}.")
        if len(self.table.columns) > len(self.meanings) or "ended" in self.roles:
            warn(self.table.file, "header", problem, "If one does, name it with --event.")
        return ~np.isnan(age) | (self.installed is None), age

    def _entry(self) -> Floats:
        entry = np.nan_to_num(self._ages("entry"))
        if self.installed is None:
            return entry
        if self.options.since:
            self.notes.append(f"Failures were recorded from {self.options.since}.")
            entry = np.fmax(entry, self._age_on(np.datetime64(self.options.since)))
        elif "entry" not in self.roles:
            self.notes.append("Failures are taken as recorded from installation on; if not, give --since.")
        return np.maximum(entry, 0)

    def _closing_age(self, latest: Floats, is_needed: Bools) -> Floats:
        if self.installed is None:
            return np.full(len(latest), np.nan)
        if self.options.until:
            self.notes.append(f"The records close on {self.options.until}.")
            closing = self._age_on(np.datetime64(self.options.until))
            problem = f"the date is after the records close, on {self.options.until}"
            is_late = np.nan_to_num(latest) >= closing + 24 / units.TIME_HOURS[self.unit]
            self._refuse(is_late, "", problem, "Check it, or --until.")
            return np.maximum(closing, 0)
        ends = (self._dates(role) for role in ("installed", "failed_on", "ended", "lower", "upper"))
        last = np.fmax.reduce(np.concatenate(list(ends)))
        if is_needed.any() or self.options.repairable:
            self.notes.append(f"The records are taken to close on their last date, {last.astype('M8[D]')}.")
            problem = f"units are taken to run until the last date in the records, {last.astype('M8[D]')}"
            warn(self.table.file, "", problem, "Give the date of the export with --until.")
        return self._age_on(last)

    def _check(self, lives: Lifetimes, latest: Floats) -> None:
        is_dated = self.installed is not None
        role = next(role for role in ("time", "lower", "failed_on", "ended") if role in self.roles)
        undated = np.zeros(len(latest), bool) if self.installed is None else np.isnat(self.installed)
        self._refuse(undated, "installed", "the cell is empty", "Give the date, or remove the row.")
        self._refuse(np.isnan(latest) & ~undated, role, "the cell is empty", "Fill it in, or remove the row.")
        negative = (lives.lower < 0) | (lives.upper < 0)
        problem = "the date is before the installation" if is_dated else "the age is negative"
        self._refuse(negative, role, problem, "Check it.")
        cure = (
            "A unit that was dead on arrival did not wear out: remove the row, or give its age more finely."
        )
        self._refuse(lives.upper == 0, role, "a failure at age 0 has no likelihood", cure)
        is_reversed = (lives.lower > lives.upper) & ~negative
        self._refuse(is_reversed, "upper", "the interval ends before it begins", "Check it.")
        self._refuse(lives.entry < 0, "entry", "the age is negative", "Give 0 or more.")
        problem = "the record is from before its observation began"
        is_early = (lives.entry > lives.lower) & ~negative
        self._refuse(is_early, "entry", problem, "Check it, or remove the row.")
        is_odd = (lives.count < 0) | (lives.count % 1 > 0) | (lives.count > 1e12)
        self._refuse(is_odd, "count", "this is not a count", "Give a whole number from 0 to 1e12.")
        self.faults.raise_any()

    def _refuse(self, wrong: Bools, role: str, problem: str, cure: str) -> None:
        self.table.refuse(wrong, self.roles.get(role, ""), problem, cure, self.faults)

    def _dates(self, role: str) -> Dates:
        if role not in self._dated:
            self._dated[role] = self.table.dates(self.roles.get(role, ""), self.faults, _OPEN_END)
        return self._dated[role]

    def _age_on(self, when: Dates | np.datetime64) -> Floats:
        assert self.installed is not None
        return np.divide((when - self.installed) / np.timedelta64(1, "h"), units.TIME_HOURS[self.unit])

    def _ages(self, role: str) -> Floats:
        if self.installed is not None:
            return self._age_on(self._dates(role))
        is_time = self.unit in units.TIME_HOURS
        convert = units.duration(units.TIME_HOURS[self.unit]) if is_time else units.as_written
        blank = () if role == "time" else _OPEN_END
        return self.table.numbers(self.roles.get(role, ""), self.faults, convert, blank)

    def _own_unit(self) -> str:
        """From the header of the ages, or else from their cells."""
        column = self.roles.get("time") or self.roles["lower"]
        stated = self.table.units.get(column, "")
        header = fold(self.table.header(column))
        words = [word for word in re.findall(r"\w{2,}", header) if word not in ("an", "no")]
        for unit in [stated] if stated else [*words, *sorted(self.table.cell_units(column))]:
            if name := units.time_unit(unit) or units.is_measure(unit) * unit:
                return name
        return ""


def _groups(table: Table, column: str, source: Ints) -> dict[str, Ints]:
    """A group goes by the first of its spellings."""
    spelling = first_spellings(cells := table.text(column))
    names, numbers = factorize([spelling[cell] for cell in cells])
    if len(names) > MOST_GROUPS:
        problem = f"'{table.header(column)}' makes {len(names):,} groups, and the limit is {MOST_GROUPS}"
        raise refusal(table.file, "--by", problem, "Name a column such as the type or the maker.")
    of_life = numbers[source]
    return {name or "unnamed": np.flatnonzero(of_life == number) for number, name in enumerate(names)}
