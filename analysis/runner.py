"""Simulating many scenarios and policies on common random numbers, and how many replications fit a budget."""

import math
import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from wearsim.scenarios.study import Study
from wearsim.sim.checkpoints import FOLDER, checkpoints_in
from wearsim.sim.cluster import connect
from wearsim.sim.job import check_arguments
from wearsim.sim.protocol import AnyPolicy
from wearsim.sim.replicate import replicate
from wearsim.sim.samples import Samples
from wearsim.sim.workload import workload_of
from wearsim.support.errors import Faults
from wearsim.support.progress import listening
from wearsim.support.writing import check_folder

FEWEST, MOST = 30, 2_000_000  # replications that a time budget may come to


@dataclass(frozen=True)
class Runner:
    """The keywords of `replicate` that all the runs of one analysis share."""

    seed: int = 0
    engine: str = "auto"
    workers: int | None = None
    scheduler: Any = None
    checkpoint: Path | None = None

    @classmethod
    def saving_to(
        cls, out: str | os.PathLike[str] | None, seed: int, engine: str, workers: int | None, scheduler: Any
    ) -> "Runner":
        """One that keeps its finished chunks in the folder of the results, if there is one."""
        if out is None:
            return cls(seed, engine, workers, scheduler)
        check_folder(Path(out))
        checkpoints_in(Path(out) / FOLDER, new_run=True)
        return cls(seed, engine, workers, scheduler, Path(out) / FOLDER)

    def check(self, study: Study, replications: int | None, time_budget: float) -> None:
        """Refuse bad options, all together, and a cluster that will not do, before any long work."""
        faults = Faults()
        with faults.collecting():
            check_arguments(
                study, replications=replications, seed=self.seed, engine=self.engine, workers=self.workers
            )
        if replications == 1:
            faults.add("", "--replications", "1 is too few", "An interval needs at least 2.")
        if not (isinstance(time_budget, int | float) and 0 < time_budget < math.inf):
            cure = "Give a number of seconds above 0."
            faults.add("", "--time-budget", f"{time_budget!r} is not allowed", cure)
        faults.raise_any()
        if self.scheduler is not None:
            connect(self.scheduler)

    def run(self, study: Study, policy: AnyPolicy, replications: int) -> Samples:
        """A run that matters by itself, and so is audited."""
        return replicate(study, policy, replications, **vars(self))

    def run_briefly(self, study: Study, policy: AnyPolicy, replications: int, *, first: int = 0) -> Samples:
        """One of many: no audit, and no progress bar of its own."""
        with listening(None):
            return replicate(study, policy, replications, first=first, audit=False, **vars(self))

    def pilot(self, study: Study, policy: AnyPolicy, replications: int = 1) -> Samples:
        """A few replications on this machine, to learn how many more are needed or can be afforded."""
        return replace(self, scheduler=None, checkpoint=None).run_briefly(study, policy, replications)

    def nominal_seconds(self, study: Study, policy: AnyPolicy, replications: int = 1) -> float:
        """What one replication takes, by a pilot of so many."""
        return nominal_seconds(study, policy, self.pilot(study, policy, replications))


def nominal_seconds(study: Study, policy: AnyPolicy, samples: Samples, engine: str | None = None) -> float:
    """What one of these replications takes, on their engine or another: by its events, not by the clock."""
    failures = float(samples.totals["failures"].mean())
    return workload_of(study, policy).having(failures).seconds(engine or samples.engine)


def round_down(count: float, fewest: int = 0, most: float = math.inf) -> int:
    """A number of replications, within some bounds and to two significant figures."""
    whole = int(max(fewest, min(count, most)))
    step: int = 10 ** max(0, len(str(whole)) - 2)
    return whole // step * step
