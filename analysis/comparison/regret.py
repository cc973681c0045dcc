"""Regret: what a policy loses against the one that would have been chosen for that world."""

import math
from typing import Any, NamedTuple

from wearsim.analysis.exactness import CLOSED_FORM, SIMULATION, exact_forms, unseen
from wearsim.analysis.risk.target import meet_confidence
from wearsim.analysis.runner import Runner
from wearsim.analysis.statistics import summarize
from wearsim.analysis.stress.changes import as_optimisers_see, with_hazards
from wearsim.optimizers.solve import Solution, Solver, solve
from wearsim.policies.closed_forms.expected import Expected
from wearsim.policies.policy import Policy
from wearsim.scenarios.study import Study
from wearsim.sim.samples import Samples


class Regret(NamedTuple):
    """In the objective. Negative for a policy that saves by breaking limits, or copes better with queues."""

    mean: float
    ci: tuple[float, float]
    method: str


class Hindsight(NamedTuple):
    """The policy re-optimised for a scenario."""

    policy: Policy
    feasible: bool
    blind_to: list[str]  # what the scenario has and the optimiser cannot see
    forms: Expected | None  # where they are exact

    def to_dict(self) -> dict[str, Any]:
        return {"feasible": self.feasible, "optimiser_blind_to": self.blind_to}


class Reoptimiser:
    """Solves each world once, however many scenarios look the same to an optimiser."""

    def __init__(self, study: Study, optimum: Solution | None, runner: Runner) -> None:
        self._runner = runner
        self._solved: dict[str, tuple[Policy, bool]] = {}
        if optimum is not None:
            self._solved[_as_planned_for(study).fingerprint] = optimum.policy, optimum.feasible

    def __call__(self, world: Study) -> Hindsight:
        seen = _as_planned_for(world)
        if seen.fingerprint not in self._solved:
            if seen.goal.confidence is None:
                solution = solve(seen, seed=self._runner.seed)
            else:
                solution = meet_confidence(seen, Solver(seen), self._runner).solution
            self._solved[seen.fingerprint] = solution.policy, solution.feasible
        policy, feasible = self._solved[seen.fingerprint]
        return Hindsight(policy, feasible, unseen(world), exact_forms(world, policy))


def _as_planned_for(world: Study) -> Study:
    """An optimiser sees storms only as their average hazard. A risk target simulates, and so sees it all."""
    if world.goal.confidence is not None:
        return world
    calm, storms = as_optimisers_see(world), world.storms
    if storms is None:
        return calm
    stormy_share = -math.expm1(-storms.per_period * storms.hours / world.period_hours)
    return with_hazards(calm, max(1 + (storms.factor - 1) * stormy_share, 1e-9))


def calculated_regret(forms: Expected, best: Expected) -> Regret:
    lost = forms.objective - best.objective
    return Regret(lost, (lost, lost), CLOSED_FORM)


def simulated_regret(samples: Samples, best: Samples) -> Regret:
    lost = summarize(samples.objective - best.objective)
    return Regret(lost.mean, lost.ci, SIMULATION)
