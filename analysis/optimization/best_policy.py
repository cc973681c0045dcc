"""What `optimal` means: the best policy on average, or the cheapest found that meets a confidence."""

import warnings

from wearsim.analysis.optimization.result import find_best
from wearsim.policies.policy import Policy
from wearsim.scenarios.errors import UnmetLimitsWarning
from wearsim.scenarios.study import Study


def best_policy(study: Study, seed: int = 0) -> Policy:
    best = find_best(study, seed=seed)
    if not best.ok:
        warnings.warn(f"{best._message} The nearest plan is used.", UnmetLimitsWarning, stacklevel=2)
    return best.policy
