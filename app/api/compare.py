"""`compare`."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from wearsim.analysis.baselines import usual_baselines
from wearsim.analysis.comparison import DEFAULT_BUDGET, compare_policies
from wearsim.analysis.runner import Runner
from wearsim.api.arguments import (
    PathLike,
    PolicyLike,
    StudyLike,
    as_list,
    best_solution,
    choose_policy,
    load_study,
)
from wearsim.policies.lookup import OPTIMAL
from wearsim.policies.policy import Policy
from wearsim.results.compare import Comparison
from wearsim.scenarios.variation import in_scenarios
from wearsim.sim.protocol import AnyPolicy


def compare(
    study: StudyLike,
    policies: Sequence[PolicyLike] | PolicyLike | None = None,
    scenarios: Sequence[str] | str | None = None,
    *,
    replications: int | None = None,
    time_budget: float = DEFAULT_BUDGET,
    regret: bool = True,
    ignore_operations: bool = False,
    engine: str = "auto",
    workers: int | None = None,
    scheduler: Any = None,
    seed: int = 0,
    out: PathLike | None = None,
) -> Comparison:
    """Simulate policies in scenarios on the same random numbers. The first policy is the baseline.

    By default the policies are `optimal`, `none` and the study's rules, and the scenarios are `base` and
    all of the study's. Without `replications`, about `time_budget` seconds of one core are used. `regret`
    re-optimises for each scenario.
    """
    study = load_study(study)
    names = as_list(scenarios)
    runner = Runner.saving_to(out, seed, engine, workers, scheduler)
    runner.check(study, replications, time_budget)  # before the optimiser takes its time
    in_scenarios(study, names or study.spec.scenarios)
    given = _listed(policies) or [OPTIMAL, *usual_baselines(study)]
    chosen: list[AnyPolicy] = []
    sources, optimum = tuple[Path, ...](), None
    for each in given:
        if isinstance(each, str) and each == OPTIMAL:
            optimum = optimum or best_solution(study, seed, runner, ignore_operations)
            chosen.append(optimum.policy)
            continue
        policy, inputs = choose_policy(study, each, seed, runner, ignore_operations)
        if isinstance(each, str | os.PathLike) and isinstance(policy, Policy):  # two files may hold one name
            policy = replace(policy, name=os.fspath(each))
        chosen.append(policy)
        sources += inputs
    compared = compare_policies(
        study,
        chosen,
        runner,
        names,
        replications=replications,
        time_budget=time_budget,
        regret=regret,
        optimum=None if ignore_operations else optimum,
    )
    return Comparison(study, compared, seed, _sources=sources)._saved_to(out)


def _listed(policies: Any) -> list[Any]:
    if policies is None:
        return []
    return list(policies) if isinstance(policies, Sequence) and not isinstance(policies, str) else [policies]
