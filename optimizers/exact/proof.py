"""From prices to a proven plan: search ever longer shortlists until the gap is closed."""

import numpy as np

from wearsim.optimizers.exact.dp import solve_dp
from wearsim.optimizers.exact.ilp import Effort, solve_ilp
from wearsim.optimizers.exact.pricing import Priced, Relaxation, price
from wearsim.optimizers.exact.rounding import most_followed, repair, round_blend
from wearsim.optimizers.exact.shortlist import reduced_costs, shortlist
from wearsim.optimizers.options.problem import EXACT_GAP, OPTIMAL_GAP, Standing
from wearsim.optimizers.options.table import Selection
from wearsim.support import progress
from wearsim.support.clock import Clock

_ROUNDS = ((1, 2e5), (3, 6e5), (12, 1e6), (60, 1e6))  # the shortlist's relative length, and `Effort.work`
_MOST_NEGOTIATING = 3_000  # assets. Among more, jobs are small enough to round.
_WIDE_GAP, _NARROW_GAP = 0.03, 0.001  # worth negotiating at once, and after the first shortlist
_BRIEF_ROUNDS = ((1, 5e4),)
_UNTIL_THE_CLOCK = (60, np.inf)


def close_gap(
    standing: Standing, relaxation: Relaxation, clock: Clock, *, by_dp: bool = False, brief: bool = False
) -> None:
    """HiGHS takes over from a DP whose states are too many. A `brief` search is for a side question."""
    problem, (priced, blend) = standing.problem, relaxation
    if standing.within(EXACT_GAP) or not len(problem.scale):
        return
    rounded = round_blend(problem, blend)
    repair(standing, priced, rounded, clock.share(0.1))
    negotiated = _negotiate(standing, priced, rounded, clock.share(0.05 if brief else 0.6), _WIDE_GAP)
    rounds = _BRIEF_ROUNDS if brief else (*_ROUNDS, _UNTIL_THE_CLOCK) if clock.chosen else _ROUNDS
    before = np.inf
    with progress.task("Closing the gap"):
        for number, (length, work) in enumerate(rounds):
            gap = EXACT_GAP if by_dp and problem.table.complete else problem.aim
            if number >= len(_ROUNDS) or (number >= 2 and (priced.rest <= priced.floor).any()):
                gap = OPTIMAL_GAP  # exactness is out of reach
            owed = 2 if not standing.fits else 0 if negotiated else 1  # rounds, whatever the effort
            if standing.within(gap) or clock.is_up or (clock.is_spent and number >= owed):
                return
            if number == len(_ROUNDS) - 1 and _is_hopeless(standing, before) and not clock.chosen:
                return
            if number == 1 and not negotiated:
                _negotiate(standing, priced, rounded, clock.share(0.5), _NARROW_GAP)
            before = standing.value - standing.bound
            most = length * (40 + 10 * min(len(problem.scale), 30))
            priced = _list_more(standing, priced, most, clock)
            by_dp = by_dp and _by_dp(standing, priced, rounded, clock)
            if not by_dp and not standing.within(problem.aim):
                _by_ilp(standing, priced, rounded, most, Effort(max(gap, problem.aim), work, clock))


def _negotiate(standing: Standing, priced: Priced, rounded: Selection, clock: Clock, gap: float) -> bool:
    """Whether it was tried: it is, where limits on periods leave more than this `gap`."""
    problem, cohorts = standing.problem, standing.problem.table.cohorts
    assets = sum(cohorts.sizes[cohorts.of_asset[each.assets]].sum() for each in problem.table.sketchable)
    crowded = 0 < assets <= _MOST_NEGOTIATING and np.count_nonzero(problem.periods >= 0) > 1
    if problem.soft or not crowded or standing.within(gap):
        return False
    from wearsim.optimizers.exact.negotiation import negotiate  # imports Numba

    negotiate(standing, priced.prices, rounded, clock)
    return True


def _is_hopeless(standing: Standing, before: float) -> bool:
    """Whether the last round took so little off the gap that no longer list of options will close it."""
    return not standing.problem.table.complete and 0.85 * before < standing.value - standing.bound < np.inf


def _by_dp(standing: Standing, priced: Priced, rounded: Selection, clock: Clock) -> bool:
    problem = standing.problem
    cost, near_the_limit = problem.priced(priced.prices), most_followed(problem, rounded)
    cost[near_the_limit] -= 1e-13 * np.abs(cost[near_the_limit])  # these win a tie
    base = problem.table.cheapest(cost)
    options = shortlist(problem, priced, base, len(problem.table), standing.value, base[:0])
    return solve_dp(standing, options, float(priced.prices[0]), clock)


def _by_ilp(standing: Standing, priced: Priced, rounded: Selection, most: int, effort: Effort) -> None:
    problem = standing.problem
    known = standing.selection if np.isfinite(standing.value) else rounded
    keep = np.union1d(known.options, rounded.options)
    options = shortlist(problem, priced, most_followed(problem, known), most, standing.value, keep)
    if len(options.others):
        solve_ilp(standing, options, effort)
    else:
        standing.offer(problem.all_follow(options.base))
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
    bound = priced.bound + float((floor - priced.floor) @ problem.table.cohorts.sizes)
    standing.prove(bound)
    return priced._replace(rest=rest, floor=floor, bound=bound)
