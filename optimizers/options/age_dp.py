"""Dynamic programming over virtual age: the cheapest thresholds at some prices, and a lower bound.

The cost to go is known at nodes, and is linear between them. To keep that line under the true cost, each
action's cost is also worked out midway. One that bends one way between two nodes sags nowhere by more than
twice what it does there, and the nodes are lowered by that much.
"""

from typing import NamedTuple

import numpy as np

from wearsim.policies.closed_forms.age_table import AgeTable, Steps
from wearsim.policies.closed_forms.age_thresholds import Ending, locate
from wearsim.policies.closed_forms.forever.curves import value_at
from wearsim.policies.closed_forms.forever.value_iteration import Renewed, after_renewal
from wearsim.policies.thresholds import Rules
from wearsim.support.arrays import Floats, Ints
from wearsim.support.compilation import bare, bare_inner

_TIE = 1e-12  # within which the earlier action, which does less, is taken


class PeerGroups(NamedTuple):
    """Some groups of peers with one law of ageing, at one set of prices."""

    work: Floats  # [group, period, action]
    failure: Floats
    ending: Ending  # [group]
    usage: Floats


class Starts(NamedTuple):
    """The assets of those groups, in the order of the groups."""

    group: Ints
    age: Floats


class _Costs(NamedTuple):
    """Of each action, followed by the best."""

    at_nodes: Floats  # [action, node]
    midway: Floats
    lowered: Floats  # [period, action, node]: linear between the nodes, these are never too high
    to_go: Floats  # [node]: the least of those
    renewed: Renewed

    @classmethod
    def of(cls, table: AgeTable, periods: int) -> "_Costs":
        actions, near = len(table.ageing), table.nodes.near
        at_nodes, midway = np.empty((actions, near)), np.empty((actions, near - 1))
        lowered, to_go = np.empty((periods, actions, near)), np.empty(len(table.nodes.ages))
        return cls(at_nodes, midway, lowered, to_go, Renewed.of(table.renewal))


def best_thresholds(table: AgeTable, peers: PeerGroups, starts: Starts) -> tuple[Rules, Floats]:
    """A rule for each group, and for each asset a cost that no policy is below."""
    groups, horizon, _ = peers.work.shape
    floor, room, costs = np.empty(len(starts.age)), 4 * groups * horizon, _Costs.of(table, 1)
    while True:
        room = 2 * room + table.nodes.near
        rules = Rules(
            np.empty(groups * horizon + 1, np.int64), np.empty(room), np.empty(room, np.int64), horizon
        )
        if _fill(table, peers, starts, costs, rules, floor):
            first = rules.starts[0]
            return Rules(
                rules.starts - first, rules.ages[first:].copy(), rules.action[first:].copy(), horizon
            ), floor


@bare
def _fill(
    table: AgeTable, peers: PeerGroups, starts: Starts, costs: _Costs, rules: Rules, floor: Floats
) -> bool:
    """From the back, as the periods are solved. Returns whether there was room."""
    asset, rules.starts[-1] = len(floor) - 1, len(rules.ages)
    for group in range(len(peers.work) - 1, -1, -1):
        _close(table, peers.ending, group, costs.to_go)
        for period in range(rules.horizon - 1, -1, -1):
            place = group * rules.horizon + period
            if rules.starts[place + 1] < table.nodes.near:
                return False
            _step_back(table, peers.work[group, period], peers.failure[group, period], costs, 0)
            _thresholds(table.nodes.ages, costs.at_nodes, peers.usage[group], rules, place)
        while asset >= 0 and starts.group[asset] == group:
            node, across = locate(table.nodes, starts.age[asset])
            floor[asset] = (1 - across) * costs.to_go[node] + across * costs.to_go[node + 1]
            asset -= 1
    return True


@bare_inner
def _close(table: AgeTable, ending: Ending, group: int, to_go: Floats) -> None:
    curves, curve = ending.curves, ending.curve[group]
    has_every_node = curves.spans[curve, 2] == len(to_go) and ending.factor[group] != 0
    for node in range(len(to_go)):
        if has_every_node:
            to_go[node] = ending.factor[group] * curves.values[curves.spans[curve, 1] + node]
        else:
            to_go[node] = ending.factor[group] * value_at(curves, curve, table.nodes.ages[node])


@bare_inner
def _step_back(table: AgeTable, work: Floats, failure: Floats, costs: _Costs, slot: int) -> None:
    near, lowered, to_go = table.nodes.near, costs.lowered[slot], costs.to_go
    after_renewal(table.renewal, to_go, costs.renewed, 1.0)
    for action in range(len(work)):
        at_nodes, midway, renewed = costs.at_nodes[action], costs.midway[action], costs.renewed.means[action]
        _action_costs(table.at_nodes, action, work[action], failure[action], to_go, renewed, at_nodes)
        _action_costs(table.midway, action, work[action], failure[action], to_go, renewed, midway)
        before = 0.0
        for node in range(near):
            sag = max(at_nodes[node] + at_nodes[node + 1] - 2 * midway[node], 0.0) if node + 1 < near else 0.0
            lowered[action, node], before = at_nodes[node] - max(before, sag), sag
    for node in range(len(to_go)):  # no asset gets past the near nodes
        to_go[node] = _least(lowered, node) if node < near else to_go[near - 1]


@bare_inner
def _least(costs: Floats, node: int) -> float:
    least: float = costs[0, node]
    for action in range(1, len(costs)):
        least = min(least, costs[action, node])
    return least


@bare_inner
def _action_costs(
    steps: Steps, action: int, work: float, failure: float, to_go: Floats, renewed: Floats, costs: Floats
) -> None:
    for point in range(len(costs)):
        row = np.uint64(steps.row.below[point])
        across = steps.row.across[point]
        below = np.uint64(steps.below[action, point])
        anew = renewed[row] + across * (renewed[row + np.uint64(1)] - renewed[row])
        onward = (
            steps.low[action, point] * to_go[below] + steps.high[action, point] * to_go[below + np.uint64(1)]
        )
        costs[point] = (
            work + failure * steps.failures[action, point] + steps.renewed[action, point] * anew + onward
        )


@bare_inner
def _thresholds(nodes: Floats, costs: Floats, usage: float, rules: Rules, place: int) -> None:
    """Write the ages at which the cheapest action changes, just before those of the next place."""
    band, older = rules.starts[place + 1] - 1, _cheapest(costs, costs.shape[1] - 1)
    for node in range(costs.shape[1] - 2, -1, -1):
        younger = _cheapest(costs, node)
        if younger != older:
            here = costs[older, node] - costs[younger, node]
            there = costs[younger, node + 1] - costs[older, node + 1]
            across = min(max(here / (here + there), 1e-4), 1.0) if here + there > 0 else 1.0
            rules.ages[band] = usage * (nodes[node] + across * (nodes[node + 1] - nodes[node]))
            rules.action[band], band, older = older, band - 1, younger
    rules.starts[place], rules.ages[band], rules.action[band] = band, 0.0, older


@bare_inner
def _cheapest(costs: Floats, node: int) -> int:
    best = 0
    for action in range(1, len(costs)):
        if costs[action, node] < costs[best, node] - _TIE * abs(costs[action, node]):
            best = action
    return best


class NearPaths(NamedTuple):
    """Sequences of actions for assets that have not failed yet."""

    asset: Ints  # [path]
    action: Ints  # [path, period]
    complete_to: Floats  # [asset]: none is missing that adds less than this to the asset's floor


class _Beam(NamedTuple):
    """Paths in rising order of what they add to the floor."""

    origin: Ints  # [period, path]: parent x actions + action
    numbers: Floats  # [this period or the next, path, 3]: what it adds, the age, and the chance of no failure


def near_paths(
    table: AgeTable, peers: PeerGroups, starts: Starts, most_added: Floats, width: int
) -> NearPaths:
    """A beam search for those that add at most `most_added` [asset] to the floor, `width` of them at most."""
    horizon, room = peers.work.shape[1], width * len(most_added)
    paths = NearPaths(np.empty(room, np.int64), np.empty((room, horizon), np.int64), most_added.copy())
    beam = _Beam(np.empty((horizon, width + 1), np.int64), np.empty((2, width + 1, 3)))
    count = _search(table, peers, starts, _Costs.of(table, horizon), beam, paths)
    return NearPaths(paths.asset[:count], paths.action[:count], paths.complete_to)


@bare
def _search(
    table: AgeTable, peers: PeerGroups, starts: Starts, costs: _Costs, beam: _Beam, paths: NearPaths
) -> int:
    horizon, actions, found = peers.work.shape[1], len(table.ageing), 0
    for asset in range(len(starts.age)):
        group = starts.group[asset]
        if not asset or group != starts.group[asset - 1]:
            _close(table, peers.ending, group, costs.to_go)
            for period in range(horizon - 1, -1, -1):
                _step_back(table, peers.work[group, period], peers.failure[group, period], costs, period)
        count, beam.numbers[0, 0, 0], beam.numbers[0, 0, 1], beam.numbers[0, 0, 2] = (
            1,
            0.0,
            starts.age[asset],
            1.0,
        )
        for period in range(horizon):
            count = _branch(
                table, costs.lowered[period], beam, period, count, paths.complete_to[asset : asset + 1]
            )
        for path in range(count):
            place = path
            for period in range(horizon - 1, -1, -1):
                origin = beam.origin[period, place]
                place, paths.action[found, period] = origin // actions, origin % actions
            paths.asset[found], found = asset, found + 1
    return found


@bare_inner
def _branch(table: AgeTable, lowered: Floats, beam: _Beam, period: int, parents: int, cutoff: Floats) -> int:
    """A path costs at least the floor, plus what each of its actions costs above the best at its age.

    One that is dropped for lack of room lowers `cutoff[0]` to its own. Returns how many are kept.
    """
    now = beam.numbers[period % 2]
    later = beam.numbers[1 - period % 2]
    origin = beam.origin[period]
    steps = table.at_nodes
    count = 0
    for parent in range(parents):
        age, unfailed = now[parent, 1], now[parent, 2]
        node, across = locate(table.nodes, age)
        least = (1 - across) * _least(lowered, node) + across * _least(lowered, node + 1)
        for action in range(len(lowered)):
            regret = (1 - across) * lowered[action, node] + across * lowered[action, node + 1] - least
            added, place = now[parent, 0] + unfailed * regret, count
            if added > cutoff[0]:
                continue
            while place and later[place - 1, 0] > added:
                for number in range(3):
                    later[place, number] = later[place - 1, number]
                origin[place], place = origin[place - 1], place - 1
            going_on = min(
                steps.low[action, node] + steps.high[action, node],
                steps.low[action, node + 1] + steps.high[action, node + 1],
            )
            later[place, 0], later[place, 2] = added, unfailed * going_on
            later[place, 1], origin[place] = (
                age * (1 - table.restore[action]) + table.ageing[action],
                parent * len(lowered) + action,
            )
            count += 1
            if count == len(origin):
                count, cutoff[0] = count - 1, later[count - 1, 0]
    return count
