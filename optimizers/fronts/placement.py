"""Where the next point of a front would add most. Points are scaled, from 0 at the utopia to 1."""

from typing import NamedTuple

import numpy as np

from wearsim.optimizers.fronts.hypervolume import contribution
from wearsim.support.arrays import Floats

_FAR = 1000.0  # stands for infinity on an axis


class Gap(NamedTuple):
    """Between two neighbours on a front of two objectives."""

    left: int  # the index of the first
    share: float  # of the way across, at which to put a point


class Facet(NamedTuple):
    """A face of the convex hull of all that the points dominate."""

    centre: Floats  # of the points at its corners
    normal: Floats  # the weights under which those points tie; they sum to 1


def gaps(points: Floats, remaining: int) -> list[Gap]:
    """The gaps of a sorted front, the coarsest first, with room left in each for its due of points.

    A gap of sides a and b, cut into k steps, loses ab / 2k of hypervolume. So the sum of the losses
    is least when each k is in proportion to the root of ab.
    """
    size = np.sqrt(np.abs(np.diff(points, axis=0).prod(axis=1)))
    steps = np.maximum(2, np.rint(size * (len(size) + remaining) / (size.sum() or 1)))
    return [Gap(index, steps[index] // 2 / steps[index]) for index in np.argsort(-size, kind="stable")]


def facets(points: Floats) -> list[Facet]:
    """For any number of objectives: first the facet whose centre would add most hypervolume."""
    from scipy.spatial import ConvexHull

    count, objectives = points.shape
    corners = np.vstack([points, *(points + _FAR * axis for axis in np.eye(objectives))])
    hull = ConvexHull(corners, qhull_options="Qt Q12")
    found = []
    for simplex, equation in zip(hull.simplices, hull.equations, strict=True):
        own, normal = points[simplex[simplex < count]], -equation[:-1]
        if len(own) > 1 and normal.min() > -1e-9:
            centre = own.mean(axis=0)
            promise = round(contribution(centre, points), 12), float(np.ptp(own, axis=0).sum())
            found.append((promise, Facet(centre, np.abs(normal) / np.abs(normal).sum())))
    return [facet for _, facet in sorted(found, key=lambda pair: pair[0], reverse=True)]
