"""What the reports of `simulate`, `validate` and `run` share: outcomes, limits, crews and spares."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from wearsim.analysis.simulation import Exceedance, SimulatedPolicy, dropped_share, limit_state, per_job
from wearsim.analysis.statistics import is_constant, summarize
from wearsim.report import style, wording
from wearsim.report.areas import area_data, area_sections
from wearsim.report.blocks import Block, Chart, Fact, Facts, Field, Section, Table, Text, Tone
from wearsim.report.fields import amount_field, limit_fields
from wearsim.report.style import Figure
from wearsim.scenarios.goal import Limit
from wearsim.scenarios.metrics import LIFECYCLE, METRICS
from wearsim.scenarios.study import Study
from wearsim.sim.protocol import policy_name
from wearsim.sim.samples import Samples
from wearsim.support.arrays import Floats

LIKELY, USUAL = 0.1, 0.6  # a limit that breaks more often deserves a warning, and then an alarm
_WIDE = 0.05  # an interval of a chance that is worth showing beside it
_BINS = 50
_LEVELS = {"p5": 0.05, "p50": 0.5, "p95": 0.95, "p99": 0.99}
_PERIODS_AS_BARS = 30
BUSY = 0.8  # the utilisation above which queues grow fast
_OPERATIONS = {
    "jobs": "Jobs",
    "jobs_done": "… done within the horizon",
    "jobs_open": "… still open at its end",
    "jobs_dropped": "… dropped",
    "jobs_skipped": "… … of which skipped",
    "repairs": "Repairs",
    "planned_begun": "Planned jobs begun",
    "repair_wait_hours": "Repairs' wait for a crew, in all (h)",
    "spare_wait_hours": "Repairs' wait for a spare, in all (h)",
    "planned_wait_hours": "Planned jobs' wait, in all (h)",
    "longest_wait_hours": "Longest wait of a failed asset (h)",
    "longest_queue": "Longest queue of repairs",
    "stockouts": "Stock-outs",
    "most_crews_busy": "Most crews busy at once",
    "callout_hours": "Worked outside the shift (h)",
    "crew_utilisation": "Crew utilisation (share)",
}


def simulated_data(simulated: SimulatedPolicy) -> dict[str, Any]:
    """The JSON keys that `simulate` and `validate` share."""
    samples, limits = simulated.samples, simulated.study.goal.limits
    alone = {limit: simulated.exceedance(limit) for limit in limits}
    periodic = {each[0].metric: each for each in _goal_entries(simulated.study) if each[0].period}
    by_area: dict[str, dict[str, list[float]]] = {}
    for limit in simulated.study.goal.area_limits:
        by_area.setdefault(str(limit.area), {}).setdefault(limit.metric, []).append(alone[limit].probability)
    return {
        "policy": policy_name(simulated.policy),
        **{key: getattr(samples, key) for key in ("replications", "engine", "seconds", "seed", "audited")},
        "metrics": {name: summary.to_dict() for name, summary in simulated.summaries.items()},
        "mean_by_period": samples.period_mean,
        "exceed_probability": {
            name: [alone[limit].probability for limit in each] for name, each in periodic.items()
        },
        "exceed_in_some_period": {name: samples.share_breaking(each) for name, each in periodic.items()},
        "limits": [
            limit.to_dict() | {"mean": samples.of(limit).mean(), "exceed_probability": probability, "ci": ci}
            for limit, (probability, ci) in alone.items()
        ],
        "any_limit_broken": samples.share_breaking(limits),
        **({"mean_by_area": area_data(simulated.study, samples.by_area)} if simulated.study.areas else {}),
        **({"exceed_probability_by_area": by_area} if by_area else {}),
    }


def headline_metric(simulated: SimulatedPolicy) -> str:
    """The cost, unless the study has no costs."""
    names = (simulated.study.cost_metric, "fec", "failures")
    return next((name for name in names if simulated.means.get(name)), names[0])


def time_span(study: Study, metric: str) -> str:
    """'over 5 years, present value', 'per year'."""
    if METRICS[metric].over_horizon == "mean":
        return f"per {study.period}"
    if metric == LIFECYCLE:
        return "for ever, present value"
    is_discounted = METRICS[metric].over_horizon == "present_value" and study.spec.discount_rate > 0
    return f"over {wording.count(study.horizon, study.period)}" + ", present value" * is_discounted


def mean_fact(simulated: SimulatedPolicy, remark: str = "") -> Fact:
    study, name = simulated.study, headline_metric(simulated)
    mean = wording.amount(study, name, simulated.means[name])
    return Fact(f"Simulated {wording.noun(name)}", mean, f"on average, {time_span(study, name)}{remark}")


def bad_case_fact(simulated: SimulatedPolicy) -> Fact:
    name = headline_metric(simulated)
    bad = simulated.summaries[name].quantiles[0.95]
    worse = f"{wording.percent(simulated.share_above(name, bad))} of {replications_of(simulated)} are worse"
    return Fact("In a bad case", wording.amount(simulated.study, name, bad), worse)


def replications_of(simulated: SimulatedPolicy) -> str:
    return wording.count(simulated.samples.replications, "replication")


def _goal_entries(study: Study) -> list[list[Limit]]:
    """The limits, with the periods of one period limit together. Those of areas are left out."""
    entries: dict[tuple[str, bool], list[Limit]] = {}
    for limit in (limit for limit in study.goal.limits if limit.area is None):
        entries.setdefault((limit.metric, limit.period is None), []).append(limit)
    return list(entries.values())


def limit_facts(simulated: SimulatedPolicy) -> Iterator[Fact]:
    """For a limit on each period, the chance that it breaks in any of them."""
    study, confidence = simulated.study, simulated.study.goal.confidence
    for limits in _goal_entries(study):
        riskiest = max(limits, key=simulated.exceedance)
        metric, alone, chance = riskiest.metric, simulated.exceedance(riskiest), simulated.exceedance(*limits)
        is_even = len({limit.bound for limit in limits}) == 1
        bound = wording.amount(study, metric, riskiest.bound) if is_even else "its limit"
        note = f"{'above' if riskiest.sign > 0 else 'below'} {bound}"
        if len(limits) > 1 and chance.probability:
            worst = f"{wording.percent(alone.probability)} in {study.period} {riskiest.period}, the riskiest"
            note += f" in some {study.period}; {worst}"
        elif len(limits) > 1:
            note += f" in any {study.period}"
        is_certain = metric == "preventive_cost" and is_constant(simulated.samples.of(riskiest))
        if chance.ci[1] - chance.ci[0] > _WIDE and not is_certain:
            note += f"; 95% interval {wording.interval(chance.ci, wording.percent)}"
        tone = _tone(alone, 1 - confidence) if confidence else _tone(chance, LIKELY)  # it is for each period
        label = f"Chance of breaking the limit on {wording.noun(metric)}"
        yield Fact(label, wording.percent(chance.probability), note, tone)
    yield from _area_facts(simulated)


def _area_facts(simulated: SimulatedPolicy) -> Iterator[Fact]:
    """For each metric, the area and period in which its cap is likeliest to break."""
    study, samples = simulated.study, simulated.samples
    for metric in dict.fromkeys(limit.metric for limit in study.goal.area_limits):
        limits = (limit for limit in study.goal.area_limits if limit.metric == metric)
        riskiest = max(limits, key=lambda limit: samples.share_breaking([limit]))
        chance = simulated.exceedance(riskiest)
        note = (
            f"at most: {riskiest.area} in {study.period} {riskiest.period}"
            if chance.probability
            else "in any area"
        )
        if chance.ci[1] - chance.ci[0] > _WIDE:
            note += f"; 95% interval {wording.interval(chance.ci, wording.percent)}"
        tone = _tone(chance, 1 - study.goal.confidence if study.goal.confidence else LIKELY)
        label = f"Chance of breaking an area's cap on {wording.noun(metric)}"
        yield Fact(label, wording.percent(chance.probability), note, tone)


def _tone(chance: Exceedance, tolerated: float) -> Tone:
    if chance.ci[0] <= tolerated:
        return "good" if chance.probability <= tolerated else "plain"
    return "warning" if chance.ci[0] <= USUAL else "bad"


def limit_sections(simulated: SimulatedPolicy, expected_by_area: Floats | None = None) -> list[Section]:
    """The areas are shown by their simulated means, unless they are given."""
    study, samples = simulated.study, simulated.samples
    means = (samples.by_area, "Simulated") if expected_by_area is None else (expected_by_area, "Expected")
    return [*_whole_study_limits(simulated), *area_sections(study, *means, samples)]


def _whole_study_limits(simulated: SimulatedPolicy) -> list[Section]:
    study, samples, entries = simulated.study, simulated.samples, _goal_entries(simulated.study)
    if not entries:
        return []
    blocks: list[Block] = []
    if not (share := samples.share_breaking(study.goal.limits)):
        blocks.append(Text(f"No limit breaks in any of the {samples.replications:,} replications."))
    elif len(study.goal.limits) > 1:
        blocks.append(Text(f"At least one limit breaks in {wording.percent(share)} of replications."))
    if study.goal.confidence is None and any(
        samples.share_breaking(limits) > LIKELY and limit_state(limits, None, samples) != "broken"
        for limits in entries
    ):
        advice = "Set goal.confidence to look for a plan that holds it more often; there may be none."
        blocks.append(Text(f"A limit bounds only the average, so it can still break often. {advice}"))
    for name, limits in ((each[0].metric, each) for each in entries if each[0].period):
        caption = f"{METRICS[name].label} in each {study.period}, against its limit"
        blocks.append(Chart(f"limit_{name}", caption, partial(_draw_limit, simulated, limits), height=3.2))
    return [Section("Will the limits hold?", [*blocks, _limit_table(simulated)])]


def _limit_table(simulated: SimulatedPolicy) -> Table:
    study, limits = simulated.study, [limit for limit in simulated.study.goal.limits if limit.area is None]
    metrics, chances = [limit.metric for limit in limits], [simulated.exceedance(limit) for limit in limits]
    means = [float(simulated.samples.of(limit).mean()) for limit in limits]
    shares = [each.probability for each in chances]
    intervals = [wording.interval(each.ci, wording.percent) for each in chances]
    fields = [
        *limit_fields(study, limits),
        amount_field(study, metrics, "mean", "Simulated mean", means),
        Field("exceed_probability", "Chance of breaking it", shares, wording.percent),
        Field("ci_low", "95% interval", [each.ci[0] for each in chances], shown=intervals),
        Field("ci_high", "", [each.ci[1] for each in chances]),
    ]
    return Table("limits", "How often each limit breaks", fields)


def summary_field(
    simulated: SimulatedPolicy, metrics: Sequence[str], key: str, heading: str, digits: int = 4
) -> Field:
    """A row for each metric. `key` is `mean`, `ci_half_width`, `std`, `cvar` or a quantile such as `p95`."""
    rows = [simulated.summaries[name] for name in metrics]
    if key in _LEVELS:
        values = [row.quantiles[_LEVELS[key]] for row in rows]
    else:
        values = [getattr(row, key.removeprefix("ci_")) for row in rows]
    return amount_field(simulated.study, metrics, key, heading, values, digits)


def distribution_chart(
    simulated: SimulatedPolicy, metric: str, name: str, height: float, expected: float | None = None
) -> Chart:
    caption = f"{METRICS[metric].label} in {replications_of(simulated)}"
    return Chart(name, caption, partial(_draw_distribution, simulated, metric, expected), height)


def _draw_distribution(simulated: SimulatedPolicy, name: str, expected: float | None, figure: Figure) -> None:
    study, summary, values = simulated.study, simulated.summaries[name], simulated.samples.totals[name]
    axes, distinct = figure.subplots(), np.unique(values.round(9 - int(np.log10(np.abs(values).max()))))
    low, high = np.quantile(values, [0.0005, 0.9995]) if len(distinct) > _BINS else distinct[[0, -1]]
    high = max(high, summary.cvar)
    # Outcomes on a lattice, such as counts, need a whole number of its steps in each bin.
    step = max(float(np.diff(distinct).min(initial=high - low)), (high - low) / 1e4)
    width = step * np.ceil((high - low + step) / (_BINS * step))
    edges = np.arange(low - step / 2, high + width, width)
    shares = 100 * np.histogram(values, edges)[0] / len(values)
    axes.bar(edges[:-1], shares, width, align="edge", color=style.SKY, edgecolor="white", linewidth=0.4)
    usual = ("Mean", summary.mean) if expected is None else ("Expected", expected)
    marks = [(*usual, style.INK, "-"), ("Bad case (95%)", summary.quantiles[0.95], style.VERMILION, "--")]
    for label, value, colour, dashes in marks:
        shown = f"{label}: {wording.amount(study, name, value)}"
        axes.axvline(value, color=colour, linestyle=dashes, label=shown)
    style.histogram_axes(figure, wording.heading(study, name), "Replications (%)")


def _draw_limit(simulated: SimulatedPolicy, limits: Sequence[Limit], figure: Figure) -> None:
    study, name = simulated.study, limits[0].metric
    axes, periods, few = figure.subplots(), np.arange(1, study.horizon + 1), study.horizon <= _PERIODS_AS_BARS
    edges, values = np.arange(study.horizon + 1) + 0.5, simulated.samples.watched[name]
    quantiles = np.quantile(values, [0.05, 0.95, 0.25, 0.75], axis=0)
    varies = np.ptp(quantiles, axis=0).max() > 1e-9 * np.abs(quantiles).max()
    bands = [(quantiles[:2], "#C5E3F6", "90%"), (quantiles[2:], style.SKY, "50%")] if varies else []
    for (low, high), colour, share in bands:
        if few:
            axes.bar(periods, high - low, 0.45, low, color=colour, label=f"{share} of replications")
        else:
            axes.fill_between(periods, low, high, color=colour, linewidth=0, label=f"{share} of replications")
    axes.plot(periods, values.mean(axis=0), "o" if few else "-", color=style.INK, label="Mean", zorder=4)
    bounds = [limit.bound for limit in limits]
    axes.stairs(bounds, edges, baseline=None, color=style.VERMILION, ls="--", lw=1.8, label="Limit", zorder=3)
    axes.use_sticky_edges = False
    axes.set(xlim=edges[[0, -1]])
    axes.margins(y=0.1)
    axes.grid(axis="x", visible=False)
    style.counts_across(axes, study.period.capitalize(), wording.heading(study, name))
    style.legend_above(figure)


def operations_data(samples: Samples) -> dict[str, Any] | None:
    """Each figure's summary over the replications, and `per_job` means. None if work never waits."""
    if not samples.operations:
        return None
    summaries = {name: summarize(values).to_dict() for name, values in samples.operations.items()}
    return summaries | {"per_job": per_job(samples)}


def operations_sections(simulated: SimulatedPolicy) -> list[Section]:
    """Waits, utilisation, stock-outs and dropped work. Nothing if work never waits."""
    study, samples = simulated.study, simulated.samples
    if not samples.operations:
        return []
    names = [name for name, values in samples.operations.items() if values.any() or name.startswith("jobs")]
    names = [name for name in names if name != "jobs_skipped" or study.operations.skipped_work]
    rows = [summarize(samples.operations[name]) for name in names]
    fields = [
        Field("figure", "In one replication", names, shown=[_OPERATIONS[name] for name in names]),
        Field("mean", "Mean", [row.mean for row in rows]),
        Field("ci_half_width", "± (95%)", [row.half_width for row in rows]),
        Field("p95", "95th percentile", [row.quantiles[0.95] for row in rows]),
    ]
    table = Table("operations", "Jobs, waits and crews over the horizon", fields, detail=True)
    facts = Facts(list(_operation_facts(study, samples)))
    return [Section("Crews and spares", [facts, *dropped_work(samples), table])]


def _operation_facts(study: Study, samples: Samples) -> Iterator[Fact]:
    means = {name: float(values.mean()) for name, values in samples.operations.items()}
    by_job, operations, number = per_job(samples), study.operations, partial(wording.number, digits=3)
    done, left_open, dropped = (wording.number(means[f"jobs_{fate}"]) for fate in ("done", "open", "dropped"))
    fates = f"{done} done, {left_open} open at the end, {dropped} dropped"
    yield Fact("Jobs in one replication", wording.number(means["jobs"]), fates)
    if operations.crews:
        used, crews = means["crew_utilisation"], wording.count(operations.crews, "crew")
        note = f"of {crews}" + " on shift" * (operations.shift is not None)
        yield Fact("Crew utilisation", wording.percent(used), note, "warning" if used > BUSY else "plain")
    if operations.crews or operations.shift:
        for name, who in (("repair_wait_hours", "A repair"), ("planned_wait_hours", "Planned work")):
            if (wait := by_job[name]) is not None:
                yield Fact(f"{who} waits for a crew", f"{number(wait)} h", "on average")
    if operations.spares and (share := by_job["stockouts"]) is not None:
        note = f"of failures; the mean wait for a spare is {number(by_job['spare_wait_hours'] or 0)} h"
        yield Fact("Stock-outs", wording.percent(share), note)


def dropped_work(samples: Samples) -> Iterator[Text]:
    if share := dropped_share(samples):
        text = f"{wording.percent(share)} of the planned work was dropped, as no crew began it in time."
        yield Text(text, "warning")
