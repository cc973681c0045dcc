"""Nearly the cheapest sequence, very fast: a compiled DP on an approximation of the wear.

The approximation is the closed form's own step, tabled at some ages or rates and interpolated between them.
It proves nothing. Its plans steer the prices and start the search, and are always valued anew.
"""

from typing import NamedTuple

import numpy as np

from wearsim.optimizers.options.lower_bounds import rate_knots, steps_from
from wearsim.policies.closed_forms.plans import Batch
from wearsim.scenarios.metrics import Column
from wearsim.support.arrays import ActionIndices, Bools, Floats, Ints
from wearsim.support.compilation import compiled

_END_VALUE = int(Column.END_VALUE)
_RATE_RANGE = 7.0  # e-folds on either side of today's rate that get knots
_SECONDS_A_CELL, _SECONDS_A_CALL = 4e-9, 3e-5


class Approximation(NamedTuple):
    """One period of a batch of assets. Wear is a virtual age, or a rate as a multiple of today's."""

    knots: Floats
    after: Floats  # [action, knot]: the wear a period later
    below: Ints  # the same: the knot just below that
    across: Floats  # the same: how far that is towards the next knot
    start: Floats  # [asset]
    failures: Floats  # [asset, action, knot]
    survival: Floats  # the same: the chance of staying in service
    end_value: Floats  # [asset, knot]
    work: Floats  # [asset, action, column], as in a `Tariff`
    failure: Floats
    upkeep: Floats

    def effort(self, horizon: int) -> float:
        """Of one asset's plan."""
        return _SECONDS_A_CALL + _SECONDS_A_CELL * horizon * self.after.size


class Crowding(NamedTuple):
    """The limits on single periods, and what it costs an asset to take more than the others leave."""

    weights: Floats  # [period, limit, column]
    room: Floats  # [period, limit]
    penalty: Floats  # the same: for each unit over

    @classmethod
    def none(cls, weights: Floats) -> "Crowding":
        horizon, columns = weights.shape
        return cls(np.zeros((horizon, 0, columns)), np.zeros((horizon, 0)), np.zeros((horizon, 0)))


def approximate(batch: Batch, horizon: int) -> Approximation:
    """For any model but renewal, whose state is more than one number."""
    today, count = batch.wear.start(), min(48 + horizon, 256)
    if batch.kind.ages:
        oldest = today[..., 0].max() + horizon * batch.kind.effect("ageing").max()
        knots, start = np.linspace(0, oldest or 1.0, count), today[:, 0, 0].copy()
        states = np.tile(np.column_stack([knots, np.ones(count)]), (len(today), 1, 1))
        steps = steps_from(batch, states)
        after = np.array([step.state[0, :, 0] for step in steps])
    else:
        multipliers = batch.kind.effect("multiplier")
        knots = rate_knots(multipliers, horizon, count, _RATE_RANGE)
        start, states = np.ones(len(today)), today * knots[:, None]
        steps, after = steps_from(batch, states), multipliers[:, None] * knots
    failures = np.stack([step.failures for step in steps], axis=1)
    survival = 1 - failures * (batch.kind.after_failure == "retire")
    position = np.interp(after, knots, np.arange(len(knots)))
    below = np.minimum(position.astype(np.int64), len(knots) - 2)
    amounts = map(np.ascontiguousarray, (batch.end_value(states), *batch.tariff))
    return Approximation(knots, after, below, position - below, start, failures, survival, *amounts)


def load_approximate_dp(approximation: Approximation) -> None:
    """Compile it, or read it from the cache, so that this counts against no time limit."""
    _, actions, columns = approximation.work.shape
    cheapest_plans(approximation, np.zeros((1, columns)), np.zeros((1, 1, actions), dtype=bool))


def cheapest_plans(approximation: Approximation, weights: Floats, barred: Bools) -> ActionIndices:
    """[asset, period], when a ledger costs `weights`. `barred` is [asset, period, action]."""
    plans, alone = np.zeros(barred.shape[:2], dtype=np.int16), Crowding.none(weights)
    for asset, plan in enumerate(plans):
        replan(approximation, asset, weights, barred[asset], alone, plan, np.ones(weights.shape[0]))
    return plans


@compiled
def replan(
    approximation: Approximation, asset: int, weights: Floats, barred: Bools, crowding: Crowding,
    plan: ActionIndices, in_service: Floats,
) -> Floats:  # fmt: skip
    """Write an asset's cheapest `plan`, and return its ledger [period, column].

    `in_service` [period] comes in as a guess, by which to judge the crowding, and goes out as the plan's.
    """
    horizon, count = len(weights), len(approximation.knots)
    charges = _charges(approximation, asset, weights, crowding)
    to_go, costs = np.zeros((horizon + 1, count)), np.empty(count)
    to_go[horizon] = weights[-1, _END_VALUE] * approximation.end_value[asset]
    for period in range(horizon - 1, -1, -1):
        now, later, alive = to_go[period], to_go[period + 1], max(in_service[period], 1e-9)
        for knot in range(count):
            now[knot] = np.inf
        for action in range(barred.shape[1]):
            if not barred[period, action]:
                failures = approximation.failures[asset, action]
                survival = approximation.survival[asset, action]
                below, across = approximation.below[action], approximation.across[action]
                _own_costs(costs, charges[period, action], failures, crowding, period, alive)
                for knot in range(count):
                    onward = _between(later, below[knot], across[knot])
                    now[knot] = min(now[knot], costs[knot] + survival[knot] * onward)
    return _follow(approximation, asset, charges, barred, crowding, to_go, plan, in_service)


@compiled
def _follow(
    approximation: Approximation, asset: int, charges: Floats, barred: Bools, crowding: Crowding,
    to_go: Floats, plan: ActionIndices, in_service: Floats,
) -> Floats:  # fmt: skip
    """From today's wear, take in each period the action that `to_go` [period, knot] favours."""
    ledger, wear, alive = np.zeros((len(plan), approximation.work.shape[2])), approximation.start[asset], 1.0
    cost, failures = np.empty(1), np.empty(1)
    for period in range(len(plan)):
        knot, across = _place(approximation.knots, wear)
        least, best = np.inf, 0
        for action in range(barred.shape[1]):
            if not barred[period, action]:
                failures[0] = _between(approximation.failures[asset, action], knot, across)
                _own_costs(cost, charges[period, action], failures, crowding, period, max(alive, 1e-9))
                next_wear = _between(approximation.after[action], knot, across)
                next_knot, next_across = _place(approximation.knots, next_wear)
                onward = _between(to_go[period + 1], next_knot, next_across)
                total = cost[0] + _between(approximation.survival[asset, action], knot, across) * onward
                if total < least:
                    least, best = total - 1e-13 * abs(total), action  # a tie goes to doing less
        plan[period], in_service[period] = best, alive
        failed = _between(approximation.failures[asset, best], knot, across)
        for column in range(ledger.shape[1]):
            fixed = approximation.work[asset, best, column] + approximation.upkeep[asset, best, column]
            ledger[period, column] = alive * (fixed + failed * approximation.failure[asset, best, column])
        alive *= _between(approximation.survival[asset, best], knot, across)
        wear = _between(approximation.after[best], knot, across)
    knot, across = _place(approximation.knots, wear)
    ledger[-1, _END_VALUE] = alive * _between(approximation.end_value[asset], knot, across)
    return ledger


@compiled
def _charges(approximation: Approximation, asset: int, weights: Floats, crowding: Crowding) -> Floats:
    """[period, action, figure, 2]: what the action, and a failure under it, adds to cost and each limit."""
    horizon, limits, columns = crowding.weights.shape
    work, upkeep, failure = approximation.work, approximation.upkeep, approximation.failure
    charges = np.zeros((horizon, len(approximation.after), 1 + limits, 2))
    for period in range(horizon):
        for figure in range(1 + limits):
            for column in range(columns):
                weight = crowding.weights[period, figure - 1, column] if figure else weights[period, column]
                for action in range(len(approximation.after) if weight else 0):
                    fixed = work[asset, action, column] + upkeep[asset, action, column]
                    charges[period, action, figure, 0] += weight * fixed
                    charges[period, action, figure, 1] += weight * failure[asset, action, column]
    return charges


@compiled(inline="always")
def _own_costs(
    costs: Floats, charges: Floats, failures: Floats, crowding: Crowding, period: int, alive: float
) -> None:
    """Of one period and action, for an asset that is in service, at each number of `failures`."""
    for knot in range(len(failures)):
        costs[knot] = charges[0, 0] + charges[0, 1] * failures[knot]
    for limit in range(len(charges) - 1):
        room, penalty = max(crowding.room[period, limit], 0.0) / alive, crowding.penalty[period, limit]
        for knot in range(len(failures)):
            use = charges[1 + limit, 0] + charges[1 + limit, 1] * failures[knot]
            costs[knot] += penalty * max(use - room, 0.0)


@compiled(inline="always")
def _between(values: Floats, knot: int, across: float) -> float:
    between: float = values[knot] + across * (values[knot + 1] - values[knot])
    return between


@compiled
def _place(knots: Floats, wear: float) -> tuple[int, float]:
    """The knot just below, and how far it is from there to the next."""
    low, high = 0, len(knots) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if knots[middle] <= wear else (low, middle)
    return low, min((wear - knots[low]) / (knots[high] - knots[low]), 1.0)
