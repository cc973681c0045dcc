"""What `optimal` means: the best policy on average, or the cheapest found that meets a confidence."""

from wearsim.optimizers.solve import solve
from wearsim.policies.policy import Policy
from wearsim.scenarios.errors import warn
from wearsim.scenarios.study import Study


def best_policy(study: Study, seed: int = 0) -> Policy:
    solution = solve(study, seed=seed)
    if solution.status == "infeasible":
        warn(study.origin.file, "goal", "no plan meets the limits", "The one that comes nearest is used.")
    return solution.policy
