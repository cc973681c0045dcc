"""The hypervolume indicator, the points that give most of it, and where a new point would add most.

Points are [point, objective], scaled so that the utopia is 0 and the nadir is 1.
"""

import heapq
from typing import NamedTuple

import numpy as np

from wearsim.optimizers.fronts.dominance import nondominated
from wearsim.support.arrays import Floats, Ints

_STEPS_WORTH_COMPILING = 500_000  # fewer take less time in Python than importing Numba does
_FAR = 1000.0  # stands for infinity on an axis


def hypervolume(points: Floats) -> float:
    """The share of the unit box that the points dominate."""
    inside = np.maximum(points[(points < 1).all(axis=1)], 0)
    return _volume(inside) if len(inside) else 0.0


def contribution(point: Floats, others: Floats) -> float:
    """What a point would add to the hypervolume of the others."""
    return hypervolume(point[None]) - hypervolume(np.maximum(others, point))


def _volume(points: Floats) -> float:
    """Slices along the last objective: each has the section of the points below it."""
    if points.shape[1] == 1:
        return 1 - float(points.min())
    points = points[np.argsort(points[:, -1])]
    thickness = np.diff(points[:, -1], append=1.0)
    if points.shape[1] == 2:
        return float(thickness @ (1 - np.minimum.accumulate(points[:, 0])))
    return float(sum(thickness[top] * _volume(points[: top + 1, :-1]) for top in np.flatnonzero(thickness)))


def best_subset(points: Floats, count: int) -> Ints:
    """At most `count` nondominated points with the largest hypervolume, in order of the first objective.

    Exact for two objectives. For more it is greedy, which reaches at least 1 - 1/e of the best.
    """
    front = nondominated(points)
    if len(front) <= count:
        return front
    inside = (points[front] < 1).all(axis=1)
    if inside.sum() <= count:  # the others add nothing, and fill what room is left
        return front[np.sort(np.argsort(~inside, kind="stable")[:count])]
    front = front[inside]
    select = _best_staircase if points.shape[1] == 2 else _greedy
    return front[select(np.maximum(points[front], 0), count)]


def _best_staircase(points: Floats, count: int) -> Ints:
    """Dynamic programming: each round finds the best staircases with one step more."""
    add_step = _add_step
    if len(points) * count > _STEPS_WORTH_COMPILING:
        from wearsim.support.compilation import compiled

        add_step = compiled(_add_step)
    width, height = np.ascontiguousarray(1 - points.T)
    area, earlier = width * height, []
    for _ in range(count - 1):
        area, before = add_step(area, width, height)
        earlier.append(before.astype(np.int32))
    chosen = [int(area.argmax())]
    for links in reversed(earlier):
        chosen.append(int(links[chosen[-1]]))
    return np.unique(chosen)


def _add_step(area: Floats, width: Floats, height: Floats) -> tuple[Floats, Ints]:
    """For each j, the best area[i] + width[j] (height[j] - height[i]) over i <= j, and that i.

    Each i is a line in width[j]. Heights rise and widths fall, so their upper envelope is a queue.
    """
    best, before = np.empty(len(area)), np.empty(len(area), dtype=np.int64)
    queue, head, tail = np.empty(len(area), dtype=np.int64), 0, 0
    for j in range(len(area)):
        while tail - head > 1:
            a, b = queue[tail - 2], queue[tail - 1]
            if (area[b] - area[a]) * (height[j] - height[b]) > (area[j] - area[b]) * (height[b] - height[a]):
                break
            tail -= 1
        queue[tail] = j
        tail += 1
        while tail - head > 1:
            a, b = queue[head], queue[head + 1]
            if area[b] - area[a] < width[j] * (height[b] - height[a]):
                break
            head += 1
        before[j] = queue[head]
        best[j] = area[before[j]] + width[j] * (height[j] - height[before[j]])
    return best, before


def _greedy(points: Floats, count: int) -> Ints:
    """A point's contribution only falls as others are chosen, so most need not be computed again."""
    chosen: list[int] = []
    waiting = [(-hypervolume(point[None]), index) for index, point in enumerate(points)]
    heapq.heapify(waiting)
    while len(chosen) < count:
        _, index = heapq.heappop(waiting)
        gain = contribution(points[index], points[chosen])
        if waiting and gain < -waiting[0][0]:
            heapq.heappush(waiting, (-gain, index))
        else:
            chosen.append(index)
    return np.sort(chosen)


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
