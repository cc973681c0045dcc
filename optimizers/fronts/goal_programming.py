"""Goal programming: the policy that misses the user's targets least."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from wearsim.optimizers.fronts.objectives import Box, Point
from wearsim.optimizers.fronts.subproblems import Subproblems
from wearsim.support.arrays import Floats


class Goals(NamedTuple):
    """Arrays by objective. With an `order` of priority, the weights play no part."""

    targets: Floats  # as losses; infinite where there is none
    weights: Floats
    order: list[int] | None

    def shortfall(self, box: Box, point: Point) -> list[float]:
        """What is minimised, to be compared as lists are. A miss is a share of its objective's range."""
        misses = np.maximum(box.objectives.loss(point) - self.targets, 0) / box.span
        return [float(misses @ self.weights)] if self.order is None else list(misses[self.order])


def nearest(subproblems: Subproblems, box: Box, goals: Goals) -> Point | None:
    """Beating a target earns nothing, so last solves gain what they can without missing any by more.

    They serve first the objectives that have no target, and then the others.
    """
    aimed = np.isfinite(goals.targets)
    gains = [part / box.span for part in (~aimed, aimed) if part.any()]
    if meets_all := subproblems.in_turn(gains, goals.targets):
        return meets_all
    if goals.order is None:
        best = _weighted(subproblems, box, goals)
    else:
        best = _in_priority(subproblems, box, goals.targets, goals.order)
    if best is None:
        return None
    return subproblems.in_turn(gains, np.maximum(goals.targets, box.objectives.loss(best)), best)


def _weighted(subproblems: Subproblems, box: Box, goals: Goals) -> Point | None:
    """Among policies that miss the same targets the shortfall is linear, so each such set is solved apart."""
    aimed, found = np.flatnonzero(np.isfinite(goals.targets)), []
    for size in range(1, len(aimed) + 1):
        for subset in combinations(aimed, size):
            missed = np.isin(np.arange(len(goals.targets)), subset)
            caps = np.where(missed, np.inf, goals.targets)
            floors = np.where(missed & (size > 1), goals.targets, -np.inf)  # no policy meets them all
            if point := subproblems.minimize(missed * goals.weights / box.span, caps, floors):
                found.append(point)
    return min(found, key=lambda point: goals.shortfall(box, point), default=None)


def _in_priority(subproblems: Subproblems, box: Box, targets: Floats, order: list[int]) -> Point | None:
    """Come as near to each target in turn as the earlier ones allow."""
    caps, best = np.full(len(targets), np.inf), None
    for objective in order:
        best = subproblems.improve(best, np.eye(len(targets))[objective], caps)
        if best is None:
            return None
        caps[objective] = max(targets[objective], box.objectives.loss(best)[objective])
    return best
