"""The variance that a sample cannot be trusted to show, because it comes from events too rare for it.

Without this, a costly failure that never came up would make a right closed form look wrong.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wearsim.analysis.statistics import is_constant
from wearsim.policies.closed_forms.expected import Expected
from wearsim.policies.closed_forms.markov import stage_ledgers
from wearsim.policies.closed_forms.tariff import tariff
from wearsim.policies.policy import PLANNED, Policy
from wearsim.scenarios.asset_types import AssetType
from wearsim.scenarios.study import Study
from wearsim.sim.samples import Samples
from wearsim.support.arrays import Floats, Ints

RARE = 20  # expected occurrences in the whole sample
_UNSEEN_HISTORIES = 4  # that may hide behind a sample in which a markov asset's figure never varied
_BATCH = 2_000


def rare_variance(expected: Expected, policy: Policy, samples: Samples) -> dict[str, float]:
    """By metric: the variance of one replication due to rare failures, taken as Poisson events."""
    study, count = expected.study, samples.replications
    weights = np.array([np.abs(study.figure(name).weights).max(axis=0) for name in study.metrics]).T
    constant = np.array([is_constant(samples.totals[name]) for name in study.metrics])
    variance = np.zeros(len(study.metrics))
    for kind, members in zip(study.types, study.members, strict=True):
        for assets in (members[start : start + _BATCH] for start in range(0, len(members), _BATCH)):
            for chance, jump in _events(expected, policy, kind, assets):
                variance += np.where(chance * count < RARE, chance, 0) @ (jump @ weights) ** 2
            if kind.chain:
                swing = study.horizon * _hidden_swing(study, policy, kind, assets, weights)
                variance += constant * swing**2 * _UNSEEN_HISTORIES / count
    return dict(zip(study.metrics, variance.tolist(), strict=True))


def _events(
    expected: Expected, policy: Policy, kind: AssetType, assets: Ints
) -> Iterator[tuple[Floats, Floats]]:
    """For each mode of failure: how often each asset has it at most, and what it does to the ledger."""
    study, failures = expected.study, expected.by_asset["failures"][assets]
    reacts = policy.reaction_of[assets] != PLANNED
    used = np.column_stack(
        [reacts | (policy.plan[assets] == a).any(axis=1) for a in range(len(kind.actions))]
    )
    work = (tariff(study, kind, assets).action * used[..., None]).max(axis=1)
    # A failure changes what is done later to an asset that it retires, or that reacts to it.
    later_work = (study.horizon - 1) * work * (reacts | (kind.after_failure == "retire"))[:, None]
    for mode in dict.fromkeys(mode for action in kind.actions for mode in action.modes):
        holders = [index for index, action in enumerate(kind.actions) if mode in action.modes]
        alone = tuple(replace(kind.actions[index], modes=(replace(mode, share=1.0),)) for index in holders)
        jump = np.abs(tariff(study, replace(kind, actions=alone), assets).failure).max(axis=1) + later_work
        in_force = mode.share * used[:, holders].any(axis=1)
        yield failures * in_force, jump
        if (
            kind.model in ("risk", "markov") or kind.after_failure == "retire"
        ):  # being spared may be what is rare
            yield np.where(failures > 0.5, np.ceil(failures - 1e-12) - failures, 0).clip(0) * in_force, jump


def _hidden_swing(study: Study, policy: Policy, kind: AssetType, assets: Ints, weights: Floats) -> Floats:
    """By metric: the most that another state, or another reaction to it, changes one period."""
    stages = stage_ledgers(study, kind, assets) @ weights
    reacts = (policy.reaction_of[assets] != PLANNED).any()
    return np.asarray(
        np.ptp(stages, axis=(1, 2)).max(axis=0) if reacts else np.ptp(stages, axis=2).max(axis=(0, 1))
    )
