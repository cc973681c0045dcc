"""What the plan saves against doing nothing and against the usual rules."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from wearsim.analysis.comparison.contest import Contest
from wearsim.analysis.exactness import CLOSED_FORM, SIMULATION, exact_forms
from wearsim.analysis.statistics import ROUNDING
from wearsim.policies.policy import Policy
from wearsim.report import wording
from wearsim.report.blocks import Fact, Tone
from wearsim.scenarios.study import Study


class Saving(NamedTuple):
    """In total cost. It is negative where the plan is the dearer."""

    against: str
    their_cost: float
    amount: float
    significant: bool
    meets_limits: bool  # whether the other policy does
    method: str


def savings_in(contest: Contest, policies: Sequence[Policy]) -> list[Saving]:
    """Of the first policy against each other one: calculated where that is exact, and else simulated."""
    ours, *theirs = (exact_forms(contest.world, policy) for policy in policies)
    savings = []
    for entry, forms in zip(contest.entries[1:], theirs, strict=True):
        if ours and forms:
            cost, method = forms.totals["total_cost"], CLOSED_FORM
            amount = cost - ours.totals["total_cost"]
            significant = abs(amount) > ROUNDING * abs(cost)
        else:
            cost, method = entry.metrics["total_cost"].mean, SIMULATION
            paired = entry.differences["total_cost"]
            amount, significant = paired.mean, paired.is_significant
        savings.append(Saving(entry.policy, cost, amount, significant, entry.meets_limits, method))
    return savings


def saving_facts(study: Study, savings: Sequence[Saving], is_advised: bool) -> Iterator[Fact]:
    """Against doing nothing, and against the best rule: the cheapest of those that meet the limits."""
    if not any(each.their_cost or each.amount for each in savings):
        return
    rules = [each for each in savings if each.against != "none"]
    yield from (
        _fact(study, each, "doing nothing", "doing nothing", is_advised)
        for each in savings
        if each not in rules
    )
    if rules:
        best = min(rules, key=lambda each: (not each.meets_limits, each.their_cost))
        rule = "the best rule" if len(rules) > 1 else "the rule"
        yield _fact(
            study, best, rule if study.spec.policies else "a fixed interval", f"'{best.against}'", is_advised
        )


def _fact(study: Study, saving: Saving, what: str, other: str, is_advised: bool) -> Fact:
    """A saving is good news only from a plan that keeps the limits."""
    tone: Tone = "good" if is_advised else "warning" if saving.meets_limits else "plain"
    if saving.meets_limits:
        breaks = "" if is_advised else ", which keeps the limits, as this plan does not"
    else:
        breaks = ", which breaks the limits" + " too" * (not is_advised)
    if not saving.significant:
        same = saving.method == CLOSED_FORM or saving.amount == 0
        value = "Same cost" if same else "About the same cost"
        return Fact(f"Against {what}", value, f"as {other}{breaks}")
    cheaper, amount = saving.amount > 0, wording.amount(study, "total_cost", abs(saving.amount))
    share = f"{wording.percent(abs(saving.amount) / saving.their_cost)} " if saving.their_cost > 0 else ""
    note = f"{share}{'less' if cheaper else 'more'} than {other}{breaks}"
    if cheaper:
        return Fact(f"Saving against {what}", amount, note, tone)
    return Fact(f"Extra cost against {what}", amount, note)
