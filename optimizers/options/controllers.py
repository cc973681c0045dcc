"""Condition-based policies as options: the best controller at each set of prices."""

import hashlib

import numpy as np

from wearsim.optimizers.options.policy_trees import near_best_trees
from wearsim.optimizers.options.source import QUICK_WIDTH, Request
from wearsim.optimizers.options.stepping import distinct_periods
from wearsim.optimizers.pomdp.incremental_pruning import incremental_pruning
from wearsim.optimizers.pomdp.point_based import point_based
from wearsim.optimizers.pomdp.solve import EXACT, PomdpSolution, solve_pomdp
from wearsim.policies.closed_forms.markov import controller_occupancy, stage_ledgers
from wearsim.policies.policy import Controller
from wearsim.scenarios.arrays import Floats, Ints
from wearsim.scenarios.asset_types import AssetType, Chain
from wearsim.scenarios.study import Study

_ROUGH_WORK, _ROUGH_WORK_PER_PERIOD = 1e8, 1e6  # multiplications
_ROUGH_TOLERANCES, _ROUGH_GAP = (1e-8, 1e-6, 1e-5, 1e-4, 1e-3), 0.03
_MOST_TREE_PERIODS = 40_000  # policy trees x periods in one listing


def load_pomdp_solver(chain: Chain) -> None:
    """Compile it, or read it from the cache, so that this counts against no time limit."""
    solve_pomdp(chain, np.zeros((1, *chain.cost.shape)))


def _solve_roughly(chain: Chain, cost: Floats, *, deadline: float) -> PomdpSolution:
    """Well enough to steer the prices. On a hard chain a full solution takes a hundred times as long."""
    allowance = max(_ROUGH_WORK / len(cost), _ROUGH_WORK_PER_PERIOD)
    if pruned := incremental_pruning(chain, cost, (EXACT, *_ROUGH_TOLERANCES), allowance, deadline):
        return PomdpSolution(*pruned[0], exact=pruned[1] == EXACT)
    return PomdpSolution(*point_based(chain, cost, _ROUGH_GAP, 0, deadline), exact=False)


class Controllers:
    """A `Source` for `markov` assets. A controller's ledger follows from its occupancy alone."""

    complete = False

    def __init__(self, study: Study, kind: AssetType, assets: Ints) -> None:
        assert kind.chain is not None
        self.assets = assets
        self._chain, self._horizon = kind.chain, study.horizon
        self._stages = stage_ledgers(study, kind, assets)  # [asset, action, state, column]
        self._occupancies: list[Floats] = []
        self._by_occupancy: dict[bytes, int] = {}
        self._options: dict[tuple[int, int], Controller] = {}  # by (asset's position, occupancy's number)
        self._weights = np.zeros(0)
        self._solved: dict[bytes, PomdpSolution] = {}  # the latest full solutions, by the asset's costs

    def extend(self, request: Request) -> Floats:
        if not request.is_quick and not np.array_equal(request.weights, self._weights):
            self._weights, self._solved = request.weights, {}
        first, rest = not self._options, np.empty(len(self.assets))
        offers: dict[bytes, tuple[dict[int, Controller], float]] = {}
        for position, stages in enumerate(self._stages):
            cost = np.tensordot(request.weights, stages, axes=(1, 2))
            key = hashlib.sha256(cost.tobytes()).digest()
            if key not in offers and self._options and request.clock.is_up:
                # No time is left: borrow the first asset's controller, and bound by the cheapest stages.
                offers[key] = {0: self._options[0, 0]} if first else {}, cost.min(axis=(1, 2)).sum()
            elif key not in offers:
                offers[key] = self._offer(key, cost, request, first=first)
            controllers, rest[position] = offers[key]
            for number, controller in controllers.items():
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

    def _offer(
        self, key: bytes, cost: Floats, request: Request, *, first: bool
    ) -> tuple[dict[int, Controller], float]:
        """Controllers by the number of their occupancy, and a cost below which none is missing.

        The `first` request is met in full, for it is the answer if no limit binds.
        """
        solver = _solve_roughly if request.is_quick and not first else solve_pomdp
        best = self._solved.get(key) or solver(self._chain, cost, deadline=request.clock.end)
        if solver is solve_pomdp and not request.clock.is_up:
            self._solved[key] = best
        offered = {self._number(best.controller): best.controller}
        if request.margin is None:
            return offered, best.bound
        most = min(request.width, max(QUICK_WIDTH, _MOST_TREE_PERIODS // (self._horizon * len(self.assets))))
        rest = best.bound
        for tree, next_cost in near_best_trees(best.controller, cost, request.margin, most):
            offered.setdefault(self._number(tree), tree)
            rest = max(rest, next_cost)
            if request.clock.is_up:
                break
        return offered, rest

    def _number(self, controller: Controller) -> int:
        """That of its occupancy. Controllers that differ only where they never go share one."""
        occupancy = controller_occupancy(self._chain, controller, self._horizon)
        number = self._by_occupancy.setdefault(occupancy.tobytes(), len(self._occupancies))
        if number == len(self._occupancies):
            self._occupancies.append(occupancy)
        return number

    def _pairs(self, first: int) -> tuple[Ints, Ints]:
        owner, number = np.array(list(self._options)[first:], dtype=np.int64).reshape(-1, 2).T
        return owner, number
