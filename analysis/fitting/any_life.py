"""The fit of any ageing model by maximum likelihood, with censoring, late entry and counts.

The search is over log(shape) and a `level`, the log of the cumulative hazard at a typical age of
failure. The records fix that level whatever the shape, whereas scale and shape may trade off along a
narrow ridge. A profile over all shapes finds the highest hill, and Newton's method its top.
"""

import math

import numpy as np
from scipy.optimize import minimize

from wearsim.analysis.fitting.estimate import Estimate
from wearsim.analysis.fitting.life_fit import NoEstimateError, check_for_a_maximum
from wearsim.scenarios.lives import LIVES, LifeWithRate
from wearsim.scenarios.records.lifetimes import Lifetimes
from wearsim.support.arrays import Floats

_LOG_SHAPES = {  # Gompertz's shape is a hazard at age 0, and so may be tiny
    "gompertz": np.concatenate([-np.geomspace(300, 14, 10), np.linspace(-12, 14, 14)]),
}
_USUAL_LOG_SHAPES = np.linspace(-9, 14, 24)
_LEVELS = np.array([-36.0, -24, -16, -11, -8, -6, -4, -2, -1, 0, 1, 2, 4, 7, 12])
_MOST_LOG_SCALE = 300.0  # over the typical age
_GOLDEN = (math.sqrt(5) - 1) / 2
_STEP = 1e-3  # of the differences that give slope and curvature
_FLAT = 1e-4  # a difference in log likelihood, or a curvature, that is as good as none
_BINS = 100
_CURE = "Use another model."


class _Likelihood:
    """Its arguments are arrays of one length: a value is returned for each pair."""

    def __init__(self, life: LifeWithRate, lives: Lifetimes, typical: float) -> None:
        self._life, self._typical = life, typical
        survived = lives[lives.lower > lives.entry]
        self._from_new, self._late = survived[survived.entry == 0], survived[survived.entry > 0]
        self._exact, self._between = lives[lives.exact], lives[lives.failed & ~lives.exact]

    def log_scale(self, level: Floats, log_shape: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return math.log(self._typical) - np.log(self._life.age_at(np.exp(level), np.exp(log_shape)))

    def at(self, level: Floats, log_shape: Floats) -> Floats:
        life, new, late, exact, between = self._life, self._from_new, self._late, self._exact, self._between
        log_scale = self.log_scale(level, log_shape)
        is_held = np.abs(log_scale - math.log(self._typical)) < _MOST_LOG_SCALE
        with np.errstate(all="ignore"):
            scale, shape = np.exp(np.where(is_held, log_scale, 0))[:, None], np.exp(log_shape)[:, None]

            def gain(start: Floats, end: Floats) -> Floats:
                return life.hazard_gain(start / scale, (end - start) / scale, shape)

            # A failure at age t adds log h(t), and one in an interval log(1 - exp(-dH)).
            total = (life.log_hazard_rate(exact.lower / scale, shape) - np.log(scale)) @ exact.count
            if len(between.count):
                total += np.log(-np.expm1(-gain(between.lower, between.upper))) @ between.count
            if len(late.count):
                total -= gain(late.entry, late.lower) @ late.count
            total -= life.cumulative_hazard(new.lower / scale, shape) @ new.count  # half the work of a gain
        return np.where(is_held & np.isfinite(total), total, -1e200)

    def at_point(self, point: Floats) -> float:
        return float(self.at(point[:1], point[1:])[0])

    def best_levels(self, log_shapes: Floats) -> Floats:
        """For each shape, by a grid and then golden sections."""
        top = np.argmax([self.at(np.full_like(log_shapes, level), log_shapes) for level in _LEVELS], axis=0)
        near, far = _LEVELS[np.maximum(top - 1, 0)], _LEVELS[np.minimum(top + 1, len(_LEVELS) - 1)]
        best: Floats = far + _GOLDEN * (near - far)
        value = self.at(best, log_shapes)
        for _ in range(24):  # `best` lies between the two ends, and the trial between it and `far`
            trial = near + _GOLDEN * (far - near)
            is_better = (tried := self.at(trial, log_shapes)) > value
            near, far = np.where(is_better, best, trial), np.where(is_better, far, near)
            best, value = np.where(is_better, trial, best), np.maximum(tried, value)
        return best

    def around(self, point: Floats) -> tuple[float, Floats, Floats]:
        """The value, the slope and minus the curvature, by central differences."""
        steps = _STEP * np.array([[0, 0], [1, 0], [0, 1], [1, 1], [-1, 0], [0, -1], [-1, -1]])
        values = np.array([self.at_point(point + step) for step in steps])
        ahead, behind = values[1:4] - values[0], values[4:] - values[0]
        a, b, both = -(ahead + behind) / _STEP**2
        cross = (both - a - b) / 2
        return float(values[0]), (ahead - behind)[:2] / (2 * _STEP), np.array([[a, cross], [cross, b]])


def estimate(lives: Lifetimes, model: str) -> Estimate:
    """Raises `NoEstimateError` where the likelihood has no maximum at a finite scale and shape."""
    life, lives = LIVES[model], lives.pooled()
    if not isinstance(life, LifeWithRate):
        raise NoEstimateError("the model gives no hazard rate", _CURE)
    if not lives.failed.any():
        raise NoEstimateError(
            "there is no failure, so any life longer than these fits", "Check the flag column."
        )
    check_for_a_maximum(lives, is_shape_free=True)
    typical = math.exp(np.average(np.log(lives.upper[lives.failed]), weights=lives.count[lives.failed]))
    start = _highest_hill(
        _Likelihood(life, _binned(lives), typical), _LOG_SHAPES.get(model, _USUAL_LOG_SHAPES)
    )
    likelihood = _Likelihood(life, lives, typical)
    point, value, information = _summit(likelihood, start)
    around = point + _STEP / 100 * np.array([[0, 0], [1, 0], [0, 1], [-1, 0], [0, -1]])
    log_scales = likelihood.log_scale(around[:, 0], around[:, 1])
    # From (level, log shape) to (log scale, log shape).
    jacobian = np.array([(log_scales[1:3] - log_scales[3:]) / (_STEP / 50), [0, 1]])
    covariance = jacobian @ np.linalg.inv(information) @ jacobian.T
    return Estimate(model, math.exp(log_scales[0]), math.exp(point[1]), value, covariance)


def _highest_hill(likelihood: _Likelihood, log_shapes: Floats) -> Floats:
    levels = likelihood.best_levels(log_shapes)
    profile = likelihood.at(levels, log_shapes)
    start = np.array([levels[profile.argmax()], log_shapes[profile.argmax()]])
    simplex = start + np.array([[0, 0], [0.1, 0], [0, -0.3 if start[1] > 0 else 0.3]])
    options = {"initial_simplex": simplex, "xatol": 1e-4, "fatol": 1e-8, "maxfev": 600}
    best = minimize(lambda point: -likelihood.at_point(point), start, method="Nelder-Mead", options=options)
    for end, sign, trend in ((-1, 1, "grows without end"), (0, -1, "tends to 0")):
        if profile[end] > -best.fun - _FLAT or sign * (best.x[1] - log_shapes[end]) > 0:
            raise NoEstimateError(f"the likelihood has no maximum: it rises as the shape {trend}", _CURE)
    return np.array(best.x)


def _summit(likelihood: _Likelihood, point: Floats) -> tuple[Floats, float, Floats]:
    """Newton's method. Returns the point, the log likelihood and the information there."""
    for _ in range(20):
        value, slope, information = likelihood.around(point)
        if not (np.abs(information).max() < 1e100 and np.linalg.eigvalsh(information)[0] > _FLAT):
            break
        step = np.linalg.solve(information, slope)
        if np.abs(step).max() < _STEP:  # after which the error is of the order of its square
            return point + step, likelihood.at_point(point + step), information
        trials = (point + step / 2**halvings for halvings in range(8))
        if (better := next((trial for trial in trials if likelihood.at_point(trial) > value), None)) is None:
            if step @ slope < _FLAT + 1e-9 * abs(value):  # as near as the differences can tell
                return point, value, information
            break
        point = better
    raise NoEstimateError("the likelihood has no maximum: ever more extreme parameters fit no worse", _CURE)


def _binned(lives: Lifetimes) -> Lifetimes:
    """A few hundred rows with nearly the same likelihood.

    Each bin of age is survived by the mean number at risk in it. Failures that are alike are moved to
    their mean, and enter there.
    """
    if len(lives.count) <= 4 * _BINS:
        return lives
    ages = np.concatenate([lives.entry, lives.lower])
    order = np.argsort(ages)
    ages, at_risk = ages[order], np.cumsum(np.concatenate([lives.count, -lives.count])[order])
    exposure = np.append(0, np.cumsum(at_risk[:-1] * np.diff(ages)))
    failures = lives[lives.failed]
    known = np.concatenate([ages[ages > 0], failures.upper])
    edges = np.quantile(known, np.linspace(0, 1, _BINS)), np.geomspace(known.min(), known.max(), _BINS)
    bins = np.unique(np.concatenate([[0.0], *edges]))
    mean_at_risk = np.maximum(np.diff(np.interp(bins, ages, exposure)) / np.diff(bins), 0)
    first, last = np.searchsorted(bins, failures.lower), np.searchsorted(bins, failures.upper)
    alike = np.where(failures.exact, -1 - first, first // 6 * len(bins) + last // 6)
    which = np.unique(alike, return_inverse=True)[1]
    count = np.bincount(which, failures.count)
    lower, upper = (
        np.bincount(which, failures.count * end) / count for end in (failures.lower, failures.upper)
    )
    return Lifetimes(
        lower=np.append(bins[1:], lower),
        upper=np.append(np.full(len(bins) - 1, np.inf), upper),
        entry=np.append(bins[:-1], lower),
        count=np.append(mean_at_risk, count),
    )
