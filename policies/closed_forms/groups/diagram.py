"""Some top groups as a block diagram that compiled code can walk, and what one node of it does.

A node's state in a period is a row of numbers: its chance of being down, planned work apart, at each of a few
instants; its chance of being down for planned work in each of some spans from the period's start; and the
chance of any work at or below it. Members are taken as independent.
"""

from typing import NamedTuple

import numpy as np

from wearsim.scenarios.groups import NONE, Groups
from wearsim.support.arrays import Floats, Ints
from wearsim.support.compilation import bare, bare_inner

_ONE_BY_ONE = 16  # members. Among more, it hardly matters which one is being worked on.


class Timing(NamedTuple):
    """How a period is sampled."""

    instants: Floats  # as shares of the period
    weights: Floats  # of those
    spans: Floats  # their lengths in hours
    period_hours: float

    @property
    def width(self) -> int:
        """Of a state."""
        return len(self.weights) + len(self.spans) + 1


class Diagram(NamedTuple):
    """The first nodes are assets, and the others groups. Both are in the order of their top groups.

    Within one, a group comes after its members, so the top group is the last.
    """

    assets: Ints
    groups: Ints
    first_asset: Ints  # [top + 1]: a node
    first_group: Ints
    parent: Ints  # [node]
    first_member: Ints  # [node + 1]: into `members`
    members: Ints
    spare: Ints  # [node]
    downtime_cost: Floats
    setup_cost: Floats
    counts: Floats  # room for the chances of so many members down

    @property
    def roots(self) -> Ints:
        """[top]: its node."""
        return self.first_group[1:] - 1

    @property
    def top_of_asset(self) -> Ints:
        return np.repeat(np.arange(len(self.roots)), np.diff(self.first_asset))


def diagram_of(groups: Groups, tops: Ints) -> Diagram:
    """`tops` are in rising order."""
    assets, inner = (np.flatnonzero(np.isin(each, tops)) for each in (groups.top_of_asset, groups.top))
    assets = assets[np.argsort(groups.top_of_asset[assets], kind="stable")]
    inner = inner[np.lexsort((-groups.depth[inner], groups.top[inner]))]
    node = np.full(len(groups) + 1, NONE)
    node[inner] = len(assets) + np.arange(len(inner))
    parent = node[np.concatenate([groups.of_asset[assets], groups.parent[inner]])]
    ends = np.append(tops, len(groups))
    members = np.argsort(parent, kind="stable")[len(tops) :]

    def by_node(values: Floats | Ints) -> np.ndarray:
        return np.concatenate([np.zeros(len(assets), values.dtype), values[inner]])

    return Diagram(
        assets,
        inner,
        np.searchsorted(groups.top_of_asset[assets], ends),
        len(assets) + np.searchsorted(groups.top[inner], ends),
        parent,
        np.searchsorted(parent[members], np.arange(len(parent) + 1)),
        members,
        by_node(groups.spare),
        by_node(groups.downtime_cost),
        by_node(groups.setup_cost),
        np.empty(groups.spare.max() + 2),
    )


def with_groups(diagram: Diagram, timing: Timing, of_assets: Floats) -> tuple[Floats, Floats]:
    """From the assets' states [asset, period, number] to every node's, and its hours [node, period]."""
    states = np.concatenate([of_assets, np.empty((len(diagram.groups), *of_assets.shape[1:]))])
    _fill(diagram, timing, states, hours := np.empty(states.shape[:2]))
    return states, hours


@bare
def _fill(diagram: Diagram, timing: Timing, states: Floats, hours: Floats) -> None:
    for node in range(len(states)):
        for period in range(states.shape[1]):
            if node >= len(diagram.assets):
                combine(diagram, timing, states, node, period)
            hours[node, period] = hours_down(timing, states[node, period])


@bare_inner
def hours_down(timing: Timing, state: Floats) -> float:
    hours = 0.0
    for instant in range(len(timing.weights)):
        hours += timing.weights[instant] * state[instant]
    return float(hours * timing.period_hours + planned_hours(timing, state) * (1 - state[0]))


@bare_inner
def planned_hours(timing: Timing, state: Floats) -> float:
    hours = 0.0
    for span in range(len(timing.spans)):
        hours += timing.spans[span] * state[len(timing.weights) + span]
    return hours


@bare
def combine(diagram: Diagram, timing: Timing, states: Floats, node: int, period: int) -> None:
    """Set a group's state from those of its members."""
    state, spare, instants = states[node, period], diagram.spare[node], len(timing.weights)
    members = diagram.members[diagram.first_member[node] : diagram.first_member[node + 1]]
    for number in range(len(state)):
        state[number] = 0.0
        if spare and number < instants:
            state[number] = _more_down(states[:, period, number], members, spare, NONE, 1.0, diagram.counts)
        elif not spare or number == len(state) - 1:  # in series, any member will do
            for member in members:
                state[number] += states[member, period, number] * (1 - state[number])
    if spare and len(timing.spans):
        extra = _down_during_turns(diagram, timing, states, members, node, period) / timing.period_hours
        for instant in range(instants):
            state[instant] = min(state[instant] + extra, 1.0)


@bare_inner
def _down_during_turns(
    diagram: Diagram, timing: Timing, states: Floats, members: Ints, node: int, period: int
) -> float:
    """The hours that failures add while members are in planned work, as many at once as can be spared."""
    spare, down, count, jobs, extra = diagram.spare[node], states[:, period, 0], len(members), 0.0, 0.0
    for member in members:
        jobs += states[member, period, len(timing.weights)]
    left_over = jobs - spare * np.floor(jobs / spare + 1e-9)
    for is_last in range(2 if jobs else 0):  # the full rounds, and then what is left over
        lanes = max(left_over, 1.0) if is_last else float(spare)
        share = max(left_over if is_last else jobs - left_over, 0.0) / jobs / lanes
        out = int(np.ceil(lanes - 1e-9))
        chance = -1.0
        for member in members:
            hours = share * planned_hours(timing, states[member, period])
            if hours > 0 and count <= _ONE_BY_ONE:
                chance = _more_down(
                    down, members, spare - out, member, (count - out) / (count - 1), diagram.counts
                )
            elif hours > 0 and chance < 0:
                chance = _more_down(down, members, spare - out, NONE, (count - out) / count, diagram.counts)
            extra += hours * max(chance - states[node, period, 0], 0.0)
    return extra


@bare
def _more_down(down: Floats, members: Ints, most: int, without: int, factor: float, counts: Floats) -> float:
    """The chance that more than `most` members are down, each with `factor` times its chance."""
    more = 0.0
    for count in range(most + 1):
        counts[count] = 0.0 if count else 1.0
    for member in members:
        chance = factor * down[member] if member != without else 0.0
        more += chance * counts[most]
        for count in range(most, 0, -1):
            counts[count] += chance * (counts[count - 1] - counts[count])
        counts[0] -= chance * counts[0]
    return more


class Prices(NamedTuple):
    """What the groups' figures count for in each period."""

    setup: Floats  # [period]: on a unit of money
    downtime: Floats
    outage: Floats  # on an hour of a top group down


@bare_inner
def node_cost(
    diagram: Diagram, timing: Timing, prices: Prices, states: Floats, node: int, period: int
) -> float:
    state = states[node, period]
    cost = prices.setup[period] * diagram.setup_cost[node] * state[len(state) - 1]
    price = hour_price(diagram, prices, node, period)
    return float(cost + (price * hours_down(timing, state) if price else 0.0))


@bare_inner
def hour_price(diagram: Diagram, prices: Prices, node: int, period: int) -> float:
    is_top = diagram.parent[node] == NONE
    return float(prices.downtime[period] * diagram.downtime_cost[node] + prices.outage[period] * is_top)


@bare
def cost_above(
    diagram: Diagram, timing: Timing, prices: Prices, states: Floats, node: int, period: int
) -> float:
    """Bring the groups above a node up to date with it, and return what they cost."""
    cost, node = 0.0, diagram.parent[node]
    while node != NONE:
        combine(diagram, timing, states, node, period)
        cost += node_cost(diagram, timing, prices, states, node, period)
        node = diagram.parent[node]
    return cost


def price_of_being_down(
    diagram: Diagram, timing: Timing, prices: Prices, states: Floats, assets: Ints
) -> Floats:
    """[asset, period, instant]: what its groups cost with it surely down then, less with it surely up."""
    found = np.empty((len(assets), states.shape[1], len(timing.weights)))
    _price_each(diagram, timing, prices, states, assets, found)
    return found


@bare
def _price_each(
    diagram: Diagram, timing: Timing, prices: Prices, states: Floats, assets: Ints, found: Floats
) -> None:
    for place in range(len(assets)):
        for period in range(states.shape[1]):
            price_down(diagram, timing, prices, states, assets[place], period, found[place, period])


@bare
def price_down(
    diagram: Diagram, timing: Timing, prices: Prices, states: Floats, asset: int, period: int, found: Floats
) -> float:
    """Write `found` [instant]. Costs are linear in each chance. Returns what the groups cost as they are."""
    state = states[asset, period]
    for instant in range(len(found)):
        usual = state[instant]
        state[instant] = 1.0 if usual < 0.5 else 0.0
        found[instant] = cost_above(diagram, timing, prices, states, asset, period)
        state[instant] = usual
    cost = cost_above(diagram, timing, prices, states, asset, period)
    for instant in range(len(found)):
        found[instant] = (found[instant] - cost) / ((1.0 if state[instant] < 0.5 else 0.0) - state[instant])
    return cost
