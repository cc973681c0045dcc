"""A goal posed on an option table."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from wearsim.optimizers.options.area_blocks import WHOLE, Figures
from wearsim.optimizers.options.table import OptionTable, Selection
from wearsim.scenarios.metrics import COLUMNS, Linear
from wearsim.scenarios.study import Study
from wearsim.support.arrays import Floats, Ints
from wearsim.support.errors import refusal

OPTIMAL_GAP = 1e-4
EXACT_GAP = 1e-9
MOST_LIMIT_PERIODS, MOST_AREA_LIMITS = 4_000_000, 6_000
_SMALL_STUDY = 40  # cohorts: these are solved exactly
_SLACK_USED = 0.99  # the rest is for the rounding of sums taken in another order
_DECIMALS = 9  # searched for a common divisor


class Constraint(Protocol):
    """It reads `sign * figure <= sign * bound`, give or take `slack`. A `Limit` is one."""

    @property
    def sign(self) -> float: ...

    @property
    def bound(self) -> float: ...

    @property
    def slack(self) -> float: ...

    @property
    def area(self) -> str | None: ...

    def figure(self, discount: Floats) -> Linear: ...


class LinearConstraint(NamedTuple):
    """A `Constraint` on any function of the ledger: a cap (`sign` 1) or a floor (-1)."""

    function: Linear
    sign: float
    bound: float
    slack: float
    area: str | None = None

    def figure(self, discount: Floats) -> Linear:
        return self.function


@dataclass(frozen=True, eq=False)
class Problem:
    """Choose options of least cost whose usage is within `capacity` + `slack`.

    A `soft` problem ignores cost, and minimises the sum of each limit's excess over its `scale`.
    """

    table: OptionTable
    constant: float  # of the objective
    capacity: Floats
    slack: Floats
    scale: Floats
    soft: bool = False

    @property
    def room(self) -> Floats:
        return self.capacity + self.slack

    @property
    def cost(self) -> Floats:
        return np.zeros(len(self.table)) if self.soft else self.table.values.cost

    def usage(self, options: Ints) -> Floats:
        """[limit, option]."""
        return self.table.values.of(options)[1:]

    @property
    def periods(self) -> Ints:
        """[limit]: the one period, from 0, that it is about; -1 if there are several."""
        counts = self.table.figures.weights[1:].any(axis=2)
        return np.where(counts.sum(axis=1) == 1, counts.argmax(axis=1), -1)

    @property
    def is_small(self) -> bool:
        return len(self.table.cohorts.sizes) <= _SMALL_STUDY

    @property
    def aim(self) -> float:
        """The gap at which a search may stop."""
        return EXACT_GAP if self.is_small and not self.soft else OPTIMAL_GAP

    def softened(self) -> "Problem":
        return replace(self, soft=True)

    def mix(self, prices: Floats) -> Floats:
        """What the objective and each limit count for, once limits have become prices."""
        return np.concatenate([[0.0 if self.soft else 1.0], prices])

    def priced(self, prices: Floats) -> Floats:
        return np.asarray(self.mix(prices) @ self.table.values.matrix)

    def cheapest(self, prices: Floats) -> Ints:
        """For each cohort, its cheapest option in the table at these prices."""
        return self.table.cheapest(self.priced(prices))

    def all_follow(self, options: Ints) -> Selection:
        """The plan in which each cohort keeps to one option."""
        return Selection(options, self.table.cohorts.sizes)

    def totals(self, selection: Selection) -> Floats:
        """Its cost, then its usage of each limit."""
        return self.table.values.total(*selection)

    def excess(self, usage: Floats) -> float:
        return float((np.maximum(usage - self.room, 0) / self.scale).sum())


class Rows(NamedTuple):
    """Limits in the form `weights` x ledger <= `bound`, give or take `slack`."""

    weights: Floats  # [limit, period, column]
    bound: Floats
    slack: Floats
    areas: Ints  # as `Figures` has them


def rows_of(study: Study, limits: Sequence[Constraint]) -> Rows:
    if len(limits) * study.horizon > MOST_LIMIT_PERIODS:
        problem = f"{len(limits):,} limits over {study.horizon:,} periods are too many to optimise"
        cure = f"Keep limits x periods within {MOST_LIMIT_PERIODS:,}: use longer periods, or goal.limits."
        raise refusal(study.origin.file, "goal.period_limits", problem, cure)
    areas = np.array(
        [study.area_index[limit.area] if limit.area else WHOLE for limit in limits], dtype=np.int64
    )
    if (capped := np.count_nonzero(areas != WHOLE)) > MOST_AREA_LIMITS:
        problem = f"{capped:,} limits on areas are too many to optimise, as each period's counts as one"
        cure = f"Keep them within {MOST_AREA_LIMITS:,}: use longer periods, or plan some areas at a time."
        raise refusal(study.origin.file, "goal.area_limits", problem, cure)
    bound, slack = np.empty((2, len(limits)))
    rows = Rows(np.empty((len(limits), study.horizon, COLUMNS)), bound, slack, areas)
    for index, limit in enumerate(limits):
        figure = limit.figure(study.discount) * limit.sign
        rows.weights[index], rows.slack[index] = figure.weights, limit.slack
        rows.bound[index] = limit.sign * limit.bound - study.fixed_part(figure)
    return rows


@dataclass(frozen=True, eq=False, kw_only=True)
class Combination(Linear):
    """A weighted sum that remembers its terms, which need then be measured only once."""

    shares: Floats
    terms: Floats  # [term, period, column]

    @classmethod
    def of(cls, shares: Floats, terms: Floats) -> "Combination":
        used = shares != 0
        return cls(np.tensordot(shares[used], terms[used], 1), shares=shares[used], terms=terms[used])


def pose(table: OptionTable, objective: Linear, rows: Rows) -> Problem:
    if isinstance(objective, Combination) and len(table) and table.complete and (rows.areas == WHOLE).all():
        table.measure_sum(objective.shares, objective.terms, rows.weights)
    else:
        table.measure(
            Figures(np.concatenate([objective.weights[None], rows.weights]), np.append(WHOLE, rows.areas))
        )
    capacity, slack, scale = np.empty((3, len(rows.bound)))
    for index, (weights, bound, allowed) in enumerate(zip(*rows[:3], strict=True)):
        amounts = table.amounts(1 + index)
        if amounts is not None and table.ceilings is not None and (amounts > 0).all():
            amounts = amounts[amounts <= bound + allowed]  # the others are in no plan that fits
        grain = _common_divisor(amounts)
        capacity[index], slack[index] = _usable(bound, _SLACK_USED * allowed, grain)
        scale[index] = abs(bound) or grain or np.abs(weights).max() or 1.0
    return Problem(table, table.study.fixed_part(objective), capacity, slack, scale)


def _usable(capacity: float, slack: float, grain: float) -> tuple[float, float]:
    """Whole jobs of 1,000 cannot use the last 500 of 14,500, and a bound that lets them is weak."""
    usable = float(np.floor((capacity + slack) / grain)) * grain if grain else capacity
    if usable >= capacity:
        return capacity, slack
    return usable, min(slack + 1e-12 * abs(usable), capacity + slack - usable)


def _common_divisor(amounts: Floats | None) -> float:
    """The largest round amount of which all are multiples, to within rounding; 0 if there is none."""
    if amounts is None or not amounts.any():
        return 0.0
    amounts = np.abs(amounts[amounts != 0])
    unit = amounts.min()
    for digits in range(_DECIMALS):
        for step in (unit / 10**digits, 10.0 ** (np.floor(np.log10(unit)) - digits)):
            ratio = amounts / step
            whole = np.rint(ratio)
            if ratio.max() < 1e11 and (np.abs(ratio - whole) <= 1e-14 * ratio).all():
                return float(step * np.gcd.reduce(whole.astype(np.int64)))
    return 0.0
