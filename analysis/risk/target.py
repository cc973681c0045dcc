"""`goal.confidence`: the cheapest policy found whose limits each hold in that share of replications."""

import math
import time
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from wearsim.analysis.risk.bounds import RiskTrial, share_error
from wearsim.analysis.risk.search import RiskSearch
from wearsim.analysis.runner import Runner
from wearsim.analysis.statistics import share_interval
from wearsim.optimizers.solution import Solution
from wearsim.optimizers.solve import Algorithm
from wearsim.scenarios.goal import Limit
from wearsim.scenarios.study import Study
from wearsim.support import progress
from wearsim.support.arrays import Floats
from wearsim.support.errors import refusal

_CONFIRMATIONS = 3
_UNCONFIRMED = 0.1  # the chance, at most, that a plan which just passed then fails its confirmation


class LimitHeld(NamedTuple):
    limit: Limit
    planned_for: float  # the bound on its expected value that the optimiser was given
    expected: float
    held: float  # the share of fresh replications
    interval: tuple[float, float]
    held_before: float  # under the plan that is best on average


@dataclass(frozen=True, eq=False)
class RiskTarget:
    """`solution` is the safest policy found if the confidence is not `met`."""

    study: Study
    confidence: float
    solution: Solution
    met: bool
    on_average: Solution  # with the limits on expected values, as without a confidence
    limits: tuple[LimitHeld, ...]
    replications: int  # of each trial, and of the confirmation
    trials: int
    rule: str | None  # the study's own rule, if that did better than any plan
    held_together: float  # the share of fresh replications in which no limit broke

    @property
    def achieved(self) -> float:
        """The share of fresh replications in which the least safe limit held."""
        return min(each.held for each in self.limits)

    @property
    def cost_of_safety(self) -> float:
        """What the confidence adds to the expected objective."""
        return self.solution.objective - self.on_average.objective


def meet_confidence(study: Study, runner: Runner, algorithm: Algorithm) -> RiskTarget:
    """Move each limit's bound by simulation, then confirm the plan on fresh replications."""
    confidence, start = study.goal.confidence, time.monotonic()
    assert confidence is not None
    assert study.goal.limits
    algorithm.check(len(study.goal.limits))
    if algorithm.runs != 1 or algorithm.parameters:
        problem = "--runs and --parameter cannot be used with a confidence"
        cure = "Leave them out, or remove the confidence."
        raise refusal(study.origin.file, "goal.confidence", problem, cure)
    # The engines give the same replications, but the slower affords fewer, which must not change the plan.
    search = RiskSearch(study, replace(runner, engine="auto"), algorithm)
    on_average = search.solve(np.array([limit.sign * limit.bound for limit in study.goal.limits]))
    with progress.task("Meeting the confidence"):
        search.begin(on_average)
        if search.cheapest(confidence) is None:
            search.spread_work()
        chosen, fresh = _confirmed(search, confidence)
    held, count = search.shares_held(fresh), search.replications
    met = bool(held.min() >= confidence)
    rows = tuple(
        LimitHeld(
            limit,
            limit.sign * float(chosen.bounds[index]),
            limit.sign * float(chosen.expected[index]),
            float(held[index]),
            share_interval(round(held[index] * count), count),
            float(search.trials[0].held[index]),
        )
        for index, limit in enumerate(study.goal.limits)
    )
    # With crews, a plan that the optimiser would never propose may still hold.
    deciding = search.trials if study.operations.crews is None else search.trials[:1]
    is_infeasible = any(trial.solution.status == "infeasible" for trial in deciding)
    # The optimiser's proof is about the moved bounds, and says nothing of the chances that were asked for.
    solution = replace(
        chosen.solution,
        status="feasible" if met else "infeasible" if is_infeasible else "not_found",
        bound=None,
        gap=None,
        reach=(),
        seconds=time.monotonic() - start,
        stopped=search.stopped,
    )
    trials, jointly = len(search.trials), float(search.held(fresh).all(axis=0).mean())
    return RiskTarget(study, confidence, solution, met, on_average, rows, count, trials, chosen.rule, jointly)


def _confirmed(search: RiskSearch, confidence: float) -> tuple[RiskTrial, Floats]:
    """The trial to recommend, and its figures in fresh replications."""
    error = share_error(confidence, search.replications)
    uncertain = max(1, int((~search.trials[0].is_certain).sum()))
    allowance = math.sqrt(2) * error * float(special.ndtri(1 - _UNCONFIRMED / uncertain))
    for block in range(1, _CONFIRMATIONS + 1):
        level = confidence + min(allowance, (1 - confidence) * (1 - 0.5**block))
        search.tune(level)
        if search.cheapest(level) is None and search.spread_work():
            search.tune(level)
        if search.cheapest(level) is None:
            search.hedge()
            search.try_rules()
        if search.cheapest(level) is None:
            search.approach(level)
        chosen = search.cheapest(level) or search.safest()
        fresh = search.simulate(chosen.solution.policy, block)
        shortfall = confidence - search.shares_held(fresh).min()
        if shortfall <= 0 or chosen.held.min() < level or search.stopped:
            break
        # What passed by sampling error must not pass again.
        allowance = chosen.held.min() - confidence + shortfall
    return chosen, fresh
