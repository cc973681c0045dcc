"""Whatever a caller passes as a policy."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from wearsim.api.studies import PathLike
from wearsim.policies.fit import check_fit
from wearsim.policies.lookup import OPTIMAL, find_policy, policy_path
from wearsim.policies.policy import Policy
from wearsim.scenarios.errors import refusal
from wearsim.scenarios.study import Study
from wearsim.sim.protocol import AnyPolicy, is_custom

if TYPE_CHECKING:
    from wearsim.analysis.runner import Runner

PolicyLike = AnyPolicy | PathLike


class Chosen(NamedTuple):
    policy: AnyPolicy
    inputs: tuple[Path, ...]  # the study's files and the policy's


def choose_policy(study: Study, policy: PolicyLike, seed: int = 0, runner: "Runner | None" = None) -> Chosen:
    """`runner` is for the simulations that `optimal` needs if the goal has a confidence."""
    if not isinstance(policy, str | os.PathLike):
        if not is_custom(policy):
            check_fit(study, policy)
        return Chosen(policy, study.origin.inputs)
    if policy == OPTIMAL:
        from wearsim.analysis.optimization.best_policy import best_policy

        return Chosen(best_policy(study, seed, runner), study.origin.inputs)
    name = policy if isinstance(policy, str) else Path(policy)
    path = policy_path(study, name)
    return Chosen(find_policy(study, name), (*study.origin.inputs, *([path] if path else [])))


def choose_built_in(study: Study, policy: PolicyLike, seed: int = 0) -> tuple[Policy, tuple[Path, ...]]:
    """For work that calculates, and so cannot follow a policy written in Python."""
    chosen, inputs = choose_policy(study, policy, seed)
    if not isinstance(chosen, Policy):
        problem = "a policy written in Python can only be simulated"
        raise refusal("", "policy", problem, "Give it to simulate, validate, compare or stress.")
    return chosen, inputs
