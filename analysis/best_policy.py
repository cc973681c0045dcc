"""What `optimal` means: the best policy on average, or the cheapest found that meets a confidence."""

from wearsim.analysis.optimization import find_best
from wearsim.policies.policy import Policy
from wearsim.scenarios.errors import warn
from wearsim.scenarios.study import Study


def best_policy(study: Study, seed: int = 0) -> Policy:
    best = find_best(study, seed=seed)
    if not best.ok:
        warn(study.origin.file, "goal", best._message.rstrip("."), "The nearest plan is used.")
    return best.policy
