"""Report sections on replications, and on what crews and stores did in them."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from wearsim.analysis.statistics import summarize
from wearsim.analysis.validation import charts as validation_charts
from wearsim.analysis.validation import report as validation_report
from wearsim.analysis.validation.evidence import Evidence
from wearsim.report import style, wording
from wearsim.report.blocks import Block, Chart, Fact, Facts, Field, Section, Table, Text
from wearsim.report.expected import is_lively
from wearsim.scenarios.metrics import METRICS
from wearsim.scenarios.study import Study
from wearsim.sim.samples import Samples

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BUSY = 0.8  # the utilisation above which queues grow fast
_PLOTTED = ("total_cost", "failures", "downtime_hours", "fec", "dec")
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
_RATIOS = {
    "repair_wait_hours": ("repair_wait_hours", "repairs"),
    "spare_wait_hours": ("spare_wait_hours", "repairs"),
    "planned_wait_hours": ("planned_wait_hours", "planned_begun"),
    "stockouts": ("stockouts", "repairs"),
}


def sections(evidence: Evidence) -> list[Section]:
    study, samples = evidence.study, evidence.samples
    run = Fact("Simulated", wording.count(samples.replications, "replication"), f"{samples.engine} engine")
    facts = [*validation_report.outcome_facts(evidence), *validation_report.limit_facts(evidence), run]
    limits = validation_report.sections(evidence)[1:]
    operations = operations_section(study, samples)
    return [Section("", [Facts(facts)]), _distributions(evidence), *limits, *filter(None, [operations])]


def _distributions(evidence: Evidence) -> Section:
    study, summaries = evidence.study, evidence.summaries
    names = [name for name in summaries if is_lively(name, summaries[name].mean)] or ["total_cost"]

    def amounts(key: str, heading: str, values: list[float]) -> Field:
        shown = [wording.amount(study, name, value) for name, value in zip(names, values, strict=True)]
        return Field(key, heading if np.isfinite(values).all() else "", values, shown=shown)

    rows, levels = [summaries[name] for name in names], {"5%": 0.05, "Median": 0.5, "95%": 0.95}
    fields = [
        Field("metric", "Metric", names, shown=[METRICS[name].label for name in names]),
        amounts("mean", "Mean", [row.mean for row in rows]),
        amounts("ci_half_width", "± (95%)", [row.ci[1] - row.mean for row in rows]),
        Field("std", "", [row.std for row in rows]),
        *(
            amounts(f"p{round(100 * level)}", heading, [row.quantiles[level] for row in rows])
            for heading, level in levels.items()
        ),
        amounts("cvar", "Worst 5% (CVaR)", [row.cvar for row in rows]),
    ]
    blocks: list[Block] = [Table("distributions", "Over the whole horizon", fields)]
    for name in (name for name in _PLOTTED if name in summaries and summaries[name].std > 0):
        caption = f"{METRICS[name].label} in {wording.count(evidence.samples.replications, 'replication')}"
        draw = partial(validation_charts.distribution, evidence, name)
        blocks.append(Chart(f"distribution_{name}", caption, draw, (6.4, 2.6)))
    return Section("Distributions", [*blocks, *_by_period(evidence, names)])


def _by_period(evidence: Evidence, names: list[str]) -> Iterator[Block]:
    study, samples, name = evidence.study, evidence.samples, validation_report.headline_metric(evidence)
    if study.horizon > 1:
        caption = f"{METRICS[name].label} in each {study.period}, undiscounted"
        yield Chart("by_period", caption, partial(_draw_periods, study, samples, name), (6.4, 2.8))
    fields = [Field("period", study.period.capitalize(), range(1, study.horizon + 1))]
    fields += [Field(each, wording.heading(study, each), samples.period_mean[each]) for each in names]
    yield Table("by_period", f"Means in each {study.period}, undiscounted", fields, detail=True)


def _draw_periods(study: Study, samples: Samples, name: str, figure: "Figure") -> None:
    axes, edges = figure.subplots(), np.arange(study.horizon + 1) + 0.5
    mean, std = samples.period_mean[name], samples.period_std[name]
    low = mean - std if samples.totals[name].min() < 0 or mean.min() < 0 else np.maximum(mean - std, 0)
    axes.stairs(
        mean + std,
        edges,
        baseline=low,
        fill=True,
        color=style.SKY,
        alpha=0.4,
        label="± one standard deviation",
    )
    axes.stairs(mean, edges, baseline=None, color=style.BLUE, linewidth=1.8, label="Mean")
    axes.set(xlabel=study.period.capitalize(), ylabel=wording.heading(study, name), xlim=edges[[0, -1]])
    style.whole_ticks(axes.xaxis)
    style.plain_ticks(axes.yaxis)
    figure.legend(loc="outside upper right", ncols=2)


def _per_job(samples: Samples) -> dict[str, float | None]:
    """Over the jobs of all replications together. None where there was no such job."""
    sums = {name: float(values.sum()) for name, values in samples.operations.items()}
    return {name: sums[top] / sums[jobs] if sums[jobs] else None for name, (top, jobs) in _RATIOS.items()}


def operations_data(samples: Samples) -> dict[str, Any] | None:
    """Each figure's summary over the replications, and `per_job` means. None if work never waits."""
    if not samples.operations:
        return None
    summaries = {name: summarize(values).to_dict() for name, values in samples.operations.items()}
    return summaries | {"per_job": _per_job(samples)}


def operations_section(study: Study, samples: Samples) -> Section | None:
    """Waits, utilisation, stock-outs and dropped work. None if work never waits."""
    if not samples.operations:
        return None
    names = [name for name, values in samples.operations.items() if values.any() or name.startswith("jobs")]
    names = [name for name in names if name != "jobs_skipped" or study.operations.skipped_work]
    rows = [summarize(samples.operations[name]) for name in names]
    fields = [
        Field("figure", "In one replication", names, shown=[_OPERATIONS[name] for name in names]),
        Field("mean", "Mean", [row.mean for row in rows]),
        Field("ci_half_width", "± (95%)", [row.ci[1] - row.mean for row in rows]),
        Field("p95", "95th percentile", [row.quantiles[0.95] for row in rows]),
    ]
    table = Table("operations", "Jobs, waits and crews over the horizon", fields, detail=True)
    return Section(
        "Crews and spares", [Facts(list(_operation_facts(study, samples))), *dropped_work(samples), table]
    )


def _operation_facts(study: Study, samples: Samples) -> Iterator[Fact]:
    means = {name: float(values.mean()) for name, values in samples.operations.items()}
    per_job, operations, number = _per_job(samples), study.operations, partial(wording.number, digits=3)
    done, left_open, dropped = (wording.number(means[f"jobs_{fate}"]) for fate in ("done", "open", "dropped"))
    fates = f"{done} done, {left_open} open at the end, {dropped} dropped"
    yield Fact("Jobs in one replication", wording.number(means["jobs"]), fates)
    if operations.crews:
        used, crews = means["crew_utilisation"], wording.count(operations.crews, "crew")
        note = f"of {crews}" + " on shift" * (operations.shift is not None)
        yield Fact("Crew utilisation", wording.percent(used), note, "warning" if used > BUSY else "plain")
    if operations.crews or operations.shift:
        for name, who in (("repair_wait_hours", "A repair"), ("planned_wait_hours", "Planned work")):
            if (wait := per_job[name]) is not None:
                yield Fact(f"{who} waits for a crew", f"{number(wait)} h", "on average")
    if operations.spares and (share := per_job["stockouts"]) is not None:
        note = f"of failures; the mean wait for a spare is {number(per_job['spare_wait_hours'] or 0)} h"
        yield Fact("Stock-outs", wording.percent(share), note)


def dropped_work(samples: Samples) -> Iterator[Text]:
    sums = {name: float(values.sum()) for name, values in samples.operations.items()}
    if late := sums.get("jobs_dropped", 0) - sums.get("jobs_skipped", 0):
        share = wording.percent(late / (sums["jobs"] - sums["repairs"]))
        yield Text(f"{share} of the planned work was dropped, as no crew began it in time.", "warning")
