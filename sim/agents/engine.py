"""Replications and event logs from the agents."""

import threading

import numpy as np

from wearsim.policies.policy import Policy
from wearsim.scenarios.metrics import COLUMNS
from wearsim.scenarios.study import Study
from wearsim.sim.agents.built_in import BuiltIn
from wearsim.sim.agents.fleet import Fleet
from wearsim.sim.collector import rarely_collecting
from wearsim.sim.draws import Keys
from wearsim.sim.events import Event
from wearsim.sim.operations import operation_names
from wearsim.sim.protocol import AnyPolicy
from wearsim.sim.tally import Outcomes


class AgentEngine:
    def __init__(self, study: Study, policy: AnyPolicy) -> None:
        missed = study.operations.couples_assets or study.operations.skipped_work > 0
        if isinstance(policy, Policy):
            policy = BuiltIn(policy, work_may_be_missed=missed)
        self._study = study
        with rarely_collecting():
            self._fleet = Fleet(study, policy)
        self._turn = threading.Lock()  # there is one fleet, and threads would gain nothing anyway

    def run(self, keys: Keys) -> Outcomes:
        study, names = self._study, operation_names(self._study)
        ledgers, operations = np.empty((len(keys), study.horizon, COLUMNS)), np.empty((len(keys), len(names)))
        by_type = np.zeros((len(study.types), study.horizon, COLUMNS))
        with self._turn, rarely_collecting():
            for row, key in enumerate(keys.tolist()):
                outcome = np.array(self._fleet.live(key).ledgers)
                ledgers[row] = outcome.sum(axis=0)
                by_type += outcome
                if depot := self._fleet.depot:
                    figures = depot.figures()
                    operations[row] = [getattr(figures, name) for name in names]
        return Outcomes(ledgers, by_type, operations)

    def logs(self, keys: Keys) -> list[list[Event]]:
        """The events of each replication, in the order of their starts."""
        with self._turn, rarely_collecting():
            logs = [self._fleet.live(key, logged=True).log or [] for key in keys.tolist()]
        return [sorted(log, key=lambda event: event.start) for log in logs]
