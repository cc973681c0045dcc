"""Bellman's equation without end, on nodes of age or of rate.

A sweep runs from the most worn node to the least, so that it covers a whole life (Gauss and Seidel). What
is left to converge then shrinks by nearly one ratio in each sweep, and Aitken's rule sums that series.
"""

import numpy as np

from wearsim.policies.closed_forms.age_table import Renewal, Steps
from wearsim.support.arrays import Floats, Ints
from wearsim.support.compilation import compiled

FREE = -1  # in `forced`

_TOLERANCE = 1e-8  # relative
_MOST_STEPS = 2e9  # nodes x sweeps, for one set of costs
_MOST_LEAPS = 50  # after which only plain sweeps are made, which always converge


@compiled(error_model="numpy")
def least_costs(
    steps: Steps, renewal: Renewal, work: Floats, failure: Floats, discount: float, forced: Ints, kept: Ints
) -> Floats:
    """[set of costs, node among those `kept`], for the costs [set, action] of `work` and of a `failure`.

    A node may have a `forced` action. Each set begins from the last one's answer, so put like sets together.
    """
    nodes = steps.failures.shape[1]
    found, value, change = np.empty((len(work), len(kept))), np.zeros(nodes), np.zeros(nodes)
    renewed, size = np.zeros(renewal.failures.shape), 0.0
    for row in range(len(work)):
        moved, ratio, leaps = 0.0, 0.0, 0
        before, size = size, work[row].sum() + failure[row].sum()
        value *= size / before if before else 0.0
        for _ in range(int(_MOST_STEPS / nodes)):
            after_renewal(renewal, value, renewed, False)
            _sweep(steps, renewed, work[row], failure[row], discount, forced, value, change)
            last_moved, last_ratio, (moved, largest) = moved, ratio, _sizes(value, change)
            if largest <= max(_TOLERANCE * (1 - discount), 1e-14):
                break
            ratio = moved / last_moved if last_moved else 0.0
            if (
                0 < ratio < discount + 1e-9
                and abs(ratio - last_ratio) < 0.05 * (1 - ratio)
                and leaps < _MOST_LEAPS
            ):
                value += change * (ratio / (1 - ratio))
                moved, ratio, leaps = 0.0, 0.0, leaps + 1
        found[row] = value[kept]
    return found


@compiled(forceinline=True, error_model="numpy")
def _sizes(value: Floats, change: Floats) -> tuple[float, float]:
    """The change at the least worn nodes, on which all the others rest, and the largest relative one."""
    moved, largest = 0.0, 0.0
    for node in range(len(value)):
        if 8 * node < len(value):
            moved += change[node]
        if abs(change[node]) > largest * (abs(value[node]) + 1e-300):
            largest = abs(change[node]) / (abs(value[node]) + 1e-300)
    return moved, largest


@compiled(error_model="numpy")
def _sweep(
    steps: Steps, renewed: Floats, work: Floats, failure: Floats, discount: float, forced: Ints, value: Floats,
    change: Floats,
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


@compiled(fastmath={"reassoc"})
def after_renewal(renewal: Renewal, value: Floats, renewed: Floats, from_below: bool) -> None:
    """Write the mean [action, row] of `value` [node] over the age at the end of a period with a failure.

    A slice's mean lies between the value at its middle and the mean of those at its edges.
    """
    actions, rows, slices = renewal.shares.shape
    at, means = np.empty(2 * slices + 1), np.empty(slices)
    for action in range(actions if slices else 0):
        for point in range(len(at)):
            below, across = renewal.points.below[action, point], renewal.points.across[action, point]
            at[point] = (1 - across) * value[below] + across * value[below + 1]
        for part in range(slices):
            middle, edges = at[2 * part + 1], (at[2 * part] + at[2 * part + 2]) / 2
            means[part] = min(middle, edges) if from_below else (2 * middle + edges) / 3
        for row in range(rows):
            total = 0.0
            for part in range(slices):
                total += renewal.shares[action, row, part] * means[part]
            renewed[action, row] = total
