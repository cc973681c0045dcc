"""Tables that keep failures and survivors apart, laid out anew with a flag and a count in each row.

They may be counted at each age, listed side by side, or marked beside the age, as in 200+.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from wearsim.scenarios.records.column_contents import (
    LAST_SOUND,
    OPEN_END,
    header_has,
    holds_dates,
    is_headed_as_ages,
    may_hold_ages,
    numbers_in,
)
from wearsim.scenarios.records.failure_flags import holds_flag_words
from wearsim.scenarios.tables import Table, fold
from wearsim.scenarios.tables.names import factorize
from wearsim.support.arrays import Floats, Ints
from wearsim.support.errors import Faults, warn

_FAILING = r"fail|crack|broke|defect|reject|corroded|leaking|dead|death|ausf|\b(events|n event|ttf)\b|^f$"
_COUNTED = r"failures|deaths|events|\b(number|no|num|n|count|qty)\b"
_WITHDRAWN = r"susp|censor|censur|withdr|remov|run ?out|^s$"
_SURVIVING = (
    r"surviv|sobreviv|running|working|remaining|unfail|passed|\b(not? fail|ok|good|current)|^in service"
)
_INSPECTED = r"inspec|tested|examined|checked|surveyed|ensaiad"
_AT_RISK = r"\b(risk|risco)\b"
_TOTAL = r"\b(total|units|sample|size)\b"
_MARKED = re.compile(r"(?:([<>])=? ?)?(\d[\d., ]*?) ?(?:\(?(\+|\*|[SCF]|susp|cens)\)?)?")
_RANGE = re.compile(r"(\d[\d.,]*) ?(?:-|\u2013|to|a|bis) ?(\d[\d.,]*)")
_MARKS = {"<": "left", "F": "failed"}  # any other is that of a running unit
_AGES = ("time", "upper", "stop", "lower", "start")


class Restacked(NamedTuple):
    table: Table
    meanings: dict[str, str]  # by header, of the columns that were laid out anew


def restack(table: Table, chosen: Mapping[str, str], group: str | None) -> Restacked:
    """Any other table is returned as it is."""
    if chosen.keys() & {"event", "censored", "count", "failed_on", "ended"}:
        return Restacked(table, {})
    columns = [column for column in table.columns if column not in (group, "id", "installed", "entry")]
    numeric = [
        column
        for column in columns
        if numbers_in(table, column) and not (column in ("failed_on", "ended") and holds_dates(table, column))
    ]
    if any(holds_flag_words(table, column) for column in columns if column not in numeric):
        return Restacked(table, {})
    found = _counted(table, numeric, group) or _side_by_side(table, numeric) or _marked(table, columns)
    return found or Restacked(table, {})


def _first(table: Table, columns: Sequence[str], pattern: str) -> str | None:
    return next((column for column in columns if header_has(table, column, pattern)), None)


def _failing(table: Table, columns: Sequence[str]) -> str | None:
    others = f"{_SURVIVING}|{_WITHDRAWN}|mode|code|cost|rate|percent"
    return _first(table, [column for column in columns if not header_has(table, column, others)], _FAILING)


def _exceeds(table: Table, column: str | None, most: float) -> bool:
    return column is not None and max(numbers_in(table, column)) > most


def _counted(table: Table, numeric: list[str], group: str | None) -> Restacked | None:
    tallies = [column for column in numeric if column != "lower" and not is_headed_as_ages(table, column)]
    if not (failed := _failing(table, tallies)) or "failed_on" in table.columns.keys() - {failed}:
        return None
    tallies.remove(failed)
    partners = [_first(table, tallies, each) for each in (_INSPECTED, _WITHDRAWN, _SURVIVING, _AT_RISK)]
    if _exceeds(table, failed, 1) and failed != "upper":
        partners += [_first(table, tallies, _TOTAL), "count" if "count" in tallies else None]
    other = next(filter(None, partners), None)
    rest = [column for column in numeric if column != failed and column not in partners]
    ages = [column for column in _AGES if column in rest] or [c for c in rest if may_hold_ages(table, c)]
    is_tally = other or (header_has(table, failed, _COUNTED) and not {"id", "event"} & table.columns.keys())
    if not (ages and is_tally and (_exceeds(table, failed, 1) or _exceeds(table, other, 1))):
        return None
    if other and header_has(table, failed, r"\bcum") and not header_has(table, other, _INSPECTED):
        return None
    apart = _first(table, [each for each in rest if is_headed_as_ages(table, each)], _WITHDRAWN)
    return _Tally(table, ages, failed, group).beside(
        other, [column for column in partners if column], apart if apart != ages[0] else None
    )


class _Tally:
    """A count of failures at each age."""

    def __init__(self, table: Table, ages: list[str], failed: str, group: str | None) -> None:
        self.table, self.ages, self.failed, self.faults = table, ages, failed, Faults()
        self.failures = self._counts(failed)
        self.has_bounds = len(set(ages) & set(_AGES)) > 1
        groups = factorize([fold(cell) for cell in table.text(group or "")])[1]
        order = np.lexsort((table.numbers(ages[0], self.faults, blank=OPEN_END), groups))
        follows = groups[order][1:] == groups[order][:-1]
        self.earlier, self.later = order[:-1][follows], order[1:][follows]  # rows at successive ages

    def beside(self, other: str | None, spent: list[str], apart: str | None) -> Restacked:
        """`other` counts the rest of the units, at their ages `apart` if any. `spent` columns add nothing."""
        table, flag, meanings = self.table, "failed", {self.failed: "how many failed at that age"}
        running, ages = np.zeros(len(table)), dict[str, list[Any]]()
        if other and header_has(table, other, _WITHDRAWN):
            running, meanings[other] = self._counts(other), "how many were last seen running at that age"
        elif other:
            running, is_followed, meanings[other] = self._survivors(other)
            is_inspection = any(
                header_has(table, each, f"{_INSPECTED}|found") for each in (*self.ages, self.failed)
            )
            if is_inspection or not header_has(table, other, f"{_SURVIVING}|{_AT_RISK}"):
                flag, when = (
                    ("interval", "since the age before") if is_followed else ("left", "at some time before")
                )
                meanings[self.failed] = f"how many were found failed, {when}"
            elif not (is_followed or self.has_bounds):
                problem = "these are read as failures at that very age, and the survivors as seen no later"
                cure = "If they were only found at an inspection, head the column 'found failed'."
                warn(table.file, f"column {table.header(self.failed)}", problem, cure)
        if self.has_bounds:
            flag, meanings[self.failed] = "interval", "how many failed between the two ages"
        elif flag == "interval":
            before = dict(zip(self.later.tolist(), self.earlier.tolist(), strict=True))
            cells = table.columns[self.ages[0]]
            ages["lower"] = [cells[before[row]] if row in before else "" for row in range(len(table))] * 2
            meanings[self.ages[0]] = "the age at the inspection"
        if apart:
            ages[self.ages[0]] = table.columns[self.ages[0]] + table.columns[apart]
            meanings[apart], spent = "the age of those still running", [*spent, apart]
        self.faults.raise_any()
        counts = np.concatenate([self.failures, running])
        kept = np.flatnonzero(counts)
        new = {"event": [flag] * len(table) + ["running"] * len(table), "count": counts.tolist()} | ages
        new = {name: [cells[row] for row in kept] for name, cells in new.items()}
        sources = dict.fromkeys(ages, self.ages[0]) | dict.fromkeys(("event", "count"), self.failed)
        return _laid_out(table, kept % len(table), new, sources, meanings, [self.failed, *spent])

    def _survivors(self, column: str) -> tuple[Floats, bool, str]:
        """Those last seen at each age, whether the same units are followed throughout, and the meaning."""
        table, is_net = self.table, header_has(self.table, column, _SURVIVING)
        left = self._counts(column) - (0 if is_net else self.failures)
        problem = f"there are fewer than failed, under {table.header(self.failed)}"
        table.refuse(left < 0, column, problem, "Check both counts.", self.faults)
        last_seen = left.copy()
        last_seen[self.earlier] -= (left + self.failures)[self.later]
        if header_has(table, column, _AT_RISK):
            problem = "fewer are left than are at risk at the next age"
            table.refuse(
                last_seen < 0, column, problem, "Give a row for each unit, with --entry.", self.faults
            )
        elif len(self.earlier) < 2 or last_seen[self.earlier].any():
            return left, False, f"how many {'were running' if is_net else 'were inspected'} at that age"
        return last_seen, True, f"how many of the same units were left {'after' if is_net else 'before'} that"

    def _counts(self, column: str) -> Floats:
        counts = np.nan_to_num(self.table.numbers(column, self.faults, blank=OPEN_END))
        is_odd = (counts < 0) | (counts % 1 > 0)
        self.table.refuse(is_odd, column, "this is not a count", "Give a whole number of units.", self.faults)
        return counts


def _side_by_side(table: Table, numeric: list[str]) -> Restacked | None:
    """Two lists of ages. Where a row is one unit, its failure ends its life."""
    columns = [column for column in numeric if column not in ("lower", "upper", "count")]
    if _first(table, columns, LAST_SOUND) and "id" not in table.columns:
        return None
    survived = _first(table, columns, f"{_WITHDRAWN}|{_SURVIVING}")
    failed = _failing(table, columns) or ("time" if "time" in columns else None)
    if not (failed and survived and failed != survived and "failed_on" not in table.columns):
        return None
    if not (_exceeds(table, survived, 3) and _exceeds(table, failed, 3)) and not all(
        is_headed_as_ages(table, column) for column in (failed, survived)
    ):
        return None
    fails, runs = (
        np.array([cell.casefold() not in ("", *OPEN_END) for cell in table.text(column)])
        for column in (failed, survived)
    )
    if "id" in table.columns or header_has(table, survived, "current"):
        runs = ~fails
    if not runs.any():
        return None
    own, others = (table.units.get(column, "") for column in (failed, survived))
    ages = [table.columns[failed][row] for row in np.flatnonzero(fails)]
    for cell in (table.columns[survived][row] for row in np.flatnonzero(runs)):
        ages.append(f"{cell} {others}" if own and others not in ("", own) else cell)
    new = {"time": ages, "event": ["failed"] * int(fails.sum()) + ["running"] * int(runs.sum())}
    meanings = {failed: "the age of a unit that failed", survived: "the age of a unit still running"}
    rows = np.concatenate([np.flatnonzero(fails), np.flatnonzero(runs)])
    return _laid_out(table, rows, new, {"time": failed, "event": survived}, meanings, [failed, survived])


def _marked(table: Table, columns: list[str]) -> Restacked | None:
    column = next((each for each in columns if each == "time" or is_headed_as_ages(table, each)), None)
    if column is None or table.columns.keys() & {"event", "censored"}:
        return None
    cells = table.text(column)
    worded = [cell for cell in set(cells) if not cell.replace(".", "").isdecimal()]
    read = {cell: found for cell in worded if (found := _read_mark(cell))}
    if not read or all(cell.endswith("S") for cell in cells):  # which would be seconds
        return None
    given = zip(cells, table.columns[column], strict=True)
    lower, upper, flags = map(
        list, zip(*(read.get(text, (cell, cell, "failed")) for text, cell in given), strict=True)
    )
    new = {"time": upper, "event": flags} | ({"lower": lower} if "interval" in flags else {})
    meaning = "the age at failure; with + or >, still running; with <, found failed"
    meanings = {column: meaning + "; as a range, failed in it" * ("lower" in new)}
    return _laid_out(table, np.arange(len(table)), new, dict.fromkeys(new, column), meanings, [column])


def _read_mark(cell: str) -> tuple[str, str, str] | None:
    """The two ends and the flag of an age such as 200+, <50 or 100-200."""
    if found := _RANGE.fullmatch(cell):
        return found[1], found[2], "interval"
    if (found := _MARKED.fullmatch(cell)) and (mark := found[1] or found[3]):
        return found[2], found[2], _MARKS.get(mark, "running")
    return None


def _laid_out(
    table: Table,
    rows: Ints,
    new: dict[str, list[Any]],
    sources: dict[str, str],
    meanings: dict[str, str],
    spent: list[str],
) -> Restacked:
    """These rows, with `new` columns for the `spent` ones. Each has the header and unit of its source."""
    kept = rows_of(replace(table, columns={c: v for c, v in table.columns.items() if c not in spent}), rows)
    laid_out = replace(
        kept,
        columns=kept.columns | new,
        headers={**table.headers, **{name: table.header(sources[name]) for name in new}},
        units={**table.units, **{name: table.units.get(sources[name], "") for name in new}, "count": ""},
    )
    return Restacked(laid_out, {table.header(column): text for column, text in meanings.items()})


def rows_of(table: Table, rows: Ints) -> Table:
    picks: list[int] = rows.tolist()
    columns = {name: [cells[row] for row in picks] for name, cells in table.columns.items()}
    return replace(table, columns=columns, rows=[table.rows[row] for row in picks])
