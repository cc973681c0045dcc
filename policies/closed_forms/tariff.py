"""What one action, and one failure under it, is expected to add to the ledger."""

import math
from typing import NamedTuple

import numpy as np

from wearsim.scenarios.asset_types import Action, AssetType, Duration
from wearsim.scenarios.metrics import COLUMNS, METRICS, Column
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
    action, failure, upkeep = np.zeros((3, len(assets), len(kind.actions), COLUMNS))
    action[..., Column.PREVENTIVE] = study.assets.size[assets, None] * kind.effect("cost")
    action[..., Column.DOWNTIME] = [each.hours.mean for each in kind.actions]
    upkeep[..., Column.OPERATING] = kind.effect("no_failure_cost")
    for index, each in enumerate(kind.actions):
        failure[:, index] = _failure(study, kind, each, assets)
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
    fleet, network = study.assets, study.network
    switching = network.switching_hours if network else 0.0
    own = fleet.repair_hours[assets]
    usual = np.where(np.isnan(own), kind.repair_hours.mean, own)
    usual_short = np.where(
        np.isnan(own), limited_mean(kind.repair_hours, switching), np.minimum(own, switching)
    )
    hours, short = np.zeros((2, len(assets)))
    for mode in action.modes:
        hours += mode.share * (mode.repair_hours.mean if mode.repair_hours else usual)
        short += mode.share * (
            limited_mean(mode.repair_hours, switching) if mode.repair_hours else usual_short
        )

    entry = np.zeros((len(assets), COLUMNS))
    severity = sum(mode.share * mode.cost for mode in action.modes)
    entry[:, Column.CORRECTIVE] = fleet.failure_cost[assets] + severity + fleet.downtime_cost[assets] * hours
    entry[:, Column.OPERATING] = -action.no_failure_cost
    entry[:, Column.FAILURES] = 1
    entry[:, Column.DOWNTIME] = hours
    if network:
        waiting, switched, kw_waiting, kw_switched = (column[assets] for column in fleet.interruption)
        entry[:, Column.FEC] = (waiting + switched) / network.customers
        entry[:, Column.DEC] = (waiting * hours + switched * short) / network.customers
        entry[:, Column.ENS] = kw_waiting * hours + kw_switched * short
    return entry


def limited_mean(duration: Duration, cap: float) -> float:
    """E[min(duration, cap)]: how long a load that can be switched stays out."""
    if cap <= 0:
        return 0.0
    if duration.kind == "exponential":
        return -duration.mean * math.expm1(-cap / duration.mean)
    if duration.kind == "lognormal":
        sigma = math.sqrt(math.log1p(min(duration.sd / duration.mean, 1e150) ** 2))
        score = (math.log(cap) - math.log(duration.mean)) / sigma
        return duration.mean * _normal_cdf(score - sigma / 2) + cap * _normal_cdf(-score - sigma / 2)
    if duration.kind == "triangular" and duration.low < cap < duration.high:
        low, mode, high = duration.low, duration.mode, duration.high
        if cap <= mode:
            return cap - (cap - low) ** 3 / (3 * (high - low) * (mode - low))
        return duration.mean - (high - cap) ** 3 / (3 * (high - low) * (high - mode))
    return min(duration.mean, cap)


def _normal_cdf(score: float) -> float:
    return math.erfc(-score / math.sqrt(2)) / 2
