"""What the experiments share: plans side by side, in a table, in JSON and as files."""

from collections.abc import Mapping, Sequence
from typing import Any

from wearsim.analysis.experiments.plans import JudgedPlan, increase
from wearsim.policies.policy import named_plan
from wearsim.report import style
from wearsim.report.blocks import Field, Section, Text
from wearsim.report.fields import goal_metrics, metric_fields
from wearsim.results.evaluate import expected_data, policy_files

COST_COLOURS = {"preventive_cost": style.BLUE, "corrective_cost": style.ORANGE, "operating_cost": style.GREY}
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
    text = f"{NO_PLAN[status]} the limits, so there is nothing to compare."
    return [Section("", [Text(f"{text} `optimize` shows how near one comes.", "bad")])]


def costs_in(plans: Sequence[JudgedPlan]) -> list[str]:
    """The kinds of cost to show: operating cost only if there is any."""
    operating = any(plan.figure("operating_cost") for plan in plans)
    return [name for name in COST_COLOURS if operating or name != "operating_cost"]


def figure_fields(plans: Sequence[JudgedPlan]) -> list[Field]:
    """People see the status, the costs and the metrics that the goal names. Files get every metric."""
    study = plans[0].expected.study
    named = {name for plan in plans for name in goal_metrics(plan.expected.study)}
    shown = {"total_cost", *costs_in(plans), "failures", *named}
    plain = all(_objective_is_one_metric(plan) for plan in plans if plan.found)
    statuses = [plan.status for plan in plans]
    values = {name: [plan.figure(name) for plan in plans] for name in study.metrics}
    return [
        Field("status", "Status", statuses, shown=[status.replace("_", " ") for status in statuses]),
        Field("objective", "" if plain else "Objective", [plan.objective for plan in plans]),
        *metric_fields(study, values, shown),
    ]


def _objective_is_one_metric(plan: JudgedPlan) -> bool:
    totals, weights = plan.expected.totals, plan.expected.study.goal.weights
    return any(increase(plan.expected.objective, totals[name]) == 0 for name in weights)
