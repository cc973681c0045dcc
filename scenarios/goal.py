"""The goal as numbers: an objective and limits, all linear in the ledger."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wearsim.scenarios.metrics import COLUMNS, METRICS, Column, Linear, horizon_weights, weighted_periods
from wearsim.scenarios.schema.study import GoalSpec
from wearsim.scenarios.tables import Names
from wearsim.support.arrays import Bools, Floats

LIMIT_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Limit:
    """A bound on a metric, over the horizon or in one `period` (numbered from 1) and perhaps one `area`."""

    metric: str
    bound: float
    period: int | None = None
    area: str | None = None

    @property
    def sign(self) -> float:
        """The limit reads `sign * figure <= sign * bound`."""
        return -1.0 if METRICS[self.metric].higher_is_better else 1.0

    @property
    def slack(self) -> float:
        """How far rounding may carry a figure past the bound."""
        return LIMIT_TOLERANCE * abs(self.bound) + 1e-15

    def figure(self, discount: Floats) -> Linear:
        """The quantity that is bounded. Under an `area`, it is to be read off that area's ledger."""
        metric = METRICS[self.metric]
        if self.period is None:
            return weighted_periods(metric, horizon_weights(metric, discount))
        return weighted_periods(metric, (np.arange(len(discount)) == self.period - 1).astype(float))

    def to_dict(self) -> dict[str, object]:
        return {key: value for key, value in vars(self).items() if key != "area" or value}

    def broken_by(self, value: float | Floats) -> Bools:
        return np.asarray(self.sign * (value - self.bound) > self.slack)


@dataclass(frozen=True, eq=False)
class Goal:
    """Minimise `objective` within `limits`. `weights` says which metrics the objective is made of."""

    objective: Linear
    weights: dict[str, float]
    limits: tuple[Limit, ...]
    confidence: float | None = None

    @property
    def has_confidence(self) -> bool:
        """One without limits changes nothing."""
        return self.confidence is not None and bool(self.limits)

    @property
    def area_limits(self) -> tuple[Limit, ...]:
        return tuple(limit for limit in self.limits if limit.area is not None)

    @property
    def counts_compensation(self) -> bool:
        return bool(self.objective.weights[:, Column.COMPENSATION].any())

    @property
    def signs(self) -> Floats:
        return np.array([limit.sign for limit in self.limits])

    def priced_limits(self, prices: Floats, discount: Floats) -> Floats:
        """[period, column]: what a ledger's use of the limits costs, at a price for each.

        The whole network's FEC and DEC stand in for an area's, so this is no basis for a bound.
        """
        weights = np.zeros_like(self.objective.weights)
        for limit, price in zip(self.limits, prices, strict=True):
            weights += price * limit.sign * limit.figure(discount).weights
        return weights


def build_goal(spec: GoalSpec, discount: Floats, areas: Sequence[str] = ()) -> Goal:
    horizon = len(discount)
    weights = {spec.minimize: 1.0} if isinstance(spec.minimize, str) else dict(spec.minimize)
    emphasis = np.array(spec.period_weights or np.ones(horizon))
    objective = Linear(np.zeros((horizon, COLUMNS)))
    for name, weight in weights.items():
        metric = METRICS[name]
        term = weighted_periods(metric, horizon_weights(metric, discount) * emphasis)
        if metric.higher_is_better and weight > 0:  # nobody wants less of it: count the shortfall from 1
            term = Linear(-term.weights)
        objective += term * weight
    limits = [Limit(name, bound) for name, bound in spec.limits.items()]
    known = Names(areas)
    capped = [(name, None, bounds) for name, bounds in spec.period_limits.items()] + [
        (name, areas[known.find(area) or 0], bounds)
        for name, caps in spec.area_limits.items()
        for area, bounds in caps.items()
    ]
    for name, area, bounds in capped:
        each = bounds if isinstance(bounds, tuple) else (bounds,) * horizon
        limits += [Limit(name, bound, period, area) for period, bound in enumerate(each, start=1)]
    return Goal(objective, weights, tuple(limits), spec.confidence)
