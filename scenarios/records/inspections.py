"""From an inspection log to the histories that a hidden Markov model is fitted to."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wearsim.scenarios.records.grades import natural_order
from wearsim.scenarios.records.histories import FAILED, Entries, Histories, lay_out
from wearsim.scenarios.records.inspection_log import BLANK, InspectionLog
from wearsim.scenarios.records.log_columns import NO_WORK, NOTHING
from wearsim.scenarios.schema.study import PERIOD_HOURS
from wearsim.scenarios.tables import Names, fold
from wearsim.scenarios.tables.names import first_spellings
from wearsim.scenarios.tables.units import TIME_HOURS
from wearsim.support.arrays import Bools, Floats, Ints
from wearsim.support.errors import Faults, listing, refusal, warn

MOST_READINGS = 30
MOST_ACTIONS = 20
RUNNING = ("operate", "run", "wait", "operar")
_CLEAR_DRIFT = 1.645  # standard errors of a sign test
_GAP_ALLOWANCE = 1.25  # rounds that are meant to be monthly may come a little sooner


@dataclass(frozen=True)
class LogOptions:
    """What the user has said about the log. Whatever is empty is worked out from it."""

    type: str | None = None
    period: str | None = None
    readings: Sequence[str] = ()
    idle: str | None = None
    inspections: Sequence[str] = ()


@dataclass(frozen=True, eq=False)
class InspectionRecords:
    """Histories, and the names of what is in them. The first action is to leave the asset alone."""

    file: str
    type: str | None
    period: str | None  # None if the log numbers its periods and nobody has said what they are
    readings: tuple[str, ...]
    actions: tuple[str, ...]
    inspections: tuple[int, ...]  # the actions that leave the wear alone and change the next reading
    histories: Histories
    rank: Floats  # [reading]: from 0 for the best to 1 for the worst
    is_ranked: bool  # by the user or by their names; otherwise `rank` is a first guess
    columns: dict[str, str]  # by the user's header: what it is read as
    is_rounded: bool  # the log gives times with fractions of a period

    @property
    def units(self) -> int:
        return len(self.histories.starts) - 1

    @property
    def readings_taken(self) -> int:
        return int((self.histories.reading != BLANK).sum())

    @property
    def failures(self) -> int:
        return int((self.histories.outcome == FAILED).sum())


def read_inspections(log: InspectionLog, options: LogOptions) -> InspectionRecords:
    """Each asset's history runs from its first row to its last. Assets that are never read are left out."""
    file, faults = log.table.file, Faults()
    kind, unit = _units(log, options.type)
    rows = unit != BLANK
    period = options.period or _own_period(log, unit)
    when = log.periods(period or "")
    first, last = np.full(unit.max() + 1, when.max()), np.full(unit.max() + 1, when.min())
    np.minimum.at(first, unit[rows], when[rows])
    np.maximum.at(last, unit[rows], when[rows])

    readings = list(options.readings) or _readings(log, rows)
    actions = _actions(log, rows, options, int((last - first + 1).sum()))
    _check_counts(file, readings, actions)
    reading = log.translate("reading", rows, Names(readings), "one of --readings", faults)
    action = log.translate("action", rows, Names(actions), "an action", faults)
    inspections = [_action_named(name, actions, file, faults) for name in options.inspections]
    faults.raise_any()
    histories = lay_out(log, Entries(unit, when, reading, action), first, last)
    if np.add.reduceat(histories.reading != BLANK, histories.starts[:-1]).max() < 2:
        cure = "Wear shows only between readings of the same asset: check the asset column, and --period."
        raise refusal(file, "", "no asset is read in two different periods", cure)
    known = (
        np.arange(len(readings))
        if options.readings
        else _natural_rank(readings, histories, inspections, file)
    )
    rank = (_guess_rank(histories, inspections, len(readings)) if known is None else known) / (
        len(readings) - 1
    )
    names = tuple(readings), tuple(actions), tuple(sorted(set(inspections)))
    is_rounded = log.dates is None and not log.is_numbered
    return InspectionRecords(
        file, kind, period, *names, histories, rank, known is not None, log.columns, is_rounded
    )


def _units(log: InspectionLog, wanted: str | None) -> tuple[str | None, Ints]:
    """The type, and each row's history: that of one asset in one replication."""
    file, read = log.table.file, (log.reading.codes != BLANK) & (log.asset.codes != BLANK)
    types = log.type.among(read)
    if types and wanted is not None:
        if (index := Names(types).find(wanted)) is None:
            cure = Names(types).cure(wanted)
            raise refusal(file, "--type", f"no asset of the type '{wanted}' is read", cure)
        types = [types[index]]
        read &= log.type.codes == log.type.names.index(types[0])
    if len(types) > 1:
        cure = "Pick one with --type."
        raise refusal(file, "", f"the log has readings of several types: {listing(types)}", cure)
    if not read.any():
        raise refusal(file, "", "the log has no readings", "Fill in the column 'reading'.")
    key = (log.replication.codes + 1) * (len(log.asset.names) + 1) + log.asset.codes
    keys = np.unique(key[read])
    return types[0] if types else wanted, np.where(np.isin(key, keys), np.searchsorted(keys, key), BLANK)


def _own_period(log: InspectionLog, unit: Ints) -> str | None:
    """The one that the log counts in, or else the longest that fits in the median time between readings."""
    if log.unit is None or log.is_numbered:
        return log.unit if log.unit in PERIOD_HOURS else None
    read = (unit != BLANK) & (log.reading.codes != BLANK)
    order = np.lexsort((log.moments[read], unit[read]))
    hours = np.diff(log.moments[read][order]) * TIME_HOURS[log.unit]
    gaps = hours[(np.diff(unit[read][order]) == 0) & (hours > 0)]
    usual = np.median(gaps) * _GAP_ALLOWANCE if len(gaps) else 0
    return next((name for name, length in PERIOD_HOURS.items() if length <= usual), "day")


def _one_spelling(names: list[str]) -> list[str]:
    return list(dict.fromkeys(first_spellings(names).values()))


def _readings(log: InspectionLog, rows: Bools) -> list[str]:
    names = _one_spelling(log.reading.among(rows))
    return [name for name in names if fold(name) not in NOTHING or (name == "-" and "+" in names)]


def _actions(log: InspectionLog, rows: Bools, options: LogOptions, steps: int) -> list[str]:
    """The actions in the log, after the one that means no work."""
    names = [name for name in _one_spelling(log.action.among(rows)) if fold(name) not in (*NOTHING, *NO_WORK)]
    idle = options.idle or next((name for name in names if fold(name) in RUNNING), None)
    counts = np.bincount(log.action.codes[rows] + 1)[1:]
    usual = log.action.names[counts.argmax()] if counts.max(initial=0) > steps / 2 else None
    if idle is None and usual in names and usual not in options.inspections:
        idle = usual  # what is done in most periods is no intervention
    return _one_spelling([idle or "none", *names])


def _check_counts(file: str, readings: list[str], actions: list[str]) -> None:
    faults = Faults()
    if len(readings) < 2:
        cure = "Wear can be seen only in readings that differ."
        faults.add(file, "", f"every reading is '{''.join(readings)}'", cure)
    for what, names, most in (("readings", readings, MOST_READINGS), ("actions", actions, MOST_ACTIONS)):
        if len(names) > most:
            problem = f"there are {len(names):,} different {what}, and the limit is {most}: {listing(names)}"
            faults.add(file, "", problem, "Group them into a few classes.")
    faults.raise_any()


def _action_named(name: str, actions: list[str], file: str, faults: Faults) -> int:
    work = Names(actions[1:])
    if (index := work.find(name)) is None:
        faults.add(file, "--inspection", f"the log has no such work as '{name}'", work.cure(name))
    return 1 + (index or 0)


def _natural_rank(
    readings: list[str], histories: Histories, inspections: list[int], file: str
) -> Ints | None:
    """Grades keep their order. The worst end is the one that they mostly move to when no work is done."""
    if (grading := natural_order(readings)) is None or grading.is_best_first:
        return grading and grading.places
    read = np.flatnonzero(histories.reading != BLANK)
    spell = np.cumsum(_is_fresh(histories, inspections) | np.roll(histories.outcome == FAILED, 1))[read]
    moves = np.diff(grading.places[histories.reading[read]])[np.diff(spell) == 0]
    up, down = int((moves > 0).sum()), int((moves < 0).sum())
    rank = grading.places if up >= down else len(readings) - 1 - grading.places
    if abs(up - down) <= _CLEAR_DRIFT * np.sqrt(up + down):
        problem = f"'{readings[rank.argmin()]}' is taken as the best reading, though the log hardly shows it"
        warn(file, "", problem, "Give them with --readings, best first.")
    return rank


def _is_fresh(histories: Histories, inspections: list[int]) -> Bools:
    """The steps that start a history, or follow maintenance."""
    fresh = np.roll(~np.isin(histories.action, [0, *inspections]), 1)
    fresh[histories.starts[:-1]] = True
    return fresh


def _guess_rank(histories: Histories, inspections: list[int], readings: int) -> Ints:
    """Worse readings come later, on average, after a history's start or maintenance."""
    steps, read = np.arange(len(histories.reading)), histories.reading != BLANK
    age = steps - np.maximum.accumulate(np.where(_is_fresh(histories, inspections), steps, 0))
    total, count = (np.bincount(histories.reading[read], each, readings) for each in (age[read], None))
    return np.argsort(np.argsort(total / np.maximum(count, 1), kind="stable"))
