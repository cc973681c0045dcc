"""When a running asset fails. Both engines use these functions.

An asset draws a unit-exponential threshold, and fails when its cumulative hazard has used that up.
What is left of the threshold is its `margin`. Ages here are in units of the Weibull scale, so the
cumulative hazard is age ^ shape. A `rate` asset is the case of shape 1, with its rate as the pace.
"""

import math

from wearsim.sim.storms import Weather, edges_passed, spell

CERTAIN = 40.0  # a hazard above every threshold
SMALL_GAIN = 1e-3  # of the hazard so far: below it, a difference of ages would lose too many digits
MODEST = 30.0  # a hazard below which a plain difference is exact enough beside a threshold
LARGEST_LOG = 600.0  # of a hazard: past it, failure is immediate anyway


def cumulative_hazard(age: float, shape: float) -> float:
    """age ^ shape, without overflow."""
    return math.exp(min(shape * math.log(age), LARGEST_LOG)) if age > 0 else 0.0


def hazard_gain(age: float, growth: float, shape: float) -> float:
    """(age + growth) ^ shape - age ^ shape, without cancellation at great ages."""
    if shape == 1 or growth == 0:
        return growth
    top = cumulative_hazard(age + growth, shape)
    return top if age == 0 else -top * math.expm1(-shape * math.log1p(growth / age))


def growth_for(age: float, age_hazard: float, gain: float, shape: float) -> float:
    """How much older an asset is once it has gained this much hazard. `age_hazard` is age ^ shape."""
    if shape == 1:
        return gain
    if gain >= SMALL_GAIN * age_hazard:
        return max(math.pow(age_hazard + gain, 1 / shape) - age, 0.0)
    return age * math.expm1(math.log1p(gain / age_hazard) / shape)


def wear_until(
    start: float, end: float, age: float, margin: float, pace: float, shape: float, weather: Weather
) -> tuple[float, float, float]:
    """Run from `start` until `end` or a failure, ageing by `pace` an hour.

    Returns the time, age and margin at that point. The margin is negative after a failure.
    """
    passed = edges_passed(weather, start) if weather.changes else 0
    age_hazard = age if shape == 1 else cumulative_hazard(age, shape)
    while start < end:
        factor, until = spell(weather, passed, end)
        growth = pace * (until - start)
        later_hazard = age + growth if shape == 1 else cumulative_hazard(age + growth, shape)
        gain = later_hazard - age_hazard if later_hazard < MODEST else hazard_gain(age, growth, shape)
        if factor * gain > margin:
            growth = growth_for(age, age_hazard, margin / factor, shape)
            return min(start + growth / pace, until), age + growth, -1.0
        start, passed, margin = until, passed + 1, margin - factor * gain
        age, age_hazard = age + growth, later_hazard
    return end, age, margin


def period_hazard(probability: float, stretch: float) -> float:
    """The hazard of a period with this chance of one failure, when storms `stretch` its exposure."""
    if probability >= 1:
        return CERTAIN if stretch > 0 else 0.0
    return -math.log1p(-probability) * stretch
