"""Replications and event logs from the agents."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from wearsim.scenarios.metrics import AREA_METRICS, COLUMNS, Column
from wearsim.scenarios.study import Study
from wearsim.sim.agents.fleet import Fleet
from wearsim.sim.collector import rarely_collecting
from wearsim.sim.draws import Keys
from wearsim.sim.events import NO_ASSET, Event
from wearsim.sim.operations import operation_names
from wearsim.sim.protocol import AnyPolicy
from wearsim.sim.tally import Outcomes


class AgentEngine:
    """One model runs all the replications: making its agents takes longer than running one."""

    def __init__(self, study: Study, policy: AnyPolicy) -> None:
        self._study, self._policy = study, policy
        with rarely_collecting():
            self._fleet: Fleet | None = Fleet(study, policy)
        self._lock = threading.Lock()  # threads would gain nothing anyway

    @contextmanager
    def _model(self) -> Iterator[Fleet]:
        """One whose step has raised is not used again, as Mesa 3.5 would schedule no further step."""
        with self._lock, rarely_collecting():
            fleet, self._fleet = self._fleet or Fleet(self._study, self._policy), None
            yield fleet
            self._fleet = fleet

    def run(self, keys: Keys) -> Outcomes:
        study, names = self._study, operation_names(self._study)
        ledgers, operations = np.empty((len(keys), study.horizon, COLUMNS)), np.empty((len(keys), len(names)))
        by_type = np.zeros((len(study.accounts), study.horizon, COLUMNS))
        by_area = np.zeros((len(keys), len(study.areas), len(AREA_METRICS), study.horizon))
        with self._model() as fleet:
            for row, key in enumerate(keys.tolist()):
                fleet.begin(key)
                fleet.run_model()
                outcome = np.array(fleet.recorder.ledgers)
                ledgers[row] = outcome.sum(axis=0)
                by_type += outcome
                if customers := fleet.recorder.customers:
                    ledgers[row, :, Column.COMPENSATION] = fleet.recorder.compensation
                    by_area[row] = customers.by_area
                if fleet.depot and names:
                    figures = fleet.depot.figures()
                    operations[row] = [getattr(figures, name) for name in names]
        return Outcomes(ledgers, by_type, operations, by_area)

    def log(self, key: int) -> list[Event]:
        """The events of a replication, in the order of their starts."""
        with self._model() as fleet:
            fleet.begin(key, logged=True)
            fleet.run_model()
            events = [*(fleet.recorder.log or ()), *fleet.calendar.storms(), *self._fixed_costs()]
        return sorted(events, key=lambda event: event.start)

    def _fixed_costs(self) -> Iterator[Event]:
        cost, hours = self._study.fixed_cost, self._study.period_hours
        for period in range(self._study.horizon if cost else 0):
            span = (period + 1, period * hours, (period + 1) * hours)
            yield Event("operation", NO_ASSET, *span, "crews and stock", cost=cost)
