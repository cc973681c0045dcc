"""When no plan has been found within the limits: the one that comes nearest, and what stands in the way."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wearsim.optimizers.exact.column_generation import relax
from wearsim.optimizers.exact.gap_closing import close_gap
from wearsim.optimizers.exact.lagrangian import cheapest_options, least_excess
from wearsim.optimizers.options.incumbent import NO_PLAN_FITS, Incumbent
from wearsim.optimizers.options.problem import Constraint
from wearsim.optimizers.solution import Reach
from wearsim.support.clock import Clock

_SURELY = 1e-13  # a bound on the excess above this is not rounding


def minimize_excess(incumbent: Incumbent, clock: Clock) -> None:
    """Find the plan whose excesses, as shares of their limits, add up to least. It may turn out to fit."""
    problem = incumbent.problem
    near, late = Incumbent(problem.softened()), Clock()  # a plan that fits is worth one more pricing
    incumbent.update(problem.all_follow(cheapest_options(near.problem, 1 / problem.scale, late)))
    near.update(incumbent.selection)
    try:
        relaxation = relax(near, clock.share(0.6))
        close_gap(near, relaxation, clock, brief=incumbent.is_infeasible or near.dual_bound > _SURELY)
    finally:
        incumbent.update(near.selection)
    incumbent.is_nearest = True
    if near.dual_bound > _SURELY and not near.fits:
        incumbent.raise_bound(NO_PLAN_FITS)


def minimize_cost_at_excess(incumbent: Incumbent, clock: Clock) -> None:
    """Find the cheapest plan that is no further from any limit than the best so far."""
    problem = incumbent.problem
    usage = problem.totals(incumbent.selection)[1:]
    broken = usage > problem.room
    capacity = np.where(broken, usage, problem.capacity)
    slack = np.where(broken, 1e-12 * np.abs(usage), problem.slack)
    scale = np.maximum(problem.scale, np.abs(capacity))
    eased = Incumbent(replace(problem, capacity=capacity, slack=slack, scale=scale))
    eased.update(incumbent.selection)
    close_gap(eased, relax(eased, clock.share(0.6)), clock, brief=True)
    incumbent.update(eased.selection, regardless=True)


def reach_alone(incumbent: Incumbent, limits: Sequence[Constraint], clock: Clock) -> tuple[Reach, ...]:
    """How far each limit can be taken. One that is out of reach proves that no plan fits."""
    problem, found = incumbent.problem, []
    for index, limit in enumerate(limits):
        dual = least_excess(problem, np.eye(1, len(limits), index)[0], clock)
        if dual.bound > _SURELY * problem.scale[index]:
            incumbent.raise_bound(NO_PLAN_FITS)
        constant = problem.table.study.fixed_part(limit.figure(problem.table.study.discount))
        usages = np.array([dual.restricted, dual.bound]) + problem.room[index]
        found.append(Reach(*(limit.sign * usages + constant).tolist()))
    return tuple(found)
