"""The ageing models. Each is a `Life`, listed in `LIVES` under the name that a study gives as `model`."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from wearsim.support.arrays import Bools, Floats

SATURATED = 1e100  # hazards stop here, so that a hopeless option is dear, not infinite

_BULK = np.geomspace(0.01, 10, 13)  # cumulative hazards between which nearly all lives end
_LADDER = 2.0 ** -np.arange(0, 50, 1 / 8)
_GAUSS_POINTS = 4


class Life(ABC):
    """A distribution of life with one `shape`. Ages are in units of the scale.

    A new life gives the three abstract methods. The rest follows from them, and may be overridden by
    something sharper or faster.

    The first two are run on arrays, on single numbers and by Numba. So write them with arithmetic and
    the ufuncs of NumPy and `scipy.special`, and with neither `if` nor `np.where`. They may overflow.
    """

    is_power_law: ClassVar[bool] = False  # the simulator has its own arithmetic for age ^ shape

    @staticmethod
    @abstractmethod
    def cumulative_hazard(age: Floats, shape: Floats) -> Floats:
        """-ln of the chance of surviving to this age."""

    @staticmethod
    @abstractmethod
    def age_at(hazard: Floats, shape: Floats) -> Floats:
        """The inverse of `cumulative_hazard`."""

    @abstractmethod
    def hazard_rises(self, shape: Floats) -> Bools:
        """Whether the hazard rate never falls, at any age. Proofs rest on True; False is always safe."""

    def hazard_falls(self, shape: Floats) -> Bools:
        """The same for a rate that never rises."""
        return np.zeros(shape.shape, dtype=bool)

    def hazard_gain(self, age: Floats, growth: Floats, shape: Floats) -> Floats:
        """The cumulative hazard between `age` and `age + growth`."""
        with np.errstate(all="ignore"):
            top = self.cumulative_hazard(age + growth, shape)
            gain = np.where(top < SATURATED, top - self.cumulative_hazard(age, shape), SATURATED)
        return np.where(growth > 0, np.maximum(gain, 0.0), 0.0)

    def characteristic_life(self, shape: Floats) -> Floats:
        """The age by which 63% have failed."""
        return self.age_at(np.ones_like(shape), shape)

    def weibull_slope(self, shape: Floats) -> Floats:
        """The steepest slope on a Weibull plot: the greater it is, the finer a grid of ages must be."""
        with np.errstate(all="ignore"):
            log_ages = np.log(self.age_at(_BULK, shape[..., None]).clip(1e-300, 1e300))
        return np.asarray(np.log(_BULK[1] / _BULK[0]) / np.diff(log_ages).min(axis=-1).clip(min=1e-9))

    def restricted_mean(self, span: Floats, shares: Floats, shape: Floats) -> Floats:
        """E[min(life, span * share)] as [asset, share], for `span` and `shape` [asset, 1].

        Gauss's rule integrates the survival from each limit to the next, in ever shorter steps towards 0.
        """
        edges, place = np.unique(np.concatenate([shares, _LADDER, [0.0]]), return_inverse=True)
        points, weights = np.polynomial.legendre.leggauss(_GAUSS_POINTS)
        half, pieces = np.diff(edges) / 2, np.zeros((len(span), len(edges)))
        for point, weight in zip(points, weights, strict=True):
            with np.errstate(all="ignore"):
                hazard = self.cumulative_hazard(span * (edges[1:] + (point - 1) * half), shape)
            pieces[:, 1:] += weight * half * np.exp(-hazard)
        return span * np.cumsum(pieces, axis=1)[:, place[: len(shares)]]


class ProportionalHazard(Life):
    """Another life with its hazard multiplied at every age."""

    def __init__(self, baseline: Life, factor: float) -> None:
        self.baseline, self.factor = baseline, factor

    def cumulative_hazard(self, age: Floats, shape: Floats) -> Floats:  # type: ignore[override]
        return self.factor * self.baseline.cumulative_hazard(age, shape)

    def age_at(self, hazard: Floats, shape: Floats) -> Floats:  # type: ignore[override]
        return self.baseline.age_at(hazard / self.factor, shape)

    def hazard_rises(self, shape: Floats) -> Bools:
        return self.baseline.hazard_rises(shape)

    def hazard_falls(self, shape: Floats) -> Bools:
        return self.baseline.hazard_falls(shape)


class WeibullLife(Life):
    """The cumulative hazard is age ^ shape."""

    is_power_law = True

    @staticmethod
    def cumulative_hazard(age: Floats, shape: Floats) -> Floats:
        return age**shape

    @staticmethod
    def age_at(hazard: Floats, shape: Floats) -> Floats:
        return hazard ** (1 / shape)

    def hazard_rises(self, shape: Floats) -> Bools:
        return shape >= 1

    def hazard_falls(self, shape: Floats) -> Bools:
        return shape <= 1

    def hazard_gain(self, age: Floats, growth: Floats, shape: Floats) -> Floats:
        """Without cancellation at great ages."""
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            gain = (age + growth) ** shape * -np.expm1(-shape * np.log1p(growth / age))
        return np.where(growth > 0, np.minimum(gain, SATURATED), 0.0)

    def weibull_slope(self, shape: Floats) -> Floats:
        return shape

    def restricted_mean(self, span: Floats, shares: Floats, shape: Floats) -> Floats:
        from scipy.special import gamma, gammainc, hyp1f1

        limit = span * shares
        with np.errstate(over="ignore", invalid="ignore"):
            hazard = limit**shape
            mean = np.where(hazard < 1e-14, limit, gamma(1 + 1 / shape) * gammainc(1 / shape, hazard))
        if (flat := shape[:, 0] < 0.02).any():  # the gamma function overflows
            mean[flat] = limit[flat] * np.exp(-hazard[flat]) * hyp1f1(1, 1 + 1 / shape[flat], hazard[flat])
        return mean


LIVES: dict[str, Life] = {
    "weibull": WeibullLife(),
}
