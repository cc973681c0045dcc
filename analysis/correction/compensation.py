"""A goal that counts compensation, which has no closed form: price it by simulation, and solve again."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wearsim.analysis.correction.compensation_prices import compensation_prices
from wearsim.analysis.correction.correct import Corrected
from wearsim.analysis.correction.operations import Judged
from wearsim.analysis.correction.search import FIRST_REPLICATION
from wearsim.analysis.runner import FEWEST, Runner, round_down
from wearsim.analysis.statistics import Summary, summarize
from wearsim.optimizers.solution import Solution, Stop
from wearsim.optimizers.solve import Algorithm
from wearsim.policies.closed_forms.expected import expect
from wearsim.scenarios.metrics import Column
from wearsim.scenarios.study import Study
from wearsim.sim.samples import Samples
from wearsim.support import progress

_TUNING, _FRESH = 4 * FIRST_REPLICATION, 5 * FIRST_REPLICATION  # clear of those that plan for the crews
_ROUNDS, _FEW_ROUNDS, _PATIENCE = 10, 3, 3
_EFFORT = 20.0  # nominal seconds of solving, after which only the few rounds are owed
_TRIAL_SECONDS, _MOST_REPLICATIONS = 0.5, 10_000
_PRICING_SHARE, _FRESH_TIMES = 0.25, 2  # of the replications of a trial

Solve = Callable[[Study, Algorithm], Corrected]


@dataclass(frozen=True, eq=False)
class Compensated:
    """The plan, and the one that ignores compensation, in the same fresh replications."""

    plan: Judged
    ignoring: Judged
    trials: int

    @property
    def is_changed(self) -> bool:
        return self.plan.solution.policy is not self.ignoring.solution.policy

    @cached_property
    def saving(self) -> Summary:
        return summarize(self.ignoring.samples.objective - self.plan.samples.objective)


class _Trial(NamedTuple):
    found: Corrected
    cost: float
    wait: float  # the mean of a repair, in hours


def plan_for_compensation(
    study: Study, solve: Solve, runner: Runner, algorithm: Algorithm, *, is_brief: bool, catch_interrupt: bool
) -> tuple[Corrected, Compensated]:
    """Each round's prices are the mean of those at all the plans so far, or plans would swing to and fro."""
    began, runner = time.monotonic(), replace(runner, engine="auto")
    deadline, rounds = began + (algorithm.time_limit or math.inf), _FEW_ROUNDS if is_brief else _ROUNDS

    def solved(priced: Study) -> Corrected:
        share = max((deadline - time.monotonic()) / 3, 1e-3)  # each must leave time for those that follow it
        return solve(priced, algorithm._replace(time_limit=share if algorithm.time_limit else None))

    first = solved(study)
    affordable = _TRIAL_SECONDS / runner.nominal_seconds(study, first.solution.policy)
    count = round_down(affordable, FEWEST, _MOST_REPLICATIONS)
    trials, total = [_tried(study, first, runner, count)], np.zeros(1)
    numbers = range(_TUNING, _TUNING + max(FEWEST, int(_PRICING_SHARE * count)))
    stopped = _stopped(first, deadline)
    try:
        with progress.task("Pricing the compensation", rounds) as advance:
            while not stopped and len(trials) <= rounds and _is_worth_another(trials):
                last = trials[-1]
                total = total + compensation_prices(
                    study, last.found.solution.policy, runner.seed, numbers, last.wait
                )
                found = solved(replace(study, compensation_prices=total / len(trials)))
                trials.append(_tried(study, found, runner, count))
                stopped = _stopped(found, deadline)
                advance(1)
    except KeyboardInterrupt:
        if not catch_interrupt:
            raise
        stopped = "interrupt"
    best = min(trials, key=_rank).found
    plan, ignoring = (_judged(study, each.solution, runner, _FRESH_TIMES * count) for each in (best, first))
    solution = replace(
        plan.solution, seconds=time.monotonic() - began, stopped=stopped or plan.solution.stopped
    )
    return best._replace(solution=solution), Compensated(
        replace(plan, solution=solution), ignoring, len(trials)
    )


def _stopped(found: Corrected, deadline: float) -> Stop | None:
    if found.solution.stopped == "interrupt":
        return "interrupt"
    return "time_limit" if time.monotonic() > deadline else None


def _rank(trial: _Trial) -> tuple[bool, float]:
    return not trial.found.solution.feasible, trial.cost


def _is_worth_another(trials: list[_Trial]) -> bool:
    solutions = [trial.found.solution for trial in trials]
    since_best = len(trials) - 1 - min(range(len(trials)), key=lambda number: _rank(trials[number]))
    is_slow = (
        sum(each.effort for each in solutions) > _EFFORT
        or trials[0].found.target
        or trials[0].found.correction
    )
    return (
        solutions[0].status != "infeasible"
        and since_best < _PATIENCE
        and not (is_slow and len(trials) > _FEW_ROUNDS)
    )


def _tried(study: Study, found: Corrected, runner: Runner, count: int) -> _Trial:
    """Unless work waits, only the compensation is taken from simulation, as the rest is known exactly."""
    samples = runner.run_briefly(study, found.solution.policy, count, first=_TUNING)
    if study.operations.may_miss_work:
        return _Trial(found, float(samples.objective.mean()), _mean_wait(samples))
    paid = study.goal.objective.weights[:, Column.COMPENSATION] @ samples.period_mean["compensation"]
    return _Trial(found, expect(study, found.solution.policy).objective + float(paid), 0.0)


def _mean_wait(samples: Samples) -> float:
    sums = {name: float(values.sum()) for name, values in samples.operations.items()}
    return (sums["repair_wait_hours"] + sums["spare_wait_hours"]) / (sums["repairs"] or 1) if sums else 0.0


def _judged(study: Study, solution: Solution, runner: Runner, count: int) -> Judged:
    """The optimiser's proof is about the prices, and not about the compensation itself."""
    solution = replace(
        solution,
        objective=expect(study, solution.policy).objective,
        status="feasible" if solution.feasible else solution.status,
        bound=None,
        gap=None,
        searches=(),
    )
    return Judged(solution, runner.run_briefly(study, solution.policy, count, first=_FRESH))
