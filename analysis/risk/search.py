"""The search behind a risk target: solve, simulate, move the bounds, and again."""

import math
import time
from dataclasses import replace

import numpy as np

from wearsim.analysis.baselines import usual_baselines
from wearsim.analysis.risk.bounds import RiskTrial, estimated_bounds, next_bounds, share_error
from wearsim.analysis.runner import FEWEST, Runner, round_down
from wearsim.optimizers.solution import Solution, Stop
from wearsim.optimizers.solve import Algorithm, Solver
from wearsim.policies.closed_forms.expected import Expected, expect, has_closed_form
from wearsim.policies.policy import Policy
from wearsim.scenarios.goal import Limit
from wearsim.scenarios.metrics import Column, Linear
from wearsim.scenarios.study import Study
from wearsim.sim.samples import Samples
from wearsim.support import limits as input_limits
from wearsim.support.arrays import Bools, Floats

# A user's runs number their replications from 0 and stop at the limit, so none of them reuses these.
FIRST_REPLICATION = 2 * input_limits.REPLICATIONS
_TRIAL_SECONDS = 1.0  # of one core, at nominal speed
_WANTED, _MOST_OVERRUN = 1_000, 4  # so many replications are worth this many times as long
_MOST_REPLICATIONS, _MOST_FIGURES = 200_000, 2_000_000
_ROUNDS, _BISECTIONS = 12, 5
_LOADINGS = (0.25, 1.0, 4.0)  # on the costs that are random
_SETTLED = 0.02  # a move of a bound that is not worth another round, in standard deviations
_NOTABLE_DROP = 0.01  # of the planned work
_HEADROOM = 0.95  # for a period with more repairs than usual


class RiskSearch:
    """The plans tried so far, all simulated on the same replications."""

    def __init__(self, study: Study, runner: Runner, algorithm: Algorithm) -> None:
        self._study, self._solver, self._runner = study, Solver(study), runner
        self._algorithm, self._limits = algorithm, study.goal.limits
        self._deadline = time.monotonic() + (algorithm.time_limit or math.inf)
        self._signs = np.array([limit.sign for limit in self._limits])
        self.trials: list[RiskTrial] = []
        self.replications = 0
        self._caps: tuple[Limit, ...] = ()  # on crew time, beside the study's own limits
        self._tuned_from = 0  # the first trial that was solved under those caps

    @property
    def stopped(self) -> Stop | None:
        if any(trial.solution.stopped == "interrupt" for trial in self.trials):
            return "interrupt"
        return "time_limit" if time.monotonic() > self._deadline else None

    def solve(self, bounds: Floats, objective: Linear | None = None) -> Solution:
        moved = [
            replace(limit, bound=limit.sign * bound)
            for limit, bound in zip(self._limits, bounds.tolist(), strict=True)
        ]
        # One solve must leave time for those that follow it.
        share = (self._deadline - time.monotonic()) / 3
        algorithm = self._algorithm._replace(time_limit=max(share, 1e-3) if math.isfinite(share) else None)
        objective = objective or self._study.goal.objective
        solution = self._solver.minimize(objective, [*moved, *self._caps], algorithm)
        return replace(solution, prices=solution.prices[: len(moved)])

    def simulate(self, policy: Policy, block: int = 0) -> Floats:
        """The figures [limit, replication]. Block 0 is for tuning; the others confirm."""
        first = FIRST_REPLICATION + block * self.replications
        samples = self._runner.run_briefly(self._study, policy, self.replications, first=first)
        return np.array([limit.sign * samples.of(limit) for limit in self._limits])

    def held(self, figures: Floats) -> Bools:
        rows = zip(self._limits, figures, strict=True)
        return np.array([~limit.broken_by(limit.sign * row) for limit, row in rows])

    def shares_held(self, figures: Floats) -> Floats:
        return np.asarray(self.held(figures).mean(axis=1))

    def begin(self, on_average: Solution) -> None:
        affordable = _TRIAL_SECONDS / self._runner.nominal_seconds(self._study, on_average.policy)
        most = min(_MOST_REPLICATIONS, _MOST_FIGURES / len(self._limits))
        wanted = max(affordable, min(_WANTED, _MOST_OVERRUN * affordable))
        self.replications = round_down(wanted, FEWEST, most)
        self._try(on_average, self._signs * [limit.bound for limit in self._limits])

    def tune(self, level: float) -> None:
        """Move the bounds until the limits hold in about the share `level` of replications, and no less."""
        error = share_error(level, self.replications)
        aim, infeasible = min(level + error / 2, (1 + level) / 2), 0
        for _ in range(_ROUNDS):
            last = self.trials[-1]
            bounds = next_bounds(self._limits, last, self.trials[self._tuned_from :], aim)
            passes = last.held.min() >= level
            infeasible = infeasible + 1 if not (last.solution.feasible or passes) else 0
            if (passes and _is_settled(last, bounds)) or infeasible == 2 or self.stopped:
                return
            self._try(self.solve(bounds), bounds)

    def spread_work(self) -> bool:
        """If crews drop the work of the safest plan so far, start afresh with no more than they can do."""
        takes_one_limit = self._algorithm.method == "dp"
        if self._caps or self._study.operations.crews is None or takes_one_limit or self.stopped:
            return False
        policy = self.safest().solution.policy
        samples = self._runner.run_briefly(self._study, policy, FEWEST, first=FIRST_REPLICATION)
        self._caps = _crew_caps(expect(self._study, policy), samples)
        if self._caps:
            self._tuned_from, bounds = len(self.trials), self.trials[0].bounds
            self._try(self.solve(bounds), bounds)
        return bool(self._caps)

    def try_rules(self) -> None:
        """The study's own rules may cope with queues and storms in ways that the optimiser cannot see."""
        study, first = self._study, self.trials[0]
        unpriced = replace(first.solution, prices=0 * first.solution.prices)
        for rule in usual_baselines(study):
            if rule.name in study.spec.policies and has_closed_form(rule) and not self.stopped:
                policy, objective = replace(rule, name=unpriced.policy.name), expect(study, rule).objective
                self._try(replace(unpriced, policy=policy, objective=objective), first.bounds)
                self.trials[-1] = replace(self.trials[-1], rule=rule.name)

    def hedge(self) -> None:
        """Try plans that pay more up front for a steadier total cost, if a limit on that is the weakest.

        No bound on its mean would find them, for they are dearer on average.
        """
        safest = self.safest()
        weakest = int(safest.held.argmin())
        if self._limits[weakest].metric != "total_cost":
            return
        cost, goal = self._limits[weakest].figure(self._study.discount), self._study.goal
        random_part = Linear(cost.weights * (np.arange(len(Column)) != Column.PREVENTIVE))
        bounds = safest.bounds.copy()
        bounds[weakest] = max(safest.expected[weakest], self._limits[weakest].bound)
        for loading in _LOADINGS:
            if not self.stopped:
                steady = self.solve(bounds, cost + random_part * loading)
                objective = goal.objective(expect(self._study, steady.policy).ledger)
                self._try(replace(steady, objective=objective, prices=0 * steady.prices), bounds)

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

    def cheapest(self, level: float) -> RiskTrial | None:
        passing = [trial for trial in self.trials if trial.held.min() >= level]
        return min(passing, key=lambda trial: trial.solution.objective, default=None)

    def safest(self) -> RiskTrial:
        return max(self.trials, key=lambda trial: (trial.held.min(), -trial.solution.objective))

    def _try(self, solution: Solution, bounds: Floats) -> None:
        forms = expect(self._study, solution.policy)
        expected = self._signs * [forms.value(limit) for limit in self._limits]
        for earlier in self.trials:
            if earlier.solution.objective == solution.objective and (earlier.expected == expected).all():
                self.trials.append(replace(earlier, solution=solution, bounds=bounds))
                return
        figures = self.simulate(solution.policy)
        self.trials.append(RiskTrial(solution, bounds, expected, figures, self.shares_held(figures)))


def _is_settled(trial: RiskTrial, bounds: Floats) -> bool:
    """Whether no limit that costs anything would be loosened enough to matter."""
    costly = (trial.solution.prices != 0) | (not trial.solution.feasible)
    return not (costly & (bounds - trial.bounds > _SETTLED * trial.spread)).any()


def _crew_caps(forms: Expected, samples: Samples) -> tuple[Limit, ...]:
    """If the plan's work is dropped for want of crews: a cap on each period's crew time.

    The cap is what the crews managed in the period in which they were furthest behind.
    """
    study, figures = forms.study, {name: values.mean() for name, values in samples.operations.items()}
    dropped = figures.get("jobs_dropped", 0.0) - figures.get("jobs_skipped", 0.0)
    if study.operations.crews is None or dropped <= _NOTABLE_DROP * figures["planned_begun"]:
        return ()
    managed = samples.period_mean["crew_hours"] / (1 - study.operations.skipped_work)
    cap = _HEADROOM * float(managed[np.argmax(forms.by_period["crew_hours"] - managed)])
    return tuple(Limit("crew_hours", cap, period) for period in range(1, study.horizon + 1))
