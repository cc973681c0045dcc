"""Plans that keep a large top group within a budget by itself.

Prices alone cannot find them: at any price, such a group's jobs gather in a few periods. Here the price on
money falls step by step, so the jobs that are worth most come first, and none is let in without room.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wearsim.optimizers.options.ceilings import PROHIBITIVE
from wearsim.optimizers.options.groups.responses import (
    Plant,
    follow,
    respond,
    set_marginal_prices,
    total_cost,
)
from wearsim.scenarios.groups import NONE
from wearsim.scenarios.study import Study
from wearsim.support.arrays import ActionIndices, Floats
from wearsim.support.clock import Clock

LADDER = (*np.geomspace(8, 1e-3, 20), 0.0, 0.0)  # times the mean cost of an asset over that of a job


class Budget(NamedTuple):
    """On `preventive_cost`. It is infinite where there is none."""

    by_period: Floats
    total: float  # a present value
    discount: Floats

    @classmethod
    def of(cls, study: Study) -> "Budget | None":
        limits = [limit for limit in study.goal.limits if limit.metric == "preventive_cost"]
        bounds = np.full(study.horizon + 1, np.inf)
        for limit in limits:
            bounds[limit.period or 0] = limit.bound
        return cls(bounds[1:], float(bounds[0]), study.discount) if limits else None

    def part(self, share: float) -> "Budget":
        return Budget(share * self.by_period, share * self.total, self.discount)


def plan_within(
    plant: Plant, top: int, job_costs: Floats, budget: Budget, ladder: Sequence[float], clock: Clock
) -> ActionIndices:
    """The cheapest plans on the way from those in hand. `job_costs` is [asset, period, action]."""
    diagram, periods = plant.diagram, np.arange(plant.plan.shape[1])
    assets, trial = slice(*diagram.first_asset[top : top + 2]), plant.plan[0].copy()
    above = {asset: _groups_above(plant, asset) for asset in range(assets.start, assets.stop)}
    spent = np.zeros(len(periods))  # on jobs
    jobs = np.zeros((len(diagram.parent), len(periods)), dtype=np.int64)  # at or below each group

    def enter(asset: int, sign: int) -> None:
        spent[:] += sign * job_costs[asset, periods, plant.plan[asset]]
        jobs[above[asset]] += sign * (plant.plan[asset] != 0)

    for asset in above:
        follow(plant, asset, plant.plan[asset].copy())
        enter(asset, 1)
    least, best = total_cost(plant, top), plant.plan[assets].copy()
    unit = abs(least) / len(above) / (job_costs[assets].max(axis=(1, 2)).mean() or 1)
    for price in ladder:
        for asset, groups in above.items():
            if clock.is_up:
                return best
            enter(asset, -1)
            used, need = spent + diagram.setup_cost @ (jobs > 0), job_costs[asset].copy()
            need[:, 1:] += (diagram.setup_cost[groups] @ (jobs[groups] == 0))[:, None]
            room = np.minimum(
                budget.by_period - used, (budget.total - used @ budget.discount) / budget.discount
            )
            set_marginal_prices(plant, asset)
            plant.work_price[asset] += price * unit * budget.discount[:, None] * job_costs[asset]
            plant.work_price[asset, :, 1:][need[:, 1:] > room[:, None]] = PROHIBITIVE / 1e3
            respond(plant, asset, trial)
            if (used + need[periods, trial]) @ budget.discount <= budget.total:
                follow(plant, asset, trial)
                total_cost(plant, top)
            enter(asset, 1)
        if (cost := total_cost(plant, top)) < least:
            least, best = cost, plant.plan[assets].copy()
    return best


def _groups_above(plant: Plant, asset: int) -> list[int]:
    nodes = [asset]
    while (parent := int(plant.diagram.parent[nodes[-1]])) != NONE:
        nodes.append(parent)
    return nodes[1:]
