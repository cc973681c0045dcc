"""What the experiments share: plans side by side, in a table, in JSON and as files."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from wearsim.analysis.experiments.plans import JudgedPlan, increase
from wearsim.policies.policy import named_plan
from wearsim.report import wording
from wearsim.report.blocks import Field, Section, Text
from wearsim.report.style import BLUE, GREY, ORANGE
from wearsim.results.evaluate import expected_data, policy_files

COST_COLOURS = {"preventive_cost": BLUE, "corrective_cost": ORANGE, "operating_cost": GREY}
NO_PLAN = {"infeasible": "No plan meets", "not_found": "No plan was found that meets"}


def plan_data(plan: JudgedPlan) -> dict[str, Any]:
    if not plan.found:
        return {"status": plan.status, **expected_data(None), "feasible": False, "plan": None}
    actions = named_plan(plan.expected.study, plan.policy)
    return {"status": plan.status, **expected_data(plan.expected), "plan": actions}


def plan_files(plans: Mapping[str, JudgedPlan]) -> dict[str, str | bytes]:
    """Each plan in a folder of its own name."""
    return {
        f"plans/{folder}/{name}": content
        for folder, plan in plans.items()
        if plan.found
        for name, content in policy_files(plan.expected.study, plan.policy).items()
    }


def without_plan(status: str) -> list[Section]:
    text = (
        f"{NO_PLAN[status]} the limits, so there is nothing to compare. `optimize` shows how near one comes."
    )
    return [Section("", [Text(text, "bad")])]


def costs_in(plans: Sequence[JudgedPlan]) -> list[str]:
    """The kinds of cost to show: operating cost only if there is any."""
    operating = any(plan.figure("operating_cost") for plan in plans)
    return [name for name in COST_COLOURS if operating or name != "operating_cost"]


def figure_fields(plans: Sequence[JudgedPlan]) -> list[Field]:
    """People see the status, the costs and the metrics that the goal names. Files get every metric."""
    study = plans[0].expected.study
    goals = [plan.expected.study.goal for plan in plans]
    named = {name for goal in goals for name in (*goal.weights, *(limit.metric for limit in goal.limits))}
    shown = {"total_cost", *costs_in(plans), "failures", *named}
    plain = all(_objective_is_one_metric(plan) for plan in plans if plan.found)
    statuses = [plan.status for plan in plans]
    fields = [
        Field("status", "Status", statuses, shown=[status.replace("_", " ") for status in statuses]),
        number_field("objective", "" if plain else "Objective", [plan.objective for plan in plans]),
    ]
    for name in study.metrics:
        heading = wording.heading(study, name) if name in shown else ""
        field = number_field(name, heading, [plan.figure(name) for plan in plans])
        fields.append(
            replace(field, show=partial(wording.amount, study, name)) if name == "availability" else field
        )
    return fields


def _objective_is_one_metric(plan: JudgedPlan) -> bool:
    expected = plan.expected
    return any(
        increase(expected.objective, expected.totals[name]) == 0 for name in expected.study.goal.weights
    )


def number_field(key: str, heading: str, values: Sequence[float | None]) -> Field:
    return Field(key, heading, values, wording.aligned(np.array(values, dtype=float)))
