"""Pair moves: less maintenance on one asset, more on another (Reis 2007, section 4.4.2).

Trying every pair took Reis hours. Here each move gets a loss: its extra cost, plus its extra usage at
the search's exchange rates. Whatever the rates, a pair can only save money within the limits if its two
losses sum to less than the unused capacity is worth, so a list sorted by loss is soon exhausted.
"""

from typing import NamedTuple

import numpy as np

from wearsim.optimizers.heuristics.levels import Levels, Plan, breach, kernel, move, score
from wearsim.optimizers.heuristics.run import Run
from wearsim.support.arrays import Floats, Ints

_SHORTLIST = 400  # moves that are paired in one pass
_STAY = -1  # the partner of a move made alone


class Moves(NamedTuple):
    """Changes of one asset's level, least loss first."""

    old: Ints  # [move]: a level
    new: Ints
    loss: Floats


def descend(run: Run, plan: Plan, rates: Floats) -> None:
    """Make single and pair moves until none improves the plan."""
    levels, reached = run.levels, score(run.levels, plan)
    burden = levels.cost + levels.usage @ rates
    while not run.overdue:
        old = plan.level[levels.asset]
        loss = burden - burden[old]
        loss[plan.level] = np.inf
        new = least(loss, min(_SHORTLIST, len(loss) - len(plan.level)))
        _pair_pass(levels, plan, Moves(old[new], new, loss[new]), rates)
        before, reached = reached, score(levels, plan)
        if reached >= before:
            break


def least(values: Floats, count: int) -> Ints:
    """The indices of the least values, in order. Ties go by index, on any machine."""
    bar = np.partition(values, count)[count] if count < len(values) else np.inf
    kept = np.flatnonzero(values <= bar)
    return kept[np.argsort(values[kept], kind="stable")[:count]]


@kernel
def _pair_pass(levels: Levels, plan: Plan, moves: Moves, rates: Floats) -> None:
    """Make each move, alone or with an earlier one, that lessens the breach or else the cost."""
    before, allowance = breach(levels, plan), _allowance(plan, rates)
    for first in range(len(moves.new)):
        asset = levels.asset[moves.new[first]]
        if plan.level[asset] != moves.old[first]:
            continue
        for second in range(_STAY, first):
            if second != _STAY:
                if moves.loss[first] + moves.loss[second] > allowance:
                    break
                partner = levels.asset[moves.new[second]]
                if partner == asset or plan.level[partner] != moves.old[second]:
                    continue
            if _improves(levels, plan, moves, first, second, before):
                move(levels, plan, moves.new[first])
                if second != _STAY:
                    move(levels, plan, moves.new[second])
                before, allowance = breach(levels, plan), _allowance(plan, rates)
                break


@kernel
def _allowance(plan: Plan, rates: Floats) -> float:
    """The most loss that an improving pair can have."""
    worth = 0.0
    for limit in range(len(rates)):
        if plan.excess[limit] > 0:
            return np.inf
        worth -= rates[limit] * plan.excess[limit]
    return worth


@kernel
def _improves(levels: Levels, plan: Plan, moves: Moves, first: int, second: int, before: float) -> bool:
    old, new = moves.old[first], moves.new[first]
    left, taken = (old, old) if second == _STAY else (moves.old[second], moves.new[second])
    saving = (levels.cost[old] - levels.cost[new]) + (levels.cost[left] - levels.cost[taken])
    if before == 0 and saving <= 0:
        return False
    after = 0.0
    for limit in range(len(plan.excess)):
        change = levels.usage[new, limit] - levels.usage[old, limit]
        change += levels.usage[taken, limit] - levels.usage[left, limit]
        after += (max(plan.excess[limit] + change, 0.0) * levels.weight[limit]) ** 2
        if after > before:
            return False
    return after < before or saving > 0
