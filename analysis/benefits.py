"""What each asset's work buys, against leaving that asset at its first action throughout.

The work on a top group counts as one whole, for which its first asset stands.
"""

from typing import NamedTuple

import numpy as np

from wearsim.optimizers.solution import Solution
from wearsim.policies.closed_forms.expected import Expected, asset_ledgers, group_ledgers
from wearsim.policies.policy import PLANNED, Policy, empty_plan, planned
from wearsim.scenarios.groups import NONE
from wearsim.scenarios.study import Study
from wearsim.support.arrays import Floats, Ints


class Benefits(NamedTuple):
    """For the assets that get work, the most worthwhile first."""

    policy: Policy
    assets: Ints
    change: dict[str, Floats]  # by metric: the asset's part of the figure, less what it would be
    saving: Floats  # in the objective
    limit_worth: Floats  # the room that it frees under the limits, at their shadow prices

    @property
    def net(self) -> Floats:
        """Exactly 0 for the work that sets a shadow price, where the two cancel but for rounding."""
        net = self.saving + self.limit_worth
        return np.where(np.abs(net) > 1e-9 * np.abs(self.saving), net, 0.0)


def find_benefits(expected: Expected, solution: Solution) -> Benefits:
    study, policy, goal = expected.study, solution.policy, expected.study.goal
    priced = goal.priced_limits(solution.prices, study.discount)
    metrics = [study.figure(name).weights for name in study.metrics]
    figures = np.array([*metrics, goal.objective.weights, priced])
    change = _by_asset(study, policy, figures) - _by_asset(study, planned("none", empty_plan(study)), figures)
    leader = study.groups.leader if study.groups else np.arange(len(study.assets))
    is_changed = change[:, leader].any(axis=0)
    has_work = np.where(policy.reaction_of == PLANNED, policy.plan.any(axis=1), is_changed)
    worked = np.unique(leader[has_work])
    worked = worked[np.argsort(change[-2:, worked].sum(axis=0), kind="stable")]
    by_metric = dict(zip(study.metrics, change[:, worked], strict=False))
    return Benefits(policy, worked, by_metric, -change[-2, worked], -change[-1, worked])


def _by_asset(study: Study, policy: Policy, figures: Floats) -> Floats:
    parts = np.empty((len(figures), len(study.assets)))
    for assets, ledgers in asset_ledgers(study, policy):
        parts[:, assets] = np.tensordot(figures, ledgers, axes=([1, 2], [1, 2]))
    if study.groups is None:
        return parts
    leader, top = study.groups.leader, study.groups.top_of_asset
    firsts = np.unique(leader[top != NONE])
    ledgers = group_ledgers(study, policy)[np.searchsorted(study.groups.tops, top[firsts])]
    parts[:, firsts] += np.tensordot(figures, ledgers, axes=([1, 2], [1, 2]))
    return np.array([np.bincount(leader, each, len(each)) for each in parts])
