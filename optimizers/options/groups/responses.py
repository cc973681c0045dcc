"""One asset's best plan at prices on its being down and on its work, and where such prices come from."""

from typing import NamedTuple

import numpy as np

from wearsim.optimizers.options.groups.graphs import Graphs
from wearsim.policies.closed_forms.groups.diagram import (
    Diagram,
    Prices,
    Timing,
    combine,
    cost_above,
    hour_price,
    node_cost,
    planned_hours,
    price_down,
)
from wearsim.scenarios.groups import NONE
from wearsim.support.arrays import ActionIndices, Bools, Floats, Ints
from wearsim.support.compilation import bare, bare_inner

_GAIN = 1e-10  # relative: less is rounding
_MOST_SWEEPS = 30


class Plant(NamedTuple):
    """Some top groups at one set of prices, each with a present plan. Assets are nodes of the diagram."""

    diagram: Diagram
    timing: Timing
    graphs: Graphs
    prices: Prices
    work: Floats  # [asset, period, action]: what it costs the asset itself
    failure: Floats
    ending: float  # the weight on what follows the horizon
    work_states: Floats  # [asset, action, number]
    below: Ints  # [node]: how many assets are at or below it
    is_free: Bools  # [asset]: its plan may be changed
    plan: ActionIndices  # [asset, period]
    own: Floats  # [asset]: its own cost
    states: Floats  # [node, period, number]
    down_price: Floats  # [asset, period, instant]: what its groups charge for its chance of being down
    work_price: Floats  # [asset, period, action]: and for its work
    to_go: Floats  # room for a graph's nodes
    is_open: Bools  # [period]: work may be done


@bare_inner
def edge_cost(plant: Plant, asset: int, graph: int, period: int, action: int, edge: int) -> float:
    """With what the groups charge."""
    graphs, first = plant.graphs, plant.graphs.first[graph]
    cost = plant.work[asset, period, action] + plant.work_price[asset, period, action]
    if first[1] != NONE:
        cost *= graphs.in_service[first[1] + edge]
    for instant in range(plant.down_price.shape[2] if first[2] != NONE else 0):
        cost += plant.down_price[asset, period, instant] * graphs.down[first[2] + edge, instant]
    return float(cost + plant.failure[asset, period, action] * graphs.failures[first[0] + edge])


@bare_inner
def end_cost(plant: Plant, graph: int, node: int) -> float:
    graphs = plant.graphs
    if graphs.first[graph, 3] == NONE:
        return 0.0
    return float(
        plant.ending * graphs.end_value[graphs.first[graph, 3] + node - graphs.first_node[graph, -2]]
    )


@bare
def respond(plant: Plant, asset: int, plan: ActionIndices) -> float:
    """Write its cheapest `plan` with work in open periods alone, and return that cost."""
    graphs, graph, to_go = plant.graphs, plant.graphs.of_asset[asset], plant.to_go
    nodes, actions, first = graphs.first_node[graph], graphs.actions[graph], graphs.first[graph, 0]
    for node in range(nodes[-2], nodes[-1]):
        to_go[node] = end_cost(plant, graph, node)
    for period in range(len(plan) - 1, -1, -1):
        choices = actions if plant.is_open[period] or (period and graphs.once[graph]) else 1
        for node in range(nodes[period], nodes[period + 1]):
            to_go[node] = _best_action(plant, asset, graph, period, node, choices)[1]
    node = 0
    for period in range(len(plan)):
        choices = actions if plant.is_open[period] or (period and graphs.once[graph]) else 1
        plan[period] = _best_action(plant, asset, graph, period, node, choices)[0]
        node = graphs.onward[first + node * actions + plan[period]]
    return float(to_go[0])


@bare_inner
def _best_action(
    plant: Plant, asset: int, graph: int, period: int, node: int, choices: int
) -> tuple[int, float]:
    """A tie goes to doing less."""
    best, least, edge = 0, np.inf, node * plant.graphs.actions[graph]
    for action in range(choices):
        onward = plant.graphs.onward[plant.graphs.first[graph, 0] + edge + action]
        if onward != NONE:
            cost = edge_cost(plant, asset, graph, period, action, edge + action) + plant.to_go[onward]
            if cost + 1e-13 * abs(cost) < least:
                best, least = action, cost
    return best, least


@bare
def follow(plant: Plant, asset: int, plan: ActionIndices) -> None:
    """Make this the asset's plan, with its own cost and its states. Its groups are not brought up to date."""
    graphs, graph, instants = plant.graphs, plant.graphs.of_asset[asset], len(plant.timing.weights)
    first, node, cost = graphs.first[graph], 0, 0.0
    for period in range(len(plan)):
        action, state = plan[period], plant.states[asset, period]
        edge = node * graphs.actions[graph] + action
        in_service = graphs.in_service[first[1] + edge] if first[1] != NONE else 1.0
        cost += in_service * plant.work[asset, period, action]
        cost += graphs.failures[first[0] + edge] * plant.failure[asset, period, action]
        for number in range(len(state)):
            if number < instants:
                state[number] = graphs.down[first[2] + edge, number] if first[2] != NONE else 0.0
            else:
                state[number] = (
                    0.0
                    if period and graphs.once[graph]
                    else in_service * plant.work_states[asset, action, number]
                )
        plant.plan[asset, period], node = action, graphs.onward[first[0] + edge]
    plant.own[asset] = cost + end_cost(plant, graph, node)


@bare
def total_cost(plant: Plant, top: int) -> float:
    """Of a top group as it stands. It brings the groups up to date."""
    diagram, cost = plant.diagram, 0.0
    for asset in range(diagram.first_asset[top], diagram.first_asset[top + 1]):
        cost += plant.own[asset]
    for node in range(diagram.first_group[top], diagram.first_group[top + 1]):
        for period in range(plant.states.shape[1]):
            combine(diagram, plant.timing, plant.states, node, period)
            cost += node_cost(diagram, plant.timing, plant.prices, plant.states, node, period)
    return cost


@bare
def set_marginal_prices(plant: Plant, asset: int) -> float:
    """What this asset adds to its groups' cost while the others keep their plans. Returns that cost."""
    diagram = plant.diagram
    timing = plant.timing
    states = plant.states
    instants = len(plant.timing.weights)
    cost = 0.0
    graph, usual = plant.graphs.of_asset[asset], plant.to_go
    for period in range(states.shape[1]):
        state, prices = states[asset, period], plant.work_price[asset, period]
        for number in range(instants, len(state)):
            usual[number] = state[number]
        for action in range(len(prices)):
            is_fresh = not (period and graph != NONE and plant.graphs.once[graph])
            for number in range(instants, len(state)):
                state[number] = plant.work_states[asset, action, number] * is_fresh
            prices[action] = cost_above(diagram, timing, plant.prices, states, asset, period)
        for action in range(len(prices) - 1, -1, -1):
            prices[action] -= prices[0]
        for number in range(instants, len(state)):
            state[number] = usual[number]
        cost += price_down(
            diagram, timing, plant.prices, states, asset, period, plant.down_price[asset, period]
        )
    return cost


@bare
def descend(plant: Plant, top: int, trial: ActionIndices) -> float:
    """Plan each free asset anew around the others, while that gains. `trial` is room for two plans."""
    diagram, cost = plant.diagram, total_cost(plant, top)
    first = diagram.first_asset[top]
    count = diagram.first_asset[top + 1] - diagram.first_asset[top]
    unchanged = 0
    for turn in range(_MOST_SWEEPS * count):
        asset, unchanged = first + turn % count, unchanged + 1
        if unchanged > count:
            break
        if not plant.is_free[asset]:
            continue
        before, differs = set_marginal_prices(plant, asset) + plant.own[asset], False
        respond(plant, asset, trial[0])
        for period in range(trial.shape[1]):
            trial[1, period], differs = (
                plant.plan[asset, period],
                differs or plant.plan[asset, period] != trial[0, period],
            )
        if differs and _cost_under(plant, asset, trial[0]) < before - _GAIN * abs(cost):
            unchanged = 1
        elif differs:
            _cost_under(plant, asset, trial[1])
    return total_cost(plant, top)


@bare_inner
def _cost_under(plant: Plant, asset: int, plan: ActionIndices) -> float:
    """Of the asset and the groups above it."""
    follow(plant, asset, plan)
    cost = plant.own[asset]
    for period in range(len(plan)):
        cost += cost_above(plant.diagram, plant.timing, plant.prices, plant.states, asset, period)
    return float(cost)


@bare
def set_fair_prices(plant: Plant, top: int, room: float, with_top_setup: bool) -> None:
    """Prices that add up to no more than the groups' costs, for any policy that pays at most `room`.

    A set-up is shared evenly. With Q the summed chances of a group's n assets in series, it is down with a
    chance U of at least Q / n, and of at least Q / (1 + Q), which is Q (1 - U) or more; and `room` bounds U.
    """
    diagram, timing = plant.diagram, plant.timing
    least_hours = timing.period_hours * timing.weights[0]
    for asset in range(diagram.first_asset[top], diagram.first_asset[top + 1]):
        graph = plant.graphs.of_asset[asset]
        for period in range(plant.states.shape[1]):
            node, in_series, down, planned, setup = diagram.parent[asset], True, 0.0, 0.0, 0.0
            while node != NONE:
                in_series = in_series and not diagram.spare[node]
                price = hour_price(diagram, plant.prices, node, period)
                if in_series and price > 0:
                    up = max(1 - room / (price * least_hours), 0.0)
                    down = down + price * max(up, 1 / plant.below[node])
                    planned = planned + price * up / plant.below[node]
                if with_top_setup or diagram.parent[node] != NONE:
                    setup += plant.prices.setup[period] * diagram.setup_cost[node] / plant.below[node]
                node = diagram.parent[node]
            for instant in range(len(timing.weights)):
                plant.down_price[asset, period, instant] = (
                    down * timing.period_hours * timing.weights[instant]
                )
            for action in range(plant.work_price.shape[2]):
                state = plant.work_states[asset, action]
                price = setup * state[len(state) - 1] + planned * planned_hours(timing, state)
                plant.work_price[asset, period, action] = (
                    0.0 if period and graph != NONE and plant.graphs.once[graph] else price
                )
