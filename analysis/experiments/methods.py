"""Every optimiser on one study, side by side (Reis 2007, section 6.3.3)."""

import time
from collections.abc import Iterable, Sequence
from functools import partial
from typing import NamedTuple

from wearsim.analysis.experiments.plans import warn_of_omissions
from wearsim.optimizers.options.knapsack import Knapsack
from wearsim.optimizers.solution import Solution
from wearsim.optimizers.solve import HEURISTICS, Algorithm, Solver
from wearsim.scenarios.study import Study
from wearsim.support.errors import Faults, suggest
from wearsim.support.progress import task

_EXACT = ("ilp", "dp")
_METHODS = (*_EXACT, "greedy", *HEURISTICS)


class MethodRuns(NamedTuple):
    method: str
    values: Sequence[float | None]  # the objective of each run; None if it found no plan within the limits
    seconds: Sequence[float]

    @property
    def found(self) -> list[float]:
        return [value for value in self.values if value is not None]


class MethodComparison(NamedTuple):
    rows: tuple[MethodRuns, ...]
    unpolished: tuple[MethodRuns, ...]  # the metaheuristics again, on the same seeds, with the polish off
    bound: float | None
    infeasible: bool  # proven
    complete: bool  # the table held every option there is


def compare_methods(
    study: Study, methods: str | Iterable[str] | None, *, runs: int, seed: int, time_limit: float | None
) -> MethodComparison:
    """`ilp` always runs, because it gives the bound."""
    chosen, goal = _chosen(study, methods), study.goal
    Algorithm("grasp", seed, time_limit, runs).check(len(goal.limits))
    warn_of_omissions(study)
    solver, rows, unpolished = Solver(study), [], []
    solutions: list[Solution] = []
    solver.options(goal.objective, goal.limits)  # built first, so that no method's time includes it
    with task("Comparing methods", len(chosen)) as advance:
        for method in (method for method in chosen if method in _EXACT):
            exact = solver.minimize(goal.objective, goal.limits, Algorithm(method, time_limit=time_limit))
            solutions.append(exact)
            rows.append(MethodRuns(method, [exact.objective if exact.feasible else None], [exact.seconds]))
            advance(1)
        infeasible = any(solution.status == "infeasible" for solution in solutions)
        options = solver.options(goal.objective, goal.limits)
        for method in (method for method in chosen if method not in _EXACT and not infeasible):
            algorithm = Algorithm(method, seed, time_limit, runs if method in HEURISTICS else 1)
            searches = partial(_searches, options.knapsack, study.fixed_part(goal.objective))
            rows.append(searches(algorithm))
            if method in HEURISTICS:
                unpolished.append(searches(algorithm._replace(parameters={"polish": False})))
            advance(1)
    bound = max((solution.bound for solution in solutions if solution.bound is not None), default=None)
    return MethodComparison(tuple(rows), tuple(unpolished), bound, infeasible, options.complete)


def _chosen(study: Study, methods: str | Iterable[str] | None) -> list[str]:
    limits = len(study.goal.limits)
    if methods is None:
        return [method for method in _METHODS if method != "dp" or limits <= 1]
    faults = Faults()
    wanted = list(methods) if isinstance(methods, Iterable) and not isinstance(methods, str) else [methods]
    for method in wanted:
        if method not in _METHODS:
            faults.add("", "--method", f"unknown method '{method}'", suggest(str(method), _METHODS))
    faults.raise_any()
    if "dp" in wanted:
        Algorithm("dp").check(limits)
    return [method for method in _METHODS if method == "ilp" or method in wanted]


def _searches(knapsack: Knapsack, constant: float, algorithm: Algorithm) -> MethodRuns:
    from wearsim.optimizers.heuristics.search import compile_search, search  # imports Numba

    method, first_seed, time_limit, runs, parameters = algorithm
    compile_search(method)
    values, seconds = [], []
    for seed in range(first_seed, first_seed + runs):
        deadline = None if time_limit is None else time.monotonic() + time_limit
        found = search(method, knapsack, seed=seed, deadline=deadline, parameters=parameters)
        if found.interrupted:  # a search cut short would make the comparison unfair
            raise KeyboardInterrupt
        values.append(found.value + constant if found.feasible else None)
        seconds.append(found.seconds)
    return MethodRuns(method, values, seconds)
