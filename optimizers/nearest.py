"""When no plan has been found within the limits: the one that comes nearest, and what stands in the way."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wearsim.optimizers.clock import Clock
from wearsim.optimizers.pricing import price, price_closely, relax
from wearsim.optimizers.problem import Constraint, Problem, Standing
from wearsim.optimizers.proof import close_gap
from wearsim.optimizers.solution import Reach


def come_near(standing: Standing, clock: Clock) -> None:
    """Find the plan whose excesses, as shares of their limits, add up to least. It may turn out to fit."""
    near = Standing(standing.problem.softened(), standing.best)
    try:
        _optimise(near, clock)
    finally:
        standing.offer(near.selection)
    if near.bound > 1e-13 and not near.fits:
        standing.prove(np.inf)


def cheapen(standing: Standing, clock: Clock) -> None:
    """Find the cheapest plan that is no further from any limit than the best so far."""
    problem = standing.problem
    usage = problem.totals(standing.selection)[1:]
    broken = usage > problem.room
    capacity, slack = (
        np.where(broken, usage, problem.capacity),
        np.where(broken, 1e-12 * np.abs(usage), problem.slack),
    )
    eased = Standing(
        replace(problem, capacity=capacity, slack=slack, scale=np.maximum(problem.scale, np.abs(capacity)))
    )
    eased.offer(standing.selection)
    _optimise(eased, clock)
    standing.best = None
    standing.offer(eased.selection)


def reach_alone(problem: Problem, limits: Sequence[Constraint], clock: Clock) -> tuple[Reach, ...]:
    soft, found = problem.softened(), []
    for index, limit in enumerate(limits):
        alone = np.eye(1, len(limits), index)[0]
        priced = price_closely(soft, price(soft, alone, clock), clock)
        constant = limit.figure(problem.table.study.discount).constant
        best, bound = (
            limit.sign * (each + soft.room[index]) + constant for each in (priced.tabled, priced.bound)
        )
        found.append(Reach(float(best), float(bound)))
    return tuple(found)


def _optimise(standing: Standing, clock: Clock) -> None:
    close_gap(standing, relax(standing, clock.share(0.6)), clock)
