"""Every optimiser on one study, side by side (Reis 2007, section 6.3.3)."""

import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wearsim.analysis.experiments.methods_report import MethodRuns, methods_sections
from wearsim.analysis.experiments.outcomes import on_average
from wearsim.optimizers.options.knapsack import Knapsack
from wearsim.optimizers.solve import HEURISTICS, Solution, Solver, check_arguments
from wearsim.report.blocks import Section
from wearsim.results.result import Result
from wearsim.scenarios.study import Study
from wearsim.support.errors import Faults, suggest
from wearsim.support.progress import task

if TYPE_CHECKING:
    from wearsim.optimizers.heuristics.search import Search

_EXACT = ("ilp", "dp")
_METHODS = (*_EXACT, "greedy", *HEURISTICS)


@dataclass(frozen=True, eq=False, repr=False)
class MethodsExperiment(Result):
    """What each method reached and how long it took. No plan within the limits does better than `bound`."""

    study: Study
    bound: float | None
    _rows: tuple[MethodRuns, ...]
    _infeasible: bool  # proven
    _complete: bool  # the table held every option there is

    @property
    def title(self) -> str:
        return f"{self.study.name}: methods side by side"

    @property
    def ok(self) -> bool:
        return any(row.found for row in self._rows)

    def _data(self) -> dict[str, Any]:
        rows = [row.data(self.bound) for row in self._rows]
        return {"bound": self.bound, "infeasible": self._infeasible, "methods": rows}

    def _sections(self) -> list[Section]:
        return methods_sections(self._rows, self.bound, infeasible=self._infeasible, complete=self._complete)

    def _inputs(self) -> Iterable[Path]:
        return self.study.origin.inputs


def compare_methods(
    study: Study, methods: str | Iterable[str] | None, *, runs: int, seed: int, time_limit: float | None
) -> MethodsExperiment:
    """`ilp` always runs, because it gives the bound."""
    chosen, goal = _chosen(study, methods), study.goal
    check_arguments("grasp", len(goal.limits), time_limit, runs, None)
    on_average(study)
    solver, rows = Solver(study), []
    solutions: list[Solution] = []
    solver.options(goal.objective, goal.limits)  # built first, so that no method's time includes it
    with task("Comparing methods", len(chosen)) as advance:
        for method in (method for method in chosen if method in _EXACT):
            exact = solver.minimize(goal.objective, goal.limits, method=method, time_limit=time_limit)
            solutions.append(exact)
            rows.append(MethodRuns(method, [exact.objective if exact.feasible else None], [exact.seconds]))
            advance(1)
        infeasible = any(solution.status == "infeasible" for solution in solutions)
        menu = solver.options(goal.objective, goal.limits)
        for method in (method for method in chosen if method not in _EXACT and not infeasible):
            seeds = range(seed, seed + (1 if method == "greedy" else runs))
            searches = [_search(method, menu.knapsack, each, time_limit) for each in seeds]
            rows.append(_row(searches, goal.objective.constant))
            advance(1)
    bound = max((solution.bound for solution in solutions if solution.bound is not None), default=None)
    return MethodsExperiment(study, bound, tuple(rows), infeasible, menu.complete)


def _chosen(study: Study, methods: str | Iterable[str] | None) -> list[str]:
    limits = len(study.goal.limits)
    if methods is None:
        return [method for method in _METHODS if method != "dp" or limits <= 1]
    faults, wanted = (
        Faults(),
        list(methods) if isinstance(methods, Iterable) and not isinstance(methods, str) else [methods],
    )
    for method in wanted:
        if method not in _METHODS:
            faults.add("", "--method", f"unknown method '{method}'", suggest(str(method), _METHODS))
    faults.raise_any()
    if "dp" in wanted:
        check_arguments("dp", limits, None, 1, None)
    return [method for method in _METHODS if method == "ilp" or method in wanted]


def _search(method: str, knapsack: Knapsack, seed: int, time_limit: float | None) -> "Search":
    from wearsim.optimizers.heuristics.search import search  # imports Numba

    deadline = None if time_limit is None else time.monotonic() + time_limit
    found = search(method, knapsack, seed=seed, deadline=deadline)
    if found.interrupted:  # a search cut short would make the comparison unfair
        raise KeyboardInterrupt
    return found


def _row(searches: Sequence["Search"], constant: float) -> MethodRuns:
    values = [each.value + constant if each.feasible else None for each in searches]
    return MethodRuns(searches[0].method, values, [each.seconds for each in searches])
