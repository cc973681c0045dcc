"""The items of the knapsack, with those that are alike taken together."""

from typing import NamedTuple

import numpy as np

from wearsim.scenarios.asset_rows import ROW_KEYS
from wearsim.scenarios.groups import NONE
from wearsim.scenarios.study import Study
from wearsim.support.arrays import ActionIndices, Bools, Ints


class Cohorts(NamedTuple):
    """Identical assets have the same options, so they are optimised as one cohort with a count.

    An item is an asset in no group, or a top group. That is a cohort of one: its first asset stands for it.
    """

    of_asset: Ints
    first: Ints  # [cohort]: the asset that stands for it
    sizes: Ints  # [cohort]: how many items it has
    items: Ints  # their assets

    @property
    def of_item(self) -> Ints:
        return self.of_asset[self.items]

    @classmethod
    def led_by(cls, leader: Ints, items: Ints) -> "Cohorts":
        first, of_asset = np.unique(leader, return_inverse=True)
        return cls(of_asset, first, np.bincount(of_asset[items]), items)


def find_cohorts(study: Study, committed: ActionIndices) -> Cohorts:
    """Cohorts are numbered in the order of their first assets."""
    fleet = study.assets
    numbers = [fleet.type_index, fleet.size, fleet.usage, *(getattr(fleet, name) for name in ROW_KEYS)]
    numbers += [study.groups.top_of_asset] if study.groups else []
    columns = [
        np.nan_to_num(column, nan=-np.inf) for column in (*numbers, *study.place_in_network, *committed.T)
    ]
    keys = np.array([columns[0], *(column for column in columns[1:] if column.min() < column.max())])
    order = np.lexsort(keys)
    begins = np.concatenate([[True], (keys[:, order[1:]] != keys[:, order[:-1]]).any(axis=0)])
    leader = np.empty_like(order)
    leader[order] = order[begins][np.cumsum(begins) - 1]
    is_item = np.ones(len(fleet), dtype=bool)
    if study.groups:
        leader = np.where(is_grouped(study), study.groups.leader, leader)
        is_item = study.groups.leader == np.arange(len(fleet))
    return Cohorts.led_by(leader, np.flatnonzero(is_item))


def is_grouped(study: Study) -> Bools:
    return study.groups.of_asset != NONE if study.groups else np.zeros(len(study.assets), dtype=bool)


def merged_cohorts(study: Study, cohorts: Cohorts, block: Ints, most: int) -> Cohorts:
    """About so many runs, of top groups or of cohorts alike in type, `block` and age.

    The middle one stands for each.
    """
    kind = np.where(is_grouped(study), len(study.types), study.assets.type_index)[cohorts.first]
    kind = kind + (len(study.types) + 1) * block
    order = np.lexsort((np.nan_to_num(study.assets.age[cohorts.first]), kind))
    begins = (np.arange(len(order)) % -(-len(order) // most) == 0) | (np.diff(kind[order], prepend=-1) != 0)
    starts, run = np.flatnonzero(begins), np.empty_like(order)
    run[order] = np.cumsum(begins) - 1
    middles = cohorts.first[order[(starts + np.append(starts[1:], len(order))) // 2]]
    return Cohorts.led_by(middles[run][cohorts.of_asset], cohorts.items)
