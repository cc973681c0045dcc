"""Whatever a caller passes as a policy."""

from pathlib import Path
from typing import NamedTuple

from wearsim.api.studies import PathLike
from wearsim.policies.lookup import OPTIMAL, find_policy, policy_path
from wearsim.policies.policy import Policy
from wearsim.scenarios.study import Study
from wearsim.sim.protocol import is_custom

PolicyLike = Policy | PathLike


class Chosen(NamedTuple):
    policy: Policy
    inputs: tuple[Path, ...]  # the study's files and the policy's


def choose_policy(study: Study, policy: PolicyLike, seed: int = 0) -> Chosen:
    if isinstance(policy, Policy) or is_custom(policy):
        return Chosen(policy, study.origin.inputs)
    if policy == OPTIMAL:
        from wearsim.analysis.best_policy import best_policy

        return Chosen(best_policy(study, seed), study.origin.inputs)
    name = policy if isinstance(policy, str) else Path(policy)
    path = policy_path(study, name)
    return Chosen(find_policy(study, name), (*study.origin.inputs, *([path] if path else [])))
