"""The short list that a choice is made from: out of a new front, a saved one, or a course matrix."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from wearsim.analysis.tradeoffs.course_matrix import read_matrix
from wearsim.analysis.tradeoffs.findings import Findings, Rows, evaluate_rows, find_front
from wearsim.analysis.tradeoffs.front_report import doubts, no_point
from wearsim.analysis.tradeoffs.request import Request, checked_request
from wearsim.analysis.tradeoffs.saved_front import RESULTS_FILE, read_saved_front
from wearsim.optimizers.fronts.objectives import Box, Objectives, Point
from wearsim.report.blocks import Text
from wearsim.scenarios.study import Study
from wearsim.support.errors import listing, refusal, warn

MOST_CANDIDATES = 20


class Candidates(NamedTuple):
    objectives: tuple[str, ...]
    points: dict[int, Point]  # by their numbers in the file that they came from, or else from 1
    notes: list[Text]  # on the front itself; with no points, why there are none
    inputs: tuple[Path, ...] = ()


def shortlist(objectives: Objectives, points: list[Point], count: int) -> list[Point]:
    """The best point in each objective, which strong weights would want, and then most hypervolume."""
    front = objectives.front(points)
    if len(front) <= count:
        return front
    extremes = list(dict.fromkeys(front[best] for best in objectives.losses(front).argmin(axis=0)))[:count]
    others, room = [point for point in front if point not in extremes], count - len(extremes)
    return objectives.front(extremes + (Box.around(objectives, front).thinned(others, room) if room else []))


def new_candidates(study: Study, asked: Request, count: int) -> Candidates:
    request = checked_request(study, asked)
    findings = find_front(study, replace(request, points=max(1, count - len(request.objectives))))
    points = shortlist(findings.objectives, [*findings.points, *findings.ends], count)
    notes = (
        doubts(findings.method, findings.gap, findings.timed_out)
        if points
        else [Text(no_point(findings), "bad")]
    )
    return Candidates(request.objectives, dict(enumerate(points, start=1)), notes)


def candidates_among(study: Study, asked: Request, front: Findings, count: int) -> Candidates:
    """From a front in hand, which may be that of another version of the study."""
    request, rows = checked_request(study, asked), _current(study, dict(enumerate(front.points, 1)))
    return _shortlisted(study, request, rows, count, doubts(front.method, front.gap, front.timed_out))


def candidates_from(study: Study, asked: Request, path: Path, count: int) -> Candidates:
    """`path` is the folder of `pareto --out`, the JSON of `pareto`, or a course matrix."""
    if path.is_dir() or path.suffix.lower() == ".json":
        return _from_saved(study, asked, path / RESULTS_FILE if path.is_dir() else path, count)
    request, rows = checked_request(study, asked), evaluate_rows(study, read_matrix(study, path))
    return _shortlisted(study, request, rows, count)._replace(inputs=(path,))


def _from_saved(study: Study, asked: Request, results: Path, count: int) -> Candidates:
    saved = read_saved_front(results)
    if not saved.points:
        raise refusal(results, "points", "the front is empty", "Loosen the limits, and run pareto again.")
    request = checked_request(study, replace(asked, objectives=asked.objectives or saved.objectives))
    points = {each.point: Point(each.expected, partial(each.policy, study, results)) for each in saved.points}
    rows = _still_true(study, Objectives(request.objectives), points, count)
    if rows is None:
        problem = "the study has changed since this front was saved"
        warn(
            results,
            "",
            problem,
            "Its plans are evaluated again, but better ones may exist: run pareto again.",
        )
        rows = _current(study, points)
    return _shortlisted(study, request, rows, count, doubts(saved.method, saved.gap))._replace(
        inputs=(results,)
    )


def _current(study: Study, points: dict[int, Point]) -> Rows:
    return evaluate_rows(study, {number: point.policy for number, point in points.items()})


def _still_true(study: Study, objectives: Objectives, saved: dict[int, Point], count: int) -> Rows | None:
    """The short list by the saved figures, if they hold. That spares reading a thousand plans."""
    if not all(name in point.expected for point in saved.values() for name in objectives.names):
        return None
    listed = set(shortlist(objectives, list(saved.values()), count))
    rows = _current(study, {number: point for number, point in saved.items() if point in listed})
    same = all(
        math.isclose(point.expected[name], saved[number].expected[name], rel_tol=1e-9, abs_tol=1e-12)
        for number, point in rows.points.items()
        for name in objectives.names
    )
    return rows if same and not rows.breaking else None


def _shortlisted(
    study: Study, request: Request, rows: Rows, count: int, doubts: Sequence[Text] = ()
) -> Candidates:
    numbers = {point: number for number, point in rows.fitting.items()}
    if rows.breaking and numbers:
        warn("", "--front", f"some plans break a limit ({listing(rows.breaking)})", "They are left out.")
    points = shortlist(Objectives(request.objectives), list(numbers), count)
    notes = [*doubts] if points else [Text(no_point(Findings(study, request, "score", rows=rows)), "bad")]
    return Candidates(request.objectives, {numbers[point]: point for point in points}, notes)
