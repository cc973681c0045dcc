"""The cheapest plans for the free assets of some top groups, and what is proven of them."""

from typing import NamedTuple

import numpy as np

from wearsim.optimizers.options.groups.enumeration import Branching, Found, enumerate_plans, keep
from wearsim.optimizers.options.groups.graphs import MOST_PATHS
from wearsim.optimizers.options.groups.responses import (
    Plant,
    descend,
    follow,
    respond,
    set_fair_prices,
    set_marginal_prices,
    total_cost,
)
from wearsim.optimizers.options.groups.visits import (
    Paths,
    open_all,
    plan_for_open_periods,
    price_patterns,
    search_visits,
    share_setups,
)
from wearsim.scenarios.groups import NONE
from wearsim.support.arrays import ActionIndices, Bools, Floats, Ints
from wearsim.support.compilation import bare, bare_inner

_MOST_PATTERN_PERIODS = 12
_MOST_BRANCHED = 16  # assets
_SEARCH_WORK = 3e8  # edges that the search for visits may look at, in all the groups together


class _Kinds(NamedTuple):
    """What can be done with each top group."""

    is_listed: Bools  # its assets are free, and their plans can be listed
    is_exact: Bools  # and its graphs are exact
    is_bound: Bools  # its assets are free, and its graphs bound their plans
    is_linear: Bools  # its only cost is the top group's set-up
    trials: Ints  # of visits


class _Room(NamedTuple):
    paths: Paths
    branching: Branching
    trial: ActionIndices  # [2, period]
    shares: Floats  # [asset, period]


def best_plans(plant: Plant, tops: Ints, margin: float | None, width: int, most_steps: int) -> Found:
    """Each goes from its present plan to the best. With a `margin`, near ones are listed too."""
    assets, horizon = plant.plan.shape
    kinds = _kinds(plant, len(tops))
    places = 1 if margin is None else 1 + width
    count = len(plant.diagram.roots)
    found = Found(
        np.zeros((places, assets, horizon), np.int16),
        np.full((count, places), np.inf),
        np.full(count, -np.inf),
    )
    rows, patterns = _MOST_BRANCHED, 2 ** (horizon * bool(kinds.is_listed.any()))
    wholes = np.zeros((4, rows, MOST_PATHS), np.int64)
    paths = Paths(
        np.empty((rows, MOST_PATHS)), wholes[0], wholes[1], np.zeros(rows, np.int64),
        np.empty((rows, patterns)),
        np.empty(patterns), wholes[2, 0],
    )  # fmt: skip
    branching = Branching(wholes[3], wholes[2, 1], wholes[2, 2], np.empty(rows + 1), wholes[2, 3])
    room = _Room(paths, branching, np.zeros((2, horizon), np.int16), np.empty((assets, horizon)))
    _solve_each(plant, tops, kinds, room, found, margin or 0.0, most_steps)
    return found


def _kinds(plant: Plant, tops: int) -> _Kinds:
    diagram, graphs, horizon = plant.diagram, plant.graphs, plant.plan.shape[1]

    def of_all(by_graph: Bools) -> Bools:
        holds = np.append(by_graph, False)[graphs.of_asset] & plant.is_free
        return np.logical_and.reduceat(holds, diagram.first_asset[:-1])

    paths = np.where(graphs.once, graphs.actions, graphs.actions.astype(float) ** min(horizon, 20))
    is_listed = of_all(paths <= MOST_PATHS) & (horizon <= _MOST_PATTERN_PERIODS)
    nested = ((diagram.setup_cost > 0) & (diagram.parent != NONE)) | (diagram.downtime_cost > 0)
    is_linear = ~np.logical_or.reduceat(nested, diagram.first_group[:-1]) & ~plant.prices.outage.any()
    is_priced = min(min(each.min() for each in plant.prices), plant.failure.min(), plant.ending) >= 0
    edges = np.add.reduceat(
        np.append(graphs.first_node[:, -2] * graphs.actions, 0)[graphs.of_asset], diagram.first_asset[:-1]
    )
    trials = np.clip(_SEARCH_WORK / tops / (edges + 1), horizon, 20 * horizon).astype(np.int64)
    is_sure = min(each.min() for each in plant.prices) >= 0
    is_bound = of_all(graphs.is_bound if is_priced else graphs.is_exact) & is_sure
    return _Kinds(is_listed, of_all(graphs.is_exact) & is_sure, is_bound, is_linear, trials)


@bare
def _solve_each(
    plant: Plant, tops: Ints, kinds: _Kinds, room: _Room, found: Found, margin: float, most_steps: int
) -> None:
    for top in tops:
        count = plant.diagram.first_asset[top + 1] - plant.diagram.first_asset[top]
        is_listed = kinds.is_listed[top]
        spare = 0.0  # the most that the groups' hours down can cost in a plan that is worth having
        if not (is_listed and kinds.is_linear[top]):
            _adopt(plant, top, plant.plan)
            keep(plant, top, found, 0, descend(plant, top, room.trial))
            spare = found.cost[top, 0] + margin - _least_own_cost(plant, top, room.trial[0])
        bound = (
            _by_patterns(plant, top, kinds, room, found, spare)
            if is_listed
            else _by_search(plant, top, kinds, room, found, spare)
        )
        found.floor[top] = min(bound, found.cost[top, 0]) if kinds.is_bound[top] else -np.inf
        is_open = margin > 0 or found.floor[top] < found.cost[top, 0] - 1e-11 * abs(found.cost[top, 0])
        if is_listed and kinds.is_exact[top] and count <= len(room.paths.listed) and is_open:
            enumerate_plans(plant, top, room.paths, room.branching, found, margin, most_steps, room.trial[0])
        _adopt(plant, top, found.plans[0])
        total_cost(plant, top)


@bare_inner
def _adopt(plant: Plant, top: int, plans: ActionIndices) -> None:
    for asset in range(plant.diagram.first_asset[top], plant.diagram.first_asset[top + 1]):
        if plant.is_free[asset]:
            follow(plant, asset, plans[asset])


@bare_inner
def _least_own_cost(plant: Plant, top: int, plan: ActionIndices) -> float:
    cost = 0.0
    for asset in range(plant.diagram.first_asset[top], plant.diagram.first_asset[top + 1]):
        for period in range(len(plan)):
            for instant in range(plant.down_price.shape[2]):
                plant.down_price[asset, period, instant] = 0.0
            for action in range(plant.work_price.shape[2]):
                plant.work_price[asset, period, action] = 0.0
        cost += respond(plant, asset, plan) if plant.is_free[asset] else plant.own[asset]
    return cost


@bare_inner
def _offer(plant: Plant, top: int, found: Found, cost: float) -> None:
    if cost < found.cost[top, 0]:
        keep(plant, top, found, 0, cost)


@bare_inner
def _by_patterns(plant: Plant, top: int, kinds: _Kinds, room: _Room, found: Found, spare: float) -> float:
    """The best visits at fair prices, whose cost is a bound."""
    set_fair_prices(plant, top, spare, False)
    pattern = price_patterns(plant, top, room.paths)
    for period in range(len(plant.is_open)):
        plant.is_open[period] = pattern >> period & 1
    plan_for_open_periods(plant, top, room.trial[0], True)
    open_all(plant)
    _offer(
        plant, top, found, total_cost(plant, top) if kinds.is_linear[top] else descend(plant, top, room.trial)
    )
    if not kinds.is_linear[top] and plant.diagram.first_asset[top + 1] - plant.diagram.first_asset[top] > 3:
        _improve_visits(plant, top, kinds, room, found)
    return float(room.paths.total[pattern])


@bare_inner
def _by_search(plant: Plant, top: int, kinds: _Kinds, room: _Room, found: Found, spare: float) -> float:
    """From the plan in hand, and from those that shared set-ups give, whose cost is a bound."""
    _improve_visits(plant, top, kinds, room, found)
    for asset in range(plant.diagram.first_asset[top], plant.diagram.first_asset[top + 1]):
        if not plant.is_free[asset]:
            return -np.inf
    set_fair_prices(plant, top, spare, False)
    bound = share_setups(plant, top, room.trial, room.shares, found.cost[top, 0])
    _offer(plant, top, found, descend(plant, top, room.trial))
    _improve_visits(plant, top, kinds, room, found)
    return bound


@bare
def _improve_visits(plant: Plant, top: int, kinds: _Kinds, room: _Room, found: Found) -> None:
    """Visits are tried whole: no asset alone gains by leaving one that others keep, or opening one."""
    diagram, root = plant.diagram, plant.diagram.first_group[top + 1] - 1
    setup, diagram.setup_cost[root] = diagram.setup_cost[root], 0.0
    for asset in range(diagram.first_asset[top], diagram.first_asset[top + 1] if setup else 0):
        set_marginal_prices(plant, asset)
    diagram.setup_cost[root] = setup
    if setup:
        search_visits(plant, top, room.trial[0], kinds.trials[top])
        _offer(plant, top, found, descend(plant, top, room.trial))
