"""The local search of all three methods, confined to a pool of levels so that it stays quick."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wearsim.optimizers.heuristics.levels import Levels, Plan, Score, best_levels, plan_at, score
from wearsim.optimizers.heuristics.oscillation import oscillate
from wearsim.optimizers.heuristics.pair_moves import descend, least
from wearsim.optimizers.heuristics.run import Run
from wearsim.support.arrays import Floats, Ints

_NEAREST = 1500  # levels of least loss, which are always promising
_MARGIN = 0.1  # and so is any level that would be its asset's best, were costs and rates off by this share
_SEARCHES = 8  # for one local optimum, at most
_FAILURES = 2


class Candidate(NamedTuple):
    """A plan, with the exchange rates of the search that reached it."""

    score: Score
    plan: Plan
    rates: Floats


def local_optimum(run: Run, plan: Plan, rates: Floats) -> Candidate:
    """Search the promising levels, which change with the rates, until that stops improving the plan."""
    best, failures = Candidate(score(run.levels, plan), plan, rates), 0
    for _ in range(_SEARCHES):
        if failures == _FAILURES or run.overdue:
            break
        before, best = best, local_search(run, best.plan, best.rates, promising(run.levels, best.rates))
        failures += best.score >= before.score
    return best


def local_search(run: Run, plan: Plan, rates: Floats, pool: Ints, *, oscillating: bool = True) -> Candidate:
    """The better of two descents within a pool of levels: from the plan, and from an oscillation."""
    part, whole = _narrowed(run.levels, plan, pool)
    level = plan.level.copy()
    if len(whole):
        inner, assets = replace(run, levels=part), run.levels.asset[whole[part.start[:-1]]]
        found = plan_at(part, np.searchsorted(whole, level[assets]))
        descend(inner, found, rates)
        if oscillating and not run.overdue:
            rival, rates = oscillate(inner, rates)
            descend(inner, rival, rates)
            found = min(found, rival, key=lambda each: score(part, each))
        level[assets] = whole[found.level]
    plan = plan_at(run.levels, level)
    return Candidate(score(run.levels, plan), plan, rates)


def promising(levels: Levels, rates: Floats) -> Ints:
    """The levels that are, or nearly are, their asset's best at these exchange rates."""
    worth = levels.usage @ rates
    best = best_levels(levels, levels.cost + worth)[levels.asset]
    loss = (levels.cost - levels.cost[best]) + (worth - worth[best])
    size = np.abs(levels.cost - levels.cost[best]) + np.abs(levels.usage - levels.usage.take(best, 0)) @ rates
    kept = loss <= _MARGIN * size
    kept[least(loss, _NEAREST + len(levels.start))] = True
    return np.flatnonzero(kept)


def _narrowed(levels: Levels, plan: Plan, pool: Ints) -> tuple[Levels, Ints]:
    """The problem that is left when assets may only stay or move into the pool, and its levels' indices."""
    kept, free = np.zeros(len(levels.cost), dtype=np.bool_), np.zeros(len(plan.level), dtype=np.bool_)
    kept[pool] = True
    kept[plan.level] = False
    free[levels.asset[kept]] = True
    kept[plan.level[free]] = True
    whole = np.flatnonzero(kept)
    asset = (np.cumsum(free) - 1)[levels.asset[whole]]
    start = np.searchsorted(asset, np.arange(np.count_nonzero(free) + 1))
    room = levels.capacity - levels.usage.take(plan.level[~free], axis=0).sum(axis=0)
    usage = levels.usage.take(whole, axis=0)
    return Levels(start, asset, levels.option[whole], levels.cost[whole], usage, room, levels.weight), whole
