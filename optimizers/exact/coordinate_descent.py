"""Fitting whole jobs under a limit on each period, by block coordinate descent with a rising penalty.

Prices spread the work evenly only on average, and the options that they bring up rarely pack well. Here
each asset in turn is planned anew around all the others. Room within a limit gets ever cheaper and excess
ever dearer, until none is left, as in McMurchie and Ebeling's router.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wearsim.optimizers.options.approximate_dp import Approximation, Crowding, replan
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


class _Block(NamedTuple):
    """The assets of one type that are planned anew."""

    source: GeneratedPlans
    assets: Ints
    positions: Ints  # in the source
    approximation: Approximation
    closed: Bools  # [asset, period, action]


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


def _blocks(problem: Problem) -> Iterator[_Block]:
    cohorts = problem.table.cohorts
    for source in problem.table.approximable:
        assets = np.flatnonzero(np.isin(cohorts.first[cohorts.of_item], source.assets))
        positions = np.searchsorted(source.assets, cohorts.first[cohorts.of_item[assets]])
        yield _Block(source, assets, positions, *source.approximation(positions))


class _Descent:
    """Limits on one period are laid out as [period, slot]. The others count only by their prices."""

    def __init__(self, problem: Problem, clock: Clock) -> None:
        self._problem, self._clock, self._blocks = problem, clock, list(_blocks(problem))
        self._turns = [
            (number, row) for number, block in enumerate(self._blocks) for row in range(len(block.assets))
        ]
        figures, periods = problem.table.figures, problem.periods
        self._local = np.flatnonzero(periods >= 0)
        slots = [np.count_nonzero(periods[:limit] == periods[limit]) for limit in self._local]
        self._at = periods[self._local], np.array(slots)
        self._weights = np.zeros((figures.shape[1], max(slots) + 1, figures.shape[2]))
        self._weights[self._at] = figures[1 + self._local, self._at[0]]
        shapes = [block.closed.shape[:2] for block in self._blocks]
        self._plans = [np.zeros(shape, dtype=np.int16) for shape in shapes]
        self._in_service = [np.ones(shape) for shape in shapes]
        self._ledgers = [np.zeros((*shape, figures.shape[2])) for shape in shapes]
        self._margin = np.zeros(len(periods))  # [limit]: for what the approximations have been seen to miss

    def cycle(self, choice: Ints, prices: Floats, rng: np.random.Generator) -> Selection:
        """`choice` [asset] has the options of those that are not planned anew."""
        problem, table = self._problem, self._problem.table
        others = np.delete(choice, np.concatenate([block.assets for block in self._blocks]))
        room = problem.room - problem.usage[:, others].sum(axis=1) - self._margin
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
        for block, plans in zip(self._blocks, self._plans, strict=True):
            choice[block.assets] = table.adopt(block.source, block.positions, plans)
        selection = Selection(*np.unique(choice, return_counts=True))
        over = problem.totals(selection)[1:] - problem.room
        self._margin += np.where((over > 0) & (usage <= room), 2 * over, 0)
        return selection

    def _sweep(self, prices: Floats, penalty: Floats, room: Floats, rng: np.random.Generator) -> Floats:
        """Plan each asset anew, in random order. Returns their usage of each limit."""
        figures = self._problem.table.figures
        weights = np.tensordot(self._problem.mix(prices), figures, axes=1)
        crowding = Crowding(self._weights, *np.zeros((2, *self._weights.shape[:2])))
        crowding.room[self._at] = (room - self._usage())[self._local]
        crowding.penalty[self._at] = penalty[self._local]
        for turn in rng.permutation(len(self._turns)):
            number, row = self._turns[turn]
            block, ledgers = self._blocks[number], self._ledgers[number]
            np.add(crowding.room, (self._weights @ ledgers[row, ..., None])[..., 0], out=crowding.room)
            plan, in_service = self._plans[number][row], self._in_service[number][row]
            ledgers[row] = replan(
                block.approximation, row, weights, block.closed[row], crowding, plan, in_service
            )
            np.subtract(crowding.room, (self._weights @ ledgers[row, ..., None])[..., 0], out=crowding.room)
            self._clock.spend(1.5 * block.approximation.effort(len(weights)))
        return self._usage()

    def _usage(self) -> Floats:
        ledger = np.sum([ledgers.sum(axis=0) for ledgers in self._ledgers], axis=0)
        return np.tensordot(self._problem.table.figures[1:], ledger, axes=2)
