"""Summaries of replications: means, intervals, quantiles, tails and corrections for many tests."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from wearsim.scenarios.metrics import METRICS
from wearsim.support.arrays import Floats

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95, 0.99)
TAIL = 0.95
ROUNDING = 1e-12  # replications that differ by less than this share are the same


@dataclass(frozen=True)
class Summary:
    """`std` is that of one replication, and `ci` the 95% interval of the mean (NaN from just one)."""

    mean: float
    std: float
    ci: tuple[float, float]
    quantiles: dict[float, float]
    cvar: float  # the mean of the worst 5%

    @property
    def half_width(self) -> float:
        return self.ci[1] - self.mean

    def to_dict(self) -> dict[str, object]:
        quantiles = {f"p{round(100 * level)}": value for level, value in self.quantiles.items()}
        return {"mean": self.mean, "std": self.std, "ci": self.ci, "quantiles": quantiles, "cvar": self.cvar}


def magnitude(metric: str, value: float) -> float:
    """What a margin or a relative difference is a share of: for an availability, the time down."""
    if metric in METRICS and METRICS[metric].higher_is_better:
        return abs(1 - value) if abs(1 - value) > ROUNDING else 0.0  # a sum of shares misses 1 by rounding
    return abs(value)


def is_constant(values: Floats) -> bool:
    return bool(np.ptp(values) <= ROUNDING * np.abs(values).max())


def summarize(values: Floats, *, higher_is_better: bool = False) -> Summary:
    mean, std = float(values.mean()), 0.0 if is_constant(values) else float(values.std(ddof=1))
    half = half_width(std, len(values))
    quantiles = dict(zip(QUANTILES, np.quantile(values, QUANTILES).tolist(), strict=True))
    tail = -cvar(-values) if higher_is_better else cvar(values)
    return Summary(mean, std, (mean - half, mean + half), quantiles, tail)


def half_width(std: float, count: int, confidence: float = 0.95) -> float:
    """Half of Student's interval for a mean."""
    return float(special.stdtrit(count - 1, (1 + confidence) / 2)) * std / math.sqrt(count)


def cvar(values: Floats, level: float = TAIL) -> float:
    """The mean of the highest 1 - `level` share, by Rockafellar and Uryasev's formula, which allows ties."""
    threshold = float(np.quantile(values, level, method="inverted_cdf"))
    return threshold + float(np.maximum(values - threshold, 0).mean()) / (1 - level)


def share_interval(hits: int, count: int, confidence: float = 0.95) -> tuple[float, float]:
    """Clopper and Pearson's interval for a probability. It is not empty when nothing was seen."""
    tail = (1 - confidence) / 2
    low = float(special.betaincinv(hits, count - hits + 1, tail)) if hits else 0.0
    high = float(special.betaincinv(hits + 1, count - hits, 1 - tail)) if hits < count else 1.0
    return low, high


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's adjusted p-values, in the order given."""
    order = np.argsort(p_values, kind="stable")
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(np.asarray(p_values)[order] * np.arange(len(order), 0, -1))
    return [min(1.0, value) for value in adjusted.tolist()]
