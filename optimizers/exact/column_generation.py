"""Column generation: the master sets prices, and pricing adds the options that are cheapest at them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wearsim.optimizers.exact.lagrangian import (
    DualSolution,
    least_excess,
    price,
    price_again,
    price_closely,
    with_new_options,
)
from wearsim.optimizers.exact.master import FractionalSolution, Master, pooling_of
from wearsim.optimizers.exact.rounding import repair, round_fractional
from wearsim.optimizers.options.area_blocks import WHOLE
from wearsim.optimizers.options.incumbent import NO_PLAN_FITS, Incumbent
from wearsim.optimizers.options.problem import EXACT_GAP, Problem
from wearsim.optimizers.options.source import QUICK_WIDTH, ROUGH_WIDTH
from wearsim.support import progress
from wearsim.support.arrays import Floats
from wearsim.support.clock import Clock

_MOST_ROUNDS, _MOST_RAISES, _MOST_MARGINS = 300, 12, 6
_DECENT, _ROUGHLY, _CONVERGED = 1e-2, 1e-3, 1e-5
_COARSE, _NEAR = 1_000, 3e-4  # cohorts, and a share of an asset's cost
_FIRST_PRICE = 0.2  # a share of the cost, for all the areas
_PRICE_STEPS = (4, 3, 2, 1.6, 1.3, 1)
_SAFE = 3.0
_SMOOTHING, _FIRM_SMOOTHING = 0.5, 0.9


class Relaxation(NamedTuple):
    dual: DualSolution  # with every cohort priced
    fractional: FractionalSolution


class _Phase(NamedTuple):
    """The terms of one run of column generation."""

    pooling: Floats | None
    smoothing: float  # options are generated this far from the master's prices to the best so far (Wentges)
    gap: float  # between the master and the bound, at which it has converged
    is_first: bool  # then it goes on, whatever the effort, until the master meets the limits


def relax(incumbent: Incumbent, clock: Clock) -> Relaxation:
    """Find the best prices, then a plan from them, and only then their exact bound."""
    problem = incumbent.problem
    best = price(problem, np.zeros(len(problem.scale)), clock, whole=True)
    options = problem.table.cheapest(problem.cost)
    incumbent.update(problem.all_follow(options))
    incumbent.raise_bound(best.bound)
    fractional = FractionalSolution(best.prices, best.restricted, True, options, np.ones(len(options)))
    if problem.excess(problem.totals(problem.all_follow(options))[1:]):
        with progress.task("Pricing the limits"):
            best = _begin_coarsely(incumbent, best, clock)
            best = _begin_by_steps(incumbent, best, clock)
            best, fractional = _generate_in_phases(incumbent, best, clock.share(0.8))
        if not (incumbent.within(EXACT_GAP) or problem.table.has_many_areas):
            repair(incumbent, best, round_fractional(problem, fractional), clock.share(0.1).with_grace())
    if not incumbent.is_infeasible:
        best = price_closely(problem, best, clock)
        incumbent.update(problem.all_follow(problem.cheapest(best.prices)))
        incumbent.raise_bound(best.bound)
    return Relaxation(best, fractional)


def _is_large_and_costly(problem: Problem) -> bool:
    """Whether each pricing takes so long that it pays to need fewer."""
    table = problem.table
    is_costly = table.study.groups is not None or any(kind.reacts_to_age for kind in table.study.types)
    return len(table.cohorts.sizes) >= 3 * _COARSE and is_costly


def _begin_coarsely(incumbent: Incumbent, best: DualSolution, clock: Clock) -> DualSolution:
    """A large fleet has nearly the prices of a small one that stands for it.

    At those, the assets that could almost as well do otherwise get those options too.
    """
    problem, table = incumbent.problem, incumbent.problem.table
    if not _is_large_and_costly(problem):
        return best
    coarse = Incumbent(replace(problem, table=table.coarse(_COARSE)))
    first = price(coarse.problem, best.prices, clock, whole=True)
    prices = _generate_in_phases(coarse, first, clock.share(0.4)).dual.prices
    margin = _NEAR * abs(best.bound) / len(table.cohorts.items)
    dual = price_again(problem, price(problem, prices, clock), clock, QUICK_WIDTH, margin)
    incumbent.raise_bound(dual.bound)
    return dual if dual.bound > best.bound else best


def _begin_by_steps(incumbent: Incumbent, best: DualSolution, clock: Clock) -> DualSolution:
    """Raise the price of each limit that breaks, and lower the others, by ever smaller factors.

    With many areas, that finds useful options for far less than the master's first, extreme prices do.
    """
    problem = incumbent.problem
    if not problem.table.has_many_areas or problem.soft or best.prices.any():
        return best
    is_whole = problem.table.figures.areas[1:] == WHOLE
    alike = np.where(is_whole, is_whole.sum(), (~is_whole).sum())
    prices = _FIRST_PRICE * abs(best.restricted) / (alike * problem.scale)
    for factor in _PRICE_STEPS:
        if clock.is_up:
            break
        dual = price(problem, prices, clock, ROUGH_WIDTH)
        incumbent.update(plan := problem.all_follow(problem.cheapest(prices)))
        incumbent.raise_bound(dual.bound)
        best = max(with_new_options(problem, best), dual, key=lambda each: each.restricted)
        prices = prices * np.where(problem.totals(plan)[1:] > problem.room, factor, 1 / factor)
    price(problem, _SAFE * prices, clock, ROUGH_WIDTH)  # so that the master can meet the limits at once
    return with_new_options(problem, best)


def _generate_in_phases(incumbent: Incumbent, best: DualSolution, clock: Clock) -> Relaxation:
    if (pooling := pooling_of(incumbent.problem)) is None:
        return _generate(incumbent, best, clock, _Phase(None, _SMOOTHING, _CONVERGED, is_first=True))
    first = _Phase(pooling, _SMOOTHING, _ROUGHLY, is_first=True)
    pooled = _generate(incumbent, best, clock.share(0.7), first)
    if incumbent.is_infeasible or clock.is_spent:
        return pooled
    return _generate(incumbent, pooled.dual, clock, _Phase(None, _FIRM_SMOOTHING, _CONVERGED, is_first=False))


def _generate(incumbent: Incumbent, best: DualSolution, clock: Clock, phase: _Phase) -> Relaxation:
    """Rough pricing while it gains, then quick pricing. The clock has grace until the prices are decent."""
    problem, master, raises = incumbent.problem, Master(incumbent, phase.pooling), 0
    smoothing = phase.smoothing if best.prices.any() else 0.0
    width = QUICK_WIDTH if problem.table.complete else ROUGH_WIDTH
    strict, clock = clock, clock.with_grace() if phase.is_first else clock
    for _ in range(_MOST_ROUNDS):
        fractional, known = master.solve(clock), len(problem.table)
        latest = price(problem, smoothing * best.prices + (1 - smoothing) * fractional.prices, clock, width)
        best = with_new_options(problem, best)
        if latest.bound >= best.bound if clock.is_up else latest.restricted >= best.restricted:
            best = latest
        incumbent.raise_bound(latest.bound)
        stalled, is_usable = len(problem.table) == known, fractional.fits or problem.soft
        converged = _is_within(fractional, best, phase.gap) or (stalled and not smoothing)
        incumbent.prices = fractional.prices if fractional.fits and converged else best.prices
        smoothing = 0.0 if stalled else phase.smoothing
        if is_usable and (converged or _is_within(fractional, best, _DECENT)):
            clock = strict
        if clock.is_up or (clock.is_spent and (is_usable or not phase.is_first)):
            break
        if converged and width == ROUGH_WIDTH and phase.pooling is None:
            width, best = QUICK_WIDTH, price_again(problem, best, clock, QUICK_WIDTH)
            incumbent.raise_bound(best.bound)
            converged = _is_within(fractional, best, _CONVERGED)
        if converged and is_usable:
            break
        if converged:
            noise = 1e-13 * (fractional.prices @ np.abs(problem.room))
            if least_excess(problem, fractional.prices, clock).bound > noise:
                incumbent.raise_bound(NO_PLAN_FITS)
            if incumbent.is_infeasible or (raises := raises + 1) > _MOST_RAISES:
                break
            master.raise_penalty()
    if (
        fractional.fits
        and phase.pooling is None
        and _is_large_and_costly(problem)
        and not problem.table.has_many_areas
    ):
        _round_with_margins(incumbent, master, fractional, clock)
    return Relaxation(best, fractional)


def _round_with_margins(
    incumbent: Incumbent, master: Master, fractional: FractionalSolution, clock: Clock
) -> None:
    """Among many assets, leaving room for the few jobs that rounding adds costs next to nothing."""
    problem = incumbent.problem
    for _ in range(_MOST_MARGINS):
        incumbent.update(rounded := round_fractional(problem, fractional))
        over = ((problem.totals(rounded)[1:] - problem.room) / problem.scale).max()
        if over <= 0 or not fractional.fits or clock.is_up:
            return
        master.tighten(over * problem.scale)
        fractional = master.solve(clock)


def _is_within(fractional: FractionalSolution, dual: DualSolution, gap: float) -> bool:
    return fractional.value - dual.restricted <= gap * abs(fractional.value)
