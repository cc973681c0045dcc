import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import wearsim
from tests.studies import documents, example, study_of
from wearsim.optimizers.rolling import roll
from wearsim.optimizers.solve import solve
from wearsim.policies.closed_forms.expected import expect
from wearsim.policies.policy import empty_plan, planned
from wearsim.scenarios.loading import build_study

# Halving the rate costs 30, and saves 25 in the first year but more than 30 over two.
SLOW_PAYBACK = {
    "model": "rate",
    "rate": 1,
    "failure_cost": 50,
    "actions": [{"name": "none"}, {"name": "service", "cost": 30, "multiplier": 0.5}],
}
BARGAIN = {
    "model": "risk",
    "probability": 0.5,
    "failure_cost": 100,
    "repair_hours": 876,
    "actions": [{"name": "none"}, {"name": "service", "cost": 10, "factor": 0}],
}


def rolled(study, lookahead, **options):
    return roll(study, lookahead, solve(study).policy, **options)


def jobs(study, lookahead, **options):
    return rolled(study, lookahead, **options).policy.plan.sum(axis=0).tolist()


def test_a_short_view_misses_work_that_pays_back_later():
    study = study_of(SLOW_PAYBACK, horizon=3)
    assert jobs(study, 1) == [0, 0, 0]
    assert jobs(study, 2) == [1, 0, 0]


def test_a_window_that_overruns_counts_the_periods_past_the_horizon_at_their_discount():
    assert jobs(study_of(SLOW_PAYBACK), 2) == [0]
    assert jobs(study_of(SLOW_PAYBACK, discount_rate=3.9), 2, overrun=True) == [1]  # 25 + 25 / 4.9 > 30
    assert jobs(study_of(SLOW_PAYBACK, discount_rate=4.1), 2, overrun=True) == [0]


def test_each_step_is_the_first_of_the_best_plan_for_its_window():
    kind = {
        "model": "weibull",
        "scale": 3,
        "shape": 2.5,
        "age": 1,
        "failure_cost": 40,
        "actions": [
            {"name": "none"},
            {"name": "oil", "cost": 7, "restore": 0.4},
            {"name": "new", "cost": 31, "restore": 1},
        ],
    }
    weights, done = [5, 4, 3, 2, 1], ()
    for now in range(5):
        end = min(now + 2, 5)
        window = study_of(kind, horizon=end, discount_rate=0.1, goal={"period_weights": weights[:end]})
        plans = [done + rest for rest in itertools.product(range(3), repeat=end - now)]
        costs = [expect(window, planned("", np.array([plan], dtype=np.int16))).objective for plan in plans]
        done = plans[np.argmin(costs)][: now + 1]
    study = study_of(kind, horizon=5, discount_rate=0.1, goal={"period_weights": weights})
    assert len(set(done)) > 1
    assert jobs(study, 2) == list(done)


@settings(max_examples=12)
@given(documents(models=("weibull", "rate", "risk")), st.sampled_from(["limits", "period_limits"]))
def test_a_window_as_long_as_the_horizon_gives_the_optimum(document, kind):
    study = build_study(document)
    spent = expect(study, solve(study).policy).totals["preventive_cost"]
    idle = expect(study, planned("none", empty_plan(study))).totals["preventive_cost"]
    study = build_study(document | {"goal": {kind: {"preventive_cost": idle + spent / 3 + 0.001}}})
    expected = expect(study, rolled(study, study.horizon).policy)
    assert expected.feasible
    assert expected.objective == pytest.approx(solve(study).objective, rel=2e-4, abs=1e-9)


def test_a_budget_for_the_horizon_is_released_evenly_and_carried_forward():
    study = study_of(BARGAIN, horizon=4, count=5, goal={"limits": {"preventive_cost": 60}})
    assert jobs(study, 1) == [1, 2, 1, 2]


def test_an_overrun_lends_no_budget_to_the_periods_inside_the_horizon():
    study = study_of(
        BARGAIN, horizon=2, count=9, goal={"limits": {"preventive_cost": 40}, "period_weights": [9, 1]}
    )
    assert jobs(study, 3, overrun=True) == [4, 0]


def test_work_that_is_decided_once_may_use_the_whole_budget():
    study = study_of(
        BARGAIN | {"decide": "once"}, horizon=4, count=9, goal={"limits": {"preventive_cost": 60}}
    )
    assert jobs(study, 1) == [6, 6, 6, 6]


@pytest.mark.parametrize("kind", ["limits", "period_limits"])
def test_a_floor_on_availability_holds_in_every_window(kind):
    # Each asset left alone is down 5% of the time, so 98% needs six of the ten serviced.
    study = study_of(
        BARGAIN, horizon=3, count=10, goal={"minimize": "preventive_cost", kind: {"availability": 0.98}}
    )
    assert jobs(study, 1) == [6, 6, 6]


def test_a_short_view_can_leave_a_later_limit_out_of_reach():
    study = study_of(SLOW_PAYBACK, horizon=2, goal={"period_limits": {"failures": [1, 0.3]}})
    policy, missed = rolled(study, 1)
    assert (policy.plan.tolist(), missed) == ([[0, 1]], (2,))
    assert rolled(study, 2).missed == ()


def test_assets_maintained_by_condition_keep_their_policy_and_their_share_of_the_limits():
    study = example("mixed-grid")
    best = solve(study).policy
    policy, missed = roll(study, 1, best)
    hidden = [kind.chain is not None for kind in study.types]
    assert (missed, expect(study, policy).feasible) == ((), True)
    assert np.array_equal(expect(study, policy).by_type[hidden], expect(study, best).by_type[hidden])
    assert expect(study, policy).objective > expect(study, best).objective


def test_the_last_periods_limit_repeats_in_a_window_that_overruns():
    # Only a service in both years keeps the second at 1.5 x 1.5 failures, within the limit.
    actions = [{"name": "none", "multiplier": 2}, {"name": "service", "cost": 30, "multiplier": 1.5}]
    study = study_of(
        {"model": "rate", "rate": 1, "actions": actions}, goal={"period_limits": {"failures": 2.5}}
    )
    assert (jobs(study, 2), jobs(study, 2, overrun=True)) == ([0], [1])


def test_a_limit_that_was_missed_does_not_count_against_later_windows():
    study = study_of(SLOW_PAYBACK, horizon=3, goal={"period_limits": {"failures": [1, 0.3, 1]}})
    assert rolled(study, 1).missed == (2,)


def test_assets_maintained_by_condition_keep_a_fixed_plan_that_they_are_given():
    study = example("inspection", "horizon=2")
    held = planned("always", empty_plan(study) + 1)
    assert np.array_equal(roll(study, 1, held).policy.plan, held.plan)


def with_a_neighbour(home):
    """A bargain, and an asset that is replaced by age. Either job costs 15 with its set-up."""
    actions = [{"name": "none"}, {"name": "replace", "cost": 10, "restore": 1}]
    ageing = {"model": "weibull", "scale": 1, "shape": 3, "age": 1, "failure_cost": 100, "decide": "by_age"}
    return build_study(
        {
            "horizon": 3,
            "goal": {"period_limits": {"preventive_cost": [30, 27, 30]}},
            "types": {"bargain": BARGAIN, "ageing": ageing | {"actions": actions}},
            "assets": [
                {"id": "a", "type": "bargain", "group": "here"},
                {"id": "b", "type": "ageing", "group": home},
            ],
            "groups": [{"id": name, "setup_cost": 5} for name in sorted({"here", home})],
        }
    )


def test_groups_are_rolled_within_what_the_set_ups_of_reacting_ones_leave():
    assert rolled(with_a_neighbour("there"), 1).policy.plan[0].tolist() == [1, 0, 1]


def test_a_group_that_partly_reacts_is_refused():
    with pytest.raises(wearsim.InputError, match="'here'"):
        wearsim.experiment_rolling(with_a_neighbour("here"))
