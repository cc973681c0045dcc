"""Policies that react to age, and goals that count the future, against brute force and a fine lattice."""

from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st

from tests.age_oracle import best_cost
from tests.optimizers import brute_force
from tests.optimizers.small_studies import optimum_of, pumps
from tests.policies.test_forever import ACTIONS, FOR_EVER, LAWS, part
from tests.studies import documents, study_of
from wearsim.optimizers.exact import column_generation
from wearsim.optimizers.options import generated, table
from wearsim.optimizers.options.source import QUICK_WIDTH, Request
from wearsim.optimizers.options.thresholds import Thresholds
from wearsim.optimizers.rolling import roll
from wearsim.optimizers.solve import METHODS, Algorithm, Solver, solve
from wearsim.policies.closed_forms.expected import expect
from wearsim.policies.policy import AgeThresholds, AgeTrigger
from wearsim.policies.rules import do_nothing
from wearsim.scenarios.lives import LIVES
from wearsim.scenarios.loading import build_study
from wearsim.support.clock import Clock
from wearsim.support.errors import InputError


def floor_of(study, weights):
    """The DP's own bound, before a search among paths, or the plan that was found, can hide a fault in it."""
    sources = [
        Thresholds(study, kind, members, None)
        for kind, members in zip(study.types, study.members, strict=True)
        if len(members)
    ]
    return sum(source.extend(Request(weights, QUICK_WIDTH, Clock())).sum() for source in sources)


@pytest.mark.parametrize("model", LAWS)
def test_a_part_that_failures_renew_gets_the_cost_of_a_fine_lattice(model):
    kind = part(model, after_failure="renew", decide="by_age")
    study, truth = study_of(kind, 9, discount_rate=0.05), best_cost(kind, 9, 0.05, steps=100, oldest=12)
    assert solve(study).objective == pytest.approx(truth, rel=3e-5)
    assert truth * (1 - 1e-4) < floor_of(study, study.goal.objective.weights) < truth * (1 + 3e-6)


@settings(max_examples=60)
@given(data=st.data(), document=documents(tuple(LIVES), assets=2, horizon=6))
def test_the_bound_is_below_every_plan_whatever_the_hazard_and_the_signs(data, document):
    for kind in document["types"].values():
        kind |= {"decide": "by_age", "after_failure": kind["after_failure"].replace("renew", "minimal")}
    study = build_study(document)
    objective = data.draw(brute_force.objectives(study))
    costs = [
        brute_force.asset_outcomes(study, asset, objective.weights[None])
        for asset in range(len(study.assets))
    ]
    best, size = sum(each.min() for each in costs), sum(np.abs(each).max() for each in costs)
    assert best - 2e-3 * size <= floor_of(study, objective.weights) <= best + 1e-12 * size


@settings(max_examples=30)
@given(data=st.data(), document=documents(tuple(LIVES), assets=3, horizon=3))
def test_where_no_failure_renews_reacting_finds_the_best_plan_within_limits(data, document):
    for kind in document["types"].values():
        kind |= {"decide": "by_age", "after_failure": kind["after_failure"].replace("renew", "retire")}
    assert_best(data, build_study(document), rel=1e-4)


@pytest.mark.parametrize("most_listed", [1, 7_000])
@settings(max_examples=30)
@given(data=st.data(), document=documents((*LIVES, "rate", "rate", "risk"), assets=2, horizon=4))
def test_plans_that_count_the_future_are_those_of_brute_force(most_listed, data, document):
    study = build_study(document | FOR_EVER | {"discount_rate": 0.15})
    try:
        expect(study, do_nothing(study))
    except InputError:
        reject()
    with (
        mock.patch.multiple(table, MOST_LISTED=most_listed, ALWAYS_LISTED=most_listed),
        mock.patch.object(generated, "_LONG_HORIZON", 1),
    ):
        assert_best(
            data, study, rel=1e-7, objective=study.goal.objective * data.draw(st.sampled_from([1, 1, 1, -1]))
        )


def assert_best(data, study, rel, objective=None):
    try:
        drawn, limits, _ = brute_force.draw_goal(data, study, 2)
        objective = objective or drawn
        values = brute_force.outcomes(study, [objective, *(limit.figure(study.discount) for limit in limits)])
    except brute_force.TooManyError:
        reject()
    best, solution = (
        brute_force.best_within(values, limits),
        Solver(study).minimize(objective, limits, Algorithm()),
    )
    expected, noise = expect(study, solution.policy), 1e-11 * np.abs(values[:, 0]).max()
    assert solution.objective == pytest.approx(objective(expected.ledger), rel=1e-9, abs=noise)
    assert (
        solution.feasible
        == (best is not None)
        == (not any(limit.broken_by(expected.value(limit)) for limit in limits))
    )
    if best is not None:
        assert solution.objective == pytest.approx(best, rel=rel, abs=noise)
        assert solution.bound <= best + 1e-8 * abs(best) + noise


@pytest.mark.parametrize("shape", [0.6, 1.3, 3, 9])
@pytest.mark.parametrize(("scale", "age"), [(0.4, 0.3), (5, 3.5), (5, 4), (70, 60.5)])
def test_thresholds_that_are_an_age_rule_have_its_figures(shape, scale, age):
    kind = part(scale=scale, shape=shape, age=0.7 * age, after_failure="renew")
    study = study_of(kind, 25, discount_rate=0.05, **FOR_EVER)
    for action in (1, 2):
        trigger, follows = AgeTrigger(action, age), {"reaction_of": np.zeros(1, dtype=np.int64)}
        one, other = (
            expect(study, replace(do_nothing(study), reactions=(each,), **follows)).totals
            for each in (trigger, AgeThresholds.of(trigger, 25))
        )
        assert other == pytest.approx(one, rel=2e-4)


def fleet(goal, count=40, **keys):
    rng = np.random.default_rng(0)
    rows = [
        {"id": f"a{n}", "type": "unit", "age": age}
        for n, age in enumerate(rng.uniform(0, 9, count).round(1).tolist())
    ]
    kind = part(after_failure="renew", decide="by_age", scale=14, actions=ACTIONS[::2]) | keys
    return build_study(
        {"horizon": 5, "discount_rate": 0.05, "assets": rows, "types": {"unit": kind}, "goal": goal}
    )


@pytest.mark.parametrize("method", METHODS)
def test_every_method_keeps_a_budget_near_the_bound(method):
    study = fleet({"minimize": "lifecycle_cost", "limits": {"preventive_cost": 9000}})
    solution = solve(study, method=method)
    expected = expect(study, solution.policy)
    assert (expected.feasible, expected.objective) == (True, pytest.approx(solution.objective, rel=1e-10))
    assert solution.prices[0] > 0
    assert solution.gap < 1e-3


def test_a_yearly_budget_is_spread_by_moving_single_jobs():
    goal = {"minimize": "lifecycle_cost", "period_limits": {"preventive_cost": 3000}}
    reacting, planned = (solve(fleet(goal, decide=decide)) for decide in ("by_age", "each_period"))
    assert reacting.bound <= reacting.objective < planned.objective
    assert reacting.gap < 3e-3


def test_a_job_above_a_year_s_budget_is_left_out():
    goal = {"period_limits": {"preventive_cost": 55}}
    solution = solve(pumps(3, 4, goal, decide="by_age"))
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(optimum_of(pumps(3, 4, goal))))


def test_ages_in_km_give_the_policy_of_the_same_ages_in_periods():
    kind = part(after_failure="renew", decide="by_age")
    by_use = kind | {"unit": "km", "usage": 5000, "scale": 30_000, "age": 11_500}
    one, other = (solve(study_of(each, 6, discount_rate=0.05, **FOR_EVER)) for each in (kind, by_use))
    assert other.objective == pytest.approx(one.objective, rel=1e-9)
    np.testing.assert_allclose(other.policy.reactions[0].ages, 5000 * one.policy.reactions[0].ages, rtol=1e-6)


def test_a_window_of_one_period_that_counts_the_future_loses_nothing():
    study = study_of(part(), 8, discount_rate=0.05, **FOR_EVER)
    rolled = roll(study, 1, do_nothing(study)).policy
    assert expect(study, rolled).objective == pytest.approx(solve(study).objective, rel=1e-5)


def test_a_large_fleet_that_is_priced_from_a_coarse_one_gets_the_same_cost(monkeypatch):
    study = fleet({"minimize": "lifecycle_cost", "period_limits": {"preventive_cost": 60_000}}, count=900)
    plain = solve(study)
    monkeypatch.setattr(column_generation, "_COARSE", 10)
    coarse = solve(study)
    assert expect(study, coarse.policy).feasible
    assert coarse.objective == pytest.approx(plain.objective, rel=2e-4)
    assert coarse.bound <= plain.objective
    assert coarse.effort != plain.effort
