"""The option table laid out asset by asset, for the methods that search a plain knapsack."""

from dataclasses import dataclass

import numpy as np

from wearsim.optimizers.knapsack import Knapsack
from wearsim.optimizers.options.table import OptionTable, Selection
from wearsim.optimizers.problem import Problem
from wearsim.policies.policy import Policy
from wearsim.scenarios.arrays import Floats, Ints
from wearsim.scenarios.metrics import Linear


@dataclass(frozen=True, eq=False)
class Menu:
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


def menu_of(problem: Problem) -> Menu:
    """An asset's options are in order of how often they act."""
    table = problem.table
    in_order = np.lexsort((table.acts, table.cohort))
    sizes = np.bincount(table.cohort)
    own_sizes, own_starts = (each[table.cohorts.of_asset] for each in (sizes, np.cumsum(sizes) - sizes))
    start = np.append(0, np.cumsum(own_sizes))
    options = in_order[np.arange(start[-1]) + np.repeat(own_starts - start[:-1], own_sizes)]
    usage = np.ascontiguousarray(problem.usage.T[options])
    knapsack = Knapsack(start, problem.cost[options], usage, problem.capacity, problem.slack)
    return Menu(knapsack, table.complete, table, options)
