"""`pareto`."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from wearsim.analysis.tradeoffs.front import find_front, score_matrix
from wearsim.analysis.tradeoffs.request import (
    FrontRequest,
    checked_request,
    objective_names,
    refuse_searching,
)
from wearsim.api.arguments import PathLike, StudyLike, load_study
from wearsim.results.pareto import Front
from wearsim.support.writing import check_folder


def pareto(
    study: StudyLike,
    objectives: str | Sequence[str] | None = None,
    *,
    method: str = "auto",
    solver: str = "auto",
    points: int | None = None,
    runs: int = 1,
    targets: Mapping[str, float] | None = None,
    weights: Mapping[str, float] | None = None,
    priority: bool = False,
    score: PathLike | None = None,
    parameters: Mapping[str, float] | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    out: PathLike | None = None,
) -> Front:
    """The policies within the study's limits that no other beats in every one of the `objectives`.

    `method` is exact, weighted-sum, epsilon, two-phase (both of those) or goal; auto is exact where the
    front is small enough. All but exact call `solver` (ilp, dp, grasp, ga or vns) for each point.
    Goal programming takes `targets` by metric, with `weights`, or with `priority` in the order given.
    `score` names a matrix of plans, which is measured in place of finding a front.
    """
    study = load_study(study)
    if out is not None:
        check_folder(Path(out))
    asked = FrontRequest(
        objectives=objective_names(objectives),
        method=method,
        solver=solver,
        points=points,
        runs=runs,
        targets=dict(targets or {}),
        weights=dict(weights or {}),
        priority=priority,
        parameters=parameters or None,
        time_limit=time_limit,
        seed=seed,
    )
    study = study.for_metrics([*asked.objectives, *asked.targets])
    if score is None:
        front, sources = find_front(study, checked_request(study, asked)), study.origin.inputs
    else:
        refuse_searching(asked, "--score")
        front = score_matrix(study, checked_request(study, asked), Path(score))
        sources = (*study.origin.inputs, Path(score))
    return Front(front, _sources=sources)._saved_to(out)
