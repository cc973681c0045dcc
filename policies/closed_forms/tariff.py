"""What one action, and one failure under it, is expected to add to the ledger."""

from typing import NamedTuple

import numpy as np

from wearsim.policies.closed_forms.interruptions import enter_interruptions, of_failure, of_planned_work
from wearsim.scenarios.asset_types import Action, AssetType
from wearsim.scenarios.metrics import METRICS, Column
from wearsim.scenarios.study import Study
from wearsim.support.arrays import Floats, Ints


class Tariff(NamedTuple):
    """Each is [asset, action, column].

    A period's ledger is P(carried out) x `action` + failures x `failure` + `upkeep`.
    """

    action: Floats
    failure: Floats
    upkeep: Floats  # `no_failure_cost`, which `failure` takes back


def tariff(study: Study, kind: AssetType, assets: Ints) -> Tariff:
    """The tariff of some assets of one type."""
    action, failure, upkeep = np.zeros((3, len(assets), len(kind.actions), study.columns))
    action[..., Column.PREVENTIVE] = study.assets.size[assets, None] * kind.effect("cost")
    action[..., Column.DOWNTIME] = [each.hours.mean for each in kind.actions]
    upkeep[..., Column.OPERATING] = kind.effect("no_failure_cost")
    first_alike: dict[tuple[object, ...], int] = {}  # most actions leave a failure as it is
    for index, each in enumerate(kind.actions):
        first = first_alike.setdefault((each.modes, each.no_failure_cost), index)
        failure[:, index] = _failure(study, kind, each, assets) if first == index else failure[:, first]
        if each.interrupts:
            enter_interruptions(study, assets, of_planned_work(study, each), action[:, index])
    if study.compensation_prices is not None:
        prices = np.moveaxis(study.compensation_prices[assets, : len(kind.actions)], 2, 0)
        action[..., Column.COMPENSATION], failure[..., Column.COMPENSATION] = prices
    for entry in (action, failure):
        entry[..., Column.CREW] = entry[..., Column.DOWNTIME]
        entry[..., Column.UNAVAILABILITY] = entry[..., Column.DOWNTIME] / (
            len(study.assets) * study.period_hours
        )
    return Tariff(action, failure, upkeep)


def cost_alone(study: Study, assets: Ints, ledgers: Floats) -> Floats:
    """The total cost of ledgers [asset, ..., column], with hours down priced as if all others were up."""
    price = study.assets.hour_price[assets].reshape(-1, *[1] * (ledgers.ndim - 2))
    return METRICS["total_cost"].by_period(ledgers) + price * ledgers[..., Column.DOWNTIME]


def _failure(study: Study, kind: AssetType, action: Action, assets: Ints) -> Floats:
    fleet, (hours, exposure) = study.assets, of_failure(study, kind, action, assets)
    entry = np.zeros((len(assets), study.columns))
    severity = sum(mode.share * mode.cost for mode in action.modes)
    entry[:, Column.CORRECTIVE] = fleet.failure_cost[assets] + severity + fleet.downtime_cost[assets] * hours
    entry[:, Column.OPERATING] = -action.no_failure_cost
    entry[:, Column.FAILURES] = 1
    entry[:, Column.DOWNTIME] = hours
    enter_interruptions(study, assets, exposure, entry)
    return entry
