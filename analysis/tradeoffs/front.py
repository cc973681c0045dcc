"""Finding a front by the method that was asked for, or scoring somebody else's."""

import time
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wearsim.analysis.tradeoffs.request import DEFAULT_POINTS, FrontRequest
from wearsim.optimizers.fronts import goal_programming
from wearsim.optimizers.fronts.exact import TooLargeError, exact_front, has_reacting_assets
from wearsim.optimizers.fronts.objectives import Box, Objectives, Point
from wearsim.optimizers.fronts.subproblems import Subproblems
from wearsim.optimizers.fronts.trace import lexicographic_ends, trace
from wearsim.optimizers.options.problem import OPTIMAL_GAP
from wearsim.optimizers.solve import Algorithm, Solver
from wearsim.policies.closed_forms.expected import expect
from wearsim.policies.course_matrix import MOST_ROWS, decisions, read_matrix
from wearsim.policies.policy import Policy
from wearsim.scenarios.goal import Limit
from wearsim.scenarios.study import Study
from wearsim.support import progress
from wearsim.support.errors import refusal

MOST_DECISIONS = 5_000_000  # in all the plans of a complete front


class CompleteFront(NamedTuple):
    """Where it is known."""

    size: int
    hypervolume: float


class EvaluatedPlans(NamedTuple):
    """Policies from a file, by their numbers in it."""

    points: dict[int, Point]
    breaking: list[int]  # those that break a limit

    @property
    def fitting(self) -> dict[int, Point]:
        breaking = set(self.breaking)
        return {number: point for number, point in self.points.items() if number not in breaking}


@dataclass(frozen=True, eq=False)
class ParetoFront:
    """A front and how it was found. There is no `box` when no policy meets the limits."""

    study: Study
    request: FrontRequest
    method: str  # never "auto"; "score" for a front from a file
    points: list[Point] = field(default_factory=list)
    box: Box | None = None
    ends: list[Point] = field(default_factory=list)
    runs: list[list[Point]] = field(default_factory=list)
    whole: CompleteFront | None = None
    rows: EvaluatedPlans | None = None
    gap: float | None = None  # the largest of any solve
    timed_out: bool = False
    is_unsettled: bool = False  # an exact solve found no policy, and did not prove that there is none
    seconds: float = 0.0

    @property
    def objectives(self) -> Objectives:
        return Objectives(self.request.objectives)

    def hypervolume(self, points: list[Point] | None = None) -> float | None:
        """Of these points, or else of the front's own."""
        return self.box.hypervolume(self.points if points is None else points) if self.box else None

    @property
    def is_proven(self) -> bool:
        """Whether the ends and the points are known to lie on the true front."""
        is_solved = not self.timed_out and self.gap is not None and self.gap <= OPTIMAL_GAP
        return self.method == "exact" or is_solved

    @property
    def union(self) -> list[Point]:
        """The nondominated points of all the runs together."""
        return self.objectives.front([point for run in self.runs for point in run])


def find_front(study: Study, request: FrontRequest) -> ParetoFront:
    began = time.perf_counter()
    front = _by_method(study, request, Solver(study))
    return replace(front, seconds=time.perf_counter() - began)


def _by_method(study: Study, request: FrontRequest, solver: Solver) -> ParetoFront:
    is_plain = request.solver in ("auto", "dp") and request.runs == 1 and len(request.objectives) == 2
    if request.method == "exact" or (request.method == "auto" and is_plain):
        try:
            return _exact(study, request, solver)
        except TooLargeError as reason:
            if request.method == "exact":
                cure = "Use --method epsilon, which finds points of the same front one at a time."
                problem = f"the exact front is too large: {reason}"
                raise refusal(study.origin.file, "--method exact", problem, cure) from None
    try:
        return _scalarised(study, request, solver)
    except TooLargeError as reason:
        problem = f"with more than one limit or cap it needs the exact front, which is too large: {reason}"
        raise refusal(study.origin.file, "--solver dp", problem, "Use --solver ilp.") from None


def _exact(study: Study, request: FrontRequest, solver: Solver) -> ParetoFront:
    front = exact_front(study, Objectives(request.objectives), solver)
    size = len(front.losses)
    if not size:
        return ParetoFront(study, request, "exact")
    count = request.points or size
    if request.points is None and (size > MOST_ROWS or size * decisions(study).sum() > MOST_DECISIONS):
        if request.method == "exact":
            problem = f"the exact front has {size:,} points, too many to list with their plans"
            cure = "Add --points 20 for the 20 best of them, or use --method epsilon."
            raise refusal(study.origin.file, "--method exact", problem, cure)
        count = DEFAULT_POINTS
    ends = front.points(np.unique([0, size - 1]))
    box = Box.around(front.objectives, ends)
    whole = CompleteFront(size, box.hypervolume_of(front.losses))
    return ParetoFront(study, request, "exact", front.points(front.best(box, count)), box, ends, whole=whole)


def _scalarised(study: Study, request: FrontRequest, solver: Solver) -> ParetoFront:
    method = request.method
    if method == "auto":  # a cap on condition-based policies takes seconds to solve, and weights do not
        method = "weighted-sum" if has_reacting_assets(study) else "two-phase"
    exactly = _subproblems(study, request, solver)
    ends = lexicographic_ends(exactly)  # whatever the solver, so that hypervolumes can be compared
    if not ends:
        return _with_proofs(ParetoFront(study, request, method), [exactly])
    box, count = Box.around(exactly.objectives, ends), request.points or DEFAULT_POINTS
    runs, solved = [], [exactly]
    algorithm = exactly.algorithm._replace(method=request.solver, parameters=request.parameters)
    for seed in range(request.seed, request.seed + request.runs):
        each = replace(exactly, algorithm=algorithm._replace(seed=seed))
        runs.append(_aim(each, box, request) if method == "goal" else trace(method, each, box, ends, count))
        solved.append(each)
    found = [point for run in runs for point in run]
    points = _nearest(found, box, request) if method == "goal" else box.thinned(found, count)
    return _with_proofs(ParetoFront(study, request, method, points, box, ends, runs), solved)


def _with_proofs(front: ParetoFront, solved: list[Subproblems]) -> ParetoFront:
    gaps = [proof.gap for each in solved for proof in each.proofs]
    is_unsettled = any(each.not_found and not each.is_heuristic for each in solved)
    gap = None if is_unsettled or None in gaps or not gaps else max(filter(None, gaps), default=0.0)
    timed_out = any(each.timed_out for each in solved)
    return replace(front, gap=gap, timed_out=timed_out, is_unsettled=is_unsettled)


def _subproblems(study: Study, request: FrontRequest, solver: Solver) -> Subproblems:
    """For the exact solver, with the time limit shared out among the solves to come."""
    objectives, share, deadline = Objectives(request.objectives), None, None
    if request.time_limit is not None:
        each_run = 2 ** len(objectives) if request.method == "goal" else request.points or DEFAULT_POINTS
        share = request.time_limit / (len(objectives) ** 2 + request.runs * each_run)
        deadline = time.monotonic() + request.time_limit
    return Subproblems(study, objectives, solver, Algorithm("auto", request.seed, share), deadline)


def _goals(request: FrontRequest) -> goal_programming.Goals:
    names, signs = request.objectives, Objectives(request.objectives).signs
    targets = [request.targets.get(name, sign * np.inf) for name, sign in zip(names, signs, strict=True)]
    weights = [request.weights.get(name, 1.0) for name in names]
    order = [names.index(name) for name in request.targets] if request.priority else None
    return goal_programming.Goals(signs * targets, np.array(weights), order)


def _aim(subproblems: Subproblems, box: Box, request: FrontRequest) -> list[Point]:
    point = goal_programming.nearest(subproblems, box, _goals(request))
    return [point] if point else []


def _nearest(found: list[Point], box: Box, request: FrontRequest) -> list[Point]:
    """Of the runs' points, the one that misses the targets least."""
    goals = _goals(request)
    return sorted(box.objectives.front(found), key=lambda point: goals.shortfall(box, point))[:1]


def evaluate_rows(study: Study, policies: dict[int, Policy]) -> EvaluatedPlans:
    points, breaking = {}, []
    with progress.task("Evaluating the plans", len(policies)) as advance:
        for number, policy in policies.items():
            expected = expect(study, policy)
            points[number] = Point.of(policy, expected.totals)
            breaking += [] if expected.feasible else [number]
            advance(1)
    return EvaluatedPlans(points, breaking)


def score_matrix(study: Study, request: FrontRequest, path: Path) -> ParetoFront:
    """The front of the matrix's rows that meet the limits, in the box of the whole problem."""
    began = time.perf_counter()
    rows = evaluate_rows(study, read_matrix(study, path))
    subproblems = _subproblems(study, request, Solver(study))
    objectives = subproblems.objectives
    points = objectives.front(list(rows.fitting.values()))
    ends = lexicographic_ends(subproblems) or points
    box = Box.around(objectives, ends) if ends else None
    seconds = time.perf_counter() - began
    found = ParetoFront(study, request, "score", points, box, ends, rows=rows, seconds=seconds)
    return _with_proofs(found, [subproblems])


def misses(front: ParetoFront) -> dict[str, float]:
    """By metric: how far the point of goal programming falls short of its target; 0 if it meets it."""
    missed = {}
    for point in front.points:
        for name, target in front.request.targets.items():
            value = point.expected[name]
            missed[name] = abs(value - target) if Limit(name, target).broken_by(value) else 0.0
    return missed


def row_statuses(front: ParetoFront, rows: EvaluatedPlans) -> dict[int, str]:
    """By row of a matrix: what became of it."""
    kept, fitting = set(front.points), rows.fitting
    on_front = {tuple(front.objectives.loss(point)) for point in kept}
    statuses = dict.fromkeys(rows.points, "breaks a limit")
    for number, point in fitting.items():
        repeats = tuple(front.objectives.loss(point)) in on_front
        statuses[number] = "nondominated" if point in kept else "repeated" if repeats else "dominated"
    return statuses
