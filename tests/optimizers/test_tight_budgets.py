"""Few assets under a budget for each period, where the relaxation is furthest from whole jobs."""

import numpy as np
import pytest

from tests.optimizers import brute_force
from tests.studies import study_of
from wearsim.optimizers import solve
from wearsim.optimizers.exact import column_generation, gap_closing
from wearsim.optimizers.exact.coordinate_descent import coordinate_descent
from wearsim.optimizers.exact.rounding import round_fractional
from wearsim.optimizers.options import table
from wearsim.policies.closed_forms.expected import expect
from wearsim.scenarios.loading import build_study
from wearsim.support.clock import Clock
from wearsim.support.interrupts import plain_interrupt

PRESS = {
    "model": "weibull",
    "scale": 14,
    "shape": 2.8,
    "age": 12,
    "failure_cost": 2500,
    "actions": [
        {"name": "none"},
        {"name": "service", "cost": 130, "restore": 0.25},
        {"name": "replace", "cost": 900, "restore": 1},
    ],
}


def presses(count, horizon, budget, **keys):
    rows = [
        {"id": f"p{number}", "type": "press", "age": 3 + 5 * number % 13, "failure_cost": 1500 + 370 * number}
        for number in range(count)
    ]
    goal = {"period_limits": {"preventive_cost": budget}}
    return build_study({"horizon": horizon, "assets": rows, "types": {"press": PRESS | keys}, "goal": goal})


def relaxed(study):
    solver = solve.Solver(study)
    incumbent = solver._begin(study.goal.objective, solve.rows_of(study, study.goal.limits))
    return incumbent, column_generation.relax(incumbent, Clock())


def test_a_job_dearer_than_any_budget_changes_neither_plan_nor_bound():
    found = solve.solve(presses(4, 14, 300))
    without = solve.solve(presses(4, 14, 300, actions=PRESS["actions"][:2]))
    assert found.status == without.status == "optimal"
    assert found.objective == pytest.approx(without.objective)


def test_a_job_is_left_out_only_of_the_periods_that_cannot_pay_for_it():
    budgets = [0] * 5 + [900] + [0] * 6
    study = study_of(PRESS, 12, goal={"period_limits": {"preventive_cost": budgets}})
    assert solve.solve(study).policy.plan[0].tolist() == [0] * 5 + [2] + [0] * 6


def test_the_nearest_plan_may_have_a_job_that_breaks_a_limit_by_itself():
    study = study_of(PRESS, goal={"limits": {"preventive_cost": 890, "failures": 0.01}}, horizon=1)
    solution = solve.solve(study)
    assert (solution.status, solution.policy.plan[0, 0]) == ("infeasible", 2)
    assert solution.reach[1].best == pytest.approx(14**-2.8)


@pytest.mark.parametrize("after_failure", ["minimal", "retire"])
def test_coordinate_descent_alone_comes_close_to_brute_force(after_failure, monkeypatch):
    monkeypatch.setattr(table, "MOST_LISTED", 1)
    monkeypatch.setattr(table, "ALWAYS_LISTED", 1)
    study = presses(3, 3, 200, after_failure=after_failure)
    figures = [study.goal.objective, *(limit.figure(study.discount) for limit in study.goal.limits)]
    best = brute_force.best_within(brute_force.outcomes(study, figures), study.goal.limits)
    incumbent, (dual, fractional) = relaxed(study)
    coordinate_descent(incumbent, dual.prices, round_fractional(incumbent.problem, fractional), Clock())
    assert incumbent.value == pytest.approx(best, rel=0.01)


def test_monthly_budgets_are_packed_closely_and_the_answer_repeats(monkeypatch):
    monkeypatch.setattr(solve, "_EFFORT", 1.0)
    monkeypatch.setattr(gap_closing, "_ROUNDS", ())
    study = presses(12, 36, 270, scale=40)
    first, second = solve.solve(study), solve.solve(study)
    assert first.gap < 0.02
    assert first.stopped is None
    assert expect(study, first.policy).feasible
    assert np.array_equal(first.policy.plan, second.policy.plan)


def test_an_interrupt_that_numba_wrapped_is_an_interrupt_again():
    inner, outer = SystemError(), SystemError()
    inner.__cause__, outer.__cause__ = KeyboardInterrupt(), inner
    with pytest.raises(KeyboardInterrupt), plain_interrupt():
        raise outer
    with pytest.raises(SystemError), plain_interrupt():
        raise SystemError
