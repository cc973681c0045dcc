"""Piecewise linear functions of an age or a rate, laid end to end so that compiled code can read them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wearsim.support.arrays import Floats, Ints
from wearsim.support.compilation import bare, bare_inner


class Curves(NamedTuple):
    """Each is level past its last knot. Several may share their knots."""

    knots: Floats
    values: Floats
    spans: Ints  # [curve, 3]: where its knots begin, where its values begin, and how many there are

    @classmethod
    def of(cls, families: Sequence[tuple[Floats, Floats]]) -> "Curves":
        """Each family is some knots, and the values [curve, knot] of its curves. They keep their order."""
        counts = np.array([len(knots) for knots, _ in families])
        family = np.repeat(np.arange(len(counts)), [len(values) for _, values in families])
        sizes = counts[family]
        spans = np.column_stack([(np.cumsum(counts) - counts)[family], np.cumsum(sizes) - sizes, sizes])
        knots, values = (
            np.concatenate([part.ravel() for part in each]) for each in zip(*families, strict=True)
        )
        return cls(knots, values, spans)

    @classmethod
    def zero(cls) -> "Curves":
        return cls.of([(np.arange(2.0), np.zeros((1, 2)))])


@bare_inner
def value_at(curves: Curves, curve: int, point: float) -> float:
    knots, values, low, high = curves.spans[curve, 0], curves.spans[curve, 1], 0, curves.spans[curve, 2] - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if curves.knots[knots + middle] <= point else (low, middle)
    left, right = curves.knots[knots + low], curves.knots[knots + high]
    across = min((point - left) / (right - left), 1.0)
    value: float = (1 - across) * curves.values[values + low] + across * curves.values[values + high]
    return value


def values_at(curves: Curves, curve: Ints, points: Floats) -> Floats:
    """`curve` is [row], and `points` [row, n]. NaN gives 0."""
    _values_at(curves, curve, np.array(points, order="C"), found := np.zeros(points.shape))
    return found


@bare
def _values_at(curves: Curves, curve: Ints, points: Floats, found: Floats) -> None:
    for row in range(len(curve)):
        for place in range(points.shape[1]):
            if place and points[row, place] == points[row, place - 1]:
                found[row, place] = found[row, place - 1]
            elif not math.isnan(points[row, place]):
                found[row, place] = value_at(curves, curve[row], points[row, place])


def ranges_between(curves: Curves, curve: Ints, edges: Floats) -> Floats:
    """[least or greatest, row, cell], for cells between rising `edges`."""
    at_edges = values_at(curves, curve, np.broadcast_to(edges, (len(curve), len(edges))))
    ranges = np.sort([at_edges[:, :-1], at_edges[:, 1:]], axis=0)
    _widen(curves, curve, edges, ranges)
    return ranges


@bare
def _widen(curves: Curves, curve: Ints, edges: Floats, ranges: Floats) -> None:
    """By the knots inside each cell."""
    for row in range(len(curve)):
        knots, values, knot = curves.spans[curve[row], 0], curves.spans[curve[row], 1], 0
        for cell in range(len(edges) - 1):
            while knot < curves.spans[curve[row], 2] and curves.knots[knots + knot] < edges[cell + 1]:
                ranges[0, row, cell] = min(ranges[0, row, cell], curves.values[values + knot])
                ranges[1, row, cell] = max(ranges[1, row, cell], curves.values[values + knot])
                knot += 1
