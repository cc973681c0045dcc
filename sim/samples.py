"""What a simulation returns."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from wearsim.scenarios.goal import Limit
from wearsim.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class Samples:
    """Replications in the order of their numbers. Nothing here grows as assets x replications."""

    seed: int
    engine: str  # "agents" or "compiled"
    seconds: float  # without compilation
    totals: dict[str, Floats]  # by metric of the study: [replication], its figure over the horizon
    objective: Floats  # [replication]
    watched: dict[str, Floats]  # by metric under a period limit: [replication, period]
    period_mean: dict[str, Floats]  # by metric of the study: [period]
    period_std: dict[str, Floats]  # the same, for one replication
    by_type: Floats  # mean ledgers [account, period, column]: the types', and then the groups'
    operations: dict[str, Floats] = field(default_factory=dict)  # waits, jobs and the like: [replication]
    audited: int = 0  # replications that the agent engine replayed and found the same
    by_area: Floats = field(default_factory=lambda: np.zeros((0, 0, 0)))  # means [area, metric, period]
    watched_areas: dict[tuple[str, str], Floats] = field(default_factory=dict)  # by area and capped metric

    @property
    def replications(self) -> int:
        return len(self.objective)

    def of(self, limit: Limit) -> Floats:
        """The figure that a limit bounds, in each replication."""
        if limit.period is None:
            return self.totals[limit.metric]
        kept = (
            self.watched[limit.metric] if limit.area is None else self.watched_areas[limit.area, limit.metric]
        )
        return kept[:, limit.period - 1]

    def share_breaking(self, limits: Iterable[Limit]) -> float:
        """The share of the replications in which any of the limits is broken."""
        broken = np.zeros(self.replications, dtype=bool)
        for limit in limits:
            broken |= limit.broken_by(self.of(limit))
        return float(broken.mean())
