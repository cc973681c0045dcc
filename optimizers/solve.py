"""The best policy for a study, by any method."""

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from wearsim.optimizers.exact.nearest import cheapen, come_near, reach_alone
from wearsim.optimizers.exact.pricing import relax
from wearsim.optimizers.exact.proof import close_gap
from wearsim.optimizers.options.ceilings import job_ceilings
from wearsim.optimizers.options.idle_work import without_idle_work
from wearsim.optimizers.options.menu import Menu, is_crowded, menu_of
from wearsim.optimizers.options.problem import OPTIMAL_GAP, Constraint, Problem, Rows, Standing, pose, rows_of
from wearsim.optimizers.options.table import OptionTable
from wearsim.optimizers.solution import Reach, Solution, Status, Stop, relative_gap
from wearsim.scenarios.metrics import Linear
from wearsim.scenarios.study import Study
from wearsim.support.arrays import ActionIndices, Floats
from wearsim.support.clock import Clock
from wearsim.support.errors import Faults, suggest

if TYPE_CHECKING:
    from wearsim.optimizers.heuristics.search import Search

__all__ = ["HEURISTICS", "METHODS", "Constraint", "Menu", "Solution", "Solver", "check_arguments", "solve"]

HEURISTICS = ("grasp", "ga", "vns")
METHODS = ("auto", "ilp", "dp", *HEURISTICS)
MOST_RUNS = 1_000
_EFFORT, _EFFORT_AN_ASSET_PERIOD = 12.0, 1e-4  # nominal seconds, unless the user sets a time limit
_EFFORT_TO_COME_NEAR = 5.0


def solve(
    study: Study,
    *,
    method: str = "auto",
    seed: int = 0,
    time_limit: float | None = None,
    runs: int = 1,
    parameters: Mapping[str, Any] | None = None,
) -> Solution:
    """Meet the study's goal on expected values. Its `confidence` is ignored."""
    goal = study.goal
    return Solver(study).minimize(
        goal.objective,
        goal.limits,
        method=method,
        seed=seed,
        time_limit=time_limit,
        runs=runs,
        parameters=parameters,
    )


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
        self._catch_interrupt = catch_interrupt
        self._table: OptionTable | None = None

    def minimize(
        self,
        objective: Linear,
        limits: Sequence[Constraint],
        *,
        method: str = "auto",
        seed: int = 0,
        time_limit: float | None = None,
        runs: int = 1,
        parameters: Mapping[str, Any] | None = None,
    ) -> Solution:
        """See `solve`. The limits need not be the study's own."""
        check_arguments(method, len(limits), time_limit, runs, parameters)
        method = method if method != "auto" else "dp" if len(limits) <= 1 else "ilp"
        began, rows = time.perf_counter(), rows_of(self.study, limits)
        standing = self._begin(objective, rows)
        posing = time.perf_counter() - began
        _load_compiled_code(standing.problem, method, is_timed=time_limit is not None)
        began, clock = time.perf_counter() - posing, self._clock(time_limit and time_limit - posing)
        searches: list[Search] = []
        reach: tuple[Reach, ...] = ()
        try:
            if method in HEURISTICS:
                from wearsim.optimizers.heuristics.runs import run_searches

                run_searches(
                    standing, searches, method, seed=seed, runs=runs, parameters=parameters, clock=clock
                )
            else:
                _solve_exactly(standing, clock, by_dp=method == "dp")
            late = clock.is_up or any(each.timed_out for each in searches)
            stopped: Stop | None = "time_limit" if late and not standing.within(OPTIMAL_GAP) else None
            if not standing.fits:
                unbarred = self._with_every_job(standing, objective, rows)
                if method not in HEURISTICS:
                    standing = _nearest(unbarred, clock)
                reach = () if standing.fits else reach_alone(unbarred, limits, clock)
                standing.prove(unbarred.bound)
        except KeyboardInterrupt:
            self._table, stopped = None, "interrupt"  # the table may be half extended
            if not self._catch_interrupt or standing.best is None:
                raise
        solution = _solution(standing, method, began)
        return replace(solution, searches=tuple(searches), reach=reach, stopped=stopped)

    def options(self, objective: Linear, limits: Sequence[Constraint]) -> Menu:
        """Every option, or where they are too many, those generated while pricing these limits."""
        standing = self._begin(objective, rows_of(self.study, limits))
        if not standing.problem.table.complete or is_crowded(standing.problem.table):
            relax(standing, self._clock(None))
        return menu_of(standing)

    def _clock(self, time_limit: float | None) -> Clock:
        size = len(self.study.assets) * self.study.horizon
        return Clock.of(time_limit, _EFFORT + _EFFORT_AN_ASSET_PERIOD * size)

    def _begin(self, objective: Linear, rows: Rows) -> Standing:
        ceilings = job_ceilings(self.study, rows.weights, rows.bound + rows.slack)
        return self._standing(objective, rows, ceilings)

    def _with_every_job(self, standing: Standing, objective: Linear, rows: Rows) -> Standing:
        """Jobs that break a limit by themselves may still be part of the nearest plan."""
        if standing.problem.table.ceilings is None:
            return standing
        unbarred = self._standing(objective, rows, None)
        unbarred.prove(standing.bound)
        return unbarred

    def _standing(self, objective: Linear, rows: Rows, ceilings: Floats | None) -> Standing:
        if self._table is None or not np.array_equal(np.asarray(self._table.ceilings), np.asarray(ceilings)):
            self._table = OptionTable(self.study, self._committed, ceilings)
        return Standing(pose(self._table, objective, rows), prices=np.zeros(len(rows.bound)))


def check_arguments(
    method: str, limits: int, time_limit: float | None, runs: int, parameters: Mapping[str, Any] | None
) -> None:
    faults, searching = Faults(), f"Use it with --method {', '.join(HEURISTICS[:-1])} or {HEURISTICS[-1]}."
    if method not in METHODS:
        faults.add("", "--method", f"unknown method '{method}'", suggest(str(method), METHODS))
    elif method not in HEURISTICS:
        if method == "dp" and limits > 1:
            problem = f"dp handles one limit, and this goal has {limits:,} (each period's counts as one)"
            faults.add("", "--method", problem, "Use --method ilp.")
        if runs != 1:
            faults.add("", "--runs", f"{method} gives the same answer in every run", searching)
        if parameters:
            faults.add("", "--parameter", f"{method} has no parameters", searching)
    if time_limit is not None and not (
        isinstance(time_limit, int | float | np.number) and 0 < time_limit < math.inf
    ):
        faults.add("", "--time-limit", f"{time_limit} is not a time", "Give a number of seconds above 0.")
    if not isinstance(runs, int | np.integer) or not 1 <= runs <= MOST_RUNS:
        faults.add("", "--runs", f"cannot make {runs} runs", f"Give a whole number from 1 to {MOST_RUNS:,}.")
    faults.raise_any()
    if method in HEURISTICS:
        from wearsim.optimizers.heuristics.parameters import check_parameters

        check_parameters(method, parameters)


def _solve_exactly(standing: Standing, clock: Clock, *, by_dp: bool) -> None:
    relaxation = relax(standing, clock.share(0.6 if len(standing.problem.scale) else 1.0))
    close_gap(standing, relaxation, clock, by_dp=by_dp)
    if not standing.fits and standing.bound < np.inf:
        come_near(standing, clock.share(0.6).with_at_least(_EFFORT_TO_COME_NEAR))
        if standing.fits:
            close_gap(standing, relaxation, clock, by_dp=by_dp)


def _nearest(standing: Standing, clock: Clock) -> Standing:
    if not standing.is_nearest:
        come_near(standing, clock.share(0.4).with_at_least(_EFFORT_TO_COME_NEAR / 2))
    if not standing.fits:
        cheapen(standing, clock.share(0.6))
    return standing


def _load_compiled_code(problem: Problem, method: str, *, is_timed: bool) -> None:
    """Before the clock starts. Numba is imported only for the studies and methods that need it."""
    study, limits = problem.table.study, len(problem.scale)
    sketched = [
        each for each in problem.table.sketchable if each.is_worth_a_sketch or (is_timed and limits > 1)
    ]
    if limits and sketched:
        from wearsim.optimizers.options.sketch import load_sketching

        load_sketching(sketched[0].sketch(np.arange(1))[0])
    if method in HEURISTICS:
        from wearsim.optimizers.heuristics.search import compile_search

        compile_search(method)
    if chain := next((kind.chain for kind in study.types if kind.chain), None):
        from wearsim.optimizers.options.controllers import load_pomdp_solver

        load_pomdp_solver(chain, for_limits=limits > 0)


def _solution(standing: Standing, method: str, began: float) -> Solution:
    problem, table, selection = standing.problem, standing.problem.table, without_idle_work(standing)
    value, bound, gap = float(problem.totals(selection)[0] + problem.constant), None, None
    if standing.fits and np.isfinite(standing.bound):
        bound = value if standing.within(0.0) else min(value, float(standing.bound + problem.constant))
        gap = relative_gap(value, bound)
    status: Status = "optimal" if gap is not None and gap <= OPTIMAL_GAP else "feasible"
    if not standing.fits:
        status = "infeasible" if standing.bound == np.inf else "not_found"
    policy, prices = table.policy(table.choice_of(selection)), standing.prices * standing.fits
    return Solution(policy, status, value, bound, gap, time.perf_counter() - began, method, prices)
