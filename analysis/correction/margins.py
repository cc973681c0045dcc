"""The bounds on expected values that make limits hold with a given chance.

Optimisers see only expected values. So each limit's bound is moved, and the plan simulated again,
until the limit holds as often as asked.
"""

from collections.abc import Sequence

import numpy as np
from scipy import special

from wearsim.analysis.correction.trial import Trial
from wearsim.scenarios.goal import Limit
from wearsim.support.arrays import Floats

_SEEN_ENOUGH = 5  # replications on each side of a limit, for their share to say how far off it is
_LEAST_STEP = 0.02  # in standard deviations of the figure


def next_bounds(limits: Sequence[Limit], last: Trial, trials: Sequence[Trial], level: float) -> Floats:
    """The bounds to try after `last`, for every limit to hold in the share `level` of replications."""
    bounds = estimated_bounds(limits, last, level)
    for index in np.flatnonzero(~last.is_certain).tolist():
        bounds[index] = _within_bracket(bounds[index], index, last, trials, level)
    return bounds


def estimated_bounds(limits: Sequence[Limit], trial: Trial, level: float) -> Floats:
    """Where each expected value would have to be, if the figure kept its spread about it."""
    asked, count = np.array([limit.sign * limit.bound for limit in limits]), trial.figures.shape[1]
    # The share that holds moves smoothly even where the quantile jumps, as that of a count does.
    is_measured = np.minimum(trial.held, 1 - trial.held) * count >= _SEEN_ENOUGH
    by_share = trial.spread * (special.ndtri(np.where(is_measured, trial.held, level)) - special.ndtri(level))
    by_quantile = asked - np.quantile(trial.figures, level, axis=1, method="higher")
    bounds = trial.expected + np.where(is_measured, by_share, by_quantile)
    # A budget on a fixed plan must keep its very value, or rounding would shut out plans that just fit.
    return np.where(np.isclose(bounds, asked, rtol=1e-9, atol=0), asked, bounds)


def _within_bracket(bound: float, index: int, last: Trial, trials: Sequence[Trial], level: float) -> float:
    """Bisect where the estimate contradicts what was seen, as it does when plans are few and far apart."""
    # The aim is a little above the level that passes, so only a clear miss closes the bracket.
    missed = level - share_error(level, last.figures.shape[1])
    failing = min((trial.expected[index] for trial in trials if trial.held[index] < missed), default=np.inf)
    if last.held[index] >= missed and last.bounds[index] < failing and bound > last.expected[index]:
        holding = last.bounds[index]
    else:
        below = [trial.expected[index] for trial in trials if trial.held[index] >= level]
        holding = max((value for value in below if value < failing), default=-np.inf)
    if np.isinf(failing):
        return bound
    if np.isinf(holding):
        return float(min(bound, failing - _LEAST_STEP * last.spread[index]))
    return bound if holding < bound < failing else float(holding + failing) / 2


def share_error(share: float, count: int) -> float:
    """The standard error of a share of replications."""
    return float(np.sqrt(share * (1 - share) / count))
