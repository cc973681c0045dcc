"""Whether a policy belongs to a study."""

import numpy as np

from wearsim.policies.policy import PLANNED, AgeTrigger, Controller, Policy, Reaction
from wearsim.scenarios.asset_types import AssetType
from wearsim.scenarios.study import Study
from wearsim.support.errors import refusal


def check_fit(study: Study, policy: object) -> None:
    """Compiled code does not check its indices, so a policy of another study must never reach it."""
    if not isinstance(policy, Policy):
        problem = f"this {type(policy).__name__} is not a policy"
        raise refusal(
            "",
            "policy",
            problem,
            "Give a result's .policy, a plan, or an object with a decide(asset, fleet) method.",
        )
    if not _fits(study, policy):
        problem = f"'{policy.name}' was made for other assets, actions, readings or periods"
        raise refusal(study.origin.file, "policy", problem, "Make the policy from this study.")


def _fits(study: Study, policy: Policy) -> bool:
    if policy.plan.shape != (len(study.assets), study.horizon) or len(policy.reaction_of) != len(policy.plan):
        return False
    actions = np.array([len(kind.actions) for kind in study.types])[study.assets.type_index]
    if policy.plan.min() < 0 or (policy.plan.max(axis=1) >= actions).any():
        return False
    reacting = policy.reaction_of != PLANNED
    pairs = zip(
        study.assets.type_index[reacting].tolist(), policy.reaction_of[reacting].tolist(), strict=True
    )
    return all(
        _reaction_fits(study.types[kind], policy.reactions[index], study.horizon)
        for kind, index in set(pairs)
    )


def _reaction_fits(kind: AssetType, reaction: Reaction, horizon: int) -> bool:
    if np.max(reaction.action) >= len(kind.actions):
        return False
    if isinstance(reaction, AgeTrigger):
        return kind.ages
    if isinstance(reaction, Controller) and reaction.stages is not None and len(reaction.stages) <= horizon:
        return False
    believed = reaction.chain
    return (
        kind.chain is not None
        and believed.readings == kind.chain.readings
        and len(believed.transition) == len(kind.actions)
    )
