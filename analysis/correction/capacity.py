"""Caps on each period's work, which stand in for the crews when an optimiser makes a plan.

The cap is on `crew_hours`, which counts repairs too. Where that cannot keep a job out, as it takes no time or
no crew is ever free for it, `preventive_cost` is capped as well.
"""

from collections.abc import Iterator

import numpy as np

from wearsim.analysis.correction.trial import Trial
from wearsim.optimizers.options.problem import MOST_LIMIT_PERIODS
from wearsim.scenarios.goal import Limit
from wearsim.scenarios.metrics import Column
from wearsim.scenarios.study import Study
from wearsim.sim.operations import PlannedJobs, hours_on_shift
from wearsim.support.arrays import Bools, Floats, Ints

CAPPED = ("crew_hours", "preventive_cost")
_HOURS = CAPPED.index("crew_hours")
_NEARBY = 30  # periods: work that one cannot take moves to those around it, so they are capped with it
_TOLERATED = 0.5  # of the dropped jobs that are allowed
_GROUPS = 5  # of periods, whose caps are moved together
_FIRST_STEP = 0.04  # of a cap


def no_caps(study: Study) -> Floats:
    return np.full((len(CAPPED), study.horizon), np.inf)


def as_limits(study: Study, caps: Floats) -> list[Limit]:
    """The earliest, if there are more than an optimiser takes."""
    room = MOST_LIMIT_PERIODS // study.horizon - len(study.goal.limits)
    cells = np.argwhere(np.isfinite(caps.T))[: max(room, 0)].tolist()
    return [Limit(CAPPED[row], float(caps[row, period]), period + 1) for period, row in cells]


def lowered(trial: Trial, jobs: PlannedJobs, boldness: float) -> Floats:
    """The trial's caps, less `boldness` times the work that it dropped, in the periods that dropped most."""
    study, (hour_caps, money_caps) = trial.forms.study, trial.posing.caps
    planned_hours, planned_money = trial.forms.ledger[:, [Column.CREW, Column.PREVENTIVE]].T
    is_dropped, reaching = np.isinf(jobs.start), 1 - study.operations.skipped_work
    dropped, hours = (each.sum(axis=1).mean(axis=0) for each in (is_dropped, jobs.hours * is_dropped))
    is_over, is_off = _overloaded(dropped, trial.dropped.allowed), _duty(study) == 0

    is_near = np.convolve(is_over, np.ones(2 * _NEARBY + 1))[_NEARBY:-_NEARBY] > 0
    by_roster = np.maximum(_by_the_roster(study, planned_hours, jobs), planned_hours)
    new_hours = np.where(is_near & ~is_off & np.isinf(hour_caps), by_roster, hour_caps)
    step = boldness * np.maximum(hours / reaching, hours / np.maximum(dropped, 1e-9) / 2)  # or half a job
    is_lowered = is_over & (hours > 0) & (~is_off | np.isfinite(money_caps))
    new_hours[is_lowered] = np.maximum(np.minimum(hour_caps, planned_hours) - step, 0)[is_lowered]

    is_stuck = is_over & ((hours == 0) | (planned_hours > (1 + 1e-6) * hour_caps))
    unpaid = np.maximum(planned_money - trial.ledger[:, Column.PREVENTIVE] / reaching, 0)
    new_money = np.where(is_stuck, np.minimum(money_caps, planned_money) - boldness * unpaid, money_caps)
    return np.array([new_hours, np.maximum(np.where(is_off, 0, new_money), _unavoidable_cost(study))])


def _overloaded(dropped: Floats, allowed: float) -> Bools:
    """The periods that drop most, so that the others together drop little."""
    rising, tolerated = np.argsort(dropped, kind="stable"), _TOLERATED * min(allowed, dropped.sum())
    return np.isin(np.arange(len(dropped)), rising[dropped[rising].cumsum() > tolerated])


def _duty(study: Study) -> Floats:
    """One crew's hours on shift in each period."""
    return np.diff([hours_on_shift(study, periods) for periods in range(study.horizon + 1)]).round(6)


def _by_the_roster(study: Study, planned_hours: Floats, jobs: PlannedJobs) -> Floats:
    """The crews' hours on shift, and those of the repairs that fall outside them."""
    operations, duty, reaching = study.operations, _duty(study), 1 - study.operations.skipped_work
    if operations.crews is None:
        return np.full(study.horizon, np.inf)
    repairs = np.maximum(planned_hours - jobs.hours.sum(axis=1).mean(axis=0) / reaching, 0)
    on_shift = repairs * (duty / study.period_hours if operations.callout else 1)
    return np.asarray(repairs + np.maximum(operations.crews * duty - on_shift, 0) / reaching)


def _unavoidable_cost(study: Study) -> float:
    """The most that the first actions cost in a period."""
    costs = [kind.chain.cost[0].max() if kind.chain else kind.actions[0].cost for kind in study.types]
    return float(np.array(costs)[study.assets.type_index] @ study.assets.size)


def job_hours(study: Study) -> float:
    """Those of the usual job, over the assets and their actions."""
    hours = [
        (action.hours.mean, len(members))
        for kind, members in zip(study.types, study.members, strict=True)
        for action in kind.actions[1:]
        if action.hours.mean > 0 and len(members)
    ]
    return float(np.average([each for each, _ in hours], weights=[n for _, n in hours])) if hours else 0.0


def steps(trial: Trial) -> Iterator[float]:
    """By how many hours to move the caps: ever fewer, down to half a job's."""
    caps, job = trial.posing.caps[_HOURS], job_hours(trial.forms.study)
    step = _FIRST_STEP * float(np.median(caps[np.isfinite(caps)])) if np.isfinite(caps).any() else 0.0
    while step > 1.5 * job > 0:
        yield step
        step /= 3
    if step and job:
        yield from (job, job / 2)


def binding_periods(trial: Trial) -> list[Ints]:
    """Those that have no room for another job: all together, and then in a few runs."""
    room = trial.posing.caps[_HOURS] - trial.forms.ledger[:, Column.CREW]
    full = np.flatnonzero(room < 1.5 * job_hours(trial.forms.study))
    return [full] * bool(len(full)) + (np.array_split(full, min(_GROUPS, len(full))) if len(full) > 1 else [])


def moved(trial: Trial, periods: Ints, hours: float) -> Floats:
    """The caps with so many hours more in these periods, or so many fewer than the plan has there."""
    caps = trial.posing.caps.copy()
    start = caps[_HOURS] if hours > 0 else np.minimum(caps[_HOURS], trial.forms.ledger[:, Column.CREW])
    caps[_HOURS, periods] = np.maximum(start[periods] + hours, 0)
    return caps
