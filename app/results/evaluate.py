"""A policy's closed forms, as a result."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

from wearsim.policies.closed_forms.expected import Expected, expect_by_load
from wearsim.policies.plan_table import plan_csv
from wearsim.policies.policy import Policy
from wearsim.policies.policy_file import policy_json
from wearsim.report.areas import area_data
from wearsim.report.blocks import Section, Text
from wearsim.report.expected import expected_sections
from wearsim.report.groups import group_data, group_sections
from wearsim.report.loads import load_data, load_sections
from wearsim.report.plan import plan_section
from wearsim.results.result import StudyResult
from wearsim.scenarios.metrics import LIFECYCLE
from wearsim.scenarios.study import Study
from wearsim.support.arrays import Floats

if TYPE_CHECKING:
    from wearsim.analysis.importance import Importance


def importance_of(expected: Expected | None, policy: Policy) -> "Importance | None":
    if expected is None or expected.study.groups is None:
        return None
    from wearsim.analysis.importance import find_importance  # imports Numba

    return find_importance(expected.study, policy)


def by_load_of(expected: Expected | None, policy: Policy) -> Floats | None:
    return expect_by_load(expected.study, policy) if expected and expected.study.network else None


def expected_data(expected: Expected | None) -> dict[str, Any]:
    """The JSON keys of `evaluate`, which other commands share."""
    if expected is None:
        return dict.fromkeys(("expected", "by_period", "objective", "feasible"))
    study, totals = expected.study, expected.totals
    yearly = {"equivalent_yearly_cost": study.yearly_cost(totals[LIFECYCLE])} if study.counts_future else {}
    return {
        "expected": totals,
        **yearly,
        "by_period": expected.by_period,
        **({"by_area": area_data(study, expected.by_area)} if study.areas else {}),
        "objective": expected.objective,
        "feasible": expected.feasible,
    }


def policy_files(study: Study, policy: Policy) -> dict[str, str | bytes]:
    """A policy as the files that `--policy` takes. Only the second holds condition-based assets."""
    return {"plan.csv": plan_csv(study, policy), "policy.json": policy_json(study, policy)}


class Evaluation(StudyResult):
    """What a policy is expected to give. Its figures are None for a policy without a closed form."""

    policy: Policy
    _expected: Expected | None

    @property
    def title(self) -> str:
        return f"{self.study.name}: expected figures of '{self.policy.name}'"

    @property
    def expected(self) -> dict[str, float] | None:
        """By metric: its figure over the horizon."""
        return dict(self._expected.totals) if self._expected else None

    @property
    def objective(self) -> float | None:
        return self._expected.objective if self._expected else None

    @property
    def feasible(self) -> bool | None:
        """Whether the expected figures are within the study's limits."""
        return self._expected.feasible if self._expected else None

    @cached_property
    def _importance(self) -> "Importance | None":
        return importance_of(self._expected, self.policy)

    @cached_property
    def _by_load(self) -> Floats | None:
        return by_load_of(self._expected, self.policy)

    def _data(self) -> dict[str, Any]:
        data = {"policy": self.policy.name} | expected_data(self._expected)
        if self._expected is None:
            return data | {"by_asset": None}
        data |= group_data(self.study, self._importance)
        if self._by_load is not None:
            data["by_load"] = load_data(self.study, self._by_load)
        return data | {"by_asset": {"id": self.study.assets.ids} | self._expected.by_asset}

    def _summary(self) -> list[Section]:
        if self._expected is None:
            return [
                Section("", [Text("This policy has no closed form. Use simulate or validate.", "warning")])
            ]
        return [
            *expected_sections(self._expected),
            *load_sections(self.study, self._by_load),
            *group_sections(self.study, self._importance),
        ]

    def _sections(self) -> list[Section]:
        return [*self._summary(), plan_section(self.study, self.policy)]
