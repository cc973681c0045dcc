"""From prices to a proven plan: search ever longer shortlists until the gap is closed."""

import numpy as np

from wearsim.optimizers.clock import Clock
from wearsim.optimizers.dp import solve_dp
from wearsim.optimizers.ilp import Effort, solve_ilp
from wearsim.optimizers.pricing import Priced, Relaxation, price
from wearsim.optimizers.problem import EXACT_GAP, OPTIMAL_GAP, Standing
from wearsim.optimizers.rounding import most_followed, repair, round_blend
from wearsim.optimizers.shortlist import Shortlist, reduced_costs, shortlist
from wearsim.scenarios import progress

_SMALL_STUDY = 40  # cohorts: these are solved exactly, and not just to `OPTIMAL_GAP`
_ROUNDS = ((1, 200), (3, 500), (12, 1000), (60, 1000))  # the shortlist's relative length, and nodes
_NO_NODE_LIMIT = 2**31 - 1


def close_gap(standing: Standing, relaxation: Relaxation, clock: Clock, *, by_dp: bool = False) -> None:
    problem, (priced, blend) = standing.problem, relaxation
    if standing.within(EXACT_GAP) or not len(problem.scale):
        return
    rounded = round_blend(problem, blend)
    repair(standing, priced, rounded, clock)
    small = len(problem.table.cohorts.count) <= _SMALL_STUDY
    gap = EXACT_GAP if by_dp or (small and not problem.soft) else OPTIMAL_GAP
    rounds = (*_ROUNDS, (_ROUNDS[-1][0], _NO_NODE_LIMIT)) if clock.chosen else _ROUNDS
    with progress.task("Closing the gap"):
        for length, nodes in rounds:
            if standing.within(gap) or clock.is_up:
                return
            most = length * (40 + 10 * len(problem.scale))
            priced = _list_more(standing, priced, most, clock)
            known = standing.selection if np.isfinite(standing.value) else rounded
            keep = np.union1d(known.options, rounded.options)
            if by_dp and _try_dp(standing, priced, clock):
                continue
            options = shortlist(problem, priced, most_followed(problem, known), most, standing.value, keep)
            _search(standing, options, Effort(gap, nodes, clock))


def _try_dp(standing: Standing, priced: Priced, clock: Clock) -> bool:
    problem = standing.problem
    base = problem.table.cheapest(problem.priced(priced.prices))
    options = shortlist(problem, priced, base, len(problem.table), standing.value, base[:0])
    return solve_dp(standing, options, float(priced.prices[0]), clock)


def _search(standing: Standing, options: Shortlist, effort: Effort) -> None:
    if len(options.others):
        solve_ilp(standing, options, effort)
    else:
        standing.offer(standing.problem.all_follow(options.base))
        standing.prove(options.left_out)


def _list_more(standing: Standing, priced: Priced, most: int, clock: Clock) -> Priced:
    """Generate the options that would make the next shortlist."""
    problem = standing.problem
    if problem.table.complete:
        return priced
    cohorts, margin = len(priced.floor), standing.value - priced.bound
    if len(problem.table) > cohorts + most:
        margin = min(margin, np.partition(reduced_costs(problem, priced), cohorts + most)[cohorts + most])
    listed = price(problem, priced.prices, clock.share(0.5), max(8, 4 * most // cohorts), margin)
    rest, floor = np.maximum(priced.rest, listed.rest), np.maximum(priced.floor, listed.floor)
    return priced._replace(
        rest=rest, floor=floor, bound=priced.bound + (floor - priced.floor) @ problem.table.cohorts.count
    )
