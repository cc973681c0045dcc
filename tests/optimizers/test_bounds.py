"""Each step's own claim, against brute force.

A whole search on a small study finds the optimum, and then a bound that is too high does not show.
"""

from itertools import product

import numpy as np
import pytest

from tests.optimizers import brute_force
from tests.optimizers.small_studies import PUMP, knapsack_of, optimum_of, pumps
from tests.studies import study_of
from wearsim.optimizers.exact import column_generation, dp, gap_closing, ilp, master
from wearsim.optimizers.exact.column_generation import relax
from wearsim.optimizers.exact.ilp import StoppingRule
from wearsim.optimizers.exact.lagrangian import least_excess, price
from wearsim.optimizers.exact.rounding import round_fractional
from wearsim.optimizers.exact.shortlist import Shortlist, shortlist
from wearsim.optimizers.options.incumbent import Bound
from wearsim.optimizers.options.source import ROUGH_WIDTH
from wearsim.optimizers.solution import relative_gap
from wearsim.optimizers.solve import Solver, _solution, rows_of
from wearsim.support.clock import Clock


def begun(study):
    return Solver(study)._begin(study.goal.objective, rows_of(study, study.goal.limits))


def random_knapsack(seed):
    rng = np.random.default_rng(seed)
    sizes = rng.uniform(1, 100, 10)
    return knapsack_of(sizes, sizes + rng.uniform(0, 20, 10), float(sizes.sum() / 2))


def after_one_round(study, method, most):
    """Check the bound after one shortlist is searched. True if the optimum was missed, as the check needs."""
    incumbent, optimum = begun(study), optimum_of(study)
    dual, fractional = relax(incumbent, Clock())
    rounded = round_fractional(incumbent.problem, fractional)
    if method == "dp":
        gap_closing._by_dp(incumbent, dual, rounded, Clock())
    else:
        gap_closing._by_ilp(incumbent, dual, rounded, most, StoppingRule(1e-9, 1e6, Clock()))
    assert incumbent.dual_bound <= optimum * (1 + 1e-9)
    return incumbent.value > optimum * (1 + 1e-6)


@pytest.mark.parametrize("method", ["ilp", "dp"])
def test_a_search_of_too_few_options_or_states_still_bounds_the_rest(method, monkeypatch):
    monkeypatch.setattr(dp, "MOST_STATES", 2)
    assert sum(after_one_round(random_knapsack(seed), method, most=2) for seed in range(12)) >= 2


@pytest.mark.usefixtures("generating")
@pytest.mark.parametrize("method", ["ilp", "dp"])
def test_a_search_of_the_options_generated_so_far_still_bounds_the_others(method):
    caps = [{"minimize": "preventive_cost", "limits": {"failures": cap}} for cap in np.linspace(0.2, 1.2, 11)]
    studies = [pumps(3, 4, goal) for goal in caps]
    studies += [pumps(3, 4, {"period_limits": {"preventive_cost": 70}})] * (method == "ilp")
    assert sum(after_one_round(study, method, most=1000) for study in studies) >= 1


@pytest.mark.usefixtures("generating")
@pytest.mark.parametrize("clock", [Clock(), Clock(end=0)], ids=["in time", "too late"])
def test_the_bound_at_any_price_is_below_every_plan_at_that_price(clock):
    study = pumps(2, 5, {"limits": {"preventive_cost": 70}})
    problem, limit = begun(study).problem, study.goal.limits[0]
    cost, spent = brute_force.outcomes(study, [study.goal.objective, limit.figure(study.discount)]).T
    price(problem, np.array([50.0]), Clock())  # so the table holds only doing nothing
    for rate in (0.0, 1.0, 3.0):
        dual = price(problem, np.array([rate]), clock, ROUGH_WIDTH)
        assert dual.bound <= (cost + rate * (spent - problem.room[0])).min() + 1e-9 <= dual.restricted + 2e-9


@pytest.mark.parametrize(("gap", "status"), [(0.9e-4, "optimal"), (1.1e-4, "feasible")])
def test_optimal_means_a_gap_of_a_hundredth_of_a_percent(gap, status):
    incumbent = begun(random_knapsack(0))
    incumbent.update(
        incumbent.problem.all_follow(
            incumbent.problem.table.cheapest(incumbent.problem.table.values.matrix[1])
        )
    )
    incumbent.raise_bound(Bound(incumbent.value * (1 - gap)))
    solution = _solution(incumbent, "ilp", 0)
    assert (solution.status, solution.gap) == (status, pytest.approx(gap))


@pytest.mark.parametrize(
    ("objective", "bound", "gap"), [(200, 150, 0.25), (-200, -250, 0.25), (0, -5, 1), (3, 3, 0)]
)
def test_a_gap_is_a_share_of_the_objective(objective, bound, gap):
    assert relative_gap(objective, bound) == gap


@pytest.mark.parametrize("seed", range(4))
def test_a_shortlist_of_any_length_has_every_option_of_every_cheaper_plan(seed):
    incumbent = begun(random_knapsack(seed))
    problem, dual = incumbent.problem, relax(incumbent, Clock()).dual
    ceiling, base = 1.15 * incumbent.value, problem.table.cheapest(problem.priced(dual.prices))
    listed = shortlist(problem, dual, base, len(problem.table), ceiling, base[:0])
    plans = np.array(list(product(*(np.flatnonzero(problem.table.cohort == each) for each in range(10)))))
    cost, usage = problem.table.values.matrix[:, plans].sum(axis=2)
    needed = plans[(cost < listed.left_out) & (usage <= problem.room[0])]
    assert len(needed) > 10
    assert set(needed.ravel()) <= {*listed.base, *listed.others}


def test_an_asset_cannot_switch_to_two_options_at_once():
    actions = [{"name": "none"}, *({"name": f"fix{n}", "cost": n, "factor": 1 - n / 20} for n in (2, 3))]
    study = study_of(
        PUMP | {"failure_cost": 100, "actions": actions}, goal={"limits": {"preventive_cost": 5}}
    )
    incumbent = begun(study)
    incumbent.update(incumbent.problem.all_follow(np.array([0])))
    ilp.solve_ilp(
        incumbent, Shortlist(np.array([0]), np.array([1, 2]), Bound(np.inf)), StoppingRule(1e-9, 1e6, Clock())
    )
    assert incumbent.value == pytest.approx(optimum_of(study)) == incumbent.dual_bound


@pytest.mark.usefixtures("generating")
def test_limits_are_not_called_out_of_reach_for_want_of_time_to_look(monkeypatch):
    monkeypatch.setattr(column_generation, "_MOST_RAISES", 0)
    monkeypatch.setattr(master, "_FIRST_PENALTY", 1e-6)  # so that the master prefers to break the limit
    monkeypatch.setattr(
        column_generation, "least_excess", lambda *given: least_excess(*given[:2], Clock(end=0))
    )
    study = pumps(2, 4, {"minimize": "preventive_cost", "limits": {"failures": 0.5}})
    incumbent = begun(study)
    assert not relax(incumbent, Clock()).fractional.fits
    assert optimum_of(study) is not None
    assert not incumbent.is_infeasible
