"""What one more failure, or one more planned outage, of each asset would add to the compensation.

Simulation shows how near each load's months come to their limits, and so what a further interruption of
each length would cost it. An asset's price is the sum of that over the loads that it would interrupt. For
failures that come as a Poisson process, this is the derivative of the expected compensation in their rate.
"""

import numpy as np

from wearsim.policies.closed_forms.durations import chance_below
from wearsim.policies.policy import Policy
from wearsim.scenarios.asset_types import Duration
from wearsim.scenarios.fault_zones import SWITCHED, TEMPORARY, WAITING
from wearsim.scenarios.metrics import Column
from wearsim.scenarios.network import MONTH_HOURS
from wearsim.scenarios.study import Study
from wearsim.sim.months import payment_periods
from wearsim.sim.replay import compensation_margins
from wearsim.support.arrays import Floats, Ints

_MOST_FIXED, _BY_CHANCE = 24, 20  # lengths of interruption that are priced
_PLANNED, _FAILURE = range(2)


def compensation_prices(study: Study, policy: Policy, seed: int, numbers: range, wait: float) -> Floats:
    """As `Study.compensation_prices`, at the margin of this policy. Each repair has so many hours' `wait`."""
    assert study.network is not None
    assert study.zones is not None
    network, lengths = study.network, _lengths(study, wait)
    by_load = compensation_margins(study, policy, seed, numbers, lengths, _month_weights(study))
    by_load = np.maximum(by_load, 0) * (lengths >= network.sustained_hours)
    planned, failing = (network.topology.reach.totals(by_load[:, case]) for case in (_PLANNED, _FAILURE))
    switched = _nearest(lengths, np.minimum(lengths, network.switching_hours))
    by_cause = {False: failing[:, WAITING] + failing[:, SWITCHED, switched], True: failing[:, TEMPORARY]}
    prices = np.zeros((len(study.assets), max(len(kind.actions) for kind in study.types), 2))
    for kind, members in zip(study.types, study.members, strict=True):
        zones, own = study.zones[members], study.assets.repair_hours[members]
        for number, action in enumerate(kind.actions):
            if action.interrupts:
                prices[members, number, _PLANNED] = planned[zones, WAITING] @ _chances(action.hours, lengths)
            for mode in action.modes:
                by_length = by_cause[mode.temporary][zones]
                price = by_length @ _chances(mode.repair_hours or kind.repair_hours, lengths - wait)
                if len(rows := np.flatnonzero(~np.isnan(own) & (mode.repair_hours is None))):
                    price[rows] = by_length[rows, _nearest(lengths, own[rows] + wait)]
                prices[members, number, _FAILURE] += mode.share * price
    return prices


def _month_weights(study: Study) -> Floats:
    """[month, case]: planned work is begun when a period is, and failures come in any month."""
    periods = payment_periods(study)
    worth = study.goal.objective.weights[periods, Column.COMPENSATION]
    first_months = (np.arange(study.horizon) * study.period_hours // MONTH_HOURS).astype(np.int64)
    weights = np.column_stack([np.bincount(first_months, minlength=len(periods)) * worth, worth])
    return np.asarray(weights / np.maximum(weights.sum(axis=0), 1e-300))


def _lengths(study: Study, wait: float) -> Floats:
    assert study.network is not None
    laws = [
        (law, extra)
        for kind in study.types
        for action in kind.actions
        for law, extra in [(action.hours, 0.0)] * action.interrupts
        + [(mode.repair_hours or kind.repair_hours, wait) for mode in action.modes]
    ]
    own = study.assets.repair_hours
    lengths = np.union1d([law.mean + extra for law, extra in laws], own[~np.isnan(own)] + wait)
    if len(lengths) > _MOST_FIXED:
        lengths = np.quantile(lengths, np.linspace(0, 1, _MOST_FIXED))
    if means := [law.mean + law.sd for law, _ in laws if law.kind != "fixed"]:
        lengths = np.union1d(lengths, wait + np.geomspace(min(means) / 8, 8 * max(means), _BY_CHANCE))
    return np.union1d(lengths, [study.network.switching_hours])


def _nearest(lengths: Floats, hours: Floats) -> Ints:
    return ((lengths[1:] + lengths[:-1]) / 2).searchsorted(hours)


def _chances(duration: Duration, lengths: Floats) -> Floats:
    """That each of the lengths is the nearest."""
    edges = (lengths[1:] + lengths[:-1]) / 2
    return np.diff([0.0, *(chance_below(duration, edge) for edge in edges.tolist()), 1.0])
