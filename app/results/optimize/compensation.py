"""A plan made for the compensation, as JSON, as a verdict and as a section of a report."""

from typing import TYPE_CHECKING, Any

from wearsim.report import wording
from wearsim.report.blocks import Field, Section, Table, Text
from wearsim.report.objective import objective_amount, objective_heading, objective_noun
from wearsim.results.optimize.crews import judged_data
from wearsim.scenarios.metrics import COMPENSATION
from wearsim.scenarios.study import Study

if TYPE_CHECKING:  # it brings in the simulator
    from wearsim.analysis.correction.compensation import Compensated
    from wearsim.analysis.correction.operations import Judged


def _paid(judged: "Judged") -> float:
    return float(judged.samples.totals[COMPENSATION].mean())


def compensation_data(found: "Compensated") -> dict[str, Any]:
    """The keys `simulated` and `compensation`."""
    ignoring = {
        "objective": found.ignoring.solution.objective,
        "simulated": judged_data(found.ignoring),
        "mean": _paid(found.ignoring),
    }
    compensation = {
        "mean": _paid(found.plan),
        "changed": found.is_changed,
        "saving": {"mean": found.saving.mean, "ci": found.saving.ci},
        "trials": found.trials,
        "ignoring": ignoring,
    }
    return {"simulated": judged_data(found.plan), "compensation": compensation}


def compensation_verdict(study: Study, found: "Compensated", usual: Text, *, is_plain: bool) -> Text:
    """`usual` would be said without compensation. It `is_plain` unless crews or a confidence count."""
    if not found.plan.solution.feasible:
        return usual
    within, saving = " within the limits" * bool(study.goal.limits), found.saving
    lead = f"This is the best plan found{within}, counting compensation." if is_plain else usual.text
    stop = " The search was cut short." * bool(is_plain and found.plan.solution.stopped)
    if not found.is_changed:
        return Text(f"{lead} No plan was found that beats the one that ignores it.{stop}")
    amount = f"{objective_amount(study, saving.mean)} ± {objective_amount(study, saving.half_width)}"
    against = (
        f"In fresh replications it saves {amount} in {objective_noun(study)} on the plan that ignores it"
    )
    if saving.ci[0] > 0:
        return Text(f"{lead} {against}.{stop}", "warning" if stop else "good")
    return Text(f"{lead} {against}, so no gain is confirmed.{stop}", "warning")


def compensation_section(study: Study, found: "Compensated") -> Section:
    both = (found.plan, found.ignoring)
    fields = [
        Field("plan", "Plan", ["this", "ignoring"], shown=["This one", "Ignoring compensation"]),
        Field("objective", "Calculated, without compensation", [each.solution.objective for each in both]),
        Field(COMPENSATION, wording.heading(study, COMPENSATION), [*map(_paid, both)]),
        Field("simulated", "Simulated, with it", [each.objective.mean for each in both]),
        Field("ci_half_width", "± (95%)", [each.objective.half_width for each in both]),
    ]
    method = (
        "Compensation has no closed form. Simulation gave each asset's failures and planned outages a price, "
        f"and the plan was solved again at those prices. The best of {wording.count(found.trials, 'plan')} "
        "was kept. The figures here come from other random numbers than the search used. There is no proof "
        "that no plan does better."
    )
    table = Table("compensation_plans", f"{objective_heading(study)}, on the same random numbers", fields)
    return Section("Planning for the compensation", [table, Text(method, "aside")])
