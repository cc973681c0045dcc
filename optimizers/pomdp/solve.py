"""The best condition-based policy for one asset, and a proof of how good it is."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from wearsim.optimizers.pomdp.incremental_pruning import incremental_pruning
from wearsim.optimizers.pomdp.point_based import point_based, tighter
from wearsim.policies.policy import Controller
from wearsim.scenarios.arrays import Floats
from wearsim.scenarios.asset_types import Chain
from wearsim.scenarios.errors import refusal, suggest

Method = Literal["auto", "exact", "points"]

EXACT = 1e-11  # the relative pruning tolerance that counts as exact
COARSER = (1e-9, 1e-8, 1e-7, 1e-6)
GAP = 1e-5  # an approximate search stops here, well inside what `optimal` needs
# Work is counted in multiplications, not seconds, so that every machine gives the same answer.
PRUNING_WORK = 1e9
PRUNING_WORK_PER_PERIOD = 3e6  # the least, however long the horizon
PATIENCE = 50  # times the work, when nothing but an exact answer will do


@dataclass(frozen=True)
class PomdpSolution:
    """`value` is the controller's true expected cost, and no policy costs less than `bound`.

    When `exact`, the controller holds every period's whole envelope, and so is best from any belief.
    """

    controller: Controller
    value: float
    bound: float
    exact: bool


def solve_pomdp(
    chain: Chain, stage_cost: Floats, *, method: Method = "auto", seed: int = 0, deadline: float | None = None
) -> PomdpSolution:
    """Minimise the expected sum of `stage_cost` [period, action, state] over policies that see readings.

    `auto` prunes exactly while that is affordable, then more coarsely, then turns to point-based backups.
    Past `deadline`, a `time.monotonic()` value, it returns the best that it has.
    """
    if method not in ("auto", "exact", "points"):
        raise refusal("", "method", f"'{method}' is unknown", suggest(method, ["auto", "exact", "points"]))
    stage_cost = np.ascontiguousarray(stage_cost, dtype=float)
    deadline = np.inf if deadline is None else deadline
    allowance = max(PRUNING_WORK / len(stage_cost), PRUNING_WORK_PER_PERIOD)
    pruned = None
    if method == "auto":
        pruned = incremental_pruning(chain, stage_cost, (EXACT, *COARSER), allowance, deadline)
    elif method == "exact":
        pruned = incremental_pruning(chain, stage_cost, (EXACT,), PATIENCE * allowance, deadline)
        if pruned is None:
            raise refusal("", "method", "the exact alpha vectors are too many to list in time", "Use 'auto'.")
    if pruned and (pruned[1] == EXACT or pruned[0].within(GAP)):
        return PomdpSolution(*pruned[0], exact=pruned[1] == EXACT)
    found = point_based(chain, stage_cost, GAP, seed, deadline)
    return PomdpSolution(*(tighter(found, pruned[0]) if pruned else found), exact=False)
