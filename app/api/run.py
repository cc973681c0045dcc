"""`run`: the main job."""

from typing import Any

from wearsim import __version__
from wearsim.analysis.baselines import best_fixed_interval, usual_baselines
from wearsim.analysis.comparison import compare_policies
from wearsim.analysis.optimum import find_optimum
from wearsim.analysis.runner import Runner
from wearsim.analysis.second_opinions import second_opinions
from wearsim.analysis.stress.suite import DEFAULT_SWING, analyse
from wearsim.analysis.validation.agreement import DEFAULT_BUDGET, check_validation, validate_policy
from wearsim.analysis.validation.verdicts import DEFAULT_MARGIN
from wearsim.api.arguments import PathLike, StudyLike, load_study
from wearsim.optimizers.solve import Algorithm
from wearsim.report.plan import has_choices
from wearsim.results.compare import Comparison
from wearsim.results.optimize import Optimization
from wearsim.results.run import Run
from wearsim.results.second_opinions import opinion_faults
from wearsim.results.stress import StressTest
from wearsim.results.validate import Validation
from wearsim.support.errors import warn


def run(
    study: StudyLike,
    *,
    method: str = "auto",
    time_limit: float | None = None,
    replications: int | None = None,
    margin: float = DEFAULT_MARGIN,
    time_budget: float = DEFAULT_BUDGET,
    stress: bool = True,
    ignore_operations: bool = False,
    engine: str = "auto",
    workers: int | None = None,
    scheduler: Any = None,
    seed: int = 0,
    out: PathLike | None = None,
) -> Run:
    """Optimise, validate by simulation, compare with baselines, stress, and report.

    `replications`, `margin` and `time_budget` are those of `validate`. The comparison and the stress test
    each take about half of that time again.
    """
    study = load_study(study)
    runner = Runner.saving_to(out, seed, engine, workers, scheduler)
    check_validation(study, runner, replications, margin, time_budget)
    algorithm = Algorithm(method, seed, time_limit)
    optimum = find_optimum(study, algorithm, runner, ignore_operations=ignore_operations)
    best, opinions = Optimization(*optimum), second_opinions(optimum, time_limit)
    for fault in opinion_faults(study, opinions):
        warn(fault.file, fault.place, fault.problem, fault.cure)
    policy = best.policy
    agreement = validate_policy(study, policy, runner, replications, margin, time_budget)
    comparison = stressed = None
    if has_choices(study):
        policies = [policy, *usual_baselines(study)]
        if not study.spec.policies and (interval := best_fixed_interval(study)):
            policies.append(interval)
        compared = compare_policies(
            study,
            policies,
            runner,
            time_budget=time_budget / 2,
            optimum=None if ignore_operations else best._solution,
        )
        comparison = Comparison(study, compared, seed)
    if stress:
        stressed = StressTest(study, analyse(study, policy, runner, DEFAULT_SWING, None, time_budget / 2))
    return Run(
        study, best, Validation(study, agreement), comparison, stressed, __version__, opinions
    )._saved_to(out)
