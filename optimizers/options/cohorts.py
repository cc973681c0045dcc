"""Identical assets have the same options, so they are optimised as one cohort with a count."""

from typing import NamedTuple

import numpy as np

from wearsim.scenarios.asset_rows import ROW_KEYS
from wearsim.scenarios.study import Study
from wearsim.support.arrays import ActionIndices, Ints


class Cohorts(NamedTuple):
    of_asset: Ints
    first: Ints  # [cohort]: the asset that stands for it
    sizes: Ints  # [cohort]: how many assets it has


def find_cohorts(study: Study, committed: ActionIndices) -> Cohorts:
    """Cohorts are numbered in the order of their first assets."""
    fleet = study.assets
    numbers = [fleet.type_index, fleet.size, *(getattr(fleet, name) for name in ROW_KEYS)]
    columns = [np.nan_to_num(column, nan=-np.inf) for column in (*numbers, *fleet.interruption, *committed.T)]
    keys = np.array([columns[0], *(column for column in columns[1:] if column.min() < column.max())])
    order = np.lexsort(keys)
    begins = np.concatenate([[True], (keys[:, order[1:]] != keys[:, order[:-1]]).any(axis=0)])
    leader = np.empty_like(order)
    leader[order] = order[begins][np.cumsum(begins) - 1]
    first, of_asset, count = np.unique(leader, return_inverse=True, return_counts=True)
    return Cohorts(of_asset, first, count)
