"""`run`, the main job: a first screen that answers, then the evidence."""

import platform
from collections.abc import Iterator, Sequence
from typing import Any

from wearsim.analysis.comparison import Saving, savings_in
from wearsim.analysis.exactness import CLOSED_FORM, exact_forms, unseen
from wearsim.analysis.second_opinions import SecondOpinions
from wearsim.analysis.simulation import limit_state
from wearsim.analysis.validation.agreement import Agreement
from wearsim.policies.policy import Policy
from wearsim.report import wording
from wearsim.report.blocks import Block, Fact, Facts, Field, Section, Table, Text, Tone
from wearsim.report.expected import period_table, risk_by_asset_sections
from wearsim.report.groups import group_sections
from wearsim.report.objective import objective_metric
from wearsim.report.plan import has_choices, what_to_do
from wearsim.report.simulated import dropped_work, headline_metric, limit_facts, time_span
from wearsim.results.compare import Comparison
from wearsim.results.optimize import Optimization
from wearsim.results.result import StudyResult
from wearsim.results.second_opinions import alone_facts, opinion_data, opinion_faults
from wearsim.results.stress import StressTest
from wearsim.results.validate import Validation, differing, findings, outcome_facts, verdict_fact
from wearsim.scenarios.metrics import COMPENSATION
from wearsim.scenarios.study import Study


class Run(StudyResult):
    """Each part is the result of the function of that name. A part that was left out is None."""

    optimization: Optimization
    validation: Validation
    comparison: Comparison | None
    stress: StressTest | None
    _version: str
    _opinions: SecondOpinions

    @property
    def title(self) -> str:
        return self.study.name

    @property
    def ok(self) -> bool:
        return self.optimization.ok and self.validation.ok

    @property
    def policy(self) -> Policy:
        return self.optimization.policy

    @property
    def _savings(self) -> list[Saving]:
        return savings_in(self.comparison._scenarios[0]) if self.comparison else []

    @property
    def _cheaper_rule(self) -> Saving | None:
        """One that keeps the limits and costs less, where cost is the goal."""
        is_by_cost = (
            objective_metric(self.study) == self.study.cost_metric and not self.study.goal.has_confidence
        )
        cheaper = [
            each for each in self._savings if each.meets_limits and each.significant and each.amount < 0
        ]
        return min(cheaper, key=lambda each: each.their_cost) if cheaper and is_by_cost else None

    @property
    def _provenance(self) -> dict[str, Any]:
        samples = self.validation._agreement.samples
        return {
            "version": self._version,
            "python": platform.python_version(),
            "seed": samples.seed,
            "method": self.optimization._solution.method,
            "engine": samples.engine,
            "replications": samples.replications,
            "inputs": [path.name for path in self.study.origin.inputs],
            "input_hash": self.study.fingerprint,
        }

    def _data(self) -> dict[str, Any]:
        parts = {name: getattr(self, name) for name in ("optimization", "validation", "comparison", "stress")}
        data = {"provenance": self._provenance, "savings": [each._asdict() for each in self._savings]}
        return (
            data
            | opinion_data(self._opinions)
            | {name: part and part._data() for name, part in parts.items()}
        )

    def _summary(self) -> list[Section]:
        study, goal, agreement = self.study, self.study.goal, self.validation._agreement
        limits = limit_state(goal.limits, goal.confidence, agreement.samples, exact_forms(study, self.policy))
        is_advised = self.optimization.ok and limits != "broken"
        facts = [
            *outcome_facts(agreement),
            *_saving_facts(study, self._savings, is_advised),
            *alone_facts(study, self._opinions.alone, self.optimization.objective),
            *_reliability(agreement),
            verdict_fact(agreement),
            *limit_facts(agreement),
        ]
        blocks: list[Block] = [
            *_opening(self.optimization, agreement, is_advised, self._cheaper_rule),
            Facts(facts),
        ]
        blocks += [*dropped_work(agreement.samples), *findings(agreement)]
        return [Section("", [*blocks, *map(Text, self.stress.findings[:1] if self.stress else ())])]

    def _sections(self) -> list[Section]:
        plan, expected = self.optimization._plan_section(in_words=False), self.optimization._expected
        assumptions = map(Text, _assumptions(self.study, self.optimization._correction is not None))
        cautions = (
            Text(f"{wording.sentence(each.problem)}. {each.cure}", "warning")
            for each in opinion_faults(self.study, self._opinions)
        )
        return [
            Section("", [*self._summary()[0].blocks, *cautions]),
            Section(plan.title, [*plan.blocks, period_table(expected)]),
            *group_sections(self.study, self.optimization._importance),
            *self.validation._details(),
            *risk_by_asset_sections(expected),
            *self.optimization._load_sections,
            *_as_one_section("Why this plan", self.optimization._justification()),
            *(self.comparison._sections() if self.comparison else ()),
            *_as_one_section("The stress test", self.stress._sections() if self.stress else ()),
            Section("Repeating this, and what it assumes", [self._record(), *assumptions]),
        ]

    def _record(self) -> Table:
        record = self._provenance
        count = wording.count(record["replications"], "replication")
        rows = {
            "wearsim": f"{record['version']}, on Python {record['python']}",
            "Inputs": ", ".join(record["inputs"]) or "made in Python",
            "Hash of the inputs": record["input_hash"][:16],
            "Seed": str(record["seed"]),
            "Optimiser": record["method"],
            "Simulation": f"{count}, {record['engine']} engine",
        }
        title = "The same inputs, options and seed give the same figures"
        if self.optimization._solution.stopped:
            title = "The search was cut short, so another run may find another plan"
        fields = [Field("item", "Item", list(rows)), Field("value", "Value", list(rows.values()))]
        return Table("provenance", title, fields)

    def _files(self) -> dict[str, str | bytes]:
        return self.optimization._files()


def _opening(
    best: Optimization, agreement: Agreement, is_advised: bool, cheaper: Saving | None
) -> list[Text]:
    plan = what_to_do(best.study, best.policy, advised=is_advised)
    if not is_advised:
        surprise = "In simulation, this plan breaks the limits, though the optimiser took it to meet them."
        return [Text(surprise if best.ok else best._verdict.text, "bad"), Text(plan)]
    if cheaper:
        amount = wording.amount(best.study, "total_cost", -cheaper.amount)
        why = "" if cheaper.method == CLOSED_FORM else " in simulation"
        text = f"The policy '{cheaper.against}' costs {amount} less than this plan{why}."
        return [Text(what_to_do(best.study, best.policy, advised=False), "lead"), Text(text, "warning")]
    omitted = f", which leaves out {wording.series(things)}" if (things := unseen(best.study)) else ""
    differs = f"; simulation differs on {differing(agreement)}" if agreement.gaps else ""
    is_calculated = best._target is None and best._judged is None  # those rest on simulation
    caveat = f" That is by calculation{omitted}{differs}." if is_calculated and omitted + differs else ""
    if best._correction and agreement.gaps:
        caveat = f" For this plan, simulation differs on {differing(agreement)}."
    return [Text(plan, "lead"), *[Text(best._verdict.text + caveat)] * has_choices(best.study)]


def _saving_facts(study: Study, savings: Sequence[Saving], is_advised: bool) -> Iterator[Fact]:
    """Against doing nothing, and against the best rule: the cheapest of those that meet the limits."""
    if not any(each.their_cost or each.amount for each in savings):
        return
    rules = [each for each in savings if each.against != "none"]
    yield from (_saving(study, each, "doing nothing", is_advised) for each in savings if each not in rules)
    if rules:
        best = min(rules, key=lambda each: (not each.meets_limits, each.their_cost))
        rule = "the best rule" if len(rules) > 1 else "the rule"
        yield _saving(study, best, rule if study.spec.policies else "a fixed interval", is_advised)


def _saving(study: Study, saving: Saving, what: str, is_advised: bool) -> Fact:
    """A saving is good news only from a plan that keeps the limits."""
    other = what if saving.against == "none" else f"'{saving.against}'"
    if not saving.meets_limits:
        other += ", which breaks the limits" + " too" * (not is_advised)
    elif not is_advised:
        other += ", which keeps the limits, as this plan does not"
    if not saving.significant:
        same = saving.method == CLOSED_FORM or saving.amount == 0
        return Fact(f"Against {what}", "Same cost" if same else "About the same cost", f"as {other}")
    amount = wording.amount(study, "total_cost", abs(saving.amount))
    share = f"{wording.percent(abs(saving.amount) / saving.their_cost)} " if saving.their_cost > 0 else ""
    if saving.amount < 0:
        return Fact(f"Extra cost against {what}", amount, f"{share}more than {other}")
    tone: Tone = "good" if is_advised else "warning" if saving.meets_limits else "plain"
    return Fact(f"Saving against {what}", amount, f"{share}less than {other}", tone)


def _reliability(agreement: Agreement) -> Iterator[Fact]:
    """What customers get, where that is not the headline already."""
    study, expected = agreement.study, agreement.expected
    if study.network and expected:
        fec, dec = (
            f"{wording.amount(study, name, agreement.means[name])} in simulation"
            if name in agreement.gaps
            else wording.amount(study, name, expected.totals[name])
            for name in ("fec", "dec")
        )
        if headline_metric(agreement) == "fec":
            yield Fact("Expected DEC", dec, f"out per customer and {study.period}")
        else:
            yield Fact("Expected FEC", fec, f"interruptions per customer and {study.period}; DEC is {dec}")
    if COMPENSATION in agreement.means:
        note = f"simulated, {time_span(study, COMPENSATION)}; beside the total cost"
        yield Fact("Compensation", wording.amount(study, COMPENSATION, agreement.means[COMPENSATION]), note)


def _as_one_section(title: str, parts: Sequence[Section]) -> list[Section]:
    blocks = [block for part in parts for block in (Text(part.title, "heading"), *part.blocks)]
    return [Section(title, blocks)] if blocks else []


def _assumptions(study: Study, is_corrected: bool) -> Iterator[str]:
    rate = study.spec.discount_rate
    money = f"discounted at {wording.number(100 * rate)}% a {study.period}" if rate else "not discounted"
    after = "nothing after that counts"
    if study.counts_future:
        after = "after that each is kept for ever at the least cost, with no limits or crews"
    yield (
        f"The study covers {wording.count(len(study.assets), 'asset')} over "
        f"{wording.count(study.horizon, study.period)}, and {after}. Costs are {money}."
    )
    plan = "and the plan was made for that" if is_corrected else "but the plan was made as if it did not"
    means = f"Work waits for crews, shifts and spares in the simulation, {plan}."
    yield (
        "Outside the stress test and the scenarios, inputs are taken as known and assets fail independently. "
        + (means if study.operations.couples_assets else "Crews and spares are taken as unlimited.")
    )
    if study.groups:
        yield "The members of a group age and fail whether or not it is up. A spare one starts at once."
    if study.network:
        yield (
            "Each failure is assessed alone, on the network in its normal state. Switching takes "
            f"{wording.number(study.network.switching_hours)} h, and ties can carry any load. FEC is "
            "interruptions per customer (SAIFI), and DEC is hours out per customer (SAIDI)."
        )
