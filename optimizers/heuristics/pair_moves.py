"""Pair moves: less maintenance on one asset, more on another (Reis 2007, section 4.4.2).

Trying every pair took Reis hours. Here each move gets a reduced cost: its extra cost, plus its extra usage
priced at the multipliers. Whatever those are, a pair can only save money within the limits if its reduced
costs sum to less than the value of the slack, so a list sorted by reduced cost is soon exhausted.
"""

from typing import NamedTuple

import numpy as np

from wearsim.optimizers.heuristics.context import Context
from wearsim.optimizers.heuristics.levels import Levels, Plan, kernel, move, score, violation
from wearsim.support.arrays import Floats, Ints

_SHORTLIST = 400  # moves that are paired in one pass
_STAY = -1  # the partner of a move made alone


class Moves(NamedTuple):
    """Changes of one asset's level, least reduced cost first."""

    old: Ints  # [move]: a level
    new: Ints
    reduced_cost: Floats


def descend(context: Context, plan: Plan, multipliers: Floats) -> None:
    """Make single and pair moves until none improves the plan."""
    levels, reached = context.levels, score(context.levels, plan)
    priced_cost = levels.cost + levels.usage @ multipliers
    while not context.overdue:
        old = plan.level[levels.asset]
        reduced_cost = priced_cost - priced_cost[old]
        reduced_cost[plan.level] = np.inf
        new = least(reduced_cost, min(_SHORTLIST, len(reduced_cost) - len(plan.level)))
        _pair_pass(levels, plan, Moves(old[new], new, reduced_cost[new]), multipliers)
        before, reached = reached, score(levels, plan)
        if reached >= before:
            break


def least(values: Floats, count: int) -> Ints:
    """The indices of the least values, in order. Ties go by index, on any machine."""
    threshold = np.partition(values, count)[count] if count < len(values) else np.inf
    kept = np.flatnonzero(values <= threshold)
    return kept[np.argsort(values[kept], kind="stable")[:count]]


@kernel
def _pair_pass(levels: Levels, plan: Plan, moves: Moves, multipliers: Floats) -> None:
    """Make each move, alone or with an earlier one, that lessens the violation or else the cost."""
    before, slack_value = violation(levels, plan), _slack_value(plan, multipliers)
    for first in range(len(moves.new)):
        asset = levels.asset[moves.new[first]]
        if plan.level[asset] != moves.old[first]:
            continue
        for second in range(_STAY, first):
            if second != _STAY:
                if moves.reduced_cost[first] + moves.reduced_cost[second] > slack_value:
                    break
                partner = levels.asset[moves.new[second]]
                if partner == asset or plan.level[partner] != moves.old[second]:
                    continue
            if _improves(levels, plan, moves, first, second, before):
                move(levels, plan, moves.new[first])
                if second != _STAY:
                    move(levels, plan, moves.new[second])
                before, slack_value = violation(levels, plan), _slack_value(plan, multipliers)
                break


@kernel
def _slack_value(plan: Plan, multipliers: Floats) -> float:
    """What the unused capacity is worth: the most reduced cost that an improving pair can have."""
    worth = 0.0
    for limit in range(len(multipliers)):
        if plan.excess[limit] > 0:
            return np.inf
        worth -= multipliers[limit] * plan.excess[limit]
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
