"""What crews and stores did in simulation, as JSON and as a section of a report."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from wearsim.analysis.simulation import SimulatedPolicy, dropped_share, per_job
from wearsim.analysis.statistics import summarize
from wearsim.report import wording
from wearsim.report.blocks import Fact, Facts, Field, Section, Table, Text
from wearsim.scenarios.study import Study
from wearsim.sim.samples import Samples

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
