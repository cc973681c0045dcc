"""The knapsack DP for one limit, on undominated states (Nemhauser and Ullmann), so nothing is rounded.

A state is a whole plan: the assets seen so far have chosen, and the others follow their cheapest option
at the limit's price. Assets come in order of how nearly a switch pays at that price (Pisinger's
expanding core), and a state is dropped once no later switches could make it the best. Where hardly any
can be dropped, the states are set aside and a second list meets them in the middle (Horowitz and Sahni).
"""

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from wearsim.optimizers.exact.shortlist import Shortlist
from wearsim.optimizers.options.incumbent import Bound, Incumbent
from wearsim.optimizers.options.problem import EXACT_GAP
from wearsim.support.arrays import Bools, Floats, Ints
from wearsim.support.clock import Clock

MOST_STATES = 1_000_000  # in one stage
MOST_STEPS = 10_000_000  # states, over all the stages of one list


class _Stage(NamedTuple):
    """Some assets of one cohort, which switch together or not at all."""

    others: Ints  # positions in the shortlist
    assets: int
    cost: Floats  # [choice]: what it adds; the first choice is not to switch
    usage: Floats
    gain: float  # the most that later stages save for each unit of room that they use
    loss: float  # the least that they pay for each unit that they free


class _States:
    """Sums of switches, in rising order of usage and so in falling order of cost."""

    def __init__(self, cost: float, usage: float) -> None:
        self.cost, self.usage = np.array([cost]), np.array([usage])
        self._trail: list[tuple[_Stage, Ints]] = []  # a state's origin is its parent x choices + its choice
        self._steps = 0

    def can_take(self, stage: _Stage) -> bool:
        states = len(self.cost) * len(stage.cost)
        return states <= MOST_STATES and self._steps + states <= MOST_STEPS

    def take(self, stage: _Stage) -> None:
        cost, usage = (self.cost[:, None] + stage.cost).ravel(), (self.usage[:, None] + stage.usage).ravel()
        order = np.lexsort((cost, usage))
        kept = order[cost[order] < np.minimum.accumulate(np.append(np.inf, cost[order]))[:-1]]
        self.cost, self.usage, self._steps = cost[kept], usage[kept], self._steps + len(cost)
        self._trail.append((stage, kept))

    def keep(self, wanted: Bools) -> None:
        stage, origins = self._trail[-1]
        self.cost, self.usage = self.cost[wanted], self.usage[wanted]
        self._trail[-1] = stage, origins[wanted]

    def switches(self, state: int) -> Iterator[tuple[int, int]]:
        """Of a state as it is now: (position in the shortlist, assets). It is traced only when read."""
        return _traced(self._trail.copy(), state)


def solve_dp(incumbent: Incumbent, options: Shortlist, price: float, clock: Clock) -> bool:
    """Give the incumbent the best plan among the shortlist, and its bound. False if it was cut short."""
    problem, base = incumbent.problem, incumbent.problem.all_follow(options.base)
    incumbent.update(base)
    base_cost, base_usage = problem.totals(base)
    first = states = _States(base_cost, base_usage - problem.room[0])  # so it fits at a usage of 0 or less
    second, best, found = _States(0.0, 0.0), incumbent.value, None
    tolerance = 0.1 * EXACT_GAP * abs(incumbent.dual_bound + problem.constant)
    promise = first.cost + price * first.usage  # [state]: no plan that extends it costs less
    for stage in _stages(incumbent, options, price):
        states = states if states.can_take(stage) else second
        if not len(promise) or not states.can_take(stage) or clock.is_up:
            break
        states.take(stage)
        partner = np.searchsorted(first.usage, -second.usage, side="right") - 1
        paired = np.where(partner >= 0, first.cost[partner] + second.cost, np.inf)
        if paired[pair := int(paired.argmin())] < best:
            best, found = paired[pair], chain(first.switches(partner[pair]), second.switches(pair))
        if states is first:
            with np.errstate(invalid="ignore"):
                promise = first.cost + np.where(first.usage > 0, stage.loss, stage.gain) * first.usage
        else:
            promise = (first.cost + price * first.usage).min() + second.cost + price * second.usage
        states.keep(promise < best - tolerance)
        promise = promise[promise < best - tolerance]
    else:
        promise = promise[:0]
    if found:
        switched = np.zeros(len(options.others), dtype=np.int64)
        for other, assets in found:
            switched[other] += assets
        incumbent.update(options.selection(problem, switched))
    incumbent.raise_bound(Bound(promise.min(initial=best), options.left_out))
    return not len(promise)


def _traced(trail: list[tuple[_Stage, Ints]], state: int) -> Iterator[tuple[int, int]]:
    for stage, origins in reversed(trail):
        state, choice = divmod(int(origins[state]), len(stage.cost))
        if choice:
            yield int(stage.others[choice - 1]), stage.assets


def _stages(incumbent: Incumbent, options: Shortlist, price: float) -> Iterator[_Stage]:
    if not len(options.others):
        return
    table = incumbent.problem.table
    cost, usage = options.changes(incumbent.problem)
    cohorts, starts, sizes = np.unique(table.cohort[options.others], return_index=True, return_counts=True)
    with np.errstate(divide="ignore", invalid="ignore"):
        slope = -cost / usage
    gain = np.minimum(np.maximum.reduceat(np.where(usage > 0, np.maximum(slope, 0), 0), starts), price)
    loss = np.maximum(np.minimum.reduceat(np.where(usage < 0, slope, np.inf), starts), price)
    shuffled = 1e-12 * price * (np.arange(len(gain)) * 0.618034 % 1)  # so that ties switch both ways by turns
    order = np.argsort(np.minimum(price - gain, loss - price) + shuffled, kind="stable")
    gains = np.maximum.accumulate(np.append(gain[order], 0)[::-1])[::-1]
    losses = np.minimum.accumulate(np.append(loss[order], np.inf)[::-1])[::-1]
    for rank, index in enumerate(order):
        others, left = starts[index] + np.arange(sizes[index]), int(table.cohorts.sizes[cohorts[index]])
        while left:
            # However the assets are shared among k choices, one of them gets at least a k-th part.
            assets = -(-left // (1 + len(others)))
            left -= assets
            costs, usages = (assets * np.append(0, each[others]) for each in (cost, usage))
            yield _Stage(others, assets, costs, usages, gains[rank + (not left)], losses[rank + (not left)])
