"""Renewal figures by methods that share nothing with the product's."""

import math

import numpy as np
from scipy.special import gammaln


def renewal_function(time, shape, terms=120):
    """Smith and Leadbetter's power series for a Weibull life of scale 1. Good up to about two lives."""
    orders = np.arange(1, terms + 1)
    log_moments = gammaln(orders * shape + 1) - gammaln(orders + 1)
    scaled = []  # each coefficient over its own moment, which keeps them finite
    for k in range(terms):
        weights = np.exp(log_moments[:k] + log_moments[:k][::-1] - log_moments[k])
        scaled.append(1 - float(weights @ np.array(scaled[::-1])) if k else 1.0)
    sizes = np.exp(orders * shape * math.log(time) - gammaln(orders + 1))
    return float(((-1.0) ** (orders - 1) * np.array(scaled)) @ sizes)


def lattice_failures(scale, shape, age, decide, horizon, steps, cumulative_hazard=np.power):
    """Failures by period, with every renewal moved to the middle of one of `steps` slots of a period.

    `decide(period, ages)` gives arrays of restore and ageing. The error is of the order 1 / steps^2.
    """
    ages, mass, failures = np.array([float(age)]), np.ones(1), np.zeros(horizon)

    def hazard(virtual):
        with np.errstate(divide="ignore"):
            return cumulative_hazard(virtual / scale, shape)

    for period in range(horizon):
        restore, ageing = (np.broadcast_to(each, ages.shape) for each in decide(period, ages))
        parts = []
        for speed in np.unique(ageing):
            here, left = (ages * (1 - restore))[ageing == speed], mass[ageing == speed]
            slot = speed / steps
            for _ in range(steps):
                kept = left * np.exp(hazard(here) - hazard(here + slot))
                lost = (left - kept).sum()
                failures[period] += lost * math.exp(hazard(slot / 2))
                here, left = np.append(here + slot, slot / 2), np.append(kept, lost)
            parts.append((here, left))
        ages, mass = map(np.concatenate, zip(*parts, strict=True))
    return failures
