"""A plan made for crews, shifts and spares: how it does, when its jobs begin, and what it lacks."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wearsim.analysis.correction.search import Found, PlanSearch
from wearsim.analysis.correction.trial import Dropped
from wearsim.analysis.statistics import Summary, summarize
from wearsim.optimizers.solution import Solution
from wearsim.scenarios.study import Study
from wearsim.sim.operations import PlannedJobs, ample_crews
from wearsim.sim.samples import Samples
from wearsim.support.arrays import Floats


class Starts(NamedTuple):
    """Both are [asset, period], and NaN where no job reached the crews."""

    median: Floats  # hours from the start of the horizon, over the replications in which it was begun
    dropped: Floats  # the share of those in which it reached the crews

    @classmethod
    def of(cls, jobs: PlannedJobs) -> "Starts":
        begun, lost = np.isfinite(jobs.start).sum(axis=0), np.isinf(jobs.start).sum(axis=0)
        middle = np.maximum(begun - 1, 0)[None] // 2  # one that really occurred, and so is on shift
        median = np.take_along_axis(np.sort(jobs.start, axis=0), middle, axis=0)[0]
        return cls(np.where(begun > 0, median, np.nan), lost / np.where(begun + lost, begun + lost, np.nan))


@dataclass(frozen=True, eq=False)
class Judged:
    """A plan in replications that no search has seen."""

    solution: Solution
    samples: Samples

    @cached_property
    def objective(self) -> Summary:
        return summarize(self.samples.objective)

    @property
    def dropped(self) -> Dropped:
        return Dropped.of(self.samples)


@dataclass(frozen=True, eq=False)
class Correction:
    """`crews_needed` is infinite if no number would do, and None if they were not counted."""

    plan: Judged
    uncorrected: Judged  # the best plan by calculation, on the same random numbers
    holds: bool  # it is carried out, within the limits
    hour_caps: Floats  # [period]: those that the optimiser was given; infinite for none
    starts: Starts | None  # if work can have to wait
    trials: int
    rule: str | None
    crews_needed: float | None

    @property
    def is_changed(self) -> bool:
        return self.plan.solution.policy is not self.uncorrected.solution.policy


def correction_of(search: PlanSearch, found: Found, solution: Solution, crews: float | None) -> Correction:
    first, waits = search.trials[0].solution, search.study.operations.couples_assets
    before = found.fresh if first.policy is solution.policy else search.simulate(first.policy, found.block)
    return Correction(
        Judged(solution, found.fresh),
        Judged(first, before),
        found.holds,
        found.trial.posing.caps[0],
        Starts.of(search.planned_jobs(solution.policy, found.block)) if waits else None,
        len(search.trials),
        found.trial.rule,
        crews,
    )


def fewest_crews(study: Study, holds: Callable[[Study], bool]) -> float:
    """More than the study has, by doubling and bisection. Infinite if a crew for every job would not do."""
    too_few, ample = study.operations.crews or 0, ample_crews(study)
    if too_few >= ample or not holds(study.with_operations(crews=None)):
        return math.inf
    enough = math.inf
    while enough - too_few > 1:
        crews = min(2 * too_few, ample) if math.isinf(enough) else int(too_few + enough) // 2
        if holds(study.with_means(crews=crews)):
            enough = crews
        elif crews >= ample:  # their price breaks a limit
            break
        else:
            too_few = crews
    return enough
