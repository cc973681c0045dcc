"""A front of a given number of points, by solving one problem of a single objective after another."""

import numpy as np

from wearsim.optimizers.fronts.dominance import covers
from wearsim.optimizers.fronts.epsilon import Epsilon
from wearsim.optimizers.fronts.objectives import Box, Point
from wearsim.optimizers.fronts.subproblems import Subproblems
from wearsim.optimizers.fronts.two_phase import TwoPhase
from wearsim.optimizers.fronts.weighted_sum import WeightedSum
from wearsim.optimizers.options.problem import OPTIMAL_GAP
from wearsim.support import progress

SCALARISATIONS: dict[str, type[WeightedSum | Epsilon | TwoPhase]] = {
    "weighted-sum": WeightedSum,
    "epsilon": Epsilon,
    "two-phase": TwoPhase,
}
_TRIES_PER_POINT = 8  # a sparse front takes several solves to show that a gap is empty


def lexicographic_ends(subproblems: Subproblems) -> list[Point]:
    """The optimum for each order of the objectives, or none if no policy meets the limits."""
    objectives, ends = subproblems.objectives, []
    with progress.task("Finding the ends of the front", len(objectives)) as advance:
        for first, weights in enumerate(np.eye(len(objectives))):
            best = subproblems.minimize(weights)
            ends += _ties_broken(subproblems, first, best) if best else []
            advance(1)
    return objectives.front(ends)


def _ties_broken(subproblems: Subproblems, first: int, best: Point) -> list[Point]:
    """From a point that is best in one objective, the ends for each order of the others."""
    loss, axes = subproblems.objectives.loss(best), np.eye(len(subproblems.objectives))
    if subproblems.is_heuristic or subproblems.proofs[-1].is_exact:
        caps, others = np.where(axes[first], loss, np.inf), np.delete(axes, first, axis=0)
        orders = (np.roll(others, turn, axis=0) for turn in range(len(others)))
        ends = [subproblems.in_turn(order, caps, best) for order in orders]
    else:
        # A cap this tight is very hard to solve, and finer than the optimum is known: use faint weights.
        sizes = subproblems.sizes(loss)
        weights = np.where(axes[first], 1, OPTIMAL_GAP) / np.where(sizes > 0, sizes, 1)
        ends = [subproblems.improve(best, weights, np.full(len(loss), np.inf))]
    return [end for end in ends if end]


def trace(method: str, subproblems: Subproblems, box: Box, ends: list[Point], count: int) -> list[Point]:
    """At most `count` points. The ends add no hypervolume, so they only fill what room is left."""
    objectives, scalarisation = box.objectives, SCALARISATIONS[method](subproblems, box)
    front, inner = ends, list[Point]()
    with progress.task("Tracing the front", count) as advance:
        for _ in range(_TRIES_PER_POINT * (count + 1) if len(ends) > 1 else 0):
            if len(inner) >= count or subproblems.overdue:
                break
            try:
                point = next(scalarisation.probes(front, count - len(inner)))
            except StopIteration:
                break
            if point and not covers(objectives.losses(front), objectives.losses([point])).any():
                front = objectives.front([*front, point])
                inner = [each for each in front if each not in ends]
                advance(1)
    if len(inner) >= count:
        return inner
    own_ends = lexicographic_ends(subproblems) if subproblems.is_heuristic else ends
    return box.thinned([*inner, *own_ends], count)
