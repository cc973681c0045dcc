"""Limits become prices: Lagrangian relaxation.

At any prices the assets decouple, and the sum of their cheapest options, less the worth of the limits,
is a lower bound for the whole problem.
"""

from typing import NamedTuple

import numpy as np

from wearsim.optimizers.options.incumbent import Bound
from wearsim.optimizers.options.problem import Problem
from wearsim.optimizers.options.source import QUICK_WIDTH
from wearsim.support.arrays import Floats, Ints
from wearsim.support.clock import Clock

_WIDTHS = (64, 512, 4096)
_CLOSE = 1e-6


class DualSolution(NamedTuple):
    """The problem at one set of prices. A cohort that there was no time to price has minus infinity."""

    prices: Floats
    floor: Floats  # [cohort]: no option at all is cheaper
    rest: Floats  # [cohort]: no option missing from the table is cheaper
    bound: Bound
    restricted: float  # what the bound would be if the table held every option


def price(
    problem: Problem, prices: Floats, clock: Clock, width: int = QUICK_WIDTH, *, whole: bool = False
) -> DualSolution:
    """Generate options at these prices, and bound the problem. A `whole` pricing leaves out no cohort."""
    return _dual(problem, prices, problem.table.extend(problem.mix(prices), width, clock, whole=whole))


def cheapest_options(problem: Problem, prices: Floats, clock: Clock, width: int = QUICK_WIDTH) -> Ints:
    """Each cohort's, once options have been generated at these prices."""
    price(problem, prices, clock, width)
    return problem.cheapest(prices)


def price_again(
    problem: Problem, known: DualSolution, clock: Clock, width: int, margin: float | None = None
) -> DualSolution:
    """At the same prices. What was known still holds, so nothing is lost if the time runs out."""
    rest = problem.table.extend(problem.mix(known.prices), width, clock, margin)
    return _dual(problem, known.prices, np.maximum(known.rest, rest))


def with_new_options(problem: Problem, known: DualSolution) -> DualSolution:
    """Options that were found at other prices may have lowered its restricted value."""
    return _dual(problem, known.prices, known.rest)


def price_closely(problem: Problem, dual: DualSolution, clock: Clock) -> DualSolution:
    """Search wider at the same prices, while the bound falls short of the options found."""
    for width in _WIDTHS:
        short, size = dual.restricted - dual.bound, abs(dual.restricted)
        if short <= 0.1 * problem.aim * size or clock.is_up:
            break
        if width > _WIDTHS[0] and (clock.is_spent or short <= _CLOSE * size):
            break
        wider = price_again(problem, dual, clock, width)
        if wider.bound <= dual.bound and wider.restricted >= dual.restricted:
            break
        dual = wider
    return dual


def least_excess(problem: Problem, prices: Floats, clock: Clock) -> DualSolution:
    """Farkas's test: with a bound above 0, every plan uses more of this mix of the limits than there is."""
    soft = problem.softened()
    dual = price(soft, prices, clock)
    return price_closely(soft, dual, clock) if dual.bound <= 0 < dual.restricted else dual


def reduced_costs(problem: Problem, dual: DualSolution) -> Floats:
    """[option]: the least that following it adds to the bound."""
    return np.asarray(problem.priced(dual.prices) - dual.floor[problem.table.cohort])


def _dual(problem: Problem, prices: Floats, rest: Floats) -> DualSolution:
    cost = problem.priced(prices)
    least = cost[problem.table.cheapest(cost)]
    floor = np.minimum(least, rest)
    bound, restricted = (
        each @ problem.table.cohorts.sizes - prices @ problem.room for each in (floor, least)
    )
    return DualSolution(prices, floor, rest, Bound(float(bound)), float(restricted))
