"""The local search of all three methods, confined to a pool of levels so that it stays quick."""

from dataclasses import replace

import numpy as np

from wearsim.optimizers.heuristics.context import Candidate, Context
from wearsim.optimizers.heuristics.levels import Levels, Plan, best_levels, plan_at, score
from wearsim.optimizers.heuristics.oscillation import oscillate
from wearsim.optimizers.heuristics.pair_moves import descend, least
from wearsim.support.arrays import Floats, Ints

_CORE_SIZE = 1500  # levels of least reduced cost, which are always in the core
_MARGIN = 0.1  # and so is any level that would be its asset's best, were costs and usage off by this share
_SEARCHES = 8  # for one local optimum, at most
_FAILURES = 2


def local_optimum(context: Context, start: Candidate) -> Candidate:
    """Search the core. The polish changes the multipliers and so the core: then go on while that gains."""
    best, failures = start, 0
    for _ in range(_SEARCHES if context.parameters.polish else 1):
        if failures == _FAILURES or context.overdue:
            break
        before, best = best, local_search(context, best, core(context.levels, best.multipliers))
        failures += best.score >= before.score
    return best


def local_search(context: Context, start: Candidate, pool: Ints, *, polish: bool = True) -> Candidate:
    """Descend within a pool of levels. The polish adds a descent from an oscillation: the better wins."""
    levels = context.levels
    part, whole = _narrowed(levels, start.plan, pool)
    if not len(whole):
        return start
    inner, assets = replace(context, levels=part), levels.asset[whole[part.start[:-1]]]

    def widened(plan: Plan) -> Candidate:
        level = start.plan.level.copy()
        level[assets] = whole[plan.level]
        return start.moved_to(levels, plan_at(levels, level))

    descended = plan_at(part, np.searchsorted(whole, start.plan.level[assets]))
    descend(inner, descended, start.multipliers)
    if not (polish and context.parameters.polish) or context.overdue:
        return widened(descended)
    polished, multipliers = oscillate(inner, start.multipliers)
    descend(inner, polished, multipliers)
    better = widened(min(descended, polished, key=lambda plan: score(part, plan)))
    return replace(better, multipliers=multipliers, before_polish=start.before_polish or widened(descended))


def core(levels: Levels, multipliers: Floats) -> Ints:
    """The levels that are, or nearly are, their asset's best at these multipliers."""
    priced = levels.usage @ multipliers
    best = best_levels(levels, levels.cost + priced)[levels.asset]
    extra_cost = levels.cost - levels.cost[best]
    reduced_cost = extra_cost + (priced - priced[best])
    size = np.abs(extra_cost) + np.abs(levels.usage - levels.usage.take(best, 0)) @ multipliers
    kept = reduced_cost <= _MARGIN * size
    kept[least(reduced_cost, _CORE_SIZE + len(levels.start))] = True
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
