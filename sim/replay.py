"""Replaying single replications, event by event."""

from collections.abc import Sequence

import numpy as np

from wearsim.scenarios.study import Study
from wearsim.sim.draws import replication_keys
from wearsim.sim.events import Event
from wearsim.sim.protocol import AnyPolicy


def event_logs(study: Study, policy: AnyPolicy, seed: int, numbers: Sequence[int]) -> dict[int, list[Event]]:
    """By replication number. The agents replay them, whichever engine gave the samples."""
    from wearsim.sim.agents.engine import AgentEngine  # imports Mesa

    keys = np.array([replication_keys(seed, range(number, number + 1))[0] for number in numbers], np.uint64)
    return dict(zip(numbers, AgentEngine(study, policy).logs(keys), strict=True))
