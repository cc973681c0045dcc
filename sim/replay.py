"""Replaying single replications, event by event."""

from collections.abc import Sequence

import numpy as np

from wearsim.policies.policy import Policy
from wearsim.scenarios.study import Study
from wearsim.sim.draws import replication_keys
from wearsim.sim.events import Event
from wearsim.sim.job import make_job
from wearsim.sim.operations import PlannedJobs
from wearsim.sim.protocol import AnyPolicy
from wearsim.support.arrays import Floats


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


def compensation_margins(
    study: Study, policy: Policy, seed: int, numbers: range, durations: Floats, weights: Floats
) -> Floats:
    """[load, case, duration]: what one more interruption would add to a month's payments, on average.

    Each case has its `weights` [month, case], which sum to 1.
    """
    from wearsim.sim.compiled.customers import Margins, owed_in_a_quiet_month  # imports Numba
    from wearsim.sim.compiled.engine import CompiledEngine

    job = make_job(study, policy, "compiled", seed)
    engine = CompiledEngine(study, policy, job.workload.scheduled, job.workload.outages)
    assert engine.grid is not None
    assert study.network is not None
    margins = Margins(
        durations, weights, np.zeros((len(engine.grid.accounts), weights.shape[1], len(durations)))
    )
    for chunk in job.chunks(numbers.start, len(numbers)):
        engine.run(replication_keys(int(seed), chunk), margins)
    by_place = margins.sums / len(numbers) + owed_in_a_quiet_month(engine.grid, durations)[:, None]
    return np.asarray(by_place[np.argsort(study.network.topology.zones.order)])
