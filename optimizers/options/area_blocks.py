"""Items in blocks, by the capped areas that they can interrupt.

A block's ledgers have columns for its own areas alone, so pricing it takes as long with a hundred areas as
with one.
"""

from typing import NamedTuple

import numpy as np

from wearsim.scenarios.metrics import COLUMNS, Column
from wearsim.scenarios.study import Study
from wearsim.support.arrays import Floats, Ints

WHOLE = -1  # in place of an area: a figure of the whole study


class Figures(NamedTuple):
    """Linear functions of the ledger. One that has an area weighs that area's FEC and DEC."""

    weights: Floats  # [figure, period, column]
    areas: Ints

    @classmethod
    def of_whole(cls, weights: Floats) -> "Figures":
        return cls(weights, np.full(len(weights), WHOLE))

    def some(self, rows: Ints) -> "Figures":
        return Figures(self.weights[rows], self.areas[rows])


class BlockFigures(NamedTuple):
    """Those that a block adds to."""

    rows: Ints  # among all the figures
    weights: Floats  # [figure, period, column of the block's ledgers]


class Block(NamedTuple):
    study: Study  # which tracks its areas
    cohorts: Ints

    def part_of(self, figures: Figures) -> BlockFigures:
        own = np.array(self.study.tracked_areas, dtype=np.int64)
        rows = np.flatnonzero((figures.areas == WHOLE) | np.isin(figures.areas, own))
        if not len(own) and len(rows) == len(figures.areas):
            return BlockFigures(rows, figures.weights)
        weights = np.zeros((len(rows), figures.weights.shape[1], self.study.columns))
        is_whole = figures.areas[rows] == WHOLE
        weights[is_whole, :, :COLUMNS] = figures.weights[rows[is_whole]]
        local, capped = np.flatnonzero(~is_whole), rows[~is_whole]
        for metric, column in enumerate((Column.FEC, Column.DEC)):
            place = COLUMNS + metric * len(own) + own.searchsorted(figures.areas[capped])
            weights[local, :, place] = figures.weights[capped, :, column]
        return BlockFigures(rows, weights)


def find_blocks(study: Study, cohort_of_asset: Ints) -> list[Block]:
    cohorts = int(cohort_of_asset.max()) + 1
    capped = [study.area_index[limit.area] for limit in study.goal.limits if limit.area]
    if not capped:
        return [Block(study, np.arange(cohorts))]
    assert study.network is not None
    assert study.zones is not None
    by_zone, width = study.network.topology.area_shares, len(study.areas)
    asset, entry = by_zone.entries(study.zones)
    pairs = (cohort_of_asset[asset] * width + by_zone.area[entry])[np.isin(by_zone.area[entry], capped)]
    cohort, area = np.divmod(np.unique(pairs), width)
    starts, areas = cohort.searchsorted(np.arange(cohorts + 1)).tolist(), area.tolist()
    members: dict[tuple[int, ...], list[int]] = {}
    for number in range(cohorts):
        members.setdefault(tuple(areas[starts[number] : starts[number + 1]]), []).append(number)
    return [Block(study.tracking(own), np.array(members[own])) for own in sorted(members)]
