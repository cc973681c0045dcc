"""What the steps of one search share."""

import math
import time
from dataclasses import dataclass

import numpy as np

from wearsim.optimizers.heuristics.levels import Levels, Plan, Score, score
from wearsim.optimizers.heuristics.parameters import Parameters
from wearsim.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class Context:
    levels: Levels
    parameters: Parameters
    rng: np.random.Generator
    deadline: float = math.inf  # of time.monotonic()

    @property
    def overdue(self) -> bool:
        return self.deadline < math.inf and time.monotonic() >= self.deadline


@dataclass(frozen=True, eq=False)
class Candidate:
    """A plan, with the Lagrange multipliers [limit] that the search had estimated when it reached it."""

    score: Score
    plan: Plan
    multipliers: Floats
    before_polish: "Candidate | None" = None  # its last ancestor that owes nothing to the polish, if it does

    def moved_to(self, levels: Levels, plan: Plan) -> "Candidate":
        """A descendant of this one."""
        return Candidate(score(levels, plan), plan, self.multipliers, self.before_polish)


def unpriced(levels: Levels, plan: Plan) -> Candidate:
    """A plan that comes with no estimate of the multipliers."""
    return Candidate(score(levels, plan), plan, np.zeros(len(plan.excess)))
