"""`run`: the main job."""

from pathlib import Path
from typing import Any

from wearsim import __version__
from wearsim.analysis.baselines import usual_baselines
from wearsim.analysis.comparison import compare_policies
from wearsim.analysis.fixed_interval import best_fixed_interval
from wearsim.analysis.optimization import find_best
from wearsim.analysis.stress.stress_test import stress_policy
from wearsim.analysis.study_run import Run
from wearsim.analysis.validation import DEFAULT_BUDGET, Validation, validate_policy
from wearsim.analysis.verdicts import DEFAULT_MARGIN
from wearsim.api.studies import PathLike, StudyLike, load_study


def run(
    study: StudyLike,
    *,
    method: str = "auto",
    time_limit: float | None = None,
    replications: int | None = None,
    margin: float = DEFAULT_MARGIN,
    budget: float = DEFAULT_BUDGET,
    stress: bool = True,
    engine: str = "auto",
    workers: int | None = None,
    scheduler: Any = None,
    seed: int = 0,
    out: PathLike | None = None,
) -> Run:
    """Optimise, validate by simulation, compare with baselines, stress, and report.

    `replications`, `margin` and `budget` are those of `validate`. The comparison and the stress test
    each take about half of that `budget` again.
    """
    study = load_study(study)
    how = {"engine": engine, "workers": workers, "scheduler": scheduler, "seed": seed}
    how["checkpoint"] = None if out is None else Path(out) / ".chunks"
    best = find_best(study, method=method, seed=seed, time_limit=time_limit)
    policy = best.policy
    evidence = validate_policy(study, policy, replications, margin=margin, budget=budget, **how)
    comparison = None
    if any(len(kind.actions) > 1 for kind in study.types):
        rivals = usual_baselines(study)
        if not study.spec.policies and (interval := best_fixed_interval(study)):
            rivals.append(interval)
        comparison = compare_policies(study, [policy, *rivals], budget=budget / 2, optimum=policy, **how)
    stressed = stress_policy(study, policy, budget=budget / 2, **how) if stress else None
    result = Run(study, best, Validation(study, evidence), comparison, stressed, __version__)
    if out is not None:
        result.save(out)
    return result
