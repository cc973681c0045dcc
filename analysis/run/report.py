"""The report of the main job: a first screen that answers, then the evidence."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from wearsim.analysis.comparison.result import meets_limits
from wearsim.analysis.exactness import exact_forms, unseen
from wearsim.analysis.run.savings import Saving, saving_facts
from wearsim.analysis.simulation.report import dropped_work
from wearsim.analysis.validation import report as validation_report
from wearsim.analysis.validation.evidence import Evidence
from wearsim.report import wording
from wearsim.report.blocks import Block, Fact, Facts, Field, Section, Table, Text
from wearsim.report.expected import period_table, risk_carriers
from wearsim.report.plan import has_choices, plan_sections, what_to_do
from wearsim.results.optimize import Optimization
from wearsim.results.stress import StressTest
from wearsim.scenarios.study import Study


def answer(
    best: Optimization, evidence: Evidence, savings: Sequence[Saving], stress: StressTest | None
) -> Section:
    study = best.study
    is_advised = best.ok and meets_limits(study, evidence.samples, exact_forms(study, best.policy))
    facts = [
        *validation_report.outcome_facts(evidence),
        *saving_facts(study, savings, is_advised),
        *_reliability(evidence),
        validation_report.verdict_fact(evidence),
        *validation_report.limit_facts(evidence),
    ]
    plan = what_to_do(study, best.policy, advised=is_advised)
    if not best.ok:
        opening = [Text(best._message, "bad"), Text(plan)]
    elif not is_advised:
        warning = "In simulation, this plan breaks the limits, though the optimiser took it to meet them."
        opening = [Text(warning, "bad"), Text(plan)]
    else:
        opening = [Text(plan, "lead"), *[Text(best._message + _caveat(best, evidence))] * has_choices(study)]
    blocks: list[Block] = [
        *opening,
        Facts(facts),
        *dropped_work(evidence.samples),
        *validation_report.findings(evidence),
    ]
    if stress and stress.findings:
        blocks.append(Text(stress.findings[0]))
    return Section("", blocks)


def _caveat(best: Optimization, evidence: Evidence) -> str:
    """What the optimiser's claim rests on. That of a risk target rests on simulation."""
    if best._target:
        return ""
    omitted = f", which leaves out {wording.series(things)}" if (things := unseen(best.study)) else ""
    differs = f"; simulation differs on {validation_report.differing(evidence)}" if evidence.gaps else ""
    return f" That is by calculation{omitted}{differs}." if omitted or differs else ""


def _reliability(evidence: Evidence) -> Iterator[Fact]:
    """What customers get, where that is not the headline already."""
    study, expected = evidence.study, evidence.expected
    if study.network and expected:
        fec, dec = (
            f"{wording.amount(study, name, evidence.summaries[name].mean)} in simulation"
            if name in evidence.gaps
            else wording.amount(study, name, expected.totals[name])
            for name in ("fec", "dec")
        )
        if validation_report.headline_metric(evidence) == "fec":
            yield Fact("Expected DEC", dec, f"out per customer and {study.period}")
        else:
            yield Fact("Expected FEC", fec, f"interruptions per customer and {study.period}; DEC is {dec}")


def evidence_sections(best: Optimization, simulated: Sequence[Section]) -> list[Section]:
    """The plan, the simulation, and why this plan."""
    (plan,), expected = plan_sections(best.study, best.policy), best._expected
    return [
        Section(plan.title, [*plan.blocks[1:], period_table(expected)]),  # the first screen has its opening
        *simulated,
        *risk_carriers(expected),
        *([_gathered("Why this plan", defence)] if (defence := best._defence()) else ()),
    ]


def stress_section(stress: StressTest) -> Section:
    return _gathered("The stress test", stress._sections())


def _gathered(title: str, parts: Sequence[Section]) -> Section:
    return Section(title, [block for part in parts for block in (Text(part.title, "heading"), *part.blocks)])


def provenance(study: Study, record: Mapping[str, Any], stopped: bool) -> Section:
    rows = {
        "wearsim": f"{record['version']}, on Python {record['python']}",
        "Inputs": ", ".join(record["inputs"]) or "made in Python",
        "Hash of the inputs": record["input_hash"][:16],
        "Seed": str(record["seed"]),
        "Optimiser": record["method"],
        "Simulation": f"{wording.count(record['replications'], 'replication')}, {record['engine']} engine",
    }
    fields = [Field("item", "Item", list(rows)), Field("value", "Value", list(rows.values()))]
    title = "The same inputs, options and seed give the same figures"
    table = Table(
        "provenance",
        "The search was cut short, so another run may find another plan" if stopped else title,
        fields,
    )
    return Section("Repeating this, and what it assumes", [table, *map(Text, _assumptions(study))])


def _assumptions(study: Study) -> Iterator[str]:
    rate = study.spec.discount_rate
    money = f"discounted at {wording.number(100 * rate)}% a {study.period}" if rate else "not discounted"
    yield (
        f"The study covers {wording.count(len(study.assets), 'asset')} over "
        f"{wording.count(study.horizon, study.period)}, and nothing after that counts. Costs are {money}."
    )
    means = "Work waits for crews, shifts and spares in the simulation, but not in the optimiser."
    yield (
        "Outside the stress test and the scenarios, inputs are taken as known and assets fail independently. "
        + (means if study.operations.couples_assets else "Crews and spares are taken as unlimited.")
    )
    if study.network:
        yield (
            "Each failure is assessed alone, on the network in its normal state. Switching takes "
            f"{wording.number(study.network.switching_hours)} h, and ties can carry any load. FEC is "
            "interruptions per customer (SAIFI), and DEC is hours out per customer (SAIDI)."
        )
