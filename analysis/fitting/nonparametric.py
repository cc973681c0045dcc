"""Estimates that assume no distribution, to hold a fit against."""

import numpy as np

from wearsim.scenarios.records.lifetimes import Lifetimes
from wearsim.support.arrays import Floats, Ints

_MOST_ROUNDS = 1000


def observed_hazard(lives: Lifetimes, *, repairable: bool) -> tuple[Floats, Floats]:
    """Ages, and the cumulative hazard that the records show there, since the first entry."""
    lives = lives.pooled()
    if repairable:
        return mean_failures(lives)
    if (lives.exact == lives.failed).all():
        ages, surviving = kaplan_meier(lives)
        return ages, -np.log((surviving + np.append(1, surviving[:-1])) / 2)  # the middle of each step
    ages, surviving = turnbull(lives)
    inside = (surviving > 1e-6) & (surviving < 1 - 1e-9)
    return ages[inside], -np.log(surviving[inside])


def observed_steps(lives: Lifetimes, *, repairable: bool) -> tuple[Floats, Floats]:
    """Ages, and the share that has failed by each since the first entry, or a unit's mean failures."""
    lives = lives.pooled()
    if repairable:
        return mean_failures(lives)
    ages, surviving = kaplan_meier(lives) if (lives.exact == lives.failed).all() else turnbull(lives)
    return ages, 1 - surviving


def kaplan_meier(lives: Lifetimes) -> tuple[Floats, Floats]:
    """The ages of failure, and the share that survives each, of those alive at the first entry."""
    ages, hazard = _failures_per_unit_at_risk(lives)
    # With late entry the few at risk may all fail before others enter; that says nothing of the others.
    hazard[:-1][hazard[:-1] == 1] = -np.expm1(-1)
    return ages, np.cumprod(1 - hazard, dtype=float)


def mean_failures(lives: Lifetimes) -> tuple[Floats, Floats]:
    """Nelson and Aalen's: the ages of failure, and the mean number of failures of a unit by each."""
    ages, hazard = _failures_per_unit_at_risk(lives, may_repeat=True)
    return ages, np.cumsum(hazard)


def _failures_per_unit_at_risk(lives: Lifetimes, *, may_repeat: bool = False) -> tuple[Floats, Floats]:
    ages, which = np.unique(lives.upper[lives.failed], return_inverse=True)
    failures = np.bincount(which, lives.count[lives.failed])
    first, beyond = np.searchsorted(ages, lives.entry, "right"), np.searchsorted(ages, lives.lower, "right")
    at_risk = _spread(first, beyond, lives.count, len(ages))
    return ages, failures / np.maximum(at_risk, 1 if may_repeat else failures)


def turnbull(lives: Lifetimes) -> tuple[Floats, Floats]:
    """Kaplan-Meier's counterpart for failures known only to an interval, by self-consistency."""
    ages = np.unique(np.append(lives.upper, np.inf))
    beyond = np.searchsorted(ages, lives.upper) + 1
    first = np.where(lives.exact, beyond - 1, np.searchsorted(ages, lives.lower, "right"))
    seen_from = np.minimum(np.searchsorted(ages, lives.entry, "right"), first)
    mass = np.full(len(ages), 1 / len(ages))
    for _ in range(_MOST_ROUNDS):
        onward = np.append(np.cumsum(mass[::-1])[::-1], 0)
        likely = np.maximum(onward[first] - onward[beyond], 1e-15)
        observed = _spread(first, beyond, lives.count / likely, len(ages))
        # Each late entrant stands for others that failed before they could be seen.
        unseen = _spread(0 * first, seen_from, lives.count / np.maximum(onward[seen_from], 1e-15), len(ages))
        before, mass = mass, mass * np.maximum(observed + unseen, 0)
        mass /= mass.sum()
        if np.abs(mass - before).sum() < 1e-6:
            break
    return ages[:-1], np.maximum(1 - np.cumsum(mass)[:-1], 0)


def _spread(first: Ints, beyond: Ints, weight: Floats, size: int) -> Floats:
    """For each index, the weight of the ranges [first, beyond) that hold it."""
    steps = np.bincount(first, weight, size + 1) - np.bincount(beyond, weight, size + 1)
    return np.cumsum(steps, dtype=float)[:size]
