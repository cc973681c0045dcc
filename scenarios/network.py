"""The network of a study: its branches and loads, and whom a failure on each branch interrupts."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wearsim.scenarios.fault_zones import NO_DEVICE, AreaShares, FaultZones, Reach, fault_zones
from wearsim.scenarios.feeder_tree import Tree
from wearsim.support.arrays import Bools, Floats, Ints

NO_AREA = -1
MONTH_HOURS = 730.0  # for compensation


class Interruption(NamedTuple):
    """What a permanent fault cuts off if the nearest device trips, for each branch or each asset."""

    customers_waiting: Floats  # until the repair
    customers_switched: Floats  # until switching, or the repair if that comes first
    kw_waiting: Floats
    kw_switched: Floats


class CompensationTerms(NamedTuple):
    """By load."""

    charge: Floats
    factor: Floats
    dic_limit: Floats
    fic_limit: Floats
    dmic_limit: Floats
    cap: Floats


class Loads(NamedTuple):
    """The rows of the table."""

    buses: tuple[str, ...]
    node: Ints
    customers: Floats
    kw: Floats
    area: Ints  # into `Network.areas`, or `NO_AREA`
    compensation: CompensationTerms | None


class Coordinates(NamedTuple):
    ends: Floats  # [branch, (upstream, downstream), (x, y)]; NaN for a bus that has none
    in_degrees: bool


@dataclass(frozen=True, eq=False)
class Topology:
    """Branch i is node i of the tree. What is worked out here is kept by every variant of the study."""

    tree: Tree
    ties: list[tuple[int, int]]
    success: Floats  # [node]: the chance that its device trips
    loads: Loads
    branch_count: int
    areas: tuple[str, ...]
    fuse_saving: bool

    @cached_property
    def zones(self) -> FaultZones:
        return fault_zones(self.tree, self.ties, self.success, self.loads.node, self.branch_count)

    @cached_property
    def reach(self) -> Reach:
        return Reach.of(self.zones, fuse_saving=self.fuse_saving)

    @cached_property
    def is_reclosed(self) -> Bools:
        """[zone]: whether a recloser clears its temporary faults."""
        reclosers = self.zones.protection.reclosed_by(fuse_saving=self.fuse_saving)
        return np.asarray(reclosers[self.zones.device] != NO_DEVICE)

    @cached_property
    def cut_off(self) -> Floats:
        """[zone, effect, (customers, kW)]."""
        return self.reach.totals(np.column_stack([self.loads.customers, self.loads.kw]))

    @cached_property
    def area_customers(self) -> Floats:
        return np.bincount(self.loads.area + 1, self.loads.customers, 1 + len(self.areas))[1:].astype(float)

    @cached_property
    def load_shares(self) -> Floats:
        """[load]: its share of the customers of its own area."""
        return np.asarray(self.loads.customers / np.append(self.area_customers, 1.0)[self.loads.area])

    @cached_property
    def area_shares(self) -> AreaShares:
        return self.reach.by_area(self.loads.area, self.load_shares, len(self.areas))

    @cached_property
    def parents(self) -> Ints:
        """[branch]: the one that feeds it, or -1 if it leaves a source."""
        parent = np.array(self.tree.parent)
        return np.asarray(parent[parent[: self.branch_count]])


@dataclass(frozen=True, eq=False)
class Network:
    """All that reliability needs of a network. Tuples and arrays are by branch."""

    branches: tuple[str, ...]
    feeders: tuple[str, ...]  # the branch above it that leaves a source
    devices: tuple[str, ...]  # as the table has them
    interruption: Interruption
    customers: float
    switching_hours: float
    sustained_hours: float  # an interruption that is shorter is momentary
    topology: Topology
    coordinates: Coordinates | None

    @property
    def areas(self) -> tuple[str, ...]:
        return self.topology.areas

    @property
    def loads(self) -> Loads:
        return self.topology.loads

    @cached_property
    def is_plain(self) -> bool:
        """Whether nothing in the network itself calls for more than `interruption`."""
        topology = self.topology
        is_regulated = self.areas or self.loads.compensation or self.sustained_hours
        return not (is_regulated or topology.fuse_saving or (topology.success < 1).any())
