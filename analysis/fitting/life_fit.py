"""What the fit of a life needs, whatever its distribution: a maximum, its curvature, and groups."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

import numpy as np
from scipy.special import chdtrc

from wearsim.scenarios.records.failures import FailureRecords
from wearsim.scenarios.records.lifetimes import Lifetimes
from wearsim.support.arrays import Floats
from wearsim.support.errors import refusal

Z_95 = 1.959963984540054
GIVE_SHAPE = "If the shape is known from similar equipment, give it with --shape."
_STEP = 1e-4  # of the differences that give the curvature


class NoEstimateError(ValueError):
    """The likelihood has no maximum. The arguments are the reason and the cure."""


class _Fitted(Protocol):
    @property
    def log_likelihood(self) -> float: ...


Fit = TypeVar("Fit", bound=_Fitted)


@dataclass(frozen=True, eq=False)
class GroupFit(Generic[Fit]):
    name: str
    lives: Lifetimes
    fit: Fit


@dataclass(frozen=True, eq=False)
class LifeFits(Generic[Fit]):
    records: FailureRecords
    whole: GroupFit[Fit]
    groups: list[GroupFit[Fit]]
    unfitted: dict[str, tuple[str, str]]  # by group: why it has no estimate, and the cure
    p_value: float | None  # that the groups share one distribution, by the likelihood ratio

    @property
    def types(self) -> list[GroupFit[Fit]]:
        """The fits that go into a study."""
        return self.groups or [self.whole]


def fit_groups(
    records: FailureRecords, name: str, estimate: Callable[[Lifetimes], Fit], parameters: int
) -> LifeFits[Fit]:
    """Fit the records whole, under `name`, and group by group. `parameters` is how many are estimated."""
    try:
        whole = GroupFit(name, records.lives, estimate(records.lives))
    except NoEstimateError as error:
        raise refusal(records.file, "", *error.args) from None
    groups, unfitted, p_value = [], {}, None
    for label, rows in records.groups.items():
        try:
            groups.append(GroupFit(label, records.lives[rows], estimate(records.lives[rows])))
        except NoEstimateError as error:
            unfitted[label] = error.args
    if len(groups) > 1 and not unfitted:
        ratio = 2 * (sum(group.fit.log_likelihood for group in groups) - whole.fit.log_likelihood)
        p_value = float(chdtrc((len(groups) - 1) * parameters, max(ratio, 0)))
    return LifeFits(records, whole, groups, unfitted, p_value)


def check_for_a_maximum(lives: Lifetimes, *, is_shape_free: bool) -> None:
    """Of lives with a failure among them."""
    if not (lives.lower > lives.entry).any():
        problem = "every failure came before the unit was first seen sound, so any shorter life fits"
        raise NoEstimateError(problem, "Add the units that have not failed, or earlier inspections.")
    if is_shape_free and lives.lower.max() <= (first := lives.upper.min()):
        if lives.exact.any():
            what = "the only failure is" if lives.failures == 1 else "every failure is"
            problem = f"{what} at age {first:g}, and no unit is older"
        else:
            problem = f"every failure may have been at age {first:g}, and no unit is known to be older"
        raise NoEstimateError(f"{problem}, so the likelihood grows with the shape without end", GIVE_SHAPE)


def curvature(function: Callable[[float, float], float]) -> Floats:
    """The second derivatives at (0, 0), by central differences."""
    steps = (-_STEP, 0, _STEP)
    f = np.array([[function(a, b) for b in steps] for a in steps])
    cross = (f[2, 2] - f[2, 0] - f[0, 2] + f[0, 0]) / 4
    straight = f[2, 1] - 2 * f[1, 1] + f[0, 1], f[1, 2] - 2 * f[1, 1] + f[1, 0]
    return np.divide([[straight[0], cross], [cross, straight[1]]], _STEP**2, dtype=float)
