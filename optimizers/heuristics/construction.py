"""Greedy randomised construction with a restricted candidate list (Reis 2007, section 4.4.1)."""

import math

import numpy as np

from wearsim.optimizers.heuristics.context import Candidate, Context
from wearsim.optimizers.heuristics.levels import (
    Levels,
    Plan,
    cheapest_plan,
    kernel,
    move,
    score,
    violation,
    violation_after,
)
from wearsim.optimizers.heuristics.subgradient import refined
from wearsim.support.arrays import Floats, Ints

_LOWEST_THRESHOLD = 1e-16  # of the first round's: a violation that outlasts this is not going to close
_OVERDUE_ALPHA = 0.9  # past the deadline, so that the plan is complete in a few rounds
_FEWEST_MOVES = 8  # a round with fewer says more about those assets than about the limits


def construct(context: Context) -> Candidate:
    """Raise maintenance from the cheapest plan until the limits hold, or no move brings them nearer.

    The multipliers are what it was paying, near the end, for a unit of each limit.
    """
    levels, plan = context.levels, cheapest_plan(context.levels)
    values, multipliers = np.empty(len(plan.level)), np.zeros(len(plan.excess))
    alpha, threshold, fallen = context.parameters.alpha, math.inf, 1.0
    while score(levels, plan).violation > 0 and fallen > _LOWEST_THRESHOLD:
        _greedy_values(levels, plan, values)
        if not values.any():
            break
        best = min(threshold, values.max(where=values < math.inf, initial=0.0) or 1.0)
        share = 1 - (max(alpha, _OVERDUE_ALPHA) if context.overdue else alpha)
        threshold, fallen = share * best, share * fallen
        multipliers = multipliers if multipliers.any() else implied_multipliers(levels, plan, best)
        restricted_list = np.flatnonzero(values >= threshold)
        moves = improve_each(levels, plan, context.rng.permutation(restricted_list), threshold)
        # As one limit eases and another binds, some earlier choices stop being worth their cost.
        raised = np.flatnonzero(plan.level > levels.start[:-1])
        improve_each(levels, plan, context.rng.permutation(raised), threshold)
        if moves >= _FEWEST_MOVES and plan.excess.max() > 0:
            multipliers = implied_multipliers(levels, plan, threshold)
    reached = score(levels, plan)
    if not context.parameters.polish and reached.violation == 0:
        multipliers = refined(context, multipliers, reached.cost)
    return Candidate(reached, plan, multipliers)


def implied_multipliers(levels: Levels, plan: Plan, threshold: float) -> Floats:
    """What `improve_each` would pay for a unit of each limit: the violation's slope over the threshold."""
    slope: Floats = 2 * np.maximum(plan.excess, 0) * levels.weight**2
    return slope / threshold


@kernel
def improve_each(levels: Levels, plan: Plan, assets: Ints, threshold: float) -> int:
    """Move each asset in turn to its best level, where a unit of cost must remove `threshold` of violation.

    Returns how many moved.
    """
    moves = 0
    for asset in assets:
        old = plan.level[asset]
        least, chosen = violation(levels, plan) + threshold * levels.cost[old], old
        for new in range(levels.start[asset], levels.start[asset + 1]):
            priced_cost = violation_after(levels, plan, old, new) + threshold * levels.cost[new]
            if priced_cost < least:
                least, chosen = priced_cost, new
        if chosen != old:
            move(levels, plan, chosen)
            moves += 1
    return moves


@kernel
def _greedy_values(levels: Levels, plan: Plan, values: Floats) -> None:
    """For each asset, the most violation that a move can remove for a unit of cost (Reis's equation 4.1)."""
    before = violation(levels, plan)
    for asset, old in enumerate(plan.level):
        best = 0.0
        for new in range(levels.start[asset], levels.start[asset + 1]):
            relief = before - violation_after(levels, plan, old, new)
            extra = levels.cost[new] - levels.cost[old]
            if relief > 0 and relief > best * extra:
                best = relief / extra if extra > 0 else math.inf
        values[asset] = best
