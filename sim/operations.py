"""The figures of `Samples.operations`: what crews and stores did in one replication."""

import math
from dataclasses import dataclass, fields
from typing import NamedTuple, TypeVar

from wearsim.scenarios.study import Study
from wearsim.sim.roster import duty_hours, roster_of
from wearsim.support import limits
from wearsim.support.arrays import Floats

Hours = TypeVar("Hours", float, Floats)


@dataclass(slots=True)
class OperationFigures:
    """A job is a repair or a planned action. Waits are totals over the jobs, in hours."""

    jobs: float = 0  # done + open + dropped
    jobs_done: float = 0  # by the end of the horizon
    jobs_open: float = 0  # then, and finished later
    jobs_dropped: float = 0  # planned work that was never begun
    jobs_skipped: float = 0  # those of the dropped that `skipped_work` took
    repairs: float = 0
    planned_begun: float = 0
    repair_wait_hours: float = 0  # of failed assets, for a crew
    spare_wait_hours: float = 0
    planned_wait_hours: float = 0  # of the planned work that was begun, before that
    longest_wait_hours: float = 0  # of one failed asset, for its spare and crew
    longest_queue: float = 0  # of repairs that wait for a crew
    stockouts: float = 0  # failures that found the shelf empty
    most_crews_busy: float = 0
    callout_hours: float = 0  # worked outside the shift, inside the horizon
    crew_utilisation: float = 0  # the share of the crews' hours on shift that they worked


class PlannedJobs(NamedTuple):
    """The planned work that reached the crews. Both are [replication, asset, period]."""

    start: Floats  # in hours from the horizon's start: NaN without a job, and infinite if it was dropped
    hours: Floats  # of work; 0 without a job


def operation_names(study: Study) -> tuple[str, ...]:
    """The figures that have a meaning in a study: none if work never has to wait."""
    if not study.operations.couples_assets:
        return ()
    unlimited = study.operations.crews is None
    return tuple(
        each.name for each in fields(OperationFigures) if not (unlimited and each.name == "crew_utilisation")
    )


def ample_crews(study: Study) -> int:
    """The most that a search need try: one for each asset's repair, and one for its planned work."""
    return min(2 * len(study.assets), limits.CREWS)


def hours_on_shift(study: Study, periods: int) -> float:
    """Those of one crew in the first so many periods."""
    return duty_hours(roster_of(study.operations.shift), 0.0, periods * study.period_hours)


def utilisation(study: Study, worked_on_shift: Hours) -> Hours:
    return worked_on_shift / (
        (study.operations.crews or 0) * hours_on_shift(study, study.horizon) or math.inf
    )
