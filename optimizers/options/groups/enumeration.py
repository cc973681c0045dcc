"""Branch and bound over the plans of a small top group's assets, one pattern of visits after another.

At fair prices the assets' costs add up to no more than the true cost. So only the combinations whose sum is
below the best cost so far need be worked out in full.
"""

from typing import NamedTuple

import numpy as np

from wearsim.optimizers.options.groups.responses import Plant, follow, total_cost
from wearsim.optimizers.options.groups.visits import Paths, visit_cost
from wearsim.support.arrays import ActionIndices, Floats, Ints
from wearsim.support.compilation import bare, bare_inner


class Found(NamedTuple):
    """Plans for each top group. The first is the best, and an infinite cost marks an empty place."""

    plans: ActionIndices  # [place, asset, period]
    cost: Floats  # [top, place]
    floor: Floats  # [top]: no plan that is missing costs less


class Branching(NamedTuple):
    """Room for the search, by the depth of an asset."""

    paths: Ints  # [depth, n]: those that are worth trying under the pattern in hand
    counts: Ints
    next: Ints
    added: Floats  # [depth + 1]: to the pattern's bound, by the assets before
    bits: Ints  # their periods with work


@bare
def keep(plant: Plant, top: int, found: Found, place: int, cost: float) -> None:
    found.cost[top, place] = cost
    for asset in range(plant.diagram.first_asset[top], plant.diagram.first_asset[top + 1]):
        for period in range(plant.plan.shape[1]):
            found.plans[place, asset, period] = plant.plan[asset, period]


@bare
def enumerate_plans(
    plant: Plant,
    top: int,
    paths: Paths,
    room: Branching,
    found: Found,
    margin: float,
    most_steps: int,
    plan: ActionIndices,
) -> None:
    """Find the best plan and those within `margin` of it. `paths.total` is used up."""
    horizon, has_setup, steps = len(plan), False, 0
    for period in range(horizon):
        has_setup = has_setup or visit_cost(plant, top, period) > 0
    found.floor[top] = found.cost[top, 0] + margin  # the cutoff, which only falls
    while True:
        pattern = len(paths.total) - 1
        for other in range(len(paths.total) if has_setup else 0):
            if paths.total[other] < paths.total[pattern]:
                pattern = other
        bound = paths.total[pattern]
        if bound >= found.floor[top] - 1e-11 * abs(found.floor[top]):
            return
        steps += len(paths.total) // 64 + _branch(
            plant, top, paths, room, found, margin, pattern, has_setup, most_steps - steps, plan
        )
        if steps > most_steps:
            found.floor[top] = min(found.floor[top], bound)
            return
        paths.total[pattern] = np.inf


@bare_inner
def _branch(
    plant: Plant, top: int, paths: Paths, room: Branching, found: Found, margin: float, pattern: int,
    is_exactly: bool,
    most_steps: int, plan: ActionIndices,
) -> int:  # fmt: skip
    """Try the plans that work in no other periods, or in exactly these. Returns the steps."""
    first, bound, steps = plant.diagram.first_asset[top], paths.total[pattern], 0
    count = plant.diagram.first_asset[top + 1] - first
    for row in range(count):
        room.counts[row], steps = 0, steps + 1 + paths.listed[row] // 64
        for path in range(paths.listed[row]):
            is_near = bound + paths.cost[row, path] - paths.least[row, pattern] < found.floor[top]
            if is_near and not paths.pattern[row, path] & ~pattern:
                room.paths[row, room.counts[row]] = path
                room.counts[row] += 1
    depth, room.next[0], room.added[0], room.bits[0] = 0, 0, 0.0, 0
    while depth >= 0 and steps <= most_steps:
        if room.next[depth] == room.counts[depth]:
            depth, steps = depth - 1, steps + room.counts[depth] // 64
            continue
        path = room.paths[depth, room.next[depth]]
        room.next[depth] += 1
        added = room.added[depth] + paths.cost[depth, path] - paths.least[depth, pattern]
        bits, is_last = room.bits[depth] | paths.pattern[depth, path], depth + 1 == count
        if bound + added >= found.floor[top] or (is_last and is_exactly and bits != pattern):
            continue
        _follow_path(plant, first + depth, paths.number[depth, path], plan)
        steps += 1
        if is_last:
            _consider(plant, top, found, margin)
        else:
            depth += 1
            room.next[depth], room.added[depth], room.bits[depth] = 0, added, bits
    return steps


@bare_inner
def _follow_path(plant: Plant, asset: int, number: int, plan: ActionIndices) -> None:
    graph = plant.graphs.of_asset[asset]
    for period in range(len(plan) - 1, -1, -1):
        plan[period] = number % plant.graphs.actions[graph]
        number = number if plant.graphs.once[graph] else number // plant.graphs.actions[graph]
    follow(plant, asset, plan)


@bare_inner
def _consider(plant: Plant, top: int, found: Found, margin: float) -> None:
    """The present plan may be the best. It also replaces the dearest of the others, if it is cheaper."""
    cost, costs = total_cost(plant, top), found.cost[top]
    if cost < costs[0] - 1e-12 * abs(costs[0]):
        keep(plant, top, found, 0, cost)
        found.floor[top] = min(found.floor[top], cost + margin)
    if cost < found.floor[top] and len(costs) > 1:
        dearest = 1
        for place in range(2, len(costs)):
            if costs[place] > costs[dearest]:
                dearest = place
        found.floor[top] = min(found.floor[top], max(cost, costs[dearest]))
        if cost < costs[dearest]:
            keep(plant, top, found, dearest, cost)
