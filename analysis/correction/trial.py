"""One plan of a search, and how it did in simulation.

Every figure of a limit is multiplied by its sign, so that a floor on availability is a ceiling too.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wearsim.analysis.statistics import is_constant
from wearsim.optimizers.solution import Solution
from wearsim.policies.closed_forms.expected import Expected
from wearsim.scenarios.metrics import Linear
from wearsim.sim.samples import Samples
from wearsim.support.arrays import Bools, Floats

MOST_DROPPED, MOST_DROPPED_SHARE = 0.5, 0.005  # jobs on average, or that share of them if it is more


class Dropped(NamedTuple):
    """Planned jobs that no crew began in time, in one replication. Skipped work is not among them."""

    mean: float = 0.0
    error: float = 0.0  # the standard error of the mean
    allowed: float = MOST_DROPPED

    @classmethod
    def of(cls, samples: Samples) -> "Dropped":
        if not (figures := samples.operations):
            return cls()
        late = figures["jobs_dropped"] - figures["jobs_skipped"]
        jobs = float((late + figures["planned_begun"]).mean())
        error = float(late.std()) / math.sqrt(len(late))
        return cls(float(late.mean()), error, max(MOST_DROPPED, MOST_DROPPED_SHARE * jobs))

    def excess(self, errors: float = 0.0) -> float:
        """Over what is allowed, with a margin of so many standard errors."""
        return max(self.mean + errors * self.error - self.allowed, 0.0)


class Posing(NamedTuple):
    """What an optimiser is given in place of the study's goal."""

    bounds: Floats  # [limit], on expected values
    objective: Linear
    caps: Floats  # [metric of `capacity.CAPPED`, period]: infinite where there is none


@dataclass(frozen=True, eq=False)
class Trial:
    """Arrays are by limit."""

    solution: Solution
    posing: Posing
    forms: Expected
    expected: Floats
    figures: Floats  # [limit, replication]
    held: Floats  # the share of replications
    cost: float  # the objective: simulated under `[operations]`, and else calculated
    dropped: Dropped
    ledger: Floats  # the assets' simulated mean [period, column]
    rule: str | None = None  # the study's rule that it is, or "none", if it was not solved for

    @property
    def bounds(self) -> Floats:
        return self.posing.bounds

    @property
    def is_certain(self) -> Bools:
        return np.array([is_constant(row) for row in self.figures], dtype=bool)

    @property
    def spread(self) -> Floats:
        return np.asarray(self.figures.std(axis=1))
