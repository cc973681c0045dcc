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
from wearsim.scenarios.lives import SATURATED
from wearsim.scenarios.metrics import Column
from wearsim.scenarios.study import Study
from wearsim.support.arrays import Floats, Ints

# From a period counted from 0, up to the horizon itself, and states [asset, history, number].
LowerBound = Callable[[int, Floats], Floats]

_RATE_RANGE = 14.0  # e-folds on either side of today's rate that get knots
_PARTS = 32  # of a cell, where the hazard is not monotone
_EDGE = 1e-9  # of a cell: an age this near its edge is on it


class Charges(NamedTuple):
    """A `Tariff` at some prices. Each array is [period, action, asset, 1]."""

    work: Floats
    failure: Floats
    upkeep: Floats
    ending: float  # the weight on what follows the horizon


def charges_of(batch: Batch, weights: Floats) -> Charges:
    work, failure, upkeep = (np.tensordot(weights, part.T, axes=1)[..., None] for part in batch.tariff)
    return Charges(work, failure, upkeep, float(weights[-1, Column.END_VALUE]) if batch.values else 0.0)


def hazard_trend(study: Study, batch: Batch) -> Ints:
    """[asset]: 1 if more wear never means fewer failures, -1 if never more, and 0 if neither is sure."""
    life, shape = batch.kind.life, study.assets.shape[batch.assets]
    if life is None:
        return np.ones(len(shape), dtype=np.int64)
    return np.where(life.hazard_rises(shape), 1, np.where(life.hazard_falls(shape), -1, 0))


def steps_from(batch: Batch, state: Floats) -> list[Step]:
    """One period under each action."""
    actions = range(len(batch.kind.actions))
    return [batch.wear.step(state, np.full(len(state), action), fresh=True) for action in actions]


def rate_knots(multipliers: Floats, horizon: int, count: int, e_folds: float) -> Floats:
    """The multiples of today's rate that actions can lead to: 0, and others within some e-folds of 1."""
    spread = np.clip(horizon * np.log([1.0, *multipliers[multipliers > 0]]), -e_folds, e_folds)
    return np.unique([0.0, *np.exp(np.linspace(spread.min(), spread.max(), count))])


def stateless_bound(
    batch: Batch, charges: Charges, fewest: Floats | float, most: Floats | float
) -> LowerBound:
    """For failures in a period between `fewest` and `most` [action, asset, 1], whatever the state."""
    failing = np.minimum(charges.failure * fewest, charges.failure * most)
    cheapest = (charges.work + charges.upkeep + failing).min(axis=1)
    ending = np.full_like(cheapest[0], min(charges.ending, 0) * SATURATED)  # wear never earns anything
    if batch.kind.model == "risk":
        ending = charges.ending * batch.end_value(batch.wear.start())
    to_go = np.cumsum(np.concatenate([cheapest, ending[None]])[::-1], axis=0)[::-1]
    return lambda period, state: to_go[period]


def risk_bound(batch: Batch, charges: Charges) -> LowerBound:
    """Periods are independent, so this one is exact."""
    failures = np.array([step.failures for step in steps_from(batch, batch.wear.start())])
    return stateless_bound(batch, charges, failures, failures)


def rate_bound(batch: Batch, charges: Charges, knots: int) -> LowerBound:
    """Each sequence's cost is linear in the rate, so the least is concave, and lies above its chords."""
    if charges.ending < 0:  # which would be convex
        return stateless_bound(batch, charges, 0.0, SATURATED)
    multipliers, horizon = batch.kind.effect("multiplier"), len(charges.work)
    today = batch.wear.start()[:, 0]
    ratios = rate_knots(multipliers, horizon, knots, _RATE_RANGE)
    to_go, slope = np.zeros((2, horizon + 1, len(today), len(ratios)))  # the slope is to the right of a knot

    def chord(period: int, ratio: Floats) -> Floats:
        knot = np.searchsorted(ratios, ratio, side="right") - 1
        at = (slice(None) if ratio.ndim == 1 else np.arange(len(today))[:, None], knot)
        return np.asarray(to_go[period][at] + slope[period][at] * (ratio - ratios[knot]))

    if charges.ending:
        to_go[-1] = charges.ending * batch.end_value((today * ratios)[..., None])
        slope[-1, :, :-1] = np.diff(to_go[-1]) / np.diff(ratios)
    for period in reversed(range(horizon)):
        work, failure, upkeep = charges.work[period], charges.failure[period], charges.upkeep[period]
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


def age_bound(study: Study, batch: Batch, charges: Charges, cells: int) -> LowerBound:
    """Ageing with minimal repair or retirement, on cells of virtual age.

    A period's cost is linear in its failures, so it is least at one end of their range in a cell; and
    the next cell is the better of the two that the age may fall in.
    """
    ageing, horizon, count = batch.kind.effect("ageing"), len(charges.work), len(batch.assets)
    size = (float(batch.wear.start()[..., 0].max()) + horizon * ageing.max() or 1.0) / cells
    usual = ageing[ageing > 0][0] if ageing.any() else 0.0
    size = usual / (usual // size) if usual > size else size  # then plain ageing maps a cell to just one
    edges = np.column_stack([size * np.arange(cells + 1), np.ones(cells + 1)])
    steps = steps_from(batch, np.broadcast_to(edges, (count, *edges.shape)))
    to_go = np.zeros((horizon + 1, count, cells))
    if batch.values and charges.ending:
        to_go[-1] = batch.values.least(batch.assets, edges[:, 0].copy(), charges.ending)

    def cell(age: Floats, lean: float = _EDGE) -> Ints:
        return np.clip(age / size + lean, 0, cells - 1).astype(np.int64)

    ages = np.array([step.state[0, :, 0] for step in steps])  # [action, edge]: a period later
    firsts = cell(ages[:, :-1])
    lasts = np.maximum(firsts, cell(ages[:, 1:], -_EDGE))
    retires, ranges = batch.kind.after_failure == "retire", _failure_ranges(study, batch, steps, size)
    for period in reversed(range(horizon)):
        to_go[period], later = np.inf, to_go[period + 1]
        for action, (one_end, other_end) in enumerate(ranges):
            onward = np.minimum(later[:, firsts[action]], later[:, lasts[action]])
            stake = charges.failure[period, action] - (onward if retires else 0)  # what a failure changes
            onward += np.minimum(stake * one_end, stake * other_end)
            np.minimum(to_go[period], onward + charges.work[period, action], out=to_go[period])
    return lambda period, state: (
        state[..., 1] * np.take_along_axis(to_go[period], cell(state[..., 0]), axis=1)
    )


def _failure_ranges(
    study: Study, batch: Batch, steps: list[Step], size: float
) -> list[tuple[Floats, Floats]]:
    """For each action, the two ends [asset, cell] of the range of a period's failures, from ages in a cell.

    With a monotone hazard they are the failures from the cell's edges. Otherwise all that is known is that
    the cumulative hazard H never falls: from an age between a and b, a growth of g gains at least
    H(a + g) - H(b) and at most H(b + g) - H(a). These are close if a and b are, so each cell is split.
    """
    kind, fleet = batch.kind, study.assets
    if kind.life is None or hazard_trend(study, batch).all():
        return [(step.failures[:, :-1], step.failures[:, 1:]) for step in steps]
    laws, law = np.unique(fleet.scale[batch.assets] + 1j * fleet.shape[batch.assets], return_inverse=True)
    scale, shape, cells = laws.real[:, None], laws.imag[:, None], steps[0].failures.shape[1] - 1
    ranges = []
    for action in kind.actions:
        width, growth = size * (1 - action.restore) / scale, action.ageing / scale
        least, most = np.full((len(laws), cells), np.inf), np.zeros((len(laws), cells))
        for part in range(_PARTS if action.restore < 1 and action.ageing > 0 else 1):
            young, apart = width * (np.arange(cells) + part / _PARTS), width / _PARTS * (growth > 0)
            np.minimum(least, kind.life.hazard_gain(young + apart, growth - apart, shape), out=least)
            np.maximum(most, kind.life.hazard_gain(young, growth + apart, shape), out=most)
        if kind.after_failure == "retire":
            least, most = -np.expm1(-least), -np.expm1(-most)
        ranges.append((least[law], most[law]))
    return ranges
