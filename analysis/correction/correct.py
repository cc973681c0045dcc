"""The best plan as simulation judges it."""

import time
from dataclasses import replace
from typing import NamedTuple

from wearsim.analysis.correction.average import MeanSearch
from wearsim.analysis.correction.confidence import RiskSearch, RiskTarget
from wearsim.analysis.correction.operations import Correction, correction_of, fewest_crews
from wearsim.analysis.correction.search import PlanSearch
from wearsim.analysis.runner import Runner
from wearsim.optimizers.solution import Solution, Stop
from wearsim.optimizers.solve import Algorithm, Solver
from wearsim.scenarios.study import Study
from wearsim.support import progress
from wearsim.support.errors import refusal

_BRIEF = 0.25


class Corrected(NamedTuple):
    solution: Solution
    target: RiskTarget | None  # under a confidence
    correction: Correction | None  # under `[operations]`


def correct(
    study: Study,
    runner: Runner,
    algorithm: Algorithm,
    *,
    catch_interrupt: bool = False,
    count_crews: bool = True,
    is_brief: bool = False,
) -> Corrected:
    """Where a whole search finds no plan that holds, `count_crews` finds how many it would take.

    A search for a side question `is_brief`: where there are queues, it takes fewer replications and moves.
    """
    start, goal = time.monotonic(), study.goal
    algorithm.check(len(goal.limits))
    if goal.has_confidence and (algorithm.runs != 1 or algorithm.parameters):
        problem = "--runs and --parameter cannot be used with a confidence"
        raise refusal(
            study.origin.file, "goal.confidence", problem, "Leave them out, or remove the confidence."
        )
    depth = _BRIEF if is_brief and study.operations.couples_assets else 1.0
    search = _search(study, runner, algorithm, catch_interrupt, depth)
    with progress.task(
        "Meeting the confidence" if goal.has_confidence else "Planning for the crews and spares"
    ):
        found = search.find()
    solution, crews = replace(search.solution(found), stopped=_stopped(search)), None
    lacks_crews = (
        solution.status == "not_found" and search.trials[0].solution.feasible and not solution.stopped
    )
    if count_crews and lacks_crews and study.operations.crews is not None:
        exact = Algorithm(seed=algorithm.seed)
        with progress.task("Counting the crews needed"):
            crews = fewest_crews(
                study, lambda each: _search(each, runner, exact).find(until_it_passes=True).holds
            )
    solution = replace(solution, seconds=time.monotonic() - start)
    return Corrected(
        solution,
        search.target(found, solution) if isinstance(search, RiskSearch) else None,
        correction_of(search, found, solution, crews) if study.operations.may_miss_work else None,
    )


def _search(
    study: Study, runner: Runner, algorithm: Algorithm, catch_interrupt: bool = False, depth: float = 1.0
) -> PlanSearch:
    if study.goal.has_confidence:
        return RiskSearch(study, runner, algorithm, Solver(study), depth)
    return MeanSearch(study, runner, algorithm, Solver(study, catch_interrupt=catch_interrupt), depth)


def _stopped(search: PlanSearch) -> Stop | None:
    """A first plan that needed no correction was cut short only if its own solve was."""
    first, *others = search.trials
    return search.stopped if others or isinstance(search, RiskSearch) else first.solution.stopped
