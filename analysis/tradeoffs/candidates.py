"""The short list that a choice is made from: out of a new front, or plans in hand."""

import math
from dataclasses import replace
from typing import NamedTuple

from wearsim.analysis.tradeoffs.front import EvaluatedPlans, ParetoFront, evaluate_rows, find_front
from wearsim.analysis.tradeoffs.request import FrontRequest
from wearsim.optimizers.fronts.objectives import Box, Objectives, Point
from wearsim.scenarios.study import Study
from wearsim.support.errors import listing, warn

MOST_CANDIDATES = 20


class Candidates(NamedTuple):
    front: ParetoFront  # how they were found; with no points, why there are none
    points: dict[int, Point]  # by their numbers in the file that they came from, or else from 1


def shortlist(objectives: Objectives, points: list[Point], count: int) -> list[Point]:
    """The best point in each objective, which strong weights would want, and then most hypervolume."""
    front = objectives.front(points)
    if len(front) <= count:
        return front
    extremes = list(dict.fromkeys(front[best] for best in objectives.losses(front).argmin(axis=0)))[:count]
    others, room = [point for point in front if point not in extremes], count - len(extremes)
    return objectives.front(extremes + (Box.around(objectives, front).thinned(others, room) if room else []))


def new_candidates(study: Study, request: FrontRequest, count: int) -> Candidates:
    front = find_front(study, replace(request, points=max(1, count - len(request.objectives))))
    points = shortlist(front.objectives, [*front.points, *front.ends], count)
    return Candidates(front, dict(enumerate(points, start=1)))


def candidates_among(front: ParetoFront, rows: EvaluatedPlans, count: int) -> Candidates:
    """From plans in hand, which may have been found for another version of the study."""
    numbers = {point: number for number, point in rows.fitting.items()}
    if rows.breaking and numbers:
        warn("", "--front", f"some plans break a limit ({listing(rows.breaking)})", "They are left out.")
    points = shortlist(front.objectives, list(numbers), count)
    return Candidates(replace(front, rows=rows), {numbers[point]: point for point in points})


def reevaluated(study: Study, points: dict[int, Point]) -> EvaluatedPlans:
    return evaluate_rows(study, {number: point.policy for number, point in points.items()})


def still_true(
    study: Study, objectives: Objectives, saved: dict[int, Point], count: int
) -> EvaluatedPlans | None:
    """The short list by the saved figures, if they hold. That spares reading a thousand plans."""
    if not all(name in point.expected for point in saved.values() for name in objectives.names):
        return None
    listed = set(shortlist(objectives, list(saved.values()), count))
    rows = reevaluated(study, {number: point for number, point in saved.items() if point in listed})
    same = all(
        math.isclose(point.expected[name], saved[number].expected[name], rel_tol=1e-9, abs_tol=1e-12)
        for number, point in rows.points.items()
        for name in objectives.names
    )
    return rows if same and not rows.breaking else None
