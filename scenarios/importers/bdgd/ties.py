"""The ties that open devices make. Many are connected at one end only, and the map shows the other."""

import numpy as np
import pandas as pd
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from wearsim.scenarios.importers.bdgd.feeders import SAME_POINT, Feeders, graph, rows_of
from wearsim.scenarios.importers.bdgd.geometry import in_metres, metres_apart
from wearsim.scenarios.importers.bdgd.notes import Notes
from wearsim.support.arrays import Floats, Ints
from wearsim.support.errors import listing

REACH = 2.0  # m: what is this near is on the same pole
_BUSES_ON_A_POLE = 12


def find_ties(feeders: Feeders, open_devices: pd.DataFrame, notes: Notes) -> Ints:
    """[tie, 2]: rows of the branches, which stand for their lower buses."""
    branches, spots = feeders.branches, open_devices[["x1", "y1"]].to_numpy(float)
    ends = np.column_stack([_bus_at(branches, open_devices, end, spots) for end in ("PAC_1", "PAC_2")])
    ends = np.sort(ends, axis=1)
    dangles = (ends[:, 0] < 0) & (ends[:, 1] >= 0)
    ends[dangles, 0] = _across_the_pole(branches, ends[dangles, 1], spots[dangles])
    is_loose = ends[:, 0] < 0
    if found := int((dangles & ~is_loose).sum()):
        notes.infer(f"Open devices with a loose end, tied to another line within {REACH:g} m: {found:,}.")
    if is_loose.any():
        names = listing(open_devices["id"][is_loose])
        notes.leave_out(
            f"Open devices that reach no second imported line, {is_loose.sum():,} in all: {names}."
        )
    ties = np.concatenate([ends[~is_loose], feeders.opened])
    is_bypass = np.equal(*branches["section"].to_numpy()[ties].T)
    if is_bypass.any():
        notes.leave_out(f"Ties within one section, such as a regulator's bypass: {is_bypass.sum():,}.")
    return np.unique(np.sort(ties[~is_bypass], axis=1), axis=0)


def _bus_at(branches: pd.DataFrame, devices: pd.DataFrame, end: str, spots: Floats) -> Ints:
    rows = rows_of(branches["listed"], branches["PAC"], devices["feeder"], devices[end])
    is_own = branches["listed"].to_numpy()[rows] == devices["feeder"].to_numpy()
    is_far = metres_apart(branches[["x", "y"]].to_numpy(float)[rows], spots) > SAME_POINT
    return np.where(is_far & ~is_own, -1, rows)


def _across_the_pole(branches: pd.DataFrame, own: Ints, spots: Floats) -> Ints:
    """The nearest bus to each spot that is not already connected there to its `own`, or -1."""
    points = in_metres(np.concatenate([branches[["x", "y"]].to_numpy(float), spots]))
    places, spots = points[: len(branches)], points[len(branches) :]
    placed, asked = (np.flatnonzero(~np.isnan(each).any(axis=1)) for each in (places, spots))
    found = np.full(len(own), -1)
    if not len(placed) or not len(asked):
        return found
    parent = branches["parent"].to_numpy()
    short = np.flatnonzero((parent >= 0) & (np.linalg.norm(places - places[parent], axis=1) <= 2 * REACH))
    joined = graph(np.column_stack([short, parent[short]]), len(branches))
    cluster = csgraph.connected_components(joined, directed=False)[1]
    _, nearest = KDTree(places[placed]).query(spots[asked], _BUSES_ON_A_POLE, distance_upper_bound=REACH)
    near = np.append(placed, -1)[nearest]
    is_line = (branches["kind"] != "transformer").to_numpy()
    fits = (near >= 0) & is_line[near] & (cluster[near] != cluster[own[asked], None])
    found[asked] = np.where(fits.any(axis=1), near[np.arange(len(near)), fits.argmax(axis=1)], -1)
    return found
