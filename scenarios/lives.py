"""The ageing models. Each is a `Life`, listed in `LIVES` under the name that a study gives as `model`."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np
import scipy

from wearsim.support.arrays import Bools, Floats

SATURATED = 1e100  # hazards stop here, so that a hopeless option is dear, not infinite

_BULK = np.geomspace(0.01, 10, 13)  # cumulative hazards between which nearly all lives end
_LADDER = 2.0 ** -np.arange(0, 50, 1 / 8)
_GAUSS_POINTS = 4
_SMALL_GAIN = 1e-4  # of the hazard so far: below it, a difference loses too many digits
_GAMMA_TAIL = 400.0  # a cumulative hazard well short of 708, at which the chance of surviving underflows
_FRACTION_TERMS = 6  # of Legendre's continued fraction: in that tail each adds about three digits
_NEWTON_STEPS = 4


class Life(ABC):
    """A distribution of life with one `shape`. Ages are in units of the scale.

    A new life gives the three abstract methods. The rest follows from them, and may be overridden by
    something sharper or faster.

    The first two are run on arrays, on single numbers and by Numba. So write them with arithmetic and
    the ufuncs of NumPy and `scipy.special`, and with neither `if` nor `np.where`. They may overflow.
    """

    is_power_law: ClassVar[bool] = False  # the simulator has its own arithmetic for age ^ shape
    hazard_exponent: float = 0.0  # the limit of d ln(cumulative hazard) / d age, at great ages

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
        self.hazard_exponent = baseline.hazard_exponent

    def cumulative_hazard(self, age: Floats, shape: Floats) -> Floats:  # type: ignore[override]
        return self.factor * self.baseline.cumulative_hazard(age, shape)

    def age_at(self, hazard: Floats, shape: Floats) -> Floats:  # type: ignore[override]
        return self.baseline.age_at(hazard / self.factor, shape)

    def hazard_rises(self, shape: Floats) -> Bools:
        return self.baseline.hazard_rises(shape)

    def hazard_falls(self, shape: Floats) -> Bools:
        return self.baseline.hazard_falls(shape)

    def hazard_gain(self, age: Floats, growth: Floats, shape: Floats) -> Floats:
        gain = self.baseline.hazard_gain(age, growth, shape)
        return np.where(gain < SATURATED, np.minimum(self.factor * gain, SATURATED), SATURATED)


class LifeWithRate(Life):
    """A life that also gives its hazard rate. It can be fitted, and its gains keep their digits."""

    @abstractmethod
    def log_hazard_rate(self, age: Floats, shape: Floats) -> Floats:
        """ln of the derivative of `cumulative_hazard`, at an age above 0."""

    def hazard_gain(self, age: Floats, growth: Floats, shape: Floats) -> Floats:
        """Where the difference would cancel, Gauss's two-point rule integrates the rate."""
        with np.errstate(all="ignore"):
            top = self.cumulative_hazard(age + growth, shape)
            gain = np.where(top < SATURATED, top - self.cumulative_hazard(age, shape), SATURATED)
            if (small := (gain < _SMALL_GAIN * top) & (top < SATURATED) & (growth > 0)).any():
                start, step, form = (
                    np.broadcast_to(part, gain.shape)[small] for part in (age, growth, shape)
                )
                points = start + step * (0.5 + np.array([[-1], [1]]) / np.sqrt(12))
                gain[small] = step * np.exp(self.log_hazard_rate(points, form)).mean(axis=0)
        return np.where(growth > 0, np.maximum(gain, 0.0), 0.0)


class WeibullLife(LifeWithRate):
    """The cumulative hazard is age ^ shape."""

    is_power_law = True

    @staticmethod
    def cumulative_hazard(age: Floats, shape: Floats) -> Floats:
        return age**shape

    @staticmethod
    def age_at(hazard: Floats, shape: Floats) -> Floats:
        return hazard ** (1 / shape)

    def log_hazard_rate(self, age: Floats, shape: Floats) -> Floats:
        return np.log(shape) + (shape - 1) * np.log(age)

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


class LognormalLife(LifeWithRate):
    """ln age is normal, with `shape` as its standard deviation. The hazard rises, then falls."""

    @staticmethod
    def cumulative_hazard(age: Floats, shape: Floats) -> Floats:
        hazard: Floats = -scipy.special.log_ndtr(-np.log(age + (age == 0)) / shape)
        return hazard * (age > 0)

    @staticmethod
    def age_at(hazard: Floats, shape: Floats) -> Floats:
        score: Floats = -scipy.special.ndtri_exp(-hazard)
        return np.exp(shape * score)

    def log_hazard_rate(self, age: Floats, shape: Floats) -> Floats:
        log_density: Floats = -((np.log(age) / shape) ** 2) / 2 - np.log(age * shape * np.sqrt(2 * np.pi))
        return log_density + self.cumulative_hazard(age, shape)

    def hazard_rises(self, shape: Floats) -> Bools:
        return np.zeros(shape.shape, dtype=bool)


class GammaLife(LifeWithRate):
    """The chance of surviving is Q(shape, age). The hazard tends to 1.

    Both formulas have three ranges: P = 1 - Q for young ages, then Q, then for the tail
    Q = age^shape e^-age / (Gamma(shape) f), with f Legendre's continued fraction. Outside its own range,
    each of the first two is given the argument for which it returns 0 at once.
    """

    @staticmethod
    def cumulative_hazard(age: Floats, shape: Floats) -> Floats:
        age, edge = np.minimum(age, 1e300), shape + _GAMMA_TAIL + np.sqrt(2 * _GAMMA_TAIL * shape)
        young = -np.log1p(-scipy.special.gammainc(shape, age * (age < shape)))
        old = -np.log(scipy.special.gammaincc(shape, age * (age >= shape) * (age < edge)))
        far = fraction = np.maximum(age, edge)
        for term in range(_FRACTION_TERMS, 0, -1):
            fraction = far + (2 * term - 1 - shape) - term * (term - shape) / fraction
        tail = far - shape * np.log(far) + scipy.special.gammaln(shape) + np.log(fraction)
        hazard: Floats = young + old + tail * (age >= edge)
        return hazard

    @staticmethod
    def age_at(hazard: Floats, shape: Floats) -> Floats:
        hazard = np.minimum(hazard, 1e300)
        young = scipy.special.gammaincinv(shape, -np.expm1(-hazard * (hazard < 1)))
        old = scipy.special.gammainccinv(shape, np.exp(-hazard * (hazard >= 1) * (hazard < _GAMMA_TAIL)))
        target = np.maximum(hazard, _GAMMA_TAIL)
        far = shape + target + np.sqrt(2 * target * shape)  # within 10% of the root
        for _ in range(_NEWTON_STEPS):
            fraction = far
            for term in range(_FRACTION_TERMS, 0, -1):
                fraction = far + (2 * term - 1 - shape) - term * (term - shape) / fraction
            tail = far - shape * np.log(far) + scipy.special.gammaln(shape) + np.log(fraction)
            far = far - (tail - target) * (far / fraction)  # the hazard rate is f / age
        age: Floats = young + old + far * (hazard >= _GAMMA_TAIL)
        return age

    def log_hazard_rate(self, age: Floats, shape: Floats) -> Floats:
        log_density = (shape - 1) * np.log(age) - age - scipy.special.gammaln(shape)
        edge = 1e5 * (1 + shape)  # past it the sum cancels, and the rate's expansion has ten digits
        expansion = np.log1p((1 - shape) / np.maximum(age, edge))
        return np.where(age < edge, log_density + self.cumulative_hazard(age, shape), expansion)

    def hazard_rises(self, shape: Floats) -> Bools:
        return shape >= 1

    def hazard_falls(self, shape: Floats) -> Bools:
        return shape <= 1


class GompertzLife(LifeWithRate):
    """The hazard rate is shape e^age."""

    hazard_exponent = 1.0

    @staticmethod
    def cumulative_hazard(age: Floats, shape: Floats) -> Floats:
        return shape * np.expm1(age)

    @staticmethod
    def age_at(hazard: Floats, shape: Floats) -> Floats:
        return np.log1p(hazard / shape)

    def log_hazard_rate(self, age: Floats, shape: Floats) -> Floats:
        return np.log(shape) + age

    def hazard_rises(self, shape: Floats) -> Bools:
        return np.ones(shape.shape, dtype=bool)


class LogLogisticLife(LifeWithRate):
    """The odds of having failed are age ^ shape. Above a shape of 1 the hazard rises, then falls."""

    @staticmethod
    def cumulative_hazard(age: Floats, shape: Floats) -> Floats:
        old = np.maximum(age, 1.0)  # ln(1 + x^b) = b ln x + ln(1 + x^-b), which cannot overflow
        return shape * np.log(old) + np.log1p(np.minimum(age, 1 / old) ** shape)

    @staticmethod
    def age_at(hazard: Floats, shape: Floats) -> Floats:
        return np.exp(hazard / shape) * (-np.expm1(-hazard)) ** (1 / shape)

    def log_hazard_rate(self, age: Floats, shape: Floats) -> Floats:
        return np.log(shape / age) - np.logaddexp(0.0, -shape * np.log(age))

    def hazard_rises(self, shape: Floats) -> Bools:
        return np.zeros(shape.shape, dtype=bool)

    def hazard_falls(self, shape: Floats) -> Bools:
        return shape <= 1


LIVES: dict[str, Life] = {
    "weibull": WeibullLife(),
    "lognormal": LognormalLife(),
    "gamma": GammaLife(),
    "gompertz": GompertzLife(),
    "loglogistic": LogLogisticLife(),
}
