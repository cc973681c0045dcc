"""What each asset's work buys, against leaving that asset at its first action throughout.

The work on a top group counts as one whole, for which its first asset stands.
"""

from typing import NamedTuple

import numpy as np

from wearsim.optimizers.solution import Solution
from wearsim.policies.closed_forms.expected import Expected, asset_area_parts, asset_ledgers, group_ledgers
from wearsim.policies.policy import PLANNED, Policy, empty_plan, planned
from wearsim.scenarios.groups import NONE
from wearsim.scenarios.metrics import AREA_METRICS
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
    is_of_area = np.array([limit.area is not None for limit in goal.limits], dtype=bool)
    priced = goal.priced_limits(solution.prices * ~is_of_area, study.discount)
    by_area = np.zeros((len(study.areas), len(AREA_METRICS), study.horizon))
    for limit, price in zip(goal.area_limits, solution.prices[is_of_area], strict=True):
        by_area[study.area_cell(limit)] = price
    metrics = [study.figure(name).weights for name in study.metrics]
    figures = np.array([*metrics, goal.objective.weights, priced])
    idle = planned("none", empty_plan(study))
    change = _by_asset(study, policy, figures, by_area) - _by_asset(study, idle, figures, by_area)
    leader = study.groups.leader if study.groups else np.arange(len(study.assets))
    is_changed = change[:, leader].any(axis=0)
    has_work = np.where(policy.reaction_of == PLANNED, policy.plan.any(axis=1), is_changed)
    worked = np.unique(leader[has_work])
    worked = worked[np.argsort(change[-2:, worked].sum(axis=0), kind="stable")]
    by_metric = dict(zip(study.metrics, change[:, worked], strict=False))
    return Benefits(policy, worked, by_metric, -change[-2, worked], -change[-1, worked])


def _by_asset(study: Study, policy: Policy, figures: Floats, area_prices: Floats) -> Floats:
    """The areas count in the last figure."""
    parts = np.empty((len(figures), len(study.assets)))
    for assets, ledgers in asset_ledgers(study, policy):
        parts[:, assets] = np.tensordot(figures, ledgers, axes=([1, 2], [1, 2]))
    for assets, area, added in asset_area_parts(study, policy) if area_prices.any() else ():
        np.add.at(parts[-1], assets, (added * area_prices[area]).sum(axis=(1, 2)))
    if study.groups is None:
        return parts
    leader, top = study.groups.leader, study.groups.top_of_asset
    firsts = np.unique(leader[top != NONE])
    ledgers = group_ledgers(study, policy)[np.searchsorted(study.groups.tops, top[firsts])]
    parts[:, firsts] += np.tensordot(figures, ledgers, axes=([1, 2], [1, 2]))
    return np.array([np.bincount(leader, each, len(each)) for each in parts])
