"""Each type's numbers as plain Python lists, which agents read far faster than arrays."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from wearsim.scenarios.asset_types import AssetType
from wearsim.sim.draws import cumulative, law_of

Matrix = list[list[float]]


class ChainLists(NamedTuple):
    """A `Chain`, with running sums in the rows that are drawn from."""

    states: tuple[str, ...]
    readings: tuple[str, ...]
    initial: list[float]
    first_observation: Matrix
    transition: list[Matrix]
    observation: list[Matrix]
    failure: Matrix
    cost: Matrix
    operating_cost: Matrix


class TypeLists:
    """One type. The lists are by action, and then by mode."""

    def __init__(self, kind: AssetType) -> None:
        self.kind, self.action_names = kind, kind.action_names
        self.action_index = {None: 0} | {name: index for index, name in enumerate(kind.action_names)}
        self.action_hours = [law_of(action.hours) for action in kind.actions]
        self.takes_time = [action.is_a_job for action in kind.actions]
        self.shares_so_far: Matrix = [
            cumulative(np.array([mode.share for mode in action.modes])).tolist() for action in kind.actions
        ]
        self.repair_hours = [
            [law_of(mode.repair_hours or kind.repair_hours) for mode in action.modes]
            for action in kind.actions
        ]

    @cached_property
    def chain(self) -> ChainLists:
        chain = self.kind.chain
        assert chain is not None
        rows = map(cumulative, (chain.initial, chain.first_observation, chain.transition, chain.observation))
        arrays = (*rows, chain.failure, chain.cost, chain.operating_cost)
        return ChainLists(chain.states, chain.readings, *(array.tolist() for array in arrays))
