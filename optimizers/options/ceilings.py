"""Jobs that would break a limit by themselves, such as a replacement that costs more than a year's budget.

No plan within the limits has one, but the relaxation would buy a fraction of it. So they are left out.
A ceiling [period, column] is the most that one job may add to the ledger there.
"""

import numpy as np

from wearsim.policies.closed_forms.tariff import Tariff, tariff
from wearsim.scenarios.asset_types import AssetType
from wearsim.scenarios.metrics import COLUMNS, Column
from wearsim.scenarios.study import Study
from wearsim.support.arrays import Bools, Floats

PROHIBITIVE = 1e200  # what a barred job costs in a DP, where infinity would give NaN


def job_ceilings(study: Study, figures: Floats, room: Floats) -> Floats | None:
    """For limits `figures` [limit, period, column] within `room` [limit]. None if every job is under them."""
    ceilings = np.full((study.horizon, COLUMNS), np.inf)
    for weights, most in zip(figures, room, strict=True):
        if weights.min() >= 0 and not weights[:, Column.OPERATING].any():  # so nothing can offset a job
            with np.errstate(over="ignore"):
                own = max(most, 0) / np.where(weights, weights, 1)
            np.minimum(ceilings, own, out=ceilings, where=weights > 0)
    largest = np.zeros(COLUMNS)
    for kind, members in zip(study.types, study.members, strict=True):
        if len(figures) and len(members) and _pays_in_full(kind):
            dearest = members[[study.assets.size[members].argmax()]]
            largest = np.maximum(largest, tariff(study, kind, dearest).action[0].max(axis=0))
    return np.where(ceilings < largest, ceilings, np.inf) if (ceilings < largest).any() else None


def barred_jobs(kind: AssetType, prices: Tariff, ceilings: Floats | None, horizon: int) -> Bools:
    """[period, action, asset]. The first action is always allowed, so that every asset has a plan."""
    barred = np.zeros((horizon, *prices.action.shape[1::-1]), dtype=bool)
    if ceilings is not None and _pays_in_full(kind):
        for column in np.flatnonzero(np.isfinite(ceilings).any(axis=0)):
            barred[:, 1:] |= ceilings[:, column, None, None] < prices.action[:, 1:, column].T
    return barred


def work_hangs_on_failures(kind: AssetType) -> bool:
    """A job that a retirement, or a reaction to a renewal, may cancel counts only by its chance."""
    if kind.after_failure == "retire":
        return not kind.decides_once
    return kind.after_failure == "renew" and kind.decides_by_age


def _pays_in_full(kind: AssetType) -> bool:
    return kind.chain is None and not work_hangs_on_failures(kind)
