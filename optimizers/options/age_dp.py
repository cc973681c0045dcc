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
from wearsim.policies.closed_forms.forever.value_iteration import after_renewal
from wearsim.policies.thresholds import Rules
from wearsim.support.arrays import Floats, Ints
from wearsim.support.compilation import compiled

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


@compiled(error_model="numpy")
def best_thresholds(table: AgeTable, peers: PeerGroups, starts: Starts) -> tuple[Rules, Floats]:
    """A rule for each group, and for each asset a cost that no policy is below."""
    groups, horizon, actions = peers.work.shape
    floor, sizes, asset = np.empty(len(starts.age)), np.empty(groups * horizon, np.int64), 0
    ages, chosen, count = np.empty(4 * len(sizes)), np.empty(4 * len(sizes), np.int64), 0
    costs, to_go = _costs_for(table, 1), np.empty(len(table.nodes.ages))
    for group in range(groups - 1, -1, -1):  # backwards, as the periods are, and turned round at the end
        _close(table, peers.ending, group, to_go)
        for period in range(horizon - 1, -1, -1):
            _step_back(table, peers.work[group, period], peers.failure[group, period], to_go, costs, 0)
            if len(ages) < count + 2 * table.nodes.near:
                ages, chosen = (
                    np.concatenate((ages, ages, to_go, to_go)),
                    np.resize(chosen, 2 * (len(ages) + len(to_go))),
                )
            added = _thresholds(table.nodes.ages, costs, ages[count:], chosen[count:])
            ages[count : count + added] *= peers.usage[group]
            sizes[group * horizon + period], count = added, count + added
        while asset < len(floor) and starts.group[-1 - asset] == group:
            node, across = locate(table.nodes, starts.age[-1 - asset])
            floor[-1 - asset], asset = (1 - across) * to_go[node] + across * to_go[node + 1], asset + 1
    first = np.zeros(len(sizes) + 1, np.int64)
    first[1:] = np.cumsum(sizes)
    return Rules(first, ages[:count][::-1].copy(), chosen[:count][::-1].copy(), horizon), floor


class _Costs(NamedTuple):
    """Of each action, followed by the best."""

    at_nodes: Floats  # [action, node]
    midway: Floats
    lowered: Floats  # [period, action, node]: linear between the nodes, these are never too high
    renewed: Floats


@compiled
def _costs_for(table: AgeTable, periods: int) -> _Costs:
    actions, near = len(table.ageing), table.nodes.near
    return _Costs(
        np.empty((actions, near)),
        np.empty((actions, near - 1)),
        np.empty((periods, actions, near)),
        np.zeros(table.renewal.failures.shape),
    )


@compiled
def _close(table: AgeTable, ending: Ending, group: int, to_go: Floats) -> None:
    curves, (knots, values, count) = ending.curves, ending.curves.spans[ending.curve[group]]
    if count == len(to_go) and curves.knots[knots + count - 1] == table.nodes.ages[-1]:
        to_go[:] = ending.factor[group] * curves.values[values : values + count]
        return
    for node, age in enumerate(table.nodes.ages):
        to_go[node] = ending.factor[group] * value_at(curves, ending.curve[group], age)


@compiled(error_model="numpy")
def _step_back(
    table: AgeTable, work: Floats, failure: Floats, to_go: Floats, costs: _Costs, slot: int
) -> None:
    after_renewal(table.renewal, to_go, costs.renewed, True)
    near, lowered = table.nodes.near, costs.lowered[slot]
    for action in range(len(work)):
        at_nodes, midway = costs.at_nodes[action], costs.midway[action]
        _action_costs(
            table.at_nodes, action, work[action], failure[action], to_go, costs.renewed[action], at_nodes
        )
        _action_costs(
            table.midway, action, work[action], failure[action], to_go, costs.renewed[action], midway
        )
        before = 0.0
        for node in range(near):
            sag = max(at_nodes[node] + at_nodes[node + 1] - 2 * midway[node], 0.0) if node + 1 < near else 0.0
            lowered[action, node], before = at_nodes[node] - max(before, sag), sag
    for node in range(near):
        least = lowered[0, node]
        for action in range(1, len(work)):
            least = min(least, lowered[action, node])
        to_go[node] = least
    to_go[near:] = to_go[near - 1]  # no asset gets so old


@compiled(forceinline=True, error_model="numpy")
def _action_costs(
    steps: Steps, action: int, work: float, failure: float, to_go: Floats, renewed: Floats, costs: Floats
) -> None:
    for point in range(len(costs)):
        row, across, below = (
            np.uint64(steps.row.below[point]),
            steps.row.across[point],
            np.uint64(steps.below[action, point]),
        )
        anew = renewed[row] + across * (renewed[row + np.uint64(1)] - renewed[row])
        onward = (
            steps.low[action, point] * to_go[below] + steps.high[action, point] * to_go[below + np.uint64(1)]
        )
        costs[point] = (
            work + failure * steps.failures[action, point] + steps.renewed[action, point] * anew + onward
        )


@compiled(error_model="numpy")
def _thresholds(nodes: Floats, costs: _Costs, ages: Floats, chosen: Ints) -> int:
    """Write the ages at which the cheapest action changes, the oldest first. Returns how many they are."""
    at_nodes, last = costs.at_nodes, costs.at_nodes.shape[1] - 1
    count, older = 0, _cheapest(at_nodes, last)
    for node in range(last - 1, -1, -1):
        younger = _cheapest(at_nodes, node)
        if younger != older:
            here, there = (
                at_nodes[older, node] - at_nodes[younger, node],
                at_nodes[younger, node + 1] - at_nodes[older, node + 1],
            )
            across = min(max(here / (here + there), 1e-4), 1.0) if here + there > 0 else 1.0
            ages[count], chosen[count] = nodes[node] + across * (nodes[node + 1] - nodes[node]), older
            count, older = count + 1, younger
    ages[count], chosen[count] = 0.0, older
    return count + 1


@compiled(forceinline=True, error_model="numpy")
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


@compiled(error_model="numpy")
def near_paths(
    table: AgeTable, peers: PeerGroups, starts: Starts, most_added: Floats, width: int
) -> NearPaths:
    """A beam search for those that add at most `most_added` [asset] to the floor, `width` of them at most."""
    horizon = peers.work.shape[1]
    costs, to_go = _costs_for(table, horizon), np.empty(len(table.nodes.ages))
    owner, paths, count = np.empty(width, np.int64), np.empty((width, horizon), np.int64), 0
    complete_to = most_added.copy()
    for asset, group in enumerate(starts.group):
        if not asset or group != starts.group[asset - 1]:
            _close(table, peers.ending, group, to_go)
            for period in range(horizon - 1, -1, -1):
                _step_back(
                    table, peers.work[group, period], peers.failure[group, period], to_go, costs, period
                )
        if len(owner) < count + width:
            owner, paths = np.concatenate((owner, owner)), np.concatenate((paths, paths))
        found, complete_to[asset] = _beam(
            table, costs.lowered, starts.age[asset], most_added[asset], paths[count : count + width]
        )
        owner[count : count + found], count = asset, count + found
    return NearPaths(owner[:count], paths[:count], complete_to)


@compiled(error_model="numpy")
def _beam(
    table: AgeTable, lowered: Floats, start: float, most_added: float, paths: Ints
) -> tuple[int, float]:
    """A path costs at least the floor, plus what each of its actions costs above the best at its age."""
    (width, horizon), actions, steps = paths.shape, len(table.ageing), table.at_nodes
    trail = np.empty((horizon, width), np.int64)  # parent x actions + action
    age, unfailed, added, count = np.full(1, start), np.ones(1), np.zeros(1), 1
    for period in range(horizon):
        child_added, child_unfailed = np.empty((2, count * actions))
        for parent in range(count):
            node, across = locate(table.nodes, age[parent])
            here, there = lowered[period, :, node], lowered[period, :, node + 1]
            least = (1 - across) * here.min() + across * there.min()
            for action in range(actions):
                regret = (1 - across) * here[action] + across * there[action] - least
                child_added[parent * actions + action] = added[parent] + unfailed[parent] * regret
                going_on = min(
                    steps.low[action, node] + steps.high[action, node],
                    steps.low[action, node + 1] + steps.high[action, node + 1],
                )
                child_unfailed[parent * actions + action] = unfailed[parent] * going_on
        kept = np.nonzero(child_added <= most_added)[0]
        if len(kept) > width:
            kept = kept[np.argsort(child_added[kept], kind="mergesort")]
            most_added, kept = child_added[kept[width]], kept[:width]
        count, taken = len(kept), kept % actions
        age = age[kept // actions] * (1 - table.restore[taken]) + table.ageing[taken]
        trail[period, :count], unfailed, added = kept, child_unfailed[kept], child_added[kept]
    for path in range(count):
        place = path
        for period in range(horizon - 1, -1, -1):
            place, paths[path, period] = divmod(trail[period, place], actions)
    return count, most_added
