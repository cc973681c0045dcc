"""A Weibull life for each type: its own where it has failures enough, and else one that is shared."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

from wearsim.analysis.fitting.estimate import Estimate
from wearsim.analysis.fitting.life_fit import LifeFits, NoEstimateError, fit_groups
from wearsim.analysis.fitting.weibull import estimate
from wearsim.scenarios.records.failures import FailureRecords
from wearsim.scenarios.records.lifetimes import Lifetimes
from wearsim.support.errors import refusal

FEWEST_FAILURES = 8


class PooledFits(NamedTuple):
    records: FailureRecords
    own: LifeFits  # its `groups` are the types that have a fit of their own
    pooled: list[str]  # the other types
    shared: Estimate  # for those
    borrows_shape: bool  # even together they had too few failures, and take the shape of all the records


def fit_types(records: FailureRecords, types: Sequence[str]) -> PooledFits:
    """Raises `InputError` if all the records together give no life."""
    if (failures := records.lives.failures) < FEWEST_FAILURES:
        problem = f"it takes {FEWEST_FAILURES} failures to fit a life, and the records have {failures}"
        raise refusal(records.file, "", problem, "Give a longer log, or name its failures with --failed.")
    groups = {name: records.groups[name] for name in types if name in records.groups}
    enough = {name: lives for name, lives in groups.items() if lives.failures >= FEWEST_FAILURES}
    own = fit_groups(replace(records, groups=enough), "all", {"weibull": estimate})
    fitted = {group.name for group in own.groups}
    pooled = [name for name in types if name not in fitted]
    rest = [lives for name, lives in records.groups.items() if name not in fitted]
    if fitted and rest and groups.keys() - fitted:
        together = reduce(Lifetimes.then, rest)
        if together.failures >= FEWEST_FAILURES:
            with suppress(NoEstimateError):
                return PooledFits(records, own, pooled, estimate(together), False)
        return PooledFits(records, own, pooled, _with_shape_of(own.whole.fit, together), True)
    return PooledFits(records, own, pooled, own.whole.fit, bool(fitted))


def _with_shape_of(whole: Estimate, lives: Lifetimes) -> Estimate:
    """Without a failure, the scale is raised until none is as likely as some: to a hazard of ln 2 in all."""
    with suppress(NoEstimateError):
        return replace(whole, scale=estimate(lives, whole.shape).scale)
    survived = float(lives.count @ (whole.hazard(lives.lower) - whole.hazard(lives.entry)))
    return replace(whole, scale=whole.scale * max(1.0, survived / math.log(2)) ** (1 / whole.shape))
