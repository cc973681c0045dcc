"""Lower bounds on an asset's cost to go, by a backward DP on a relaxed model of its wear.

Each holds for charges of either sign, and is tighter the finer it is. None needs to be exact: it only
tells the search of `sequences` which histories can be dropped.
"""

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import numpy as np

from wearsim.policies.closed_forms.plans import Batch
from wearsim.policies.closed_forms.wear import Step
from wearsim.support.arrays import Floats, Ints

# From a period counted from 0, up to the horizon itself, and states [asset, history, number].
Floor = Callable[[int, Floats], Floats]

_RATE_RANGE = 14.0  # e-folds on either side of today's rate that get knots
_EDGE = 1e-9  # of a cell: an age this near its edge is on it


class Charges(NamedTuple):
    """A `Tariff` at some prices. Each is [period, action, asset, 1]."""

    work: Floats
    failure: Floats
    upkeep: Floats


def charges_of(batch: Batch, weights: Floats) -> Charges:
    return Charges(*(np.tensordot(weights, part.T, axes=1)[..., None] for part in batch.tariff))


def steps_from(batch: Batch, state: Floats) -> list[Step]:
    """One period under each action."""
    return [
        batch.wear.step(state, np.full(len(state), action), fresh=True)
        for action in range(len(batch.kind.actions))
    ]


def flat_floor(charges: Charges, fewest: Floats | float, most: Floats | float) -> Floor:
    """For failures in a period between `fewest` and `most` [action, asset, 1], whatever the state."""
    cheapest = (
        charges.work + charges.upkeep + np.minimum(charges.failure * fewest, charges.failure * most)
    ).min(axis=1)
    to_go = np.cumsum(np.concatenate([cheapest, 0 * cheapest[:1]])[::-1], axis=0)[::-1]
    return lambda period, state: to_go[period]


def risk_floor(batch: Batch, charges: Charges) -> Floor:
    """Periods are independent, so this one is exact."""
    failures = np.array([step.failures for step in steps_from(batch, batch.wear.start())])
    return flat_floor(charges, failures, failures)


def rate_floor(batch: Batch, charges: Charges, knots: int) -> Floor:
    """Each sequence's cost is linear in the rate, so the least is concave, and lies above its chords."""
    multipliers, horizon = batch.kind.effect("multiplier"), len(charges.work)
    today = batch.wear.start()[:, 0]
    spread = np.clip(horizon * np.log([1.0, *multipliers[multipliers > 0]]), -_RATE_RANGE, _RATE_RANGE)
    ratios = np.unique([0.0, *np.exp(np.linspace(spread.min(), spread.max(), knots))])  # rate / today's
    to_go, slope = np.zeros((2, horizon + 1, len(today), len(ratios)))  # the slope is to the right of a knot

    def chord(period: int, ratio: Floats) -> Floats:
        knot = np.searchsorted(ratios, ratio, side="right") - 1
        at = (slice(None) if ratio.ndim == 1 else np.arange(len(today))[:, None], knot)
        return np.asarray(to_go[period][at] + slope[period][at] * (ratio - ratios[knot]))

    for period in reversed(range(horizon)):
        work, failure, upkeep = (part[period] for part in charges)
        by_action = (
            work[action]
            + upkeep[action]
            + failure[action] * today * (factor * ratios)
            + chord(period + 1, factor * ratios)
            for action, factor in enumerate(multipliers)
        )
        to_go[period] = reduce(np.minimum, by_action)
        slope[period, :, :-1] = np.diff(to_go[period]) / np.diff(ratios)
        least_slope = multipliers[:, None, None] * (failure * today + slope[period + 1, :, -1:])
        slope[period, :, -1:] = least_slope.min(axis=0)
    return lambda period, state: chord(period, state[..., 0] / np.where(today > 0, today, 1.0))


def age_floor(batch: Batch, charges: Charges, cells: int) -> Floor:
    """Weibull wear with minimal repair or retirement, on cells of virtual age.

    A period's hazard is monotone in age, so its cost is least at one of a cell's ends; and the next
    cell is the better of the two that the age may fall in.
    """
    ageing, horizon, count = batch.kind.effect("ageing"), len(charges.work), len(batch.assets)
    size = (float(batch.wear.start()[..., 0].max()) + horizon * ageing.max() or 1.0) / cells
    usual = ageing[ageing > 0][0] if ageing.any() else 0.0
    size = usual / (usual // size) if usual > size else size  # then plain ageing maps a cell to just one
    edges = np.broadcast_to(
        np.column_stack([size * np.arange(cells + 1), np.ones(cells + 1)]), (count, cells + 1, 2)
    )
    steps, to_go = steps_from(batch, edges), np.zeros((horizon + 1, count, cells))

    def cell(age: Floats, lean: float = _EDGE) -> Ints:
        return np.clip(age / size + lean, 0, cells - 1).astype(np.int64)

    firsts = [cell(step.state[0, :-1, 0]) for step in steps]
    lasts = [
        np.maximum(first, cell(step.state[0, 1:, 0], -_EDGE))
        for first, step in zip(firsts, steps, strict=True)
    ]
    retires = batch.kind.after_failure == "retire"
    for period in reversed(range(horizon)):
        to_go[period], later = np.inf, to_go[period + 1]
        for action, step in enumerate(steps):
            onward = np.minimum(later[:, firsts[action]], later[:, lasts[action]])
            stake = charges.failure[period, action] - (onward if retires else 0)  # what a failure changes
            onward += np.minimum(stake * step.failures[:, :-1], stake * step.failures[:, 1:])
            np.minimum(to_go[period], onward + charges.work[period, action], out=to_go[period])
    return lambda period, state: (
        state[..., 1] * np.take_along_axis(to_go[period], cell(state[..., 0]), axis=1)
    )
