"""From the tables of branches, loads, ties and buses to a checked `Network`."""

from collections import deque
from collections.abc import Mapping

import numpy as np

from wearsim.scenarios.feeder_tree import DEVICES, PROTECTIVE, SUPPLY, Tree, interruptions
from wearsim.scenarios.load_table import read_loads
from wearsim.scenarios.network import Coordinates, Interruption, Network, Topology
from wearsim.scenarios.schema.network import NetworkSpec
from wearsim.scenarios.tables import Layout, Names, Table, fold
from wearsim.scenarios.tables.names import first_spellings
from wearsim.support import limits
from wearsim.support.arrays import Floats, Ints
from wearsim.support.errors import Faults, listing, warn

_ENDS = {"from": ("from bus",), "to": ("to bus",)}
BRANCHES = Layout(
    ("id", "from", "to"),
    ("device", "success"),
    aliases=_ENDS,
    hints={"device": ("protection", "protecao", "dispositivo", "switchgear")},
    sheet="branches",
)
TIES = Layout(("from", "to"), aliases=_ENDS, sheet="ties")
BUSES = Layout(
    ("bus",),
    ("x", "y", "lon", "lat"),
    aliases={
        "lon": ("longitude", "long", "lng"),
        "lat": ("latitude",),
        "x": ("easting",),
        "y": ("northing",),
    },
    numeric=("x", "y", "lon", "lat"),
    sheet="buses",
)
_UNSEEN = -2


def build_network(spec: NetworkSpec, tables: Mapping[str, Table]) -> Network:
    """Branch i is node i of the tree; the buses follow."""
    branches, ties, faults = tables["branches"], tables.get("ties"), Faults()
    _check_branches(branches, faults)
    ids, devices, success = branches.text("id"), _devices(branches, faults), _success(branches, faults)
    starts, ends = _ends(spec, branches)
    names = dict.fromkeys([*spec.sources, *starts, *ends])
    buses = {name: len(ids) + index for index, name in enumerate(names)}
    at = np.array(_buses(tables["loads"], "bus", buses, faults), dtype=np.int64)
    loads, areas = read_loads(spec, tables["loads"], at, faults)
    tie_ends = [_buses(ties, end, buses, faults) for end in TIES.required] if ties else []
    faults.raise_any()

    joints = [(buses[start], buses[end]) for start, end in zip(starts, ends, strict=True)]
    sources = [buses[name] for name in dict.fromkeys(spec.sources)]
    tree = _grow_tree(sources, joints, devices, branches, len(ids) + len(buses))
    if unfed := [name for name, node in buses.items() if tree.parent[node] == _UNSEEN]:
        first = next(index for index in range(len(ids)) if tree.parent[index] == _UNSEEN)
        cure = f"Connect them to {listing(spec.sources)}, or name their supply in network.sources."
        faults.add(branches.file, branches.place(first), f"nothing feeds the buses {listing(unfed)}", cure)
    faults.raise_any()

    links, load = list(zip(*tie_ends, strict=True)), np.zeros((len(tree.parent), 2))
    np.add.at(load, at, np.column_stack([loads.customers, loads.kw]))
    waiting, switched = (part[: len(ids)] for part in interruptions(tree, load, links))
    heads = tree.nearest_above(np.isin(tree.parent, sources))
    success = _success_by_node(tree, success, [start for start, _ in joints], branches)
    return Network(
        branches=tuple(ids),
        feeders=tuple(ids[head] for head in heads[: len(ids)]),
        devices=tuple(devices),
        interruption=Interruption(waiting[:, 0], switched[:, 0], waiting[:, 1], switched[:, 1]),
        customers=float(load[:, 0].sum()),
        switching_hours=spec.switching_hours,
        sustained_hours=spec.sustained_minutes / 60 * (1 - 1e-12),  # so that exactly as long is sustained
        topology=Topology(tree, links, success, loads, len(ids), areas, spec.fuse_saving),
        coordinates=_coordinates(tables["buses"], buses, tree, np.array(joints))
        if "buses" in tables
        else None,
    )


def _ends(spec: NetworkSpec, table: Table) -> tuple[list[str], list[str]]:
    """Each branch adds one bus. If there are more than that, some are the same bus spelt in two ways."""
    starts, ends = table.text("from"), table.text("to")
    names = dict.fromkeys([*spec.sources, *ends, *starts])
    if len(names) <= len(table) + len(set(spec.sources)):
        return starts, ends
    spelling = first_spellings(names)
    return [spelling[name] for name in starts], [spelling[name] for name in ends]


def _check_branches(table: Table, faults: Faults) -> None:
    if not len(table):
        faults.add(table.file, table.prefix.strip(", "), "there are no branches", "List at least one.")
    for column in BRANCHES.required:
        table.refuse_empty(column, "Fill it in.", faults)
    first: dict[str, int] = {}
    for index, name in enumerate(table.text("id")):
        if name and first.setdefault(name, index) != index:
            problem = f"the branch '{name}' is also in {table.place(first[name])}"
            faults.add(table.file, table.place(index), problem, "Give each branch its own id.")


def _devices(table: Table, faults: Faults) -> list[str]:
    cells = table.text("device")
    devices = ["" if name in ("none", "-") else name for name in map(fold, cells)]
    for index, device in enumerate(devices):
        if device and device not in DEVICES:
            cure = Names(DEVICES).cure(device)
            faults.add(table.file, table.place(index, "device"), f"unknown device '{cells[index]}'", cure)
    return devices


def _buses(table: Table, column: str, buses: dict[str, int], faults: Faults) -> list[int]:
    places = table.look_up(column, Names(buses), "no branch feeds the bus '{}'", faults)
    nodes = list(buses.values())
    return [nodes[place] for place in places.tolist()]


def _success(table: Table, faults: Faults) -> Floats:
    success = table.numbers("success", faults)
    table.refuse_values(
        success, (success < 0) | (success > 1), "success", "Give a chance from 0 to 1.", faults
    )
    return np.nan_to_num(success, nan=1.0)


def _success_by_node(tree: Tree, success: Floats, starts: list[int], table: Table) -> Floats:
    """A device is on the edge above its branch, or above its `from` bus if that is downstream."""
    by_node = np.ones(len(tree.parent))
    idle = []
    for branch in np.flatnonzero(success < 1).tolist():
        node = branch if tree.parent[branch] == starts[branch] else starts[branch]
        if tree.device[node] in PROTECTIVE and tree.parent[tree.parent[node]] != SUPPLY:
            by_node[node] = success[branch]
        elif tree.device[node] not in PROTECTIVE:
            idle.append(branch)
    if idle:
        problem = f"it counts for nothing on {table.listed('id', np.array(idle))}, where nothing trips"
        warn(table.file, table.column_place("success"), problem, f"Give it for a {' or '.join(PROTECTIVE)}.")
    return by_node


def _coordinates(table: Table, buses: dict[str, int], tree: Tree, joints: Ints) -> Coordinates:
    """A bus that is not in the network is passed over, as a file of coordinates often has more."""
    faults, in_degrees = Faults(), not {"x", "y"} <= table.columns.keys()
    if in_degrees and not {"lon", "lat"} <= table.columns.keys():
        faults.add(table.file, "", "there are no coordinates", "Give the columns x and y, or lon and lat.")
    columns = {"lon": 360.0, "lat": 90.0} if in_degrees else dict.fromkeys("xy", limits.MAGNITUDE)
    points = np.column_stack([table.numbers(name, faults) for name in columns])
    for (name, most), values in zip(columns.items(), points.T, strict=True):
        table.refuse_values(values, np.abs(values) > most, name, f"Give -{most:g} to {most:g}.", faults)
    faults.raise_any()
    known = table.look_up("bus", Names(buses), "", Faults(), optional=True)
    at = np.full((len(tree.parent), 2), np.nan)
    at[len(joints) + known[known >= 0]] = points[known >= 0]
    if not (known >= 0).any():
        warn(table.file, table.column_place("bus"), "it names no bus of the network", "Check the names.")
    upstream = np.array(tree.parent[: len(joints)])
    return Coordinates(at[np.column_stack([upstream, joints.sum(axis=1) - upstream])], in_degrees)


def _grow_tree(
    sources: list[int], joints: list[tuple[int, int]], devices: list[str], table: Table, nodes: int
) -> Tree:
    touching: list[list[int]] = [[] for _ in range(nodes)]
    for branch, joint in enumerate(joints):
        for bus in joint:
            touching[bus].append(branch)
    tree, faults = Tree(list(sources), [_UNSEEN] * nodes, [""] * nodes), Faults()
    for source in sources:
        tree.parent[source] = SUPPLY
    queue, ids = deque(sources), table.text("id")
    while queue:
        bus = queue.popleft()
        for branch in (branch for branch in touching[bus] if tree.parent[branch] == _UNSEEN):
            start, end = joints[branch]
            far = end if bus == start else start
            tree.parent[branch] = bus
            if tree.parent[far] != _UNSEEN:
                loop = "" if faults.plenty else listing(_loop(tree, branch, far, ids))
                cure = "The network must be radial: move a normally open branch to the ties."
                faults.add(table.file, table.place(branch), f"'{ids[branch]}' closes a loop: {loop}", cure)
                continue
            tree.parent[far] = branch
            tree.device[branch if bus == start else far] = devices[branch]
            if tree.parent[bus] == SUPPLY and tree.device[branch] not in PROTECTIVE:
                tree.device[branch] = "breaker"  # the supply itself clears what nothing else does
            tree.order.extend((branch, far))
            queue.append(far)
    faults.raise_any()
    return tree


def _loop(tree: Tree, one: int, other: int, ids: list[str]) -> list[str]:
    """The branches of the loop that joining these two nodes would close, through the supply if need be."""

    def ancestry(node: int) -> list[int]:
        line = []
        while node != SUPPLY:
            line.append(node)
            node = tree.parent[node]
        return line

    up, down = ancestry(one), ancestry(other)
    shared = set(up) & set(down)
    return [ids[node] for node in (*up, *reversed(down)) if node not in shared and node < len(ids)]
