from dataclasses import dataclass

import numpy as np
import pytest

from tests.optimizers import brute_force
from tests.optimizers.small_studies import PUMP, knapsack_of
from tests.studies import example, reference, study_of
from wearsim.optimizers.exact import dp, gap_closing
from wearsim.optimizers.options import knapsack
from wearsim.optimizers.solve import Solver, solve
from wearsim.policies.closed_forms.expected import expect
from wearsim.scenarios.goal import Limit
from wearsim.scenarios.loading import read_study
from wearsim.scenarios.metrics import Linear
from wearsim.support.errors import InputError

TRANSFORMER = {
    "model": "weibull",
    "scale": 10,
    "shape": 3,
    "age": 8,
    "failure_cost": 500,
    "actions": [{"name": "none"}, {"name": "replace", "cost": 100, "restore": 1}],
}


def test_the_sugar_terminal_gets_the_optimum_of_the_paper():
    solution = solve(example("sugar-terminal"))
    assert (solution.status, solution.gap) == ("optimal", 0)
    assert solution.objective == pytest.approx(5088.82, abs=0.01)


@pytest.mark.parametrize("name", ["grid-2", "replacement", "mixed-grid"])
def test_large_studies_are_solved_within_their_limits(name):
    study = example(name)
    solution = solve(study)
    expected = expect(study, solution.policy)
    assert solution.status == "optimal"
    assert expected.feasible
    assert solution.bound <= expected.objective == pytest.approx(solution.objective)


def test_the_real_fleet_gets_its_known_optimum():
    settings = ["goal.limits.preventive_cost=501", 'goal.minimize="corrective_cost"']
    solution = solve(read_study(reference("studies/fleet-500"), settings), method="dp")
    assert solution.bound == solution.objective == pytest.approx(1261.83758, abs=1e-4)


@pytest.mark.parametrize("most_states", [dp.MOST_STATES, 300, 8])
def test_subset_sum_with_real_costs_is_exact_however_little_room_the_dp_has(most_states, monkeypatch):
    monkeypatch.setattr(dp, "MOST_STATES", most_states)
    sizes = np.random.default_rng(1).uniform(1, 100, 14)
    sums = brute_force.every_sum(np.array([[0], [size]]) for size in sizes)
    solution = solve(knapsack_of(sizes, sizes, sizes.sum() / 2), method="dp")
    assert solution.objective == pytest.approx(sizes.sum() - sums[sums <= sizes.sum() / 2].max(), rel=1e-9)


@pytest.mark.parametrize("method", ["ilp", "dp"])
@pytest.mark.parametrize("unit", [1e-6, 1, 1e9])
def test_a_limit_is_not_broken_by_a_hair(method, unit):
    sizes = unit * np.array([np.pi, np.e, 1.0, 0.9])
    study = knapsack_of(sizes, np.array([9.0, 8.0, 1.0, 0.5]), float(sizes[0] + sizes[1]) * (1 - 3e-9))
    assert solve(study, method=method).policy.plan[:, 0].tolist() == [1, 0, 1, 1]


@pytest.mark.parametrize("method", ["ilp", "dp"])
def test_a_crowd_of_identical_assets_splits_at_the_budget(method):
    study = study_of(PUMP, count=10_000, goal={"limits": {"preventive_cost": 3333.5}})
    solution = solve(study, method=method)
    assert solution.policy.plan.sum() == 3333
    assert solution.gap < 1e-9
    assert solution.prices == pytest.approx([4])  # a fix costs 1 and saves 5


def test_a_budget_that_whole_jobs_cannot_fill_still_gives_a_tight_bound():
    study = study_of(TRANSFORMER, horizon=20, count=60, goal={"period_limits": {"preventive_cost": 590}})
    assert solve(study).status == "optimal"


def test_a_budget_of_nothing_leaves_every_model_alone():
    study = example("mixed-grid", "goal.period_limits={preventive_cost=0}")
    solution = solve(study)
    assert solution.status == "optimal"
    assert expect(study, solution.policy).totals["preventive_cost"] == 0


def test_a_shadow_price_predicts_the_cost_of_a_tighter_limit():
    study = example("grid-2")
    solver, limits = Solver(study), list(study.goal.limits)
    before = solver.minimize(study.goal.objective, limits)
    limits[2] = Limit("fec", limits[2].bound - 0.005, 3)
    after = solver.minimize(study.goal.objective, limits)
    assert before.prices[0] == 0
    assert after.objective - before.objective == pytest.approx(0.005 * before.prices[2], rel=0.05)


@pytest.mark.parametrize("horizon", [3, 40])
def test_work_that_buys_nothing_is_left_out(horizon):
    ageless = TRANSFORMER | {"shape": 1}
    study = study_of(
        ageless, horizon, count=3, goal={"minimize": "failures", "limits": {"preventive_cost": 900}}
    )
    assert not solve(study).policy.plan.any()


@pytest.mark.parametrize("horizon", [5, 30])
def test_committed_periods_are_kept_and_the_rest_is_optimised(horizon):
    study = study_of(TRANSFORMER, horizon, count=2)
    free = solve(study).policy.plan
    committed = np.array([free[0, :2], [1, 1]], dtype=np.int16)
    plan = Solver(study, committed).minimize(study.goal.objective, ()).policy.plan
    assert (plan[:, :2] == committed).all()
    as_new = solve(study_of(TRANSFORMER | {"age": 1}, horizon - 2)).objective
    cost = expect(
        study, Solver(study, committed).minimize(study.goal.objective, ()).policy
    ).objective_by_asset
    assert cost == pytest.approx([solve(study).objective / 2, 201 + as_new])


def test_a_caller_may_bring_a_row_of_its_own():
    @dataclass
    class SpendAtLeast:
        bound: float
        sign: float = -1.0
        slack: float = 1e-9
        area: None = None

        def figure(self, discount):
            return Linear(study.figure("preventive_cost").weights, 100.0)

    study = study_of(PUMP | {"failure_cost": 1}, count=9)
    assert Solver(study).minimize(study.goal.objective, [SpendAtLeast(103.2)]).policy.plan.sum() == 4


@pytest.mark.parametrize("name", ["grid-2", "mixed-grid"])
def test_any_choice_of_options_is_a_policy_with_the_figures_listed(name):
    study = example(name, "horizon=3")
    options = Solver(study).options(study.goal.objective, study.goal.limits)
    choice = np.random.default_rng(0).integers(options.knapsack.start[:-1], options.knapsack.start[1:])
    expected = expect(study, options.policy(choice))
    assert options.complete == (name == "grid-2")
    assert options.knapsack.value(choice) == pytest.approx(expected.objective)
    assert options.values(study.figure("dec"))[choice].sum() == pytest.approx(expected.totals["dec"])


def test_of_too_many_options_to_write_out_the_cheapest_are_kept(monkeypatch):
    monkeypatch.setattr(knapsack, "MOST_NUMBERS", 1000)
    study = study_of(TRANSFORMER, horizon=8, count=50)
    options = Solver(study).options(study.goal.objective, ())
    assert not options.complete
    assert len(options.knapsack.cost) < 50 * 25
    assert 50 * options.knapsack.cost.min() == pytest.approx(solve(study).objective)


def test_limits_that_conflict_only_together_are_each_within_reach():
    study = study_of(PUMP, count=10, goal={"limits": {"preventive_cost": 4, "failures": 1}})
    solution = solve(study)
    assert (solution.status, solution.bound, solution.feasible) == ("infeasible", None, False)
    assert [each.best for each in solution.reach] == pytest.approx([0, 0], abs=1e-12)
    assert solution.policy.plan.sum() == 8  # 100% over the budget, against 200% over in failures for 4


def test_limits_that_only_fractions_of_jobs_could_meet_are_infeasible():
    study = knapsack_of(np.array([np.pi, np.e]), np.array([1.0, 1.0]), 4.5)
    limits = [*study.goal.limits, Limit("failures", 0.3)]
    assert Solver(study).minimize(study.goal.objective, limits).status == "infeasible"


def test_a_search_with_no_time_still_finds_a_plan_within_a_budget():
    study = example("replacement")
    solution = solve(study, time_limit=1e-6)
    assert (solution.stopped, solution.status) == ("time_limit", "feasible")
    assert expect(study, solution.policy).feasible


def test_one_machine_over_a_long_horizon_uses_up_its_budget():
    study = example("inspection", "horizon=40", "goal.limits.preventive_cost=1100")
    solution = solve(study)
    assert solution.gap < 1e-3
    assert 1080 < expect(study, solution.policy).totals["preventive_cost"] <= 1100


def test_an_interrupt_gives_the_best_so_far_only_to_a_caller_that_asks(monkeypatch):
    def pressed(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(gap_closing, "solve_ilp", pressed)
    study = example("grid-2", 'goal.minimize="preventive_cost"')
    solution = Solver(study, catch_interrupt=True).minimize(study.goal.objective, study.goal.limits)
    assert (solution.stopped, solution.status) == ("interrupt", "feasible")
    assert expect(study, solution.policy).feasible
    with pytest.raises(KeyboardInterrupt):
        solve(study)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"method": "ilb"}, "Did you mean 'ilp'"),
        ({"method": "dp"}, "Use --method ilp"),
        ({"time_limit": float("nan")}, "--time-limit"),
        ({"method": "ga", "runs": 0}, "--runs"),
        ({"runs": 3}, "--method grasp"),
        ({"parameters": {"alpha": 0.1}}, "no parameters"),
        ({"method": "ga", "parameters": {"alfa": 0.1}}, "alpha"),
    ],
)
def test_bad_arguments_name_the_cure(arguments, words):
    with pytest.raises(InputError, match=words):
        solve(example("grid-2"), **arguments)
