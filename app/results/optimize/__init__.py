"""The best policy for a study, as a result."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

from wearsim.analysis.benefits import Benefits, find_benefits
from wearsim.optimizers.solution import Solution
from wearsim.policies.closed_forms.expected import Expected
from wearsim.policies.policy import Policy, named_plan, named_priority
from wearsim.report.ages import age_data, age_rules
from wearsim.report.blocks import Facts, Section, Text
from wearsim.report.expected import expected_sections
from wearsim.report.groups import group_data, group_sections
from wearsim.report.loads import load_sections
from wearsim.report.plan import plan_section, work_due
from wearsim.report.replacement import curve_blocks, curve_data
from wearsim.report.searches import search_data, search_section
from wearsim.results.evaluate import by_load_of, expected_data, importance_of, policy_files
from wearsim.results.optimize.benefits import benefit_data, benefit_section
from wearsim.results.optimize.compensation import (
    compensation_data,
    compensation_section,
    compensation_verdict,
)
from wearsim.results.optimize.crews import (
    corrected_verdict,
    correction_data,
    correction_section,
    simulated_fact,
)
from wearsim.results.optimize.risk import risk_data, risk_section
from wearsim.results.optimize.status import (
    area_price_data,
    headline_facts,
    limit_data,
    limit_section,
    verdict,
)
from wearsim.results.result import StudyResult

if TYPE_CHECKING:
    from wearsim.analysis.correction.compensation import Compensated
    from wearsim.analysis.correction.confidence import RiskTarget
    from wearsim.analysis.correction.operations import Correction, Judged
    from wearsim.analysis.importance import Importance
    from wearsim.analysis.replacement import CostCurve

_MOST_CURVES = 10


class Optimization(StudyResult):
    """The best policy found, and what is proven about it."""

    _solution: Solution
    _expected: Expected
    _target: "RiskTarget | None" = None
    _correction: "Correction | None" = None
    _compensated: "Compensated | None" = None

    @property
    def title(self) -> str:
        return f"{self.study.name}: best policy"

    @property
    def ok(self) -> bool:
        return self._solution.feasible

    @property
    def policy(self) -> Policy:
        """The one that comes nearest, if none was found within the limits."""
        return self._solution.policy

    @property
    def status(self) -> str:
        """`optimal`, `feasible`, `infeasible` (proven), or `not_found` (one within the limits may exist).

        Under a `confidence`, the proof is that no plan meets the limits once they have their margins.
        A plan that holds by calculation, but not with the study's crews, is `not_found`.
        """
        return self._solution.status

    @property
    def objective(self) -> float:
        """By calculation, and so without any compensation: `simulated` has that too."""
        return self._expected.objective

    @property
    def bound(self) -> float | None:
        """No policy within the limits has a lower objective."""
        bound = self._solution.bound
        return None if bound is None else self.objective if self.gap == 0 else min(bound, self.objective)

    @property
    def gap(self) -> float | None:
        """The objective less the bound, as a share of the objective."""
        return self._solution.gap

    @property
    def expected(self) -> dict[str, float]:
        """By metric: its figure over the horizon."""
        return dict(self._expected.totals)

    @property
    def plan(self) -> dict[str, list[str]]:
        """By asset id: an action for each decision. Assets maintained by condition or by age are left out."""
        return named_plan(self.study, self.policy)

    @property
    def priority(self) -> dict[str, float]:
        """By asset id: the crews begin the lowest first. Empty if they take the assets in their order."""
        return named_priority(self.study, self.policy)

    @property
    def simulated(self) -> float | None:
        """Under `[operations]`, or with compensation: the objective's mean in fresh replications."""
        return self._judged.objective.mean if self._judged else None

    @property
    def _judged(self) -> "Judged | None":
        search = self._compensated or self._correction
        return search.plan if search else None

    @property
    def _verdict(self) -> Text:
        usual = verdict(self._expected, self._solution, for_confidence=self._target is not None)
        usual = corrected_verdict(self.study, self._correction, usual) if self._correction else usual
        if self._compensated is None:
            return usual
        is_plain = not (self._target or self._correction)
        return compensation_verdict(self.study, self._compensated, usual, is_plain=is_plain)

    @property
    def _fixed_part(self) -> float:
        return self.study.fixed_part(self.study.goal.objective)

    @cached_property
    def _benefits(self) -> Benefits:
        return find_benefits(self._expected, self._solution)

    @cached_property
    def _importance(self) -> "Importance | None":
        return importance_of(self._expected, self.policy)

    @cached_property
    def _load_sections(self) -> list[Section]:
        return load_sections(self.study, by_load_of(self._expected, self.policy))

    @cached_property
    def _curves(self) -> "list[CostCurve]":
        """For the largest types that are maintained by age."""
        study = self.study
        if not (kinds := [each.kind for each in age_rules(study, self.policy)]):
            return []
        from wearsim.analysis.replacement import can_be_replaced, typical_curve  # imports Numba

        return [typical_curve(study, kind) for kind in kinds[:_MOST_CURVES] if can_be_replaced(study, kind)]

    def _data(self) -> dict[str, Any]:
        solution = self._solution
        data = {
            "status": self.status,
            "message": self._verdict.text,
            "method": solution.method,
            "bound": self.bound,
            "gap": self.gap,
            "seconds": solution.seconds,
            "stopped": solution.stopped,
            **expected_data(self._expected),
            "limits": limit_data(self._expected, solution),
            **group_data(self.study, self._importance),
            **search_data(solution.searches, self._fixed_part),
        }
        if self._target:
            data["risk"] = risk_data(self._target)
        if self._correction:
            data |= correction_data(self.study, self._correction) | {"priority": self.priority}
        if self._compensated:
            data |= compensation_data(self._compensated)
        if self.study.goal.area_limits:
            data["area_prices"] = area_price_data(self.study, solution)
        if by_age := age_data(self.study, self.policy):
            curves = {
                self.study.type_of(each.asset).name: curve_data(self.study, each) for each in self._curves
            }
            data["by_age"] = {name: each | {"curve": curves.get(name)} for name, each in by_age.items()}
            data["due"] = work_due(self.study, self.policy)
        return data | {"plan": self.plan, "benefits": benefit_data(self.study, self._benefits)}

    def _sections(self) -> list[Section]:
        first, *others = headline_facts(self._expected, self._solution, is_corrected=self._is_corrected)
        simulated = [simulated_fact(self.study, self._judged)] if self._judged else []
        return [
            Section("", [self._verdict, Facts([first, *simulated, *others])]),
            *self._runs(),
            self._plan_section(in_words=True),
            *self._justification(),
            *expected_sections(self._expected),
            *self._load_sections,
            *group_sections(self.study, self._importance),
        ]

    @property
    def _is_corrected(self) -> bool:
        return bool(self._correction and self._correction.is_changed)

    def _plan_section(self, *, in_words: bool) -> Section:
        starts = self._correction.starts if self._correction else None
        return plan_section(self.study, self.policy, in_words=in_words, starts=starts)

    def _justification(self) -> list[Section]:
        """Why this plan: the crews, the confidence, what each limit costs, and what the work buys."""
        sections = [
            *([correction_section(self.study, self._correction)] if self._correction else []),
            *([compensation_section(self.study, self._compensated)] if self._compensated else []),
            *([risk_section(self._target)] if self._target else []),
            Section("When to replace", curve_blocks(self.study, self._curves) if self._curves else []),
            limit_section(self._expected, self._solution),
            benefit_section(self.study, self._benefits),
        ]
        return [section for section in sections if section.blocks]

    def _runs(self) -> list[Section]:
        if not self._solution.searches:
            return []
        return [search_section(self._solution.searches, self._fixed_part, self.bound)]

    def _files(self) -> dict[str, str | bytes]:
        return policy_files(self.study, self.policy)
