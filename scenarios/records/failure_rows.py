"""Each row of failure records as an age and a flag, with an account of how the columns were read."""

import re
from functools import cached_property

import numpy as np

from wearsim.scenarios.records.column_contents import NO_DAY, OPEN_END, header_has, holds_dates, ungrouped
from wearsim.scenarios.records.failure_columns import FailureOptions, assign_roles, find_column, find_id
from wearsim.scenarios.records.failure_flags import INTERVAL, LEFT, RUNNING, Flags, read_flags
from wearsim.scenarios.records.failure_headers import without_misnamed
from wearsim.scenarios.records.failure_tallies import restack, rows_of
from wearsim.scenarios.records.lifetimes import Lifetimes, still_running
from wearsim.scenarios.records.register import Register, read_register
from wearsim.scenarios.tables import Dates, Names, Table, fold, units
from wearsim.scenarios.tables.contents import DAY_ZERO
from wearsim.scenarios.tables.glossary import in_english
from wearsim.support.arrays import Bools, Floats
from wearsim.support.errors import Faults, listing, refusal, warn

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
_USES = r"\w*(cycles|metres|meters)|revolutions|starts|landings|operations|actuations|tonnes|tons"
_LONG_AGO = np.datetime64("1800-01-01", "s")  # no date is earlier


class FailureRows:
    """Reads each role's column, collecting faults and the account.

    With dates, ages count from `origin`: the installation, or for renewals without one, long ago.
    """

    def __init__(self, table: Table, options: FailureOptions, assets: Table | None) -> None:
        self.options, self.faults, self.notes = options, Faults(), list[str]()
        table = without_misnamed(table, options.columns)
        self.headers = list(map(table.header, table.columns))
        self.group = _group_column(table, options.by, assets)
        self.table, restacked = restack(ungrouped(table), options.columns, self.group)
        unit = find_id(self.table, assets)
        if assets is not None and unit is None:
            raise refusal(table.file, "--assets", "no column of the records names the asset", "Give --id.")
        self.register = (
            None
            if assets is None
            else read_register(ungrouped(assets), self.table.text(unit or ""), options.by)
        )
        is_dated_elsewhere = bool(self.register and self.register.installed)
        self.roles = assign_roles(
            self.table, options, self.group, unit, is_dated_elsewhere=is_dated_elsewhere
        )
        self.is_dated = "time" not in self.roles and self._has_dates()
        self._dated: dict[str, Dates] = {}
        self.listed = np.full(len(self.table), -1)  # by row: its asset's row in the register
        if self.register:
            self._join(self.register)
        self.meanings = self._meanings()
        self.flags = self._flags()
        self.meanings |= restacked
        self.unit = options.unit or (options.period if self.is_dated else self._own_unit())
        self._check_options()
        self.installed = self._installed()
        self.origin = self._origin(self.installed)

    def lifetimes(self) -> tuple[Lifetimes, Floats]:
        """A life for each row, and the age that its unit has when the records close (NaN if unknown)."""
        kinds, entry = self.flags.kinds if self.flags else None, self._entry()
        count = self.table.numbers(self.roles.get("count", ""), self.faults)
        for row in np.flatnonzero(np.isnan(count) & ("count" in self.roles))[:1].tolist():
            warn(
                self.table.file,
                self.table.place(row, "count"),
                "an empty count is read as 1",
                "If it is 0, say so.",
            )
        if "lower" in self.roles:
            lower, upper = self._ages("lower"), self._ages("upper")
            failed = ~np.isnan(upper)
            if kinds is not None:  # an interval without an end is a unit still running
                failed = np.where(kinds == INTERVAL, failed, kinds != RUNNING)
            elif failed.all() and (lower == upper).any():
                self._warn_of_no_flags("row")
            latest = np.fmax(lower, upper)
            # A row that is flagged as failed and has one age failed at that age.
            lower, upper = np.where(np.isnan(lower), entry, lower), np.where(np.isnan(upper), lower, upper)
        else:
            failed, latest = self._one_age()
            lower = upper = latest
            if kinds is not None:
                cure = "Name its two ends with --lower and --upper."
                self.refuse(kinds == INTERVAL, "event", "this is an interval, but the row has one age", cure)
        if kinds is not None:
            lower, upper = np.where(kinds == LEFT, entry, lower), np.where(kinds == LEFT, latest, upper)
        self.faults.raise_any()
        closing = self._closing_age(latest, is_needed=~failed & np.isnan(latest))
        latest = np.where(failed | ~np.isnan(latest), latest, closing)
        lower = np.where(failed, lower, latest)
        lives = Lifetimes(lower, np.where(failed, upper, np.inf), entry, np.nan_to_num(count, nan=1.0))
        self._check(lives, latest)
        return lives, closing

    def refuse(self, wrong: Bools, role: str, problem: str, cure: str) -> None:
        self.table.refuse(wrong, self.roles.get(role, ""), problem, cure, self.faults)

    def dates(self, role: str) -> Dates:
        if role not in self._dated:
            dates = self._dated[role] = self.table.dates(self.roles.get(role, ""), self.faults, NO_DAY)
            if role in ("failed_on", "ended"):
                dates[np.isin(dates, DAY_ZERO)] = np.datetime64("NaT")
        return self._dated[role]

    @property
    def unused(self) -> list[str]:
        return [column for column in self.table.columns if self.table.header(column) not in self.meanings]

    def varies(self, column: str) -> bool:
        return len(set(self.table.text(column))) > 1

    def _has_dates(self) -> bool:
        if "lower" not in self.roles or "installed" in self.roles:
            return True
        return bool(self.register) and holds_dates(self.table, self.roles["upper"], or_years=False)

    def _join(self, register: Register) -> None:
        """Rows that nothing else dates are left out if the register does not."""
        ids, column = self.table.text(self.roles["id"]), f"column {self.table.header(self.roles['id'])}"
        self.table.refuse_empty(self.roles["id"], "Name the unit.", self.faults)
        self.faults.raise_any()
        self.listed = register.find(ids)
        is_lost = np.zeros(len(ids), dtype=bool)
        if self.is_dated and "installed" not in self.roles and not self.options.renewals:
            is_lost = np.append(np.isnat(register.dates(register.installed, self.faults)), True)[self.listed]
        for rows, problem in (
            (is_lost, "left out, as the register does not list them in service with a date of installation"),
            ((self.listed < 0) & ~is_lost, "counted, though they are not in the register"),
        ):
            if names := dict.fromkeys(ids[row] for row in np.flatnonzero(rows).tolist()):
                cure = f"Add them to {register.table.file}, or mend their names."
                warn(self.table.file, column, f"these assets are {problem}: {listing(names)}", cure)
        if is_lost.all():
            raise refusal(self.table.file, "", "no row is left", "Give the dates of installation.")
        if is_lost.any():
            self.table, self.listed = rows_of(self.table, np.flatnonzero(~is_lost)), self.listed[~is_lost]

    def _meanings(self) -> dict[str, str]:
        texts = dict(_MEANINGS)
        if self.options.renewals:
            texts |= dict.fromkeys(("failed_on", "ended"), "the date of a replacement")
            texts["time"] = "the meter's reading at a replacement"
        meanings = {self.table.header(self.roles[role]): texts[role] for role in texts if role in self.roles}
        if self.group:
            meanings.setdefault(self.table.header(self.group), "the group")
        return meanings

    def _check_options(self) -> None:
        file, options = self.table.file, self.options
        if self.is_dated and self.unit not in units.TIME_HOURS:
            raise refusal(file, "--unit", f"dates give no ages in {self.unit}", "Name the ages with --time.")
        if not self.is_dated and (options.since or (options.until and not self.register)):
            problem = "the records are read as ages, not dates"
            raise refusal(file, "--since and --until", problem, "Name --installed and --failed-on.")
        is_inexact = "lower" in self.roles or (self.flags and (self.flags.kinds == LEFT).any())
        if is_inexact and (options.repairable or options.renewals):
            flag = "--repairable" if options.repairable else "--renewals"
            raise refusal(file, flag, "it needs the age of each failure", "Name --time.")

    def _flags(self) -> Flags | None:
        column = self.roles.get("event") or self.roles.get("censored")
        if column is None:
            if self.options.failed:
                cure = "Name it with --event."
                raise refusal(self.table.file, "--failed", "no flag column is recognised", cure)
            return None
        flags = read_flags(self.table, column, "event" in self.roles, self.options.failed, self.faults)
        self.meanings[self.table.header(column)] = flags.account
        return flags

    def _one_age(self) -> tuple[Bools, Floats]:
        """Which rows failed, and each row's age; NaN for one that runs until the records close."""
        if self.is_dated:
            at_failure = self._ages("failed_on")
            age = np.where(np.isnan(at_failure), self._ages("ended"), at_failure)
        else:
            age = self._ages("time")
        has_date, options = ~np.isnat(self.dates("failed_on")), self.options
        if self.flags:
            failed = self.flags.kinds != RUNNING
            is_meant = options.failed or self.flags.are_orders or options.renewals
            for row in np.flatnonzero(has_date & ~failed & (not is_meant))[:1].tolist():
                problem = "rows like this have a date of failure, but their flag is read as still running"
                cure = "If the flag is only the unit's present state, remove its column."
                warn(self.table.file, self.table.place(row), problem, cure)
            return failed, age
        if "failed_on" in self.roles and not options.renewals:
            self.notes.append("A unit with no date of failure is still running.")
            return has_date, age
        self._warn_of_no_flags("end date" if "ended" in self.roles and not options.renewals else "row")
        return ~np.isnan(age) | (not self.is_dated), age

    def _warn_of_no_flags(self, what: str) -> None:
        problem = f"no column says which units failed, so every {what} is read as a failure"
        self.notes.append(f"{problem.capitalize()}.")
        if unused := [self.table.header(each) for each in self.unused if self.varies(each)]:
            warn(
                self.table.file,
                "header",
                problem,
                f"If one does, of {listing(unused)}, name it with --event.",
            )
        elif "ended" in self.roles:
            warn(self.table.file, "header", problem, "If some were planned, add a column that says so.")

    def _installed(self) -> Dates:
        own = self.dates("installed")
        if not (self.is_dated and self.register and self.register.installed):
            return own
        listed = self.register.dates(self.register.installed, self.faults)[self.listed]
        listed[self.listed < 0] = np.datetime64("NaT")
        for row in np.flatnonzero(np.abs(listed - own) > np.timedelta64(366, "D"))[:1].tolist():
            problem = f"in rows like this the date is not the register's, {listed[row].astype('M8[D]')}"
            warn(
                self.table.file,
                self.table.place(row, self.roles["installed"]),
                problem,
                "The register's is used.",
            )
        return np.where(np.isnat(listed), own, listed)

    def _origin(self, installed: Dates) -> Dates:
        return np.where(np.isnat(installed), _LONG_AGO, installed) if self.options.renewals else installed

    def _entry(self) -> Floats:
        entry = np.nan_to_num(self._ages("entry"))
        if not self.is_dated:
            return entry
        if self.options.since:
            self.notes.append(f"Failures were recorded from {self.options.since}.")
            entry = np.fmax(entry, self._between(self.origin, np.datetime64(self.options.since)))
        elif "entry" not in self.roles and not np.isnat(self.installed).all():
            self.notes.append("Failures are taken as recorded from installation on; if not, give --since.")
        return np.maximum(entry, 0)

    @cached_property
    def closing_date(self) -> np.datetime64:
        if self.options.until:
            return np.datetime64(self.options.until)
        ends = (self.dates(role) for role in ("installed", "failed_on", "ended", "lower", "upper"))
        last: np.datetime64 = np.fmax.reduce(np.concatenate(list(ends)))
        return last

    def _closing_age(self, latest: Floats, is_needed: Bools) -> Floats:
        if not self.is_dated:
            return np.full(len(latest), np.nan)
        closing, day = self._between(self.origin, self.closing_date), self.closing_date.astype("M8[D]")
        if self.options.until:
            self.notes.append(f"The records close on {day}.")
            is_late = np.nan_to_num(latest) >= closing + 24 / units.TIME_HOURS[self.unit]
            self.refuse(
                is_late, "", f"the date is after the records close, on {day}", "Check it, or --until."
            )
        elif is_needed.any() or self.options.repairable or self.options.renewals or self.register:
            self.notes.append(f"The records are taken to close on their last date, {day}.")
            problem = f"units are taken to run until the last date in the records, {day}"
            warn(self.table.file, "", problem, "Give the date of the export with --until.")
        return np.maximum(closing, 0)

    def of_register(self, register: Register) -> tuple[Lifetimes, Dates]:
        """Each of its assets as running to the records' close (NaN if unknown), and its installation."""
        table, options = register.table, self.options
        installed = register.dates(register.installed, self.faults)
        used, entry = {register.id: "the unit", register.group: "the group"}, np.zeros(len(table))
        if not self.is_dated and (column := register.reading_column()):
            ages, used[column] = (
                register.readings(column, self.unit, self.faults),
                "the present age or reading",
            )
        else:
            self._check_dating(register)
            column, origin = register.installed, self._origin(installed)
            ages = self._between(
                origin, np.fmin(register.dates(register.retired, self.faults), self.closing_date)
            )
            entry = np.fmax(entry, self._between(origin, np.datetime64(options.since or "NaT", "s")))
            used |= {column: _MEANINGS["installed"], register.retired: "the date of removal"}
        self.faults.raise_any()
        if column and column not in ("installed", "start") and column == register.installed:
            problem = "this is taken as the date of installation"
            warn(
                table.file, f"column {table.header(column)}", problem, "Name the right one with --installed."
            )
        self.meanings |= {f"{table.header(each)} (register)": text for each, text in used.items() if each}
        self.headers += [f"{table.header(each)} (register)" for each in table.columns]
        return still_running(np.maximum(ages, 0), entry), installed

    def _check_dating(self, register: Register) -> None:
        """Without present readings, a register must give ages by its dates."""
        is_time = (self.unit or self.options.period) in units.TIME_HOURS
        if self.is_dated:
            is_enough, lacking = bool(register.installed or self.options.renewals), "date of installation"
            cure = "Name it with --installed."
        else:
            is_enough = bool(register.installed and is_time and self.options.until)
            lacking = "present age or reading"
            cure = "Head it 'current age' or 'current reading'; or give dates of installation, and --until."
        if not is_enough:
            problem = f"no {lacking} is recognised among {listing(register.table.headers.values())}"
            raise refusal(register.table.file, "header", problem, cure)

    def _check(self, lives: Lifetimes, latest: Floats) -> None:
        role = next(role for role in ("time", "lower", "failed_on", "ended") if role in self.roles)
        undated = np.isnat(self.origin) & self.is_dated
        self.refuse(undated, "installed", "the cell is empty", "Give the date, or remove the row.")
        self.refuse(np.isnan(latest) & ~undated, role, "the cell is empty", "Fill it in, or remove the row.")
        negative = (lives.lower < 0) | (lives.upper < 0)
        problem = "the date is before the installation" if self.is_dated else "the age is negative"
        self.refuse(negative, role, problem, "Check it.")
        cure = (
            "A unit that was dead on arrival did not wear out: remove the row, or give its age more finely."
        )
        self.refuse(
            (lives.upper == 0) & (not self.options.renewals),
            role,
            "a failure at age 0 has no likelihood",
            cure,
        )
        is_reversed = (lives.lower > lives.upper) & ~negative
        self.refuse(is_reversed, "upper", "the interval ends before it begins", "Check it.")
        self.refuse(lives.entry < 0, "entry", "the age is negative", "Give 0 or more.")
        problem = "the record is from before its observation began"
        is_early = (lives.entry > lives.lower) & ~negative & (not self.options.renewals)
        self.refuse(is_early, "entry", problem, "Check it, or remove the row.")
        is_odd = (lives.count < 0) | (lives.count % 1 > 0) | (lives.count > 1e12)
        self.refuse(is_odd, "count", "this is not a count", "Give a whole number from 0 to 1e12.")
        self.faults.raise_any()

    def _between(self, start: Dates, end: Dates | np.datetime64) -> Floats:
        return np.divide(
            (end - start) / np.timedelta64(1, "h"), units.TIME_HOURS[self.unit or self.options.period]
        )

    def _ages(self, role: str) -> Floats:
        if self.is_dated:
            return self._between(self.origin, self.dates(role))
        is_time = self.unit in units.TIME_HOURS
        convert = units.duration(units.TIME_HOURS[self.unit]) if is_time else units.as_written
        blank = () if role == "time" else OPEN_END
        return self.table.numbers(self.roles.get(role, ""), self.faults, convert, blank)

    def _own_unit(self) -> str:
        """From the header of the ages, or else from their cells."""
        column = self.roles.get("time") or self.roles["lower"]
        stated = self.table.units.get(column, "")
        header = fold(self.table.header(column))
        if not stated and re.search(r"\b(100+|thousands?|hundreds?|mil)\b", header):
            return header  # a multiple of a unit is a unit of its own
        if header == "smart 9 raw":  # a disk's hours under power
            return "hour"
        spoken = f"{header} {in_english(self.table.header(column))}"
        words = [word for word in re.findall(r"\w{2,}", spoken) if word not in ("an", "no")]
        for unit in [stated] if stated else [*words, *sorted(self.table.cell_units(column))]:
            if name := units.time_unit(unit) or units.is_measure(unit) * unit:
                return name
        if use := re.search(rf"\b({_USES})\b", header):
            return use[0]
        return "units of distance" if header_has(self.table, column, "odomet|mileage|distance") else ""


def _group_column(table: Table, by: str | None, assets: Table | None) -> str | None:
    """None also where only the register has it."""
    if not by or (
        assets and by in Names(assets.headers.values()) and by not in Names(table.headers.values())
    ):
        return None
    return find_column(table, by, "--by")
