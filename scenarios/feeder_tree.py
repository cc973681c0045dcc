"""The radial network as a tree: which device trips, what is isolated, and what ties can feed.

Buses and branches are both nodes of one tree, so that a device is an edge: the one between a
branch and its `from` bus. A branch that is listed against the flow then needs no special case.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wearsim.support.arrays import Bools, Floats, nearest_marked

PROTECTIVE = ("breaker", "recloser", "fuse")
DEVICES = (*PROTECTIVE, "switch")
SUPPLY = -1  # the parent of every source


class Tree(NamedTuple):
    """Nodes, with every parent before its children in `order`."""

    order: list[int]
    parent: list[int]
    device: list[str]  # on the edge to the parent

    def nearest_above(self, marked: Bools) -> list[int]:
        """For each node, the nearest marked one at or above it, or else its source."""
        parent = np.array(self.parent)
        heads: list[int] = nearest_marked(parent, (parent == SUPPLY) | marked).tolist()
        return heads

    def nearest_device(self, kinds: Sequence[str]) -> list[int]:
        return self.nearest_above(np.array([device in kinds for device in self.device]))


def interruptions(tree: Tree, load: Floats, ties: Sequence[tuple[int, int]]) -> tuple[Floats, Floats]:
    """The load [node, (customers, kW)] that waits for a repair there, and that switching restores."""
    below = load.copy()
    for node in reversed(tree.order):
        if tree.parent[node] != SUPPLY:
            below[tree.parent[node]] += below[node]
    zone, tripped = tree.nearest_device(DEVICES), tree.nearest_device(PROTECTIVE)
    stranded = below.copy()
    for faulted, rescued in fed_through_ties(tree, zone, ties).items():
        stranded[faulted] -= below[sorted(rescued)].sum(axis=0)
    waiting = np.maximum(stranded[zone], 0)
    return waiting, np.maximum(below[tripped] - waiting, 0)


def fed_through_ties(tree: Tree, zone: list[int], ties: Sequence[tuple[int, int]]) -> dict[int, set[int]]:
    """For each faulted zone, the zones just below it that ties can feed, perhaps through each other."""
    rank = {node: position for position, node in enumerate(tree.order)} | {SUPPLY: -1}
    rescued: dict[int, set[int]] = defaultdict(set)
    joined: dict[int, list[int]] = defaultdict(list)
    for ends in ties:
        # Climb from both ends until they meet. Each zone passed on the way is bypassed by the tie.
        here = [zone[end] for end in ends]
        came_from: list[int | None] = [None, None]
        while here[0] != here[1]:
            side = int(rank[here[1]] > rank[here[0]])
            if (child := came_from[side]) is not None:
                rescued[here[side]].add(child)
            above = tree.parent[here[side]]
            came_from[side], here[side] = here[side], SUPPLY if above == SUPPLY else zone[above]
        left, right = came_from
        if left is not None and right is not None and here[0] != SUPPLY:
            joined[left].append(right)
            joined[right].append(left)
    for fed in rescued.values():
        frontier = list(fed)
        while frontier:
            reached = set(joined.get(frontier.pop(), ())) - fed
            fed |= reached
            frontier.extend(reached)
    return rescued
