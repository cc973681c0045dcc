"""`choose`, as a result."""

from dataclasses import replace
from typing import Any

import numpy as np

from wearsim.analysis.tradeoffs.candidates import Candidates
from wearsim.analysis.tradeoffs.decision import Decision
from wearsim.policies.closed_forms.expected import expect
from wearsim.policies.policy import Policy, named_plan
from wearsim.report.blocks import Section, Text
from wearsim.report.plan import plan_section
from wearsim.results.choose.sections import cautions, choice_sections
from wearsim.results.evaluate import expected_data, policy_files
from wearsim.results.pareto.saved import matrix_file
from wearsim.results.pareto.sections import doubts, no_point
from wearsim.results.result import StudyResult


class Choice(StudyResult):
    """A point of a front, chosen by several criteria. Its figures are None if no policy meets the limits."""

    _candidates: Candidates
    _decision: Decision | None

    @property
    def title(self) -> str:
        return f"{self.study.name}: the chosen plan"

    @property
    def ok(self) -> bool:
        return self._decision is not None and self._decision.meets_limits

    @property
    def point(self) -> int | None:
        """The number of the chosen point."""
        return self._decision.number if self._decision else None

    @property
    def policy(self) -> Policy | None:
        """For `validate`, `stress` and the others."""
        if self._decision is None:
            return None
        return replace(self._decision.points[self._decision.number].policy, name="chosen")

    @property
    def expected(self) -> dict[str, float] | None:
        """By metric: the chosen point's figure over the horizon."""
        return dict(self._decision.points[self._decision.number].expected) if self._decision else None

    @property
    def robustness(self) -> float | None:
        """How often the chosen point stays first when the weights are shaken."""
        return self._decision.robustness if self._decision else None

    def _front_notes(self) -> list[Text]:
        front = self._candidates.front
        return doubts(front) if self._decision else [Text(no_point(front), "bad")]

    def _data(self) -> dict[str, Any]:
        decision, policy = self._decision, self.policy
        notes = [*self._front_notes(), *(cautions(decision) if decision else [])]
        head = {
            "objectives": self._candidates.front.request.objectives,
            "chosen": self.point,
            "notes": [note.text for note in notes],
        }
        if decision is None or policy is None:
            return head | {"feasible": False, "candidates": []}
        return head | {
            **expected_data(expect(self.study, policy)),
            "method": decision.method,
            "robustness": decision.robustness,
            "weights": decision.weighting.weights,
            "consistency_ratio": decision.weighting.consistency_ratio,
            "ignored": decision.ignored,
            "tie_break": self.study.spec.choice.tie_break,
            "replications": decision.replications,
            "winners": {
                method: {"point": decision.numbers[first], "robustness": decision.wins[method][first]}
                for method, first in decision.winners.items()
            },
            "candidates": [_candidate_data(decision, place) for place in range(len(decision.numbers))],
            "kernel": np.array(decision.numbers)[decision.scores["electre"] == 0],
            "set_aside": decision.set_aside,
            "plan": named_plan(self.study, policy),
        }

    def _summary(self) -> list[Section]:
        if self._decision is None:
            return [Section("", self._front_notes())]
        return choice_sections(self._decision, self._front_notes())

    def _sections(self) -> list[Section]:
        if self.policy is None:
            return self._summary()
        plan = plan_section(self.study, self.policy, in_words=False)  # the answer has the words
        return self._summary() + [plan] * bool(plan.blocks)

    def _files(self) -> dict[str, str | bytes]:
        if self.policy is None:
            return {}
        return policy_files(self.study, self.policy) | matrix_file(
            self.study, self._candidates.points.values()
        )


def _candidate_data(decision: Decision, place: int) -> dict[str, Any]:
    number = decision.numbers[place]
    return {
        "point": number,
        "expected": decision.points[number].expected,
        "criteria": {name: values[place] for name, values in decision.values.items()},
        "scores": {method: scores[place] for method, scores in decision.scores.items()},
        "ranks": {method: ranks[place] for method, ranks in decision.ranks.items()},
        "first_when_shaken": decision.wins[decision.method][place],
    }
