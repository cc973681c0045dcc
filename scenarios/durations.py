"""How long a repair, an action or a delivery takes."""

from dataclasses import dataclass
from typing import Literal

from wearsim.scenarios.schema.distributions import Exponential, Lognormal, Triangular


@dataclass(frozen=True)
class Duration:
    """A distribution of hours. `sd` belongs to lognormal; `low`, `mode` and `high` to triangular."""

    kind: Literal["fixed", "exponential", "lognormal", "triangular"]
    mean: float
    sd: float = 0.0
    low: float = 0.0
    mode: float = 0.0
    high: float = 0.0


def duration_of(spec: float | Exponential | Lognormal | Triangular) -> Duration:
    """The duration that a study describes. One without spread comes back as fixed."""
    match spec:
        case Exponential(mean=mean):
            return Duration("exponential" if mean > 0 else "fixed", mean)
        case Lognormal(mean=mean, sd=sd):
            return Duration("lognormal", mean, sd) if sd > 1e-12 * mean else Duration("fixed", mean)
        case Triangular(low=low, mode=mode, high=high):
            if low == high:
                return Duration("fixed", low)
            return Duration("triangular", (low + mode + high) / 3, low=low, mode=mode, high=high)
    return Duration("fixed", spec)
