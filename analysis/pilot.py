"""How many replications fit in a time budget, at the nominal speeds of `sim.workload`."""

from wearsim.scenarios.study import Study
from wearsim.sim.protocol import AnyPolicy
from wearsim.sim.workload import workload_of

FEWEST, MOST = 30, 2_000_000


def affordable_replications(
    study: Study, policy: AnyPolicy, engine: str, failures: float, seconds: float
) -> int:
    """How many replications fit in `seconds`."""
    return round_down(min(MOST, max(FEWEST, seconds / nominal_seconds(study, policy, engine, failures))))


def nominal_seconds(study: Study, policy: AnyPolicy, engine: str, failures: float) -> float:
    """What one replication with that many failures takes. `engine` is "agents" or "compiled"."""
    return workload_of(study, policy).having(failures).seconds(engine)


def round_down(count: float) -> int:
    """To two significant figures."""
    step: int = 10 ** max(0, len(str(int(count))) - 2)
    return int(count) // step * step
