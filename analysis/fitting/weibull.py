"""The Weibull fit by maximum likelihood, with right and interval censoring, late entry and counts.

With x = log(age) - centre, the cumulative hazard is H = exp(level + shape x). For a given shape the
likelihood has one maximum in `level`, so the search is over the shape alone. Sums are kept as
logarithms, which makes the size of the ages and of the shape irrelevant.
"""

import math

import numpy as np
from scipy.optimize import brentq, minimize_scalar
from scipy.special import exprel

from wearsim.analysis.fitting.estimate import Estimate
from wearsim.analysis.fitting.life_fit import GIVE_SHAPE, NoEstimateError, check_for_a_maximum, curvature
from wearsim.scenarios.records.lifetimes import Lifetimes
from wearsim.support.arrays import Floats

_LOG_SHAPES = np.linspace(math.log(1e-3), math.log(1e8), 27)


class _Likelihood:
    def __init__(self, lives: Lifetimes) -> None:
        failed, exact, count = lives.failed, lives.exact, lives.count
        self.centre = float(np.average(np.log(lives.upper[failed]), weights=count[failed]))
        with np.errstate(divide="ignore"):
            entry, lower, upper = np.log([lives.entry, lives.lower, lives.upper]) - self.centre
        survived, between = lower > entry, failed & ~exact
        self._survived = entry[survived], lower[survived], np.log(count[survived])
        self._between = lower[between], upper[between]
        self._between_count = count[between]
        self._exact_count, self._exact_x = float(count[exact].sum()), float(count[exact] @ lower[exact])

    def _hazards(self, shape: float) -> tuple[float, Floats]:
        """At level 0, the logs of all the hazard that was survived, and of that in each interval."""
        entry, lower, log_count = self._survived
        terms = _log_hazard(entry, lower, shape) + log_count
        survived = terms.max() + np.log(np.exp(terms - terms.max()).sum())  # SciPy's logsumexp is slower
        return float(survived), _log_hazard(*self._between, shape)

    def at(self, level: float, shape: float) -> float:
        survived, between = self._hazards(shape)
        # A failure at age t adds log h(t) = log(shape H / t), and one in an interval log(1 - exp(-dH)).
        exact = self._exact_count * (level + math.log(shape) - self.centre) + (shape - 1) * self._exact_x
        log_rise = np.minimum(level + between, 6.0)  # beyond that, failure is certain
        intervals = self._between_count @ (log_rise + np.log(exprel(-np.exp(log_rise))))
        return float(exact + intervals - math.exp(level + survived))

    def best_level(self, shape: float) -> float:
        survived, between = self._hazards(shape)
        highest = math.log(self._exact_count + self._between_count.sum()) - survived
        if not len(between):
            return highest

        def slope(level: float) -> float:
            shares = 1 / exprel(np.exp(np.minimum(level + between, 6.5)))
            return float(self._exact_count + self._between_count @ shares - math.exp(level + survived))

        lowest = min(highest - 50, -between.min()) - 50
        return float(brentq(slope, lowest, highest + 1, xtol=1e-12, maxiter=500, disp=False))

    def profile(self, log_shape: float) -> float:
        shape = math.exp(log_shape)
        return self.at(self.best_level(shape), shape)


def _log_hazard(start: Floats, end: Floats, shape: float) -> Floats:
    """log(exp(shape end) - exp(shape start))"""
    return shape * end + np.log(-np.expm1(shape * (start - end)))


def estimate(lives: Lifetimes, shape: float | None = None) -> Estimate:
    """Fit both parameters, or only the scale. Raises `NoEstimateError` where there is no maximum."""
    lives = lives[lives.count > 0]
    if not lives.failed.any():
        raise NoEstimateError("there is no failure, so any life longer than these fits", _bound(lives, shape))
    check_for_a_maximum(lives, is_shape_free=shape is None)
    likelihood = _Likelihood(lives)
    best_shape = _best_shape(likelihood) if shape is None else shape
    level = likelihood.best_level(best_shape)
    log_scale = likelihood.centre - level / best_shape
    if abs(log_scale) > 700:
        raise NoEstimateError("the failures put the scale beyond any number that can be held", GIVE_SHAPE)
    free = 2 if shape is None else 1
    information = -curvature(lambda a, b: likelihood.at(level + a, best_shape * math.exp(b)))[:free, :free]
    if not np.linalg.eigvalsh(information)[0] > 0:
        raise NoEstimateError("many shapes fit these failures equally well", GIVE_SHAPE)
    # From (level, log shape) to (log scale, log shape).
    jacobian = np.array([[-1 / best_shape, level / best_shape], [0, 1]])[:, :free]
    covariance = jacobian @ np.linalg.inv(information) @ jacobian.T
    return Estimate("weibull", math.exp(log_scale), best_shape, likelihood.at(level, best_shape), covariance)


def _bound(lives: Lifetimes, shape: float | None) -> str:
    """With no failure, a hazard of 3 = -log(0.05) in all is the most that is plausible."""
    if shape is None or not (lives.lower > lives.entry).any():
        return "Check the flag column, or give --shape to get a lower bound on the scale."
    oldest = lives.oldest
    exposure = lives.count @ ((lives.lower / oldest) ** shape - (lives.entry / oldest) ** shape)
    bound = oldest * math.exp(min(600, math.log(exposure / -math.log(0.05)) / shape))
    return f"With a shape of {shape:g}, the scale is at least {bound:.4g} (95% confidence)."


def _best_shape(likelihood: _Likelihood) -> float:
    values = np.array([likelihood.profile(log_shape) for log_shape in _LOG_SHAPES])
    top = int(values.argmax())
    around = _LOG_SHAPES[max(top - 1, 0)], _LOG_SHAPES[min(top + 1, len(values) - 1)]
    best = minimize_scalar(lambda x: -likelihood.profile(x), bounds=around, options={"xatol": 1e-10})
    as_good = values > -best.fun - 1e-6
    if as_good[0] and not as_good[-1]:
        problem = "failures grow rarer with age faster than in any Weibull model, so the shape tends to 0"
        raise NoEstimateError(problem, f"Check the ages and the entry ages. {GIVE_SHAPE}")
    if as_good[-1]:
        raise NoEstimateError("however large the shape, it fits these failures no worse", GIVE_SHAPE)
    return math.exp(best.x)
