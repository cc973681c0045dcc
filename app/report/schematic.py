"""A one-line diagram of a network that has no coordinates.

Each feeder runs from left to right, a step for each branch. Its longest path goes straight on, and each
lateral drops to the first row where it fits. The feeders are stacked in columns.
"""

from itertools import pairwise

import numpy as np

from wearsim.support.arrays import Floats, Ints

MOST_NAMES = 24  # of feeders, for which room is left
_NAME_HEIGHT = 0.05  # as a share of the page
_STEPS_BESIDE, _ROWS_ABOVE = 2, 2  # the least room around a feeder
_LAST_STEP = 0.7  # a line's last branch stops short of the next lateral
_STEP_IN_ROWS = 2.0  # the shape that a branch should have on the page
_HEIGHTS_TRIED = 24


def schematic(parents: Ints, shape: float) -> Floats:
    """[branch, (upstream, downstream), (x, y)], in columns that suit a page of this width over height."""
    children = _children(parents.tolist())
    lower, feeder = np.empty((len(parents), 2)), np.empty(len(parents), np.int64)
    sizes = []
    for number, head in enumerate(children[-1]):
        branches, steps, rows = _feeder_layout(head, children)
        lower[branches], feeder[branches] = np.column_stack([steps, rows]) * [1, -1], number
        sizes.append((max(steps) + _STEPS_BESIDE, max(rows) + 1))
    widths, depths = np.array(sizes).T
    lower += _stacked(widths, depths, shape)[feeder]
    upper = np.where((parents < 0)[:, None], lower - [1, 0], lower[parents])
    lower[[not below for below in children[:-1]], 0] -= 1 - _LAST_STEP
    return np.stack([upper, lower], axis=1)


def _children(parents: list[int]) -> list[list[int]]:
    """Those of each branch, the one that leads furthest first; and last, those of the sources."""
    children: list[list[int]] = [[] for _ in range(len(parents) + 1)]
    for branch, parent in enumerate(parents):
        children[parent].append(branch)
    order, length = list(children[-1]), [1] * len(parents)
    for branch in order:
        order += children[branch]
    for branch in reversed(order):
        if below := children[branch]:
            below.sort(key=length.__getitem__, reverse=True)
            length[branch] += length[below[0]]
    return children


def _feeder_layout(head: int, children: list[list[int]]) -> tuple[list[int], list[int], list[int]]:
    """Its branches, with the step and the row at which each ends.

    The laterals of a line are placed from its far end back, so that no drop crosses what is there already.
    """
    branches, steps, rows = list[int](), list[int](), list[int]()
    free: list[int] = []  # [step]: the first row below all that is placed
    waiting = [(head, 0)]
    while waiting:
        first, start = waiting.pop()
        line = [first]
        while below := children[line[-1]]:
            waiting += [(lateral, start + len(line)) for lateral in below[:0:-1]]
            line.append(below[0])
        end = start + len(line)
        row = max(free[start:end], default=0)
        free[start:end] = [row + 1] * len(line)
        branches += line
        steps += range(start + 1, end + 1)
        rows += [row] * len(line)
    return branches, steps, rows


def _stacked(widths: Ints, rows: Ints, shape: float) -> Floats:
    """[feeder, (x, y)]: the top left corners, in the columns that can be drawn largest."""
    page_rows = max(rows.max(), np.sqrt((widths * (rows + _ROWS_ABOVE)).sum() * _STEP_IN_ROWS / shape))
    heights = rows + max(_ROWS_ABOVE, round(_NAME_HEIGHT * page_rows) * (len(rows) <= MOST_NAMES))
    tops = np.append(0, heights.cumsum())

    def columns(tallest: float) -> Ints:
        """The first feeder of each, and then the number of feeders."""
        firsts = [0]
        while firsts[-1] < len(heights):
            firsts.append(int(tops.searchsorted(tops[firsts[-1]] + tallest, "right")) - 1)
        return np.array(firsts)

    def page_height(firsts: Ints) -> float:
        across = np.maximum.reduceat(widths, firsts[:-1]).sum() * _STEP_IN_ROWS
        return float(max(across / shape, np.diff(tops[firsts]).max()))

    tried = np.geomspace(heights.max(), tops[-1], _HEIGHTS_TRIED) + 0.5
    corners, left = np.empty((len(heights), 2)), 0
    best = min(map(columns, tried), key=page_height)
    for first, end in pairwise(best):
        corners[first:end, 0], corners[first:end, 1] = left, tops[first] - tops[first:end]
        left += widths[first:end].max()
    return corners
