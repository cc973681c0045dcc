"""How many replications fit in a time budget.

The time is reckoned from counted work at nominal speeds, not read from the clock, so that the same
seed gives the same number of replications on any machine and with any number of workers.
"""

from typing import NamedTuple

import numpy as np

from wearsim.policies.policy import PLANNED, Policy
from wearsim.scenarios.study import Study

FEWEST, MOST = 30, 2_000_000


class _Costs(NamedTuple):
    """Seconds of one core."""

    replication: float
    asset: float
    decision: float  # of an asset that is visited in every period
    failure: float
    ledger_row: float  # one type in one period


_NOMINAL = {
    "compiled": _Costs(3e-7, 2e-9, 2e-8, 1e-7, 2e-8),
    "agents": _Costs(2e-4, 1.5e-5, 8e-6, 3e-5, 1e-6),
}


def affordable_replications(
    study: Study, policy: object, engine: str, failures: float, seconds: float
) -> int:
    """How many replications fit in `seconds`."""
    return round_down(min(MOST, max(FEWEST, seconds / nominal_seconds(study, policy, engine, failures))))


def nominal_seconds(study: Study, policy: object, engine: str, failures: float) -> float:
    """What one replication with that many failures takes. `engine` is "agents" or "compiled"."""
    costs, assets = _NOMINAL[engine], len(study.assets)
    visited = assets
    if engine == "compiled" and isinstance(policy, Policy):
        hidden = np.array([kind.chain is not None for kind in study.types])[study.assets.type_index]
        visited = int((hidden | (policy.reaction_of != PLANNED)).sum())
    return (
        costs.replication
        + costs.asset * assets
        + costs.failure * failures
        + (costs.decision * visited + costs.ledger_row * len(study.types)) * study.horizon
    )


def round_down(count: float) -> int:
    """To two significant figures."""
    step: int = 10 ** max(0, len(str(int(count))) - 2)
    return int(count) // step * step
