"""From the relaxation to a first plan: round it, repair the limits, and use up what room is left."""

import numpy as np

from wearsim.optimizers.clock import Clock
from wearsim.optimizers.master import Blend
from wearsim.optimizers.options.table import Selection
from wearsim.optimizers.pricing import Priced
from wearsim.optimizers.problem import Problem, Standing
from wearsim.optimizers.shortlist import reduced_costs
from wearsim.scenarios.arrays import Floats, Ints

_MOVE_NUMBERS = 60_000  # options looked at in a step, times the limits
_MOST_STEPS = 2_000


def round_blend(problem: Problem, blend: Blend) -> Selection:
    """Whole assets for each option. Split cohorts round up and down by turns, so errors do not add up."""
    cohort, count = problem.table.cohort[blend.options], problem.table.cohorts.count
    order = np.argsort(cohort, kind="stable")
    cohort, options = cohort[order], blend.options[order]
    shares = blend.shares[order] / np.bincount(cohort, blend.shares[order])[cohort]
    reached = np.cumsum(shares) - cohort  # within the cohort
    phase = (np.arange(len(count)) * (np.sqrt(5) - 1) / 2 + 0.5) % 1
    last = np.append(cohort[1:] != cohort[:-1], True)
    assets = np.where(
        last, count[cohort], np.clip(np.floor(reached * count[cohort] + phase[cohort]), 0, count[cohort])
    )
    counts = np.diff((np.cumsum(count) - count)[cohort] + assets.astype(np.int64), prepend=0)
    return Selection(options[counts > 0], counts[counts > 0])


def most_followed(problem: Problem, selection: Selection) -> Ints:
    """For each cohort, the option that most of its assets follow."""
    return problem.table.cheapest(-np.bincount(selection.options, selection.counts, len(problem.table)))


def repair(standing: Standing, priced: Priced, start: Selection, clock: Clock) -> None:
    """Switch assets one move at a time: first towards the limits at least reduced cost, then downhill."""
    problem, table = standing.problem, standing.problem.table
    reduced = reduced_costs(problem, priced)
    most = max(2_000, _MOVE_NUMBERS // len(problem.scale))
    targets = (
        np.argpartition(reduced, len(start.options) + most)[: len(start.options) + most]
        if len(table) > len(start.options) + most
        else np.arange(len(table))
    )
    counts = np.bincount(start.options, start.counts, len(table)).astype(np.int64)
    followed = most_followed(problem, start)
    contested = np.unique(table.cohort[targets[targets != followed[table.cohort[targets]]]])
    targets = np.union1d(targets[np.isin(table.cohort[targets], contested)], followed[contested])
    usage, values, cohort = problem.totals(start)[1:], table.values[:, targets], table.cohort[targets]
    for _ in range(_MOST_STEPS if len(targets) else 0):
        sources = followed[cohort]
        change = values - table.values[:, sources]
        move = _best_move(problem, usage, change, reduced[targets] - reduced[sources])
        if move is None or clock.is_up:
            break
        counts[sources[move]] -= 1
        counts[targets[move]] += 1
        usage = usage + change[1:, move]
        if not counts[sources[move]]:
            own = (
                np.flatnonzero(table.cohort == cohort[move])
                if table.cohorts.count[cohort[move]] > 1
                else targets[move : move + 1]
            )
            followed[cohort[move]] = own[np.argmax(counts[own])]
    standing.offer(Selection(np.flatnonzero(counts), counts[counts > 0]))


def _best_move(problem: Problem, usage: Floats, change: Floats, regret: Floats) -> int | None:
    over = usage - problem.room
    after = (1 / problem.scale) @ np.maximum(over[:, None] + change[1:], 0)
    if excess := problem.excess(usage):
        useful = np.flatnonzero(after < excess * (1 - 1e-9))
        merit = (excess - after[useful]) / (
            np.maximum(regret[useful], 0) + 1e-9 * np.abs(regret).mean() + 1e-200
        )
    else:
        useful = np.flatnonzero((after == 0) & (change[0] < 0) & (not problem.soft))
        merit = -change[0, useful] / (np.maximum(regret[useful], 0) - change[0, useful] * 0.01)
    return int(useful[np.argmax(merit)]) if len(useful) else None


def do_less(standing: Standing) -> Selection:
    """The best plan, without the work that buys nothing."""
    problem, table, (options, counts) = standing.problem, standing.problem.table, standing.selection
    cost, options = table.values[0], options.copy()
    most_acts, dearest = np.zeros(len(table.cohorts.count)), np.full(len(table.cohorts.count), -np.inf)
    np.maximum.at(most_acts, table.cohort[options], table.acts[options])
    np.maximum.at(dearest, table.cohort[options], cost[options] + 1e-13 * np.abs(cost[options]))
    lazier = np.flatnonzero((table.acts < most_acts[table.cohort] - 1e-9) & (cost <= dearest[table.cohort]))
    lazier = lazier[np.lexsort((table.acts[lazier], table.cohort[lazier]))]
    starts, ends = (
        np.searchsorted(table.cohort[lazier], table.cohort[options], side) for side in ("left", "right")
    )
    spare = np.maximum(problem.room - problem.totals(standing.selection)[1:], 0)
    for index in np.flatnonzero(ends > starts):
        old, rivals = options[index], lazier[starts[index] : ends[index]]
        extra = counts[index] * (problem.usage[:, rivals] - problem.usage[:, old, None])
        as_good = (cost[rivals] <= cost[old] + 1e-13 * abs(cost[old])) & (extra <= spare[:, None]).all(axis=0)
        for rival in np.flatnonzero(as_good & (table.acts[rivals] < table.acts[old]))[:1]:
            options[index], spare = rivals[rival], spare - extra[:, rival]
    return Selection(options, counts)
