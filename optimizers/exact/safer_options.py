"""Options that help a rounded plan back within its limits, found by leaning on the prices."""

import numpy as np

from wearsim.optimizers.exact.lagrangian import price
from wearsim.optimizers.options.incumbent import Incumbent
from wearsim.optimizers.options.problem import Problem
from wearsim.optimizers.options.source import ROUGH_WIDTH
from wearsim.support.arrays import Bools, Floats, Ints
from wearsim.support.clock import Clock

_RISES = 0.02 * 2.0 ** np.arange(12)


def safer_options(incumbent: Incumbent, prices: Floats, clock: Clock) -> Ints:
    """Those that become cheapest as the prices of the limits that they break are raised."""
    problem, raised = incumbent.problem, prices
    typical = np.maximum(prices, (prices * problem.scale).mean() / problem.scale)
    found = [problem.table.cheapest(problem.priced(prices))]
    for rise in _RISES:
        if not (broken := _broken(incumbent, found[-1])).any() or clock.is_spent:
            break
        raised = raised + rise * typical * broken
        found.append(_cheapest(problem, raised, clock))
    if problem.is_small and not problem.table.complete:
        found += _spliced(incumbent, (1 - _RISES[0]) * prices, (1 + _RISES[0]) * raised, clock)
    if not incumbent.fits:
        found.append(frugal_options(problem, raised + typical, clock))
    return np.unique(found)


def frugal_options(problem: Problem, prices: Floats, clock: Clock) -> Ints:
    """Those that use least of the limits, whatever they cost."""
    soft = problem.softened()
    price(soft, prices, clock)
    return soft.table.cheapest(soft.priced(prices))


def _spliced(incumbent: Incumbent, low: Floats, high: Floats, clock: Clock) -> list[Ints]:
    """High prices up to some period and low ones after it: a way for a few assets to just reach a limit."""
    problem, found = incumbent.problem, []
    periods = np.arange(problem.table.study.horizon)
    too_early, enough = 0, len(periods)
    while enough - too_early > 1 and not clock.is_spent:
        switch = (too_early + enough) // 2
        mix = np.where(periods < switch, problem.mix(high)[:, None], problem.mix(low)[:, None])
        found.append(problem.table.cheapest_under(mix, clock))
        too_early, enough = (switch, enough) if _broken(incumbent, found[-1]).any() else (too_early, switch)
    return found


def _cheapest(problem: Problem, prices: Floats, clock: Clock) -> Ints:
    price(problem, prices, clock, ROUGH_WIDTH)
    return problem.table.cheapest(problem.priced(prices))


def _broken(incumbent: Incumbent, options: Ints) -> Bools:
    """The limits that this plan breaks. The incumbent keeps it if it is the best."""
    plan = incumbent.problem.all_follow(options)
    incumbent.update(plan)
    return incumbent.problem.totals(plan)[1:] > incumbent.problem.room
