"""When no plan has been found within the limits: the one that comes nearest, and what stands in the way."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wearsim.optimizers.exact.column_generation import relax
from wearsim.optimizers.exact.gap_closing import close_gap
from wearsim.optimizers.exact.lagrangian import cheapest_options, least_excess, price_closely
from wearsim.optimizers.options.area_blocks import WHOLE
from wearsim.optimizers.options.incumbent import NO_PLAN_FITS, Incumbent
from wearsim.optimizers.options.problem import Constraint
from wearsim.optimizers.options.table import OptionTable
from wearsim.optimizers.solution import Reach
from wearsim.support.arrays import Bools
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
    problem, table, found = incumbent.problem, incumbent.problem.table, {}
    for batch in _independent_limits(table):
        prices = np.isin(np.arange(len(limits)), list(batch)).astype(float)
        dual = least_excess(problem, prices, clock)
        if len(batch) > 1:  # their sum does not show whether each is settled
            dual = price_closely(problem.softened(), dual, clock)
        cost = problem.softened().priced(prices)
        by_cohort = np.array([cost[table.cheapest(cost)], dual.floor]) * table.cohorts.sizes
        for index, blocks in batch.items():
            usages, limit = by_cohort[:, blocks[table.block_of_cohort]].sum(axis=1), limits[index]
            if usages[1] - problem.room[index] > _SURELY * problem.scale[index]:
                incumbent.raise_bound(NO_PLAN_FITS)
            constant = table.study.fixed_part(limit.figure(table.study.discount))
            found[index] = Reach(*(limit.sign * usages + constant).tolist())
    return tuple(found[index] for index in range(len(limits)))


def _independent_limits(table: OptionTable) -> list[dict[int, Bools]]:
    """Batches of limits that have no block in common, and so can be priced at once. Each has its blocks."""
    areas, batches, taken = table.figures.areas[1:].tolist(), list[dict[int, Bools]](), list[Bools]()
    blocks_of = {
        area: np.array([area == WHOLE or area in block.study.tracked_areas for block in table.blocks])
        for area in set(areas)
    }
    for index, area in enumerate(areas):
        blocks = blocks_of[area]
        open_ = (number for number, used in enumerate(taken) if not (used & blocks).any())
        if (number := len(taken) if area == WHOLE else next(open_, len(taken))) == len(taken):
            batches.append({})
            taken.append(np.zeros_like(blocks))
        batches[number][index], taken[number] = blocks, taken[number] | blocks
    return batches
