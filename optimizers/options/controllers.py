"""Condition-based policies as options: the best controller at each set of prices."""

import hashlib
from typing import NamedTuple

import numpy as np

from wearsim.optimizers.options.policy_trees import near_best_trees
from wearsim.optimizers.options.source import QUICK_WIDTH, Request
from wearsim.optimizers.options.stepping import distinct_periods
from wearsim.optimizers.pomdp.endless import Lengthened, cut_short, lengthened
from wearsim.optimizers.pomdp.occupancy import occupancy_of
from wearsim.optimizers.pomdp.solve import PomdpSolver, WorkLimits
from wearsim.optimizers.pomdp.stages import PomdpSolution
from wearsim.policies.closed_forms.forever.values import values_by_belief
from wearsim.policies.closed_forms.markov import end_beliefs, stage_ledgers
from wearsim.policies.policy import Controller
from wearsim.scenarios.asset_types import AssetType, Chain
from wearsim.scenarios.metrics import METRICS, Column
from wearsim.scenarios.study import Study
from wearsim.support.arrays import Floats, Ints

_STEERING_PERIODS = 600  # assets x periods solved at one set of prices; the others borrow their controllers
_FEWEST_STEERING = 4  # assets of a type
_MOST_TREE_PERIODS = 15_000  # policy trees x periods in one listing
_SECONDS_A_CALL, _SECONDS_A_PERIOD, _SECONDS_TO_BOUND = 1e-3, 1e-4, 2.0  # of effort
_SECONDS_A_TREE, _SECONDS_A_NODE = 5e-4, 3e-7
_SECONDS_TO_FOLLOW_BELIEFS = 5e-4  # through a period
_GOLDEN = 0.618034
_total_cost = METRICS["total_cost"].by_period


class _Found(NamedTuple):
    """What is found for one asset."""

    controllers: dict[int, Controller]  # by the number of their occupancy, the best first
    rest: float  # none that is missing costs less


def load_pomdp_solver(chain: Chain, *, for_limits: bool) -> None:
    """Compile it, or read it from the cache, so that this counts against no time limit."""
    solver, cost = PomdpSolver(chain), np.zeros((1, *chain.cost.shape))
    occupancy_of(solver.solve(cost).controller, 1)
    if for_limits:
        solver.solve(cost, WorkLimits.to("steer", 1)._replace(tolerances=()))


class Controllers:
    """A `Source` for `markov` assets. A controller's ledger follows from its occupancy alone.

    Each asset gets a `share` of the work that a study's `markov` assets may take.
    """

    complete = False

    def __init__(self, study: Study, kind: AssetType, assets: Ints, share: float) -> None:
        assert kind.chain is not None
        self.assets = assets
        self._solver, self._horizon, self._share = PomdpSolver(kind.chain), study.horizon, share
        self._stages = stage_ledgers(study, kind, assets)  # [asset, action, state, column]
        self._values, self._discount = values_by_belief(study, kind), 1 / (1 + study.spec.discount_rate)
        self._occupancies: list[Floats] = []
        self._end_beliefs: list[Floats] = []  # beside each, if what follows the horizon counts
        self._by_occupancy: dict[bytes, int] = {}
        self._options: dict[tuple[int, int], Controller] = {}  # by (asset's position, occupancy's number)
        self._weights, self._turns = np.zeros(0), 0
        self._solved: dict[bytes, PomdpSolution] = {}  # the latest full solutions, by the asset's costs

    def extend(self, request: Request) -> Floats:
        steering = request.is_quick and not request.is_final
        if not steering and not np.array_equal(request.weights, self._weights):
            self._weights, self._solved = request.weights, {}
        rest = np.full(len(self.assets), -np.inf)
        by_cost: dict[bytes, _Found] = {}
        for position in self._sample(request.weights) if steering else range(len(self.assets)):
            if request.clock.is_up and self._options:
                break
            cost = np.ascontiguousarray(np.moveaxis(self._stages[position] @ request.weights.T, 2, 0))
            cost, later = self._lengthened(position, cost, request.weights, to_steer=steering)
            if (key := hashlib.sha256(cost.tobytes()).digest()) not in by_cost:
                by_cost[key] = self._steer(cost, request) if steering else self._solve(key, cost, request)
            controllers, rest[position] = by_cost[key].controllers, by_cost[key].rest + later
            self._options.update({(position, number): each for number, each in controllers.items()})
        if len(unsolved := np.flatnonzero(rest == -np.inf)):
            best = dict(next(iter(found.controllers.items())) for found in by_cost.values())
            self._lend(best, unsolved, request.weights)
            rest[unsolved] = sum((self._stages[unsolved] @ row).min(axis=(1, 2)) for row in request.weights)
            if self._values:
                ending = request.weights[-1, Column.END_VALUE] * _total_cost(self._stages[unsolved])
                rest[unsolved] += ending.min(axis=(1, 2)) * self._discount / (1 - self._discount)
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
            values[users] += np.outer(self._end_values(owner[users], each), figures[:, -1, Column.END_VALUE])
        return values

    def amounts(self, weights: Floats) -> Floats | None:
        varies = weights[-1, Column.END_VALUE] or (self._stages @ distinct_periods(weights).T).any()
        return None if varies else np.zeros(0)

    def conduct(self, numbers: Ints) -> list[Controller]:
        controllers = list(self._options.values())
        return [controllers[number] for number in numbers]

    def _lengthened(self, position: int, cost: Floats, weights: Floats, *, to_steer: bool) -> Lengthened:
        weight = weights[-1, Column.END_VALUE] if self._values else 0.0
        return lengthened(
            cost, _total_cost(self._stages[position]), weight, self._discount, to_steer=to_steer
        )

    def _end_values(self, positions: Ints, number: int) -> Floats:
        if self._values is None:
            return np.zeros(len(positions))
        return np.asarray(self._values.at(self.assets[positions], self._end_beliefs[number]).sum(axis=1))

    def _sample(self, weights: Floats) -> list[int]:
        """Other assets each time, spread from those whose state matters least to those where it does most."""
        count, self._turns = len(self.assets), self._turns + 1
        affordable = int(_STEERING_PERIODS * self._share * count / self._horizon)
        wanted = min(count, max(_FEWEST_STEERING, affordable))
        cost = self._stages @ weights.sum(axis=0)
        order = np.argsort(np.ptp(cost[:, 0], axis=1), kind="stable")
        places = (np.arange(wanted) + self._turns * _GOLDEN % 1) * count / wanted
        return [int(order[int(place)]) for place in places]

    def _steer(self, cost: Floats, request: Request) -> _Found:
        found = self._solver.solve(cost, WorkLimits.to("steer", len(cost)), request.clock.deadline)
        request.clock.spend(_SECONDS_A_CALL + len(cost) * _SECONDS_A_PERIOD)
        return _Found(dict([self._numbered(found.controller, len(cost), request)]), found.bound)

    def _solve(self, key: bytes, cost: Floats, request: Request) -> _Found:
        limits = WorkLimits.to("answer" if request.is_final else "bound", len(cost), self._share)
        best = self._solved.get(key) or self._solver.solve(cost, limits, request.clock.deadline)
        request.clock.spend(0 if key in self._solved or best.exact else self._share * _SECONDS_TO_BOUND)
        if not request.clock.is_up:
            self._solved[key] = best
        controllers, rest = dict([self._numbered(best.controller, len(cost), request)]), best.bound
        most = min(request.width, int(_MOST_TREE_PERIODS * self._share / self._horizon))
        if request.margin is not None and most >= QUICK_WIDTH:
            for tree, next_cost in near_best_trees(
                best.controller, cost, request.margin, most, self._horizon
            ):
                controllers.setdefault(*self._numbered(tree, len(cost), request))
                rest = max(rest, next_cost)
                request.clock.spend(_SECONDS_A_TREE + len(tree.action) * _SECONDS_A_NODE)
                if request.clock.is_up:
                    break
        return _Found(controllers, rest)

    def _lend(self, found: dict[int, Controller], positions: Ints, weights: Floats) -> None:
        """Give each of some assets the controller that suits it best, of those found for others."""
        if numbers := list(found):
            by_stage = np.array([self._occupancies[each].T @ weights for each in numbers])
            costs = np.tensordot(self._stages[positions], by_stage, axes=([1, 2, 3], [2, 1, 3]))
            costs += weights[-1, Column.END_VALUE] * np.column_stack(
                [self._end_values(positions, each) for each in numbers]
            )
            for position, place in zip(positions.tolist(), costs.argmin(axis=1), strict=True):
                self._options.setdefault((position, numbers[place]), found[numbers[place]])

    def _numbered(self, controller: Controller, periods: int, request: Request) -> tuple[int, Controller]:
        """The number of its occupancy, and itself cut from the `periods` solved for to the horizon.

        Controllers that differ only where they never go share a number.
        """
        controller = controller if periods == self._horizon else cut_short(controller, self._horizon)
        occupancy = occupancy_of(controller, self._horizon)
        number = self._by_occupancy.setdefault(occupancy.tobytes(), len(self._occupancies))
        if number == len(self._occupancies):
            self._occupancies.append(occupancy)
            if self._values:
                self._end_beliefs.append(end_beliefs(controller.chain, controller, self._horizon))
                request.clock.spend(self._horizon * _SECONDS_TO_FOLLOW_BELIEFS)
        return number, controller

    def _pairs(self, first: int) -> tuple[Ints, Ints]:
        owner, number = np.array(list(self._options)[first:], dtype=np.int64).reshape(-1, 2).T
        return owner, number
