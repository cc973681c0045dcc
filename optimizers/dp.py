"""The knapsack DP for one limit, on undominated states (Nemhauser and Ullmann), so nothing is rounded.

A state is a whole plan: the assets seen so far have chosen, and the others follow their cheapest option
at the limit's price. Assets come in order of how nearly a switch pays at that price (Pisinger's
expanding core), and a state is dropped once no later switches could make it the best.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wearsim.optimizers.clock import Clock
from wearsim.optimizers.problem import EXACT_GAP, Standing
from wearsim.optimizers.shortlist import Shortlist
from wearsim.scenarios.arrays import Floats, Ints

MOST_STATES = 30_000_000  # in all stages together


class _Stage(NamedTuple):
    """Some assets of one cohort, which switch together or not at all."""

    others: Ints  # positions in the shortlist
    assets: int
    gain: float  # the most that later stages save for each unit of room that they use
    loss: float  # the least that they pay for each unit that they free


def solve_dp(standing: Standing, options: Shortlist, price: float, clock: Clock) -> bool:
    """Give the standing the best plan among the shortlist, and its bound. False if it was cut short."""
    problem = standing.problem
    extra_cost, extra_usage = options.changes(problem)
    base_cost, base_usage = problem.totals(problem.all_follow(options.base))
    cost, over = np.array([base_cost]), base_usage - problem.room
    standing.offer(problem.all_follow(options.base))
    best, best_at, states = standing.value, None, 0
    tolerance = 0.1 * EXACT_GAP * abs(standing.bound + problem.constant)
    trail: list[tuple[_Stage, Ints]] = []  # a state's origin is its parent x choices + its choice
    promise = cost + price * over
    for stage in _stages(standing, options, price):
        others = stage.others
        if not len(cost) or states + len(cost) * len(others) > MOST_STATES or clock.is_up:
            break
        cost = (cost[:, None] + stage.assets * np.append(0, extra_cost[others])).ravel()
        over = (over[:, None] + stage.assets * np.append(0, extra_usage[others])).ravel()
        states += len(cost)
        cheapest = np.argmin(np.where(over <= 0, cost, np.inf))
        if over[cheapest] <= 0 and cost[cheapest] < best:
            best, best_at = cost[cheapest], (len(trail), int(cheapest))
        with np.errstate(invalid="ignore"):
            promise = cost + np.where(over > 0, stage.loss * over, stage.gain * over)
        kept = _undominated(cost, over, np.flatnonzero(promise < best - tolerance))
        cost, over, promise = cost[kept], over[kept], promise[kept]
        trail.append((stage, kept))
    else:
        promise = promise[:0]
    if best_at:
        standing.offer(options.selection(problem, _trace(trail, *best_at, len(options.others))))
    standing.prove(min(best - tolerance * bool(len(promise)), promise.min(initial=np.inf), options.left_out))
    return not len(promise)


def _undominated(cost: Floats, over: Floats, states: Ints) -> Ints:
    """Those that no other state beats in both cost and usage."""
    states = states[np.lexsort((cost[states], over[states]))]
    least_before = np.minimum.accumulate(np.append(np.inf, cost[states]))[:-1]
    return states[cost[states] < least_before]


def _trace(trail: list[tuple[_Stage, Ints]], last: int, origin: int, others: int) -> Ints:
    switched = np.zeros(others, dtype=np.int64)
    for index in range(last, -1, -1):
        stage = trail[index][0]
        parent, choice = divmod(origin, 1 + len(stage.others))
        if choice:
            switched[stage.others[choice - 1]] += stage.assets
        origin = int(trail[index - 1][1][parent]) if index else 0
    return switched


def _stages(standing: Standing, options: Shortlist, price: float) -> Iterator[_Stage]:
    if not len(options.others):
        return
    table = standing.problem.table
    extra_cost, extra_usage = options.changes(standing.problem)
    cohorts, starts, sizes = np.unique(table.cohort[options.others], return_index=True, return_counts=True)
    with np.errstate(divide="ignore", invalid="ignore"):
        slope = -extra_cost / extra_usage
    gain = np.maximum.reduceat(np.where(extra_usage > 0, np.maximum(slope, 0), 0), starts)
    loss = np.minimum.reduceat(np.where(extra_usage < 0, slope, np.inf), starts)
    gain, loss = np.minimum(gain, price), np.maximum(loss, price)
    order = np.argsort(np.minimum(price - gain, loss - price), kind="stable")
    gains = np.maximum.accumulate(np.append(gain[order], 0)[::-1])[::-1]
    losses = np.minimum.accumulate(np.append(loss[order], np.inf)[::-1])[::-1]
    for rank, index in enumerate(order):
        others, left = starts[index] + np.arange(sizes[index]), int(table.cohorts.count[cohorts[index]])
        while left:
            # However the assets are shared among k choices, one of them gets at least a k-th part.
            assets = -(-left // (1 + len(others)))
            left -= assets
            yield _Stage(others, assets, gains[rank + (not left)], losses[rank + (not left)])
