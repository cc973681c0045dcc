"""Solve, simulate, change what the optimiser is given, and again."""

import math
import time
from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from wearsim.analysis.baselines import usual_baselines
from wearsim.analysis.correction import capacity, priority
from wearsim.analysis.correction.trial import Dropped, Posing, Trial
from wearsim.analysis.runner import FEWEST, Runner, round_down
from wearsim.analysis.simulation import allowances
from wearsim.optimizers.solution import Solution, Stop
from wearsim.optimizers.solve import HEURISTICS, Algorithm, Solver
from wearsim.policies.closed_forms.expected import Expected, expect, has_closed_form
from wearsim.policies.policy import Policy
from wearsim.scenarios.metrics import COLUMNS, Column, Linear
from wearsim.scenarios.study import Study
from wearsim.sim.operations import PlannedJobs
from wearsim.sim.replay import planned_jobs
from wearsim.sim.samples import Samples
from wearsim.support import limits as input_limits
from wearsim.support.arrays import Bools, Floats

# A user's runs number their replications from 0 and stop at the limit, so none of them reuses these.
FIRST_REPLICATION = 2 * input_limits.REPLICATIONS
CONFIRMATIONS = 3  # the most
SAFETY = 2.0  # standard errors by which a plan must pass, for it to pass on fresh replications too
_TRIAL_SECONDS = 1.0  # of one core, at nominal speed
_WANTED, _MOST_OVERRUN = 1_000, 4  # so many replications are worth this many times as long
_MOST_REPLICATIONS, _MOST_FIGURES = 200_000, 2_000_000
_MOST_WATCHED, _MOST_JOBS = 400, 4_000_000  # replications in which each job is followed, and jobs in all
_RELIEFS, _RELIEFS_WHEN_LATE = 10, 4
_MOST_MOVES, _EFFORT_ON_MOVES = 24, 20.0
_NOTABLE_WAIT = 0.05  # of what a failure costs
_OUTAGE = [Column.CORRECTIVE, Column.DOWNTIME, Column.ENS, Column.DEC, Column.UNAVAILABILITY]


class Found(NamedTuple):
    trial: Trial  # the one to recommend
    fresh: Samples  # its replications in a block that the search has not seen
    block: int
    holds: bool  # in those: it is carried out, within the limits


class PlanSearch(ABC):
    """The plans tried so far, all simulated on the same replications. A subclass says when limits hold."""

    def __init__(
        self, study: Study, runner: Runner, algorithm: Algorithm, solver: Solver, depth: float = 1.0
    ) -> None:
        """`depth` is the share of the usual replications and moves that it takes."""
        # The engines give the same replications, but the slower affords fewer, and must not change the plan.
        self.study, self._runner, self._solver = study, replace(runner, engine="auto"), solver
        self._algorithm, self._limits, self._depth = algorithm, study.goal.limits, depth
        self._deadline = time.monotonic() + (algorithm.time_limit or math.inf)
        self._signs, self._allowances = study.goal.signs, allowances(study)
        bounds = self._signs * [limit.bound for limit in self._limits]
        self.asked = Posing(bounds, study.goal.objective, capacity.no_caps(study))
        self.trials: list[Trial] = []
        self.replications, self.safety, self.is_interrupted = 0, SAFETY, False
        self._effort = self._seconds_each = 0.0

    @abstractmethod
    def shortfall(self, trial: Trial) -> float:
        """How far the limits are from holding in simulation; 0 if they hold."""

    @abstractmethod
    def next_bounds(self, trial: Trial) -> Floats | None:
        """Those to try after this trial, under the same caps. None if its own will do."""

    @abstractmethod
    def find(self, *, until_it_passes: bool = False) -> Found:
        """Search, and confirm. It stops `until_it_passes` where any plan that holds will do."""

    @abstractmethod
    def solution(self, found: Found) -> Solution:
        """With what is proven about it for the study's own goal."""

    @property
    def stopped(self) -> Stop | None:
        if self.is_interrupted or any(trial.solution.stopped == "interrupt" for trial in self.trials):
            return "interrupt"
        return "time_limit" if time.monotonic() > self._deadline else None

    def is_carried_out(self, trial: Trial) -> bool:
        return not trial.dropped.excess(self.safety)

    def passes(self, trial: Trial) -> bool:
        return self.is_carried_out(trial) and not self.shortfall(trial)

    def rank(self, trial: Trial) -> tuple[float, float, float]:
        """The least is best: first that it is carried out, then that it holds the limits, then its cost."""
        return trial.dropped.excess(self.safety), self.shortfall(trial), trial.cost

    @property
    def best(self) -> Trial:
        return min(self.trials, key=self.rank)

    def begin(self, share: float = 1.0, most: float = _MOST_REPLICATIONS) -> Trial:
        """Try the plan that is best by calculation. Each trial takes this `share` of the usual time."""
        solution = self._minimize(self.asked, is_brief=False)
        self._seconds_each = self._runner.nominal_seconds(self.study, solution.policy)
        share, most = self._depth * share, self._depth * most
        affordable = share * _TRIAL_SECONDS / self._seconds_each
        wanted = max(affordable, min(share * _WANTED, _MOST_OVERRUN * affordable))
        self.replications = round_down(wanted, FEWEST, min(most, _MOST_FIGURES / max(len(self._limits), 1)))
        return self.record(solution, self.asked)

    def attempt(self, posing: Posing) -> Trial:
        """Solve and simulate. Where no plan is within the bounds, it takes the nearest within the caps."""
        study, has_caps = self.study, bool(np.isfinite(posing.caps).any())
        solution = self._minimize(posing, is_brief=has_caps)
        weights = posing.objective.weights + self._priced(solution.prices)
        if has_caps and not solution.feasible:
            solution, weights = self._nearest(posing, solution, weights)
        if study.operations.crews is not None:
            solution = replace(solution, policy=priority.by_cost_of_delay(study, solution.policy, weights))
        return self.record(solution, posing)

    def _nearest(self, posing: Posing, unfit: Solution, weights: Floats) -> tuple[Solution, Floats]:
        """Minimise the figures that are past their bounds, or else all but budgets. With the weights."""
        is_eased = np.array([limit.metric != "preventive_cost" for limit in self._limits], dtype=bool)
        is_past = is_eased & (self._signed(expect(self.study, unfit.policy)) > posing.bounds)
        for eased in filter(np.any, [is_eased] if (is_past == is_eased).all() else [is_past, is_eased]):
            weights = self._priced(eased / self._allowances)
            nearest = Posing(np.where(eased, np.inf, posing.bounds), Linear(weights), posing.caps)
            if (found := self._minimize(nearest, is_brief=True)).feasible:
                return replace(found, status=unfit.status, prices=unfit.prices, searches=()), weights
        return unfit, weights

    def _minimize(self, posing: Posing, *, is_brief: bool) -> Solution:
        kept = np.flatnonzero(np.isfinite(posing.bounds))
        limits = [replace(self._limits[k], bound=float(self._signs[k] * posing.bounds[k])) for k in kept]
        limits += capacity.as_limits(self.study, posing.caps)
        share = (self._deadline - time.monotonic()) / 3  # one solve must leave time for those that follow it
        algorithm = self._algorithm._replace(time_limit=max(share, 1e-3) if math.isfinite(share) else None)
        if algorithm.method == "dp" and len(limits) > 1:  # it takes only one
            algorithm = algorithm._replace(method="ilp")
        solution = self._solver.minimize(posing.objective, limits, algorithm, is_brief=is_brief)
        self._effort += solution.effort + algorithm.runs * (algorithm.method in HEURISTICS)
        prices = np.zeros(len(self._limits))
        prices[kept] = solution.prices[: len(kept)]
        return replace(solution, prices=prices)

    def _priced(self, prices: Floats) -> Floats:
        return self.study.goal.priced_limits(prices, self.study.discount)

    def _signed(self, forms: Expected) -> Floats:
        return np.array([limit.sign * forms.value(limit) for limit in self._limits])

    def record(self, solution: Solution, posing: Posing, rule: str | None = None) -> Trial:
        """Simulate a plan, unless it has been already."""
        forms = expect(self.study, solution.policy)
        solution = replace(solution, objective=forms.objective)
        if earlier := next((each for each in self.trials if _is_same(each, solution.policy, forms)), None):
            trial = replace(earlier, solution=solution, posing=posing, rule=rule)
        else:
            samples = self.simulate(solution.policy)
            figures, is_simulated = self.figures(samples), self.study.operations.may_miss_work
            cost = float(samples.objective.mean()) if is_simulated else forms.objective
            held, ledger = self.held(figures).mean(axis=1), samples.by_type.sum(axis=0)
            trial = Trial(
                solution,
                posing,
                forms,
                self._signed(forms),
                figures,
                held,
                cost,
                Dropped.of(samples),
                ledger,
                rule,
            )
        self.trials.append(trial)
        return trial

    def simulate(self, policy: Policy, block: int = 0, blocks: int = 1) -> Samples:
        """Block 0 of the replications is for tuning; the others confirm."""
        self._effort += self.replications * self._seconds_each
        first = FIRST_REPLICATION + block * self.replications
        return self._runner.run_briefly(self.study, policy, blocks * self.replications, first=first)

    def planned_jobs(self, policy: Policy, block: int = 0) -> PlannedJobs:
        first = FIRST_REPLICATION + block * self.replications
        count = max(1, min(self.replications, _MOST_WATCHED, _MOST_JOBS // policy.plan.size))
        return planned_jobs(self.study, policy, self._runner.seed, range(first, first + count))

    def figures(self, samples: Samples) -> Floats:
        """[limit, replication]."""
        rows = [limit.sign * samples.of(limit) for limit in self._limits]
        return np.array(rows).reshape(len(rows), samples.replications)

    def held(self, figures: Floats) -> Bools:
        slack = np.array([limit.slack for limit in self._limits])
        return np.asarray(figures - self.asked.bounds[:, None] <= slack[:, None])

    def relieve(self, trial: Trial) -> Trial:
        """Lower the caps until the crews can carry the plan out. That is worth overrunning the time for."""
        for number in range(_RELIEFS):
            is_late = self.stopped == "interrupt" or (self.stopped and number >= _RELIEFS_WHEN_LATE)
            if self.is_carried_out(trial) or is_late:
                break
            caps = capacity.lowered(
                trial, self.planned_jobs(trial.solution.policy), 1.3 ** max(number - 1, 0)
            )
            trial = self.attempt(trial.posing._replace(caps=caps))
        return trial

    def try_rules(self) -> None:
        """The study's rules may cope with queues in ways that no optimiser sees. So may doing nothing."""
        first = self.trials[0].solution
        for rule in usual_baselines(self.study):
            is_wanted = rule.name in self.study.spec.policies or not self.is_carried_out(self.best)
            if is_wanted and has_closed_form(rule) and (rule.name == "none" or not self.stopped):
                policy = replace(rule, name=first.policy.name)
                self.record(
                    replace(first, policy=policy, prices=0 * first.prices, searches=()), self.asked, rule.name
                )

    def improve(self, *, until_it_passes: bool = False) -> None:
        """From the best plan: count the waiting in each failure, move the caps, and try other orders."""
        end = self._effort + self._depth * _EFFORT_ON_MOVES
        last = len(self.trials) + self._depth * _MOST_MOVES

        def helps(**changes: Any) -> bool:
            is_spent = self._effort > end or len(self.trials) >= last or self.stopped
            is_done = until_it_passes and self.passes(self.best)
            return not (is_spent or is_done) and self._helps(self._best_solved.posing._replace(**changes))

        if objective := _with_waits(self._best_solved):
            helps(objective=objective)
        for step in capacity.steps(self._best_solved):  # a pattern search
            for periods in capacity.binding_periods(self._best_solved):
                before = self._best_solved
                for hours in (step, -step):
                    while helps(caps=capacity.moved(self._best_solved, periods, hours)):
                        pass
                    if self._best_solved is not before:
                        break
        if self._depth >= 1 or not self.passes(self.best):
            self._try_orders(self._best_solved)

    def _helps(self, posing: Posing) -> bool:
        """Whether it gives the best plan so far. A promising one gets a second try, at better bounds."""
        before, trial = self._best_solved, self.attempt(posing)
        promises = self.passes(trial) or trial.cost < before.cost or not self.passes(before)
        is_sound = self.is_carried_out(trial) and trial.solution.feasible
        if promises and is_sound and (bounds := self.next_bounds(trial)) is not None:
            self.attempt(posing._replace(bounds=bounds))
        return self._best_solved is not before

    @property
    def _best_solved(self) -> Trial:
        return min((trial for trial in self.trials if trial.rule is None), key=self.rank)

    def _try_orders(self, trial: Trial) -> None:
        solution = trial.solution
        weights = trial.posing.objective.weights + self._priced(solution.prices)
        for order in (priority.by_benefit, priority.as_listed):
            if self.study.operations.crews is not None and not self.stopped:
                self.record(
                    replace(solution, policy=order(self.study, solution.policy, weights)), trial.posing
                )


def _is_same(trial: Trial, policy: Policy, forms: Expected) -> bool:
    other = trial.solution.policy
    is_same_work = np.array_equal(other.plan, policy.plan) and np.array_equal(
        trial.forms.ledger, forms.ledger
    )
    return is_same_work and np.array_equal(other.order, policy.order)


def _with_waits(trial: Trial) -> Linear | None:
    """The objective with each failure's harm as it is in simulation, if waiting adds much to it."""
    simulated, expected = trial.ledger.sum(axis=0), trial.forms.ledger.sum(axis=0)
    factors, objective = np.ones(COLUMNS), trial.posing.objective
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = simulated / expected * expected[Column.FAILURES] / simulated[Column.FAILURES]
    factors[_OUTAGE] = np.where(np.isfinite(ratios), np.maximum(ratios, 1), 1)[_OUTAGE]
    is_notable = (factors > 1 + _NOTABLE_WAIT) & objective.weights.any(axis=0)
    return Linear(objective.weights * factors, objective.constant) if is_notable.any() else None
