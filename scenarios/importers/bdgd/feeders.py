"""From links to radial feeders: where each starts, which way it runs, and what must give for that.

Each feeder has buses of its own, so that it comes out the same whichever others are read. Where two meet
at one point of connection, a `joint` links them. One more bus, the last, stands for the supply.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import coo_array, csgraph

from wearsim.scenarios.importers.bdgd.equipment import PLAIN, Equipment, distinct
from wearsim.scenarios.importers.bdgd.geometry import ENDS, bus_places, metres_apart
from wearsim.scenarios.importers.bdgd.notes import MOST_WARNINGS, Notes
from wearsim.support.arrays import Bools, Floats, Ints, nearest_marked
from wearsim.support.errors import listing, refusal

SAME_POINT = 200.0  # m: further apart, two points with one code are namesakes
# A loop is opened at the link that comes last here, and among equals at the furthest from the supply.
_OPENING_ORDER = {"feeder": 0, "breaker": 2, "recloser": 2, "fuse": 2, "switch": 3, "joint": 4}
_CHECK = "Check PAC_1, PAC_2 and P_N_OPE there"


class Feeders(NamedTuple):
    """A branch is a link with the bus at its lower end, so a row of `branches` stands for both.

    Its columns are those of a link, and: `parent`, a row or -1; `section`, the row of the nearest device at
    or above; `bus`, `PAC`, `x` and `y`; `feeder`, which feeds it, and `listed`, which the file says does.
    """

    branches: pd.DataFrame
    opened: Ints  # [link, 2]: the buses of the switches and joints that were opened to break loops


def build_feeders(equipment: Equipment, feeders: pd.DataFrame, notes: Notes) -> Feeders:
    links, buses = _with_buses(equipment.links)
    supply, heads = len(buses), _heads(links, buses, feeders, notes)
    links = _without_stubs(links, buses, heads["b"], equipment.open_devices, notes)
    links = pd.concat([heads.assign(a=supply), links, _joints(links, buses, heads["b"])], ignore_index=True)
    ends = links[["a", "b"]].to_numpy(np.int64)
    is_closed = _spanning(ends, links["kind"], supply)
    order, above = csgraph.breadth_first_order(graph(ends[is_closed], supply + 1), supply, directed=False)
    is_fed = np.isin(ends[:, 0], order)
    _note_islands(links[~is_fed], feeders, supply, notes)

    tree = links[is_closed & is_fed]
    lower = np.where(above[tree["b"]] == tree["a"], tree["b"], tree["a"])
    row = np.full(supply + 1, -1)
    row[order[1:]] = np.arange(len(tree))
    branches = tree.iloc[np.argsort(row[lower])].reset_index(drop=True)
    branches = _arranged(branches, buses.iloc[order[1:]], row[above[order[1:]]], notes)
    loops = links[~is_closed & is_fed]
    _note_loops(loops, row[ends[~is_closed & is_fed]], branches, feeders, notes)
    can_close = loops[~loops["kind"].isin(("segment", "regulator", "transformer"))]
    return Feeders(branches, row[can_close[["a", "b"]].to_numpy(np.int64)])


def graph(ends: Ints, count: int, weights: Floats | None = None) -> Any:
    weights = np.ones(len(ends)) if weights is None else weights
    return coo_array((weights, tuple(ends.T.astype(np.int32))), shape=(count, count)).tocsr()


def rows_of(feeder: Any, name: Any, wanted_feeder: Any, wanted_name: Any) -> Ints:
    """The first row with each wanted name on that feeder, or else the only one on any, or else -1."""
    rows = pd.Series(np.arange(len(name)), pd.MultiIndex.from_arrays([np.asarray(feeder), np.asarray(name)]))
    wanted = pd.MultiIndex.from_arrays([np.asarray(wanted_feeder), np.asarray(wanted_name)])
    anywhere = rows.droplevel(0)
    own = rows[~rows.index.duplicated()].reindex(wanted, fill_value=-1)
    only = anywhere[~anywhere.index.duplicated(keep=False)].reindex(wanted.droplevel(0), fill_value=-1)
    return np.where(own >= 0, own, only).astype(np.int64)


def _with_buses(links: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The links with their buses `a` and `b`, and the buses."""
    point, names = pd.factorize(links[["PAC_1", "PAC_2"]].to_numpy().ravel())
    count = max(1, len(names))
    bus, keys = pd.factorize(np.repeat(links["feeder"].to_numpy(np.int64), 2) * count + point)
    ends = bus.reshape(-1, 2).astype(np.int64)
    x, y = bus_places(ends, links[ENDS].to_numpy(float), len(keys)).T
    buses = pd.DataFrame({"listed": keys // count, "PAC": names[keys % count], "x": x, "y": y})
    return links.drop(columns=ENDS).assign(a=ends[:, 0], b=ends[:, 1]), buses


def _heads(links: pd.DataFrame, buses: pd.DataFrame, feeders: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """A breaker into the first bus of each feeder that has one."""
    wanted = pd.MultiIndex.from_arrays([feeders.index, feeders["PAC_INI"]])
    start = pd.MultiIndex.from_frame(buses[["listed", "PAC"]]).get_indexer(wanted)
    breakers = links[links["kind"] == "breaker"].drop_duplicates("feeder").set_index("feeder")["a"]
    at_breaker = breakers.reindex(feeders.index, fill_value=-1).to_numpy(np.int64)
    if len(guessed := feeders["name"][(start < 0) & (at_breaker >= 0)]):
        notes.infer(
            f"Feeders that start at their breaker, as PAC_INI is on none of their lines: {listing(guessed)}."
        )
    start = np.where(start < 0, at_breaker, start)
    if len(lost := feeders["name"][start < 0]):
        problem = f"no line or breaker shows where these feeders start: {listing(lost)}"
        cure = "Check that their PAC_INI in CTMT is the PAC_1 or PAC_2 of one of their segments."
        if (start < 0).all():
            raise refusal(notes.source, "layer CTMT", problem, cure)
        notes.warn("layer CTMT", problem, cure)
        notes.leave_out(f"Feeders with no start, {len(lost):,} in all: {listing(lost)}.")
    heads = pd.DataFrame({"id": feeders["name"], "kind": "feeder", "feeder": feeders.index, "b": start})
    return heads.assign(**PLAIN).assign(device="breaker", code=heads["id"])[start >= 0]


def _without_stubs(
    links: pd.DataFrame, buses: pd.DataFrame, starts: Any, open_devices: pd.DataFrame, notes: Notes
) -> pd.DataFrame:
    """A feeder's own breaker often lies behind its start, and leads nowhere."""
    ends = links[["a", "b"]].to_numpy(np.int64)
    is_dead_end = np.bincount(ends.ravel(), minlength=len(buses)) == 1
    is_dead_end &= ~buses["PAC"].isin(open_devices[["PAC_1", "PAC_2"]].to_numpy().ravel()).to_numpy()
    at_start = np.isin(ends, starts)
    is_stub = (links["kind"] == "breaker") & (at_start & (is_dead_end[ends] & ~at_start)[:, ::-1]).any(axis=1)
    if is_stub.any():
        notes.infer(f"Breakers that carry nothing, put at the head of their feeders: {is_stub.sum():,}.")
    return links[~np.asarray(is_stub)]


def _joints(links: pd.DataFrame, buses: pd.DataFrame, starts: Any) -> pd.DataFrame:
    """Feeders that only share their start, a substation's busbar, have no joint."""
    used = buses.iloc[np.unique(links[["a", "b"]].to_numpy(np.int64))]
    shared = used[used["PAC"].duplicated(keep=False)].sort_values("PAC", kind="stable")
    one, other = shared.iloc[:-1], shared.iloc[1:]
    apart = metres_apart(one[["x", "y"]].to_numpy(float), other[["x", "y"]].to_numpy(float))
    is_joint = (one["PAC"].to_numpy() == other["PAC"].to_numpy()) & ~(apart > SAME_POINT)
    is_joint &= ~(one.index.isin(starts) & other.index.isin(starts))
    one, other = one[is_joint], other[is_joint]
    joints = {"id": distinct("joint-" + one["PAC"].astype(object)), "feeder": one["listed"]}
    return pd.DataFrame(joints).assign(kind="joint", a=one.index, b=other.index, **PLAIN)


def _spanning(ends: Ints, kinds: "pd.Series[str]", supply: int) -> Bools:
    """The links that stay closed: a minimum spanning forest, with each link's rank for its weight."""
    depth = csgraph.dijkstra(graph(ends, supply + 1), directed=False, indices=supply, unweighted=True)
    ranked = np.lexsort((depth[ends].sum(axis=1), kinds.map(_OPENING_ORDER).fillna(1).to_numpy(float)))
    pairs = np.sort(ends[ranked], axis=1)
    is_first = ~pd.Index(pairs[:, 0] * (supply + 1) + pairs[:, 1]).duplicated() & (pairs[:, 0] != pairs[:, 1])
    ranks = np.flatnonzero(is_first)
    forest = csgraph.minimum_spanning_tree(graph(pairs[ranks], supply + 1, ranks.astype(float) + 1))
    return np.isin(np.arange(len(ends)), ranked[forest.data.astype(np.int64) - 1])


def _arranged(links: pd.DataFrame, buses: pd.DataFrame, parent: Ints, notes: Notes) -> pd.DataFrame:
    branches = links.drop(columns=["a", "b", "PAC_1", "PAC_2"]).join(buses.reset_index(drop=True))
    branches["parent"], branches["id"] = parent, distinct(branches["id"])
    branches["feeder"] = branches["feeder"].to_numpy()[nearest_marked(parent, parent < 0)]
    branches["section"] = nearest_marked(parent, (branches["device"] != "").to_numpy())
    branches["bus"] = distinct(branches["PAC"])
    if moved := int(((branches["feeder"] != branches["listed"]) & (branches["kind"] != "joint")).sum()):
        notes.infer(f"Elements put on the feeder that reaches them, and not on their CTMT: {moved:,}.")
    return branches


def _note_islands(links: pd.DataFrame, feeders: pd.DataFrame, count: int, notes: Notes) -> None:
    links = links[links["kind"] != "joint"]
    if links.empty:
        return
    ends = links[["a", "b"]].to_numpy(np.int64)
    island = csgraph.connected_components(graph(ends, count), directed=False)[1][ends[:, 0]]
    largest = pd.Series(island).value_counts().index
    for members in (links[island == each] for each in largest[:MOST_WARNINGS]):
        problem = f"nothing feeds the island of {listing(members['id'])}"
        cure = f"It is left out, with its customers. {_CHECK}, or import the feeder that reaches it too."
        notes.warn(_place(feeders, members["feeder"].iloc[0]), problem, cure)
    notes.leave_out(
        f"Islands that nothing feeds: {len(largest):,}, with {links['km'].sum():,.2f} km of line and "
        f"{(links['kind'] == 'transformer').sum():,} of the transformers. "
        f"They are at {listing(links['id'][~pd.Index(island).duplicated()])}."
    )


def _note_loops(
    loops: pd.DataFrame, ends: Ints, branches: pd.DataFrame, feeders: pd.DataFrame, notes: Notes
) -> None:
    if loops.empty:
        return
    ids, parent = branches["id"].to_numpy(), branches["parent"].to_numpy()
    for name, feeder, (one, other) in zip(loops["id"][:MOST_WARNINGS], loops["feeder"], ends, strict=False):
        problem = f"there is a closed loop of {listing([name, *ids[_way_round(parent, one, other)]])}"
        cure = f"It is opened at {name}, since feeders must be radial. {_CHECK}."
        notes.warn(_place(feeders, feeder), problem, cure)
    notes.infer(
        f"Closed loops: {len(loops):,}, opened at {listing(loops['id'])}. "
        "A device or a joint there becomes a tie, and anything else is left out."
    )


def _way_round(parent: Ints, one: int, other: int) -> list[int]:
    """The branches from one bus to the other. A parent's row comes before its child's."""
    up, down = [], []
    while one != other:
        if one > other:
            up.append(one)
            one = parent[one]
        else:
            down.append(other)
            other = parent[other]
    return up + down[::-1]


def _place(feeders: pd.DataFrame, feeder: int) -> str:
    return f"feeder {feeders['name'].iloc[feeder]}" if feeder >= 0 else ""
