"""What the experiments share: plans judged by a study's goal, side by side in a table and a figure."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from wearsim.policies.closed_forms.expected import Expected, expect
from wearsim.policies.policy import Policy, named_plan
from wearsim.report import wording
from wearsim.report.blocks import Field, Text
from wearsim.report.style import BLUE, GREY, ORANGE, plain_ticks
from wearsim.results.evaluate import expected_data, policy_files
from wearsim.results.optimize import Optimization
from wearsim.scenarios.metrics import METRICS
from wearsim.scenarios.study import Study
from wearsim.support.errors import warn

if TYPE_CHECKING:
    from matplotlib.axes import Axes

COST_COLOURS = {"preventive_cost": BLUE, "corrective_cost": ORANGE, "operating_cost": GREY}
_WITHOUT_PLAN = ("infeasible", "not_found")


@dataclass(frozen=True, eq=False)
class Outcome:
    """One row of an experiment."""

    label: str
    status: str  # a solver's, or `breaks_limits` for a plan that is followed all the same
    policy: Policy
    expected: Expected

    @property
    def has_plan(self) -> bool:
        return self.status not in _WITHOUT_PLAN

    @property
    def objective(self) -> float | None:
        return self.expected.objective if self.has_plan else None

    def figure(self, metric: str) -> float | None:
        return self.expected.totals.get(metric) if self.has_plan else None

    def data(self) -> dict[str, Any]:
        """The nearest plan to limits that cannot be met is no answer, so its figures are null."""
        if not self.has_plan:
            return {"status": self.status, **expected_data(None), "feasible": False, "plan": None}
        plan = named_plan(self.expected.study, self.policy)
        return {"status": self.status, **expected_data(self.expected), "plan": plan}


def outcome_of(found: Optimization, judge: Study, label: str) -> Outcome:
    return Outcome(label, found.status, found.policy, expect(judge, found.policy))


def outcome_files(outcomes: Mapping[str, Outcome]) -> dict[str, str | bytes]:
    """Each plan in a folder of its own name."""
    return {
        f"plans/{folder}/{name}": content
        for folder, outcome in outcomes.items()
        if outcome.has_plan
        for name, content in policy_files(outcome.expected.study, outcome.policy).items()
    }


def on_average(study: Study) -> None:
    """Warn that an experiment leaves the study's confidence out."""
    if study.goal.confidence is not None and study.goal.limits:
        problem = "this experiment meets the limits on average, not with the confidence"
        warn(study.origin.file, "goal.confidence", problem, "Use optimize for a plan that holds with it.")


def without_plan(status: str) -> Text:
    words = "No plan meets" if status == "infeasible" else "No plan was found that meets"
    return Text(
        f"{words} the limits, so there is nothing to compare. `optimize` shows how near one comes.", "bad"
    )


def increase(value: float, base: float) -> float:
    """As a share of the base's size. NaN from a base of 0."""
    if np.isclose(value, base, rtol=1e-9, atol=0):
        return 0.0
    return (value - base) / abs(base) if base else np.nan


def costs_in(outcomes: Sequence[Outcome]) -> list[str]:
    """The kinds of cost to show: operating cost only if there is any."""
    operating = any(outcome.figure("operating_cost") for outcome in outcomes)
    return [name for name in COST_COLOURS if operating or name != "operating_cost"]


def figure_fields(outcomes: Sequence[Outcome]) -> list[Field]:
    """People see the costs and the metrics that the goal names. Files get every metric."""
    study = outcomes[0].expected.study
    goals = [outcome.expected.study.goal for outcome in outcomes]
    named = {name for goal in goals for name in (*goal.weights, *(limit.metric for limit in goal.limits))}
    shown = {"total_cost", *costs_in(outcomes), "failures", *named}
    plain = all(_objective_is_one_metric(outcome) for outcome in outcomes if outcome.has_plan)
    fields = [number_field("objective", "" if plain else "Objective", [each.objective for each in outcomes])]
    for name in study.metrics:
        heading = wording.heading(study, name) if name in shown else ""
        field = number_field(name, heading, [outcome.figure(name) for outcome in outcomes])
        fields.append(
            replace(field, show=partial(wording.amount, study, name)) if name == "availability" else field
        )
    return fields


def _objective_is_one_metric(outcome: Outcome) -> bool:
    expected = outcome.expected
    return any(
        increase(expected.objective, expected.totals[name]) == 0 for name in expected.study.goal.weights
    )


def number_field(key: str, heading: str, values: Sequence[float | None]) -> Field:
    return Field(key, heading, values, wording.aligned(np.array(values, dtype=float)))


def status_field(outcomes: Sequence[Outcome]) -> Field:
    statuses = [outcome.status for outcome in outcomes]
    return Field("status", "Status", statuses, shown=[status.replace("_", " ") for status in statuses])


def draw_costs(axes: "Axes", outcomes: Sequence[Outcome]) -> None:
    """A bar for each plan, split by kind of cost. Income goes to the left of zero."""
    study, rows = outcomes[0].expected.study, np.arange(len(outcomes))
    above, below = np.zeros((2, len(outcomes)))
    for name in costs_in(outcomes):
        costs = np.array([outcome.expected.totals[name] for outcome in outcomes])
        left = np.where(costs < 0, below, above)
        axes.barh(rows, costs, 0.6, left=left, color=COST_COLOURS[name], label=METRICS[name].label)
        above, below = above + np.maximum(costs, 0), below + np.minimum(costs, 0)
    for row, outcome in enumerate(outcomes):
        total = wording.number(outcome.expected.totals["total_cost"])
        axes.annotate(total, (above[row], row), (4, 0), textcoords="offset points", va="center")
    axes.set_xlim(below.min(), 1.15 * above.max() or 1.0)
    axes.set_yticks(rows, [outcome.label for outcome in outcomes])
    axes.set_xlabel(wording.heading(study, "total_cost"))
    axes.invert_yaxis()
    axes.grid(axis="y", visible=False)
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, borderaxespad=0)
    plain_ticks(axes.xaxis)
