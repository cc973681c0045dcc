"""Report sections on simulated against expected, and on the limits."""

from collections.abc import Iterator, Sequence
from functools import partial

from wearsim.analysis.exactness import unseen
from wearsim.analysis.pilot import round_down
from wearsim.analysis.validation import charts
from wearsim.analysis.validation.evidence import Evidence, LimitRisk
from wearsim.report import wording
from wearsim.report.blocks import Block, Chart, Fact, Facts, Field, Section, Table, Text, Tone
from wearsim.report.expected import is_lively
from wearsim.scenarios.metrics import METRICS
from wearsim.scenarios.study import Study
from wearsim.support.limits import REPLICATIONS

LIKELY = 0.1  # a limit that breaks more often than this deserves a warning
_GAPS_TOLD = 3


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
        if name == "total_cost" and totals["preventive_cost"] > 0:
            span += f"; {show(totals['preventive_cost'])} of it on maintenance"
        usual = Fact(f"Expected {wording.noun(name)}", show(totals[name]), span)
    return [usual, Fact("In a bad case", show(summary.quantiles[0.95]), "1 future in 20 is worse")]


def _with_verdict(evidence: Evidence, verdict: str) -> list[str]:
    judgements = evidence.judgements
    return [
        name
        for name in _shown_metrics(evidence)
        if name in judgements and judgements[name].verdict == verdict
    ]


def verdict_fact(evidence: Evidence) -> Fact:
    label, futures = "Simulation", wording.count(evidence.samples.replications, "future")
    agree, differ, open_ = (
        _with_verdict(evidence, verdict) for verdict in ("agrees", "differs", "inconclusive")
    )
    total, margin = len(agree + differ + open_), wording.percent(evidence.margin)
    if not evidence.judgements:
        return Fact(label, futures, "no closed form to compare with")
    if differ:
        return Fact(label, "Differs", f"from the calculation on {len(differ)} of {total} metrics", "bad")
    if headline_metric(evidence) in open_:
        return Fact(label, "Inconclusive", f"{futures} are too few to show {margin}", "warning")
    if open_:
        return Fact(
            label, "Agrees", f"within {margin} on {len(agree)} of {total} metrics; the rest are open", "good"
        )
    return Fact(label, "Agrees", f"with the calculation, within {margin}", "good")


def _tone(study: Study, probability: float) -> Tone:
    tolerated = 1 - study.goal.confidence if study.goal.confidence else LIKELY
    return "good" if probability <= tolerated else "warning" if probability <= 0.6 else "bad"


def _by_goal_entry(risks: Sequence[LimitRisk]) -> list[list[LimitRisk]]:
    """The periods of one period limit belong together."""
    entries: dict[tuple[str, bool], list[LimitRisk]] = {}
    for risk in risks:
        entries.setdefault((risk.limit.metric, risk.limit.period is None), []).append(risk)
    return list(entries.values())


def limit_facts(evidence: Evidence) -> Iterator[Fact]:
    study = evidence.study
    for risks in _by_goal_entry(evidence.risks):
        worst = max(risks, key=lambda risk: risk.probability)
        limit, side = worst.limit, "above" if worst.limit.sign > 0 else "below"
        note = f"{side} {wording.amount(study, limit.metric, limit.bound)}"
        if len(risks) > 1:
            note += (
                f" in {study.period} {limit.period}, the riskiest"
                if worst.probability
                else f" in any {study.period}"
            )
        label = f"Chance of breaking the limit on {wording.noun(limit.metric)}"
        yield Fact(label, wording.percent(worst.probability), note, _tone(study, worst.interval[0]))


def findings(evidence: Evidence) -> Iterator[Text]:
    """What needs saying beyond the headline figures."""
    study = evidence.study
    yield from (Text(sentence, "bad") for sentence in _gap_sentences(evidence))
    if evidence.gaps:
        yield Text(f"The calculation {_left_out(study)}. Trust the simulated figures.")
    if open_ := _with_verdict(evidence, "inconclusive"):
        needs = [evidence.judgements[name].needed for name in open_]
        most = max((need for need in needs if need), default=0)
        cure = f"About {round_down(1.1 * most):,} replications would settle that."
        if not most or most > REPLICATIONS:
            cure = "That is too small or too rare a figure to pin down within the margin."
        yield Text(
            f"Not settled: {wording.series([wording.noun(name) for name in open_])}. {cure}", "warning"
        )


def _left_out(study: Study) -> str:
    downtime = "lets assets age and fail while they are down"
    return f"leaves out {wording.series(causes)}, and {downtime}" if (causes := unseen(study)) else downtime


def _gap_sentences(evidence: Evidence) -> Iterator[str]:
    """Metrics whose gaps lie in the same place are told together."""
    study, by_place = evidence.study, dict[str, list[str]]()
    by_figures: dict[str, str] = {}  # total cost is often the corrective cost again
    for name in _with_verdict(evidence, "differs"):
        mean, show = evidence.summaries[name].mean, partial(wording.amount, study, name)
        by_figures.setdefault(
            f"{show(mean)} against {show(mean - evidence.judgements[name].difference)}", name
        )
    for figures, name in list(by_figures.items())[:_GAPS_TOLD]:
        by_place.setdefault(_place_of_gap(evidence, name), []).append(f"{wording.noun(name)} {figures}")
    for place, figures_told in by_place.items():
        yield f"Simulation against calculation: {'; '.join(figures_told)}. {place}"


def _place_of_gap(evidence: Evidence, name: str) -> str:
    study, gap, difference = evidence.study, evidence.gaps[name], evidence.judgements[name].difference

    def carriers(parts: Sequence[tuple[object, float]], prefix: str) -> str:
        shares = [(who, part / difference) for who, part in parts[:3]]
        large = shares[:1] + [(who, share) for who, share in shares[1:] if share > 0.05]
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
    if evidence.expected and (drawn := [each for each in names if evidence.expected.totals[each]]):
        caption = "Simulated minus expected, with its 95% interval and the margin"
        blocks.append(
            Chart(
                "verdicts", caption, partial(charts.verdicts, evidence, drawn), (6.4, 1.2 + 0.27 * len(drawn))
            )
        )
    if evidence.summaries[name].std > 0:
        caption = f"{METRICS[name].label} in {wording.count(samples.replications, 'simulated future')}"
        blocks.append(
            Chart("distribution", caption, partial(charts.distribution, evidence, name), (6.4, 3.0))
        )
    if evidence.judgements:
        method = (
            "A metric agrees when two one-sided tests show that the difference is within "
            f"{wording.percent(evidence.margin)} of the expected value. It differs when that fails and the "
            "difference is significant at 1%, allowing for the number of metrics."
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
        shares = [
            round(each.difference / abs(total), 7) if total else None
            for each, total in zip(judgements, totals, strict=True)
        ]
        fields.insert(1, amounts("expected", "Expected", totals))
        fields.append(Field("relative_difference", "Difference", shares, wording.signed_percent))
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
    return Table("spread", "How far one future may stray", fields, detail=True)


def _limits(evidence: Evidence) -> Section:
    study, risks = evidence.study, evidence.risks
    metrics, amounts = [risk.limit.metric for risk in risks], partial(_amounts, evidence)
    subjects = [wording.sentence(wording.limit_subject(study, risk.limit)) for risk in risks]
    intervals = [" to ".join(map(wording.percent, risk.interval)) for risk in risks]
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
        blocks.append(Text(f"No limit breaks in any of the {evidence.samples.replications:,} futures."))
    elif len(risks) > 1:
        share = wording.percent(evidence.any_limit_broken)
        blocks.append(Text(f"At least one limit breaks in {share} of futures."))
    if study.goal.confidence is None and any(LIKELY < risk.probability < 0.7 for risk in risks):
        advice = "To hold it in 9 futures of 10, set goal.confidence = 0.9."
        blocks.append(Text(f"A limit that is met on average still breaks often. {advice}"))
    for each in _by_goal_entry(risks):
        if each[0].limit.period is not None:
            name = each[0].limit.metric
            caption = f"{METRICS[name].label} in each {study.period}, against its limit"
            blocks.append(
                Chart(f"limit_{name}", caption, partial(charts.against_limit, evidence, each), (6.4, 3.2))
            )
    return Section("Will the limits hold?", [*blocks, Table("limits", "How often each limit breaks", fields)])
