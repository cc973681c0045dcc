"""Histories: for each asset, a step for every period, with nothing left out."""

import csv
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wearsim.scenarios.asset_types import AssetType, Chain
from wearsim.scenarios.records.inspection_log import BLANK, InspectionLog
from wearsim.scenarios.records.log_columns import NOTHING
from wearsim.scenarios.tables import Names, fold
from wearsim.support.arrays import Bools, Floats, Ints
from wearsim.support.errors import Faults, refusal, warn

SURVIVED, FAILED, NOT_RECORDED = OUTCOMES = range(3)
FAILED_MARK = "+failed"
MOST_STEPS = 30_000_000


class Histories(NamedTuple):
    """A step is one period of one asset: its reading, then its action, then perhaps a failure."""

    starts: Ints  # [unit + 1]: a unit's steps run from its start to before the next unit's
    reading: Ints  # [step]: `BLANK` if there was none
    action: Ints  # [step]
    outcome: Ints  # [step]: `SURVIVED`, `FAILED` or `NOT_RECORDED`
    row: Ints  # [step]: where the log gives its reading, or else anything of it; `BLANK` in a gap


class Entries(NamedTuple):
    """For each row of a log: where it belongs, and its words as numbers. Any but `period` may be `BLANK`."""

    unit: Ints
    period: Ints
    reading: Ints
    action: Ints


def moves(chain: Chain, action: int) -> Floats:
    """P(outcome, next state | state), as [outcome, state, next state]."""
    transition, failure = chain.transition[action], chain.failure[action, :, None]
    survived = (1 - failure) * transition
    failed = failure * (np.eye(len(transition))[0] if chain.renews else transition)
    return np.array([survived, failed, survived + failed])


def empty_histories(lengths: Ints, outcome: int, file: str = "") -> Histories:
    """Histories in which nothing is read and nobody acts."""
    if (steps := int(lengths.sum())) > MOST_STEPS:
        problem = f"the histories span {steps:,} periods in all, and the limit is {MOST_STEPS:,}"
        raise refusal(file, "", problem, "Check the earliest and latest rows, or use a longer period.")
    return Histories(
        np.append(0, np.cumsum(lengths)), *(np.full(steps, fill) for fill in (BLANK, 0, outcome, BLANK))
    )


def lay_out(log: InspectionLog, entries: Entries, first: Ints, last: Ints) -> Histories:
    """Each unit's periods from its `first` to its `last`. In one without a row nothing was seen or done."""
    recorded = log.failed is not None
    histories = empty_histories(last - first + 1, SURVIVED if recorded else NOT_RECORDED, log.table.file)
    rows = np.flatnonzero((entries.unit != BLANK) & (entries.period <= last[entries.unit]))
    rows = rows[np.argsort(log.moments[rows], kind="stable")]
    unit = entries.unit[rows]
    step = histories.starts[unit] + entries.period[rows] - first[unit]
    histories.row[step] = rows
    acts, fails = entries.action[rows] > 0, log.failed[rows] if log.failed is not None else rows < 0
    histories.action[step[acts]] = entries.action[rows[acts]]
    histories.outcome[step[fails]] = FAILED
    _refuse_two_actions(log, rows[acts & (histories.action[step] != entries.action[rows])])

    reads = entries.reading[rows] != BLANK
    usable = reads & ~_after_a_change(log, rows, step, acts | fails, len(histories.row))
    histories.reading[step[usable]] = entries.reading[rows[usable]]  # the latest stands
    histories.row[step[usable]] = rows[usable]
    if len(lost := rows[reads & (histories.reading[step] != entries.reading[rows])]):
        problem = f"{len(lost):,} of the readings, starting with this one, are left out"
        cure = "A period keeps one: the last before any work or failure in it. A shorter period keeps more."
        warn(log.table.file, log.table.place(lost.min()), problem, cure)
    return histories


def _after_a_change(log: InspectionLog, rows: Ints, step: Ints, changes: Bools, steps: int) -> Bools:
    """The rows dated after work or a failure in their period. In the model the reading comes first."""
    moment, changed = log.moments[rows], np.full(steps, np.inf)
    np.minimum.at(changed, step[changes], moment[changes])
    return np.asarray(moment > changed[step])


def _refuse_two_actions(log: InspectionLog, rows: Ints) -> None:
    faults = Faults()
    for row in np.sort(rows).tolist():
        asset, action = (words.names[words.codes[row]] for words in (log.asset, log.action))
        problem = f"'{asset}' has both '{action}' and another action in this period"
        faults.add(log.table.file, log.table.place(row), problem, "Keep one, or use a shorter period.")
    faults.raise_any()


def typed_history(history: str | Sequence[str], kind: AssetType) -> Histories:
    """`L,operate,M,operate+failed,-,maintain,L`: readings and actions in turn, with `-` for no reading."""
    assert kind.chain is not None
    words = [str(word).strip() for word in (_split(history) if isinstance(history, str) else history)]
    readings, actions, faults = Names(kind.chain.readings), Names(kind.action_names), Faults()
    histories = empty_histories(np.array([len(words) // 2 + 1]), SURVIVED)
    for index, word in enumerate(words):
        step, is_action = divmod(index, 2)
        if is_action and word not in actions and fold(word).endswith(FAILED_MARK):
            word, histories.outcome[step] = word[: -len(FAILED_MARK)].strip(), FAILED
        known, other = (actions, readings) if is_action else (readings, actions)
        if (code := known.find(word)) is not None:
            (histories.action if is_action else histories.reading)[step] = code
        elif is_action or fold(word) not in NOTHING:
            problem = f"'{word}' is not {'an action' if is_action else 'a reading'} of the type '{kind.name}'"
            turn = word in other or fold(word) in ("failed", "failure", "fail")
            cure = f"Give readings and actions in turn, and a failure as ACTION{FAILED_MARK}." if turn else ""
            faults.add("", f"--history, item {index + 1}", problem, cure or known.cure(word))
            if turn:
                break  # all that follows is out of step
    faults.raise_any()
    return histories


def _split(history: str) -> list[str]:
    try:
        return next(csv.reader([" ".join(history.splitlines())], skipinitialspace=True))
    except csv.Error:
        raise refusal("", "--history", "an item has no end", "Check the commas and the quotes.") from None
