"""The problems of one objective that a front is made from, each under the study's own limits."""

import time
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wearsim.optimizers.fronts.exact import ExactFront, exact_front
from wearsim.optimizers.fronts.objectives import Objectives, Point
from wearsim.optimizers.options.problem import EXACT_GAP, OPTIMAL_GAP, Combination, LinearConstraint
from wearsim.optimizers.solution import Solution
from wearsim.optimizers.solve import HEURISTICS, Algorithm, Solver
from wearsim.policies.closed_forms.expected import expect
from wearsim.scenarios.metrics import Linear
from wearsim.scenarios.study import Study
from wearsim.support.arrays import Floats


class Proof(NamedTuple):
    """What a solve has shown."""

    gap: float | None
    caps_have_prices: bool  # there were caps, and lowering any one of them costs something
    timed_out: bool

    @property
    def is_exact(self) -> bool:
        return self.gap is not None and self.gap <= EXACT_GAP

    @property
    def rules_out_ties(self) -> bool:
        """Whether a policy that ties with this one can gain no more on the caps than the gap is worth.

        That holds for a bound that comes from the prices. A gap that is closed was closed by search.
        """
        return self.caps_have_prices and self.gap is not None and EXACT_GAP < self.gap <= OPTIMAL_GAP


@dataclass(frozen=True, eq=False)
class Subproblems:
    """Weights, caps and floors are arrays by objective. An infinite cap or floor is none."""

    study: Study
    objectives: Objectives
    solver: Solver
    algorithm: Algorithm  # of each solve
    deadline: float | None = None  # of time.monotonic(), for the whole front
    proofs: list[Proof] = field(default_factory=list, init=False)  # of each solve that found a policy
    not_found: list[Solution] = field(default_factory=list, init=False)  # solves that settled nothing

    @property
    def is_heuristic(self) -> bool:
        return self.algorithm.method in HEURISTICS

    @property
    def overdue(self) -> bool:
        return self.deadline is not None and time.monotonic() > self.deadline

    @property
    def timed_out(self) -> bool:
        """Whether the time cut any solve short, one that found nothing too."""
        unsettled = any(each.stopped for each in self.not_found)
        return self.overdue or unsettled or any(proof.timed_out for proof in self.proofs)

    def sizes(self, losses: Floats) -> Floats:
        """What the assets add to each loss: for availability, the share of time lost."""
        return np.asarray(np.abs(losses - [*map(self.study.fixed_part, self._losses)]))

    def slack(self, losses: Floats) -> Floats:
        """How far rounding may carry losses past a cap."""
        return np.asarray(1e-10 * self.sizes(losses) + 1e-14 * np.abs(losses) + 1e-15)

    def minimize(
        self, weights: Floats, caps: Floats | None = None, floors: Floats | None = None
    ) -> Point | None:
        """The least weighted sum of the losses, or None if no policy was found that fits."""
        caps = np.full(len(weights), np.inf) if caps is None else caps
        floors = np.full(len(weights), -np.inf) if floors is None else floors
        alone = (weights > 0) & (np.count_nonzero(weights) == 1)  # its cap cannot change its minimum
        rows = [*self._rows(np.where(alone, np.inf, caps), 1.0), *self._rows(floors, -1.0)]
        if self.algorithm.method == "dp" and len(rows) + len(self.study.goal.limits) > 1:
            return self._look_up(weights, caps, floors)
        point = self._solve(weights, rows)
        fits = point and (self.objectives.loss(point) <= caps + self.slack(caps)).all()
        return point if fits else None

    def improve(self, point: Point | None, weights: Floats, caps: Floats) -> Point | None:
        """As `minimize`, but never worse than a point that is known to fit."""
        found = [each for each in (point, self.minimize(weights, caps)) if each]
        return min(found, key=lambda each: self.objectives.loss(each) @ weights, default=None)

    def in_turn(self, weightings: Iterable[Floats], caps: Floats, point: Point | None = None) -> Point | None:
        """The lexicographic minimum: each weighting is minimised without loss to those before it."""
        is_capped = np.isfinite(caps).any()
        for weights in weightings:
            known = len(self.proofs)
            point = self.improve(point, weights, caps)
            if point is None or (is_capped and any(proof.rules_out_ties for proof in self.proofs[known:])):
                break
            caps = np.where(weights > 0, self.objectives.loss(point), caps)
        return point

    @cached_property
    def _losses(self) -> list[Linear]:
        return self.objectives.figures(self.study)

    def _rows(self, bounds: Floats, sign: float) -> list[LinearConstraint]:
        slack = self.slack(bounds)
        return [
            LinearConstraint(self._losses[k], sign, float(bounds[k]), float(slack[k]))
            for k in np.flatnonzero(np.isfinite(bounds))
        ]

    def _solve(self, weights: Floats, rows: list[LinearConstraint]) -> Point | None:
        # Without a constant, so that the solver's relative gap is one of cost or of time lost.
        objective = Combination.of(weights / weights.max(), np.array([loss.weights for loss in self._losses]))
        solution = self.solver.minimize(objective, [*self.study.goal.limits, *rows], self.algorithm)
        if solution.status == "not_found":
            self.not_found.append(solution)
        if not solution.feasible:
            return None
        caps_have_prices = bool(rows and (solution.prices[-len(rows) :] > 0).all())
        self.proofs.append(Proof(solution.gap, caps_have_prices, solution.stopped is not None))
        return Point.of(solution.policy, expect(self.study, solution.policy).totals)

    @cached_property
    def _whole_front(self) -> ExactFront:
        return exact_front(self.study, self.objectives, self.solver)

    def _look_up(self, weights: Floats, caps: Floats, floors: Floats) -> Point | None:
        """The knapsack DP takes one limit. With more, the front's own DP has the answer among its points."""
        losses = self._whole_front.losses
        within = (floors - self.slack(floors) <= losses) & (losses <= caps + self.slack(caps))
        fitting = np.flatnonzero(within.all(axis=1))
        best = fitting[np.argsort(losses[fitting] @ weights, kind="stable")[:1]]
        return next(iter(self._whole_front.points(best)), None)
