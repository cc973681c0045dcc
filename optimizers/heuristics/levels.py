"""A knapsack as the searches see it: each asset's options as maintenance levels, and a plan on them."""

from typing import NamedTuple

import numpy as np

from wearsim.optimizers.options.knapsack import Knapsack
from wearsim.support.arrays import Bools, Floats, Ints
from wearsim.support.compilation import compiled

# Kernels allocate nothing, so they can skip Numba's reference counts, which would cost more than the work.
kernel = compiled(_nrt=False)

_COMPARISONS = 128  # an option is checked against this many cheaper ones, so that the time stays linear


class Levels(NamedTuple):
    """Each asset's undominated options, cheapest first, under the limits that can be broken."""

    start: Ints  # [asset + 1]
    asset: Ints  # [level]
    option: Ints  # [level]: its index in the knapsack
    cost: Floats  # [level], above the asset's cheapest
    usage: Floats  # [level, limit]
    capacity: Floats  # [limit]
    weight: Floats  # [limit]: 1 / the range of its summed usage, which makes limits comparable


class Plan(NamedTuple):
    """A candidate solution. Moves change it in place."""

    level: Ints  # [asset]
    excess: Floats  # [limit]: summed usage less capacity


class Score(NamedTuple):
    """Orders plans: any that meets the limits comes before any that does not."""

    violation: float
    cost: float


def levels_of(knapsack: Knapsack) -> Levels:
    start = np.asarray(knapsack.start, dtype=np.int64)
    least = np.minimum.reduceat(knapsack.usage, start[:-1]).sum(axis=0)
    most = np.maximum.reduceat(knapsack.usage, start[:-1]).sum(axis=0)
    capacity = knapsack.capacity + knapsack.slack / 2  # the other half covers sums taken in another order
    live = (most > capacity) & (most > least)
    weight = 1 / (most - least)[live]
    usage = np.ascontiguousarray(knapsack.usage[:, live], dtype=float)
    asset = np.repeat(np.arange(len(start) - 1), np.diff(start))
    order = _cheapest_first(start, knapsack.cost, usage @ weight)
    kept = np.zeros(len(order), dtype=np.bool_)
    _mark_undominated(start, usage[order], kept, np.empty_like(order))
    option = order[kept]
    asset, cost = asset[option], knapsack.cost[option].astype(float)
    start = np.searchsorted(asset, np.arange(len(start)))
    return Levels(start, asset, option, cost - cost[start[asset]], usage[option], capacity[live], weight)


def _cheapest_first(start: Ints, cost: Floats, load: Floats) -> Ints:
    """Each asset's options by cost and then load. Many short sorts are far quicker than one long one."""
    order, sizes = np.empty(len(cost), dtype=np.int64), np.diff(start)
    for size in np.unique(sizes):
        first = start[:-1][sizes == size, None]
        options = first + np.arange(size)
        order[options] = first + np.lexsort((load[options], cost[options]))
    return order


def plan_at(levels: Levels, level: Ints) -> Plan:
    """The plan with a copy of these levels."""
    plan = Plan(level.copy(), np.empty(len(levels.capacity)))
    recount(levels, plan)
    return plan


def cheapest_plan(levels: Levels) -> Plan:
    return plan_at(levels, levels.start[:-1])


def best_levels(levels: Levels, priced_cost: Floats) -> Ints:
    """Each asset's first level of least `priced_cost` [level]."""
    least = np.flatnonzero(priced_cost == np.minimum.reduceat(priced_cost, levels.start[:-1])[levels.asset])
    return least[np.searchsorted(least, levels.start[:-1])]


def reduced_costs(levels: Levels, old: Ints, new: Ints, multipliers: Floats) -> Floats:
    """Of moves from `old` levels to `new`: the extra cost, plus the extra usage priced at the multipliers."""
    return levels.cost[new] - levels.cost[old] + (levels.usage[new] - levels.usage[old]) @ multipliers


def score(levels: Levels, plan: Plan) -> Score:
    return Score(*recount(levels, plan))


@kernel
def recount(levels: Levels, plan: Plan) -> tuple[float, float]:
    """Sum the excess afresh, free of the rounding that moves leave. Returns the violation and the cost."""
    for limit in range(len(plan.excess)):
        load = 0.0
        for level in plan.level:
            load += levels.usage[level, limit]
        plan.excess[limit] = load - levels.capacity[limit]
    cost = 0.0
    for level in plan.level:
        cost += levels.cost[level]
    return violation(levels, plan), cost


@kernel
def violation(levels: Levels, plan: Plan) -> float:
    """How far the plan is from the limits: the sum of squares of its weighted excesses."""
    return violation_after(levels, plan, plan.level[0], plan.level[0])


@kernel
def violation_after(levels: Levels, plan: Plan, old: int, new: int) -> float:
    """The violation, were an asset moved from one of its levels to another."""
    total = 0.0
    for limit in range(len(plan.excess)):
        excess = plan.excess[limit] + (levels.usage[new, limit] - levels.usage[old, limit])
        total += (max(excess, 0.0) * levels.weight[limit]) ** 2
    return total


@kernel
def move(levels: Levels, plan: Plan, new: int) -> None:
    """Put the asset that a level belongs to at that level."""
    old = plan.level[levels.asset[new]]
    plan.level[levels.asset[new]] = new
    for limit in range(len(plan.excess)):
        plan.excess[limit] += levels.usage[new, limit] - levels.usage[old, limit]


@kernel
def _mark_undominated(start: Ints, usage: Floats, kept: Bools, cheaper: Ints) -> None:
    """Keep each option that uses less of some limit than every cheaper one does. `cheaper` is scratch."""
    for asset in range(len(start) - 1):
        count = 0
        for option in range(start[asset], start[asset + 1]):
            for each in range(max(0, count - _COMPARISONS), count):
                if _uses_no_more(usage, cheaper[each], option):
                    break
            else:
                kept[option], cheaper[count] = True, option
                count += 1


@kernel
def _uses_no_more(usage: Floats, one: int, other: int) -> bool:
    limit, limits = 0, len(usage[one])
    while limit < limits and usage[one, limit] <= usage[other, limit]:
        limit += 1
    return limit == limits
