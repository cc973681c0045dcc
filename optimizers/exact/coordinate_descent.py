"""Fitting whole jobs under a limit on each period, by block coordinate descent with a rising penalty.

Prices spread the work evenly only on average, and the options that they bring up rarely pack well. Here
each asset in turn is planned anew around all the others. Room within a limit gets ever cheaper and excess
ever dearer, until none is left, as in McMurchie and Ebeling's router.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wearsim.optimizers.options.approximate_dp import Approximation, Crowding, replan
from wearsim.optimizers.options.area_blocks import BlockFigures
from wearsim.optimizers.options.generated import GeneratedPlans
from wearsim.optimizers.options.incumbent import Incumbent
from wearsim.optimizers.options.problem import OPTIMAL_GAP, Problem
from wearsim.optimizers.options.table import Selection
from wearsim.support.arrays import Bools, Floats, Ints
from wearsim.support.clock import Clock
from wearsim.support.interrupts import plain_interrupt

_MOST_CYCLES, _PATIENCE = 200, 25
_SWEEPS = 16  # in a cycle, before the limits turn hard
_HARD_SWEEPS, _HARD = 3, 1e4
_RISE = 0.04  # of a price, in a sweep after which its limit is broken


class _Slots(NamedTuple):
    """The limits on one period, laid out as [period, slot]. The others count only by their prices."""

    limits: Ints
    at: tuple[Ints, Ints]
    crowding: Crowding

    @classmethod
    def of(cls, figures: BlockFigures, periods: Ints) -> "_Slots":
        """`periods` are those of all the problem's limits."""
        local = 1 + np.flatnonzero(periods[figures.rows[1:] - 1] >= 0)
        own = periods[figures.rows[local] - 1]
        slots = np.array(
            [np.count_nonzero(own[:place] == period) for place, period in enumerate(own)], dtype=np.int64
        )
        _, horizon, columns = figures.weights.shape
        weights = np.zeros((horizon, slots.max(initial=0) + 1, columns))
        weights[own, slots] = figures.weights[local, own]
        return cls(
            figures.rows[local] - 1, (own, slots), Crowding(weights, *np.zeros((2, *weights.shape[:2])))
        )


class _Batch(NamedTuple):
    """The assets of one type that are planned anew."""

    source: GeneratedPlans
    assets: Ints
    positions: Ints  # in the source
    approximation: Approximation
    closed: Bools  # [asset, period, action]
    figures: BlockFigures
    slots: _Slots


@plain_interrupt()
def coordinate_descent(incumbent: Incumbent, prices: Floats, start: Selection, clock: Clock) -> None:
    """Some cycles, each to a plan. Assets that cannot be approximated keep to their options."""
    table, stalled = incumbent.problem.table, 0
    descent, rng = _Descent(incumbent.problem, clock), np.random.default_rng(0)
    for cycle in range(_MOST_CYCLES):
        held, best = incumbent.selection if cycle % 2 else start, incumbent.best
        incumbent.update(descent.cycle(table.choice_of(held), prices, rng))
        stalled = stalled + 1 if incumbent.best is best else 0
        if stalled >= _PATIENCE or clock.is_spent or incumbent.within(OPTIMAL_GAP):
            return


def _batches(problem: Problem) -> Iterator[_Batch]:
    cohorts = problem.table.cohorts
    for source in problem.table.approximable:
        assets = np.flatnonzero(np.isin(cohorts.first[cohorts.of_item], source.assets))
        positions = np.searchsorted(source.assets, cohorts.first[cohorts.of_item[assets]])
        approximation, closed = source.approximation(positions)
        figures = problem.table.figures_of(source)
        yield _Batch(
            source, assets, positions, approximation, closed, figures, _Slots.of(figures, problem.periods)
        )


class _Descent:
    def __init__(self, problem: Problem, clock: Clock) -> None:
        self._problem, self._clock, self._batches = problem, clock, list(_batches(problem))
        self._turns = [
            (number, row) for number, batch in enumerate(self._batches) for row in range(len(batch.assets))
        ]
        shapes = [batch.closed.shape[:2] for batch in self._batches]
        self._plans = [np.zeros(shape, dtype=np.int16) for shape in shapes]
        self._in_service = [np.ones(shape) for shape in shapes]
        self._ledgers = [
            np.zeros((len(batch.assets), *batch.figures.weights.shape[1:])) for batch in self._batches
        ]
        self._margin = np.zeros(len(problem.scale))  # [limit]: what the approximations were seen to miss

    def cycle(self, choice: Ints, prices: Floats, rng: np.random.Generator) -> Selection:
        """`choice` [asset] has the options of those that are not planned anew."""
        problem, table = self._problem, self._problem.table
        others = np.delete(choice, np.concatenate([batch.assets for batch in self._batches]))
        room = problem.room - table.values.total(others, np.ones(len(others)))[1:] - self._margin
        worth = (prices * problem.scale).mean() or abs(problem.cost[choice]).sum() / len(prices) or 1.0
        typical, is_local = np.maximum(prices, 0.3 * worth / problem.scale), problem.periods >= 0
        softness = np.geomspace(rng.uniform(0.01, 0.1), 1, _SWEEPS)
        steepness = rng.uniform(1, 4)
        for sweep, part in enumerate([0.0, *softness, *[1.0] * _HARD_SWEEPS]):
            penalty = typical * (steepness * part if sweep <= _SWEEPS else _HARD)
            usage = self._sweep(np.where(is_local, (1 - part) * prices, prices), penalty, room, rng)
            prices = np.where(usage > room, prices + _RISE * typical, prices / (1 + _RISE / 2))
            if self._clock.is_up:
                break
        for batch, plans in zip(self._batches, self._plans, strict=True):
            choice[batch.assets] = table.adopt(batch.source, batch.positions, plans)
        selection = Selection(*np.unique(choice, return_counts=True))
        over = problem.totals(selection)[1:] - problem.room
        self._margin += np.where((over > 0) & (usage <= room), 2 * over, 0)
        return selection

    def _sweep(self, prices: Floats, penalty: Floats, room: Floats, rng: np.random.Generator) -> Floats:
        """Plan each asset anew, in random order. Returns their usage of each limit."""
        mix, left = self._problem.mix(prices), room - self._usage()
        weights = [
            np.tensordot(mix[batch.figures.rows], batch.figures.weights, axes=1) for batch in self._batches
        ]
        for batch in self._batches:
            batch.slots.crowding.penalty[batch.slots.at] = penalty[batch.slots.limits]
        for turn in rng.permutation(len(self._turns)):
            number, row = self._turns[turn]
            batch, ledgers = self._batches[number], self._ledgers[number]
            limits, at, crowding = batch.slots
            crowding.room[at] = left[limits] + (crowding.weights @ ledgers[row, ..., None])[..., 0][at]
            plan, in_service = self._plans[number][row], self._in_service[number][row]
            ledgers[row] = replan(
                batch.approximation, row, weights[number], batch.closed[row], crowding, plan, in_service
            )
            left[limits] = (crowding.room - (crowding.weights @ ledgers[row, ..., None])[..., 0])[at]
            self._clock.spend(1.5 * batch.approximation.effort(len(plan)))
        return self._usage()

    def _usage(self) -> Floats:
        usage = np.zeros(len(self._problem.table.figures.weights))
        for batch, ledgers in zip(self._batches, self._ledgers, strict=True):
            usage[batch.figures.rows] += np.tensordot(batch.figures.weights, ledgers.sum(axis=0), axes=2)
        return usage[1:]
