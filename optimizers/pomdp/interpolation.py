"""Lower bounds between beliefs. The best cost to go is concave, so a mixture of beliefs costs at least
the same mixture of their bounds. One pivot of the LP below is the sawtooth rule; more pivots tighten it.
"""

import numpy as np

from wearsim.optimizers.pomdp.simplex import kernel, maximize
from wearsim.support.arrays import Floats, Ints

NEGLIGIBLE = 1e-200  # a probability that cannot be divided by


@kernel
def best_mixtures(targets: Floats, points: Floats, gains: Floats, parts: int) -> tuple[Ints, Floats]:
    """For each target, at most `parts` points and their weights, of the greatest total gain.

    The weighted points add up to no more than the target in any state. What is left over is made of
    certain beliefs, the corners, and `gains` are counted from the plane through those.
    """
    members, weights = np.zeros((len(targets), parts), np.int64), np.zeros((len(targets), parts))
    for row in range(len(targets)):
        usable, room = _usable(targets[row], points, gains)
        if len(usable):
            tableau = _tableau(targets[row], points, gains, usable, room)
            in_row, _, _ = maximize(tableau, 3 * parts if parts == targets.shape[1] else parts, np.inf)
            part = 0
            for place, column in enumerate(in_row):
                if column >= 0 and tableau[place, -1] > 0:
                    members[row, part], weights[row, part] = usable[column], tableau[place, -1] * room[column]
                    part += 1
            _fit_under(targets[row], points, members[row], weights[row])
    return members, weights


@kernel
def _usable(target: Floats, points: Floats, gains: Floats) -> tuple[Ints, Floats]:
    """The points that gain and that the target has room for, and the most of each that it could hold."""
    usable, room, count = np.empty(len(points), np.int64), np.empty(len(points)), 0
    inverse = np.empty(len(target))
    for state in range(len(target)):
        inverse[state] = 1 / target[state] if target[state] > NEGLIGIBLE else np.inf
    for point in range(len(points)):
        fullest = 0.0
        for state in range(len(target) if gains[point] > 0 else 0):
            if points[point, state] > 0:
                fullest = max(fullest, points[point, state] * inverse[state])
        if 0 < fullest < 1 / NEGLIGIBLE:
            usable[count], room[count] = point, 1 / fullest
            count += 1
    return usable[:count], room[:count]


@kernel
def _tableau(target: Floats, points: Floats, gains: Floats, usable: Ints, room: Floats) -> Floats:
    """A row for each state of the target, with rows, columns and gains all scaled to at most one."""
    tableau, rows, largest = np.empty((len(target) + 1, len(usable) + 1)), 0, NEGLIGIBLE
    for state in range(len(target)):
        if target[state] > NEGLIGIBLE:
            inverse = 1 / target[state]
            for column, point in enumerate(usable):
                tableau[rows, column] = points[point, state] * room[column] * inverse
            tableau[rows, -1] = 1.0
            rows += 1
    for column, point in enumerate(usable):
        largest = max(largest, gains[point] * room[column])
    for column, point in enumerate(usable):
        tableau[rows, column] = gains[point] * room[column] / largest
    tableau[rows, -1] = 0.0
    return tableau[: rows + 1]


@kernel
def _fit_under(target: Floats, points: Floats, members: Ints, weights: Floats) -> None:
    """Shrink the weights by whatever rounding made them overshoot."""
    fullest = 1.0
    for state in range(len(target)):
        used = 0.0
        for part in range(len(members)):
            used += weights[part] * points[members[part], state]
        if used > 0:
            fullest = max(fullest, used / target[state])
    for part in range(len(weights)):
        weights[part] /= fullest
