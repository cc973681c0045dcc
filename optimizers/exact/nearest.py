"""When no plan has been found within the limits: the one that comes nearest, and what stands in the way."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wearsim.optimizers.exact.pricing import price, price_closely, relax
from wearsim.optimizers.exact.proof import close_gap
from wearsim.optimizers.exact.safer_options import frugal_options
from wearsim.optimizers.options.problem import Constraint, Standing
from wearsim.optimizers.solution import Reach
from wearsim.support.clock import Clock

_SURELY = 1e-13  # a bound on the excess above this is not rounding


def come_near(standing: Standing, clock: Clock) -> None:
    """Find the plan whose excesses, as shares of their limits, add up to least. It may turn out to fit."""
    problem = standing.problem
    late = Clock()  # a plan that fits is worth one more pricing
    standing.offer(problem.all_follow(frugal_options(problem, 1 / problem.scale, late)))
    near = Standing(problem.softened(), standing.best)
    try:
        relaxation = relax(near, clock.share(0.6))
        close_gap(near, relaxation, clock, brief=standing.bound == np.inf or near.bound > _SURELY)
    finally:
        standing.offer(near.selection)
    standing.is_nearest = True
    if near.bound > _SURELY and not near.fits:
        standing.prove(np.inf)


def cheapen(standing: Standing, clock: Clock) -> None:
    """Find the cheapest plan that is no further from any limit than the best so far."""
    problem = standing.problem
    usage = problem.totals(standing.selection)[1:]
    broken = usage > problem.room
    capacity = np.where(broken, usage, problem.capacity)
    slack = np.where(broken, 1e-12 * np.abs(usage), problem.slack)
    scale = np.maximum(problem.scale, np.abs(capacity))
    eased = Standing(replace(problem, capacity=capacity, slack=slack, scale=scale))
    eased.offer(standing.selection)
    close_gap(eased, relax(eased, clock.share(0.6)), clock, brief=True)
    standing.best = None
    standing.offer(eased.selection)


def reach_alone(standing: Standing, limits: Sequence[Constraint], clock: Clock) -> tuple[Reach, ...]:
    """How far each limit can be taken. One that is out of reach proves that no plan fits."""
    soft, found = standing.problem.softened(), []
    for index, limit in enumerate(limits):
        alone = np.eye(1, len(limits), index)[0]
        priced = price(soft, alone, clock)
        if priced.bound <= 0 < priced.tabled:
            priced = price_closely(soft, priced, clock)
        if priced.bound > _SURELY * soft.scale[index]:
            standing.prove(np.inf)
        constant = limit.figure(soft.table.study.discount).constant
        best, bound = (
            limit.sign * (each + soft.room[index]) + constant for each in (priced.tabled, priced.bound)
        )
        found.append(Reach(float(best), float(bound)))
    return tuple(found)
