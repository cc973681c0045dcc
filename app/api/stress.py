"""`stress`."""

from typing import Any

from wearsim.analysis.runner import Runner
from wearsim.analysis.stress.suite import DEFAULT_BUDGET, DEFAULT_SWING, analyse, check_stress
from wearsim.api.arguments import PathLike, PolicyLike, StudyLike, choose_policy, load_study
from wearsim.results.stress import StressTest


def stress(
    study: StudyLike,
    policy: PolicyLike = "optimal",
    *,
    swing: float = DEFAULT_SWING,
    replications: int | None = None,
    time_budget: float = DEFAULT_BUDGET,
    ignore_operations: bool = False,
    engine: str = "auto",
    workers: int | None = None,
    scheduler: Any = None,
    seed: int = 0,
    out: PathLike | None = None,
) -> StressTest:
    """Keep the policy and vary the study: each parameter, storms, skipped work, scenarios and crews.

    Parameters move up and down by the share `swing`. The work takes about `time_budget` seconds of one
    core, unless `replications` says how many each simulation gets.
    """
    study = load_study(study)
    runner = Runner.saving_to(out, seed, engine, workers, scheduler)
    check_stress(study, runner, swing, replications, time_budget)
    chosen, inputs = choose_policy(study, policy, seed, runner, ignore_operations)
    analysis = analyse(study, chosen, runner, swing, replications, time_budget)
    return StressTest(study, analysis, _sources=inputs)._saved_to(out)
