import itertools
import time
from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from tests.studies import example
from wearsim.optimizers.heuristics import local_search
from wearsim.optimizers.heuristics.construction import construct
from wearsim.optimizers.heuristics.context import Context
from wearsim.optimizers.heuristics.levels import levels_of
from wearsim.optimizers.heuristics.parameters import Parameters
from wearsim.optimizers.heuristics.search import compile_search, search
from wearsim.optimizers.options.knapsack import Knapsack
from wearsim.optimizers.solve import Solver
from wearsim.support.errors import InputError
from wearsim.support.progress import listening

each_method = pytest.mark.parametrize("method", ["grasp", "ga", "vns"])


def knapsack_of(assets, capacity):
    """Each asset is a list of options, and each option its cost and then its usage."""
    rows = np.array([option for asset in assets for option in asset], dtype=float)
    start, capacity = np.cumsum([0, *map(len, assets)]), np.array(capacity, dtype=float)
    return Knapsack(start, rows[:, 0], rows[:, 1:], capacity, 1e-9 * np.abs(capacity) + 1e-15)


def brute_force(knapsack):
    choices = map(np.array, itertools.product(*itertools.starmap(range, itertools.pairwise(knapsack.start))))
    return min((knapsack.value(choice) for choice in choices if knapsack.fits(choice)), default=None)


def tangled(assets, seed=0):
    """Three limits that pull against the cost and against each other."""
    usage = np.random.default_rng(seed).random((assets, 4, 3))
    cost = 3 - usage.sum(axis=2, keepdims=True) ** 0.9
    return knapsack_of(np.concatenate([cost, usage], axis=2).tolist(), [0.45 * assets] * 3)


@st.composite
def knapsacks(draw):
    limits = draw(st.integers(0, 3))
    option = st.lists(st.integers(-9, 9), min_size=limits + 1, max_size=limits + 1)
    assets = draw(st.lists(st.lists(option, min_size=1, max_size=4), min_size=1, max_size=5))
    reachable = np.sum([draw(st.sampled_from(asset)) for asset in assets], axis=0)[1:]
    capacity = reachable + draw(st.sampled_from([0, 0, 1, -3]))
    scale = np.array([draw(st.sampled_from([1, 2.0**-30, 2.0**40])) for _ in range(limits + 1)])
    return knapsack_of([(scale * asset).tolist() for asset in assets], scale[1:] * capacity)


@each_method
@given(knapsack=knapsacks())
def test_small_problems_of_any_sign_and_scale_are_solved_as_by_brute_force(method, knapsack):
    found, optimum = search(method, knapsack, seed=0), brute_force(knapsack)
    assert np.all((knapsack.start[:-1] <= found.choice) & (found.choice < knapsack.start[1:]))
    assert found.feasible == (optimum is not None)
    if found.feasible:
        assert found.value == optimum


@each_method
def test_the_optimum_is_found_where_greedy_fails(method):
    # Ten failures must go. The best buy removes six, but two worse buys of five each finish the job for less.
    jobs = [(6, 6), (5.5, 5), (5.5, 5), (7, 4)]
    knapsack = knapsack_of([[(0, 0), (cost, -removed)] for cost, removed in jobs], [-10])
    assert search("greedy", knapsack, seed=0).value == 11.5
    assert search(method, knapsack, seed=0).value == brute_force(knapsack) == 11


@each_method
def test_one_large_job_is_traded_for_many_small_ones(method):
    # No single or pair move leads from the large job, which has the best ratio, to the ten small ones.
    knapsack = knapsack_of([[(0, 0), (12, -16)], *[[(0, 0), (1, -1)]] * 10], [-10])
    assert search(method, knapsack, seed=0).value == 10


@pytest.fixture(scope="module")
def grid():
    study = example("grid-2", 'goal.minimize="preventive_cost"')
    solver, goal = Solver(study), study.goal
    return solver.options(goal.objective, goal.limits).knapsack, solver.minimize(goal.objective, goal.limits)


@each_method
def test_on_a_grid_a_search_gains_on_its_start_beats_greedy_and_nears_the_bound(method, grid):
    knapsack, exact = grid
    found = search(method, knapsack, seed=0, parameters={"iterations": 5 if method == "grasp" else 60})
    assert found.feasible
    assert found.value < min(found.start_value, search("greedy", knapsack, seed=0).value)
    assert exact.bound <= found.value <= exact.bound * 1.0005


@each_method
def test_a_seed_repeats_a_search_and_another_seed_does_not(method):
    one, again, other = (
        search(method, tangled(60), seed=seed, parameters={"iterations": 20}) for seed in (1, 1, 2)
    )
    assert np.array_equal(one.choice, again.choice)
    assert np.array_equal(one.history, again.history, equal_nan=True)
    assert not np.array_equal(one.history, other.history, equal_nan=True)


@each_method
def test_the_history_falls_from_the_start_to_the_final_value(method):
    found = search(method, tangled(60), seed=0, parameters={"iterations": 25})
    assert found.iterations == 25
    assert (found.history[0], found.history[-1]) == (found.start_value, found.value)
    assert np.all(np.diff(found.history) <= 0)


@each_method
def test_without_the_polish_nothing_oscillates_and_the_result_is_the_methods_own(method, monkeypatch):
    compile_search(method)
    monkeypatch.setattr(local_search, "oscillate", None)
    found = search(method, tangled(60), seed=0, parameters={"iterations": 20, "polish": "off"})
    assert not found.polish
    assert found.before_polish == found.value < found.start_value


@each_method
def test_plans_that_descend_from_a_polished_one_are_not_the_methods_own(method):
    # The polish trades the small jobs for the large one. Later iterations hand that on, and get no credit.
    knapsack = knapsack_of([[(0, 0), (9, -10)], *[[(0, 0), (1, -1)]] * 10], [-10])
    found = search(method, knapsack, seed=0, parameters={"alpha": 0.01, "iterations": 40})
    assert (found.polish, found.start_value, found.before_polish, found.value) == (True, 10, 10, 9)


@each_method
def test_the_value_before_the_polish_counts_the_methods_own_descent(method):
    found = search(method, tangled(60), seed=1, parameters={"iterations": 3})
    assert found.value < found.before_polish < found.start_value


def test_subgradient_steps_come_near_the_lps_shadow_prices():
    levels = levels_of(tangled(200))
    lp = linprog(
        levels.cost, levels.usage.T, levels.capacity, np.eye(200)[levels.asset].T, np.ones(200), bounds=(0, 1)
    )
    context = Context(levels, Parameters(polish=False), np.random.default_rng(0))
    assert construct(context).multipliers == pytest.approx(-lp.ineqlin.marginals, rel=0.02)


def test_shaking_improves_on_the_first_local_optimum():
    found = search("vns", tangled(200), seed=0, parameters={"iterations": 60})
    assert found.value < found.history[1]


def test_patience_ends_a_search_that_has_stalled():
    found = search("vns", tangled(60), seed=0, parameters={"iterations": 10_000, "patience": 7})
    assert found.iterations == np.argmax(found.history == found.value) + 7


@each_method
def test_a_deadline_that_has_passed_still_gives_a_plan(method):
    knapsack = knapsack_of([[(0, 1), (cost, 0)] for cost in range(1, 200)], [100])
    found = search(method, knapsack, seed=0, deadline=time.monotonic() - 1)
    assert (found.iterations, found.timed_out, found.feasible) == (0, True, True)


@pytest.mark.parametrize("stop", ["deadline", "Ctrl-C"])
@pytest.mark.parametrize("problem", ["greedy finds a plan", "greedy finds none"])
@each_method
def test_a_search_cut_short_at_any_reading_of_the_clock_gives_a_decent_plan(
    method, problem, stop, monkeypatch
):
    jobs = [[(0, 0), (cost, -1)] for cost in 1.3 ** np.arange(12)]
    knapsack = knapsack_of(jobs, [-3]) if problem == "greedy finds a plan" else tangled(30)
    greedy, options = search("greedy", knapsack, seed=0), {"seed": 0, "parameters": {"iterations": 2}}
    assert greedy.feasible == (problem == "greedy finds a plan")
    most = greedy.value if greedy.feasible else 1.05 * search(method, knapsack, **options).value
    for last in itertools.count():
        readings = itertools.count()

        def monotonic(readings=readings, last=last):
            if (now := next(readings)) == last and stop == "Ctrl-C":
                raise KeyboardInterrupt
            return now

        monkeypatch.setattr(time, "monotonic", monotonic)
        found = search(method, knapsack, deadline=last if stop == "deadline" else 1e9, **options)
        assert found.feasible
        assert found.history[-1] == found.value == knapsack.value(found.choice) <= most
        if not (found.interrupted or found.timed_out) or last == 40:
            break
    assert last > 10


@each_method
def test_ctrl_c_gives_the_best_plan_so_far(method):
    steps = itertools.count()

    def advance(_):
        if next(steps) == 4:
            raise KeyboardInterrupt

    listener = SimpleNamespace(task=contextmanager(lambda *_: (yield advance)), announce=print)
    with listening(listener):
        found = search(method, tangled(60), seed=0)
    assert (found.interrupted, found.iterations) == (True, 4)
    assert found.value == search(method, tangled(60), seed=0, parameters={"iterations": 4}).value


@pytest.mark.parametrize("method", ["grasp", "ga", "vns", "greedy"])
def test_limits_out_of_reach_give_the_nearest_plan(method):
    found = search(method, knapsack_of([[(0, 5), (1, 3)], [(0, 4), (9, 2)]], [4]), seed=0)
    assert (found.feasible, found.choice.tolist()) == (False, [1, 3])
    assert np.isnan(found.history).all()


@each_method
def test_a_budget_of_nothing_is_met_exactly_despite_rounding(method):
    found = search(method, knapsack_of([[(1, 0), (0, 0.1 * size)] for size in range(1, 50)], [0]), seed=0)
    assert (found.feasible, found.value) == (True, 49)


@pytest.mark.parametrize(
    ("method", "parameters", "words"),
    [
        ("anneal", {}, "unknown search 'anneal'"),
        ("grasp", {"population": 10}, "It takes iterations, patience, alpha"),
        ("grasp", {"alpha": 1.5}, "from 0.01 to 0.99"),
        ("grasp", {"alpha": float("nan")}, "nan is not allowed"),
        ("ga", {"polish": 0.5}, r"Give 1 \(on\) or 0"),
        ("ga", {"population": 2.5}, "whole number"),
        ("vns", {"shake": True}, "True is not allowed"),
        ("vns", {"iterations": "many", "shake": 0}, "(?s)iterations.*shake"),
    ],
)
def test_bad_parameters_are_refused_with_the_cure(method, parameters, words):
    with pytest.raises(InputError, match=words):
        search(method, tangled(2), seed=0, parameters=parameters)
