"""Report sections on an optimum: how good it is, what each limit costs, and which limits cannot be met."""

import math
from functools import partial
from typing import Any, Literal, NamedTuple

from wearsim.analysis.optimum import types_that_could_react
from wearsim.optimizers.solution import Solution
from wearsim.policies.closed_forms.expected import Expected
from wearsim.report import wording
from wearsim.report.blocks import Fact, Field, Section, Table, Text
from wearsim.report.expected import yearly_facts
from wearsim.report.fields import amount_field, limit_fields
from wearsim.report.objective import objective_amount, objective_noun
from wearsim.scenarios.goal import Limit
from wearsim.scenarios.metrics import COMPENSATION, LIFECYCLE, METRICS
from wearsim.scenarios.study import Study
from wearsim.support.errors import listing

_SENTENCES = 3  # about single limits; the table has them all
_METHODS = {
    "ilp": "integer programming",
    "dp": "dynamic programming",
    "grasp": "GRASP",
    "ga": "the genetic algorithm",
    "vns": "neighbourhood search",
}
_STOPS = {"time_limit": "The time ran out", "interrupt": "The search was interrupted"}


class _Row(NamedTuple):
    """One limit under the chosen plan."""

    limit: Limit
    value: float
    price: float
    best_alone: float | None  # the best figure found when the other limits are ignored
    alone: Literal["reachable", "out_of_reach", "unknown"]
    bound_alone: float | None = None  # no plan does better

    @property
    def met(self) -> bool:
        return not self.limit.broken_by(self.value)


def _rows(expected: Expected, solution: Solution) -> list[_Row]:
    rows = []
    for index, limit in enumerate(expected.study.goal.limits):
        row = _Row(limit, expected.value(limit), float(solution.prices[index]), None, "reachable")
        if solution.reach:
            best, bound = solution.reach[index]
            row = row._replace(best_alone=best, bound_alone=bound)
            if not row.met and limit.broken_by(best):
                row = row._replace(alone="out_of_reach" if limit.broken_by(bound) else "unknown")
        elif not row.met:
            row = row._replace(alone="unknown")
        rows.append(row)
    return rows


def _objective_note(study: Study) -> str:
    terms = [
        ("" if weight == 1 else f"{wording.number(weight)} x ")
        + ("un" if METRICS[name].higher_is_better and weight > 0 else "")
        + wording.noun(name)
        for name, weight in study.goal.weights.items()
        if name != COMPENSATION
    ]
    remarks = [f"weighted by {study.period}"] * bool(study.spec.goal.period_weights)
    remarks += ["before compensation"] * study.goal.counts_compensation
    return ", ".join(filter(None, [" + ".join(terms), *remarks]))


def headline_facts(expected: Expected, solution: Solution, *, is_corrected: bool) -> list[Fact]:
    """A plan that `is_corrected` for the crews is further from the bound by what they cost."""
    study = expected.study
    facts = [Fact("Objective", objective_amount(study, expected.objective), _objective_note(study))]
    facts += yearly_facts(study, expected.totals.get(LIFECYCLE))
    if solution.bound is not None and solution.gap is not None:
        floor = "no plan does better" + ", by calculation" * study.operations.may_miss_work
        facts.append(Fact("Lower bound", objective_amount(study, solution.bound), floor))
        meaning = (
            "given up so that the plan can be carried out"
            if is_corrected
            else "the most that is left to gain"
        )
        facts.append(Fact("Gap", wording.percent(round(solution.gap, 7)), meaning))
    facts.append(Fact("Time", f"{wording.number(solution.seconds, 2)} s", f"by {_METHODS[solution.method]}"))
    return facts


def plan_noun(study: Study) -> str:
    """Where a rule that reacts to age may do better, nothing is claimed beyond the fixed plans."""
    return "fixed plan" if types_that_could_react(study) else "plan"


def verdict(expected: Expected, solution: Solution, *, for_confidence: bool = False) -> Text:
    """What the status means, in a sentence or two. A plan made `for_confidence` has no bound."""
    within = " within the limits" if expected.study.goal.limits else ""
    stop = f" {_STOPS[solution.stopped]}; this is the best so far." if solution.stopped else ""
    if for_confidence and expected.feasible:
        holds = "that holds the limits with the confidence asked"
        if solution.feasible:
            return Text(f"This is the cheapest plan found {holds}.", "good")
        return Text(f"No plan was found {holds}.", "bad")
    if solution.status == "optimal":
        proof = "proven" if (solution.gap or 0) < 1e-8 else "proven to within 0.01%"
        return Text(f"This is the best {plan_noun(expected.study)}{within}, {proof}.{stop}", "good")
    if solution.feasible:
        proof = "How near it is to the best is not known"
        if solution.gap is not None:
            proof = f"None is better by more than {wording.percent(solution.gap)}"
        return Text(
            f"This is the best {plan_noun(expected.study)} found{within}. {proof}.{stop}",
            "warning" if stop else "plain",
        )
    return Text(_why_not_met(expected, solution) + stop, "bad")


def _why_not_met(expected: Expected, solution: Solution) -> str:
    """Which limits stand in the way, and how near a plan comes."""
    study, rows = expected.study, _rows(expected, solution)
    hopeless = [_out_of_reach(study, row) for row in _worst_of_each_area(rows, "out_of_reach")]
    if solution.status == "not_found" and not hopeless:
        cure = "Try --method ilp" if solution.searches else "Allow more time with --time-limit"
        lead = f"The search found no plan that meets the limits, but one may exist. {cure}."
    elif hopeless:
        lead = "No plan meets the limits. " + _some(hopeless, "So are {}.", " ")
        areas = dict.fromkeys(
            row.limit.area for row in rows if row.alone == "out_of_reach" and row.limit.area
        )
        if areas and len(hopeless) > _SENTENCES + 1:
            lead += f" The areas that cannot meet their caps are {listing(areas)}."
    elif all(row.alone == "reachable" for row in rows):
        lead = "No plan meets the limits. Each can be met alone, but they conflict when taken together."
    else:
        lead = "No plan meets the limits."
    misses = [missed(study, row.limit, row.value) for row in rows if not row.met]
    return f"{lead} The nearest plan found has {_some(misses, 'and it breaks {}', '; ')}."


def _worst_of_each_area(rows: list[_Row], alone: str) -> list[_Row]:
    """For an area's cap, only the period in which it is furthest out of reach."""
    worst: dict[object, _Row] = {}
    for row in (row for row in rows if row.alone == alone):
        key = (row.limit.area, row.limit.metric) if row.limit.area else row.limit
        if key not in worst or _miss(row) > _miss(worst[key]):
            worst[key] = row
    return list(worst.values())


def _miss(row: _Row) -> float:
    return (row.best_alone or 0.0) - row.limit.bound


def missed(study: Study, limit: Limit, value: float) -> str:
    """'failures at 27 against a limit of 25'."""
    bound = wording.amount(study, limit.metric, limit.bound)
    return (
        f"{wording.limit_subject(study, limit)} at {_apart(study, limit, value)} against a limit of {bound}"
    )


def _out_of_reach(study: Study, row: _Row) -> str:
    assert row.best_alone is not None
    assert row.bound_alone is not None
    best, bound = (_apart(study, row.limit, each) for each in (row.best_alone, row.bound_alone))
    reach = f"the best is {best}" if best == bound else f"no plan beats {bound}, and the best found is {best}"
    limit = wording.sentence(wording.limit_text(study, row.limit))
    return f"{limit} is out of reach: whatever else is given up, {reach}."


def _apart(study: Study, limit: Limit, value: float) -> str:
    """An amount with enough digits to tell it from the limit."""
    text = wording.amount(study, limit.metric, value)
    return wording.number(value, 11) if text == wording.amount(study, limit.metric, limit.bound) else text


def _some(texts: list[str], rest: str, between: str) -> str:
    if len(texts) > _SENTENCES + 1:
        texts = [*texts[:_SENTENCES], rest.format(wording.count(len(texts) - _SENTENCES, "more limit"))]
    return between.join(texts)


def _price_text(study: Study, row: _Row) -> str:
    """A shadow price for a round step of the limit: '0.01 less FEC in year 2 costs 310'."""
    limit = row.limit
    size = abs(limit.bound - METRICS[limit.metric].higher_is_better)
    step = 10.0 ** (round(math.log10(size)) - 2) if size else 1e-4 if limit.sign < 0 else 1.0
    tighter = size > 0  # a limit of nothing can only be eased
    change = wording.amount(study, limit.metric, step) + (" less" if (limit.sign > 0) == tighter else " more")
    cost = objective_amount(study, row.price * step)
    if all(METRICS[each].unit == "money" for each in study.goal.weights):
        effect = f"{'costs' if tighter else 'saves'} {cost}"
    else:
        effect = f"{'raises' if tighter else 'lowers'} {objective_noun(study)} by {cost}"
    return f"{change} {wording.limit_subject(study, limit)} {effect}"


def limit_data(expected: Expected, solution: Solution) -> list[dict[str, Any]]:
    study = expected.study
    return [
        row.limit.to_dict()
        | {
            "value": row.value,
            "met": row.met,
            "shadow_price": row.price if solution.feasible else None,
            "explanation": _price_text(study, row) if row.price else None,
        }
        | ({"best_alone": row.best_alone, "alone": row.alone} if solution.reach else {})
        for row in _rows(expected, solution)
    ]


def area_price_data(study: Study, solution: Solution) -> dict[str, dict[str, list[float | None]]]:
    """By area and metric: the shadow price of each period's cap."""
    prices: dict[str, dict[str, list[float | None]]] = {}
    for limit, price in zip(study.goal.limits, solution.prices.tolist(), strict=True):
        if limit.area is not None:
            by_period = prices.setdefault(limit.area, {}).setdefault(limit.metric, [])
            by_period.append(price if solution.feasible else None)
    return prices


def limit_section(expected: Expected, solution: Solution) -> Section:
    """Each limit's figure, with its shadow price, or else how far it can be taken."""
    study, rows = expected.study, _rows(expected, solution)
    if not rows or (expected.feasible and not solution.feasible):  # then it fails only in simulation
        return Section("The limits", [])
    limits = study.goal.limits
    amounts = partial(amount_field, study, [limit.metric for limit in limits])
    fields = [*limit_fields(study, limits), amounts("value", "This plan", [row.value for row in rows])]
    if not solution.feasible:
        if bests := [each.best for each in solution.reach]:
            fields.append(amounts("best_alone", "Best found, ignoring the others", bests))
        fields.append(Field("met", "Met", ["yes" if row.met else "no" for row in rows]))
        return Section("The limits", [Table("limits", "How near the plan comes", fields)])
    words = [_price_text(study, row) if row.price else "nothing at the margin" for row in rows]
    fields.append(Field("shadow_price", "", [row.price for row in rows]))
    fields.append(Field("explanation", "What it costs", words))
    method = (
        "A shadow price is the rate at which the objective rises as a limit is tightened, and falls as it is "
        "eased. It holds for small changes, and treats jobs as divisible: with few assets, the true cost "
        "moves in steps."
    )
    return Section("The limits", [Table("limits", "What each limit costs", fields), Text(method, "aside")])
