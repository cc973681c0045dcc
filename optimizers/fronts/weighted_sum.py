"""The weighted-sum method, on objectives scaled from utopia to nadir.

Each solve takes the weights under which neighbouring points tie, where the front is coarsest: it finds
a point between them, or shows that no weights can. Points in a hollow of the front are never found.
"""

from collections.abc import Iterator

import numpy as np

from wearsim.optimizers.fronts.hypervolume import facets, gaps
from wearsim.optimizers.fronts.objectives import Box, Point
from wearsim.optimizers.fronts.subproblems import Subproblems
from wearsim.support.arrays import Floats

_LEAST_WEIGHT = 1e-6  # with none on an objective, a weakly dominated point could win


class WeightedSum:
    """Remembers the weights that it has tried."""

    def __init__(self, subproblems: Subproblems, box: Box) -> None:
        self._subproblems, self._box = subproblems, box
        self._tried = np.zeros((0, len(box.objectives)))

    def probes(self, front: list[Point], remaining: int) -> Iterator[Point | None]:
        """The results of the solves that are left, the most promising first."""
        for weights in _tying_weights(self._box.scaled(front), remaining):
            if not np.isclose(self._tried, weights, rtol=1e-9, atol=1e-12).all(axis=1).any():
                self._tried = np.vstack([self._tried, weights])
                floor = _LEAST_WEIGHT if len(weights) > 2 else 0.0
                yield self._subproblems.minimize(np.maximum(weights, floor) / self._box.span)


def _tying_weights(points: Floats, remaining: int) -> Iterator[Floats]:
    if points.shape[1] > 2:
        yield from (facet.normal for facet in facets(points))
        return
    sides = np.abs(np.diff(points, axis=0))[:, ::-1]
    normals = sides / sides.sum(axis=1, keepdims=True)
    for gap in gaps(points, remaining):
        yield normals[gap.left]
