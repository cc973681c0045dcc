"""One replication for a user to step through, with Mesa's data collector."""

from functools import partial

import mesa
import numpy as np

from wearsim.scenarios.metrics import METRICS, horizon_weights
from wearsim.scenarios.study import Study
from wearsim.sim.agents.fleet import Fleet
from wearsim.sim.protocol import AnyPolicy
from wearsim.support.arrays import Floats

# Column: attribute. `batch_run` merges an agent's row into the model's, so none has a metric's name.
AGENT_COLUMNS = {
    **{name: name for name in ("id", "type", "action", "age", "reading", "state", "down", "job", "asset")},
    **{f"{name}_so_far": name for name in ("failures", "total_cost", "downtime_hours", "hours")},
}


class ObservedFleet(Fleet):
    """Every asset is visited in every period, so that it can be read between steps."""

    def __init__(self, study: Study, policy: AnyPolicy, key: int) -> None:
        super().__init__(study, policy, observed=True, rng=key)
        self.begin(key)
        if self.depot:
            self.depot.add_crews(study.operations.crews or 0)
        self.datacollector = self._own_collector = mesa.DataCollector(
            {name: partial(ObservedFleet._latest, metric=name) for name in study.metrics},
            {"period": lambda agent: agent.model.period}
            | {column: [getattr, [name, None]] for column, name in AGENT_COLUMNS.items()},
        )

    @property
    def totals(self) -> dict[str, float]:
        """Each metric over the whole horizon, from what has been booked so far."""
        ledger, totals = self._ledger(0, self.study.horizon), {}
        for name in self.study.metrics:
            weights = horizon_weights(METRICS[name], self.study.discount)
            totals[name] = float(weights @ METRICS[name].by_period(ledger))
        return totals

    def step(self) -> None:
        """Run the next period, if there is one, and collect its rows."""
        if not self.running:
            return
        unbooked = (asset.oldest_unbooked_period() for asset in self._assets)
        oldest = min((period for period in unbooked if period is not None), default=self.period)
        super().step()
        self._collect()
        if self.datacollector is self._own_collector:
            self._revise_rows(oldest)

    def _collect(self) -> None:
        """Mesa 3.3's `batch_run` takes the agents' rows of step n to go with the model's row n, from 0."""
        self.steps -= 1
        try:
            self.datacollector.collect(self)
        finally:
            self.steps += 1

    def _revise_rows(self, first: int) -> None:
        """A job is booked when it is finished, but to the period in which it arose."""
        ledger = self._ledger(first, self.period)
        for name in self.study.metrics:
            self.datacollector.model_vars[name][first:] = METRICS[name].by_period(ledger).tolist()

    def _latest(self, metric: str) -> float:
        latest = max(self.period - 1, 0)
        return float(METRICS[metric].by_period(self._ledger(latest, latest + 1))[0])

    def _ledger(self, start: int, stop: int) -> Floats:
        fixed = self.study.fixed_ledger[start:stop] * (np.arange(start, stop) < self.period)[:, None]
        return np.asarray(np.sum([ledger[start:stop] for ledger in self.recorder.ledgers], axis=0) + fixed)
