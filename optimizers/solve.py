"""The best policy for a study, by any method."""

import math
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from wearsim.optimizers.exact.column_generation import relax
from wearsim.optimizers.exact.gap_closing import close_gap
from wearsim.optimizers.exact.infeasibility import minimize_cost_at_excess, minimize_excess, reach_alone
from wearsim.optimizers.heuristics.parameters import check_parameters
from wearsim.optimizers.options.area_blocks import WHOLE
from wearsim.optimizers.options.ceilings import job_ceilings
from wearsim.optimizers.options.groups.large import large_groups
from wearsim.optimizers.options.idle_work import without_idle_work
from wearsim.optimizers.options.incumbent import Incumbent
from wearsim.optimizers.options.knapsack import AssetOptions, asset_options, check_size, is_too_large
from wearsim.optimizers.options.problem import (
    OPTIMAL_GAP,
    Constraint,
    LinearConstraint,
    Problem,
    Rows,
    pose,
    rows_of,
)
from wearsim.optimizers.options.table import OptionTable
from wearsim.optimizers.solution import Reach, Solution, Status, Stop, relative_gap
from wearsim.policies.policy import Policy
from wearsim.scenarios.metrics import Column, Linear
from wearsim.scenarios.study import Study
from wearsim.support.arrays import ActionIndices, Floats
from wearsim.support.clock import Clock
from wearsim.support.errors import Faults, suggest

if TYPE_CHECKING:
    from wearsim.optimizers.heuristics.search import Search
    from wearsim.optimizers.options.groups.source import GroupOptions

HEURISTICS = ("grasp", "ga", "vns")
METHODS = ("auto", "ilp", "dp", *HEURISTICS)
MOST_RUNS = 1_000
_EFFORT, _EFFORT_AN_ASSET_PERIOD = 12.0, 1e-4  # nominal seconds, unless the user sets a time limit
_EFFORT_ON_EXCESS = 5.0
_BRIEF = 0.25  # of the effort or the time


class Algorithm(NamedTuple):
    """How to solve. Only a metaheuristic takes `runs` and `parameters`."""

    method: str = "auto"
    seed: int = 0
    time_limit: float | None = None
    runs: int = 1
    parameters: Mapping[str, Any] | None = None

    def check(self, limits: int) -> None:
        """Refuse what will not do for a goal with so many limits."""
        method, _, time_limit, runs, parameters = self
        faults, cure = Faults(), f"Use it with --method {', '.join(HEURISTICS[:-1])} or {HEURISTICS[-1]}."
        if method not in METHODS:
            faults.add("", "--method", f"unknown method '{method}'", suggest(str(method), METHODS))
        elif method not in HEURISTICS:
            if method == "dp" and limits > 1:
                problem = f"dp handles one limit, and this goal has {limits:,} (each period's counts as one)"
                faults.add("", "--method", problem, "Use --method ilp.")
            if runs != 1:
                faults.add("", "--runs", f"{method} gives the same answer in every run", cure)
            if parameters:
                faults.add("", "--parameter", f"{method} has no parameters", cure)
        is_a_time = isinstance(time_limit, int | float | np.number) and 0 < time_limit < math.inf
        if time_limit is not None and not is_a_time:
            faults.add("", "--time-limit", f"{time_limit} is not a time", "Give a number of seconds above 0.")
        if not isinstance(runs, int | np.integer) or not 1 <= runs <= MOST_RUNS:
            cure = f"Give a whole number from 1 to {MOST_RUNS:,}."
            faults.add("", "--runs", f"cannot make {runs} runs", cure)
        faults.raise_any()
        if method in HEURISTICS:
            check_parameters(method, parameters)


AUTO = Algorithm()


def solve(study: Study, **algorithm: Any) -> Solution:
    """Meet the study's goal on expected values, whatever its `confidence`. The keywords are `Algorithm`'s."""
    return Solver(study).minimize(study.goal.objective, study.goal.limits, Algorithm(**algorithm))


class Solver:
    """Solves one goal after another for a study, and keeps its options in between.

    `committed` [asset, k] fixes the first k periods of the assets that follow a plan. With `catch_interrupt`,
    Ctrl-C ends a search with the best plan so far, and the caller must look at `Solution.stopped`.
    """

    def __init__(
        self, study: Study, committed: ActionIndices | None = None, *, catch_interrupt: bool = False
    ) -> None:
        self.study = study
        self._committed = np.zeros((len(study.assets), 0), dtype=np.int16) if committed is None else committed
        self.catches_interrupt = catch_interrupt
        self._table: OptionTable | None = None
        self._alone: Solver | None = None

    def minimize(
        self,
        objective: Linear,
        limits: Sequence[Constraint],
        algorithm: Algorithm = AUTO,
        *,
        is_brief: bool = False,
    ) -> Solution:
        """See `solve`. The limits need not be the study's own.

        One of many solves `is_brief`: it settles for a wider gap, and does not seek the nearest plan.
        """
        algorithm.check(len(limits))
        method, time_limit = algorithm.method, algorithm.time_limit
        exact_method = method if method in ("dp", "ilp") else "dp" if len(limits) <= 1 else "ilp"
        method = exact_method if method == "auto" else method
        began, rows = time.perf_counter(), rows_of(self.study, limits)
        if method in HEURISTICS:
            check_size(self.study, rows)
        incumbent = self._begin(objective, rows)
        posing = time.perf_counter() - began
        _load_compiled_code(incumbent.problem, method, is_timed=time_limit is not None)
        began, clock = time.perf_counter() - posing, self._clock(time_limit and time_limit - posing)
        clock = clock.share(_BRIEF) if is_brief else clock
        searches: list[Search] = []
        reach: tuple[Reach, ...] = ()
        try:
            if len(limits) and len(large_groups(self.study)):
                self._start_large_groups(incumbent.problem.table.of_groups, objective, limits, clock)
            if method in HEURISTICS:
                _solve_heuristically(incumbent, searches, algorithm, clock)
            else:
                _solve_exactly(incumbent, clock, by_dp=method == "dp", is_brief=is_brief)
            if not (incumbent.fits or is_brief):
                unbarred = self._with_every_job(incumbent, objective, rows)
                if method not in HEURISTICS:
                    incumbent = _nearest(unbarred, clock)
                reach = () if incumbent.fits else reach_alone(unbarred, limits, clock)
                incumbent.raise_bound(unbarred.dual_bound)
            if len(limits) and incumbent.fits and not (is_brief or clock.is_up):
                incumbent.problem.table.restate_thresholds(incumbent.problem.mix(incumbent.prices))
            late = clock.is_up or clock.meter.ran_out or any(each.timed_out for each in searches)
            is_final = incumbent.fits and incumbent.within(OPTIMAL_GAP)
            stopped: Stop | None = "time_limit" if late and not is_final else None
        except KeyboardInterrupt:
            self._table, stopped = None, "interrupt"  # the table may be half extended
            if not self.catches_interrupt or incumbent.best is None:
                raise
        is_from_a_run = bool(searches) and any(each.feasible for each in searches) == incumbent.fits
        solution = _solution(incumbent, method if is_from_a_run else exact_method, began)
        return replace(
            solution, searches=tuple(searches), reach=reach, stopped=stopped, effort=clock.meter.spent
        )

    def options(self, objective: Linear, limits: Sequence[Constraint]) -> AssetOptions:
        """Every option, or where they are too many, those generated while pricing these limits."""
        check_size(self.study, rows := rows_of(self.study, limits))
        incumbent = self._begin(objective, rows)
        if not incumbent.problem.table.complete or is_too_large(incumbent.problem.table):
            relax(incumbent, self._clock(None))
        return asset_options(incumbent)

    def _start_large_groups(
        self, groups: "list[GroupOptions]", objective: Linear, limits: Sequence[Constraint], clock: Clock
    ) -> None:
        """From the best policy for each asset alone, and again with a price on its hours down."""
        own, weights = list(_limits_alone(self.study, limits)), objective.weights.copy()
        starts = [self._planned_alone(objective, own, clock)]
        prices = np.concatenate([each.hour_prices(starts[0], weights) for each in groups]).mean(axis=0)
        if prices.any():
            weights[:, Column.DOWNTIME] += prices
            starts.append(self._planned_alone(Linear(weights), own, clock))
        for source in groups:
            source.start_from(starts)

    def _planned_alone(self, objective: Linear, limits: Sequence[Constraint], clock: Clock) -> Policy:
        self._alone = self._alone or Solver(self.study.without_groups(), self._committed)
        algorithm = Algorithm(time_limit=max(clock.left, 1e-3) if clock.chosen else None)
        found = self._alone.minimize(objective, limits, algorithm, is_brief=True)
        clock.spend(found.effort)
        return found.policy

    def _clock(self, time_limit: float | None) -> Clock:
        size = len(self.study.assets) * self.study.horizon
        return Clock.of(time_limit, _EFFORT + _EFFORT_AN_ASSET_PERIOD * size)

    def _begin(self, objective: Linear, rows: Rows) -> Incumbent:
        is_whole = rows.areas == WHOLE
        ceilings = job_ceilings(self.study, rows.weights[is_whole], (rows.bound + rows.slack)[is_whole])
        return self._incumbent(objective, rows, ceilings)

    def _with_every_job(self, incumbent: Incumbent, objective: Linear, rows: Rows) -> Incumbent:
        """Jobs that break a limit by themselves may still be part of the nearest plan."""
        if incumbent.problem.table.ceilings is None:
            return incumbent
        unbarred = self._incumbent(objective, rows, None)
        unbarred.raise_bound(incumbent.dual_bound)
        return unbarred

    def _incumbent(self, objective: Linear, rows: Rows, ceilings: Floats | None) -> Incumbent:
        if self._table is None or not np.array_equal(np.asarray(self._table.ceilings), np.asarray(ceilings)):
            self._table = OptionTable(self.study, self._committed, ceilings)
        return Incumbent(pose(self._table, objective, rows))


def _limits_alone(study: Study, limits: Sequence[Constraint]) -> Iterator[Constraint]:
    """For the assets without their groups: less every set-up in the large ones, in every period."""
    assert study.groups is not None
    setups = study.groups.setup_cost[np.isin(study.groups.top, large_groups(study))].sum()
    for limit in limits:
        figure = limit.figure(study.discount)
        if taken := float(setups * figure.weights[:, Column.PREVENTIVE].sum()):
            yield LinearConstraint(figure, limit.sign, max(limit.bound - taken, 0.0), limit.slack)
        elif not figure.weights[:, [Column.OUTAGE, Column.SYSTEM_UNAVAILABILITY]].any():
            yield limit


def _solve_exactly(incumbent: Incumbent, clock: Clock, *, by_dp: bool, is_brief: bool) -> None:
    relaxation = relax(incumbent, clock.share(0.6 if len(incumbent.problem.scale) else 1.0))
    close_gap(incumbent, relaxation, clock, by_dp=by_dp, brief=is_brief)
    if not (incumbent.fits or incumbent.is_infeasible or is_brief):
        minimize_excess(incumbent, clock.share(0.6).with_at_least(_EFFORT_ON_EXCESS))
        if incumbent.fits:
            close_gap(incumbent, relaxation, clock, by_dp=by_dp)


def _solve_heuristically(
    incumbent: Incumbent, searches: "list[Search]", algorithm: Algorithm, clock: Clock
) -> None:
    """Run a metaheuristic beside a bound that it never sees. Each run joins `searches` as it ends.

    The incumbent gets the plan that came with the bound only if the runs are cut short before one fits.
    """
    from wearsim.optimizers.heuristics.search import search

    method, seed, _, runs, parameters = algorithm
    apart, is_cut_short = Incumbent(incumbent.problem), True
    try:
        relaxation = relax(apart, clock.share(0.3))
        close_gap(apart, relaxation, clock.share(0.2), by_dp=len(apart.prices) == 1, brief=True)
        options = asset_options(apart)
        for run in range(runs):
            deadline = clock.share(1 / (runs - run)).end if clock.chosen else None
            found = search(
                method, options.knapsack, seed=seed + run, deadline=deadline, parameters=parameters
            )
            incumbent.update(options.selection(found.choice))
            searches.append(found)
            if found.interrupted:
                raise KeyboardInterrupt
        is_cut_short = any(each.timed_out for each in searches)
    finally:
        incumbent.raise_bound(apart.dual_bound)
        incumbent.prices = apart.prices
        if is_cut_short and apart.best and not incumbent.fits and (apart.fits or not searches):
            incumbent.update(apart.selection)


def _nearest(incumbent: Incumbent, clock: Clock) -> Incumbent:
    if not incumbent.is_nearest:
        minimize_excess(incumbent, clock.share(0.4).with_at_least(_EFFORT_ON_EXCESS / 2))
    if not incumbent.fits:
        minimize_cost_at_excess(incumbent, clock.share(0.6))
    return incumbent


def _load_compiled_code(problem: Problem, method: str, *, is_timed: bool) -> None:
    """Before the clock starts. Numba is imported only for the studies and methods that need it."""
    study, limits = problem.table.study, len(problem.scale)
    may_replan = is_timed and limits > 1
    approximated = [each for each in problem.table.approximable if each.is_worth_approximating or may_replan]
    if limits and approximated:
        from wearsim.optimizers.options.approximate_dp import load_approximate_dp

        load_approximate_dp(approximated[0].approximation(np.arange(1))[0])
    if method in HEURISTICS:
        from wearsim.optimizers.heuristics.search import compile_search

        compile_search(method)
    if study.groups and not len(problem.table):  # one pricing of the smallest group
        from wearsim.optimizers.options.groups.source import load_group_search

        load_group_search(study)
    if reacting := [
        each
        for kind, each in zip(study.types, study.members, strict=True)
        if kind.reacts_to_age and len(each)
    ]:
        from wearsim.optimizers.options.thresholds import load_age_dp

        load_age_dp(study, reacting[0][:1], for_limits=limits > 0)
    if chain := next((kind.chain for kind in study.types if kind.chain), None):
        from wearsim.optimizers.options.controllers import load_pomdp_solver

        load_pomdp_solver(chain, for_limits=limits > 0)


def _solution(incumbent: Incumbent, method: str, began: float) -> Solution:
    problem, table, selection = incumbent.problem, incumbent.problem.table, without_idle_work(incumbent)
    value, bound, gap = float(problem.totals(selection)[0] + problem.constant), None, None
    if incumbent.fits and np.isfinite(incumbent.dual_bound):
        bound = value if incumbent.within(0.0) else min(value, float(incumbent.dual_bound + problem.constant))
        gap = relative_gap(value, bound)
    status: Status = "optimal" if gap is not None and gap <= OPTIMAL_GAP else "feasible"
    if not incumbent.fits:
        status = "infeasible" if incumbent.is_infeasible else "not_found"
    policy, prices = table.policy(table.choice_of(selection)), incumbent.prices * incumbent.fits
    policy = table.restated(policy, np.append(1.0, prices))
    return Solution(policy, status, value, bound, gap, time.perf_counter() - began, method, prices)
