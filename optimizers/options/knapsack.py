"""The problem that every optimiser sees: a multiple-choice knapsack."""

from typing import NamedTuple

import numpy as np

from wearsim.support.arrays import Floats, Ints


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
