"""A fixed grid of ages, on which any distribution of age can be held as signed masses.

A mass is shared among six neighbouring nodes with Lagrange's weights, so that the expectation of
any smooth function of age is kept. Nodes are even in log age: close where the hazard bends, and wide
apart below the `knee`, where ages are too small to matter much.
"""

import math
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from wearsim.scenarios.lives import Life
from wearsim.support.arrays import Floats, Ints

_STENCIL = np.arange(-2, 4)
_DENOMINATORS = np.array([math.prod(int(i - j) for j in _STENCIL if j != i) for i in _STENCIL])
_SPARSE = 1.5  # nodes for each e-fold of age, far below the knee
_BEND = 2.0  # e-folds over which the spacing changes
_BELOW_KNEE = 11.0  # e-folds covered
_MARGIN = 8  # nodes past the oldest age, to keep the edge away from the mass
MOST_NODES = 1024


class AgeGrid(NamedTuple):
    """A grid for each asset of a batch. Fields are [asset, 1]; ages are in units of the scale."""

    knee: Floats
    dense: Floats  # nodes for each e-fold of age above the knee
    nodes: int

    def position(self, age: Floats) -> Floats:
        """Where ages [asset, n] fall, counted in nodes."""
        with np.errstate(divide="ignore"):
            log_age = np.clip(np.log(age / self.knee), -_BELOW_KNEE, 700)
        return self._stretch(log_age) - self._stretch(np.array(-_BELOW_KNEE))

    def ages(self) -> Floats:
        """The age at each node: `position`, inverted."""
        place = np.arange(self.nodes) + self._stretch(np.array(-_BELOW_KNEE))
        mean, half = (self.dense + _SPARSE) / 2, (self.dense - _SPARSE) / 2
        product = self.dense * _SPARSE
        ages: Floats = self.knee * np.exp(
            (mean * place - half * np.sqrt(place**2 + product * _BEND**2)) / product
        )
        return ages

    def stencil(self, age: Floats) -> tuple[Ints, Floats]:
        """The nodes and weights [6, asset, n] that stand for a unit mass at each age."""
        position = np.minimum(self.position(age), self.nodes - 1)
        left = np.floor(position)
        offsets = [position - (left + step) for step in _STENCIL]
        before = accumulate(offsets[:-1], np.multiply, initial=np.ones_like(position))
        after = reversed([*accumulate(offsets[:0:-1], np.multiply, initial=np.ones_like(position))])
        weights = [one * other / size for one, other, size in zip(before, after, _DENOMINATORS, strict=True)]
        nodes = np.add.outer(_STENCIL, left.astype(np.int64)).clip(0, self.nodes - 1)
        return nodes, np.array(weights)

    def spread(self, age: Floats) -> Floats:
        """The matrix [asset, n, node] that moves masses at these ages onto the grid."""
        nodes, weights = self.stencil(age)
        flat = nodes + self.nodes * np.arange(age.size).reshape(age.shape)
        summed = np.bincount(flat.ravel(), weights.ravel(), minlength=age.size * self.nodes)
        return np.asarray(summed, dtype=float).reshape(*age.shape, self.nodes)

    def _stretch(self, log_age: Floats) -> Floats:
        """A hyperbola whose slope goes from the sparse spacing to the dense."""
        return ((self.dense + _SPARSE) * log_age + (self.dense - _SPARSE) * np.hypot(log_age, _BEND)) / 2


def plan_grids(
    life: Life, shape: Floats, least_growth: Floats, oldest: Floats
) -> tuple[Floats, Floats, Ints]:
    """Knee, density and number of nodes for each asset, from its own numbers alone."""
    knee = np.minimum(least_growth, life.characteristic_life(shape)) / 8
    with np.errstate(over="ignore"):
        longest = life.age_at(np.full_like(shape, 30.0), shape)  # hardly any asset lives past this
    oldest = np.maximum(np.minimum(oldest, longest), knee)
    span = np.log(oldest / knee)
    dense = np.minimum(3.0 * np.maximum(life.weibull_slope(shape), 1.2), (MOST_NODES - 64) / (span + _BEND))
    dense = np.maximum(dense, _SPARSE)
    last = AgeGrid(knee, dense, 0).position(oldest)
    return knee, dense, (8 * np.ceil((last + _MARGIN) / 8)).astype(np.int64)
