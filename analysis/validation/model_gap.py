"""Where a gap between simulation and the closed forms lies, and which of their omissions can explain it."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from wearsim.analysis.statistics import summarize
from wearsim.policies.closed_forms.expected import Expected
from wearsim.policies.policy import PLANNED, Policy
from wearsim.scenarios.metrics import METRICS, Column
from wearsim.sim.samples import Samples

Cause = Literal[
    "no_wear_while_down",
    "horizon_end",
    "crew_waits",
    "spare_waits",
    "shift",
    "late_work",
    "dropped_work",
    "skipped_work",
    "storms",
    "turn_waits",
]
MATERIAL = 0.05  # the least share of a gap that is worth explaining
_TIME_DOWN = (Column.DOWNTIME, Column.UNAVAILABILITY, Column.OUTAGE, Column.SYSTEM_UNAVAILABILITY)


class ModelGap(NamedTuple):
    """Simulated minus expected, split two ways. Each adds up to the whole; the largest parts come first."""

    types: list[tuple[str, float]]
    periods: list[tuple[int, float]]
    causes: list[Cause]  # that were at work in the sample, and move the metric that way


class _Effect(NamedTuple):
    """Something that the simulator did and the closed forms leave out."""

    cause: Cause
    on_failures: float = 0  # the sign of its effect on their number
    sign: float = 0  # of its direct effect on the `columns` of the ledger
    columns: tuple[Column, ...] = ()


def model_gap(expected: Expected, policy: Policy, samples: Samples, metric: str) -> ModelGap:
    study = expected.study
    cells = (samples.by_type - expected.by_type) * study.figure(metric).weights
    parts, sign = cells.sum(axis=-1), np.sign(cells.sum())
    types = zip(study.accounts, parts.sum(axis=1).tolist(), strict=True)
    periods = enumerate(parts.sum(axis=0).tolist(), start=1)
    moved = np.flatnonzero(sign * cells.sum(axis=(0, 1)) > MATERIAL * abs(cells.sum())).tolist()
    direction = -sign if METRICS[metric].higher_is_better else sign  # in the ledger
    effects = list(_effects(expected, samples))

    def moving(column: int) -> list[_Effect]:
        """Those that move a column that way: directly, or through the number of failures."""
        direct = [each for each in effects if each.sign == direction and column in each.columns]
        if column == Column.END_VALUE:  # whatever changes the failures or the work changes the last states
            return [each for each in effects if each.on_failures]
        if column in (Column.PREVENTIVE, Column.OPERATING):
            # A failure can raise or lower these, and planned work only where it reacts or the asset retires.
            retires = any(kind.after_failure == "retire" for kind in study.types)
            follows = column == Column.OPERATING or retires or (policy.reaction_of != PLANNED).any()
            return direct or [each for each in effects if follows and each.on_failures]
        low, high = np.array(summarize(samples.totals["failures"]).ci) - expected.totals["failures"]
        # Unless the failures are seen to have moved that way, a direct effect is explanation enough.
        if direct and min(direction * low, direction * high) <= 0:
            return direct
        return direct + [each for each in effects if each.on_failures == direction]

    blamed = {each for column in moved for each in moving(column)}
    return ModelGap(
        sorted(types, key=lambda part: -sign * part[1]),
        sorted(periods, key=lambda part: -sign * part[1]),
        [each.cause for each in effects if each in blamed],
    )


def _effects(expected: Expected, samples: Samples) -> Iterator[_Effect]:
    study = expected.study
    means = {name: float(values.mean()) for name, values in (samples.totals | samples.operations).items()}
    operations, hours = study.operations, len(study.assets) * study.horizon * study.period_hours
    downtime_cost = [Column.CORRECTIVE] if study.assets.downtime_cost.any() else []
    group_cost = [Column.OPERATING] if study.groups and study.groups.downtime_cost.any() else []
    outage = (*_TIME_DOWN, Column.DEC, Column.ENS, *downtime_cost, *group_cost)
    of_groups = (Column.OUTAGE, Column.SYSTEM_UNAVAILABILITY, *group_cost)
    work = (*_TIME_DOWN, Column.PREVENTIVE, Column.CREW)
    least_wait = MATERIAL * abs(means["downtime_hours"] - expected.totals["downtime_hours"])
    if means["downtime_hours"]:
        yield _Effect("no_wear_while_down", -1)
    if means["downtime_hours"] * (1 - 1e-4) > (1 - means["availability"]) * hours:
        yield _Effect("horizon_end", 0, -1, (Column.UNAVAILABILITY,))
    if operations.crews and means["repair_wait_hours"] > least_wait:
        yield _Effect("crew_waits", 0, 1, outage)
    if means.get("spare_wait_hours", 0) > least_wait:
        yield _Effect("spare_waits", 0, 1, outage)
    if operations.shift and (means["planned_begun"] or not operations.callout):
        yield _Effect("shift", 0, 1, _TIME_DOWN if operations.callout else outage)
    if means.get("planned_wait_hours"):
        yield _Effect("late_work", 1)
    if means.get("jobs_dropped", 0) > means.get("jobs_skipped", 0):
        yield _Effect("dropped_work", 1, -1, work)
    if operations.skipped_work:
        yield _Effect("skipped_work", 1, -1, work)
    if study.has_turns:
        yield _Effect("turn_waits", 0, -1, of_groups)
    if study.storms:
        sign = np.sign(study.storms.factor - 1)
        yield _Effect("storms", sign, sign, of_groups)
