"""Weighted sums first, which are cheap; then epsilon constraints, for the gaps that no weights can fill."""

from collections.abc import Iterator

from wearsim.optimizers.fronts.epsilon import Epsilon
from wearsim.optimizers.fronts.hypervolume import gaps
from wearsim.optimizers.fronts.objectives import Box, Point
from wearsim.optimizers.fronts.subproblems import Subproblems
from wearsim.optimizers.fronts.weighted_sum import WeightedSum


class TwoPhase:
    """With two objectives each gap has both phases in its turn, so a wide hollow is not left for last."""

    def __init__(self, subproblems: Subproblems, box: Box) -> None:
        self._box = box
        self._phases = WeightedSum(subproblems, box), Epsilon(subproblems, box)

    def probes(self, front: list[Point], remaining: int) -> Iterator[Point | None]:
        """The results of the solves that are left, the most promising first."""
        parts = [front]
        if len(self._box.objectives) == 2:
            parts = [front[gap.left : gap.left + 2] for gap in gaps(self._box.scaled(front), remaining)]
        for part in parts:
            for phase in self._phases:
                yield from phase.probes(part, 1)
