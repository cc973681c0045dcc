"""Planning with and without corrective cost in the objective (Reis 2007, section 6.3.1)."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wearsim.analysis.experiments.corrective_report import corrective_sections, failures_by_type
from wearsim.analysis.experiments.outcomes import Outcome, increase, outcome_files, outcome_of
from wearsim.analysis.optimum import find_optimum
from wearsim.policies.policy import Policy
from wearsim.report.blocks import Section
from wearsim.results.optimize import Optimization
from wearsim.results.result import Result
from wearsim.scenarios.study import Study
from wearsim.scenarios.variation import vary

_COSTS = ("preventive_cost", "corrective_cost", "operating_cost")


@dataclass(frozen=True, eq=False, repr=False)
class CorrectiveExperiment(Result):
    """Two plans under the same limits, `with` and `without`, both judged with their failures' cost."""

    study: Study
    _outcomes: dict[str, Outcome]
    _own_objective: bool  # else total cost stands in for the study's

    @property
    def title(self) -> str:
        return f"{self.study.name}: with and without corrective cost"

    @property
    def ok(self) -> bool:
        return all(outcome.has_plan for outcome in self._outcomes.values())

    @property
    def policies(self) -> dict[str, Policy]:
        return {name: outcome.policy for name, outcome in self._outcomes.items()}

    @property
    def increase(self) -> float | None:
        """What ignoring corrective cost adds to the expected total cost, as a share of it."""
        counted, ignored = (outcome.expected.totals["total_cost"] for outcome in self._outcomes.values())
        return increase(ignored, counted) if self.ok else None

    def _data(self) -> dict[str, Any]:
        return {"increase": self.increase} | {
            name: outcome.data()
            | {"failures_by_type": failures_by_type(outcome) if outcome.has_plan else None}
            for name, outcome in self._outcomes.items()
        }

    def _sections(self) -> list[Section]:
        return corrective_sections(*self._outcomes.values(), own_objective=self._own_objective)

    def _files(self) -> dict[str, str | bytes]:
        return outcome_files(self._outcomes)

    def _inputs(self) -> Iterable[Path]:
        return self.study.origin.inputs


def with_and_without(
    study: Study, *, method: str, seed: int, time_limit: float | None
) -> CorrectiveExperiment:
    weights = _by_kind_of_cost(study.goal.weights)
    own_objective = bool(weights.pop("corrective_cost", 0)) and bool(weights)
    counted = study if own_objective else vary(study, settings={"goal.minimize": "total_cost"})
    rest = _by_kind_of_cost(counted.goal.weights)
    del rest["corrective_cost"]
    ignored = vary(study, settings={"goal.minimize": rest})
    outcomes = {
        name: outcome_of(
            Optimization(*find_optimum(posed, method=method, seed=seed, time_limit=time_limit)),
            counted,
            f"{name.capitalize()} corrective cost",
        )
        for name, posed in (("with", counted), ("without", ignored))
    }
    return CorrectiveExperiment(study, outcomes, own_objective)


def _by_kind_of_cost(weights: dict[str, float]) -> dict[str, float]:
    """The same objective with total cost split into its parts, and no weight of 0."""
    split = weights | {name: weights.get(name, 0.0) + weights.get("total_cost", 0.0) for name in _COSTS}
    return {name: weight for name, weight in split.items() if weight and name != "total_cost"}
