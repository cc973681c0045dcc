"""Limits become prices: Lagrangian relaxation, by column generation.

At any prices the assets decouple, and the sum of their cheapest options, less the worth of the limits,
is a lower bound for the whole problem. The master finds the prices at which it is highest.
"""

from typing import NamedTuple

import numpy as np

from wearsim.optimizers.exact.master import Blend, Master
from wearsim.optimizers.exact.pooling import pooling_of
from wearsim.optimizers.options.problem import Problem, Standing
from wearsim.optimizers.options.source import QUICK_WIDTH, ROUGH_WIDTH
from wearsim.support import progress
from wearsim.support.arrays import Floats
from wearsim.support.clock import Clock

_WIDTHS = (64, 512, 4096)
_MOST_ROUNDS, _MOST_RAISES = 300, 12
_ROUGHLY, _CONVERGED, _CLOSE = 1e-3, 1e-5, 1e-6
_SMOOTHING, _FIRM_SMOOTHING = 0.5, 0.9


class Priced(NamedTuple):
    """The problem at one set of prices."""

    prices: Floats
    floor: Floats  # [cohort]: no option at all is cheaper
    rest: Floats  # [cohort]: no option missing from the table is cheaper
    bound: float
    tabled: float  # what the bound would be if the table held every option


class Relaxation(NamedTuple):
    priced: Priced
    blend: Blend


class _Stage(NamedTuple):
    """The terms of one run of column generation."""

    pooling: Floats | None
    smoothing: float  # options are generated this far from the master's prices to the best so far (Wentges)
    gap: float  # between the master and the bound, at which it has converged
    must_fit: bool  # it goes on, whatever the effort, until the master meets the limits


def price(
    problem: Problem, prices: Floats, clock: Clock, width: int = QUICK_WIDTH, margin: float | None = None
) -> Priced:
    """Generate options at these prices, and bound the problem."""
    table, worth = problem.table, prices @ problem.room
    rest = table.extend(problem.mix(prices), width, clock, margin)
    cost = problem.priced(prices)
    least = cost[table.cheapest(cost)]
    floor = np.minimum(least, rest)
    bound, tabled = (float(each @ table.cohorts.sizes - worth) for each in (floor, least))
    return Priced(prices, floor, rest, bound, tabled)


def _tabled(problem: Problem, prices: Floats) -> float:
    cost = problem.priced(prices)
    return float(cost[problem.table.cheapest(cost)] @ problem.table.cohorts.sizes - prices @ problem.room)


def price_closely(problem: Problem, priced: Priced, clock: Clock) -> Priced:
    """Search wider at the same prices, while the bound falls short of the options found."""
    for width in _WIDTHS:
        if priced.tabled - priced.bound <= 0.1 * problem.aim * abs(priced.tabled) or clock.is_up:
            break
        if width > _WIDTHS[0] and (
            clock.is_spent or priced.tabled - priced.bound <= _CLOSE * abs(priced.tabled)
        ):
            break
        wider = price(problem, priced.prices, clock, width)
        if wider.bound <= priced.bound and wider.tabled >= priced.tabled:
            break
        priced = wider if wider.bound > priced.bound else priced._replace(tabled=wider.tabled)
    return priced


def relax(standing: Standing, clock: Clock) -> Relaxation:
    """Find the best prices. The standing gets their bound, and every plan met on the way."""
    problem = standing.problem
    best = price(problem, np.zeros(len(problem.scale)), clock)
    options = problem.table.cheapest(problem.cost)
    standing.offer(problem.all_follow(options))
    standing.prove(best.bound)
    blend = Blend(best.prices, best.tabled, True, options, np.ones(len(options)))
    if problem.excess(problem.totals(problem.all_follow(options))[1:]):
        with progress.task("Pricing the limits"):
            best, blend = _generate_in_stages(standing, best, clock.share(0.8))
    if standing.bound < np.inf:
        best = price_closely(problem, best, clock)
        standing.offer(problem.all_follow(problem.table.cheapest(problem.priced(best.prices))))
        standing.prove(best.bound)
    return Relaxation(best, blend)


def _generate_in_stages(standing: Standing, best: Priced, clock: Clock) -> Relaxation:
    if (pooling := pooling_of(standing.problem)) is None:
        return _generate(standing, best, clock, _Stage(None, _SMOOTHING, _CONVERGED, must_fit=True))
    pooled = _generate(standing, best, clock.share(0.7), _Stage(pooling, _SMOOTHING, _ROUGHLY, must_fit=True))
    if standing.bound == np.inf or clock.is_spent:
        return pooled
    return _generate(
        standing, pooled.priced, clock, _Stage(None, _FIRM_SMOOTHING, _CONVERGED, must_fit=False)
    )


def _generate(standing: Standing, best: Priced, clock: Clock, stage: _Stage) -> Relaxation:
    """Rough pricing while it gains, then quick pricing."""
    problem, master, raises = standing.problem, Master(standing, stage.pooling), 0
    smoothing = stage.smoothing if best.prices.any() else 0.0
    width = QUICK_WIDTH if problem.table.complete else ROUGH_WIDTH
    for _ in range(_MOST_ROUNDS):
        blend, known = master.solve(clock), len(problem.table)
        latest = price(problem, smoothing * best.prices + (1 - smoothing) * blend.prices, clock, width)
        best = best._replace(tabled=_tabled(problem, best.prices))  # new options may have lowered it
        if latest.bound >= best.bound if clock.is_up else latest.tabled >= best.tabled:
            best = latest
        standing.prove(latest.bound)
        stalled, is_usable = len(problem.table) == known, blend.fits or problem.soft
        converged = blend.value - best.tabled <= stage.gap * abs(blend.value) or (stalled and not smoothing)
        standing.prices = blend.prices if blend.fits and converged else best.prices
        smoothing = 0.0 if stalled else stage.smoothing
        if clock.is_up or (clock.is_spent and (is_usable or not stage.must_fit)):
            break
        if converged and width == ROUGH_WIDTH and stage.pooling is None:
            width, best = QUICK_WIDTH, price(problem, best.prices, clock)
            standing.prove(best.bound)
            converged = blend.value - best.tabled <= _CONVERGED * abs(blend.value)
        if converged and is_usable:
            break
        if converged:
            if _out_of_reach(problem, blend.prices, clock):
                standing.prove(np.inf)
            if standing.bound == np.inf or (raises := raises + 1) > _MOST_RAISES:
                break
            master.raise_penalty()
    return Relaxation(best, blend)


def _out_of_reach(problem: Problem, prices: Floats, clock: Clock) -> bool:
    """Farkas's test: whether every plan uses more of this mix of the limits than there is."""
    soft = problem.softened()
    priced = price(soft, prices, clock)
    if priced.bound <= 0 < priced.tabled:
        priced = price_closely(soft, priced, clock)
    return bool(priced.bound > 1e-13 * (prices @ np.abs(problem.room)))
