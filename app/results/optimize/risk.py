"""A risk target as JSON and as a section of a report."""

import math
from functools import partial
from typing import TYPE_CHECKING, Any

from wearsim.report import wording
from wearsim.report.blocks import Field, Section, Table, Text
from wearsim.report.fields import amount_field
from wearsim.report.objective import objective_amount, objective_noun

if TYPE_CHECKING:  # it brings in the simulator, which a goal without a confidence does not need
    from wearsim.analysis.correction.confidence import RiskTarget


def risk_data(target: "RiskTarget") -> dict[str, Any]:
    """The JSON object that describes a risk target."""
    return {
        "confidence": target.confidence,
        "met": target.met,
        "achieved": target.achieved,
        "held_together": target.held_together,
        "objective_on_average": target.on_average.objective,
        "cost_of_safety": target.cost_of_safety,
        "replications": target.replications,
        "trials": target.trials,
        "limits": [
            each.limit.to_dict()
            | {
                "planned_for": each.planned_for,
                "expected": each.expected,
                "held": each.held,
                "ci": each.interval,
                "held_on_average_plan": each.held_before,
            }
            for each in target.limits
        ],
    }


def risk_section(target: "RiskTarget") -> Section:
    title = f"Holding the limits in {wording.percent(target.confidence)} of replications"
    if not target.limits:
        return Section(title, [Text("The goal has no limits, so its confidence changes nothing.")])
    method = (
        f"The optimiser sees only expected values, so each limit's bound was moved and the plan simulated "
        f"again, in {wording.count(target.trials, 'trial')}. The shares shown come from other random numbers "
        "than those trials did. The plan is the cheapest "
        "found; there is no proof that none is cheaper."
    )
    price = [Text(_price(target))] if target.met or target.cost_of_safety else []
    jointly = _share(target.held_together)
    share = f"Each limit counts separately: all hold together in {jointly} of replications."
    together = [Text(share)] * (target.held_together < target.achieved)
    rule = [Text(f"The policy is the study's own rule '{target.rule}'.")] if target.rule else []
    return Section(title, [_verdict(target), *rule, *price, *together, _table(target), Text(method, "aside")])


def _verdict(target: "RiskTarget") -> Text:
    weakest = min(target.limits, key=lambda each: each.held)
    held = (
        f"{wording.limit_text(target.study, weakest.limit)}, held in {_share(weakest.held)} "
        f"of {target.replications:,} fresh replications"
    )
    if target.met:
        if weakest.interval[0] < 1 - 1.5 * (1 - target.confidence):
            doubt = f"So few replications show only that it is above {wording.percent(weakest.interval[0])}."
            return Text(f"The confidence seems to be met: the tightest limit, {held}. {doubt}", "warning")
        return Text(f"The confidence is met: the tightest limit, {held}.", "good")
    if target.solution.stopped:
        cut_short = "The search was cut short before the confidence was met."
        return Text(f"{cut_short} The weakest limit, {held}.", "bad")
    advice = "Loosen that limit"
    if possible := math.floor(1000 * weakest.interval[0]) / 1000:
        advice = f"A confidence of {possible:g} is possible, for this plan reaches it"
    out_of_reach = "The confidence seems to be out of reach."
    return Text(f"{out_of_reach} In this plan the weakest limit, {held}. {advice}.", "bad")


def _price(target: "RiskTarget") -> str:
    study, extra, usual = target.study, target.cost_of_safety, target.on_average
    before = _share(min(each.held_before for each in target.limits))
    other = f"the plan that {'meets' if usual.feasible else 'comes nearest to'} the limits on average"
    if extra == 0:
        return f"This costs no more than {other}."
    share = f" ({wording.percent(abs(extra / usual.objective))})" if usual.objective else ""
    amount, noun = objective_amount(study, abs(extra)) + share, objective_noun(study)
    change = f"This safety adds {amount} to {noun}" if extra > 0 else f"This takes {amount} off {noun}"
    return f"{change}, against {other}. That plan's weakest limit holds in {before} of replications."


def _table(target: "RiskTarget") -> Table:
    study, rows = target.study, sorted(target.limits, key=lambda each: each.held)
    amounts = partial(amount_field, study, [each.limit.metric for each in rows])
    fields = [
        Field("limit", "Limit", [wording.sentence(wording.limit_text(study, each.limit)) for each in rows]),
        amounts("planned_for", "", [each.planned_for for each in rows]),
        amounts("expected", "Expected", [each.expected for each in rows]),
        Field("held", "Holds in", [each.held for each in rows], _share),
        Field("", "95% interval", [wording.interval(each.interval, _share) for each in rows]),
        Field("held_on_average_plan", "Without the confidence", [each.held_before for each in rows], _share),
    ]
    return Table("risk_target", "How often each limit holds", fields)


def _share(share: float) -> str:
    return f"{100 * share:.1f}%" if 0.01 < share < 0.99 else wording.percent(share)
