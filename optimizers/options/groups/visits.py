"""In which periods to visit a top group. Given those, its set-up no longer ties the assets together."""

from typing import NamedTuple

import numpy as np

from wearsim.optimizers.options.groups.responses import Plant, edge_cost, end_cost, follow, respond
from wearsim.scenarios.groups import NONE
from wearsim.support.arrays import ActionIndices, Floats, Ints
from wearsim.support.compilation import bare, bare_inner

_SHARE_STEPS = 25


class Paths(NamedTuple):
    """Every plan of each of some assets. A pattern has a bit for each period with work."""

    cost: Floats  # [asset, path]: with what the groups charge
    pattern: Ints
    number: Ints  # its actions as digits, the first period's first
    listed: Ints  # [asset]: how many paths
    least: Floats  # [asset, pattern]: of the paths that work in no other period
    total: Floats  # [pattern]: the sum of those, and the set-ups
    node: Ints  # room for [path]


@bare_inner
def visit_cost(plant: Plant, top: int, period: int) -> float:
    return float(
        plant.prices.setup[period] * plant.diagram.setup_cost[plant.diagram.first_group[top + 1] - 1]
    )


@bare
def price_patterns(plant: Plant, top: int, paths: Paths) -> int:
    """Returns the cheapest pattern. If there are more assets than rows in `paths`, only `total` lasts."""
    first, horizon = plant.diagram.first_asset[top], plant.plan.shape[1]
    paths.total[0], best = 0.0, 0
    for period in range(horizon):
        for pattern in range(1 << period):
            paths.total[pattern + (1 << period)] = paths.total[pattern] + visit_cost(plant, top, period)
    for asset in range(first, plant.diagram.first_asset[top + 1]):
        row = (asset - first) % len(paths.listed)
        _list_paths(plant, asset, paths, row)
        least = paths.least[row]
        for pattern in range(len(least)):
            least[pattern] = np.inf
        for path in range(paths.listed[row]):
            least[paths.pattern[row, path]] = min(least[paths.pattern[row, path]], paths.cost[row, path])
        for period in range(horizon):
            for start in range(0, len(least), 2 << period):
                for pattern in range(start, start + (1 << period)):
                    least[pattern + (1 << period)] = min(least[pattern + (1 << period)], least[pattern])
        for pattern in range(len(least)):
            paths.total[pattern] += least[pattern]
    for pattern in range(len(paths.total)):
        if paths.total[pattern] < paths.total[best]:
            best = pattern
    return best


@bare_inner
def _list_paths(plant: Plant, asset: int, paths: Paths, row: int) -> None:
    graphs, graph = plant.graphs, plant.graphs.of_asset[asset]
    actions = graphs.actions[graph]
    cost = paths.cost[row]
    pattern = paths.pattern[row]
    number = paths.number[row]
    count = 1
    cost[0], pattern[0], number[0], paths.node[0] = 0.0, 0, 0, 0
    for period in range(plant.plan.shape[1]):
        choices = 1 if period and graphs.once[graph] else actions
        for path in range(count - 1, -1, -1):  # from the back, so that each is read before it is written over
            so_far, bits, digits, node = cost[path], pattern[path], number[path], paths.node[path]
            for choice in range(choices):
                action, place = choice if choices == actions else path, path * choices + choice
                edge = node * actions + action
                cost[place] = so_far + edge_cost(plant, asset, graph, period, action, edge)
                pattern[place], number[place] = bits | (choice > 0) << period, digits * choices + choice
                paths.node[place] = graphs.onward[graphs.first[graph, 0] + edge]
        count *= choices
    for path in range(count):
        cost[path] += end_cost(plant, graph, paths.node[path])
    paths.listed[row] = count


@bare
def plan_for_open_periods(plant: Plant, top: int, plan: ActionIndices, adopt: bool) -> float:
    """The cost at the present prices, with the set-ups. The plans are followed if it is to `adopt` them."""
    cost = 0.0
    for period in range(len(plan)):
        cost += visit_cost(plant, top, period) if plant.is_open[period] else 0.0
    for asset in range(plant.diagram.first_asset[top], plant.diagram.first_asset[top + 1]):
        if plant.is_free[asset]:
            cost += respond(plant, asset, plan)
            if adopt:
                follow(plant, asset, plan)
    return cost


@bare
def search_visits(plant: Plant, top: int, plan: ActionIndices, most_trials: int) -> None:
    """From the present visits: drop, add or move one while that gains. The best plans are then followed."""
    root, is_open, horizon = plant.diagram.first_group[top + 1] - 1, plant.is_open, len(plan)
    for period in range(horizon):
        is_open[period] = plant.states[root, period, plant.states.shape[2] - 1] > 0
    least, in_vain, trials = plan_for_open_periods(plant, top, plan, False), 0, 0
    for move in range(2 * horizon * most_trials):
        period, with_next, in_vain = move // 2 % horizon, move % 2, in_vain + 1
        if in_vain > 2 * horizon or trials >= most_trials:
            break
        if with_next and (period + 1 == horizon or is_open[period] == is_open[period + 1]):
            continue
        _flip(plant, period, with_next)
        cost, trials = plan_for_open_periods(plant, top, plan, False), trials + 1
        if cost < least - 1e-10 * abs(least):
            least, in_vain = cost, 0
        else:
            _flip(plant, period, with_next)
    plan_for_open_periods(plant, top, plan, True)
    open_all(plant)


@bare_inner
def _flip(plant: Plant, period: int, with_next: int) -> None:
    for each in range(period, period + 1 + with_next):
        plant.is_open[each] = not plant.is_open[each]


@bare_inner
def open_all(plant: Plant) -> None:
    for period in range(len(plant.is_open)):
        plant.is_open[period] = True


@bare
def share_setups(plant: Plant, top: int, trial: ActionIndices, shares: Floats, above: float) -> float:
    """The Lagrangian bound with the top group's set-ups shared among its assets, by subgradient steps.

    The assets must all be free, and their prices fair and without that set-up. `shares` is room for
    [asset, period], and `above` the cost of some plan. The last plans are followed.
    """
    first, end, best = plant.diagram.first_asset[top], plant.diagram.first_asset[top + 1], -np.inf
    horizon, last = plant.plan.shape[1], plant.states.shape[2] - 1
    for asset in range(first, end):
        for period in range(horizon):
            shares[asset, period] = 0.0
            _charge(plant, asset, period, shares, visit_cost(plant, top, period) / (end - first))
    for step in range(_SHARE_STEPS):
        bound, squares = 0.0, 0.0
        for asset in range(first, end):
            bound += respond(plant, asset, trial[0])
            follow(plant, asset, trial[0])
        best = max(best, bound)
        for period in range(horizon):
            mean = 0.0
            for asset in range(first, end):
                mean += plant.states[asset, period, last] / (end - first)
            squares += (end - first) * mean * (1 - mean) * (visit_cost(plant, top, period) > 0)
        if squares < 1e-9 or bound >= above:
            break
        for period in range(horizon):  # those who came pay more, and the shares are scaled back to the whole
            total = 0.0
            for asset in range(first, end):
                rise = (
                    (1 - step / _SHARE_STEPS) * (above - bound) / squares * plant.states[asset, period, last]
                )
                _charge(plant, asset, period, shares, shares[asset, period] + rise)
                total += shares[asset, period]
            for asset in range(first, end if total > 0 else first):
                _charge(
                    plant,
                    asset,
                    period,
                    shares,
                    shares[asset, period] * visit_cost(plant, top, period) / total,
                )
    return best


@bare_inner
def _charge(plant: Plant, asset: int, period: int, shares: Floats, share: float) -> None:
    graph = plant.graphs.of_asset[asset]
    if graph == NONE or not (period and plant.graphs.once[graph]):
        for action in range(1, plant.work_price.shape[2]):
            plant.work_price[asset, period, action] += share - shares[asset, period]
    shares[asset, period] = share
