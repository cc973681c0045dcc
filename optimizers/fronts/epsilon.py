"""The epsilon-constraint method: minimise the last objective, with a cap on each of the others.

Caps go where the front is coarsest. When those find nothing new, they go just below the known points,
which in the end finds every point there is (Laumanns, Thiele and Zitzler's adaptive grid).
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

from wearsim.optimizers.fronts.objectives import Box, Point
from wearsim.optimizers.fronts.placement import facets, gaps
from wearsim.optimizers.fronts.subproblems import Subproblems
from wearsim.scenarios.arrays import Floats

_RESOLUTION = 1e-7  # of an objective's range: points closer than this are not told apart


class Epsilon:
    """Remembers the caps that it has tried: all caps between them and their answer have that answer."""

    def __init__(self, subproblems: Subproblems, box: Box) -> None:
        self._subproblems, self._box = subproblems, box
        self._answers = self._caps = np.zeros((0, len(box.objectives) - 1))

    def probes(self, front: list[Point], remaining: int) -> Iterator[Point | None]:
        """The results of the solves that are left, the most promising first."""
        box = self._box
        for caps in self._proposals(front, remaining):
            settled = ((self._answers <= caps) & (caps <= self._caps)).all(axis=1).any()
            if not settled and (caps >= box.utopia[:-1]).all():
                point = self._solve(np.append(caps, np.inf))
                answer = box.objectives.loss(point)[:-1] if point else np.full(len(caps), -np.inf)
                self._answers = np.vstack([self._answers, np.minimum(answer, caps)])
                self._caps = np.vstack([self._caps, caps])
                yield point

    def _solve(self, caps: Floats) -> Point | None:
        """A second solve holds the last objective and lowers the others, lest the point be weakly dominated."""
        last = np.arange(len(caps)) == len(caps) - 1
        return self._subproblems.in_turn([last / self._box.span, ~last / self._box.span], caps)

    def _proposals(self, front: list[Point], remaining: int) -> Iterator[Floats]:
        box = self._box
        losses, scaled = box.objectives.losses(front), box.scaled(front)
        below = losses - np.maximum(_RESOLUTION * box.span, 10 * self._subproblems.slack(losses))
        if len(box.objectives) == 2:
            for gap in gaps(scaled, remaining):
                left, right = losses[gap.index, :1], below[gap.index + 1, :1]
                yield from (left + share * (right - left) for share in (gap.share, (1 + gap.share) / 2))
                yield right
        else:
            yield from ((box.utopia + facet.centre * box.span)[:-1] for facet in facets(scaled))
            grid = ([np.inf, *np.unique(column)[::-1]] for column in below.T[:-1])
            yield from map(np.array, product(*grid))
