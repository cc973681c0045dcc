"""Whether simulation agrees with the closed forms. "Not significant" is not "agrees"."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

from scipy import special

from wearsim.analysis.statistics import ROUNDING, holm, is_constant
from wearsim.scenarios.metrics import METRICS
from wearsim.support.arrays import Floats

DEFAULT_MARGIN = 0.01
EQUIVALENCE_LEVEL = 0.05
DIFFERENCE_LEVEL = 0.01
EXACT = 1e-9

Verdict = Literal["agrees", "differs", "inconclusive"]


@dataclass(frozen=True)
class Judgement:
    verdict: Verdict
    difference: float  # simulated minus expected
    margin: float
    p_value: float  # of no difference, after Holm's correction
    settled_by: float  # replications that leave no verdict open; infinite when the margin is nothing

    @property
    def needed(self) -> int | None:
        """The replications that would settle an inconclusive verdict, if any would."""
        return (
            math.ceil(self.settled_by) if self.verdict == "inconclusive" and self.settled_by < 1e18 else None
        )


class _Test(NamedTuple):
    difference: float
    margin: float
    std: float  # of one replication; 0 for a metric that cannot vary
    p_value: float
    within: bool


def magnitude(metric: str, value: float) -> float:
    """What a margin or a relative difference is a share of: for an availability, the time down."""
    if metric in METRICS and METRICS[metric].higher_is_better:
        return abs(1 - value) if abs(1 - value) > ROUNDING else 0.0
    return abs(value)


def judge(
    values: Mapping[str, Floats],
    expected: Mapping[str, float],
    margin: float = DEFAULT_MARGIN,
    least_variance: Mapping[str, float] | None = None,
) -> dict[str, Judgement]:
    """A verdict on each metric. `least_variance` is what rare events add, seen or not."""
    floors = least_variance or {}
    tests = {
        name: _weigh(values[name], mean, magnitude(name, mean), margin, floors.get(name, 0.0))
        for name, mean in expected.items()
    }
    tested = [name for name, each in tests.items() if each.std > 0]
    adjusted = dict(zip(tested, holm([tests[name].p_value for name in tested]), strict=True))
    judgements = {}
    for name, each in tests.items():
        p_value = adjusted.get(name, each.p_value)
        verdict: Verdict = (
            "agrees" if each.within else "differs" if p_value < DIFFERENCE_LEVEL else "inconclusive"
        )
        enough = replications_to_settle(each.std, each.margin, len(tested)) if each.std else 0.0
        if verdict == "inconclusive" and enough <= len(values[name]):
            enough = 2 * len(
                values[name]
            )  # a tiny sample, or one that never varied, needs more than theory says
        judgements[name] = Judgement(verdict, each.difference, each.margin, p_value, enough)
    return judgements


def replications_to_settle(std: float, margin: float, tests: int) -> float:
    """With this many, a difference is either shown to be inside the margin or is significant."""
    reach = special.ndtri(1 - EQUIVALENCE_LEVEL) + special.ndtri(1 - DIFFERENCE_LEVEL / (2 * max(1, tests)))
    return min(1e100, float(reach) * std / margin) ** 2 if margin > 0 else math.inf


def _weigh(values: Floats, expected: float, size: float, margin: float, least_variance: float) -> _Test:
    count, difference, allowed = len(values), float(values.mean()) - expected, margin * size
    constant = is_constant(values)
    if constant and abs(difference) <= max(EXACT * size, ROUNDING * abs(expected)):
        return _Test(difference, allowed, 0.0, 1.0, within=True)
    variance = max(least_variance, 0.0 if constant else _variance_if_right(values, expected))
    if variance == 0:
        return _Test(difference, allowed, 0.0, 0.0, within=False)
    error = math.sqrt(variance / count)
    p_value = 2 * float(special.stdtr(count - 1, -abs(difference) / error))
    outside = float(special.stdtr(count - 1, (abs(difference) - allowed) / error))  # the larger of the two
    return _Test(
        difference, allowed, math.sqrt(variance), p_value, not constant and outside < EQUIVALENCE_LEVEL
    )


def _variance_if_right(values: Floats, expected: float) -> float:
    """The sample's variance, raised to what it would be if its mean were the expected one.

    A skewed sample that has had too few large outcomes is both low and narrow, and a plain t test
    then cries wolf. Tilting it to the expected mean adds (third moment / variance) x (the shift); for
    a count this gives the score test.
    """
    centred, variance = values - values.mean(), float(values.var(ddof=1))
    if variance == 0:
        return 0.0
    tilt = float((centred**2 / variance * centred).mean()) * (expected - float(values.mean()))
    return variance + max(0.0, tilt)
