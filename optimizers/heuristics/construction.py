"""Greedy randomised construction with a restricted candidate list (Reis 2007, section 4.4.1)."""

import math

import numpy as np

from wearsim.optimizers.heuristics.levels import (
    Levels,
    Plan,
    breach,
    breach_after,
    cheapest_plan,
    kernel,
    move,
    score,
)
from wearsim.optimizers.heuristics.run import Run
from wearsim.support.arrays import Floats, Ints

_LOWEST_BAR = 1e-16  # of the first round's: a breach that outlasts this is not going to close
_HURRIED_ALPHA = 0.9  # past the deadline, a rough plan soon beats a good one late
_TELLING_MOVES = 8  # a round with fewer says more about those assets than about the limits


def construct(run: Run, alpha: float) -> tuple[Plan, Floats]:
    """Raise maintenance from the cheapest plan until the limits hold, or no move brings them nearer.

    Also returns its exchange rates: what it was paying, near the end, for a unit of each limit.
    """
    levels, plan = run.levels, cheapest_plan(run.levels)
    values, rates = np.empty(len(plan.level)), np.zeros(len(plan.excess))
    bar, fallen = math.inf, 1.0
    while score(levels, plan).breach > 0 and fallen > _LOWEST_BAR:
        _greedy_values(levels, plan, values)
        if not values.any():
            break
        best = min(bar, values.max(where=values < math.inf, initial=0.0) or 1.0)
        share = 1 - (max(alpha, _HURRIED_ALPHA) if run.overdue else alpha)
        bar, fallen = share * best, share * fallen
        rates = rates if rates.any() else rates_paid(levels, plan, best)
        candidates = np.flatnonzero(values >= bar)
        moves = invest(levels, plan, run.rng.permutation(candidates), bar)
        # As one limit eases and another binds, some earlier choices stop being worth their cost.
        invest(levels, plan, run.rng.permutation(np.flatnonzero(plan.level > levels.start[:-1])), bar)
        if moves >= _TELLING_MOVES and plan.excess.max() > 0:
            rates = rates_paid(levels, plan, bar)
    return plan, rates


def rates_paid(levels: Levels, plan: Plan, bar: float) -> Floats:
    """What `invest` would pay for a little less of each limit: the breach's slope over the bar."""
    slope: Floats = 2 * np.maximum(plan.excess, 0) * levels.weight**2
    return slope / bar


@kernel
def invest(levels: Levels, plan: Plan, assets: Ints, bar: float) -> int:
    """Move each asset in turn to its best level, where a unit of cost must remove `bar` of breach.

    Returns how many moved.
    """
    moves = 0
    for asset in assets:
        old = plan.level[asset]
        least, chosen = breach(levels, plan) + bar * levels.cost[old], old
        for new in range(levels.start[asset], levels.start[asset + 1]):
            burden = breach_after(levels, plan, old, new) + bar * levels.cost[new]
            if burden < least:
                least, chosen = burden, new
        if chosen != old:
            move(levels, plan, chosen)
            moves += 1
    return moves


@kernel
def _greedy_values(levels: Levels, plan: Plan, values: Floats) -> None:
    """For each asset, the most breach that a move can remove for a unit of cost (Reis's equation 4.1)."""
    before = breach(levels, plan)
    for asset, old in enumerate(plan.level):
        best = 0.0
        for new in range(levels.start[asset], levels.start[asset + 1]):
            relief, extra = before - breach_after(levels, plan, old, new), levels.cost[new] - levels.cost[old]
            if relief > 0 and relief > best * extra:
                best = relief / extra if extra > 0 else math.inf
        values[asset] = best
