"""At what age to replace: each asset's best thresholds if it is kept for ever, with no limits."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from wearsim.optimizers.options.age_dp import PeerGroups, Starts, best_thresholds
from wearsim.policies.closed_forms.age_laws import age_laws
from wearsim.policies.closed_forms.age_nodes import Extent, Law
from wearsim.policies.closed_forms.age_table import AgeTable, age_table
from wearsim.policies.closed_forms.age_thresholds import Ending
from wearsim.policies.closed_forms.forever.curves import Curves
from wearsim.policies.closed_forms.forever.value_iteration import least_costs
from wearsim.policies.closed_forms.tariff import cost_alone, tariff
from wearsim.policies.thresholds import Rules, age_decisions
from wearsim.scenarios.asset_types import AssetType
from wearsim.scenarios.study import Study
from wearsim.support.arrays import Floats, Ints, distinct_rows

FLAT = 0.01  # of the least cost: ages within this are about as good

_FINENESS = 160.0
_LIVES_SEARCHED = 5.0  # thresholds are sought up to twice this many characteristic lives
_LONG_RUN = 1e-4  # the discount over a life that stands in for none
_STEP = 0.01  # in the logarithm of a ratio of costs, between those that are solved for
_CURVE_POINTS, _SAMPLE = 60, 51


class CostCurve(NamedTuple):
    """What a new asset costs in a period, for ever, if it gets one action whenever it has reached an age."""

    asset: int
    action: int
    ages: Floats  # in periods
    costs: Floats
    never: float  # without that action; NaN if that grows without end

    @property
    def flat(self) -> tuple[float, float] | None:
        """The ages around the best that cost at most `FLAT` more. The upper may be infinite."""
        best, most = int(self.costs.argmin()), (1 + FLAT) * self.costs.min()
        if self.never <= self.costs[best]:
            return None
        dear, ends = np.flatnonzero(self.costs > most), [self.ages[0], math.inf]
        for side, (outer, step) in enumerate(((dear[dear < best][-1:], 1), (dear[dear > best][:1], -1))):
            for place in outer.tolist():
                pair = [place + step, place]
                ends[side] = float(np.interp(most, self.costs[pair], self.ages[pair]))
        pace = float(np.diff(self.ages).min())
        return math.ceil(ends[0] / pace - 1e-9) * pace, float(np.floor(ends[1] / pace + 1e-9)) * pace


class ReplacementAges(NamedTuple):
    """Of one type."""

    kind: AssetType
    assets: Ints
    rules: Rules  # one for each asset, the same in every period
    cost: Floats  # [asset]: in each period, for ever, of a new one

    def first_ages(self) -> Floats:
        """[asset, action]: the least age at which it is taken, in the type's unit; NaN for never."""
        return self.rules.first_ages(len(self.kind.actions))[:, 0]

    def actions_now(self, study: Study) -> Ints:
        fleet, every = study.assets, np.arange(len(self.assets))
        return age_decisions(self.rules, every, fleet.usage[self.assets])(0, fleet.age[self.assets])


def can_be_replaced(study: Study, kind: AssetType) -> bool:
    """Without a discount, an asset that retires has no cost for each period."""
    has_a_cost = kind.after_failure != "retire" or study.spec.discount_rate > 0
    restores = kind.ages and not kind.decides_once and bool(kind.effect("restore")[1:].any())
    return restores and has_a_cost and bool(len(study.members[study.types.index(kind)]))


def replacement_ages(study: Study, kind: AssetType, assets: Ints | None = None) -> ReplacementAges:
    """For all of a type's assets, or for some."""
    laws = age_laws(study, kind)
    assets = laws.members if assets is None else assets
    costs, size = _unit_costs(study, kind, assets)
    cost, parts, order = np.empty(len(assets)), [], []
    for number, positions in laws.split(assets):
        rules, cost[positions] = _of_each(*_setting(study, laws.law_of(number)), costs[positions])
        parts.append(rules)
        order.append(positions)
    rules = Rules.of(parts, 1).take(np.argsort(np.concatenate(order)))
    in_units = rules.ages * np.repeat(study.assets.usage[assets], np.diff(rules.starts))
    return ReplacementAges(kind, assets, rules._replace(ages=in_units), cost * size)


def _unit_costs(study: Study, kind: AssetType, assets: Ints) -> tuple[Floats, Floats]:
    """[asset, those of the jobs and then of a failure under each], as shares of their sum; and that sum."""
    work, failure, _ = (cost_alone(study, assets, each) for each in tariff(study, kind, assets))
    costs = np.hstack([work, failure])
    size = costs.sum(axis=1)
    return costs / np.where(size > 0, size, 1)[:, None], size


def _setting(study: Study, law: Law) -> tuple[AgeTable, float]:
    """The table, and the discount. A rate that is not above 0 stands for the average in the long run."""
    rate, oldest = study.spec.discount_rate, _LIVES_SEARCHED * min(law.lifetime, 1e9) + max(law.ageing)
    table = age_table(law, Extent(oldest, 1 / (1 + rate) if rate > 0 else 0.0, _FINENESS))
    return table, 1 / (1 + (rate if rate > 0 else _LONG_RUN / max(law.lifetime, 1.0)))


def _solved(table: AgeTable, discount: float, costs: Floats) -> tuple[Rules, Floats]:
    """A rule for each set of costs, in periods, and what a new asset then costs in each period."""
    work, failure = (np.array(each, order="C") for each in np.split(costs, 2, axis=1))
    values, ones = least_costs(table.at_nodes, table.renewal, work, failure, discount), np.ones(len(costs))
    ending = Ending(Curves.of([(table.nodes.ages, values)]), np.arange(len(costs)), discount * ones)
    peers = PeerGroups(work[:, None], failure[:, None], ending, ones)
    rules, _ = best_thresholds(table, peers, Starts(np.zeros(0, dtype=np.int64), np.zeros(0)))
    return rules, (1 - discount) * values[:, 0]


def _of_each(table: AgeTable, discount: float, costs: Floats) -> tuple[Rules, Floats]:
    """Costs mostly differ in one ratio alone, of a failure to the jobs. Then a few ratios serve for all."""
    first, which = distinct_rows(costs)
    costs, share = costs[first], np.split(costs[first], 2, axis=1)[1].sum(axis=1)
    low, high = costs[share.argmin()], costs[share.argmax()]
    if np.ptp(share) > 0 and share.min() > 0 and share.max() < 1:
        odds = np.log(share / (1 - share))
        knots = 1 / (1 + np.exp(-np.linspace(odds.min(), odds.max(), math.ceil(np.ptp(odds) / _STEP) + 1)))

        def on_the_line(shares: Floats) -> Floats:
            return np.asarray(low + np.outer((shares - share.min()) / np.ptp(share), high - low))

        if len(knots) < len(costs) and np.allclose(on_the_line(share), costs, rtol=1e-9, atol=1e-12):
            rules, cost = _solved(table, discount, on_the_line(knots))
            rules, is_alike = rules.between(np.interp(share, knots, np.arange(len(knots))))
            number = np.arange(len(costs))
            cost = np.interp(share, knots, cost)
            odd = np.flatnonzero(~is_alike)
            if len(odd):
                own, cost[odd] = _solved(table, discount, costs[odd])
                rules, number[odd] = Rules.of([rules, own], 1), len(costs) + np.arange(len(odd))
            return rules.take(number[which]), cost[which]
    rules, cost = _solved(table, discount, costs)
    return rules.take(which), cost[which]


def typical_curve(study: Study, kind: AssetType) -> CostCurve:
    """`cost_curve`, from a sample of the assets."""
    members = age_laws(study, kind).members
    return cost_curve(study, replacement_ages(study, kind, members[:: -(-len(members) // _SAMPLE)]))


def cost_curve(study: Study, found: ReplacementAges) -> CostCurve:
    """For the action that restores most, and the asset whose age for that is the median."""
    kind, laws = found.kind, age_laws(study, found.kind)
    action = 1 + int(kind.effect("restore")[1:].argmax())
    position = int(np.argsort(found.first_ages()[:, action], kind="stable")[(len(found.assets) - 1) // 2])
    asset = found.assets[position : position + 1]
    law = laws.law_of(next(laws.split(found.assets[[position]]))[0])
    (table, discount), (costs, size) = _setting(study, law), _unit_costs(study, kind, asset)
    pace, nodes = law.ageing[0] or 1.0, table.nodes.ages

    @cache
    def cost_at(age: float) -> float:
        forced = np.where(nodes >= age * (1 - 1e-12), action, 0)
        work, failure = np.split(costs, 2, axis=1)
        value = least_costs(
            table.at_nodes, table.renewal, work, failure, discount, forced=forced, kept=forced[:1] * 0
        )
        return float((1 - discount) * size[0] * value[0, 0])

    own = found.first_ages()[position, action] / study.assets.usage[asset[0]]
    middle = math.ceil((min(law.lifetime, 1e9) if math.isnan(own) else own) / pace)
    counts = np.linspace(0.3 * middle, max(2.5 * middle, 8), _CURVE_POINTS).round()
    ages = pace * np.unique(np.append(counts, [middle - 1, middle, middle + 1]).clip(min=1))
    is_endless = kind.after_failure == "minimal" and (
        study.spec.discount_rate <= 0 or law.life.hazard_exponent > 0
    )
    never = math.nan if is_endless else cost_at(math.inf)
    curve = CostCurve(int(asset[0]), action, ages, np.array([*map(cost_at, ages)]), never)
    for end in filter(math.isfinite, curve.flat or ()):  # so that they are not found by interpolation
        ages = np.union1d(ages, pace * (round(end / pace) + np.arange(-2, 3)).clip(min=1))
    return curve._replace(ages=ages, costs=np.array([*map(cost_at, ages)]))
