import numpy as np
import pytest

from tests.optimizers.fronts.brute_force import COSTS, every_plan, found, risky, true_front, workshop
from tests.studies import example, reference
from wearsim.api.arguments import load_study
from wearsim.api.pareto import pareto
from wearsim.optimizers.solve import solve
from wearsim.policies.closed_forms.expected import expect
from wearsim.support.errors import InputError

SOLVERS = ["ilp", "dp", "grasp", "ga", "vns"]
THREE = (*COSTS, "downtime_hours")


def quickly(solver):
    return {"solver": solver, "parameters": None if solver in ("ilp", "dp") else {"iterations": 30}}


def assert_same_points(ours, wanted):
    np.testing.assert_allclose(
        np.unique(ours.round(8), axis=0), np.unique(wanted.round(8), axis=0), atol=2e-8
    )


@pytest.mark.parametrize("solver", SOLVERS)
def test_epsilon_finds_the_point_in_a_hollow_that_weighted_sums_miss(solver):
    study = risky((4, 2), (6, 8))  # (4, 8) lies above the line from (0, 10) to (6, 2)
    by_weights, by_caps = (
        pareto(study, method=name, **quickly(solver)) for name in ("weighted-sum", "epsilon")
    )
    assert found(by_weights).tolist() == [[0, 10], [6, 2], [10, 0]]
    assert found(by_caps).tolist() == [[0, 10], [4, 8], [6, 2], [10, 0]]
    assert (by_weights.hypervolume, by_caps.hypervolume) == pytest.approx((0.32, 0.36))


@pytest.mark.parametrize("objectives", [COSTS, COSTS[::-1]])
def test_epsilon_returns_no_weakly_dominated_point(objectives):
    study = risky((1, 3), (2, 3), (3, 3), (3, 5), (0, 1), (4, 0))  # ties in cost, and ties in loss
    front = true_front(study, objectives).tolist()
    for count in (1, 2, 3, 4):
        points = found(pareto(study, objectives, method="epsilon", solver="ilp", points=count)).tolist()
        assert len(points) == count
        assert all(point in front for point in points)


@pytest.mark.parametrize(
    ("method", "solver", "objectives"),
    [
        ("epsilon", "ilp", COSTS),
        ("epsilon", "dp", COSTS),
        ("two-phase", "auto", COSTS),
        ("epsilon", "auto", ("availability", "preventive_cost")),
    ],
)
def test_with_points_to_spare_the_whole_front_is_found_within_the_limits(method, solver, objectives):
    study = workshop(goal={"limits": {"crew_hours": 48}})
    front = pareto(study, objectives, method=method, solver=solver, points=100)
    assert_same_points(found(front), true_front(study, objectives))


def test_epsilon_finds_the_whole_front_of_three_objectives():
    study = workshop(assets=3)
    assert_same_points(found(pareto(study, THREE, method="epsilon", points=100)), true_front(study, THREE))


@pytest.mark.parametrize("objectives", [COSTS, THREE])
def test_weighted_sums_find_the_best_point_under_any_weights(objectives):
    study = workshop()
    points, plans = (
        found(pareto(study, objectives, method="weighted-sum", points=100)),
        every_plan(study, objectives),
    )
    weights = np.random.default_rng(0).dirichlet(np.ones(len(objectives)), 500).T
    np.testing.assert_allclose((points @ weights).min(axis=0), (plans @ weights).min(axis=0))


@pytest.mark.parametrize("method", ["weighted-sum", "epsilon", "two-phase"])
def test_twenty_points_come_within_a_hundredth_of_the_best_twenty(method):
    front = pareto(reference("studies/fleet-500"), method=method, solver="ilp", points=20)
    assert len(front.points) == 20
    assert 0.99 * 0.6063844 < front.hypervolume < 0.6063845


def test_a_network_solved_within_a_gap_has_the_same_front_as_single_solves():
    study = example("grid-2", "goal.period_weights=[1, 1, 1]")
    front = pareto(study, "total_cost,fec", method="epsilon", points=2)
    assert front.utopia["total_cost"] == pytest.approx(solve(study).objective, rel=2e-4)
    for point in front.points:
        assert expect(study, point.policy).feasible
        budget = {"goal.minimize": "fec", "goal.limits.total_cost": point.expected["total_cost"] * (1 + 1e-6)}
        least = solve(load_study(study, budget)).objective
        assert point.expected["fec"] == pytest.approx(least, rel=2e-4)


def test_a_markov_study_has_a_front_of_policies_that_react():
    study = example("inspection")
    front = pareto(study, points=4)
    assert front.objectives == ("preventive_cost", "operating_cost")
    assert len(front.points) == 4
    for point in front.points:
        assert point.policy.reactions
        assert expect(study, point.policy).totals == pytest.approx(point.expected)


@pytest.mark.parametrize("method", ["exact", "weighted-sum", "epsilon"])
def test_objectives_that_do_not_conflict_give_one_point(method):
    front = pareto(workshop(), "failures,corrective_cost", method=method)
    assert (len(front.points), front.hypervolume) == (1, 1)


def test_an_objective_that_never_changes_leaves_the_hypervolume_of_the_others():
    study = risky((4, 2), (6, 8))
    assert pareto(study, (*COSTS, "operating_cost"), method="epsilon").hypervolume == pytest.approx(0.36)


def test_dp_says_when_it_cannot_take_the_limits():
    with pytest.raises(InputError, match="--solver ilp"):
        pareto(example("inspection", "goal.limits.total_cost=5000"), method="epsilon", solver="dp")


def shortfalls(points, targets, span):
    return np.maximum(points - targets, 0) / span


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("share", "weight"), [(0.2, 1), (0.2, 5), (-0.1, 0.5), (0.7, 1)])
def test_weighted_goals_are_missed_least(solver, share, weight):
    study = workshop()
    front = true_front(study, COSTS)
    span = np.ptp(front, axis=0)
    targets = front.min(axis=0) + share * span
    asked = {"targets": dict(zip(COSTS, targets, strict=True)), "weights": {"corrective_cost": weight}}
    (point,) = found(pareto(study, **asked, **quickly(solver)))
    least = (shortfalls(front, targets, span) @ [1, weight]).min()
    assert shortfalls(point, targets, span) @ [1, weight] == pytest.approx(least, abs=1e-9)
    assert np.isclose(front, point).all(axis=1).any()


@pytest.mark.parametrize("objectives", [THREE, THREE[::-1], ("availability", *COSTS, "failures")])
def test_goals_in_priority_are_met_in_that_order(objectives):
    study = workshop()
    front = true_front(study, objectives)
    targets = front.min(axis=0) + 0.3 * np.ptp(front, axis=0)
    asked = dict(zip(objectives, np.abs(targets), strict=True))
    (point,) = found(pareto(study, targets=asked, priority=True))
    least = min(shortfalls(front, targets, 1).tolist())
    assert any(least)
    assert shortfalls(point, targets, 1) == pytest.approx(least, abs=1e-9)


def test_one_target_is_met_at_least_harm_to_the_other_objective():
    front = pareto(risky((4, 2), (6, 8)), targets={"preventive_cost": 5})
    assert front.to_dict()["misses"] == {"preventive_cost": 0}
    assert found(front).tolist() == [[4, 8]]
