"""What the fit of a life needs, whatever its distribution: a maximum, its curvature, ranks and groups."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from wearsim.analysis.fitting.estimate import Estimate
from wearsim.scenarios.records.failures import FailureRecords
from wearsim.scenarios.records.lifetimes import Lifetimes
from wearsim.support.arrays import Floats
from wearsim.support.errors import refusal

GIVE_SHAPE = "If the shape is known from similar equipment, give it to `fit weibull` with --shape."
_STEP = 1e-4  # of the differences that give the curvature


class NoEstimateError(ValueError):
    """The likelihood has no maximum. The arguments are the reason and the cure."""


Estimators = Mapping[str, Callable[[Lifetimes], Estimate]]  # by model


@dataclass(frozen=True, eq=False)
class GroupFit:
    name: str
    lives: Lifetimes
    ranked: list[Estimate]  # by AIC
    unranked: dict[str, str]  # by model: why it has no estimate

    @property
    def fit(self) -> Estimate:
        return self.ranked[0]


@dataclass(frozen=True, eq=False)
class LifeFits:
    records: FailureRecords
    whole: GroupFit
    groups: list[GroupFit]
    unfitted: dict[str, tuple[str, str]]  # by group: why it has no estimate, and the cure
    p_value: float | None  # that the groups share one distribution, by the likelihood ratio

    @property
    def types(self) -> list[GroupFit]:
        """The fits that go into a study."""
        return self.groups or [self.whole]


def fit_groups(records: FailureRecords, name: str, estimators: Estimators) -> LifeFits:
    """Fit the records whole, under `name`, and group by group."""
    try:
        whole = _rank(name, records.lives, estimators)
    except NoEstimateError as error:
        raise refusal(records.file, "", *error.args) from None
    groups, unfitted = [], {}
    for label, lives in records.groups.items():
        try:
            groups.append(_rank(label, lives, estimators))
        except NoEstimateError as error:
            unfitted[label] = error.args
    are_comparable = len(groups) > 1 and not unfitted and not records.groups_compete
    p_value = _p_value(whole, groups) if are_comparable else None
    return LifeFits(records, whole, groups, unfitted, p_value)


def _rank(name: str, lives: Lifetimes, estimators: Estimators) -> GroupFit:
    """If no model has an estimate, the first one's reason is raised."""
    fits, errors = [], {}
    for model, estimate in estimators.items():
        try:
            fits.append(estimate(lives))
        except NoEstimateError as error:
            errors[model] = error
    if not fits:
        raise next(iter(errors.values()))
    reasons = {model: error.args[0] for model, error in errors.items()}
    return GroupFit(name, lives, sorted(fits, key=lambda fit: fit.aic), reasons)


def _p_value(whole: GroupFit, groups: list[GroupFit]) -> float | None:
    """The test needs one model on both sides: the best for the whole that every group has too."""
    for pooled in whole.ranked:
        apart = [fit.log_likelihood for group in groups for fit in group.ranked if fit.model == pooled.model]
        if len(apart) == len(groups):
            ratio = 2 * (sum(apart) - pooled.log_likelihood)
            return float(chdtrc((len(groups) - 1) * pooled.parameters, max(ratio, 0)))
    return None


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
