"""What an optimiser hands back."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple

from wearsim.policies.policy import Policy
from wearsim.support.arrays import Floats

if TYPE_CHECKING:
    from wearsim.optimizers.heuristics.search import Search

Status = Literal["optimal", "feasible", "infeasible", "not_found"]
Stop = Literal["time_limit", "interrupt"]


class Reach(NamedTuple):
    """How far one limit's figure can be taken, if the other limits are ignored."""

    best: float  # by a plan that was found
    bound: float  # no plan does better


@dataclass(frozen=True, eq=False)
class Solution:
    """A policy, and what is proven about it.

    It is `infeasible` when it is proven that no plan meets the limits, and `not_found` when the search
    met none but one may exist. Then `policy` is the one that came nearest, and there is no bound.
    """

    policy: Policy
    status: Status
    objective: float
    bound: float | None  # no plan within the limits has a lower objective
    gap: float | None  # (objective - bound) / |objective|
    seconds: float
    method: str
    prices: Floats  # [limit]: what tightening it by one unit adds to the objective, at the margin
    searches: "tuple[Search, ...]" = ()
    reach: tuple[Reach, ...] = ()  # for each limit, when they were not all met
    stopped: Stop | None = None  # what cut the search short
    effort: float = 0.0  # as a `Clock` counts it

    @property
    def feasible(self) -> bool:
        return self.status in ("optimal", "feasible")


def relative_gap(objective: float, bound: float) -> float:
    """Against an objective of 0 the gap is measured by the bound."""
    return (objective - bound) / (abs(objective) or abs(bound)) if objective > bound else 0.0
