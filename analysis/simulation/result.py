"""A policy's replications, as a result: distributions, samples, and single lives event by event."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wearsim.analysis.pilot import round_down
from wearsim.analysis.runner import Runner
from wearsim.analysis.simulation import report
from wearsim.analysis.simulation.files import event_table, sample_columns, samples_csv
from wearsim.analysis.simulation.timeline import life_section
from wearsim.analysis.validation.evidence import Evidence, weigh_evidence
from wearsim.analysis.validation.verdicts import DEFAULT_MARGIN
from wearsim.report.blocks import Section
from wearsim.report.export import table_csv
from wearsim.results.result import Result
from wearsim.scenarios.study import Study
from wearsim.sim.cluster import connect
from wearsim.sim.events import Event
from wearsim.sim.job import check_arguments, make_job
from wearsim.sim.protocol import AnyPolicy, policy_name
from wearsim.sim.replay import event_logs
from wearsim.support.errors import Faults, InputError, suggest
from wearsim.support.limits import REPLICATIONS

if TYPE_CHECKING:
    import pandas as pd

USUAL_REPLICATIONS, FEWEST_REPLICATIONS = 10_000, 10
BUDGET = 10.0  # seconds of one core, at nominal speed
MOST_LOGS, MOST_DRAWN = 1_000, 40


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Result):
    """What a policy gave in many replications."""

    study: Study
    _policy: AnyPolicy
    _evidence: Evidence
    _logged: tuple[int, ...]
    _drawn: tuple[str, ...]
    _sources: tuple[Path, ...] = ()
    _scenario: str | None = None

    @property
    def title(self) -> str:
        world = "" if self._scenario is None else f" in the scenario '{self._scenario}'"
        return f"{self.study.name}: '{policy_name(self._policy)}' simulated{world}"

    @property
    def replications(self) -> int:
        return self._evidence.samples.replications

    @property
    def means(self) -> dict[str, float]:
        """By metric: the mean of its figure over the horizon."""
        return {name: summary.mean for name, summary in self._evidence.summaries.items()}

    def samples(self) -> "pd.DataFrame":
        """A row for each replication, with its metrics and what its crews and stores did."""
        import pandas as pd

        return pd.DataFrame(sample_columns(self._evidence.samples)).set_index("replication")

    def events(self) -> "pd.DataFrame":
        """The event log of the replications that `log` named."""
        return event_table(self.study, self._logs).frame()

    @cached_property
    def _logs(self) -> dict[int, list[Event]]:
        return event_logs(self.study, self._policy, self._evidence.samples.seed, self._logged)

    def _data(self) -> dict[str, Any]:
        samples, summaries = self._evidence.samples, self._evidence.summaries
        data = self._evidence.to_dict() | {
            "policy": policy_name(self._policy),
            "scenario": self._scenario,
            "metrics": {name: summary.to_dict() for name, summary in summaries.items()},
            "std_by_period": samples.period_std,
            "operations": report.operations_data(samples),
        }
        del data["model_gap"]
        return data

    def _summary(self) -> list[Section]:
        return report.sections(self._evidence)

    def _sections(self) -> list[Section]:
        lives = [
            life_section(self.study, self._policy, number, self._logs[number], self._drawn)
            for number in self._logged[:1]
        ]
        return [*self._summary(), *lives]

    def _files(self) -> dict[str, str | bytes]:
        return {
            "samples.csv": samples_csv(self._evidence.samples),
            "events.csv": table_csv(event_table(self.study, self._logs)),
        }

    def _inputs(self) -> Iterable[Path]:
        return self._sources


def check_request(
    study: Study, runner: Runner, replications: int | None, log: Sequence[object], assets: Sequence[object]
) -> None:
    """Refuse bad options, all together, and a cluster that will not do, before any long work."""
    faults = Faults()
    try:
        check_arguments(
            study, replications=replications, seed=runner.seed, engine=runner.engine, workers=runner.workers
        )
    except InputError as error:
        faults.absorb(error)
    end = replications if isinstance(replications, Integral) and replications > 0 else REPLICATIONS
    for number in log:
        if not (isinstance(number, Integral) and 0 <= int(number) < end):
            faults.add("", "--log", f"there is no replication {number!r}", f"Give one from 0 to {end - 1:,}.")
    for name in assets:
        if name not in study.assets.position and not faults.plenty:
            faults.add(
                study.origin.file, "--asset", f"unknown asset '{name}'", suggest(str(name), study.assets.ids)
            )
    for option, given, most in (("--log", log, MOST_LOGS), ("--asset", assets, MOST_DRAWN)):
        if len(given) > most:
            faults.add("", option, f"{len(given):,} are too many", f"Give at most {most:,}.")
    faults.raise_any()
    if runner.scheduler is not None:
        connect(runner.scheduler)


def simulate_policy(study: Study, policy: AnyPolicy, runner: Runner, replications: int | None) -> Evidence:
    if replications is None:
        make_job(study, policy, runner.engine).prepare()  # the pilot would compile without saying so
        affordable = BUDGET / runner.nominal_seconds(study, policy)
        replications = round_down(min(max(affordable, FEWEST_REPLICATIONS), USUAL_REPLICATIONS))
    return weigh_evidence(study, policy, None, runner.run(study, policy, replications), DEFAULT_MARGIN)
