"""`choose`."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from wearsim.analysis.runner import Runner
from wearsim.analysis.tradeoffs import candidates
from wearsim.analysis.tradeoffs.choice import Choice
from wearsim.analysis.tradeoffs.decision import check_choice, decide
from wearsim.analysis.tradeoffs.front import Front
from wearsim.analysis.tradeoffs.request import Request, objective_names, refuse_searching
from wearsim.api.studies import PathLike, StudyLike, load_study


def choose(
    study: StudyLike,
    objectives: str | Sequence[str] | None = None,
    *,
    front: Front | PathLike | None = None,
    method: str = "auto",
    solver: str = "auto",
    points: int = candidates.MOST_CANDIDATES,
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
    runner = Runner.saving_to(out, seed, engine, workers, scheduler)
    check_choice(study, runner, method, points, replications)
    asked = Request(objective_names(objectives), method, solver, time_limit=time_limit, seed=seed)
    if front is not None:
        refuse_searching(asked, "--front")
    if front is None:
        listed = candidates.new_candidates(study, asked, points)
    elif isinstance(front, Front):
        asked = replace(asked, objectives=asked.objectives or front.objectives)
        listed = candidates.candidates_among(study, asked, front._findings, points)
    else:
        listed = candidates.candidates_from(study, asked, Path(front), points)
    result = Choice(study, listed, decide(study, listed, runner, replications) if listed.points else None)
    if out is not None:
        result.save(out)
    return result
