"""Expectations of a duration that is cut short, or that counts only if it is long enough."""

import math

from wearsim.scenarios.asset_types import Duration


def chance_below(duration: Duration, hours: float) -> float:
    """P(duration < hours)."""
    if hours <= 0:
        return 0.0
    if duration.kind == "exponential":
        return -math.expm1(-hours / duration.mean)
    if duration.kind == "lognormal":
        sigma = _sigma(duration)
        return _normal_cdf((math.log(hours) - math.log(duration.mean)) / sigma + sigma / 2)
    if duration.kind == "triangular" and duration.low < hours < duration.high:
        low, mode, high = duration.low, duration.mode, duration.high
        if hours <= mode:
            return (hours - low) ** 2 / ((high - low) * (mode - low))
        return 1 - (high - hours) ** 2 / ((high - low) * (high - mode))
    return float(duration.mean < hours)


def limited_mean(duration: Duration, cap: float) -> float:
    """E[min(duration, cap)]: how long a load that can be switched stays out."""
    if cap <= 0:
        return 0.0
    if duration.kind == "exponential":
        return -duration.mean * math.expm1(-cap / duration.mean)
    if duration.kind == "lognormal":
        sigma = _sigma(duration)
        score = (math.log(cap) - math.log(duration.mean)) / sigma
        return duration.mean * _normal_cdf(score - sigma / 2) + cap * _normal_cdf(-score - sigma / 2)
    if duration.kind == "triangular" and duration.low < cap < duration.high:
        low, mode, high = duration.low, duration.mode, duration.high
        if cap <= mode:
            return cap - (cap - low) ** 3 / (3 * (high - low) * (mode - low))
        return duration.mean - (high - cap) ** 3 / (3 * (high - low) * (high - mode))
    return min(duration.mean, cap)


def _sigma(duration: Duration) -> float:
    return math.sqrt(math.log1p(min(duration.sd / duration.mean, 1e150) ** 2))


def _normal_cdf(score: float) -> float:
    return math.erfc(-score / math.sqrt(2)) / 2
