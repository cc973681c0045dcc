"""`stress`, as a result."""

import math
from typing import Any

from wearsim.analysis.stress.crews import CrewRequirement, dropped_share, is_enough
from wearsim.analysis.stress.outcome import StressOutcome
from wearsim.analysis.stress.sensitivity import BreakEven, Swing
from wearsim.analysis.stress.suite import StressAnalysis, StressScenario
from wearsim.analysis.stress.uncertainty import ParameterUncertainty
from wearsim.report.blocks import Section, Text
from wearsim.results.result import StudyResult
from wearsim.results.stress.findings import findings, omitted, scenario_name
from wearsim.results.stress.sections import evidence


class StressTest(StudyResult):
    """How a fixed policy fares when things are not as the study says."""

    _analysis: StressAnalysis

    @property
    def title(self) -> str:
        return f"{self.study.name}: '{self._analysis.policy_name}' under stress"

    @property
    def findings(self) -> tuple[str, ...]:
        """A few plain sentences on what threatens the plan most, the gravest first."""
        return tuple(findings(self._analysis))

    @property
    def crews_needed(self) -> int | None:
        """The fewest crews that do about as well as any number. None where that was not worked out."""
        return self._analysis.crews.needed if self._analysis.crews else None

    def _data(self) -> dict[str, Any]:
        found = self._analysis
        return {
            "policy": found.policy_name,
            "seed": found.seed,
            "replications": found.simulated_base.replications,
            "swing": found.swing,
            "findings": self.findings,
            "base": _outcome_data(found.base),
            "tornado": [*map(_swing_data, found.swings)],
            "baselines": [{"policy": each.name} | _outcome_data(each.outcome) for each in found.baselines],
            "break_even": [*map(_break_even_data, found.break_evens)],
            "shocks": [_scenario_data(*each) for each in found.scenarios],
            "crews": found.crews and _crew_data(found.crews),
            "uncertainty": found.uncertainty and _uncertainty_data(found.uncertainty),
            "left_out": [*map(omitted, found.left_out)],
        }

    def _sections(self) -> list[Section]:
        return [
            Section("What threatens the plan most", [*map(Text, self.findings)]),
            *evidence(self._analysis),
        ]

    def _summary(self) -> list[Section]:
        """A terminal is read from its last lines."""
        conclusions, *rest = self._sections()
        return [*rest, conclusions]


def _outcome_data(outcome: StressOutcome) -> dict[str, Any]:
    tightest, change, error = outcome.tightest, outcome.change.objective, outcome.change_error.objective
    return {
        "method": outcome.method,
        "replications": outcome.replications or None,
        "objective": outcome.mean.objective,
        "change": change,
        "change_ci": (change - error, change + error),
        "metrics": outcome.mean.totals,
        "limits_hold": outcome.holds,
        "tightest_limit": tightest and tightest.limit.to_dict() | {"mean": tightest.mean},
        "exceed_probability": outcome.chance_broken,
        "exceed_any_probability": outcome.chance_any_broken,
        "std": outcome.std,
        "p95": outcome.p95,
        "operations": outcome.operations,
    }


def _swing_data(swing: Swing) -> dict[str, Any]:
    parameter, sides = swing.parameter, {"low": swing.low, "high": swing.high}
    head = {
        "parameter": parameter.name,
        "label": parameter.label,
        "usual": parameter.usual,
        "swing": swing.width(),
    }
    return head | {
        name: side and {"value": side.value} | _outcome_data(side.outcome) for name, side in sides.items()
    }


def _break_even_data(point: BreakEven) -> dict[str, Any]:
    return point._asdict() | {
        "parameter": point.parameter.name,
        "limit": point.limit and point.limit.to_dict(),
    }


def _scenario_data(scenario: StressScenario, outcome: StressOutcome) -> dict[str, Any]:
    return {
        "kind": scenario.kind,
        "name": scenario_name(scenario),
        "storms": scenario.study.storms and scenario.study.storms.model_dump(),
        "skipped_work": scenario.study.operations.skipped_work,
    } | _outcome_data(outcome)


def _crew_data(crews: CrewRequirement) -> dict[str, Any]:
    return {
        "given": crews.unlimited.study.operations.crews,
        "needed": crews.needed,
        "trials": [
            {"crews": count, "enough": is_enough(each, crews.unlimited), "dropped_share": dropped_share(each)}
            | _outcome_data(each)
            for count, each in crews.trials.items()
        ],
        "unlimited": _outcome_data(crews.unlimited),
    }


def _uncertainty_data(spread: ParameterUncertainty) -> dict[str, Any]:
    return {
        "method": spread.method,
        "draws": spread.draws,
        "replications": spread.replications or None,
        "objective": spread.summary.to_dict(),
        "std_from_luck": spread.std_by_chance,
        "std_from_both": math.hypot(spread.summary.std, spread.std_by_chance),
        "share_breaking_limits": spread.share_broken,
        "sobol": [
            {"output": output, "parameters": group}
            | {key: values[index] for key, values in indices._asdict().items()}
            for output, indices in spread.indices.items()
            for index, group in enumerate(spread.groups)
        ],
    }
