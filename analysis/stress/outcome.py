"""How a policy fares in one variant of a study."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from wearsim.analysis.simulation import allowances
from wearsim.scenarios.goal import Limit
from wearsim.scenarios.study import Study
from wearsim.support.arrays import Bools, Floats

CLOSE = 0.005  # a figure within this share of its limit sits on it
CLEAR_MISS = 0.05  # of a limit
AMPLE = 20  # replications: fewer say nothing of the worst 5%


class GoalFigures(NamedTuple):
    """The objective, each metric over the horizon, and the figure of each limit."""

    objective: float
    totals: dict[str, float]
    limits: Floats

    @classmethod
    def split(cls, study: Study, row: Floats) -> "GoalFigures":
        """From one array that holds them in that order."""
        end = 1 + len(study.metrics)
        return cls(float(row[0]), dict(zip(study.metrics, row[1:end].tolist(), strict=True)), row[end:])

    def of(self, metric: str | None) -> float:
        """A metric, or else the objective."""
        return self.objective if metric is None else self.totals[metric]


class LimitValue(NamedTuple):
    limit: Limit
    mean: float
    excess: float


@dataclass(frozen=True, eq=False)
class StressOutcome:
    """Errors are halves of 95% intervals, and zero for closed forms."""

    study: Study  # unchanged: its limits are those that count
    method: str
    mean: GoalFigures
    error: GoalFigures
    change: GoalFigures  # from the study as it stands
    change_error: GoalFigures
    safe: Bools  # by limit: chance plays no part, or too small a one to break it in any replication
    replications: int = 0
    std: float | None = None  # of the objective in one replication
    p95: float | None = None  # its 95% quantile
    chance_broken: float | None = None  # of the limit that breaks most often
    chance_any_broken: float | None = None
    operations: dict[str, float] = field(default_factory=dict)

    @property
    def excess(self) -> Floats:
        """How far past each limit its mean is, as a share of what the limit allows. Negative inside."""
        past = self.study.goal.signs * (self.mean.limits - [limit.bound for limit in self.study.goal.limits])
        return np.asarray(past / allowances(self.study))

    @property
    def broken(self) -> Bools:
        """Which limits fail on average. A simulated mean must be past its limit beyond doubt."""
        slack = np.array([limit.slack for limit in self.study.goal.limits]) / allowances(self.study)
        doubt = np.maximum(self.error.limits / allowances(self.study), CLOSE * (self.error.limits > 0))
        return np.asarray(self.excess > slack + doubt)

    @property
    def is_doubtful(self) -> bool:
        """A simulated mean is well past a limit, but the replications are too few to be sure of it."""
        return not self.broken.any() and bool((self.excess > CLEAR_MISS).any())

    @property
    def holds(self) -> bool:
        return not (self.broken.any() or self.is_doubtful)

    @property
    def is_borderline(self) -> bool:
        """A mean is so near its limit that chance decides."""
        return bool(((self.excess > -CLOSE) & ~self.safe).any())

    @property
    def new_breach(self) -> LimitValue | None:
        """The worst of the limits that fail and that this variant has clearly moved the wrong way."""
        worse = self.study.goal.signs * self.change.limits
        harmed = self.broken & (worse > self.change_error.limits + CLOSE * allowances(self.study))
        return self._worst(harmed) if harmed.any() else None

    @property
    def tightest(self) -> LimitValue | None:
        """The limit that is broken the most, or else comes nearest to it."""
        return self._worst(self.broken) if self.study.goal.limits else None

    def _worst(self, preferred: Bools) -> LimitValue:
        index = int(np.lexsort((self.excess, preferred))[-1])
        limit = self.study.goal.limits[index]
        return LimitValue(limit, float(self.mean.limits[index]), float(self.excess[index]))

    def worst_excess(self) -> dict[str, float]:
        """By metric that has a limit: the greatest `excess` among its periods and the horizon."""
        worst: dict[str, float] = {}
        for limit, excess in zip(self.study.goal.limits, self.excess.tolist(), strict=True):
            worst[limit.metric] = max(excess, worst.get(limit.metric, -np.inf))
        return worst
