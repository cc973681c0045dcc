"""Whom a fault interrupts, load by load, without a table of branches x loads.

Loads are put in depth-first order. Those below any node are then a range of places, and whatever a fault
cuts off is a few such ranges.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from wearsim.scenarios.feeder_tree import DEVICES, PROTECTIVE, Tree, fed_through_ties
from wearsim.support.arrays import Bools, Floats, Ints, ranges_of

# What a fault does to a load. The first three can be sustained.
WAITING, SWITCHED, TEMPORARY, BLINKED, RECLOSED = range(5)
EFFECTS, SUSTAINED_EFFECTS = 5, 3
NO_DEVICE = -1
_NEGLIGIBLE = 1e-17  # the chance that so many devices fail in a row


class Protection(NamedTuple):
    """By protective device."""

    first: Ints  # the place of the first load below it
    end: Ints
    success: Floats
    above: Ints  # the one that is called on if it fails
    recloser: Ints  # the nearest at or above it, or `NO_DEVICE`
    is_fuse: Bools

    def reclosed_by(self, *, fuse_saving: bool) -> Ints:
        """The recloser that clears a temporary fault below each, or `NO_DEVICE`."""
        is_recloser = self.recloser == np.arange(len(self.recloser))
        return np.where(is_recloser | (self.is_fuse & fuse_saving), self.recloser, NO_DEVICE)


class FaultZones(NamedTuple):
    """A zone is bounded by devices. The last is for assets on no branch, and interrupts nobody."""

    order: Ints  # [place]: the load
    of_branch: Ints  # [branch + 1], so that a branch of -1 has the last zone
    device: Ints  # [zone]: the nearest protective one
    starts: Ints  # [zone + 1], into `waiting`
    waiting: Ints  # [range, (first, end)]: the loads that wait for a repair, in rising order
    protection: Protection


def fault_zones(
    tree: Tree, ties: Sequence[tuple[int, int]], success: Floats, load_nodes: Ints, branches: int
) -> FaultZones:
    order, first, end = _depth_first(tree, load_nodes)
    zone, tripped = tree.nearest_device(DEVICES), np.array(tree.nearest_device(PROTECTIVE))
    heads, of_branch = np.unique(zone[:branches], return_inverse=True)
    rescued, ranges, counts = fed_through_ties(tree, zone, ties), list[int](), [0]
    for head in heads.tolist():
        fed = sorted((first[node], end[node]) for node in rescued.get(head, ()))
        ranges += [first[head], *(place for span in fed for place in span), end[head]]
        counts.append(1 + len(fed))

    kinds = np.array(tree.device)
    nodes = np.flatnonzero(np.isin(kinds, PROTECTIVE))
    number = np.full(len(kinds), NO_DEVICE)
    number[nodes] = np.arange(len(nodes))
    protection = Protection(
        np.append(np.array(first)[nodes], 0),
        np.append(np.array(end)[nodes], 0),
        np.append(success[nodes], 1.0),
        np.append(number[tripped[np.array(tree.parent)[nodes]]], NO_DEVICE),
        np.append(number[np.array(tree.nearest_device(("recloser",)))[nodes]], NO_DEVICE),
        np.append(kinds[nodes] == "fuse", False),
    )
    return FaultZones(
        order,
        np.append(of_branch, len(heads)),
        np.append(number[tripped[heads]], len(nodes)),
        np.cumsum([*counts, 0]),
        np.array(ranges, dtype=np.int64).reshape(-1, 2),
        protection,
    )


def _depth_first(tree: Tree, load_nodes: Ints) -> tuple[Ints, list[int], list[int]]:
    """The loads in that order, and for each node the range of those at or below it."""
    own = np.bincount(load_nodes, minlength=len(tree.parent)).tolist()
    below = [*own, 0]  # the last is the supply's, whose number is -1
    for node in reversed(tree.order):
        below[tree.parent[node]] += below[node]
    first, free = [0] * len(own), [0] * len(below)
    for node in tree.order:
        first[node] = free[tree.parent[node]]
        free[tree.parent[node]] += below[node]
        free[node] = first[node] + own[node]
    end = [start + count for start, count in zip(first, below, strict=False)]
    return np.argsort(np.array(first)[load_nodes], kind="stable"), first, end


class AreaShares(NamedTuple):
    """An entry for each zone and each area in which it can cause a sustained interruption."""

    starts: Ints  # [zone + 1]
    area: Ints
    shares: Floats  # [entry, sustained effect]: of the area's customers

    def entries(self, zones: Ints) -> tuple[Ints, Ints]:
        """All those of some zones: the zone's position among them, and the entry."""
        return ranges_of(self.starts[zones], self.starts[zones + 1])


class Reach(NamedTuple):
    """The chance that a fault in a zone has an effect on a load, as a sum of weighted ranges of loads."""

    order: Ints
    zones: int
    row: Ints  # zone x `EFFECTS` + effect
    first: Ints
    end: Ints
    weight: Floats

    @classmethod
    def of(cls, zones: FaultZones, *, fuse_saving: bool) -> "Reach":
        terms = [
            (zone * EFFECTS + effect, first, end, weight * np.ones(len(zone)))
            for zone, effect, first, end, weight in _terms(zones, fuse_saving)
        ]
        row, first, end, weight = (np.concatenate(column) for column in zip(*terms, strict=True))
        kept = (first < end) & (weight != 0)
        return cls(zones.order, len(zones.device), row[kept], first[kept], end[kept], weight[kept])

    def totals(self, values: Floats) -> Floats:
        """[zone, effect, k]: the expected sum of `values` [load, k], which are 0 or more, over those hit."""
        sums = np.vstack([np.zeros(values.shape[1]), values[self.order].cumsum(axis=0)]).T
        terms = (self.weight * (each[self.end] - each[self.first]) for each in sums)
        totals = np.column_stack([np.bincount(self.row, each, self.zones * EFFECTS) for each in terms])
        return np.maximum(totals, 0.0).reshape(self.zones, EFFECTS, -1)

    def on_loads(self, amounts: Floats) -> Floats:
        """[load]: the expected sum of `amounts` [zone, effect], which are 0 or more, that hit it."""
        terms, places = self.weight * amounts.ravel()[self.row], len(self.order) + 1
        steps = np.bincount(self.first, terms, places) - np.bincount(self.end, terms, places)
        totals = steps.cumsum()[:-1]
        by_load = np.empty(len(self.order))
        by_load[self.order] = np.where(totals > 1e-12 * totals.max(), totals, 0.0)
        return by_load

    def by_area(self, area_of_load: Ints, shares: Floats, areas: int) -> AreaShares:
        """`shares` [load] are of each load's own area."""
        area_at, shares_at, found = area_of_load[self.order], shares[self.order], []
        is_sustained = self.row % EFFECTS < SUSTAINED_EFFECTS
        for area in range(areas):
            places = np.flatnonzero(area_at == area)
            near = np.flatnonzero(is_sustained & (self.first <= places[-1]) & (self.end > places[0]))
            sums = np.append(0.0, shares_at[places].cumsum())
            hit = sums[places.searchsorted(self.end[near])] - sums[places.searchsorted(self.first[near])]
            zone, effect = np.divmod(self.row[near[hit > 0]], EFFECTS)
            zones, entry = np.unique(zone, return_inverse=True)
            totals = np.zeros((len(zones), SUSTAINED_EFFECTS))
            np.add.at(totals, (entry, effect), (self.weight[near] * hit)[hit > 0])
            found.append((zones, np.full(len(zones), area), np.maximum(totals, 0.0)))
        zone, area_of, totals = (np.concatenate(column) for column in zip(*found, strict=True))
        order = np.argsort(zone, kind="stable")
        return AreaShares(zone[order].searchsorted(np.arange(self.zones + 1)), area_of[order], totals[order])


def _terms(zones: FaultZones, fuse_saving: bool) -> Iterator[tuple[Ints, int, Ints, Ints, Floats | float]]:
    """Each is some zones, an effect, their ranges and their weights."""
    devices, zone, device = zones.protection, np.arange(len(zones.device)), zones.device
    owner = np.repeat(zone, np.diff(zones.starts))
    yield owner, WAITING, zones.waiting[:, 0], zones.waiting[:, 1], 1.0
    yield owner, SWITCHED, zones.waiting[:, 0], zones.waiting[:, 1], -1.0
    recloser = devices.reclosed_by(fuse_saving=fuse_saving)[device]
    yield zone, TEMPORARY, devices.first[device], devices.end[device], 1.0 * (recloser == NO_DEVICE)
    yield zone, RECLOSED, devices.first[recloser], devices.end[recloser], 1.0 * (recloser != NO_DEVICE)
    called = np.ones(len(zone))  # the chance that the device is called on
    while len(zone):
        trips, first, end = called * devices.success[device], devices.first[device], devices.end[device]
        yield zone, SWITCHED, first, end, trips
        blinks = trips * (recloser != NO_DEVICE)  # no load is left over once the recloser itself trips
        yield zone, BLINKED, devices.first[recloser], first, blinks
        yield zone, BLINKED, end, devices.end[recloser], blinks
        going = called - trips > _NEGLIGIBLE
        zone, recloser, called = zone[going], recloser[going], (called - trips)[going]
        device = devices.above[device[going]]
