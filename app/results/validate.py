"""`validate`: simulated against expected, with where each gap lies and what can explain it."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from wearsim.analysis.runner import round_down
from wearsim.analysis.validation.agreement import Agreement
from wearsim.analysis.validation.model_gap import MATERIAL, Cause
from wearsim.report import simulated, style, wording
from wearsim.report.blocks import Block, Chart, Fact, Facts, Field, Section, Table, Text
from wearsim.report.expected import yearly_facts
from wearsim.report.fields import amount_field, label_field, nonzero_metrics
from wearsim.report.simulated import operations_data, operations_sections
from wearsim.report.style import Figure
from wearsim.results.result import StudyResult
from wearsim.scenarios.metrics import AREA_METRICS, AVAILABILITIES, LIFECYCLE, METRICS
from wearsim.sim.protocol import policy_name
from wearsim.support.limits import REPLICATIONS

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
    "turn_waits": "planned work waits until its group has a member to spare",
}
_MARKS = {
    "agrees": (style.GREEN, "o"),
    "inconclusive": (style.ORANGE, "s"),
    "differs": (style.VERMILION, "D"),
}


class Validation(StudyResult):
    """Simulated against expected, metric by metric."""

    _agreement: Agreement
    _scenario: str | None = None

    @property
    def title(self) -> str:
        where = f" in scenario '{self._scenario}'" if self._scenario else ""
        return f"{self.study.name}: '{policy_name(self._agreement.policy)}' simulated against expected{where}"

    @property
    def ok(self) -> bool:
        return "differs" not in self.verdicts.values()

    @property
    def replications(self) -> int:
        return self._agreement.samples.replications

    @property
    def verdicts(self) -> dict[str, str]:
        """By metric: agrees, differs or inconclusive. Empty for a policy without a closed form."""
        return {name: judgement.verdict for name, judgement in self._agreement.judgements.items()}

    @property
    def means(self) -> dict[str, float]:
        """By metric: the simulated mean of its figure over the horizon."""
        return self._agreement.means

    def _data(self) -> dict[str, Any]:
        agreement = self._agreement
        return simulated.simulated_data(agreement) | {
            "metrics": {name: _metric_data(agreement, name) for name in agreement.summaries},
            "model_gap": {
                name: {
                    "types": [{"type": kind, "difference": part} for kind, part in gap.types],
                    "periods": [{"period": period, "difference": part} for period, part in gap.periods],
                    "causes": gap.causes,
                }
                for name, gap in agreement.gaps.items()
            },
            "operations": operations_data(agreement.samples),
        }

    def _sections(self) -> list[Section]:
        agreement = self._agreement
        facts = [*outcome_facts(agreement), verdict_fact(agreement), *simulated.limit_facts(agreement)]
        return [Section("", [Facts(facts), *findings(agreement)]), *self._details()]

    def _details(self) -> list[Section]:
        agreement = self._agreement
        expected = None if agreement.gaps.keys() & set(AREA_METRICS) else agreement.expected
        limits = simulated.limit_sections(agreement, expected.by_area if expected else None)
        return [_figures(agreement), *limits, *operations_sections(agreement)]


def _metric_data(agreement: Agreement, name: str) -> dict[str, Any]:
    keys = ("verdict", "difference", "margin", "p_value")
    judgement, expected = agreement.judgements.get(name), agreement.expected
    return {
        "expected": expected and expected.totals.get(name),
        **agreement.summaries[name].to_dict(),
        **{key: getattr(judgement, key, None) for key in keys},
        "replications_needed": judgement and judgement.needed,
    }


def _shown_metrics(agreement: Agreement) -> list[str]:
    return nonzero_metrics(
        agreement.means, *([agreement.means | agreement.expected.totals] if agreement.expected else [])
    )


def _with_verdict(agreement: Agreement, verdict: str) -> list[str]:
    shown = _shown_metrics(agreement)
    return [name for name, each in agreement.judgements.items() if each.verdict == verdict and name in shown]


def outcome_facts(agreement: Agreement) -> list[Fact]:
    """The calculated figure, unless simulation contradicts it, and the bad case."""
    study, name = agreement.study, simulated.headline_metric(agreement)
    show, totals = partial(wording.amount, study, name), agreement.expected and agreement.expected.totals
    if not totals or name in agreement.gaps:
        remark = f"; the calculation gives {show(totals[name])}" if totals else ""
        mean = simulated.mean_fact(agreement, remark)
    else:
        note = simulated.time_span(study, name)
        if name == "total_cost" and totals["preventive_cost"] > 0 and "preventive_cost" not in agreement.gaps:
            note += f"; {show(totals['preventive_cost'])} of it on maintenance"
        mean = Fact(f"Expected {wording.noun(name)}", show(totals[name]), note)
    cost = (totals if totals and name not in agreement.gaps else agreement.means).get(LIFECYCLE)
    return [mean, *yearly_facts(study, cost), simulated.bad_case_fact(agreement)]


def differing(agreement: Agreement) -> str:
    """'downtime and availability', '6 of 7 metrics'."""
    if len(agreement.gaps) > _GAPS_TOLD:
        return (
            f"{len(agreement.gaps)} of {len(agreement.judgements.keys() & _shown_metrics(agreement))} metrics"
        )
    return wording.nouns(agreement.gaps)


def verdict_fact(agreement: Agreement) -> Fact:
    fact, count = partial(Fact, "Simulation"), simulated.replications_of(agreement)
    agree, unsettled = _with_verdict(agreement, "agrees"), _with_verdict(agreement, "inconclusive")
    margin = wording.percent(agreement.margin)
    if not agreement.judgements:
        return fact(count, "no closed form to compare with")
    if agreement.gaps:
        return fact("Differs", f"from the calculation on {differing(agreement)}", "bad")
    if simulated.headline_metric(agreement) in unsettled:
        return fact("Inconclusive", f"{count} are too few to show {margin}", "warning")
    if unsettled:
        some = f"{len(agree)} of {len(agree + unsettled)} metrics"
        return fact("Agrees in part", f"within {margin} on {some}; the rest are not settled")
    return fact("Agrees", f"with the calculation, within {margin}", "good")


def findings(agreement: Agreement) -> Iterator[Text]:
    """What needs saying beyond the headline figures."""
    yield from (Text(sentence, "bad") for sentence in _gap_sentences(agreement))
    if agreement.gaps and all(gap.causes for gap in agreement.gaps.values()):
        yield Text("The calculation leaves out those causes, so trust the simulated figures.")
    needs = {
        name: round_down(1.1 * (agreement.judgements[name].needed or 2 * REPLICATIONS))
        for name in _with_verdict(agreement, "inconclusive")
    }
    if near := {name: need for name, need in needs.items() if need <= REPLICATIONS}:
        cure = f"About {max(near.values()):,} replications should settle that."
        yield Text(f"Not settled: {wording.nouns(near)}. {cure}", "warning")
    if far := [name for name in needs if name not in near]:
        why = "That is too small or too rare a figure to pin down within the margin."
        yield Text(f"Not settled: {wording.nouns(far)}. {why}", "warning")


def _gap_sentences(agreement: Agreement) -> Iterator[str]:
    """The headline and the metrics under a limit, then the widest gaps. Some may share an explanation."""
    study, judgements, by_explanation = agreement.study, agreement.judgements, dict[str, list[str]]()
    first = {simulated.headline_metric(agreement), *(limit.metric for limit in study.goal.limits)}
    widths = {name: round(abs(judgements[name].relative or 0), 2) for name in agreement.gaps}
    by_figures: dict[str, list[str]] = {}  # total cost is often the corrective cost again
    for name in sorted(agreement.gaps, key=lambda name: (name not in first, -widths[name])):
        mean, show = agreement.means[name], partial(wording.amount, study, name)
        expected = mean - judgements[name].difference
        figures = f"{show(mean)} against {show(expected)}"
        if METRICS[name].higher_is_better:
            figures += f", or down {show(1 - mean)} of the time against {show(1 - expected)}"
        by_figures.setdefault(figures, []).append(name)
    for figures, names in list(by_figures.items())[:_GAPS_TOLD]:
        explanation = f"{_place_of_gap(agreement, names[0])} {_causes_of_gap(agreement, names[0])}"
        by_explanation.setdefault(explanation, []).append(f"{wording.nouns(names)} {figures}")
    for explanation, told in by_explanation.items():
        yield f"Simulation against calculation: {'; '.join(told)}. {explanation}"
    if rest := [name for names in list(by_figures.values())[_GAPS_TOLD:] for name in names]:
        yield f"It differs on {wording.nouns(rest)} too."


def _causes_of_gap(agreement: Agreement, name: str) -> str:
    if causes := [_CAUSES[cause] for cause in agreement.gaps[name].causes]:
        return f"In simulation, {wording.series(causes)}."
    return "None of the usual causes moves it that way: try another --seed, in case it is sampling error."


def _place_of_gap(agreement: Agreement, name: str) -> str:
    study, gap, whole = agreement.study, agreement.gaps[name], agreement.judgements[name].difference

    def largest(parts: Sequence[tuple[object, float]], prefix: str) -> str:
        large = [parts[0], *(each for each in parts[1:3] if each[1] / whole > MATERIAL)]
        offset = sum(part for _, part in large) / whole > 1.005  # by other parts, so shares would mislead
        sizes = [wording.amount(study, name, x) if offset else wording.percent(x / whole) for _, x in large]
        told = [f"{prefix} {who} ({size})" for (who, _), size in zip(large, sizes, strict=True)]
        return wording.series(told)

    places = [f"in {largest(gap.types, 'type')}"]
    larger_half = sum(part for _, part in gap.periods[: study.horizon // 2]) / whole
    if study.horizon > 3 and larger_half < 0.65 and gap.periods[0][1] / whole < 2 / study.horizon:
        places.append(f"evenly across the {study.period}s")
    elif study.horizon > 1:
        places.append(f"most of all in {largest(gap.periods, study.period)}")
    return f"The gap lies {', '.join(places)}."


def _figures(agreement: Agreement) -> Section:
    headline, names = simulated.headline_metric(agreement), _shown_metrics(agreement)
    blocks: list[Block] = [_verdict_table(agreement, names)]
    if drawn := [name for name, each in agreement.judgements.items() if each.magnitude]:
        caption = "Simulated minus expected, with its 95% interval and the margin"
        height = 1.2 + 0.27 * len(drawn)
        blocks.append(Chart("verdicts", caption, partial(_draw_verdicts, agreement, drawn), height))
    if agreement.summaries[headline].std > 0:
        expected = agreement.expected.totals[headline] if agreement.expected else None
        blocks.append(simulated.distribution_chart(agreement, headline, "distribution", 3.0, expected))
    if agreement.judgements:
        method = (
            "A metric agrees when two one-sided tests show that the difference is within "
            f"{wording.percent(agreement.margin)} of the expected value (for availability, of the expected "
            "time down). It differs when that fails and the difference is significant at 1%, allowing for "
            "the number of metrics."
        )
        blocks.append(Text(method, "aside"))
    title = "Simulated against expected" if agreement.expected else "Simulated figures"
    return Section(title, [*blocks, _spread_table(agreement, names)])


def _verdict_table(agreement: Agreement, names: list[str]) -> Table:
    column = partial(simulated.summary_field, agreement, names)
    fields = [column("mean", "Simulated"), column("ci_half_width", "± (95%)", digits=2)]
    if agreement.expected:
        totals = [agreement.expected.totals.get(name) for name in names]
        judgements = [agreement.judgements.get(name) for name in names]
        shares = [each.relative if each else None for each in judgements]
        fields = [
            Field("verdict", "Verdict", [each.verdict if each else "only simulated" for each in judgements]),
            amount_field(agreement.study, names, "expected", "Expected", totals),
            *fields,
            Field("relative_difference", "Difference", shares, shown=[*map(_difference_text, names, shares)]),
        ]
    title = f"{simulated.replications_of(agreement)}, {agreement.samples.engine} engine"
    return Table("validation", title, [label_field(names), *fields])


def _difference_text(metric: str, share: float | None) -> str:
    if share is None:
        return ""
    if metric in AVAILABILITIES:
        return f"time down {wording.signed_percent(-share)}"
    return wording.signed_percent(share)


def _spread_table(agreement: Agreement, names: list[str]) -> Table:
    quantiles = {"p5": "5%", "p50": "Median", "p95": "95%", "p99": "99%"}
    headings = {"std": "Standard deviation", **quantiles, "cvar": "Mean of the worst 5% (CVaR)"}
    fields = [simulated.summary_field(agreement, names, key, heading) for key, heading in headings.items()]
    return Table("spread", "How far one replication may stray", [label_field(names), *fields], detail=True)


def _draw_verdicts(agreement: Agreement, names: Sequence[str], figure: Figure) -> None:
    axes, margin = figure.subplots(), 100 * agreement.margin
    band = axes.axvspan(-margin, margin, color=style.PALE, alpha=0.7, linewidth=0)
    handles: dict[str, Any] = {"margin": band}
    axes.axvline(0, color=style.GREY, linewidth=1)
    for row, name in enumerate(names):
        judgement = agreement.judgements[name]
        scale, (colour, marker) = 100 / judgement.magnitude, _MARKS[judgement.verdict]
        half = scale * agreement.summaries[name].half_width
        handles[judgement.verdict] = axes.errorbar(
            scale * judgement.difference, row, xerr=half, fmt=marker, color=colour, capsize=3
        )
    reach = max(1.5 * margin, *map(abs, axes.get_xlim()))
    axes.set(xlim=(-reach, reach), xlabel="Difference (% of expected)")
    labels = [METRICS[name].label + " (% of time down)" * (name in AVAILABILITIES) for name in names]
    style.names_down(axes, labels)
    style.legend_above(figure, handles)
