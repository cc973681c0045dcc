"""Regret: what a policy loses against the one that would have been chosen for that scenario."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from wearsim.analysis.exactness import CLOSED_FORM, SIMULATION, exact_forms
from wearsim.analysis.optimum import find_optimum
from wearsim.analysis.runner import Runner
from wearsim.analysis.statistics import summarize
from wearsim.analysis.stress.changes import with_hazards
from wearsim.optimizers.solution import Solution
from wearsim.optimizers.solve import Algorithm
from wearsim.policies.closed_forms.expected import Expected
from wearsim.policies.policy import Policy
from wearsim.scenarios.study import Study
from wearsim.sim.protocol import AnyPolicy
from wearsim.sim.samples import Samples


class Regret(NamedTuple):
    """In the objective. Negative for a policy that saves by breaking limits, or copes better with queues."""

    mean: float
    ci: tuple[float, float]
    method: str


class Reoptimised(NamedTuple):
    """The policy re-optimised for a scenario."""

    policy: Policy
    feasible: bool
    ignored: list[str]  # what the scenario has and the optimiser leaves out
    exact: Expected | None  # the closed forms, where they are exact


class Reoptimiser:
    """Solves each problem once, however many scenarios look the same to an optimiser."""

    def __init__(self, study: Study, optimum: Solution | None, runner: Runner) -> None:
        self._runner = runner
        self._solved: dict[str, tuple[Policy, bool]] = {}
        if optimum is not None:
            self._solved[_as_planned_for(study).fingerprint] = optimum.policy, optimum.feasible

    def __call__(self, study: Study) -> Reoptimised:
        seen = _as_planned_for(study)
        if seen.fingerprint not in self._solved:
            algorithm = Algorithm(seed=self._runner.seed)
            solution = find_optimum(seen, algorithm, self._runner, count_crews=False, is_brief=True).solution
            self._solved[seen.fingerprint] = solution.policy, solution.feasible
        policy, feasible = self._solved[seen.fingerprint]
        ignored = ["storms"] * (study.storms is not None and seen.storms is None)
        return Reoptimised(policy, feasible, ignored, exact_forms(study, policy))


def _as_planned_for(study: Study) -> Study:
    """An optimiser sees storms only as their average hazard. A risk target simulates, and so sees it all."""
    if study.goal.has_confidence:
        return study
    calm, storms = replace(study, storms=None), study.storms
    if storms is None:
        return calm
    stormy_share = -math.expm1(-storms.per_period * storms.hours / study.period_hours)
    return with_hazards(calm, max(1 + (storms.factor - 1) * stormy_share, 1e-9))


def regrets_of(
    study: Study,
    policies: Sequence[AnyPolicy],
    runs: Sequence[Samples],
    exact: Sequence[Expected | None],
    best: Reoptimised | None,
    runner: Runner,
) -> list[Regret | None]:
    """Calculated where both closed forms are exact, and else from paired replications."""
    if best is None:
        return [None] * len(runs)
    best_run = next((run for run, each in zip(runs, policies, strict=True) if each is best.policy), None)
    regrets: list[Regret | None] = []
    for run, own in zip(runs, exact, strict=True):
        if own and best.exact and not study.goal.counts_compensation:
            lost = own.objective - best.exact.objective
            regrets.append(Regret(lost, (lost, lost), CLOSED_FORM))
        else:
            best_run = best_run or runner.run(study, best.policy, run.replications)
            losses = summarize(run.objective - best_run.objective)
            regrets.append(Regret(losses.mean, losses.ci, SIMULATION))
    return regrets
