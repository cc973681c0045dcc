"""Whatever a caller passes as a policy."""

import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from wearsim.api.studies import as_document
from wearsim.api.table_argument import TableLike, load_table
from wearsim.policies.lookup import OPTIMAL, find_policy, policy_path
from wearsim.policies.plan_table import plan_in, plan_layout
from wearsim.policies.policy import Policy, check_fit
from wearsim.scenarios.study import Study
from wearsim.sim.protocol import AnyPolicy, is_custom
from wearsim.support.errors import UnmetLimitsWarning, refusal

if TYPE_CHECKING:
    from wearsim.analysis.runner import Runner
    from wearsim.optimizers.solve import Solution

PolicyLike = AnyPolicy | TableLike | Mapping[str, Sequence[str]]


class Chosen(NamedTuple):
    policy: AnyPolicy
    inputs: tuple[Path, ...]  # the study's files and the policy's


def choose_policy(study: Study, policy: PolicyLike, seed: int = 0, runner: "Runner | None" = None) -> Chosen:
    """`runner` is for the simulations that `optimal` needs if the goal has a confidence."""
    if not isinstance(policy, str | os.PathLike):
        return Chosen(_from_object(study, policy), study.origin.inputs)
    if policy == OPTIMAL:
        return Chosen(best_solution(study, seed, runner).policy, study.origin.inputs)
    name = policy if isinstance(policy, str) else Path(policy)
    path = policy_path(study, name)
    return Chosen(find_policy(study, name), (*study.origin.inputs, *([path] if path else [])))


def best_solution(study: Study, seed: int, runner: "Runner | None") -> "Solution":
    """What `optimal` means: the best policy on average, or the cheapest found that meets a confidence."""
    from wearsim.analysis.optimum import find_optimum
    from wearsim.results.optimize import Optimization

    best = Optimization(*find_optimum(study, seed=seed, runner=runner))
    if not best.ok:
        warnings.warn(f"{best._verdict.text} That plan is used.", UnmetLimitsWarning, stacklevel=2)
    return best._solution


def _from_object(study: Study, given: Any) -> AnyPolicy:
    if is_custom(given):
        return given
    if isinstance(given, Mapping):
        given = [_row(asset, actions) for asset, actions in as_document(given).items()]
    if isinstance(given, list) or hasattr(given, "columns"):
        return plan_in(study, load_table(given, plan_layout(study), "plan")[0], "plan")
    check_fit(study, given)
    policy: Policy = given
    return policy


def _row(asset: str, actions: object) -> dict[str, object]:
    listed = actions if isinstance(actions, list) else [actions]
    return {"asset": asset} | {str(period): action for period, action in enumerate(listed, start=1)}


def choose_built_in(study: Study, policy: PolicyLike, seed: int = 0) -> tuple[Policy, tuple[Path, ...]]:
    """For work that calculates, and so cannot follow a policy written in Python."""
    chosen, inputs = choose_policy(study, policy, seed)
    if not isinstance(chosen, Policy):
        problem = "a policy written in Python can only be simulated"
        raise refusal("", "policy", problem, "Give it to simulate, validate, compare or stress.")
    return chosen, inputs
