"""What is known of each asset when advice is asked for: its history, and the belief that follows."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from wearsim.scenarios.asset_types import AssetType
from wearsim.scenarios.records.histories import (
    FAILED,
    NOT_RECORDED,
    OUTCOMES,
    SURVIVED,
    Entries,
    Histories,
    empty_histories,
    lay_out,
    moves,
    typed_history,
)
from wearsim.scenarios.records.inspection_log import BLANK, InspectionLog
from wearsim.scenarios.study import Study
from wearsim.scenarios.tables import Names
from wearsim.support.arrays import Bools, Floats, Ints
from wearsim.support.errors import Faults, listing, refusal, warn

_Locate = Callable[[int, int], tuple[str, str]]  # from a unit and a step: the file and the place


class Beliefs(NamedTuple):
    """Some `markov` assets of one type. Their histories all end with the present period."""

    kind: AssetType
    assets: Ints
    histories: Histories
    belief: Floats  # [asset, state]
    likeliest: Ints  # [step]: the reading, or in a gap the one that was likeliest


class Observations(NamedTuple):
    period: int  # the present one, from 1
    assets: Ints  # those that advice is wanted for
    tracked: list[Beliefs]
    ages: Floats | None = None  # [asset of the study], in periods; NaN where nothing tells


def without_history(study: Study, assets: Ints, period: int) -> Observations:
    """Nothing has been read, and nobody has acted."""
    tracked = []
    for kind, members in _markov_members(study, assets):
        histories = empty_histories(np.full(len(members), period), NOT_RECORDED)
        tracked.append(_filter(kind, members, histories, lambda *_: ("", ""), Faults()))
    return Observations(period, assets, tracked)


def from_history(study: Study, asset: int, history: str | Sequence[str], period: int | None) -> Observations:
    """The history ends in `period`. By default it starts in period 1."""
    kind, faults = study.type_of(asset), Faults()
    if kind.chain is None:
        name = study.assets.ids[asset]
        problem = f"'{name}' is a {kind.model} asset, which has no readings"
        raise refusal(study.origin.file, "--history", problem, "Leave it out, and give --period, or --age.")
    typed = typed_history(history, kind)
    length = len(typed.reading)
    if period is None and length > study.horizon:
        cure = f"Add --set horizon={length} or more, or --period 1 if the plan starts with the last reading."
        problem = f"it reaches period {length}, and the horizon is {study.horizon}"
        raise refusal(study.origin.file, "--history", problem, cure)
    period = period or length
    histories = empty_histories(np.array([max(period, length)]), SURVIVED)
    for whole, given in zip(histories[1:], typed[1:], strict=True):
        whole[-length:] = given

    def locate(_: int, step: int) -> tuple[str, str]:
        return "", f"--history, period {period - len(histories.reading) + step + 1}"

    tracked = _filter(kind, np.array([asset]), histories, locate, faults)
    faults.raise_any()
    return Observations(period, tracked.assets, [tracked])


def from_log(
    study: Study, assets: Ints, log: InspectionLog, period: int | None, start: int | None
) -> Observations:
    """`start` is the log's number for period 1. Earlier rows inform the belief too."""
    faults, rows = Faults(), _one_replication(log)
    owner = log.translate("asset", rows, Names(study.assets.ids), "an asset of the study", faults)
    when, period = _study_periods(study, log, rows, period, start)
    faults.raise_any()
    tracked, unused = [], np.zeros(len(rows), dtype=bool)
    for kind, members in _markov_members(study, assets):
        assert kind.chain is not None
        own, of_type = np.isin(owner, members) & (when <= period), f"of the type '{kind.name}'"
        entries = Entries(
            np.where(own, np.searchsorted(members, owner), BLANK),
            when,
            log.translate("reading", own, Names(kind.chain.readings), f"a reading {of_type}", faults),
            log.translate("action", own, Names(kind.action_names), f"an action {of_type}", faults),
        )
        first = np.ones(len(members), dtype=np.int64)
        np.minimum.at(first, entries.unit[own], when[own])
        if not faults.found:
            histories = lay_out(log, entries, first, np.full(len(members), period))
            locate = _locate_row(study, log, members, histories)
            tracked.append(_filter(kind, members, histories, locate, faults))
        unused |= own & (when == period) & ((entries.action > 0) | (log.failed is not None and log.failed))
    ages = _ages_by_log(study, log, np.where(np.isin(owner, assets), owner, BLANK), when, period, faults)
    faults.raise_any()
    if unused.any() and period == when[rows].max():
        _warn_of_unused(study, log, int(unused.argmax()), period)
    return Observations(period, assets, tracked, ages)


def _ages_by_log(
    study: Study, log: InspectionLog, owner: Ints, when: Ints, period: int, faults: Faults
) -> Floats:
    """Of the assets in it that decide by age. The study has their ages in period 1, and the log all since.

    A failure is put in the middle of its period.
    """
    ages = np.full(len(study.assets), np.nan)
    for kind, members in zip(study.types, study.members, strict=True):
        own = np.isin(owner, members) & kind.reacts_to_age
        if not own.any():
            continue
        action = log.translate(
            "action", own, Names(kind.action_names), f"an action of the type '{kind.name}'", faults
        )
        logged, unit = np.unique(owner[own], return_inverse=True)
        done, failed = np.zeros((2, period + 1, len(logged)), dtype=np.int64)
        cells = np.clip(when[own], 0, period), unit  # the first and the last row are not looked at
        np.maximum.at(done, cells, action[own])
        np.maximum.at(
            failed, cells, log.failed is not None and kind.after_failure == "renew" and log.failed[own]
        )
        age, kept, ageing = study.assets.age[logged], 1 - kind.effect("restore"), kind.effect("ageing")
        for taken, renewed in zip(done[1:period], failed[1:period], strict=True):
            age = np.where(renewed, ageing[taken] / 2, age * kept[taken] + ageing[taken])
        ages[logged] = age
    return ages


def _warn_of_unused(study: Study, log: InspectionLog, row: int, period: int) -> None:
    problem = f"the advice is for the start of period {period}, before this row's action or failure"
    cure = f"For the next period, give --period {period + 1}." if period < study.horizon else ""
    if log.dates is not None and study.spec.start_date is None:
        cure = "For a later period, give its first day as the study's start_date."
    warn(log.table.file, log.table.place(row), problem, cure)


def _markov_members(study: Study, assets: Ints) -> list[tuple[AssetType, Ints]]:
    types = study.assets.type_index[assets]
    kinds = [(study.types[index], index) for index in np.unique(types).tolist()]
    return [(kind, assets[types == index]) for kind, index in kinds if kind.chain]


def _one_replication(log: InspectionLog) -> Bools:
    names, codes = log.replication
    if len(names) > 1:
        problem = f"only replication {names[0]} is used, of {len(names):,}"
        warn(log.table.file, "column replication", problem, "To use another, keep only its rows.")
    return codes <= 0


def _study_periods(
    study: Study, log: InspectionLog, rows: Bools, period: int | None, start: int | None
) -> tuple[Ints, int]:
    """Each row's period in the study, and the present one."""
    when, file = log.periods(study.period, study.spec.start_date), log.table.file
    if log.dates is not None and start is not None:
        cure = "Say when period 1 begins with --set start_date=2026-01-01."
        raise refusal(file, "--start", "this log has dates, not period numbers", cure)
    if log.dates is not None and study.spec.start_date is None:
        when = when - when[rows].max() + (period or 1)
    when = when if start is None else when - start + 1
    latest = int(when[rows].max())
    if period is None and latest > study.horizon:
        anew = f"give --start {latest + (start or 1) - 1}" if log.dates is None else "move start_date on"
        problem = f"the log reaches period {latest:,}, and the horizon is {study.horizon}"
        cure = f"To plan afresh from there, {anew}. Or give --period, or a longer horizon."
        raise refusal(file, "", problem, cure)
    return when, period or max(1, latest)


def _locate_row(study: Study, log: InspectionLog, members: Ints, histories: Histories) -> _Locate:
    def locate(unit: int, step: int) -> tuple[str, str]:
        row, asset = histories.row[step], f"asset '{study.assets.ids[members[unit]]}'"
        return log.table.file, asset if row == BLANK else f"{log.table.place(row)}, {asset}"

    return locate


def _filter(kind: AssetType, assets: Ints, histories: Histories, locate: _Locate, faults: Faults) -> Beliefs:
    """Bayes' rule, step by step, for all the assets at once. Each impossible history adds a fault."""
    chain, (starts, reading, action, outcome, _) = kind.chain, histories
    assert chain is not None
    belief, likeliest = np.tile(chain.initial, (len(assets), 1)), reading.copy()
    lengths, possible = np.diff(starts), np.ones(len(assets), dtype=bool)
    for age in range(lengths.max()):
        units = np.flatnonzero(possible & (lengths > age))
        steps = starts[units] + age
        last = len(OUTCOMES) * action[steps - 1] + outcome[steps - 1] if age else np.zeros_like(steps)
        for code in np.unique(last).tolist():
            done, result = divmod(code, len(OUTCOMES))
            unit, step = units[last == code], steps[last == code]
            prior = belief[unit] @ moves(chain, done)[result] if age else belief[unit]
            sensor = chain.observation[done] if age else chain.first_observation
            seen = reading[step] != BLANK
            likeliest[step[~seen]] = (prior[~seen] @ sensor).argmax(axis=1)
            joint = prior * np.where(seen[:, None], sensor.T[reading[step]], 1.0)
            possible[unit] = joint.any(axis=1)
            belief[unit] = joint / np.where(possible[unit], joint.sum(axis=1), 1.0)[:, None]
            for index in np.flatnonzero(~possible[unit]).tolist():
                at = int(step[index]) - (not prior[index].any())  # a failure is the last step's
                problem, cure = _impossibility(kind, histories, at, prior[index] @ sensor)
                faults.add(*locate(unit[index], at), problem, cure)
    return Beliefs(kind, assets, histories, belief, likeliest)


def _impossibility(kind: AssetType, histories: Histories, step: int, chances: Floats) -> tuple[str, str]:
    """The problem and the cure, given the chance that each reading had."""
    assert kind.chain is not None
    if chances.any():
        readings = kind.chain.readings
        allowed = listing(name for name, chance in zip(readings, chances, strict=True) if chance)
        seen = readings[histories.reading[step]]
        problem = f"the reading '{seen}' is impossible here: the model allows only {allowed}"
        other_cure = f"put a small chance for a zero in the matrices of '{kind.name}'"
        return problem, f"Check the history up to it, or {other_cure}."
    what = "a failure" if histories.outcome[step] == FAILED else "a period without a failure"
    cure = f"Check the history up to it, or the probability of '{kind.name}' and the action's factor."
    return f"{what} under '{kind.action_names[histories.action[step]]}' is impossible here", cure
