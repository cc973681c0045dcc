"""The linear relaxation over the options in the table, which sets a price on each limit.

It is Dantzig and Wolfe's master problem. Cohorts are pooled into a few bundles, and a column is the
cheapest option of every cohort in a bundle at some prices, so its size does not grow with the fleet.
"""

from typing import NamedTuple

import highspy
import numpy as np

from wearsim.optimizers.exact.highs import add_columns, add_rows, check, effort_of, new_model, set_options
from wearsim.optimizers.options.area_blocks import WHOLE
from wearsim.optimizers.options.incumbent import Incumbent
from wearsim.optimizers.options.problem import Problem
from wearsim.support.arrays import Floats, Ints
from wearsim.support.clock import Clock

_BUNDLES, _BUNDLES_PER_LIMIT, _BUNDLES_PER_AREA_LIMIT = 16, 16, 3
_FEWEST_STEPS, _MOST_STEPS = 30, 300
_PRIMAL_SIMPLEX, _DUAL_SIMPLEX = 4, 1
_CONVERGED = 1e-9
_SECONDS_A_VALUE = 2e-9  # of effort, to price the table
_REACHED_AMONG_AREAS = 0.1  # of the entries by one pivot, as areas hardly share a row
_HUGE = 1e8  # scaled entries stop here: such a column is of no use, and HiGHS refuses worse
_FIRST_PENALTY, _PENALTY_GROWTH = 10.0, 30.0
_POOLS = 10  # for a metric
_WORTH_POOLING = 24  # limits on one metric


class FractionalSolution(NamedTuple):
    """A solution in which cohorts may split among options in any proportion."""

    prices: Floats
    value: float  # with the penalty on any excess
    fits: bool
    options: Ints
    shares: Floats  # [option]: of its cohort


class Master:
    """Limits may be exceeded at a penalty, which caps their prices and keeps the LP feasible.

    With a `pooling` [limit, row], its rows are those sums of the limits.
    """

    def __init__(self, incumbent: Incumbent, pooling: Floats | None = None) -> None:
        self._incumbent, self._problem = incumbent, incumbent.problem
        self._pooling = np.eye(len(self._problem.scale)) if pooling is None else pooling
        self._is_pooled = pooling is not None
        self._scale = self._problem.scale @ self._pooling
        table = self._problem.table
        self._order = np.argsort(table.block_of_cohort, kind="stable")  # so that a bundle is in few areas
        self._counts = table.cohorts.sizes[self._order]
        cohorts, limits = len(self._counts), len(self._scale)
        each = _BUNDLES_PER_AREA_LIMIT if table.has_many_areas else _BUNDLES_PER_LIMIT
        bundles = min(cohorts, _BUNDLES + each * limits)
        self._edges = np.arange(bundles + 1) * cohorts // bundles
        self._columns: list[Ints] = []  # the options of each
        self._known: set[bytes] = set()
        self._costs = np.zeros(0)
        self._unit = 1.0  # of cost in the LP
        self._row_unit = self._scale / bundles
        self._penalty = 1.0  # for exceeding a limit by its whole scale
        self._lp = new_model(presolve="off")
        self._value, self._duals, self._levels = np.inf, np.zeros(limits + bundles), np.ones(limits + bundles)
        self._room = room = np.clip(self._problem.room @ self._pooling / self._row_unit, -_HUGE, _HUGE)
        lower, upper = np.r_[np.full(limits, -np.inf), np.ones(bundles)], np.r_[room, np.ones(bundles)]
        add_rows(self._lp, lower, upper)
        add_columns(self._lp, np.zeros(limits), np.full(limits, np.inf), -np.eye(limits))
        self._add_columns(np.zeros(len(self._pooling)))
        if not self._problem.soft:
            frugal = self._problem.softened().cheapest(1 / self._problem.scale)[self._order]
            sizes = (np.abs(self._costs).sum(), np.abs(self._problem.cost[frugal]) @ self._counts, 1.0)
            self._penalty = _FIRST_PENALTY * float(next(size for size in sizes if size))
        self._rescale(self._penalty / _FIRST_PENALTY)

    def raise_penalty(self) -> None:
        self._penalty *= _PENALTY_GROWTH
        self._rescale(self._penalty / _FIRST_PENALTY)

    def tighten(self, amounts: Floats) -> None:
        """Take these [limit] off the room that there is."""
        self._room = self._room - amounts @ self._pooling / self._row_unit
        for row, room in enumerate(self._room.tolist()):
            check(self._lp.changeRowBounds(row, -np.inf, room), "row bounds")

    def solve(self, clock: Clock) -> FractionalSolution:
        limits = len(self._row_unit)
        reached = _REACHED_AMONG_AREAS if self._problem.table.has_many_areas else 1.0
        for step in range(_MOST_STEPS):
            self._run()
            clock.spend(
                effort_of(self._lp, reached) + self._problem.table.values.matrix.size * _SECONDS_A_VALUE
            )
            duals = self._duals
            prices = self._pooling @ np.clip(-duals[:limits] / self._row_unit, 0, self._penalty / self._scale)
            if (step and clock.is_up) or (step >= _FEWEST_STEPS and clock.is_spent):
                break
            if not self._add_columns(prices, duals[limits:]):
                break
        excess, levels = self._levels[:limits], self._levels[limits:]
        used = np.flatnonzero(levels > 1e-9)
        columns = [self._columns[index] for index in used]
        options, place = np.unique(np.concatenate(columns), return_inverse=True)
        shares = np.bincount(place, np.repeat(levels[used], [len(each) for each in columns])).astype(float)
        return FractionalSolution(prices, self._value, bool(excess.sum() <= 1e-8), options, shares)

    def _run(self) -> None:
        """If HiGHS fails on wild numbers, the last solution stays. Any prices give a true bound."""
        for strategy in (_PRIMAL_SIMPLEX, _DUAL_SIMPLEX):
            set_options(self._lp, simplex_strategy=strategy)
            self._lp.run()
            if self._lp.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                solution, self._value = self._lp.getSolution(), self._lp.getObjectiveValue() * self._unit
                self._duals = np.array(solution.row_dual) * self._unit
                self._levels = np.array(solution.col_value)
                return
            self._lp.clearSolver()

    def _add_columns(self, prices: Floats, to_beat: Floats | None = None) -> bool:
        """Add each bundle's cheapest column at these prices, if it beats the bundle's dual."""
        problem = self._problem
        options = problem.cheapest(prices)
        self._incumbent.update(problem.all_follow(options))
        options = options[self._order]
        sums = problem.table.values.totals(options, self._counts, self._edges[:-1])
        priced = problem.mix(prices) @ sums
        bundles = np.arange(len(priced))
        if to_beat is not None:
            bundles = np.flatnonzero(priced < to_beat - _CONVERGED * (np.abs(priced) + self._unit))
        fresh = [each for each in bundles if self._is_new(options[self._edges[each] : self._edges[each + 1]])]
        costs = sums[0, fresh] * (not problem.soft)
        usage = sums[1:, fresh].T @ self._pooling if self._is_pooled else sums[1:, fresh].T
        entries = np.clip(usage / self._row_unit, -_HUGE, _HUGE)
        self._costs = np.concatenate([self._costs, costs])
        rows = len(self._scale) + np.array(fresh, dtype=np.int64)
        add_columns(self._lp, self._scaled(costs), np.full(len(fresh), np.inf), entries, rows)
        return bool(fresh)

    def _is_new(self, options: Ints) -> bool:
        if (key := options.tobytes()) in self._known:
            return False
        self._known.add(key)
        self._columns.append(np.frombuffer(key, dtype=np.int64))
        return True

    def _scaled(self, costs: Floats) -> Floats:
        return np.clip(costs / self._unit, -_HUGE, _HUGE)

    def _rescale(self, size: float) -> None:
        """Count cost in units that make a bundle's about 100, where HiGHS's tolerances work best."""
        self._unit = size / (len(self._edges) - 1) / 100
        penalties = self._penalty * self._row_unit / self._scale
        costs = self._scaled(np.concatenate([penalties, self._costs]))
        check(self._lp.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs), "costs")


def pooling_of(problem: Problem) -> Floats | None:
    """[limit, pool]: the share of each limit in each pool. None if the limits are few enough as they are.

    Work can be moved from one month to the next at almost no cost, so the best prices change smoothly with
    time, and any others send all the work to the cheapest month. Pooling makes them smooth from the start.
    """
    periods, figures = problem.periods, problem.table.figures.weights[1:]
    metric = (figures != 0).any(axis=1) @ 2 ** np.arange(figures.shape[2])
    metric += (problem.table.figures.areas[1:] - WHOLE) << figures.shape[2]
    alone, pools = np.ones(len(periods), dtype=bool), []
    for each in np.unique(metric):
        members = (metric == each) & (periods >= 0)
        if members.sum() > _WORTH_POOLING:
            # Prices bend most near the ends: at first there is a backlog, and at last work no longer pays.
            place = np.sin(np.linspace(0, np.pi / 2, _POOLS)) ** 2
            knots = np.unique(np.rint(periods[members].min() + np.ptp(periods[members]) * place))
            pools += [members * np.interp(periods, knots, hat) for hat in np.eye(len(knots))]
            alone &= ~members
    pooling = np.array([*pools, *np.eye(len(periods))[alone]]).T
    return pooling[:, pooling.any(axis=0)] if pools else None
