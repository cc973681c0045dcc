"""Bellman's equation without end, on nodes of age or of rate.

A sweep runs from the most worn node to the least, so that it covers a whole life (Gauss and Seidel). What
is left to converge then shrinks by nearly one ratio in each sweep, and Aitken's rule sums that series.
"""

from typing import NamedTuple

import numpy as np

from wearsim.policies.closed_forms.age_table import Place, Renewal, Steps
from wearsim.support.arrays import Floats, Ints
from wearsim.support.compilation import bare, bare_inner

FREE = -1  # in `forced`

_TOLERANCE = 1e-8  # relative
_MOST_STEPS = 2e9  # nodes x sweeps, for one set of costs
_MOST_LEAPS = 50  # after which only plain sweeps are made, which always converge


class Renewed(NamedTuple):
    """Room for `after_renewal`."""

    means: Floats  # [action, row]: its answer
    slices: Floats

    @classmethod
    def of(cls, renewal: Renewal) -> "Renewed":
        return cls(np.zeros(renewal.failures.shape), np.zeros(renewal.shares.shape[2]))


class _Iteration(NamedTuple):
    work: Floats  # [set of costs, action]
    failure: Floats
    discount: float
    forced: Ints
    value: Floats  # [node]
    change: Floats  # in the last sweep
    renewed: Renewed


def least_costs(
    steps: Steps, renewal: Renewal, work: Floats, failure: Floats, discount: float, *,
    forced: Ints | None = None, kept: Ints | None = None,
) -> Floats:  # fmt: skip
    """[set of costs, node among those `kept`], for the costs [set, action] of `work` and of a `failure`.

    A node may have a `forced` action. Each set begins from the last one's answer, so put like sets together.
    """
    nodes = steps.failures.shape[1]
    forced = np.full(nodes, FREE) if forced is None else forced
    kept = np.arange(nodes) if kept is None else kept
    value, change = np.zeros((2, nodes))
    iteration = _Iteration(work.copy(), failure.copy(), discount, forced, value, change, Renewed.of(renewal))
    _iterate(steps, renewal, iteration, kept, found := np.empty((len(work), len(kept))))
    return found


@bare
def _iterate(steps: Steps, renewal: Renewal, state: _Iteration, kept: Ints, found: Floats) -> None:
    value, change, discount = state.value, state.change, state.discount
    for row in range(len(found)):
        moved, ratio, leaps = 0.0, 0.0, 0
        for _ in range(int(_MOST_STEPS / len(value))):
            after_renewal(renewal, value, state.renewed, 0.0)
            _sweep(
                steps,
                state.renewed.means,
                state.work[row],
                state.failure[row],
                discount,
                state.forced,
                value,
                change,
            )
            last_moved, last_ratio = moved, ratio
            moved, largest = _sizes(value, change)
            ratio = moved / last_moved if last_moved else 0.0
            is_steady = 0 < ratio < discount + 1e-9 and abs(ratio - last_ratio) < 0.05 * (1 - ratio)
            if largest <= max(_TOLERANCE * (1 - (ratio if is_steady else discount)), 1e-14):
                break
            if is_steady and leaps < _MOST_LEAPS:
                for node in range(len(value)):  # from below 0, a rate that outruns the discount would diverge
                    value[node] = max(value[node] + change[node] * (ratio / (1 - ratio)), 0.0)
                moved, ratio, leaps = 0.0, 0.0, leaps + 1
        for place in range(len(kept)):
            found[row, place] = value[kept[place]]


@bare_inner
def _sizes(value: Floats, change: Floats) -> tuple[float, float]:
    """The change at the least worn nodes, on which all the others rest, and the largest relative one."""
    moved, largest = 0.0, 0.0
    for node in range(len(value)):
        if 8 * node < len(value):
            moved += change[node]
        if abs(change[node]) > largest * (abs(value[node]) + 1e-300):
            largest = abs(change[node]) / (abs(value[node]) + 1e-300)
    return moved, largest


@bare_inner
def _sweep(
    steps: Steps, renewed: Floats, work: Floats, failure: Floats, discount: float, forced: Ints,
    value: Floats, change: Floats,
) -> None:  # fmt: skip
    for node in range(len(value) - 1, -1, -1):
        least, row, across = np.inf, steps.row.below[node], steps.row.across[node]
        for action in range(len(work)):
            if forced[node] != FREE and forced[node] != action:
                continue
            below, low, high = steps.below[action, node], steps.low[action, node], steps.high[action, node]
            later = steps.renewed[action, node] * (
                (1 - across) * renewed[action, row] + across * renewed[action, row + 1]
            )
            cost = work[action] + failure[action] * steps.failures[action, node]
            if node - 1 <= below <= node:  # it may stay where it is, which is solved for
                staying, other = (
                    (low, high * value[below + 1]) if below == node else (high, low * value[below])
                )
                cost = (cost + discount * (later + other)) / max(1 - discount * staying, 1e-150)
            else:
                cost += discount * (later + low * value[below] + high * value[below + 1])
            least = min(least, cost)
        change[node], value[node] = least - value[node], least


@bare_inner
def after_renewal(renewal: Renewal, value: Floats, renewed: Renewed, caution: float) -> None:
    """Write the mean of `value` [node] over the age at the end of a period with a failure.

    A slice's mean lies between the value at its middle and the mean of those at its edges. With a `caution`
    of 1 the lesser is taken, and with 0 Simpson's rule.
    """
    actions, rows, slices = renewal.shares.shape
    for action in range(actions if slices else 0):
        right = _at(renewal.points, action, 0, value)
        for part in range(slices):
            left, middle = right, _at(renewal.points, action, 2 * part + 1, value)
            right = _at(renewal.points, action, 2 * part + 2, value)
            simpson = (left + 4 * middle + right) / 6
            renewed.slices[part] = simpson + caution * (min(middle, (left + right) / 2) - simpson)
        for row in range(rows):
            total = 0.0
            for part in range(slices):
                total += renewal.shares[action, row, part] * renewed.slices[part]
            renewed.means[action, row] = total


@bare_inner
def _at(points: Place, action: int, point: int, value: Floats) -> float:
    below, across = points.below[action, point], points.across[action, point]
    return float((1 - across) * value[below] + across * value[below + 1])
