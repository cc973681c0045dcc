"""From the tables of branches, loads and ties to a checked `Network`."""

from collections import deque

import numpy as np

from wearsim.scenarios.network import DEVICES, PROTECTIVE, SUPPLY, Interruption, Network, Tree, interruptions
from wearsim.scenarios.schema.study import NetworkSpec
from wearsim.scenarios.tables import Layout, Names, Table, fold, units
from wearsim.scenarios.tables.names import first_spellings
from wearsim.support import limits
from wearsim.support.arrays import Floats
from wearsim.support.errors import Faults, listing

_ENDS = {"from": ("from bus",), "to": ("to bus",)}
BRANCHES = Layout(
    ("id", "from", "to"),
    ("device",),
    aliases=_ENDS,
    hints={"device": ("protection", "protecao", "dispositivo", "switchgear")},
    sheet="branches",
)
LOADS = Layout(
    ("bus", "customers"),
    ("kw",),
    aliases={"kw": ("load kw", "demand kw", "power kw", "load mw", "demand mw")},
    hints={"kw": ("load", "demand", "power", "kva", "mw", "carga", "demanda", "potencia")},
    numeric=("customers", "kw"),
    sheet="loads",
)
TIES = Layout(("from", "to"), aliases=_ENDS, sheet="ties")
_UNSEEN = -2


def build_network(spec: NetworkSpec, branches: Table, loads: Table, ties: Table | None) -> Network:
    """Branch i is node i of the tree; the buses follow."""
    faults = Faults()
    _check_branches(branches, faults)
    ids, devices = branches.text("id"), _devices(branches, faults)
    starts, ends = _ends(spec, branches)
    names = dict.fromkeys([*spec.sources, *starts, *ends])
    buses = {name: len(ids) + index for index, name in enumerate(names)}
    load = _loads(loads, buses, len(ids) + len(buses), faults)
    tie_ends = [_buses(ties, end, buses, faults) for end in TIES.required] if ties else []
    faults.raise_any()

    joints = [(buses[start], buses[end]) for start, end in zip(starts, ends, strict=True)]
    sources = [buses[name] for name in dict.fromkeys(spec.sources)]
    tree = _grow_tree(sources, joints, devices, branches, len(load))
    if unfed := [name for name, node in buses.items() if tree.parent[node] == _UNSEEN]:
        first = next(index for index in range(len(ids)) if tree.parent[index] == _UNSEEN)
        cure = f"Connect them to {listing(spec.sources)}, or name their supply in network.sources."
        faults.add(branches.file, branches.place(first), f"nothing feeds the buses {listing(unfed)}", cure)
    faults.raise_any()

    links = list(zip(*tie_ends, strict=True))
    waiting, switched = (part[: len(ids)] for part in interruptions(tree, load, links))
    interruption = Interruption(waiting[:, 0], switched[:, 0], waiting[:, 1], switched[:, 1])
    heads = tree.nearest_above(np.isin(tree.parent, sources).tolist())
    feeders = tuple(ids[head] for head in heads[: len(ids)])
    return Network(tuple(ids), feeders, interruption, float(load[:, 0].sum()), spec.switching_hours)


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


def _loads(table: Table, buses: dict[str, int], nodes: int, faults: Faults) -> Floats:
    before = len(faults.found)
    columns = table.numbers("customers", faults), table.numbers("kw", faults, units.kilowatts)
    amounts = np.nan_to_num(np.column_stack(columns))
    for column, values in zip(LOADS.numeric, amounts.T, strict=True):
        wrong = (values < 0) | (values > limits.MAGNITUDE)
        table.refuse_values(values, wrong, column, f"Give 0 to {limits.MAGNITUDE:g}.", faults)
    if not amounts[:, 0].sum() > 0 and len(faults.found) == before:
        faults.add(table.file, "column customers", "the network has no customers", "FEC needs at least one.")
    load = np.zeros((nodes, 2))
    np.add.at(load, np.array(_buses(table, "bus", buses, faults), dtype=np.int64), amounts)
    return load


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
