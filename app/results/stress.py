"""A stress test, as a result."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wearsim.analysis.runner import Runner
from wearsim.analysis.stress import report
from wearsim.analysis.stress.findings import findings
from wearsim.analysis.stress.survey import Survey, survey
from wearsim.analysis.stress.uncertain_parameters import uncertain_parameters
from wearsim.report.blocks import Section
from wearsim.results.result import Result
from wearsim.scenarios.study import Study
from wearsim.scenarios.variation import in_scenarios
from wearsim.sim.protocol import AnyPolicy
from wearsim.support.errors import refusal

DEFAULT_SWING = 0.2
DEFAULT_BUDGET = 30.0  # seconds of one core, at nominal speed


@dataclass(frozen=True, eq=False, repr=False)
class StressTest(Result):
    """How a fixed policy fares when the world is not as the study says."""

    study: Study
    _survey: Survey
    _sources: tuple[Path, ...] = ()

    @property
    def title(self) -> str:
        return f"{self.study.name}: '{self._survey.policy_name}' under stress"

    @property
    def findings(self) -> tuple[str, ...]:
        """A few plain sentences on what threatens the plan most, the gravest first."""
        return tuple(findings(self._survey))

    @property
    def crews_needed(self) -> int | None:
        """The fewest crews that do about as well as any number. None where that was not worked out."""
        return self._survey.staffing.needed if self._survey.staffing else None

    def _data(self) -> dict[str, Any]:
        found = self._survey
        return {
            "policy": found.policy_name,
            "seed": found.seed,
            "replications": found.simulated_base.replications,
            "swing": found.swing,
            "findings": self.findings,
            "base": found.base.to_dict(),
            "tornado": [each.to_dict() for each in found.swings],
            "baselines": [{"policy": each.name} | each.outcome.to_dict() for each in found.baselines],
            "break_even": [each.to_dict() for each in found.break_evens],
            "shocks": [each.to_dict() for each in found.impacts],
            "crews": found.staffing and found.staffing.to_dict(),
            "uncertainty": found.spread and found.spread.to_dict(),
            "left_out": found.left_out,
        }

    def _sections(self) -> list[Section]:
        return [report.conclusions(self._survey), *report.evidence(self._survey)]

    def _summary(self) -> list[Section]:
        """A terminal is read from its last lines."""
        return [*report.evidence(self._survey), report.conclusions(self._survey)]

    def _inputs(self) -> Iterable[Path]:
        return self._sources


def stress_policy(
    study: Study,
    policy: AnyPolicy,
    runner: Runner,
    *,
    swing: float = DEFAULT_SWING,
    replications: int | None = None,
    time_budget: float = DEFAULT_BUDGET,
    sources: tuple[Path, ...] = (),
) -> StressTest:
    found = survey(study, policy, runner, swing, replications, time_budget)
    return StressTest(study, found, sources or study.origin.inputs)


def check_stress(
    study: Study, runner: Runner, swing: float, replications: int | None, time_budget: float
) -> None:
    """Refuse bad options, scenarios and distributions. It is quick, so call it before optimising."""
    if not (isinstance(swing, int | float) and 0.001 <= swing <= 0.9):
        cure = "Give a share from 0.001 to 0.9; 0.2 is 20%."
        raise refusal("", "--swing", f"{swing!r} is not allowed", cure)
    runner.check(study, replications, time_budget)
    in_scenarios(study, study.spec.scenarios)
    uncertain_parameters(study)
