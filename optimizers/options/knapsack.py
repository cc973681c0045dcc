"""The option table laid out asset by asset, as a multiple-choice knapsack."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wearsim.optimizers.options.area_blocks import WHOLE
from wearsim.optimizers.options.incumbent import Incumbent
from wearsim.optimizers.options.problem import Rows
from wearsim.optimizers.options.table import OptionTable, Selection
from wearsim.policies.policy import Policy
from wearsim.scenarios.metrics import Linear
from wearsim.scenarios.study import Study
from wearsim.support.arrays import Floats, Ints, ranges_of
from wearsim.support.errors import refusal

MOST_NUMBERS, MOST_ASSET_LIMITS = 30_000_000, 20_000_000
_FEWEST_OPTIONS = 16


class Knapsack(NamedTuple):
    """Pick one option for each asset, at least `cost`, with summed `usage` within `capacity`.

    Asset i has the options from `start[i]` to before `start[i + 1]`, at least one. A choice holds an
    option's index for each asset. Costs and usage may have any sign, and there may be no limit at all.
    """

    start: Ints  # [asset + 1]
    cost: Floats  # [option]
    usage: Floats  # [option, limit]
    capacity: Floats  # [limit]
    slack: Floats  # [limit]: how far rounding may carry the summed usage past the capacity

    def value(self, choice: Ints) -> float:
        return float(self.cost[choice].sum())

    def fits(self, choice: Ints) -> bool:
        return bool(np.all(self.usage[choice].sum(axis=0) <= self.capacity + self.slack))


@dataclass(frozen=True, eq=False)
class AssetOptions:
    """The knapsack's costs leave out the objective's constant, and each limit is turned into an upper one."""

    knapsack: Knapsack
    complete: bool  # it holds every option there is
    _table: OptionTable
    _options: Ints  # the table's index for each of the knapsack's options

    def values(self, figure: Linear) -> Floats:
        """What each option adds to a figure, without its constant."""
        return np.asarray(self._table.values_of(figure.weights[None])[0, self._options])

    def policy(self, choice: Ints) -> Policy:
        return self._table.policy(self._options[choice])

    def selection(self, choice: Ints) -> Selection:
        return Selection(*np.unique(self._options[choice], return_counts=True))


def check_size(study: Study, rows: Rows) -> None:
    """A knapsack has a number for every option and limit, even those of areas that it never reaches."""
    if (rows.areas != WHOLE).any() and len(study.assets) * len(rows.areas) > MOST_ASSET_LIMITS:
        problem = (
            f"{len(study.assets):,} assets under {len(rows.areas):,} limits are too many for this method"
        )
        cure = f"Use ilp, or keep assets x limits within {MOST_ASSET_LIMITS:,}."
        raise refusal(study.origin.file, "goal.area_limits", problem, cure)


def is_too_large(table: OptionTable) -> bool:
    """Whether the options of identical assets are too many to write out for each."""
    return bool(np.bincount(table.cohort).max() > _most_options(table))


def asset_options(incumbent: Incumbent) -> AssetOptions:
    """An asset's options are in order of how often they act. Of too many, only the cheapest are kept."""
    problem, table = incumbent.problem, incumbent.problem.table
    too_large = is_too_large(table)
    kept = _cheapest_few(incumbent) if too_large else np.arange(len(table))
    in_order = kept[np.lexsort((table.acts[kept], table.cohort[kept]))]
    sizes = np.bincount(table.cohort[kept])
    own_sizes, own_starts = (each[table.cohorts.of_item] for each in (sizes, np.cumsum(sizes) - sizes))
    start = np.append(0, np.cumsum(own_sizes))
    options = in_order[ranges_of(own_starts, own_starts + own_sizes)[1]]
    usage = np.ascontiguousarray(problem.usage(options).T)
    knapsack = Knapsack(start, problem.cost[options], usage, problem.capacity, problem.slack)
    return AssetOptions(knapsack, table.complete and not too_large, table, options)


def _most_options(table: OptionTable) -> int:
    """For one asset."""
    figures = len(table.figures.weights)
    written_out = np.bincount(table.cohort) @ table.cohorts.sizes * figures
    if written_out <= max(MOST_NUMBERS, table.values.matrix.size):
        return len(table)
    return max(_FEWEST_OPTIONS, MOST_NUMBERS // (len(table.cohorts.of_item) * figures))


def _cheapest_few(incumbent: Incumbent) -> Ints:
    """With each cohort's laziest option too, which fits any budget."""
    table = incumbent.problem.table
    order = np.lexsort((incumbent.problem.priced(incumbent.prices), table.cohort))
    rank = np.arange(len(table)) - np.searchsorted(table.cohort[order], table.cohort[order])
    few = order[rank < _most_options(table)]
    return np.unique(np.concatenate([few, table.cheapest(table.acts)]))
