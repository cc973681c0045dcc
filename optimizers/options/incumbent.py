"""The best plan that a search has found so far, and the best bound."""

import math
from typing import NamedTuple

import numpy as np

from wearsim.optimizers.options.problem import Problem
from wearsim.optimizers.options.table import Selection
from wearsim.support.arrays import Floats


class Bound(float):
    """A lower bound, made from one for each of some cases that together cover every plan. It is never NaN.

    A case that is NaN has not been bounded, so nothing is proven. Python's `min` would pass over it.
    """

    def __new__(cls, *cases: float) -> "Bound":
        return super().__new__(cls, -math.inf if any(map(math.isnan, cases)) else min(cases))


NO_PLAN_FITS = Bound(math.inf)


class _ScoredPlan(NamedTuple):
    excess: float
    cost: float
    selection: Selection


class Incumbent:
    """Each change is one assignment, so a search may be cut short at any moment."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.best: _ScoredPlan | None = None
        self.prices: Floats = np.zeros(len(problem.scale))
        self.is_nearest = False  # the plan comes from a search for the least excess
        self._dual_bound = Bound(-math.inf)

    def update(self, selection: Selection, *, regardless: bool = False) -> None:
        """Keep a plan if it is nearer to the limits, or as near and cheaper."""
        totals = self.problem.totals(selection)
        candidate = _ScoredPlan(self.problem.excess(totals[1:]), float(totals[0]), selection)
        if regardless or self.best is None or candidate[:2] < self.best[:2]:
            self.best = candidate

    def raise_bound(self, bound: Bound) -> None:
        self._dual_bound = max(self._dual_bound, bound)

    @property
    def dual_bound(self) -> Bound:
        """On what the problem minimises."""
        return self._dual_bound

    @property
    def is_infeasible(self) -> bool:
        """Whether it is proven that no plan fits."""
        return self._dual_bound == NO_PLAN_FITS

    @property
    def selection(self) -> Selection:
        assert self.best is not None
        return self.best.selection

    @property
    def fits(self) -> bool:
        return self.best is not None and self.best.excess == 0

    @property
    def value(self) -> float:
        """What the problem minimises, for the best plan; infinite if that is not allowed."""
        if self.best is None:
            return math.inf
        return self.best.excess if self.problem.soft else self.best.cost if self.fits else math.inf

    @property
    def size(self) -> float:
        """What gaps are measured against."""
        return self.value if self.problem.soft else abs(self.value + self.problem.constant)

    def within(self, gap: float) -> bool:
        """Whether the best plan is proven to be within a relative gap, or that there is none."""
        if self.is_infeasible or (self.problem.soft and self.value == 0):
            return True
        allowed = gap * self.size + 1e-12 * abs(self.value)
        return math.isfinite(self.value) and self.value - self.dual_bound <= allowed
