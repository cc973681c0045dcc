"""When a running asset fails. Both engines use these functions.

An asset draws a unit-exponential threshold, and fails when its cumulative hazard has used that up.
What is left of the threshold is its `margin`. Ages here are in units of the scale. A `rate` asset is
the case of a cumulative hazard equal to the age, with its rate as the pace.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from wearsim.scenarios.lives import Life, ProportionalHazard
from wearsim.sim.storms import Weather, edges_passed, spell

CERTAIN = 40.0  # a hazard above every threshold
SMALL_GAIN = 1e-3  # of the hazard so far: below it, a difference of ages would lose too many digits
MODEST = 30.0  # a hazard below which a plain difference is exact enough beside a threshold
LARGEST_LOG = 600.0  # of a hazard: past it, failure is immediate anyway
LARGEST = math.exp(LARGEST_LOG)

Formula = Any  # one of a `Life`'s two static methods; in compiled code, the address of its machine code


class HazardCurve(NamedTuple):
    """One asset's cumulative hazard. A power law, age ^ shape, is worked out here without the formulas."""

    shape: float
    is_power_law: bool = True
    cumulative_hazard: Formula = 0
    age_at: Formula = 0
    factor: float = 1.0  # on what the formula gives


def curve_of(life: Life, shape: float) -> HazardCurve:
    if isinstance(life, ProportionalHazard):
        return curve_of(life.baseline, shape)._replace(factor=life.factor)
    return HazardCurve(shape, life.is_power_law, life.cumulative_hazard, life.age_at)


def evaluate(formula: Formula, value: float, shape: float) -> float:
    """With NumPy's numbers, which overflow to infinity as compiled ones do."""
    with np.errstate(all="ignore"):
        return float(formula(np.float64(value), np.float64(shape)))


def cumulative_hazard(age: float, curve: HazardCurve) -> float:
    """At most `LARGEST`."""
    if not age > 0:
        return 0.0
    if curve.is_power_law:
        return math.exp(min(curve.shape * math.log(age), LARGEST_LOG))
    return min(curve.factor * evaluate(curve.cumulative_hazard, age, curve.shape), LARGEST)


def hazard_gain(age: float, growth: float, before: float, after: float, curve: HazardCurve) -> float:
    """`after - before`, the cumulative hazards at the two ends of this growth, for great ages too."""
    if growth == 0:
        return 0.0
    if not curve.is_power_law:
        return max(after - before, 0.0) if after < LARGEST else after
    if curve.shape == 1:
        return growth
    return after if age == 0 else -after * math.expm1(-curve.shape * math.log1p(growth / age))


def growth_for(age: float, age_hazard: float, gain: float, curve: HazardCurve) -> float:
    """How much older an asset is once it has added this `gain` to its cumulative hazard, `age_hazard`."""
    shape = curve.shape
    if not curve.is_power_law:
        older = evaluate(curve.age_at, (age_hazard + gain) / curve.factor, shape)
        return max(older - age, 0.0) if age_hazard < LARGEST else 0.0
    if shape == 1:
        return gain
    if gain >= SMALL_GAIN * age_hazard:
        return max(math.pow(age_hazard + gain, 1 / shape) - age, 0.0)
    return age * math.expm1(math.log1p(gain / age_hazard) / shape)


def wear_until(
    start: float, end: float, age: float, margin: float, pace: float, curve: HazardCurve, weather: Weather
) -> tuple[float, float, float]:
    """Run from `start` until `end` or a failure, ageing by `pace` an hour.

    Returns the time, age and margin at that point. The margin is negative after a failure.
    """
    passed = edges_passed(weather, start) if weather.changes else 0
    is_linear = curve.shape == 1 and curve.is_power_law
    before = age if is_linear else cumulative_hazard(age, curve)
    while start < end:
        factor, until = spell(weather, passed, end)
        growth = pace * (until - start)
        after = age + growth if is_linear else cumulative_hazard(age + growth, curve)
        gain = after - before if after < MODEST else hazard_gain(age, growth, before, after, curve)
        if factor * gain > margin:
            growth = growth_for(age, before, margin / factor, curve)
            return min(start + growth / pace, until), age + growth, -1.0
        start, passed, margin = until, passed + 1, margin - factor * gain
        age, before = age + growth, after
    return end, age, margin


def period_hazard(probability: float, stretch: float) -> float:
    """The hazard of a period with this chance of one failure, when storms `stretch` its exposure."""
    if probability >= 1:
        return CERTAIN if stretch > 0 else 0.0
    return -math.log1p(-probability) * stretch
