"""The epsilon-constraint method: minimise one objective, with a cap on each of the others.

A second solve holds that objective and lowers the others, so that no point is weakly dominated.
Caps go where the front is coarsest. When those find nothing new, they go just below the known points,
which in the end finds every point there is (Laumanns, Thiele and Zitzler's adaptive grid).
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

from wearsim.optimizers.fronts.hypervolume import facets, gaps
from wearsim.optimizers.fronts.objectives import Box, Point
from wearsim.optimizers.fronts.subproblems import Subproblems
from wearsim.support.arrays import Floats

_RESOLUTION = 1e-7  # of an objective's range: points closer than this are not told apart


class Epsilon:
    """Remembers the caps that it has tried: all caps between them and their answer have that answer."""

    def __init__(self, subproblems: Subproblems, box: Box) -> None:
        self._subproblems, self._box = subproblems, box
        # Preventive cost comes in round amounts, which a solver handles far better as a budget.
        names = box.objectives.names
        self._capped = np.arange(len(names)) != int(names[0] == "preventive_cost")
        self._answers = self._caps = np.zeros((0, len(names) - 1))

    def probes(self, front: list[Point], remaining: int) -> Iterator[Point | None]:
        """The results of the solves that are left, the most promising first."""
        box, capped = self._box, self._capped
        for caps in self._proposals(front, remaining):
            settled = ((self._answers <= caps) & (caps <= self._caps)).all(axis=1).any()
            if not settled and (caps >= box.utopia[capped]).all():
                every_cap = np.insert(caps, capped.argmin(), np.inf)
                point = self._subproblems.in_turn([~capped / box.span, capped / box.span], every_cap)
                answer = box.objectives.loss(point)[capped] if point else np.full(len(caps), -np.inf)
                self._answers = np.vstack([self._answers, np.minimum(answer, caps)])
                self._caps = np.vstack([self._caps, caps])
                yield point

    def _proposals(self, front: list[Point], remaining: int) -> Iterator[Floats]:
        box, capped = self._box, self._capped
        losses, scaled = box.objectives.losses(front), box.scaled(front)
        below = losses - np.maximum(_RESOLUTION * box.span, 10 * self._subproblems.slack(losses))
        losses, below = losses[:, capped], below[:, capped]
        if len(capped) == 2:
            for gap in gaps(scaled, remaining):
                pair = slice(gap.left, gap.left + 2)
                low, high = losses[pair].min(axis=0), below[pair].max(axis=0)
                yield from (low + share * (high - low) for share in (gap.share, (1 + gap.share) / 2))
                yield high
        else:
            yield from ((box.utopia + facet.centre * box.span)[capped] for facet in facets(scaled))
            yield from map(np.array, product(*([np.inf, *np.unique(column)[::-1]] for column in below.T)))
