"""`simulate`: each metric's distribution, the samples, and single replications event by event."""

from collections.abc import Iterator
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from wearsim.analysis.simulation import SimulatedPolicy
from wearsim.report import simulated, style, wording
from wearsim.report.blocks import Block, Chart, Fact, Facts, Field, Section, Table
from wearsim.report.export import table_csv
from wearsim.report.fields import label_field, nonzero_metrics, period_field
from wearsim.report.simulated import operations_data, operations_sections
from wearsim.report.style import Figure
from wearsim.results.result import StudyResult
from wearsim.results.simulate.timeline import event_table, timeline_section
from wearsim.scenarios.metrics import METRICS
from wearsim.scenarios.study import Study
from wearsim.sim.events import Event
from wearsim.sim.protocol import policy_name
from wearsim.sim.replay import event_logs
from wearsim.sim.samples import Samples

if TYPE_CHECKING:
    import pandas as pd

_PLOTTED = ("total_cost", "failures", "downtime_hours", "fec", "dec")
_ROWS_AT_ONCE = 50_000


class Simulation(StudyResult):
    """What a policy gave in many replications."""

    _run: SimulatedPolicy
    _logged: tuple[int, ...]
    _drawn: tuple[str, ...]
    _scenario: str | None = None

    @property
    def title(self) -> str:
        where = "" if self._scenario is None else f" in the scenario '{self._scenario}'"
        return f"{self.study.name}: '{policy_name(self._run.policy)}' simulated{where}"

    @property
    def replications(self) -> int:
        return self._run.samples.replications

    @property
    def means(self) -> dict[str, float]:
        """By metric: the mean of its figure over the horizon."""
        return self._run.means

    def samples(self) -> "pd.DataFrame":
        """A row for each replication, with its metrics and what its crews and stores did."""
        import pandas as pd

        return pd.DataFrame(_sample_columns(self._run.samples)).set_index("replication")

    def events(self) -> "pd.DataFrame":
        """The event log of the replications that `log` named."""
        return event_table(self.study, self._logs).frame()

    @cached_property
    def _logs(self) -> dict[int, list[Event]]:
        return event_logs(self.study, self._run.policy, self._run.samples.seed, self._logged)

    def _data(self) -> dict[str, Any]:
        return simulated.simulated_data(self._run) | {
            "scenario": self._scenario,
            "std_by_period": self._run.samples.period_std,
            "operations": operations_data(self._run.samples),
        }

    def _summary(self) -> list[Section]:
        run = self._run
        size = Fact("Simulated", simulated.replications_of(run), f"{run.samples.engine} engine")
        facts = [simulated.mean_fact(run), simulated.bad_case_fact(run), *simulated.limit_facts(run), size]
        opening = [Section("", [Facts(facts)]), Section("Distributions", list(_distributions(run)))]
        return [*opening, *simulated.limit_sections(run), *operations_sections(run)]

    def _sections(self) -> list[Section]:
        timelines = [
            timeline_section(self.study, self._run.policy, number, self._logs[number], self._drawn)
            for number in self._logged[:1]
        ]
        return [*self._summary(), *timelines]

    def _files(self) -> dict[str, str | bytes]:
        events = table_csv(event_table(self.study, self._logs))
        return {"samples.csv": _samples_csv(self._run.samples), "events.csv": events}


def _sample_columns(samples: Samples) -> dict[str, NDArray[Any]]:
    numbers = {"replication": np.arange(samples.replications)}
    return numbers | samples.totals | {"objective": samples.objective} | samples.operations


def _samples_csv(samples: Samples) -> bytes:
    """Only numbers, and perhaps millions of rows, so it does without `table_csv`."""
    columns = _sample_columns(samples)
    line, parts = ",".join(["%.12g"] * len(columns)) + "\n", [",".join(columns).encode() + b"\n"]
    for start in range(0, samples.replications, _ROWS_AT_ONCE):
        block = (column[start : start + _ROWS_AT_ONCE].tolist() for column in columns.values())
        parts.append("".join(line % row for row in zip(*block, strict=True)).encode())
    return b"".join(parts)


def _distributions(run: SimulatedPolicy) -> Iterator[Block]:
    study, names, headline = run.study, nonzero_metrics(run.means), simulated.headline_metric(run)
    column = partial(simulated.summary_field, run, names)
    spread = {"p5": "5%", "p50": "Median", "p95": "95%", "cvar": "Worst 5% (CVaR)"}
    fields = [
        label_field(names),
        column("mean", "Mean"),
        column("ci_half_width", "± (95%)" * (run.samples.replications > 1)),
        column("std", ""),
        *(column(key, heading) for key, heading in spread.items()),
    ]
    yield Table("distributions", "Over the whole horizon", fields)
    for name in (name for name in _PLOTTED if name in run.summaries and run.summaries[name].std > 0):
        yield simulated.distribution_chart(run, name, f"distribution_{name}", 2.6)
    if study.horizon > 1:
        caption = f"{METRICS[headline].label} in each {study.period}, undiscounted"
        yield Chart("by_period", caption, partial(_draw_periods, study, run.samples, headline), height=2.8)
    fields = [period_field(study)]
    fields += [Field(name, wording.heading(study, name), run.samples.period_mean[name]) for name in names]
    yield Table("by_period", f"Means in each {study.period}, undiscounted", fields, detail=True)


def _draw_periods(study: Study, samples: Samples, name: str, figure: Figure) -> None:
    axes, edges = figure.subplots(), np.arange(study.horizon + 1) + 0.5
    mean, std = samples.period_mean[name], samples.period_std[name]
    low = mean - std if samples.totals[name].min() < 0 or mean.min() < 0 else np.maximum(mean - std, 0)
    band = "± one standard deviation"
    axes.stairs(mean + std, edges, baseline=low, fill=True, color=style.SKY, alpha=0.4, label=band)
    axes.stairs(mean, edges, baseline=None, color=style.BLUE, linewidth=1.8, label="Mean")
    axes.set(xlim=edges[[0, -1]])
    style.counts_across(axes, study.period.capitalize(), wording.heading(study, name))
    style.legend_above(figure)
