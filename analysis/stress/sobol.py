"""Sobol indices by Saltelli's scheme, for inputs that a Gaussian copula joins into independent groups."""

from typing import NamedTuple

import numpy as np

from wearsim.support.arrays import Floats, Ints

_RESAMPLES = 200
_EDGE = 1e-12  # keeps a quantile finite


class Design(NamedTuple):
    """Points in the unit cube, each column uniform. `mixed` is `a` with one group's columns from `b`."""

    a: Floats  # [draw, input]
    b: Floats
    mixed: Floats  # [group, draw, input]


class Indices(NamedTuple):
    """Shares of an output's variance, by group, with 95% bootstrap intervals [group, 2]."""

    first_order: Floats  # what knowing the group would remove
    total: Floats  # what would remain if all else were known
    first_order_ci: Floats
    total_ci: Floats


def correlated_groups(correlation: Floats) -> list[Ints]:
    """Inputs that move together share an index, for it means nothing for one of them alone."""
    from scipy.sparse.csgraph import connected_components

    count, labels = connected_components(correlation != 0, directed=False)
    return [np.flatnonzero(labels == label) for label in range(count)]


def design(correlation: Floats, draws: int, seed: int) -> Design:
    """From a scrambled Sobol sequence. `draws` is a power of 2."""
    from scipy import special
    from scipy.stats import qmc

    inputs = len(correlation)
    points = qmc.Sobol(2 * inputs, rng=_generator(seed)).random(draws)
    scores = special.ndtri(np.clip(points, _EDGE, 1 - _EDGE)).reshape(draws, 2, inputs)
    a, b = np.clip(special.ndtr(scores @ np.linalg.cholesky(correlation).T), _EDGE, 1 - _EDGE).swapaxes(0, 1)
    mixed = [np.where(np.isin(np.arange(inputs), group), b, a) for group in correlated_groups(correlation)]
    return Design(a, b, np.array(mixed))


def sobol_indices(at_a: Floats, at_b: Floats, at_mixed: Floats, seed: int) -> Indices:
    """From one output's values at the points of a `Design`."""
    from scipy import stats

    groups, draws = at_mixed.shape
    # The bootstrap's resamples go in as further outputs, since SciPy's own takes no seed.
    picks = np.vstack([np.arange(draws), _generator(seed).integers(draws, size=(_RESAMPLES, draws))])
    outputs = {"f_A": at_a[picks], "f_B": at_b[picks], "f_AB": at_mixed[:, picks]}
    with np.errstate(divide="ignore", invalid="ignore"):
        found = stats.sobol_indices(func=outputs, n=draws)
    first, total = np.clip([found.first_order, found.total_order], 0, 1).reshape(2, -1, groups)
    first = np.minimum(first, total)  # as the true values are
    first_ci, total_ci = (np.quantile(each[1:], [0.025, 0.975], axis=0).T for each in (first, total))
    return Indices(first[0], total[0], first_ci, total_ci)


def _generator(seed: int) -> np.random.Generator:
    return np.random.default_rng(seed % 2**64)
