"""Condition-based policies as options: the best controller at each set of prices."""

import numpy as np

from wearsim.optimizers.options.policy_trees import near_best_trees
from wearsim.optimizers.options.source import Request
from wearsim.optimizers.options.stepping import distinct_periods
from wearsim.optimizers.pomdp.solve import PomdpSolution, solve_pomdp
from wearsim.policies.closed_forms.markov import controller_occupancy, stage_ledgers
from wearsim.policies.policy import Controller
from wearsim.scenarios.arrays import Floats, Ints
from wearsim.scenarios.asset_types import AssetType
from wearsim.scenarios.study import Study


class Controllers:
    """A `Source` for `markov` assets. A controller's ledger follows from its occupancy alone."""

    complete = False

    def __init__(self, study: Study, kind: AssetType, assets: Ints) -> None:
        assert kind.chain is not None
        self.assets = assets
        self._chain, self._horizon = kind.chain, study.horizon
        self._stages = stage_ledgers(study, kind, assets)  # [asset, action, state, column]
        self._controllers: list[Controller] = []
        self._occupancies: list[Floats] = []
        self._by_occupancy: dict[bytes, int] = {}
        self._options: dict[tuple[int, int], Controller] = {}  # by (asset's position, occupancy's number)

    def extend(self, request: Request) -> Floats:
        rest = np.empty(len(self.assets))
        solved: dict[bytes, tuple[list[tuple[Controller, int]], float]] = {}
        for position, stages in enumerate(self._stages):
            cost = np.einsum("tc,asc->tas", request.weights, stages)
            key = cost.tobytes()
            if key not in solved:
                if request.clock.is_up and self._options and solved:
                    rest[position] = cost.min(axis=(1, 2)).sum()
                    if (position, 0) not in self._options:
                        self._options[position, 0] = self._controllers[0]
                    continue
                controllers, floor = self._search(cost, request)
                solved[key] = [(each, self._register(each)) for each in controllers], floor
            offered, rest[position] = solved[key]
            for controller, number in offered:
                self._options.setdefault((position, number), controller)
        return rest

    def catalogue(self, first: int) -> tuple[Ints, Floats]:
        owner, number = self._pairs(first)
        return owner, np.array([self._occupancies[each][:, 1:].sum() for each in number])

    def values(self, figures: Floats, first: int) -> Floats:
        owner, number = self._pairs(first)
        values = np.empty((len(owner), len(figures)))
        for each in np.unique(number):
            users = np.flatnonzero(number == each)
            by_stage = np.tensordot(self._occupancies[each], figures, axes=(0, 1))
            values[users] = np.tensordot(self._stages[owner[users]], by_stage, axes=([1, 2, 3], [0, 1, 3]))
        return values

    def amounts(self, weights: Floats) -> Floats | None:
        return None if (self._stages @ distinct_periods(weights).T).any() else np.zeros(0)

    def conduct(self, numbers: Ints) -> list[Controller]:
        controllers = list(self._options.values())
        return [controllers[number] for number in numbers]

    def _search(self, cost: Floats, request: Request) -> tuple[list[Controller], float]:
        best: PomdpSolution = solve_pomdp(self._chain, cost, deadline=request.clock.end)
        if request.margin is None:
            return [best.controller], best.bound
        trees, rest = near_best_trees(best.controller, cost, request.margin, request.width)
        return [best.controller, *trees], max(rest, best.bound)

    def _register(self, controller: Controller) -> int:
        """The number of its occupancy. Controllers that differ only where they never go share one."""
        occupancy = controller_occupancy(self._chain, controller, self._horizon)
        number = self._by_occupancy.setdefault(occupancy.astype(np.float64).tobytes(), len(self._occupancies))
        if number == len(self._occupancies):
            self._occupancies.append(occupancy)
            self._controllers.append(controller)
        return number

    def _pairs(self, first: int) -> tuple[Ints, Ints]:
        owner, number = np.array(list(self._options)[first:], dtype=np.int64).reshape(-1, 2).T
        return owner, number
