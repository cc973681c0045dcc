"""`goal.confidence`: the cheapest policy found whose limits each hold in that share of futures."""

import math
import time
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
from scipy import special

from wearsim.analysis.pilot import FEWEST, round_down
from wearsim.analysis.risk_bounds import Trial, estimated_bounds, next_bounds, share_error
from wearsim.analysis.runner import Runner
from wearsim.analysis.statistics import share_interval
from wearsim.optimizers.solution import Solution
from wearsim.optimizers.solve import Solver, check_arguments
from wearsim.policies.closed_forms.expected import expect
from wearsim.policies.policy import Policy
from wearsim.scenarios import limits as input_limits
from wearsim.scenarios import progress
from wearsim.scenarios.arrays import Floats
from wearsim.scenarios.goal import Limit
from wearsim.scenarios.study import Study

# A user's runs number their replications from 0 and stop at the limit, so none of them reuses these.
FIRST_REPLICATION = 2 * input_limits.REPLICATIONS
_TRIAL_SECONDS = 2.0  # of one core, at nominal speed
_MOST_REPLICATIONS, _MOST_FIGURES = 200_000, 2_000_000
_ROUNDS, _BISECTIONS, _CONFIRMATIONS = 12, 5, 3
_SETTLED = 0.02  # a move of a bound that is not worth another round, in standard deviations
_UNCONFIRMED = 0.1  # the chance, at most, that a plan which just passed then fails its confirmation


class LimitHeld(NamedTuple):
    limit: Limit
    planned_for: float  # the bound on its expected value that the optimiser was given
    expected: float
    held: float  # the share of fresh futures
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

    @property
    def achieved(self) -> float:
        """The share of fresh futures in which the least safe limit held."""
        return min((each.held for each in self.limits), default=1.0)

    @property
    def cost_of_safety(self) -> float:
        """What the confidence adds to the expected objective."""
        return self.solution.objective - self.on_average.objective


def meet_confidence(
    study: Study, solver: Solver, *, seed: int = 0, method: str = "auto", time_limit: float | None = None
) -> RiskTarget:
    """Move each limit's bound by simulation, then confirm the plan on futures that it was not tuned to."""
    confidence, start = study.goal.confidence, time.monotonic()
    assert confidence is not None
    check_arguments(method, len(study.goal.limits), time_limit, 1, None)
    search = _Search(study, solver, Runner(seed), method, start + (time_limit or math.inf))
    on_average = search.solve(np.array([limit.sign * limit.bound for limit in study.goal.limits]))
    if not study.goal.limits:
        return RiskTarget(study, confidence, on_average, True, on_average, (), 0, 0)
    with progress.task("Meeting the confidence"):
        search.begin(on_average)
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
    barred = any(trial.solution.status == "infeasible" for trial in search.trials)
    # The optimiser's proof is about the moved bounds, and says nothing of the chances that were asked for.
    solution = replace(
        chosen.solution,
        status="feasible" if met else "infeasible" if barred else "not_found",
        bound=None,
        gap=None,
        reach=(),
        seconds=time.monotonic() - start,
        stopped=search.stopped,
    )
    return RiskTarget(study, confidence, solution, met, on_average, rows, count, len(search.trials))


def _confirmed(search: "_Search", confidence: float) -> tuple[Trial, Floats]:
    """The trial to recommend, and its figures in fresh futures."""
    error = share_error(confidence, search.replications)
    uncertain = max(1, int((~search.trials[0].is_certain).sum()))
    cushion = math.sqrt(2) * error * float(special.ndtri(1 - _UNCONFIRMED / uncertain))
    for block in range(1, _CONFIRMATIONS + 1):
        level = confidence + min(cushion, (1 - confidence) * (1 - 0.5**block))
        search.tune(level)
        chosen = search.cheapest(level)
        if chosen is None:
            search.approach(level)
            chosen = search.cheapest(level) or search.safest()
        fresh = search.simulate(chosen.solution.policy, block)
        shortfall = confidence - search.shares_held(fresh).min()
        if shortfall <= 0 or chosen.held.min() < level or search.stopped:
            break
        cushion = chosen.held.min() - confidence + shortfall  # what fooled the tuning must not pass again
    return chosen, fresh


class _Search:
    """The plans tried so far, all simulated on the same futures."""

    def __init__(self, study: Study, solver: Solver, runner: Runner, method: str, deadline: float) -> None:
        self._study, self._solver, self._runner = study, solver, runner
        self._method, self._deadline, self._limits = method, deadline, study.goal.limits
        self._signs = np.array([limit.sign for limit in self._limits])
        self.trials: list[Trial] = []
        self.replications = 0

    @property
    def stopped(self) -> Literal["time_limit", "interrupt"] | None:
        if any(trial.solution.stopped == "interrupt" for trial in self.trials):
            return "interrupt"
        return "time_limit" if time.monotonic() > self._deadline else None

    def solve(self, bounds: Floats) -> Solution:
        moved = [
            replace(limit, bound=limit.sign * bound)
            for limit, bound in zip(self._limits, bounds.tolist(), strict=True)
        ]
        # One solve must leave time for those that follow it.
        share = (self._deadline - time.monotonic()) / (3 if self._limits else 1)
        return self._solver.minimize(
            self._study.goal.objective,
            moved,
            method=self._method,
            seed=self._runner.seed,
            time_limit=max(share, 1e-3) if math.isfinite(share) else None,
        )

    def simulate(self, policy: Policy, block: int = 0) -> Floats:
        """The figures [limit, replication]. Block 0 is for tuning; the others confirm."""
        first = FIRST_REPLICATION + block * self.replications
        samples = self._runner.run_briefly(self._study, policy, self.replications, first=first)
        return np.array([limit.sign * samples.of(limit) for limit in self._limits])

    def shares_held(self, figures: Floats) -> Floats:
        rows = zip(self._limits, figures, strict=True)
        return np.array([(~limit.broken_by(limit.sign * row)).mean() for limit, row in rows])

    def begin(self, on_average: Solution) -> None:
        affordable = _TRIAL_SECONDS / self._runner.nominal_seconds(self._study, on_average.policy)
        most = min(_MOST_REPLICATIONS, _MOST_FIGURES / len(self._limits))
        self.replications = round_down(max(FEWEST, min(affordable, most)))
        self._try(on_average, self._signs * [limit.bound for limit in self._limits])

    def tune(self, level: float) -> None:
        """Move the bounds until the limits hold in about the share `level` of futures, and no less."""
        error = share_error(level, self.replications)
        aim, refusals = min(level + error / 2, (1 + level) / 2), 0
        for _ in range(_ROUNDS):
            last = self.trials[-1]
            bounds, passes = next_bounds(self._limits, last, self.trials, aim), last.held.min() >= level
            refusals = refusals + 1 if not (last.solution.feasible or passes) else 0
            settled = (np.abs(bounds - last.bounds) <= _SETTLED * last.spread * passes).all()
            if settled or refusals == 2 or self.stopped:
                return
            self._try(self.solve(bounds), bounds)

    def approach(self, level: float) -> None:
        """Bisect for the highest share that some plan can hold, when none was found for `level`."""
        low, high = float(self.safest().held.min()), level
        for _ in range(_BISECTIONS):
            if self.stopped or high - low < share_error(level, self.replications):
                return
            middle = (low + high) / 2
            bounds = estimated_bounds(self._limits, self.safest(), middle)
            solution = self.solve(bounds)
            self._try(solution, bounds)
            low, high = (middle, high) if solution.feasible else (low, middle)

    def cheapest(self, level: float) -> Trial | None:
        passing = [trial for trial in self.trials if trial.held.min() >= level]
        return min(passing, key=lambda trial: trial.solution.objective, default=None)

    def safest(self) -> Trial:
        return max(self.trials, key=lambda trial: (trial.held.min(), -trial.solution.objective))

    def _try(self, solution: Solution, bounds: Floats) -> None:
        forms = expect(self._study, solution.policy)
        expected = self._signs * [forms.value(limit) for limit in self._limits]
        for earlier in self.trials:
            if earlier.solution.objective == solution.objective and (earlier.expected == expected).all():
                self.trials.append(replace(earlier, solution=solution, bounds=bounds))
                return
        figures = self.simulate(solution.policy)
        self.trials.append(Trial(solution, bounds, expected, figures, self.shares_held(figures)))
