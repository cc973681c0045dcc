"""Whole jobs under caps on many areas: a small problem for each area in turn, with the rest held as it is.

The plan begins as the relaxation's. Limits on the whole study, and those of neighbours that are still to
come, count at their prices, so that no area takes more of them than it is worth.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from wearsim.optimizers.options.area_blocks import WHOLE
from wearsim.optimizers.options.incumbent import Incumbent
from wearsim.optimizers.options.problem import Problem
from wearsim.optimizers.options.table import Selection
from wearsim.support import progress
from wearsim.support.arrays import Bools, Floats, Ints
from wearsim.support.clock import Clock

Solve = Callable[[Incumbent, Clock], None]


def plan_by_area(incumbent: Incumbent, followers: Floats, prices: Floats, solve: Solve, clock: Clock) -> None:
    """One sweep. `followers` [option] is the plan to begin with, and need not be whole."""
    problem, table = incumbent.problem, incumbent.problem.table
    areas, followers = table.figures.areas[1:], followers.copy()
    usage = (table.values.matrix @ followers)[1:]
    is_settled = np.full(len(areas), problem.soft or bool((followers % 1 == 0).all()))
    parts = _parts(problem)
    with progress.task("Planning area by area", len(parts)) as advance:
        for number, (area, cohorts) in enumerate(parts.items()):
            if clock.is_up:
                return
            options = np.flatnonzero(np.isin(table.cohort, cohorts, kind="table"))
            is_settled |= areas == area
            part = _Part(problem, options, followers[options], usage, prices)
            share = clock.share(1 / (len(parts) - number))
            found = part.solved(is_settled | (areas == WHOLE), solve, share)
            if not (found.fits or problem.soft) and (areas == WHOLE).any():  # later areas may make up for it
                found = part.solved(is_settled & (areas != WHOLE), solve, share)
            followers[options] = found.selection.followers(len(options))
            usage = part.others + table.values.total(options, followers[options])[1:]
            advance(1)
    chosen = np.flatnonzero(followers)
    incumbent.update(Selection(chosen, followers[chosen].astype(np.int64)))


def _parts(problem: Problem) -> dict[int, Ints]:
    """By area: the cohorts that can interrupt it. Those that interrupt none with a cap come last."""
    capped, found = set(problem.table.figures.areas.tolist()), dict[int, list[Ints]]()
    for block in problem.table.blocks:
        for area in capped.intersection(block.study.tracked_areas) or (WHOLE,):
            found.setdefault(area, []).append(block.cohorts)
    return {
        area: np.concatenate(found[area]) for area in sorted(found, key=lambda area: (area == WHOLE, area))
    }


class _Part:
    """All the options of some cohorts."""

    def __init__(
        self, problem: Problem, options: Ints, followers: Floats, usage: Floats, prices: Floats
    ) -> None:
        self._problem, self._options, self._followers, self._prices = problem, options, followers, prices
        matrix = problem.table.values.matrix[:, options]
        self._limits = np.flatnonzero(abs(matrix).sum(axis=1)[1:])  # those that it adds to
        self._values: Floats = matrix[np.append(0, 1 + self._limits)].toarray()
        self.others: Floats = usage - (matrix @ followers)[1:]

    def solved(self, is_kept: Bools, solve: Solve, clock: Clock) -> Incumbent:
        """Within the limits that are kept."""
        problem, limits = self._problem, self._limits
        kept, is_shared = is_kept[limits], problem.table.figures.areas[1 + limits] == WHOLE
        charges = (self._prices[limits] * (is_shared | ~kept)) @ self._values[1:]
        values = np.vstack([self._values[0] + charges, self._values[1:][kept]])
        table = problem.table.part(self._options, np.append(0, 1 + limits[kept]), values)
        found = Incumbent(
            replace(
                problem,
                table=table,
                constant=-float(charges @ self._followers),  # so that a gap is one of cost
                capacity=(problem.capacity - self.others)[limits[kept]],
                slack=problem.slack[limits[kept]],
                scale=problem.scale[limits[kept]],
            )
        )
        if (self._followers % 1 == 0).all():
            held = np.flatnonzero(self._followers)
            found.update(Selection(held, self._followers[held].astype(np.int64)))
        solve(found, clock)
        return found
