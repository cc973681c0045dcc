import dataclasses
import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.chains import best_from, optimum, outcomes, random_chain, random_costs
from tests.studies import example
from wearsim.optimizers.pomdp.incremental_pruning import incremental_pruning
from wearsim.optimizers.pomdp.informed_bound import informed_bound
from wearsim.optimizers.pomdp.interpolation import best_mixtures
from wearsim.optimizers.pomdp.lattice import Lattices
from wearsim.optimizers.pomdp.lattice_sweeps import solve_on_lattice
from wearsim.optimizers.pomdp.occupancy import occupancy_of
from wearsim.optimizers.pomdp.point_based import point_based
from wearsim.optimizers.pomdp.solve import GAP, PomdpSolver, WorkLimits
from wearsim.policies.beliefs import first_joint
from wearsim.policies.closed_forms.markov import controller_occupancy

seeds = st.integers(0, 10**6)
chains = st.builds(
    random_chain, seeds, st.integers(1, 5), st.integers(1, 3), st.integers(1, 3), st.booleans()
)


def solve_pomdp(chain, costs, **options):
    return PomdpSolver(chain).solve(costs, **options)


def by_points(chain, costs, work=1e10):
    return point_based(chain, costs, GAP, work, np.inf)


def true_cost(chain, controller, stage_cost):
    return (controller_occupancy(chain, controller, len(stage_cost)) * stage_cost).sum()


def fast_informed_bound(chain, stage_cost):
    """Hauskrecht's recursion, state by state."""
    following = np.zeros(stage_cost.shape[1:])
    for cost in stage_cost[::-1]:
        later = [
            [sum((following @ ahead).min() for ahead in outcomes(chain, state, action)) for state in identity]
            for action, identity in enumerate([np.eye(len(chain.states))] * len(cost))
        ]
        following = cost + later
    return (first_joint(chain) @ following.T).min(axis=1).sum()


def inspection(horizon):
    chain = example("inspection").types[0].chain
    return chain, np.tile(chain.cost + chain.operating_cost, (horizon, 1, 1))


@pytest.mark.parametrize(("method", "gap"), [(solve_pomdp, 0), (by_points, GAP)])
@given(chain=chains, horizon=st.integers(1, 3), seed=seeds)
def test_the_optimum_is_that_of_listing_every_history(method, gap, chain, horizon, seed):
    costs = random_costs(chain, horizon, seed)
    best, solution = optimum(chain, costs), method(chain, costs)
    assert solution.value == pytest.approx(true_cost(chain, solution.controller, costs), abs=1e-9)
    assert solution.bound - 1e-10 <= best <= solution.value + 1e-10
    assert solution.value - solution.bound <= gap * abs(best) + 1e-9


def test_the_beliefs_go_on_growing_while_a_gap_is_left():
    chain = random_chain(2075, 4, 1, 3, True)
    costs = random_costs(chain, 3, 60000)
    solution = by_points(chain, costs)
    assert solution.bound == pytest.approx(optimum(chain, costs), rel=GAP)


@given(chain=chains, seed=seeds)
def test_an_exact_controller_is_best_from_any_belief_in_any_period(chain, seed):
    costs, rng = random_costs(chain, 3, seed), np.random.default_rng(seed)
    controller = solve_pomdp(chain, costs).controller
    for period, belief in enumerate(rng.dirichlet(np.full(len(chain.states), 0.5), 3)):
        value = controller.values[controller.best_node(period, belief)] @ belief
        assert value == pytest.approx(best_from(chain, costs[period:], belief), abs=1e-9)


@pytest.mark.parametrize(("horizon", "cost"), [(4, 738.5301675), (50, 10197.847316), (365, 74977.309168)])
def test_the_machine_of_neves_needs_at_most_sixteen_vectors_a_period(horizon, cost):
    solution = solve_pomdp(*inspection(horizon))
    assert solution.exact
    assert solution.value == pytest.approx(cost, rel=1e-9)
    assert solution.bound == pytest.approx(cost, rel=1e-9)
    assert np.diff(solution.controller.stages).max() <= 16


@pytest.mark.parametrize("method", [solve_pomdp, by_points])
@pytest.mark.parametrize("scale", [0, 1e-25, 1e-9, 1e9, 1e25])
def test_the_unit_of_money_changes_nothing(method, scale):
    chain, costs = inspection(6)
    best, solution = optimum(chain, costs[:4]), method(chain, costs[:4] * scale)
    assert solution.value == pytest.approx(best * scale, rel=1e-9, abs=0)
    assert solution.bound == pytest.approx(best * scale, rel=GAP, abs=0)


@given(seed=seeds)
def test_a_ruinous_action_does_not_blur_the_others(seed):
    chain = random_chain(seed, actions=3)
    costs = random_costs(chain, 3, seed)
    costs[:, 2, 1:] = 1e15
    best, solution = optimum(chain, costs), solve_pomdp(chain, costs)
    assert solution.value == pytest.approx(best, abs=1e-8)
    assert solution.bound == pytest.approx(best, abs=1e-8)


def test_coarse_pruning_pays_for_what_it_drops_in_the_bound():
    worse = 0
    for seed in range(60):
        chain = random_chain(seed, states=4, actions=3, fails=False)
        costs = random_costs(chain, 4, seed)
        found, _ = incremental_pruning(chain, costs, [0.1], 1e9, np.inf)
        best = solve_pomdp(chain, costs).value
        assert found.bound <= best + 1e-10
        assert found.value == pytest.approx(true_cost(chain, found.controller, costs))
        worse += found.value > best + 1e-6
    assert worse > 10


@given(chain=chains, seed=seeds)
def test_the_informed_bound_is_hauskrechts(chain, seed):
    costs = random_costs(chain, 4, seed)
    bound = (first_joint(chain) @ informed_bound(chain, costs, np.inf)[0].T).min(axis=1).sum()
    assert bound == pytest.approx(fast_informed_bound(chain, costs))


@pytest.mark.parametrize("work", [1, 1e6, 1e8])
@pytest.mark.parametrize("seed", range(6))
def test_few_points_still_give_a_true_value_and_a_valid_bound(work, seed):
    chain = random_chain(seed, states=3, actions=2)
    costs = random_costs(chain, 30, seed)
    solution, best = by_points(chain, costs, work), solve_pomdp(chain, costs)
    assert solution.value == pytest.approx(true_cost(chain, solution.controller, costs))
    assert fast_informed_bound(chain, costs) - 1e-9 <= solution.bound <= best.value + 1e-9


@given(chain=chains, horizon=st.integers(1, 4), seed=seeds, cells=st.sampled_from([0, 3_000]))
def test_a_lattice_brackets_the_optimum_with_a_controller_of_true_cost(chain, horizon, seed, cells):
    costs = random_costs(chain, horizon, seed)
    found = solve_on_lattice(chain, costs, Lattices(chain).finest(cells, np.inf))
    best = solve_pomdp(chain, costs).value
    assert found.value == pytest.approx(true_cost(chain, found.controller, costs), abs=1e-9)
    assert found.bound - 1e-9 <= best <= found.value + 1e-9
    assert occupancy_of(found.controller, horizon) == pytest.approx(
        controller_occupancy(chain, found.controller, horizon)
    )


@given(chain=chains)
def test_the_corners_of_a_cell_add_up_to_the_belief_within_it(chain):
    lattice = Lattices(chain).finest(3_000, np.inf)
    parts = (lattice.chances[..., None] * lattice.points[lattice.onward]).reshape(*lattice.ahead.shape, -1)
    assert min(lattice.chances.min(), lattice.points.min()) >= 0
    np.testing.assert_allclose(parts.sum(axis=-2), lattice.ahead, atol=1e-14)


def test_lattices_alone_close_the_gap_on_the_machine_of_neves():
    solution = solve_pomdp(*inspection(50), limits=WorkLimits((), 0, 1e6, 0, np.inf))
    assert solution.bound <= 10197.84731556 <= solution.value
    assert solution.value - solution.bound <= GAP * solution.value


def test_a_hard_chain_turns_to_points_by_counted_work_and_repeats_itself():
    chain = random_chain(3, states=9, readings=4, actions=9)
    costs, effort = random_costs(chain, 8, 3), WorkLimits((1e-11,), 1e4, 0, 1e8, GAP)
    first, second = (solve_pomdp(chain, costs, limits=effort) for _ in range(2))
    assert not first.exact
    assert (first.value, first.bound) == (second.value, second.bound)
    assert fast_informed_bound(chain, costs) < first.bound <= first.value


def test_a_deadline_that_has_passed_still_gives_a_policy_and_a_bound():
    chain, costs = inspection(50)
    solution = solve_pomdp(chain, costs, deadline=time.monotonic() - 1)
    assert not solution.exact
    assert solution.bound <= 10197.84731556 <= solution.value
    assert solution.value == pytest.approx(true_cost(chain, solution.controller, costs))


def test_costs_discounted_to_nothing_are_no_trouble():
    chain, costs = inspection(400)
    solution = solve_pomdp(chain, costs * 0.1 ** np.arange(400)[:, None, None])
    assert solution.bound == pytest.approx(solution.value, rel=1e-9)


def test_a_reading_that_period_one_cannot_give_is_passed_over():
    chain, costs = inspection(4)
    chain = dataclasses.replace(chain, initial=np.array([1.0, 0, 0]))
    assert by_points(chain, costs).value == pytest.approx(optimum(chain, costs))


@given(seed=seeds)
def test_mixtures_are_those_of_a_general_lp_solver(seed):
    from scipy.optimize import linprog

    rng = np.random.default_rng(seed)
    points, gains = rng.random((30, 4)) * (rng.random((30, 4)) < 0.7), rng.random(30)
    points[:, 0] += 0.01
    target = rng.random(4) * (rng.random(4) < 0.9)
    (members,), (weights,) = best_mixtures(target[None], points, gains, 4)
    assert (weights @ points[members] <= target * (1 + 1e-14)).all()
    assert weights @ gains[members] == pytest.approx(-linprog(-gains, points.T, target).fun, abs=1e-9)
