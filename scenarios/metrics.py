"""The metrics, and the ledger that they are all read from.

A ledger is an array [..., period, column] of undiscounted amounts that add up over assets.
The closed forms fill it with expectations and the simulator with outcomes. Every metric, objective
and limit is a linear function of it.
"""

from dataclasses import dataclass
from enum import IntEnum
from typing import Literal

import numpy as np

from wearsim.support.arrays import Floats


class Column(IntEnum):
    """The columns of a ledger."""

    PREVENTIVE = 0
    CORRECTIVE = 1
    OPERATING = 2
    FAILURES = 3
    DOWNTIME = 4
    CREW = 5
    ENS = 6
    FEC = 7  # customers interrupted / all customers
    DEC = 8  # customer-hours / all customers
    UNAVAILABILITY = 9  # hours down / (all assets x hours in a period)
    END_VALUE = 10  # in the last period alone: the cost of all that follows, discounted to that period
    OUTAGE = 11  # hours down of top groups
    SYSTEM_UNAVAILABILITY = 12  # those / (all top groups x hours in a period)
    MAIFI = 13  # customers interrupted for a moment / all customers
    COMPENSATION = 14  # simulated; the closed forms have it only at prices that simulation has set


COLUMNS = len(Column)


@dataclass(frozen=True)
class Metric:
    """A figure that users can minimise, limit or validate."""

    name: str
    label: str
    unit: str  # "money" stands for the study's currency
    over_horizon: Literal["present_value", "sum", "mean"]
    columns: tuple[Column, ...]
    needs_network: bool = False
    needs_groups: bool = False
    higher_is_better: bool = False  # then it is one minus its column

    def by_period(self, ledger: Floats) -> Floats:
        """The metric in each period of a whole fleet's ledger."""
        amount: Floats = ledger[..., list(self.columns)].sum(axis=-1)
        return 1 - amount if self.higher_is_better else amount


_COSTS = (Column.PREVENTIVE, Column.CORRECTIVE, Column.OPERATING)
LIFECYCLE, COMPENSATION = "lifecycle_cost", "compensation"
AREA_METRICS = ("fec", "dec")
METRICS = {
    metric.name: metric
    for metric in (
        Metric("total_cost", "Total cost", "money", "present_value", _COSTS),
        Metric(LIFECYCLE, "Life-cycle cost", "money", "present_value", (*_COSTS, Column.END_VALUE)),
        Metric("preventive_cost", "Preventive cost", "money", "present_value", (Column.PREVENTIVE,)),
        Metric("corrective_cost", "Corrective cost", "money", "present_value", (Column.CORRECTIVE,)),
        Metric("operating_cost", "Operating cost", "money", "present_value", (Column.OPERATING,)),
        Metric("failures", "Failures", "", "sum", (Column.FAILURES,)),
        Metric("downtime_hours", "Downtime", "h", "sum", (Column.DOWNTIME,)),
        Metric("crew_hours", "Crew time", "h", "sum", (Column.CREW,)),
        Metric("availability", "Availability", "", "mean", (Column.UNAVAILABILITY,), higher_is_better=True),
        Metric("outage_hours", "Outage time", "h", "sum", (Column.OUTAGE,), needs_groups=True),
        Metric(
            "system_availability",
            "System availability",
            "",
            "mean",
            (Column.SYSTEM_UNAVAILABILITY,),
            needs_groups=True,
            higher_is_better=True,
        ),
        Metric("fec", "FEC", "", "mean", (Column.FEC,), needs_network=True),
        Metric("dec", "DEC", "h", "mean", (Column.DEC,), needs_network=True),
        Metric("ens_kwh", "Energy not supplied", "kWh", "sum", (Column.ENS,), needs_network=True),
        Metric("maifi", "MAIFI", "", "mean", (Column.MAIFI,), needs_network=True),
        Metric(
            COMPENSATION, "Compensation", "money", "present_value", (Column.COMPENSATION,), needs_network=True
        ),
    )
}


AVAILABILITIES = tuple(name for name, metric in METRICS.items() if metric.higher_is_better)


@dataclass(frozen=True, eq=False)
class Linear:
    """A linear function of a ledger: `constant` plus the sum of `weights` [period, column] times it."""

    weights: Floats
    constant: float = 0.0

    def share(self, ledger: Floats) -> Floats:
        """What ledgers [..., period, column] add to the function, without the constant."""
        return np.tensordot(ledger, self.weights, axes=2)

    def __call__(self, ledger: Floats) -> float:
        return float(self.share(ledger)) + self.constant

    def __add__(self, other: "Linear") -> "Linear":
        return Linear(self.weights + other.weights, self.constant + other.constant)

    def __mul__(self, factor: float) -> "Linear":
        return Linear(self.weights * factor, self.constant * factor)


def horizon_weights(metric: Metric, discount: Floats) -> Floats:
    """What each period counts for in the metric's figure over the horizon."""
    if metric.over_horizon == "present_value":
        return discount
    return np.full(len(discount), 1 / len(discount) if metric.over_horizon == "mean" else 1.0)


def weighted_periods(metric: Metric, by_period: Floats) -> Linear:
    """The sum of the metric over the periods, each times its weight."""
    weights = np.zeros((len(by_period), COLUMNS))
    weights[:, list(metric.columns)] = by_period[:, None]
    return Linear(-weights, float(by_period.sum())) if metric.higher_is_better else Linear(weights)
