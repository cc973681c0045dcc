"""The renewals within one period, as a linear map from the time of the first failure.

The period is cut into cells, finest at its two ends, where a falling hazard and very old assets make
the density steep. With renewals spread evenly in each cell, those that are still alive at each mesh
point must add up to the chance G that a first failure has happened by then: a triangular system.
Its error falls as the square of the cell width, and Richardson's rule removes that term.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from wearsim.scenarios.lives import Life
from wearsim.support.arrays import Floats, Ints

MOST_CELLS = 768
_SLICES = 8  # of each coarse cell, when the survivors' ages are handed on


class Renewals(NamedTuple):
    """For each asset of a batch. Times and ages are in units of the scale."""

    mesh: Floats  # [asset, cell]: the virtual age gained by the end of each cell
    failures: Floats  # [asset, cell]: G at the mesh, times this, is the expected number of failures
    survivors: Floats  # [asset, cell, coarse edge]: and times this, the renewed mass born before each edge

    def slices(self) -> tuple[Floats, Floats]:
        """Thin slices of the renewed mass: their edges in age at the period's end, falling, and the
        matrix [coarse edge, slice] that gives their masses."""
        edges, masses = _slices(self.mesh.shape[1] // 2)
        return self.mesh[:, -1:] * edges[::-1], masses


def cells_needed(life: Life, shape: Floats, growth: Floats) -> Ints:
    """Enough cells for 1e-5: more for many lives in a period, and for lives that hardly vary."""
    slope, growth = life.weibull_slope(shape), growth / life.characteristic_life(shape)
    lives = np.minimum(growth, np.minimum(growth, slope**2 / 4) ** (2 / 3) * growth ** (1 / 3) + 1)
    wanted = 32 * np.maximum(1, np.maximum(np.sqrt(2 * lives * np.maximum(slope, 1)), np.sqrt(slope / 3)))
    return np.asarray(16 * np.ceil(np.minimum(wanted, MOST_CELLS) / 16), dtype=np.int64)


def solve_renewals(life: Life, shape: Floats, growth: Floats, cells: int) -> Renewals:
    """`shape` and `growth`, the virtual age gained in the period, are [asset, 1]."""
    points = _graded(cells)
    later, earlier = np.tril_indices(cells + 1, -1)
    length = np.where(growth > 0, growth, 1.0)
    lived = np.zeros((len(shape), cells + 1, cells + 1))
    lived[:, earlier, later] = life.restricted_mean(length, points[later] - points[earlier], shape)
    fine_count, fine_born = _solve(lived, length * points)
    coarse_count, coarse_born = _solve(lived[:, ::2, ::2], length * points[::2])
    failures, survivors = 4 / 3 * fine_count, 4 / 3 * fine_born[:, :, ::2]
    failures[:, 1::2] -= coarse_count / 3
    survivors[:, 1::2] -= coarse_born / 3
    return Renewals(growth * points[1:], failures, survivors)


def _solve(lived: Floats, times: Floats) -> tuple[Floats, Floats]:
    # alive[i, j]: of the renewals in cell i, the share still alive at the end of cell j
    alive = (lived[:, :-1, 1:] - lived[:, 1:, 1:]) / np.diff(times)[:, :, None]
    renewals = np.linalg.inv(alive)
    born = np.cumsum(renewals * alive[:, None, :, -1], axis=-1)
    return renewals.sum(axis=-1), np.pad(born, ((0, 0), (0, 0), (1, 0)))


def _graded(cells: int) -> Floats:
    """Points from 0 to 1 whose spacing shrinks as the cube of the distance to either end."""
    even = np.linspace(0, 1, cells + 1)
    return even**3 * (10 - 15 * even + 6 * even**2)


@cache
def _slices(coarse: int) -> tuple[Floats, Floats]:
    spline = CubicSpline(np.linspace(0, 1, coarse + 1), np.eye(coarse + 1))
    born_before = spline(np.linspace(0, 1, _SLICES * coarse + 1))
    return _graded(_SLICES * coarse), np.diff(born_before, axis=0).T
