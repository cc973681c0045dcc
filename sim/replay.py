"""Replaying single replications, event by event."""

from collections.abc import Sequence

import numpy as np

from wearsim.policies.policy import Policy
from wearsim.scenarios.study import Study
from wearsim.sim.draws import replication_keys
from wearsim.sim.events import Event
from wearsim.sim.operations import PlannedJobs
from wearsim.sim.protocol import AnyPolicy


def replication_key(seed: int, number: int) -> int:
    return int(replication_keys(int(seed), range(number, number + 1))[0])


def event_logs(study: Study, policy: AnyPolicy, seed: int, numbers: Sequence[int]) -> dict[int, list[Event]]:
    """By replication number. The agents replay them, whichever engine gave the samples."""
    from wearsim.sim.agents.engine import AgentEngine  # imports Mesa

    engine = AgentEngine(study, policy)
    return {number: engine.log(replication_key(seed, number)) for number in numbers}


def planned_jobs(study: Study, policy: Policy, seed: int, numbers: range) -> PlannedJobs:
    """When each planned job was begun in these replications of a study in which work can have to wait."""
    from wearsim.sim.compiled.engine import CompiledEngine  # imports Numba

    engine = CompiledEngine(study, policy, np.zeros(len(study.assets), dtype=bool))
    return engine.planned_jobs(replication_keys(int(seed), numbers))
