"""Replications and event logs from the agents."""

import threading

import numpy as np

from wearsim.policies.policy import Policy
from wearsim.scenarios.metrics import COLUMNS
from wearsim.scenarios.study import Study
from wearsim.sim.agents.built_in import BuiltIn
from wearsim.sim.agents.catalogue import Entry
from wearsim.sim.agents.fleet import Fleet
from wearsim.sim.draws import Keys
from wearsim.sim.events import Event
from wearsim.sim.operations import operation_names
from wearsim.sim.protocol import AnyPolicy, CustomPolicy
from wearsim.sim.tally import Outcomes


class AgentEngine:
    def __init__(self, study: Study, policy: AnyPolicy) -> None:
        missed = study.operations.couples_assets or study.operations.skipped_work > 0
        self._policy: CustomPolicy = (
            BuiltIn(policy, work_may_be_missed=missed) if isinstance(policy, Policy) else policy
        )
        self._study, self._catalogue = study, {kind.name: Entry(kind) for kind in study.types}
        self._turn = threading.Lock()  # the policy has memory, and threads would gain nothing anyway

    def run(self, keys: Keys) -> Outcomes:
        study, names = self._study, operation_names(self._study)
        ledgers, operations = np.empty((len(keys), study.horizon, COLUMNS)), np.empty((len(keys), len(names)))
        by_type = np.zeros((len(study.types), study.horizon, COLUMNS))
        with self._turn, Fleet(study, self._policy, self._catalogue) as fleet:
            for row, key in enumerate(keys.tolist()):
                outcome = np.array(fleet.live(key).ledgers)
                ledgers[row] = outcome.sum(axis=0)
                by_type += outcome
                if fleet.depot:
                    figures = fleet.depot.figures()
                    operations[row] = [getattr(figures, name) for name in names]
        return Outcomes(ledgers, by_type, operations)

    def logs(self, keys: Keys) -> list[list[Event]]:
        """The events of each replication, in the order of their starts."""
        with self._turn, Fleet(self._study, self._policy, self._catalogue) as fleet:
            logs = [fleet.live(key, logged=True).log or [] for key in keys.tolist()]
        return [sorted(log, key=lambda event: event.start) for log in logs]
