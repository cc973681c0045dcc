"""The best policy for a study, as a result."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

from wearsim.analysis.benefits import Benefits, find_benefits
from wearsim.optimizers.solution import Solution
from wearsim.policies.closed_forms.expected import Expected
from wearsim.policies.policy import Policy, named_plan
from wearsim.report.blocks import Section, Text
from wearsim.report.expected import expected_sections
from wearsim.report.plan import plan_section
from wearsim.report.searches import search_data, search_section
from wearsim.results.evaluate import expected_data, policy_files
from wearsim.results.optimize.benefits import benefit_data, benefit_section
from wearsim.results.optimize.risk import risk_data, risk_section
from wearsim.results.optimize.status import headline_facts, limit_data, limit_section, verdict
from wearsim.results.result import StudyResult

if TYPE_CHECKING:
    from wearsim.analysis.risk.target import RiskTarget


class Optimization(StudyResult):
    """The best policy found, and what is proven about it."""

    _solution: Solution
    _expected: Expected
    _target: "RiskTarget | None" = None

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
        """
        return self._solution.status

    @property
    def objective(self) -> float:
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
        """By asset id: an action for each decision. Assets maintained by condition are left out."""
        return named_plan(self.study, self.policy)

    @property
    def _verdict(self) -> Text:
        return verdict(self._expected, self._solution, for_confidence=self._target is not None)

    @cached_property
    def _benefits(self) -> Benefits:
        return find_benefits(self._expected, self._solution)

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
            **search_data(solution.searches, self.study.fixed_part(self.study.goal.objective)),
        }
        if self._target:
            data["risk"] = risk_data(self._target)
        return data | {"plan": self.plan, "benefits": benefit_data(self.study, self._benefits)}

    def _sections(self) -> list[Section]:
        return [
            Section("", [self._verdict, headline_facts(self._expected, self._solution)]),
            *self._runs(),
            plan_section(self.study, self.policy),
            *self._justification(),
            *expected_sections(self._expected),
        ]

    def _justification(self) -> list[Section]:
        """Why this plan: the confidence, what each limit costs, and what each asset's work buys."""
        sections = [
            *([risk_section(self._target)] if self._target else []),
            limit_section(self._expected, self._solution),
            benefit_section(self.study, self._benefits),
        ]
        return [section for section in sections if section.blocks]

    def _runs(self) -> list[Section]:
        if not self._solution.searches:
            return []
        return [
            search_section(
                self._solution.searches, self.study.fixed_part(self.study.goal.objective), self.bound
            )
        ]

    def _files(self) -> dict[str, str | bytes]:
        return policy_files(self.study, self.policy)
