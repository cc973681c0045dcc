"""A policy's closed forms, as a result."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wearsim.analysis.report.blocks import Section
from wearsim.analysis.result import Result
from wearsim.policies.closed_forms.expected import Expected, expect, has_closed_form
from wearsim.policies.plan_table import plan_csv
from wearsim.policies.policy import Policy
from wearsim.policies.policy_file import policy_json
from wearsim.scenarios.study import Study


def expected_if_known(study: Study, policy: object) -> Expected | None:
    return expect(study, policy) if isinstance(policy, Policy) and has_closed_form(policy) else None


def expected_data(expected: Expected | None) -> dict[str, Any]:
    """The JSON keys of `evaluate`, which other commands share."""
    if expected is None:
        return dict.fromkeys(("expected", "by_period", "objective", "feasible"))
    return {
        "expected": expected.totals,
        "by_period": expected.by_period,
        "objective": expected.objective,
        "feasible": expected.feasible,
    }


def policy_files(study: Study, policy: Policy) -> dict[str, str | bytes]:
    """A policy as the files that `--policy` takes. Only the second holds condition-based assets."""
    return {"plan.csv": plan_csv(study, policy), "policy.json": policy_json(study, policy)}


def expected_sections(expected: Expected) -> list[Section]:
    """The figures, the limits, and where the risk lies."""
    return []


def plan_sections(study: Study, policy: Policy) -> list[Section]:
    """The plan by period and type, the work list, and condition-based rules."""
    return []


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation(Result):
    """What a policy is expected to give."""

    study: Study
    policy: Policy
    _expected: Expected | None
    _sources: tuple[Path, ...] = ()

    @property
    def title(self) -> str:
        return f"{self.study.name}: expected figures"

    def _data(self) -> dict[str, Any]:
        return expected_data(self._expected)

    def _sections(self) -> list[Section]:
        return expected_sections(self._expected) if self._expected else []

    def _inputs(self) -> Iterable[Path]:
        return self._sources
