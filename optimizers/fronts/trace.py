"""A front of a given number of points, by solving one problem of a single objective after another."""

from itertools import permutations

import numpy as np

from wearsim.optimizers.fronts.dominance import covers
from wearsim.optimizers.fronts.epsilon import Epsilon
from wearsim.optimizers.fronts.objectives import Box, Point
from wearsim.optimizers.fronts.subproblems import Subproblems
from wearsim.optimizers.fronts.two_phase import TwoPhase
from wearsim.optimizers.fronts.weighted_sum import WeightedSum
from wearsim.scenarios import progress

SCALARISATIONS: dict[str, type[WeightedSum | Epsilon | TwoPhase]] = {
    "weighted-sum": WeightedSum,
    "epsilon": Epsilon,
    "two-phase": TwoPhase,
}
_TRIES_PER_POINT = 8  # a sparse front takes several solves to show that a gap is empty


def lexicographic_ends(subproblems: Subproblems) -> list[Point]:
    """The optimum for each order of the objectives, or none if no policy meets the limits.

    Past three objectives the orders are too many, and only those that go round in a circle are taken.
    """
    objectives = subproblems.objectives
    count = len(objectives)
    circular = [tuple(np.roll(range(count), -first)) for first in range(count)]
    orders = list(permutations(range(count))) if count <= 3 else circular
    ends = []
    with progress.task("Finding the ends of the front", len(orders)) as advance:
        for order in orders:
            end = subproblems.in_turn(np.eye(count)[list(order)], np.full(count, np.inf))
            ends += [end] if end else []
            advance(1)
    return objectives.front(ends)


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
