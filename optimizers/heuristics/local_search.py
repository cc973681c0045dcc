"""The local search of all three methods, confined to a pool of levels so that it stays quick."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wearsim.optimizers.heuristics.levels import Levels, Plan, Score, plan_at, score
from wearsim.optimizers.heuristics.oscillation import best_levels, oscillate
from wearsim.optimizers.heuristics.pair_moves import descend, least
from wearsim.optimizers.heuristics.run import Run
from wearsim.scenarios.arrays import Floats, Ints

_NEAREST = 1500  # levels of least loss, which are always in the pool
_MARGIN = 0.08  # and so is any level that would be its asset's best, were cost and rates off by this share


class Candidate(NamedTuple):
    """A plan, with the exchange rates of the search that reached it."""

    score: Score
    plan: Plan
    rates: Floats


def local_search(run: Run, plan: Plan, rates: Floats, pool: Ints, *, trade: bool = True) -> Candidate:
    """Improve on a plan by moves to the levels in `pool`: pair moves, after an oscillation if `trade`."""
    part, whole = _narrowed(run.levels, plan, pool)
    level = plan.level.copy()
    if len(whole):
        inner = replace(run, levels=part)
        assets = run.levels.asset[whole[part.start[:-1]]]
        found = plan_at(part, np.searchsorted(whole, level[assets]))
        descend(inner, found, rates)
        if trade and not run.overdue:
            traded, learnt = oscillate(inner, rates)
            descend(inner, traded, learnt)
            if score(part, traded) < score(part, found):
                found, rates = traded, learnt
        level[assets] = whole[found.level]
    plan = plan_at(run.levels, level)
    return Candidate(score(run.levels, plan), plan, rates)


def promising(levels: Levels, rates: Floats) -> Ints:
    """The levels that are, or nearly are, their asset's best at these exchange rates."""
    burden = levels.cost + levels.usage @ rates
    best = best_levels(levels, burden)[levels.asset]
    loss = burden - burden[best]
    size = np.abs(levels.cost - levels.cost[best]) + np.abs(levels.usage - levels.usage[best]) @ rates
    kept = loss <= _MARGIN * size
    kept[least(loss, _NEAREST + len(levels.start))] = True
    return np.flatnonzero(kept)


def _narrowed(levels: Levels, plan: Plan, pool: Ints) -> tuple[Levels, Ints]:
    """The problem left when assets may only stay or move into the pool, and its levels' indices here."""
    kept = np.zeros(len(levels.cost), dtype=np.bool_)
    kept[pool] = True
    kept[plan.level] = False
    free = np.zeros(len(plan.level), dtype=np.bool_)
    free[levels.asset[kept]] = True
    kept[plan.level[free]] = True
    whole = np.flatnonzero(kept)
    asset = (np.cumsum(free) - 1)[levels.asset[whole]]
    start = np.searchsorted(asset, np.arange(np.count_nonzero(free) + 1))
    room = levels.capacity - levels.usage.take(plan.level[~free], axis=0).sum(axis=0)
    usage = levels.usage.take(whole, axis=0)
    return Levels(start, asset, levels.option[whole], levels.cost[whole], usage, room, levels.weight), whole


def local_optimum(run: Run, plan: Plan, rates: Floats) -> Candidate:
    """Search among the promising levels, again and again, for as long as that improves the plan."""
    best = Candidate(score(run.levels, plan), plan, rates)
    for _ in range(_SEARCHES):
        found = local_search(run, best.plan, best.rates, promising(run.levels, best.rates))
        if found.score >= best.score:
            break
        best = found
    return best


_SEARCHES = 5
