"""Limits that must hold on average in simulation, and a plan that the crews can carry out."""

import math
from dataclasses import replace

import numpy as np

from wearsim.analysis.correction.search import CONFIRMATIONS, Found, PlanSearch
from wearsim.analysis.correction.trial import Dropped, Trial
from wearsim.analysis.simulation import breaks_on_average
from wearsim.analysis.statistics import magnitude
from wearsim.optimizers.options.problem import OPTIMAL_GAP
from wearsim.optimizers.solution import Solution, Status, relative_gap
from wearsim.sim.samples import Samples
from wearsim.support.arrays import Floats

_SHARE_OF_TIME, _MOST_REPLICATIONS = 0.4, 5_000  # a mean is known sooner than a quantile
_ROUNDS, _LEAST_SLOPE = 8, 0.5
_CLOSER_LOOK = 8  # times as many replications, for a first plan that is too close to call
_CLEARLY = 0.998  # the level at which that plan must be seen to break a limit, over all the limits
_AIM, _SETTLED = 0.5, 1.0  # standard errors: beyond those needed to pass, and too few to be worth a round


class MeanSearch(PlanSearch):
    """Bounds are only ever tightened, so the first plan's lower bound holds for every plan that passes."""

    def shortfall(self, trial: Trial) -> float:
        """The sum of each limit's excess, in simulation or by calculation, as a share of the limit."""
        asked = self.asked.bounds
        excess = np.maximum(self._upper_ends(trial, self.safety), trial.expected) - asked
        return float((excess / self._allowances)[excess > [limit.slack for limit in self._limits]].sum())

    def _upper_ends(self, trial: Trial, errors: float) -> Floats:
        """Each mean with its margin. A figure that was never past its limit, such as a budget, needs none."""
        margins = errors * trial.spread / math.sqrt(self.replications) * (trial.held < 1)
        return np.asarray(trial.figures.mean(axis=1) + margins)

    def next_bounds(self, trial: Trial) -> Floats | None:
        """A step of Newton's method, as if each simulated figure were in proportion to the calculated one."""
        asked, error = self.asked.bounds, trial.spread / math.sqrt(self.replications)
        room = asked - self._upper_ends(trial, self.safety + _AIM)
        pairs = zip(
            self._limits, self._signs * trial.figures.mean(axis=1), self._signs * trial.expected, strict=True
        )
        slopes = [
            magnitude(each.metric, mean) / (magnitude(each.metric, form) or 1) for each, mean, form in pairs
        ]
        bounds = trial.expected + room / np.maximum(slopes, _LEAST_SLOPE)
        bounds = np.where((trial.held == 1) & (trial.bounds == asked), asked, np.minimum(bounds, asked))
        is_costly = (trial.solution.prices != 0) | (not trial.solution.feasible)
        is_too_tight = is_costly & (bounds - trial.bounds > _SETTLED * error + 1e-9 * np.abs(asked))
        return bounds if self.shortfall(trial) or is_too_tight.any() else None

    def fits_as_it_is(self, first: Trial) -> bool:
        """The best plan sits right on its limits, so it is changed only if it clearly breaks one."""
        if self.passes(first) or first.dropped.excess(-2 * self.safety):
            return self.passes(first)
        if self._is_broken(first.figures):
            return False
        samples = self.simulate(first.solution.policy, 1 + CONFIRMATIONS, _CLOSER_LOOK)
        return not (Dropped.of(samples).excess() or self._is_broken(self.figures(samples)))

    def _is_broken(self, figures: Floats) -> bool:
        rows = zip(self._limits, figures, strict=True)
        level = 1 - (1 - _CLEARLY) / max(len(self._limits), 1)
        return any(breaks_on_average(limit, limit.sign * row, level) for limit, row in rows)

    def tune(self, trial: Trial) -> None:
        """Lower the caps while work is dropped, and move the bounds until the limits just hold."""
        for _ in range(_ROUNDS):
            trial = self.relieve(trial)
            is_hopeless = not self.is_carried_out(trial) or (
                self.shortfall(trial) and not trial.solution.feasible
            )
            bounds = self.next_bounds(trial)
            if is_hopeless or self.stopped or bounds is None:
                return
            trial = self.attempt(trial.posing._replace(bounds=bounds))

    def find(self, *, until_it_passes: bool = False) -> Found:
        first = self.begin(_SHARE_OF_TIME, _MOST_REPLICATIONS)
        if self.fits_as_it_is(first) or (not first.solution.feasible and self.is_carried_out(first)):
            return Found(first, self.simulate(first.solution.policy, 1), 1, first.solution.feasible)
        for block in range(1, CONFIRMATIONS + 1):
            try:
                self.tune(first if block == 1 else self.best)
                if block == 1 or not self.passes(self.best):
                    self.improve(until_it_passes=until_it_passes)
                self.try_rules()
            except KeyboardInterrupt:
                if not self._solver.catches_interrupt:
                    raise
                self.is_interrupted = True
            best = self.best
            fresh = self.simulate(best.solution.policy, block)
            holds = self.passes(best) and self._holds(fresh)
            if holds or not self.passes(best) or self.stopped:
                break
            self.safety *= 2  # what passed by sampling error must not pass again
        return Found(best, fresh, block, holds)

    def solution(self, found: Found) -> Solution:
        first, chosen = self.trials[0].solution, found.trial.solution
        if not first.feasible:
            return replace(chosen, status=first.status, bound=None, gap=None, reach=first.reach)
        if not found.holds:
            return replace(chosen, status="not_found", bound=None, gap=None, reach=())
        if chosen is first:
            return first
        gap = None if first.bound is None else relative_gap(chosen.objective, first.bound)
        status: Status = "optimal" if gap is not None and gap <= OPTIMAL_GAP else "feasible"
        return replace(chosen, status=status, bound=first.bound, gap=gap, reach=())

    def _holds(self, samples: Samples) -> bool:
        means = self.figures(samples).mean(axis=1, keepdims=True)
        return bool(self.held(means).all()) and not Dropped.of(samples).excess()
