"""From prices to a proven plan: search ever longer shortlists until the gap is closed."""

import numpy as np

from wearsim.optimizers.exact.by_area import plan_by_area
from wearsim.optimizers.exact.column_generation import Relaxation, relax
from wearsim.optimizers.exact.dp import solve_dp
from wearsim.optimizers.exact.ilp import StoppingRule, solve_ilp
from wearsim.optimizers.exact.lagrangian import DualSolution, price_again, reduced_costs
from wearsim.optimizers.exact.rounding import most_followed, repair_with_safer_options, round_fractional
from wearsim.optimizers.exact.shortlist import shortlist
from wearsim.optimizers.options.incumbent import Incumbent
from wearsim.optimizers.options.problem import EXACT_GAP, OPTIMAL_GAP
from wearsim.optimizers.options.table import Selection
from wearsim.support import progress
from wearsim.support.clock import Clock

_ROUNDS = ((1, 2e5), (3, 6e5), (12, 1e6), (60, 1e6))  # the shortlist's relative length, and HiGHS's work
_MOST_REPLANNED = 3_000  # assets. Among more, jobs are small enough to round.
_WIDE_GAP, _NARROW_GAP = 0.03, 0.001  # worth a coordinate descent at once, and after the first shortlist
_MOST_TOGETHER, _SWEEPS = 3_000, 3  # cohorts of many areas, past which they are planned only area by area
_BRIEF_ROUNDS = ((1, 5e4),)
_UNTIL_THE_CLOCK = (60, np.inf)


def close_gap(
    incumbent: Incumbent, relaxation: Relaxation, clock: Clock, *, by_dp: bool = False, brief: bool = False
) -> None:
    """HiGHS takes over from a DP whose states are too many. A `brief` search is for a side question."""
    problem = incumbent.problem
    if incumbent.within(EXACT_GAP) or not len(problem.scale):
        return
    if problem.table.has_many_areas:
        _by_area(incumbent, relaxation, clock, brief=brief)
        if len(problem.table.cohorts.sizes) > _MOST_TOGETHER and np.isfinite(incumbent.value):
            return
    _search_shortlists(incumbent, relaxation, clock, by_dp=by_dp, brief=brief)


def _by_area(incumbent: Incumbent, relaxation: Relaxation, clock: Clock, *, brief: bool) -> None:
    """From the relaxation, and again from the plan while that has a chance of fitting, or of gaining."""

    def solve(part: Incumbent, share: Clock) -> None:
        close_gap(part, relax(part, share), share, brief=True)

    table, (dual, fractional) = incumbent.problem.table, relaxation
    cohort = table.cohort[fractional.options]
    shares = fractional.shares / np.bincount(cohort, fractional.shares)[cohort]
    followers = np.bincount(fractional.options, shares * table.cohorts.sizes[cohort], len(table)).astype(
        float
    )
    incumbent.update(round_fractional(incumbent.problem, fractional))
    for sweep in range(_SWEEPS):
        best = incumbent.best
        plan_by_area(incumbent, followers, fractional.prices, solve, clock if sweep else clock.with_grace())
        is_enough = (brief or clock.is_spent or incumbent.within(_NARROW_GAP / 2)) and np.isfinite(
            incumbent.value
        )
        if is_enough or clock.is_up or (sweep and incumbent.best is best):
            return
        dual = _list_more(incumbent, dual, len(table.cohorts.sizes) // 4, clock)
        followers = incumbent.selection.followers(len(table)).astype(float)


def _search_shortlists(
    incumbent: Incumbent, relaxation: Relaxation, clock: Clock, *, by_dp: bool, brief: bool
) -> None:
    problem, (dual, fractional) = incumbent.problem, relaxation
    rounded = round_fractional(problem, fractional)
    share = clock.share(0.1)
    repair_with_safer_options(incumbent, dual, rounded, share if incumbent.fits else share.with_grace())
    replanned = _replan(incumbent, dual, rounded, clock.share(0.05 if brief else 0.6), _WIDE_GAP)
    rounds = _BRIEF_ROUNDS if brief else (*_ROUNDS, _UNTIL_THE_CLOCK) if clock.chosen else _ROUNDS
    before = np.inf
    with progress.task("Closing the gap"):
        for number, (length, work) in enumerate(rounds):
            gap = EXACT_GAP if by_dp and problem.table.complete else problem.aim
            if number >= len(_ROUNDS) or (number >= 2 and (dual.rest <= dual.floor).any()):
                gap = OPTIMAL_GAP  # exactness is out of reach
            owed = 2 if not incumbent.fits else 0 if replanned else 1  # rounds, whatever the effort
            if incumbent.within(gap) or clock.is_up or (clock.is_spent and number >= owed):
                return
            if number == len(_ROUNDS) - 1 and _is_hopeless(incumbent, before) and not clock.chosen:
                return
            if number == 1 and not replanned:
                _replan(incumbent, dual, rounded, clock.share(0.5), _NARROW_GAP)
            before = incumbent.value - incumbent.dual_bound
            most = length * (40 + 10 * min(len(problem.scale), 30))
            dual = _list_more(incumbent, dual, most, clock)
            by_dp = by_dp and _by_dp(incumbent, dual, rounded, clock)
            if not by_dp and not incumbent.within(problem.aim):
                _by_ilp(incumbent, dual, rounded, most, StoppingRule(max(gap, problem.aim), work, clock))


def _replan(incumbent: Incumbent, dual: DualSolution, rounded: Selection, clock: Clock, gap: float) -> bool:
    """Whether it was tried: it is, where limits on periods leave more than this `gap`."""
    problem, cohorts = incumbent.problem, incumbent.problem.table.cohorts
    assets = sum(cohorts.sizes[cohorts.of_asset[each.assets]].sum() for each in problem.table.approximable)
    crowded = 0 < assets <= _MOST_REPLANNED and np.count_nonzero(problem.periods >= 0) > 1
    if problem.soft or not crowded or incumbent.within(gap):
        return False
    from wearsim.optimizers.exact.coordinate_descent import coordinate_descent  # imports Numba

    coordinate_descent(incumbent, dual.prices, rounded, clock)
    return True


def _is_hopeless(incumbent: Incumbent, before: float) -> bool:
    """Whether the last round took so little off the gap that no longer list of options will close it."""
    gap = incumbent.value - incumbent.dual_bound
    return not incumbent.problem.table.complete and 0.85 * before < gap < np.inf


def _by_dp(incumbent: Incumbent, dual: DualSolution, rounded: Selection, clock: Clock) -> bool:
    problem = incumbent.problem
    cost, near_the_limit = problem.priced(dual.prices), most_followed(problem, rounded)
    cost[near_the_limit] -= 1e-13 * np.abs(cost[near_the_limit])  # these win a tie
    base = problem.table.cheapest(cost)
    options = shortlist(problem, dual, base, len(problem.table), incumbent.value, base[:0])
    return solve_dp(incumbent, options, float(dual.prices[0]), clock)


def _by_ilp(
    incumbent: Incumbent, dual: DualSolution, rounded: Selection, most: int, stop: StoppingRule
) -> None:
    problem = incumbent.problem
    known = incumbent.selection if np.isfinite(incumbent.value) else rounded
    keep = np.union1d(known.options, rounded.options)
    options = shortlist(problem, dual, most_followed(problem, known), most, incumbent.value, keep)
    if len(options.others):
        solve_ilp(incumbent, options, stop)
    else:
        incumbent.update(problem.all_follow(options.base))
        incumbent.raise_bound(options.left_out)


def _list_more(incumbent: Incumbent, dual: DualSolution, most: int, clock: Clock) -> DualSolution:
    """Generate the options that would make the next shortlist."""
    problem = incumbent.problem
    if problem.table.complete:
        return dual
    cohorts, margin = len(dual.floor), incumbent.value - dual.bound
    if len(problem.table) > cohorts + most:
        margin = min(margin, np.partition(reduced_costs(problem, dual), cohorts + most)[cohorts + most])
    dual = price_again(problem, dual, clock.share(0.5), max(8, 4 * most // cohorts), margin)
    incumbent.raise_bound(dual.bound)
    return dual
