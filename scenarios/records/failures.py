"""From a table of failure records to lifetimes, with an account of how it was read.

A row may be a life, a reading of one, a failure of a repaired unit, or a replacement. A `place` is one
unit in one group, such as the clutch of a truck.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from wearsim.scenarios.records.column_contents import header_has, holds_dates
from wearsim.scenarios.records.failure_columns import FailureOptions
from wearsim.scenarios.records.failure_doubts import (
    warn_of_cancelled,
    warn_of_day_zero,
    warn_of_late_records,
    warn_of_missing_assets,
    warn_of_other_work,
    warn_of_parts,
    warn_of_ties,
)
from wearsim.scenarios.records.failure_flags import MODE
from wearsim.scenarios.records.failure_rows import FailureRows
from wearsim.scenarios.records.lifetimes import (
    Lifetimes,
    as_renewals,
    as_repairable,
    as_snapshots,
    still_running,
)
from wearsim.scenarios.records.register import Register, id_key
from wearsim.scenarios.tables import Table
from wearsim.scenarios.tables.names import factorize, first_spellings
from wearsim.scenarios.tables.units import TIME_HOURS
from wearsim.support.arrays import Bools, Floats, Ints
from wearsim.support.errors import Faults, listing, refusal, warn

MOST_GROUPS = 500
MOST_PLACES = 10_000_000
_MANY_READINGS = 4  # of each unit, on average


@dataclass(frozen=True, eq=False)
class FailureRecords:
    """`unit` is that of the ages: a name in `TIME_HOURS`, another word such as km, or '' if unknown."""

    file: str
    lives: Lifetimes
    groups: dict[str, Lifetimes]
    groups_compete: bool  # they are modes of failure, and each has every unit
    unit: str
    repairable: bool
    columns: dict[str, str]  # by header: what it was read as
    notes: list[str]


def read_failures(table: Table, options: FailureOptions, assets: Table | None = None) -> FailureRecords:
    """`assets` is the register."""
    if not len(table):
        raise refusal(table.file, "", "there are no records", "Give a row for each unit, under the header.")
    rows = FailureRows(table, options, assets)
    log = _Log(rows)
    lives, group = (
        log.repairs() if options.repairable else log.renewals() if options.renewals else log.lives()
    )
    rows.faults.raise_any()
    if compete := log.groups_are_modes:
        groups = _by_mode(lives, group, log.names)
        rows.notes.append(
            "For each mode of failure, a unit that failed in another way was running until then."
        )
    else:
        groups = {name: lives[group == number] for number, name in enumerate(log.names) if options.by}
    if unused := [header for header in rows.headers if header not in rows.meanings]:
        rows.notes.append(f"Not used: {listing(unused)}.")
    return FailureRecords(
        table.file, lives, groups, compete, rows.unit, options.repairable, rows.meanings, rows.notes
    )


def _by_mode(lives: Lifetimes, mode: Ints, names: list[str]) -> dict[str, Lifetimes]:
    return {
        names[number]: replace(lives, upper=np.where(mode == number, lives.upper, np.inf))
        for number in np.unique(mode[lives.failed]).tolist()
    }


class _Log:
    """The rows by unit and group, and the register's places. Its readings give lives and their groups."""

    def __init__(self, rows: FailureRows) -> None:
        self.rows, self.table, self.options, self.register = rows, rows.table, rows.options, rows.register
        self.events, self.closing = rows.lifetimes()
        self.ids = self.table.text(rows.roles.get("id", ""))
        self.unit = rows.listed
        if (self.unit < 0).any():  # else the register has numbered them all
            spellings, which = factorize(self.ids)
            self.unit = factorize([id_key(name) for name in spellings])[1][which]
        self.names, self.group, own_groups = self._groups()
        # Those of the register's places: how each runs at the close, its number, and its installation.
        self.ends, self.end_place = self.events[np.arange(0)], np.arange(0)
        self.end_installed = rows.installed[:0]
        if self.register:
            self._add(self.register, own_groups)
        self.place = self.unit * len(self.names) + self.group
        warn_of_cancelled(rows)
        warn_of_day_zero(rows)
        warn_of_other_work(rows, self.unit)

    @cached_property
    def groups_are_modes(self) -> bool:
        """Modes of failure, that is: by the column's header, and as no running unit has one."""
        column, failed = self.rows.group, self.events.failed
        if column is None or self.options.repairable or self.options.renewals:
            return False
        is_mode = column == self.rows.roles.get("event") or header_has(self.table, column, MODE)
        return is_mode and not np.isin(self.group[~failed], self.group[failed]).any()

    def lives(self) -> tuple[Lifetimes, Ints]:
        """Each row is a life, unless the rows are readings."""
        lives, place = self.events, self.place
        if len({*self.ids} - {""}) > 1 and "" not in self.ids and len(np.unique(place)) < len(place):
            lives, place = self._repeated()
        elif lives.failed.all() and (self.rows.is_dated or self._is_log_of_breaks()):
            warn_of_missing_assets(self.rows)
        elif "id" not in self.rows.roles and (column := self._unnamed_units()):
            self.rows.roles["id"], self.rows.meanings[self.table.header(column)] = column, "the unit"
            self.place = factorize(self.table.text(column))[1] * len(self.names) + self.group
            lives, place = self._repeated()
        if self.register:
            warn_of_late_records(self.rows, self.events.failed, self.end_installed)
        has_no_row = ~np.isin(self.end_place, place)
        if self.groups_are_modes:  # which share their units
            has_no_row = ~np.isin(self.end_place // len(self.names), self.unit) & (
                self.end_place % len(self.names) == 0
            )
        return lives.then(self.ends[has_no_row]), np.append(place, self.end_place[has_no_row]) % len(
            self.names
        )

    def repairs(self) -> tuple[Lifetimes, Ints]:
        """Each row that failed is a failure of a unit that was then as bad as old."""
        self._need_units()
        events, place = self.events.then(self.ends), np.append(self.place, self.end_place)
        number, size = np.unique(place, return_inverse=True)[1], len(self.place)
        is_end = np.append(
            ~self.events.failed & (not self._has_other_work()), np.ones(len(self.end_place), bool)
        )
        last_seen, latest = np.full((2, number.max() + 1), np.nan)
        np.fmax.at(last_seen, number[is_end], events.lower[is_end])
        if not self.register:
            problem = "this failure comes after the unit was last seen running"
            cure = "Give ages since the unit was new, not times between failures."
            self.rows.refuse(events.lower > last_seen[number], "", problem, cure)
        np.fmax.at(latest, number[events.failed], events.lower[events.failed])
        is_open = np.isnan(last_seen)
        if is_open.any() and not self.rows.is_dated:
            problem = (
                f"{is_open.sum():,} of {len(is_open):,} units are taken as watched to their last row only"
            )
            warn(self.table.file, "", problem, "If one ran on, add a row with its present age, as running.")
        if is_open.all() and self.unit.any() and not np.isnan(latest).any():
            warn_of_missing_assets(self.rows)
        warn_of_ties(self.table, self.events, self.place)
        warn_of_late_records(self.rows, self.events.failed, self.end_installed)
        closing = np.append(np.where(is_open[number[:size]], self.closing, np.nan), self.ends.lower)
        lives, source = as_repairable(events, number, closing)
        return lives, place[source] % len(self.names)

    def renewals(self) -> tuple[Lifetimes, Ints]:
        """Each row ends a life and starts the next."""
        self._need_units()
        rows, closing = self.rows, self.closing
        unlisted = np.unique(self.place, return_index=True)[1]
        unlisted = unlisted[~np.isin(self.place[unlisted], self.end_place)]
        if not rows.is_dated:
            highest = np.zeros(self.unit.max() + 1)
            np.maximum.at(highest, self.unit, self.events.lower)
            closing = highest[self.unit]
            if len(unlisted):
                problem = "units with no present reading are taken as watched to their last row only"
                warn(
                    self.table.file,
                    "",
                    problem,
                    "Give every unit's present reading in a register, with --assets.",
                )
        elif not np.isnat(rows.installed).all():
            warn_of_missing_assets(self.rows)
            warn_of_late_records(self.rows, self.events.failed, self.end_installed)
        ends = still_running(closing[unlisted], self.events.entry[unlisted]).then(self.ends)
        events = self.events.then(ends)
        place = np.concatenate([self.place, self.place[unlisted], self.end_place])
        installed = np.concatenate([rows.installed, rows.installed[unlisted], self.end_installed])
        is_new = (events.entry == 0) & ~(np.isnat(installed) & rows.is_dated)
        if not is_new.all():
            rows.notes.append("A first life is left out where nothing says when it began.")
        warn_of_parts(rows)
        lives, source = as_renewals(events, place, is_new)
        for row in source[lives.upper == 0][:1].tolist():
            problem = "failures like this come at the very start of a life, and are left out as repeats"
            cure = f"Check the {(lives.upper == 0).sum():,} such rows. If they are of other parts, give --by."
            warn(self.table.file, self.table.place(row), problem, cure)
        if not (lives.lower > 0).any():
            cure = "Give the dates of installation, or a longer log."
            raise refusal(self.table.file, "--renewals", "no life has a known beginning and end", cure)
        return lives[lives.lower > 0], place[source[lives.lower > 0]] % len(self.names)

    def _groups(self) -> tuple[list[str], Ints, Ints | None]:
        """Their names, that of each row, and that of each asset if the register gives it."""
        cells, register = self.table.text(self.rows.group or ""), self.register
        listed = register.table.text(register.group) if register and register.group else []
        if listed:
            cells = [
                listed[row] if row >= 0 else cell
                for row, cell in zip(self.rows.listed.tolist(), cells, strict=True)
            ]
        spelling = first_spellings(cells + listed)  # a group goes by the first
        names, numbers = factorize([spelling[cell] or "unnamed" for cell in cells + listed])
        if len(names) > MOST_GROUPS:
            problem = f"'{self.options.by}' makes {len(names):,} groups, and the limit is {MOST_GROUPS}"
            raise refusal(self.table.file, "--by", problem, "Name a column such as the type or the maker.")
        return names, numbers[: len(cells)], numbers[len(cells) :] if listed else None

    def _add(self, register: Register, own_groups: Ints | None) -> None:
        """An asset without a group of its own has a place in every group."""
        ends, installed = self.rows.of_register(register)
        listed, table, count = self.rows.listed, register.table, len(self.names)
        self.unit = np.where(listed < 0, len(table) + self.unit, listed)
        ids, highest = table.text(register.id), np.zeros(self.unit.max() + len(table) + 1)
        is_open = ~self.events.failed & (self.events.lower == self.closing)  # a row without a date
        np.maximum.at(highest, self.unit[~is_open], self.events.lower[~is_open])
        slack = 24 / TIME_HOURS[self.rows.unit] if self.rows.is_dated else 0  # as a date has no hour
        for wrong, problem in (
            (np.isnan(ends.lower), "have no age here, so they count only as far as the records tell of them"),
            (
                ends.lower + slack < highest[: len(table)],
                "have later rows in the records, and are taken to run to those",
            ),
        ):
            if names := [ids[row] for row in np.flatnonzero(wrong).tolist()]:
                warn(table.file, "", f"these assets {problem}: {listing(names)}", "Check their rows.")
        assets = np.flatnonzero(~np.isnan(ends.lower))
        if own_groups is not None:
            groups = own_groups[assets]
        elif len(assets) * count > MOST_PLACES:
            problem = (
                f"{len(assets):,} assets in each of {count} groups are over the limit of {MOST_PLACES:,}"
            )
            raise refusal(table.file, "--by", problem, "Fit fewer groups at a time.")
        else:
            assets, groups = np.repeat(assets, count), np.tile(np.arange(count), len(assets))
        self.ends, self.end_place, self.end_installed = (
            ends[assets],
            assets * count + groups,
            installed[assets],
        )
        unseen = len(table) - len(np.unique(listed[listed >= 0]))
        self.rows.notes.append(
            f"Of the register's {len(table):,} assets, {unseen:,} have no row in the records."
        )

    def _repeated(self) -> tuple[Lifetimes, Ints]:
        events = self.events
        file = self.table.file
        column = f"column {self.table.header(self.rows.roles['id'])}"
        number = np.unique(self.place, return_inverse=True)[1]
        if self._may_be_readings() and (found := as_snapshots(events, number, self._order())):
            lives, first = found
            if "ended" in self.table.columns:
                self.rows.meanings.setdefault(self.table.header("ended"), "the date of the reading")
            problem = f"the rows are read as readings of {len(first):,} units, watched from first to last"
            self.rows.notes.append(f"{problem.capitalize()}.")
            if len(number) < _MANY_READINGS * len(first):
                warn(file, column, problem, "If each row is a life of its own, remove this column.")
            return lives, self.place[first]
        if events.failed.any():
            problem = "some units have several rows, and each row is read as a life that begins new"
            cure = "If these are failures of repaired units, give --repairable; if replacements, --renewals."
            warn(file, column, problem, cure)
        return events, self.place

    def _may_be_readings(self) -> bool:
        is_plain = self.rows.roles.keys().isdisjoint({"entry", "lower", "count"})
        return is_plain and (self.events.exact == self.events.failed).all() and not self._has_orders()

    def _unnamed_units(self) -> str | None:
        """A column whose values each have many readings and one failure at most, whatever its header."""
        failed = self.events.failed
        may_be = self._may_be_readings() and 0 < _MANY_READINGS * failed.sum() <= len(failed)
        for column in self.rows.unused if may_be else ():
            names, unit = factorize(self.table.text(column))
            fits = _MANY_READINGS * len(names) <= len(unit) and np.bincount(unit[failed]).max() == 1
            if (
                fits
                and not holds_dates(self.table, column)
                and as_snapshots(self.events, unit, self._order())
            ):
                return column
        return None

    def _is_log_of_breaks(self) -> bool:
        """Rather than a test that ran until every unit had failed."""
        is_headed = any(header_has(self.table, each, r"\b(break|burst|leak)") for each in self.table.columns)
        return is_headed or not self.table.columns.keys().isdisjoint({"installed", "failed_on"})

    def _order(self) -> Floats:
        """The rows' dates if they have them, or else their numbers."""
        if "ended" in self.table.columns and holds_dates(self.table, "ended"):
            dates = self.table.dates("ended", Faults())
            if not np.isnat(dates).any():
                return dates.astype(float)
        return np.arange(len(self.table), dtype=float)

    def _has_orders(self) -> bool:
        return bool(self.rows.flags and self.rows.flags.are_orders)

    def _has_other_work(self) -> bool:
        """Whether rows that are no failures are other work, rather than each unit's last sight."""
        others: Bools = ~self.events.failed
        if self._has_orders() or (others & ~np.isnat(self.rows.dates("failed_on"))).any():
            return True
        order = np.lexsort((others, self.events.lower, self.place))
        return bool(self.options.failed) and bool(
            (others[order][:-1] & (np.diff(self.place[order]) == 0)).any()
        )

    def _need_units(self) -> None:
        if "id" in self.rows.roles:
            self.table.refuse_empty(self.rows.roles["id"], "Name the unit.", self.rows.faults)
        else:
            warn(self.table.file, "header", "all rows are read as one unit's", "If they are not, name --id.")
