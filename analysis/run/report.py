"""The report of the main job: a first screen that answers, then the evidence."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from wearsim.analysis.run.savings import Saving, saving_facts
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
    facts = [
        *validation_report.outcome_facts(evidence),
        *saving_facts(study, savings),
        *_reliability(evidence),
        validation_report.verdict_fact(evidence),
        *validation_report.limit_facts(evidence),
    ]
    opening = [Text(what_to_do(study, best.policy), "lead")]
    if not best.ok:
        opening.insert(0, Text(best._message, "bad"))
    elif has_choices(study):
        on_paper = " That is by calculation, and simulation differs." * bool(evidence.gaps)
        opening.append(Text(best._message + on_paper))
    blocks: list[Block] = [*opening, Facts(facts), *validation_report.findings(evidence)]
    if stress and stress.findings:
        blocks.append(Text(stress.findings[0]))
    return Section("", blocks)


def _reliability(evidence: Evidence) -> Iterator[Fact]:
    """What customers get, where that is not the headline already."""
    study, expected = evidence.study, evidence.expected
    if study.network and expected:
        fec, dec = (wording.amount(study, name, expected.totals[name]) for name in ("fec", "dec"))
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


def provenance(study: Study, record: Mapping[str, Any]) -> Section:
    rows = {
        "wearsim": f"{record['version']}, on Python {record['python']}",
        "Inputs": ", ".join(record["inputs"]) or "made in Python",
        "Hash of the inputs": record["input_hash"][:16],
        "Seed": str(record["seed"]),
        "Optimiser": record["method"],
        "Simulation": f"{wording.count(record['replications'], 'replication')}, {record['engine']} engine",
    }
    fields = [Field("item", "Item", list(rows)), Field("value", "Value", list(rows.values()))]
    table = Table("provenance", "The same inputs and seed give the same figures", fields)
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
        "Outside the stress test, the study's parameters are taken as known and assets fail independently. "
        + (means if study.operations.couples_assets else "Crews and spares are taken as unlimited.")
    )
    if study.network:
        yield (
            "Each failure is assessed alone, on the network in its normal state. Switching takes "
            f"{wording.number(study.network.switching_hours)} h, and ties can carry any load. FEC is "
            "interruptions per customer (SAIFI), and DEC is hours out per customer (SAIDI)."
        )
