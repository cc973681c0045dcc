"""One period of ageing from every node of age, under each action: all that a DP over age needs."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from wearsim.policies.closed_forms.age_nodes import Extent, Law, Nodes, age_nodes
from wearsim.policies.closed_forms.renewal_equation import cells_needed, solve_renewals
from wearsim.support.arrays import Floats, Ints

_MOST_ROWS = 600


class Place(NamedTuple):
    """Where some values lie on a grid."""

    below: Ints
    across: Floats  # the share of the way to the next node


class Steps(NamedTuple):
    """One period from each of some points. Arrays are [action, point].

    An asset that is neither renewed nor retired goes to the node `below` with the chance `low`, and to the
    next with the chance `high`.
    """

    failures: Floats
    below: Ints
    low: Floats
    high: Floats
    renewed: Floats  # the chance of that
    row: Place  # [point], among the ages of the `Renewal`


class Renewal(NamedTuple):
    """What follows within a period, given that the asset fails in it. That changes slowly with its age."""

    ages: Floats  # [row], before the action
    failures: Floats  # [action, row]
    shares: Floats  # [action, row, slice]: of each slice of age at the period's end
    edges: Floats  # [action, slice + 1]
    points: Place  # [action, 2 x slice + 1]: the edges, and the middles between them, among the nodes

    @classmethod
    def never(cls, actions: int) -> "Renewal":
        points = Place(np.zeros((actions, 1), dtype=np.int64), np.zeros((actions, 1)))
        edges = np.zeros((actions, 1))
        return cls(np.arange(2.0), np.ones((actions, 2)), np.zeros((actions, 2, 0)), edges, points)


class AgeTable(NamedTuple):
    nodes: Nodes
    restore: Floats  # [action]
    ageing: Floats
    at_nodes: Steps
    midway: Steps  # between the near nodes
    renewal: Renewal


def place_on(grid: Floats, values: Floats) -> Place:
    """Values past the last node are put on it. Those within rounding of a node are on that."""
    below = np.clip(np.searchsorted(grid, values * (1 + 1e-13), "right") - 1, 0, len(grid) - 2)
    across = (values - grid[below]) / (grid[below + 1] - grid[below])
    return Place(below, np.where(across < 1e-9, 0.0, np.minimum(across, 1.0)))


@lru_cache(maxsize=1024)
def age_table(law: Law, extent: Extent) -> AgeTable:
    nodes = age_nodes(law, extent)
    ages, near = nodes.ages, nodes.ages[: nodes.near]
    renews = law.after_failure == "renew" and any(law.ageing)
    renewal = _renewal(law, ages) if renews else Renewal.never(len(law.ageing))
    at_nodes, midway = (_steps(law, renewal, ages, each) for each in (ages, (near[1:] + near[:-1]) / 2))
    return AgeTable(nodes, np.array(law.restore), np.array(law.ageing), at_nodes, midway, renewal)


def _steps(law: Law, renewal: Renewal, nodes: Floats, points: Floats) -> Steps:
    restored, ageing = points * (1 - np.array(law.restore))[:, None], np.array(law.ageing)[:, None]
    gain, (below, across) = law.gain(restored, ageing), place_on(nodes, restored + ageing)
    row, fails = place_on(renewal.ages, points), -np.expm1(-gain)
    if law.after_failure == "minimal":
        return Steps(gain, below, 1 - across, across, 0 * gain, row)
    each = renewal.failures[:, row.below] * (1 - row.across) + renewal.failures[:, row.below + 1] * row.across
    going_on, renewed = np.exp(-gain), fails * (law.after_failure == "renew")
    return Steps(
        np.ascontiguousarray(fails * each), below, going_on * (1 - across), going_on * across, renewed, row
    )


def _renewal(law: Law, nodes: Floats) -> Renewal:
    shape, fastest, slope = np.array([[law.shape]]), max(law.ageing), max(law.slope, 3)
    cells = int(cells_needed(law.life, shape[0], np.array([fastest / law.scale]))[0])
    young = min(fastest, law.lifetime) / 16
    rows = int(min(4 * slope * np.log1p(nodes[-1] / young) + 2, _MOST_ROWS))
    ages = np.geomspace(young, young + nodes[-1], rows) - young
    ages[0] = 0.0
    # The more a period adds to an asset's wear, the thinner the slices must be.
    joined = max(
        32 >> int(np.searchsorted([0.02, 0.1, 0.5, 2], fastest * slope / law.lifetime)), 4 * (cells > 384)
    )

    solved = {
        pace: solve_renewals(law.life, shape, np.array([[pace / law.scale]]), cells) for pace in {*law.ageing}
    }
    parts = []
    for restore, pace in zip(law.restore, law.ageing, strict=True):
        renewals = solved[pace]
        failed_by = -np.expm1(-law.gain(ages[:, None] * (1 - restore), law.scale * renewals.mesh))
        at_the_end = np.arange(cells) == cells - 1  # stands in where failing is too unlikely to work with
        given = np.where(failed_by[:, -1:] > 1e-250, failed_by / (failed_by[:, -1:] + 1e-300), at_the_end)
        (edges,), masses = renewals.slices()
        shares = given @ renewals.survivors[0] @ masses.reshape(len(masses), -1, joined).sum(axis=2)
        shares = shares[:, ::-1] / shares.sum(axis=1, keepdims=True)
        parts.append((given @ renewals.failures[0], shares, law.scale * edges[::-joined]))
    failures, shares, edges = map(np.array, zip(*parts, strict=True))
    points = np.repeat(edges, 2, axis=1)
    return Renewal(ages, failures, shares, edges, place_on(nodes, (points[:, 1:] + points[:, :-1]) / 2))
