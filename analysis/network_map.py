"""Where on the network things happen: the assets' figures by stretch of line, and the branches' places."""

from typing import NamedTuple

import numpy as np

from wearsim.scenarios.network import Network
from wearsim.scenarios.study import Study
from wearsim.support.arrays import Floats, Ints, nearest_marked

_LEAST_PLACED = 0.5  # the share of branches that must have coordinates for a map


class Places(NamedTuple):
    ends: Floats  # [branch, (upstream, downstream), (x, y)]; NaN where nothing above has a place
    in_km: bool  # or else in the study's own unit
    guessed: int  # branches whose downstream bus has no coordinates


def stretches(study: Study) -> Ints:
    """[branch]: the first of its stretch. One with no asset and no device continues the one that feeds it."""
    network, branch = study.network, study.assets.branch
    assert network is not None
    parents = network.topology.parents
    begins = (parents < 0) | (np.array(network.devices) != "")
    begins[branch[branch >= 0]] = True
    return nearest_marked(parents, begins)


def by_stretch(study: Study, by_asset: Floats) -> Floats:
    """[branch]: the sum over the assets of its stretch."""
    first = stretches(study)
    return np.bincount(study.assets.branch + 1, by_asset, len(first) + 1)[1:][first].astype(float)


def places(network: Network) -> Places | None:
    """None where too few buses have coordinates. A bus without any is put at the nearest above it."""
    if network.coordinates is None:
        return None
    ends, parents = network.coordinates.ends, network.topology.parents
    is_placed = ~np.isnan(ends.sum(axis=2))
    if is_placed[:, 1].mean() < _LEAST_PLACED:
        return None
    lower = np.where(is_placed[:, 1:], ends[:, 1], ends[:, 0])
    lower = lower[nearest_marked(parents, is_placed.any(axis=1) | (parents < 0))]
    upper = np.where(is_placed[:, :1], ends[:, 0], lower[parents])
    upper = np.where(np.isnan(upper) | ((parents < 0) & ~is_placed[:, 0])[:, None], lower, upper)
    ends = np.stack([upper, lower], axis=1)
    if not (np.nanmax(ends, axis=(0, 1)) > np.nanmin(ends, axis=(0, 1))).any():
        return None
    in_degrees = network.coordinates.in_degrees
    return Places(_in_km(ends) if in_degrees else ends, in_degrees, int((~is_placed[:, 1]).sum()))


def _in_km(degrees: Floats) -> Floats:
    """East and north of the middle. A degree of longitude is shorter by the cosine of the latitude."""
    km_a_degree, middle = 111.2, np.nanmedian(degrees, axis=(0, 1))
    offsets = (degrees - middle + 180) % 360 - 180
    return np.asarray(offsets * km_a_degree * [np.cos(np.radians(middle[1])), 1.0])


def weightiest_feeders(study: Study, by_asset: Floats, most_feeders: int, most_branches: int) -> Ints:
    """The branches of the feeders with the largest sums: as many as the limits allow, and at least one."""
    assert study.network is not None
    parents = study.network.topology.parents
    heads, feeder, sizes = np.unique(
        nearest_marked(parents, parents < 0), return_inverse=True, return_counts=True
    )
    sums = np.bincount(np.append(feeder, len(heads))[study.assets.branch], by_asset, len(heads) + 1)[:-1]
    ranked = np.argsort(-sums, kind="stable")[:most_feeders]
    ranked = ranked[: max(1, int((sizes[ranked].cumsum() <= most_branches).sum()))]
    rank = np.full(len(heads), len(heads))
    rank[ranked] = np.arange(len(ranked))
    return np.argsort(rank[feeder], kind="stable")[: sizes[ranked].sum()]
