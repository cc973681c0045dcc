"""The cost of keeping an ageing, `rate` or `risk` asset for ever, as a function of its age or rate."""

import math
from typing import NamedTuple

import numpy as np

from wearsim.policies.closed_forms.age_laws import age_laws
from wearsim.policies.closed_forms.age_table import Place, Renewal, Steps, place_on
from wearsim.policies.closed_forms.forever.curves import Curves, ranges_between, values_at
from wearsim.policies.closed_forms.forever.value_iteration import least_costs
from wearsim.policies.closed_forms.tariff import cost_alone, tariff
from wearsim.scenarios.asset_types import AssetType
from wearsim.scenarios.metrics import LIFECYCLE
from wearsim.scenarios.study import Study
from wearsim.support.arrays import Bools, Floats, Ints, distinct_rows
from wearsim.support.errors import InputError, refusal

_MOST_VALUES = 25_000_000  # kept for one type. Past that, curves keep only every few nodes.
_RATE_SPAN = (-21.0, 14.0)  # e-folds, of a period's failure costs over the dearest job
_RATE_NODES, _FEWEST_RATE_NODES, _RATE_WORK = 9_000, 1_000, 2_000_000
_HUGE = 1e120
_ABSURD = 1e60


class WearValues(NamedTuple):
    """Of one type: `factor` x its curve at `stretch` x the wear, discounted to the horizon's last period."""

    members: Ints
    curves: Curves
    curve: Ints  # [member, action in force]; one column unless the type decides once
    factor: Floats  # the same
    stretch: Floats  # [member]

    def at(self, assets: Ints, wear: Floats, action: Ints) -> Floats:
        """From ages or rates [asset, n], NaN if retired, under the last period's `action` [asset]."""
        member = np.searchsorted(self.members, assets)
        where = member, np.minimum(action, self.curve.shape[1] - 1)
        points = wear * self.stretch[member, None]
        return np.asarray(self.factor[where][:, None] * values_at(self.curves, self.curve[where], points))

    def least(self, assets: Ints, edges: Floats, weight: float) -> Floats:
        """[asset, cell]: the least of `weight` x the value between two ages. Not for `once`."""
        member = np.searchsorted(self.members, assets)
        curves, which = np.unique(self.curve[member, 0], return_inverse=True)
        ranges = ranges_between(self.curves, curves, edges)[:, which]
        return np.asarray((weight * self.factor[member] * ranges).min(axis=0))


def wear_values(study: Study, kind: AssetType) -> WearValues:
    members, discount = study.members[study.types.index(kind)], 1 / (1 + study.spec.discount_rate)
    work, failure, upkeep = (cost_alone(study, members, each) for each in tariff(study, kind, members))
    work = work * (not kind.decides_once)  # what was decided once is not paid again
    if kind.ages:
        return _of_ageing(study, kind, work, failure, discount)
    if kind.model == "rate" and not kind.decides_once:
        return _of_rate(study, kind, members, work, failure, discount)

    knots, values = np.array([0.0, _HUGE]), np.array([[0.0, _HUGE] if kind.model == "rate" else [1.0, 1.0]])
    each = failure  # a period's cost, for each unit of rate
    if kind.model == "risk":
        each = (
            work
            + upkeep
            + failure * np.minimum(1, study.assets.probability[members, None] * kind.effect("factor"))
        )
    factor = (each if kind.decides_once else each.min(axis=1, keepdims=True)) * discount / (1 - discount)
    curve = np.zeros(factor.shape, dtype=np.int64)
    return WearValues(members, Curves.of([(knots, values)]), curve, factor, np.ones(len(members)))


def _of_ageing(study: Study, kind: AssetType, work: Floats, failure: Floats, discount: float) -> WearValues:
    laws, choices = age_laws(study, kind), range(len(kind.actions)) if kind.decides_once else [None]
    members, families, count = laws.members, list[tuple[Floats, Floats]](), 0
    curve = np.empty((len(members), len(choices)), dtype=np.int64)
    factor = np.empty((len(members), len(choices)))
    _refuse_runaway_hazard(study, kind, members, failure)
    for column, in_force in enumerate(choices):
        open_ = slice(None) if in_force is None else slice(in_force, in_force + 1)
        costs = np.hstack([failure[:, open_], work[:, open_]])
        factor[:, column] = size = costs.max(axis=1)
        costs = (
            costs / np.where(size > 0, size, 1)[:, None]
        )  # so assets with costs in proportion share a curve
        sets = len(distinct_rows(np.column_stack([laws.law, costs]))[0]) * len(choices)
        for law, positions in laws.split(members):
            table, (first, which) = laws.table(law, in_force), distinct_rows(costs[positions])
            ages, (failing, working) = table.nodes.ages, np.split(costs[positions[first]], 2, axis=1)
            kept = np.unique(
                [*range(0, len(ages), math.ceil(sets * len(ages) / _MOST_VALUES)), len(ages) - 1]
            )
            values = least_costs(table.at_nodes, table.renewal, working, failing, discount, kept=kept)
            families.append((ages[kept], values))
            curve[positions, column], count = count + which, count + len(first)
    found = WearValues(members, Curves.of(families), curve, discount * factor, np.ones(len(members)))
    for column in range(len(choices)):
        today = found.at(members, study.assets.age[members, None], np.full(len(members), column))
        if (absurd := ~(today[:, 0] < _ABSURD * (factor[:, column] + 1))).any():
            cure = "Check its scale, shape and age."
            raise _endless(study, kind, members, absurd, "its failures grow past all bounds", cure)
    return found


def _refuse_runaway_hazard(study: Study, kind: AssetType, members: Ints, failure: Floats) -> None:
    """A hazard that grows exponentially can outrun the discount."""
    assert kind.life is not None
    if kind.after_failure != "minimal" or (kind.effect("restore").any() and not kind.decides_once):
        return
    growth = kind.life.hazard_exponent * kind.effect("ageing") / study.assets.scale[members, None]
    outruns = (growth >= math.log1p(study.spec.discount_rate)) & (failure > 0)
    endless = np.asarray(outruns.any(axis=1) if kind.decides_once else outruns.all(axis=1))
    if endless.any():
        factor = math.exp(min(growth[endless.argmax()].max(), 700))
        why = f"its hazard grows {factor:.4g} times in a period"
        cure = "Give the type an action with restore, to be decided each period; or another after_failure."
        raise _endless(study, kind, members, endless, f"{why}, which outruns the discount_rate", cure)


def _of_rate(
    study: Study, kind: AssetType, members: Ints, work: Floats, failure: Floats, discount: float
) -> WearValues:
    """The value depends on the rate only through what failures cost against the jobs."""
    multiplier, (job, severest) = kind.effect("multiplier"), (each.max(axis=1) for each in (work, failure))
    escapes = (failure == 0) | (multiplier * discount < 1)
    if (endless := ~escapes.any(axis=1) & (study.assets.rate[members] > 0)).any():
        why = f"even the multiplier {multiplier.min():g} outruns the discount_rate"
        raise _endless(
            study, kind, members, endless, why, f"Give it an action with a multiplier below {1 / discount:g}."
        )
    job, unit = np.where(job > 0, job, 1.0), np.where(severest > 0, severest, 1.0)
    costs = np.hstack([work / job[:, None], failure / unit[:, None] * escapes.any(axis=1, keepdims=True)])
    first, curve = distinct_rows(costs.round(12))

    count = int(np.clip(_RATE_WORK / len(first), _FEWEST_RATE_NODES, _RATE_NODES))
    rates = np.append(0.0, np.exp(np.linspace(*_RATE_SPAN, count)))
    after = multiplier[:, None] * rates
    below, across = place_on(rates, after)
    high = np.maximum(across, after / rates[-1] * (across == 1))  # past the last node it is in proportion
    steps = Steps(after, below, 1 - across, high, 0 * after, Place(np.zeros(len(rates), np.int64), 0 * rates))
    working, failing = np.split(costs[first], 2, axis=1)
    values = least_costs(steps, Renewal.never(len(after)), working, failing, discount)
    curves = Curves.of([(np.append(rates, _HUGE * rates[-1]), np.hstack([values, _HUGE * values[:, -1:]]))])
    return WearValues(members, curves, curve[:, None], discount * job[:, None], severest / job)


def _endless(study: Study, kind: AssetType, members: Ints, which: Bools, why: str, cure: str) -> InputError:
    problem = f"{LIFECYCLE} has no finite value for '{study.assets.ids[members[which.argmax()]]}': {why}"
    return refusal(study.origin.file, f"types.{kind.name}", problem, f"{cure} Or use total_cost.")
