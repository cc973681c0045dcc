"""`choose`."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from wearsim.analysis.runner import Runner
from wearsim.analysis.tradeoffs.candidates import (
    MOST_CANDIDATES,
    Candidates,
    candidates_among,
    new_candidates,
    reevaluated,
    still_true,
)
from wearsim.analysis.tradeoffs.decision import check_choice, decide
from wearsim.analysis.tradeoffs.front import ParetoFront, evaluate_rows
from wearsim.analysis.tradeoffs.request import (
    FrontRequest,
    checked_request,
    objective_names,
    refuse_searching,
)
from wearsim.api.arguments import PathLike, StudyLike, load_study
from wearsim.optimizers.fronts.objectives import Point
from wearsim.policies.course_matrix import read_matrix
from wearsim.results.choose import Choice
from wearsim.results.pareto import Front
from wearsim.results.pareto.saved import RESULTS_FILE, read_saved_front
from wearsim.scenarios.study import Study
from wearsim.support.errors import refusal, warn


def choose(
    study: StudyLike,
    objectives: str | Sequence[str] | None = None,
    *,
    front: Front | PathLike | None = None,
    method: str = "auto",
    solver: str = "auto",
    points: int = MOST_CANDIDATES,
    replications: int | None = None,
    engine: str = "auto",
    workers: int | None = None,
    scheduler: Any = None,
    time_limit: float | None = None,
    seed: int = 0,
    out: PathLike | None = None,
) -> Choice:
    """Simulate up to 20 `points` of a front, and pick one by the criteria of the study's `[choice]`.

    `front` is a result of `pareto`, the folder that it saved, or a matrix of plans. Without it, a front
    is found by `method` and `solver`, as in `pareto`.
    """
    study = load_study(study)
    choice = study.spec.choice
    study = study.for_metrics([*objective_names(objectives), *choice.weights, *choice.comparisons])
    runner = Runner.saving_to(out, seed, engine, workers, scheduler)
    check_choice(study, runner, method, points, replications)
    asked = FrontRequest(objective_names(objectives), method, solver, time_limit=time_limit, seed=seed)
    sources: tuple[Path, ...] = ()
    if front is not None:
        refuse_searching(asked, "--front")
    if front is None:
        listed = new_candidates(study, checked_request(study, asked), points)
    elif isinstance(front, Front):
        listed = _from_result(study, asked, front._front, points)
    else:
        path = Path(front) / RESULTS_FILE if Path(front).is_dir() else Path(front)
        read = _from_saved if path.suffix.lower() == ".json" else _from_matrix
        listed, sources = read(study, asked, path, points), (path,)
    study = listed.front.study
    decision = decide(study, listed, runner, replications) if listed.points else None
    return Choice(study, listed, decision, _sources=sources)._saved_to(out)


def _from_result(study: Study, asked: FrontRequest, front: ParetoFront, count: int) -> Candidates:
    request = checked_request(study, replace(asked, objectives=asked.objectives or front.request.objectives))
    study = study.for_metrics(request.objectives)
    rows = reevaluated(study, dict(enumerate(front.points, start=1)))
    return candidates_among(replace(front, study=study, request=request), rows, count)


def _from_matrix(study: Study, asked: FrontRequest, path: Path, count: int) -> Candidates:
    front = ParetoFront(study, checked_request(study, asked), "score")
    return candidates_among(front, evaluate_rows(study, read_matrix(study, path)), count)


def _from_saved(study: Study, asked: FrontRequest, results: Path, count: int) -> Candidates:
    saved = read_saved_front(results)
    if not saved.points:
        raise refusal(results, "points", "the front is empty", "Loosen the limits, and run pareto again.")
    request = checked_request(study, replace(asked, objectives=asked.objectives or saved.objectives))
    study = study.for_metrics(request.objectives)
    front = ParetoFront(study, request, saved.method, gap=saved.gap)
    points = {each.point: Point(each.expected, partial(each.policy, study, results)) for each in saved.points}
    rows = still_true(study, front.objectives, points, count)
    if rows is None:
        cure = "Its plans are evaluated again, but better ones may exist: run pareto again."
        warn(results, "", "the study has changed since this front was saved", cure)
    return candidates_among(front, rows or reevaluated(study, points), count)
