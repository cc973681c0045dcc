"""Report sections on simulated against expected, and on the limits."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial

from wearsim.analysis.pilot import round_down
from wearsim.analysis.statistics import ROUNDING, is_constant
from wearsim.analysis.validation import charts
from wearsim.analysis.validation.evidence import Evidence, LimitRisk, by_goal_entry
from wearsim.analysis.validation.model_gap import MATERIAL, Cause
from wearsim.analysis.validation.verdicts import magnitude
from wearsim.report import wording
from wearsim.report.blocks import Block, Chart, Fact, Facts, Field, Section, Table, Text, Tone
from wearsim.report.expected import is_lively
from wearsim.scenarios.metrics import METRICS
from wearsim.support.limits import REPLICATIONS

LIKELY = 0.1  # a limit that breaks more often than this deserves a warning
_WIDE = 0.05  # an interval of a chance that is worth showing beside it
_GAPS_TOLD = 3
_CAUSES: dict[Cause, str] = {
    "no_wear_while_down": "assets do not wear or fail while they are down",
    "horizon_end": "hours down after the horizon do not count",
    "crew_waits": "repairs wait for a crew",
    "spare_waits": "repairs wait for a spare",
    "shift": "work stops outside the shift with the asset down",
    "late_work": "planned work starts late",
    "dropped_work": "the crews drop planned work",
    "skipped_work": "some planned work is skipped",
    "storms": "storms change the hazards",
}


def headline_metric(evidence: Evidence) -> str:
    """Total cost, unless the study has no costs."""
    names = ("total_cost", "fec", "failures")
    return next(
        (name for name in names if name in evidence.summaries and evidence.summaries[name].mean), names[0]
    )


def _shown_metrics(evidence: Evidence) -> list[str]:
    """Without those that are nothing on both sides."""
    totals = evidence.expected.totals if evidence.expected else {}
    lively = [
        name
        for name, summary in evidence.summaries.items()
        if is_lively(name, summary.mean) or (totals and is_lively(name, totals[name]))
    ]
    return lively or ["total_cost"]


def answer(evidence: Evidence) -> list[Block]:
    return [
        Facts([*outcome_facts(evidence), verdict_fact(evidence), *limit_facts(evidence)]),
        *findings(evidence),
    ]


def outcome_facts(evidence: Evidence) -> list[Fact]:
    study, name = evidence.study, headline_metric(evidence)
    summary, show = evidence.summaries[name], partial(wording.amount, study, name)
    span = f"over {wording.count(study.horizon, study.period)}"
    if METRICS[name].over_horizon == "mean":
        span = f"per {study.period}"
    elif METRICS[name].over_horizon == "present_value" and study.spec.discount_rate:
        span += ", present value"
    totals = evidence.expected.totals if evidence.expected else {}
    if not totals or evidence.judgements[name].verdict == "differs":
        span += f"; the calculation gives {show(totals[name])}" if totals else ""
        usual = Fact(f"Simulated {wording.noun(name)}", show(summary.mean), f"on average, {span}")
    else:
        if name == "total_cost" and totals["preventive_cost"] > 0 and "preventive_cost" not in evidence.gaps:
            span += f"; {show(totals['preventive_cost'])} of it on maintenance"
        usual = Fact(f"Expected {wording.noun(name)}", show(totals[name]), span)
    bad, values = summary.quantiles[0.95], evidence.samples.totals[name]
    worse = wording.percent(float((values > bad + ROUNDING * abs(bad)).mean()))
    return [
        usual,
        Fact("In a bad case", show(bad), f"{worse} of {wording.count(len(values), 'replication')} are worse"),
    ]


def _with_verdict(evidence: Evidence, verdict: str) -> list[str]:
    judgements = evidence.judgements
    return [
        name
        for name in _shown_metrics(evidence)
        if name in judgements and judgements[name].verdict == verdict
    ]


def differing(evidence: Evidence) -> str:
    """'downtime and availability', '6 of 7 metrics'."""
    if len(evidence.gaps) > _GAPS_TOLD:
        return f"{len(evidence.gaps)} of {len(_shown_metrics(evidence))} metrics"
    return _nouns(evidence.gaps)


def _nouns(names: Iterable[str]) -> str:
    return wording.series([wording.noun(name) for name in names])


def verdict_fact(evidence: Evidence) -> Fact:
    label, replications = "Simulation", wording.count(evidence.samples.replications, "replication")
    agree, differ, open_ = (
        _with_verdict(evidence, verdict) for verdict in ("agrees", "differs", "inconclusive")
    )
    total, margin = len(agree + differ + open_), wording.percent(evidence.margin)
    if not evidence.judgements:
        return Fact(label, replications, "no closed form to compare with")
    if differ:
        return Fact(label, "Differs", f"from the calculation on {differing(evidence)}", "bad")
    if headline_metric(evidence) in open_:
        return Fact(label, "Inconclusive", f"{replications} are too few to show {margin}", "warning")
    if open_:
        return Fact(
            label,
            "Agrees in part",
            f"within {margin} on {len(agree)} of {total} metrics; the rest are not settled",
        )
    return Fact(label, "Agrees", f"with the calculation, within {margin}", "good")


def limit_facts(evidence: Evidence) -> Iterator[Fact]:
    """For a limit on each period, the chance that it breaks in any of them."""
    study = evidence.study
    for risks in by_goal_entry(evidence.risks):
        worst, (chance, interval) = (
            max(risks, key=lambda risk: risk.probability),
            evidence.chance_of_any(risks),
        )
        limit, side = worst.limit, "above" if worst.limit.sign > 0 else "below"
        bound = wording.amount(study, limit.metric, limit.bound)
        note = f"{side} {bound if len({risk.limit.bound for risk in risks}) == 1 else 'its limit'}"
        if len(risks) > 1:
            note += f" in {'some' if chance else 'any'} {study.period}"
            riskiest = (
                f"; {wording.percent(worst.probability)} in {study.period} {limit.period}, the riskiest"
            )
            note += riskiest if chance else ""
        is_certain = limit.metric == "preventive_cost" and is_constant(evidence.samples.of(limit))
        if interval[1] - interval[0] > _WIDE and not is_certain:
            note += f"; 95% interval {_range(interval)}"
        if study.goal.confidence:  # which is asked of each period
            tone = _tone(worst.probability, worst.interval[0], 1 - study.goal.confidence)
        else:
            tone = _tone(chance, interval[0], LIKELY)
        label = f"Chance of breaking the limit on {wording.noun(limit.metric)}"
        yield Fact(label, wording.percent(chance), note, tone)


def _tone(chance: float, at_least: float, tolerated: float) -> Tone:
    if at_least <= tolerated:
        return "good" if chance <= tolerated else "plain"
    return "warning" if at_least <= 0.6 else "bad"


def _range(interval: tuple[float, float]) -> str:
    return " to ".join(map(wording.percent, interval))


def findings(evidence: Evidence) -> Iterator[Text]:
    """What needs saying beyond the headline figures."""
    yield from (Text(sentence, "bad") for sentence in _gap_sentences(evidence))
    if evidence.gaps and all(gap.causes for gap in evidence.gaps.values()):
        yield Text("The calculation leaves that out, so trust the simulated figures.")
    needs = {
        name: round_down(1.1 * (evidence.judgements[name].needed or 2 * REPLICATIONS))
        for name in _with_verdict(evidence, "inconclusive")
    }
    if near := {name: need for name, need in needs.items() if need <= REPLICATIONS}:
        cure = f"About {max(near.values()):,} replications should settle that."
        yield Text(f"Not settled: {_nouns(near)}. {cure}", "warning")
    if far := [name for name in needs if name not in near]:
        why = "That is too small or too rare a figure to pin down within the margin."
        yield Text(f"Not settled: {_nouns(far)}. {why}", "warning")


def _gap_sentences(evidence: Evidence) -> Iterator[str]:
    """The headline and the metrics under a limit, then the widest gaps. Some may share an explanation."""
    study, by_explanation = evidence.study, dict[str, list[str]]()
    first = {headline_metric(evidence), *(limit.metric for limit in study.goal.limits)}
    by_figures: dict[str, list[str]] = {}  # total cost is often the corrective cost again
    for name in sorted(
        evidence.gaps, key=lambda name: (name not in first, -round(abs(_relative(evidence, name) or 0), 2))
    ):
        mean, show = evidence.summaries[name].mean, partial(wording.amount, study, name)
        expected = mean - evidence.judgements[name].difference
        figures = f"{show(mean)} against {show(expected)}"
        if METRICS[name].higher_is_better:
            figures += f", or {show(1 - mean)} of the time down against {show(1 - expected)}"
        by_figures.setdefault(figures, []).append(name)
    for figures, names in list(by_figures.items())[:_GAPS_TOLD]:
        explanation = f"{_place_of_gap(evidence, names[0])} {_causes_of_gap(evidence, names[0])}"
        by_explanation.setdefault(explanation, []).append(f"{_nouns(names)} {figures}")
    for explanation, told in by_explanation.items():
        yield f"Simulation against calculation: {'; '.join(told)}. {explanation}"
    if rest := [name for names in list(by_figures.values())[_GAPS_TOLD:] for name in names]:
        yield f"It differs on {_nouns(rest)} too."


def _relative(evidence: Evidence, name: str) -> float | None:
    assert evidence.expected
    size = magnitude(name, evidence.expected.totals[name])
    return round(evidence.judgements[name].difference / size, 7) if size else None


def _causes_of_gap(evidence: Evidence, name: str) -> str:
    if causes := [_CAUSES[cause] for cause in evidence.gaps[name].causes]:
        return f"In simulation, {wording.series(causes)}."
    return "None of the usual causes moves it that way: try another --seed, in case it is sampling error."


def _place_of_gap(evidence: Evidence, name: str) -> str:
    study, gap, difference = evidence.study, evidence.gaps[name], evidence.judgements[name].difference

    def carriers(parts: Sequence[tuple[object, float]], prefix: str) -> str:
        shares = [(who, part / difference) for who, part in parts[:3]]
        large = shares[:1] + [(who, share) for who, share in shares[1:] if share > MATERIAL]
        if (
            sum(share for _, share in large) > 1.005
        ):  # other parts pull the other way, so shares would mislead
            sizes = [wording.amount(study, name, share * difference) for _, share in large]
        else:
            sizes = [wording.percent(share) for _, share in large]
        return wording.series(
            [f"{prefix} {who} ({size})" for (who, _), size in zip(large, sizes, strict=True)]
        )

    places = [f"in {carriers(gap.types, 'type')}"]
    larger_half = sum(part for _, part in gap.periods[: study.horizon // 2]) / difference
    if study.horizon > 3 and larger_half < 0.65 and gap.periods[0][1] / difference < 2 / study.horizon:
        places.append(f"evenly across the {study.period}s")
    elif study.horizon > 1:
        places.append(f"most of all in {carriers(gap.periods, study.period)}")
    return f"The gap lies {', '.join(places)}."


def sections(evidence: Evidence) -> list[Section]:
    study, samples, name = evidence.study, evidence.samples, headline_metric(evidence)
    names = _shown_metrics(evidence)
    blocks: list[Block] = [_verdict_table(evidence, names)]
    if evidence.expected and (drawn := [each for each in names if _relative(evidence, each) is not None]):
        caption = "Simulated minus expected, with its 95% interval and the margin"
        blocks.append(
            Chart(
                "verdicts", caption, partial(charts.verdicts, evidence, drawn), (6.4, 1.2 + 0.27 * len(drawn))
            )
        )
    if evidence.summaries[name].std > 0:
        caption = f"{METRICS[name].label} in {wording.count(samples.replications, 'replication')}"
        blocks.append(
            Chart("distribution", caption, partial(charts.distribution, evidence, name), (6.4, 3.0))
        )
    if evidence.judgements:
        method = (
            "A metric agrees when two one-sided tests show that the difference is within "
            f"{wording.percent(evidence.margin)} of the expected value (for availability, of the expected "
            "time down). It differs when that fails and the difference is significant at 1%, allowing for "
            "the number of metrics."
        )
        blocks.append(Text(method, "aside"))
    blocks.append(_spread_table(evidence, names))
    title = "Simulated against expected" if evidence.expected else "Simulated figures"
    return [Section(title, blocks), *([_limits(evidence)] if study.goal.limits else [])]


def _amounts(
    evidence: Evidence, names: list[str], key: str, heading: str, values: Sequence[float], digits: int = 4
) -> Field:
    shown = list(map(partial(wording.amount, evidence.study, digits=digits), names, values))
    return Field(key, heading, values, shown=shown)


def _metric_field(names: list[str]) -> Field:
    return Field("metric", "Metric", names, shown=[METRICS[name].label for name in names])


def _verdict_table(evidence: Evidence, names: list[str]) -> Table:
    summaries, amounts = [evidence.summaries[name] for name in names], partial(_amounts, evidence, names)
    fields = [
        _metric_field(names),
        amounts("mean", "Simulated", [each.mean for each in summaries]),
        amounts("ci_half_width", "± (95%)", [each.ci[1] - each.mean for each in summaries], 2),
    ]
    if evidence.expected:
        totals, judgements = (
            [evidence.expected.totals[name] for name in names],
            [evidence.judgements[name] for name in names],
        )
        shares = [_relative(evidence, name) for name in names]
        shown = [
            ""
            if share is None
            else wording.signed_percent(share) + " of time down" * METRICS[name].higher_is_better
            for name, share in zip(names, shares, strict=True)
        ]
        fields.insert(1, amounts("expected", "Expected", totals))
        fields.append(Field("relative_difference", "Difference", shares, shown=shown))
        fields.insert(1, Field("verdict", "Verdict", [each.verdict for each in judgements]))
    samples = evidence.samples
    return Table(
        "validation", f"{wording.count(samples.replications, 'replication')}, {samples.engine} engine", fields
    )


def _spread_table(evidence: Evidence, names: list[str]) -> Table:
    summaries, amounts = [evidence.summaries[name] for name in names], partial(_amounts, evidence, names)
    levels = {"p5": ("5%", 0.05), "p50": ("Median", 0.5), "p95": ("95%", 0.95), "p99": ("99%", 0.99)}
    fields = [
        _metric_field(names),
        amounts("std", "Standard deviation", [each.std for each in summaries]),
        *(
            amounts(key, heading, [each.quantiles[level] for each in summaries])
            for key, (heading, level) in levels.items()
        ),
        amounts("cvar", "Mean of the worst 5% (CVaR)", [each.cvar for each in summaries]),
    ]
    return Table("spread", "How far one replication may stray", fields, detail=True)


def _is_broken_on_average(risk: LimitRisk) -> bool:
    """An optimal plan sits on its limits, so a simulated mean may be a little past one."""
    past = risk.limit.sign * (risk.mean - risk.limit.bound)
    return past > 3 * risk.error + risk.limit.slack


def _limits(evidence: Evidence) -> Section:
    study, risks = evidence.study, evidence.risks
    metrics, amounts = [risk.limit.metric for risk in risks], partial(_amounts, evidence)
    subjects = [wording.sentence(wording.limit_subject(study, risk.limit)) for risk in risks]
    intervals = [_range(risk.interval) for risk in risks]
    fields = [
        Field("metric", "Limit on", metrics, shown=subjects),
        Field("period", "", [risk.limit.period for risk in risks]),
        amounts(metrics, "bound", "Limit", [risk.limit.bound for risk in risks]),
        amounts(metrics, "mean", "Simulated mean", [risk.mean for risk in risks]),
        Field(
            "exceed_probability",
            "Chance of breaking it",
            [risk.probability for risk in risks],
            wording.percent,
        ),
        Field("ci_low", "95% interval", [risk.interval[0] for risk in risks], shown=intervals),
        Field("ci_high", "", [risk.interval[1] for risk in risks]),
    ]
    blocks: list[Block] = []
    if not evidence.any_limit_broken:
        blocks.append(Text(f"No limit breaks in any of the {evidence.samples.replications:,} replications."))
    elif len(risks) > 1:
        share = wording.percent(evidence.any_limit_broken)
        blocks.append(Text(f"At least one limit breaks in {share} of replications."))
    if study.goal.confidence is None and any(
        evidence.chance_of_any(each)[0] > LIKELY and not any(map(_is_broken_on_average, each))
        for each in by_goal_entry(risks)
    ):
        advice = "Set goal.confidence to look for a plan that holds it more often; there may be none."
        blocks.append(Text(f"A limit that is met on average still breaks often. {advice}"))
    for each in by_goal_entry(risks):
        if each[0].limit.period is not None:
            name = each[0].limit.metric
            caption = f"{METRICS[name].label} in each {study.period}, against its limit"
            blocks.append(
                Chart(f"limit_{name}", caption, partial(charts.against_limit, evidence, each), (6.4, 3.2))
            )
    return Section("Will the limits hold?", [*blocks, Table("limits", "How often each limit breaks", fields)])
