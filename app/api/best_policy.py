"""What `optimal` means: the best policy on average, or the cheapest found that meets a confidence."""

import warnings
from typing import TYPE_CHECKING

from wearsim.analysis.optimum import find_optimum
from wearsim.optimizers.solve import Solution
from wearsim.policies.policy import Policy
from wearsim.results.optimize import Optimization
from wearsim.scenarios.study import Study
from wearsim.support.errors import UnmetLimitsWarning

if TYPE_CHECKING:
    from wearsim.analysis.runner import Runner


def best_policy(study: Study, seed: int = 0, runner: "Runner | None" = None) -> Policy:
    return best_solution(study, seed, runner).policy


def best_solution(study: Study, seed: int = 0, runner: "Runner | None" = None) -> Solution:
    best = Optimization(*find_optimum(study, seed=seed, runner=runner))
    if not best.ok:
        warnings.warn(f"{best._message} That plan is used.", UnmetLimitsWarning, stacklevel=2)
    return best._solution
