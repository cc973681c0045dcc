"""From the relaxation to a first plan: round it, repair the limits, and use up what room is left."""

import numpy as np

from wearsim.optimizers.exact.lagrangian import DualSolution, cheapest_options, reduced_costs
from wearsim.optimizers.exact.master import FractionalSolution
from wearsim.optimizers.options.incumbent import Incumbent
from wearsim.optimizers.options.problem import OPTIMAL_GAP, Problem
from wearsim.optimizers.options.source import ROUGH_WIDTH
from wearsim.optimizers.options.table import Selection
from wearsim.support.arrays import Bools, Floats, Ints
from wearsim.support.clock import Clock

_MOVE_NUMBERS = 60_000  # options looked at in a step, times the limits
_FEWEST_STEPS, _MOST_STEPS = 100, 1_000
_SECONDS_A_STEP, _SECONDS_A_NUMBER = 2e-4, 2e-8  # of effort
_RISES = 0.02 * 2.0 ** np.arange(12)


def round_fractional(problem: Problem, fractional: FractionalSolution) -> Selection:
    """Whole assets for each option. Split cohorts round up and down by turns, so errors do not add up."""
    cohort, count = problem.table.cohort[fractional.options], problem.table.cohorts.sizes
    order = np.argsort(cohort, kind="stable")
    cohort, options = cohort[order], fractional.options[order]
    shares = fractional.shares[order] / np.bincount(cohort, fractional.shares[order])[cohort]
    reached = np.cumsum(shares) - cohort  # within the cohort
    phase = (np.arange(len(count)) * (np.sqrt(5) - 1) / 2 + 0.5) % 1
    last = np.append(cohort[1:] != cohort[:-1], True)
    rounded = np.clip(np.floor(reached * count[cohort] + phase[cohort]), 0, count[cohort])
    assets = np.where(last, count[cohort], rounded)
    counts = np.diff((np.cumsum(count) - count)[cohort] + assets.astype(np.int64), prepend=0)
    return Selection(options[counts > 0], counts[counts > 0])


def most_followed(problem: Problem, selection: Selection) -> Ints:
    """For each cohort, the option that most of its assets follow."""
    return problem.table.cheapest(-selection.followers(len(problem.table)).astype(np.float64))


def repair(incumbent: Incumbent, dual: DualSolution, start: Selection, clock: Clock) -> None:
    """Switch assets one at a time, among the options of least reduced cost."""
    problem = incumbent.problem
    incumbent.update(_descend(problem, dual, start, _least(problem, dual, start), clock))


def repair_with_safer_options(
    incumbent: Incumbent, dual: DualSolution, start: Selection, clock: Clock
) -> None:
    """Again, if there are options to add that would use less of the limits."""
    problem = incumbent.problem
    if incumbent.within(OPTIMAL_GAP) or (incumbent.fits and problem.table.complete) or problem.soft:
        return
    near = _least(problem, dual, start)
    safer = _least(problem, dual, start, _safer_options(incumbent, dual.prices, clock))
    incumbent.update(_descend(problem, dual, start, np.union1d(near, safer), clock))


def _least(problem: Problem, dual: DualSolution, start: Selection, among: Ints | None = None) -> Ints:
    """As many options of the least reduced cost as a step can look at."""
    options = np.arange(len(problem.table)) if among is None else among
    most = len(start.options) + max(2_000, _MOVE_NUMBERS // len(problem.scale))
    if len(options) <= most:
        return options
    return options[np.argpartition(reduced_costs(problem, dual)[options], most)[:most]]


def _descend(
    problem: Problem, dual: DualSolution, start: Selection, targets: Ints, clock: Clock
) -> Selection:
    """First towards the limits, at the least reduced cost; then downhill within them."""
    table, reduced = problem.table, reduced_costs(problem, dual)
    counts = start.followers(len(table))
    targets = np.flatnonzero(counts + np.bincount(targets, minlength=len(table)))
    targets = targets[np.bincount(table.cohort[targets])[table.cohort[targets]] > 1]
    targets, usage = targets[np.argsort(table.cohort[targets], kind="stable")], problem.totals(start)[1:]
    for step in range(_MOST_STEPS if len(targets) else 0):
        old, new = _switches(table.cohort[targets], targets, counts[targets] > 0)
        change = table.values.of(new) - table.values.of(old)
        move = _best_move(problem, usage, change, reduced[new] - reduced[old])
        clock.spend(_SECONDS_A_STEP + _SECONDS_A_NUMBER * change.size)
        if move is None or clock.is_up or (clock.is_spent and step >= _FEWEST_STEPS):
            break
        counts[old[move]] -= 1
        counts[new[move]] += 1
        usage = usage + change[1:, move]
    return Selection(np.flatnonzero(counts), counts[counts > 0])


def _switches(cohort: Ints, options: Ints, followed: Bools) -> tuple[Ints, Ints]:
    """Every pair of a followed option and an option of the same cohort. Both are in order of cohort."""
    widths = np.bincount(cohort)
    sizes, ends = widths[cohort[followed]], np.cumsum(widths)[cohort[followed]]
    rivals = np.arange(sizes.sum()) + np.repeat(ends - np.cumsum(sizes), sizes)
    return np.repeat(options[followed], sizes), options[rivals]


def _best_move(problem: Problem, usage: Floats, change: Floats, regret: Floats) -> int | None:
    """The one that gains most for its `regret`, which is the rise in reduced cost."""
    after = (1 / problem.scale) @ np.maximum((usage - problem.room)[:, None] + change[1:], 0)
    if excess := problem.excess(usage):
        gain = np.where(after < excess * (1 - 1e-9), excess - after, 0)
        least_regret = 1e-9 * np.abs(regret).mean() + 1e-200
    else:
        gain = np.where((after == 0) & (not problem.soft), np.maximum(-change[0], 0), 0)
        least_regret = 0.01 * gain + 1e-200
    return int(np.argmax(gain / (np.maximum(regret, 0) + least_regret))) if gain.any() else None


def _safer_options(incumbent: Incumbent, prices: Floats, clock: Clock) -> Ints:
    """The options that become cheapest as the prices of the limits that they break are raised."""
    problem, raised = incumbent.problem, prices
    typical = np.maximum(prices, (prices * problem.scale).mean() / problem.scale)
    found = [problem.cheapest(prices)]
    for rise in _RISES:
        if not (broken := _broken(incumbent, found[-1])).any() or clock.is_spent:
            break
        raised = raised + rise * typical * broken
        found.append(cheapest_options(problem, raised, clock, ROUGH_WIDTH))
    if problem.is_small and not problem.table.complete:
        found += _spliced(incumbent, (1 - _RISES[0]) * prices, (1 + _RISES[0]) * raised, clock)
    if not incumbent.fits:  # then those that use least of the limits, whatever they cost
        found.append(cheapest_options(problem.softened(), raised + typical, clock))
    return np.unique(found)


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


def _broken(incumbent: Incumbent, options: Ints) -> Bools:
    """The limits that this plan breaks. The incumbent keeps it if it is the best."""
    plan = incumbent.problem.all_follow(options)
    incumbent.update(plan)
    return incumbent.problem.totals(plan)[1:] > incumbent.problem.room
