"""The cheapest action sequences at given prices: a forward DP over histories, for many assets at once.

A history is dropped when a lower bound shows that it cannot be cheap enough, or when another is no dearer
and no more worn. If more remain than there is room for, those with the highest bounds go too, as in a
beam search, and the least of those bounds is kept. So the answer is exact when there is room, and a true
bound always.
"""

from typing import Any, NamedTuple

import numpy as np

from wearsim.optimizers.options.lower_bounds import Charges, LowerBound
from wearsim.optimizers.options.stepping import branch, open_actions
from wearsim.policies.closed_forms.plans import Batch
from wearsim.scenarios.metrics import Column
from wearsim.support.arrays import ActionIndices, Bools, Floats, Ints

_NUDGE = 1e-14  # of an asset's cost, added for each job, so that a tie goes to doing less
_IGNORED_BITS = 12  # states that differ only by rounding are the same


class PricingProblem(NamedTuple):
    """One batch of assets at one set of prices."""

    batch: Batch
    committed: ActionIndices
    barred: Bools  # [period, action, asset]
    weights: Floats  # [period, column]
    lower_bound: LowerBound
    wear_costs: Ints  # [period, asset]: 1 if a higher state is never cheaper from then on, -1 if never dearer


class Sequences(NamedTuple):
    """Those found for each asset, cheapest first. An infinite cost marks an empty place."""

    cost: Floats  # [asset, sequence]
    plan: ActionIndices  # [asset, sequence, period]
    failures: Floats  # the same
    in_service: Floats  # the same
    end_value: Floats  # [asset, sequence]
    least_dropped: Floats  # [asset]: no sequence that was dropped for lack of room costs less


def wear_costs(batch: Batch, charges: Charges, trend: Ints) -> Ints:
    """See `PricingProblem`. It is 0 where the hazard has no `trend`, or assets may gain by failing early."""
    if batch.kind.model == "risk" or batch.kind.after_failure != "minimal":
        return np.zeros((len(charges.work), len(trend)), dtype=np.int64)
    failure = charges.failure[::-1, :, :, 0]
    never_negative = np.minimum.accumulate(failure.min(axis=1))[::-1] >= 0
    never_negative &= charges.ending >= 0
    never_positive = np.maximum.accumulate(failure.max(axis=1))[::-1] <= 0
    never_positive &= charges.ending <= 0
    return np.where(never_negative, 1, np.where(never_positive, -1, 0)) * trend


def search_sequences(problem: PricingProblem, width: int, cutoff: Floats, *, listing: bool) -> Sequences:
    """The cheapest for each asset, or when `listing` all that cost at most its `cutoff`."""
    batch, lower_bound, horizon = problem.batch, problem.lower_bound, len(problem.weights)
    state, rows = batch.wear.start(), np.arange(len(cutoff))[:, None]
    cost, least_dropped, trail = np.zeros((len(rows), 1)), np.full(len(rows), np.inf), []
    nudge = _NUDGE * np.minimum(np.abs(lower_bound(0, state)), 1e50)
    cutoff = cutoff[:, None] + 1e-11 * np.abs(cutoff[:, None]) + horizon * nudge
    for period in range(horizon):
        actions = open_actions(batch.kind, problem.committed, period)
        step, gain = branch(batch, state, actions, problem.weights[period, None])
        action = np.tile(actions, cost.shape[1])
        cost = np.repeat(cost, actions.shape[1], axis=1) + gain[..., 0] + nudge * (action > 0)
        cost[problem.barred[period, action, rows]] = np.inf
        if period + 1 < horizon:
            estimate = cost + lower_bound(period + 1, step.state)
        else:
            cost += problem.weights[-1, Column.END_VALUE] * batch.end_value(step.state)
            estimate = cost.copy()
        estimate[estimate > cutoff] = np.inf
        if not listing and period + 1 < horizon:
            estimate[_dominated(step.state, cost, problem.wear_costs[period + 1])] = np.inf
        order = np.argsort(estimate, axis=1, kind="stable")
        if order.shape[1] > width:
            least_dropped = np.minimum(least_dropped, estimate[rows[:, 0], order[:, width]])
        kept = order[:, : np.clip(np.isfinite(estimate).sum(axis=1).max(), 1, width)]
        state = step.state[rows, kept]
        cost = np.where(estimate[rows, kept] < np.inf, cost[rows, kept], np.inf)
        trail.append((kept // actions.shape[1], *(each[rows, kept] for each in (action, *step[1:]))))
    cost = cost if listing else cost[:, :1]
    plan, failures, in_service = _trace(trail, cost.shape)
    end_value = batch.end_value(state[:, : cost.shape[1]])
    return Sequences(cost, plan.astype(np.int16), failures, in_service, end_value, least_dropped)


def _dominated(state: Floats, cost: Floats, wear_costs: Ints) -> Bools:
    """Which histories have a rival that is no dearer, in the same state or in a surely better one."""
    summary = np.abs(state @ np.sqrt(np.arange(1, state.shape[2] + 1)))  # tells apart states of many numbers
    key = np.where(wear_costs[:, None], np.abs(state[..., :1].sum(axis=2)), summary)
    rounded = key.view(np.int64) + 2 ** (_IGNORED_BITS - 1) >> _IGNORED_BITS
    key = rounded * np.where(wear_costs < 0, -1, 1)[:, None]
    at = np.arange(len(cost))[:, None], np.lexsort((cost, key))
    key, cost, beaten = key[at], cost[at], np.zeros(cost.shape, dtype=bool)
    outdone = (wear_costs != 0)[:, None] & (cost[:, 1:] >= np.minimum.accumulate(cost, axis=1)[:, :-1])
    beaten[at[0], at[1][:, 1:]] = outdone | (key[:, 1:] == key[:, :-1])
    return beaten


def _trace(trail: list[tuple[Any, ...]], shape: tuple[int, ...]) -> Floats:
    """Follow the parents back from the first few last histories, as [what, asset, sequence, period]."""
    rows, history = np.indices(shape)
    traced = np.empty((3, *shape, len(trail)))
    for period, (parent, *happened) in reversed(list(enumerate(trail))):
        traced[..., period] = [each[rows, history] for each in happened]
        history = parent[rows, history]
    return traced
