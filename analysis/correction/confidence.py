"""`goal.confidence`: the cheapest policy found whose limits each hold in that share of replications."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from wearsim.analysis.correction.margins import estimated_bounds, next_bounds, share_error
from wearsim.analysis.correction.search import CONFIRMATIONS, Found, PlanSearch
from wearsim.analysis.correction.trial import Dropped, Trial
from wearsim.analysis.statistics import share_interval
from wearsim.optimizers.solution import Solution
from wearsim.scenarios.goal import Limit
from wearsim.scenarios.metrics import LIFECYCLE, Column, Linear
from wearsim.scenarios.study import Study
from wearsim.support.arrays import Floats

_ROUNDS, _BISECTIONS = 12, 5
_LOADINGS = (0.25, 1.0, 4.0)  # on the costs that are random
_SETTLED = 0.02  # a move of a bound that is not worth another round, in standard deviations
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


class RiskSearch(PlanSearch):
    """Each limit's bound is moved, either way, until the limit holds in the share `level` of replications."""

    level = 0.0

    def shortfall(self, trial: Trial) -> float:
        return max(self.level - float(trial.held.min()), 0.0)

    def next_bounds(self, trial: Trial) -> Floats | None:
        aim = min(self.level + share_error(self.level, self.replications) / 2, (1 + self.level) / 2)
        alike = [each for each in self.trials if np.array_equal(each.posing.caps, trial.posing.caps)]
        bounds = next_bounds(self._limits, trial, alike, aim)
        is_costly = (trial.solution.prices != 0) | (not trial.solution.feasible)
        is_too_tight = is_costly & (bounds - trial.bounds > _SETTLED * trial.spread)
        return bounds if self.shortfall(trial) or is_too_tight.any() else None

    def find(self, *, until_it_passes: bool = False) -> Found:
        confidence, first = self.study.goal.confidence, self.begin()
        assert confidence is not None
        error, uncertain = share_error(confidence, self.replications), max(1, int((~first.is_certain).sum()))
        allowance = math.sqrt(2) * error * float(special.ndtri(1 - _UNCONFIRMED / uncertain))
        for block in range(1, CONFIRMATIONS + 1):
            self.level = confidence + min(allowance, (1 - confidence) * (1 - 0.5**block))
            self._tune(until_it_passes)
            best = self.best
            fresh = self.simulate(best.solution.policy, block)
            shortfall = confidence - float(self.held(self.figures(fresh)).mean(axis=1).min())
            holds = shortfall <= 0 and not Dropped.of(fresh).excess()
            if holds or not self.passes(best) or self.stopped:
                break
            # What passed by sampling error must not pass again.
            allowance = max(allowance, best.held.min() - confidence + shortfall)
            self.safety *= 2 if Dropped.of(fresh).excess() else 1
        return Found(best, fresh, block, holds)

    def _tune(self, until_it_passes: bool) -> None:
        trial, infeasible = self.trials[-1], 0
        for _ in range(_ROUNDS):
            trial = self.relieve(trial)
            infeasible = infeasible + 1 if not trial.solution.feasible and self.shortfall(trial) else 0
            if (bounds := self.next_bounds(trial)) is None or infeasible == 2 or self.stopped:
                break
            trial = self.attempt(trial.posing._replace(bounds=bounds))
        if np.isfinite(trial.posing.caps).any():
            self.improve(until_it_passes=until_it_passes)
        if not self.passes(self.best):
            self._hedge(self.best)
            self.try_rules()
        if not self.passes(self.best):
            self._approach()

    def _hedge(self, safest: Trial) -> None:
        """Try plans that pay more up front for a steadier total cost, if a limit on that is the weakest.

        No bound on its mean would find them, for they are dearer on average.
        """
        weakest = int(safest.held.argmin())
        if self._limits[weakest].metric not in ("total_cost", LIFECYCLE):
            return
        cost = self._limits[weakest].figure(self.study.discount)
        random_part = Linear(cost.weights * (np.arange(len(Column)) != Column.PREVENTIVE))
        bounds = safest.bounds.copy()
        bounds[weakest] = max(safest.expected[weakest], self._limits[weakest].bound)
        for loading in _LOADINGS:
            if not self.stopped:
                steady = self.attempt(
                    safest.posing._replace(bounds=bounds, objective=cost + random_part * loading)
                )
                unpriced = replace(steady.solution, prices=0 * steady.solution.prices)
                self.trials[-1] = replace(steady, solution=unpriced)

    def _approach(self) -> None:
        """Bisect for the highest share that some plan can hold, when none was found for the level."""
        low, high = float(self.best.held.min()), self.level
        for _ in range(_BISECTIONS):
            if self.stopped or high - low < share_error(self.level, self.replications):
                return
            middle, safest = (low + high) / 2, self.best
            bounds = estimated_bounds(self._limits, safest, middle)
            trial = self.attempt(safest.posing._replace(bounds=bounds, objective=self.asked.objective))
            low, high = (middle, high) if trial.solution.feasible else (low, middle)

    def solution(self, found: Found) -> Solution:
        """The optimiser's proof is about the moved bounds, not about the chances that were asked for."""
        # With crews, a plan that the optimiser would never propose may still hold.
        deciding = self.trials if self.study.operations.crews is None else self.trials[:1]
        is_infeasible = any(trial.solution.status == "infeasible" for trial in deciding)
        return replace(
            found.trial.solution,
            status="feasible" if found.holds else "infeasible" if is_infeasible else "not_found",
            bound=None,
            gap=None,
            reach=(),
        )

    def target(self, found: Found, solution: Solution) -> RiskTarget:
        chosen, first, count = found.trial, self.trials[0], self.replications
        held = self.held(self.figures(found.fresh))
        rows = tuple(
            LimitHeld(
                limit,
                limit.sign * float(chosen.bounds[index]),
                limit.sign * float(chosen.expected[index]),
                float(held[index].mean()),
                share_interval(int(held[index].sum()), count),
                float(first.held[index]),
            )
            for index, limit in enumerate(self._limits)
        )
        confidence, jointly = self.study.goal.confidence, float(held.all(axis=0).mean())
        assert confidence is not None
        trials = len(self.trials)
        return RiskTarget(
            self.study,
            confidence,
            solution,
            found.holds,
            first.solution,
            rows,
            count,
            trials,
            chosen.rule,
            jointly,
        )
