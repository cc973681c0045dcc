"""What follows the horizon, against theory, and against the same assets over a very long horizon."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.age_oracle import best_cost
from tests.studies import documents, random_plan, study_of
from wearsim.optimizers.solve import solve
from wearsim.policies.closed_forms.expected import expect
from wearsim.policies.policy import planned
from wearsim.policies.rules import always, do_nothing, named_rule
from wearsim.scenarios.lives import LIVES
from wearsim.scenarios.loading import build_study
from wearsim.support.errors import InputError

FOR_EVER = {"goal": {"minimize": "lifecycle_cost"}}
ACTIONS = [
    {"name": "none"},
    {"name": "overhaul", "cost": 350, "restore": 0.5, "ageing": 0.5},
    {"name": "replace", "cost": 1000, "restore": 1},
]
LAWS = {
    "weibull": (6, 2.5),
    "lognormal": (6, 0.5),
    "gamma": (1.5, 4),
    "gompertz": (2.5, 0.05),
    "loglogistic": (6, 4),
}


def part(model="weibull", **keys):
    scale, shape = LAWS[model]
    return {
        "model": model,
        "scale": scale,
        "shape": shape,
        "age": 2.3,
        "failure_cost": 4000,
        "actions": ACTIONS,
    } | keys


def lifecycle(study, policy=None):
    return expect(study, policy or do_nothing(study)).totals["lifecycle_cost"]


@pytest.mark.parametrize("after", ["minimal", "renew", "retire"])
@pytest.mark.parametrize("model", LAWS)
def test_the_best_cost_for_ever_is_that_of_a_fine_lattice(model, after):
    kind = part(model, after_failure=after, decide="by_age")
    solution = solve(study_of(kind, 2, discount_rate=0.25, **FOR_EVER))
    truth = best_cost(
        kind, 2, 0.25, later=55, steps=25, oldest=60 if after == "minimal" and model != "gompertz" else 24
    )
    assert solution.objective == pytest.approx(truth, rel=1e-4)
    assert solution.status == "optimal"


@settings(max_examples=30)
@given(documents(models=(*LIVES, "rate", "risk"), assets=2), st.integers(2, 6))
def test_without_limits_the_best_cost_of_assets_that_react_does_not_depend_on_the_horizon(document, longer):
    for kind in document["types"].values():
        kind["decide"] = "by_age" if kind["model"] in LIVES else "each_period"
        effect = {"rate": {"multiplier": 0.5}, "risk": {}}.get(kind["model"], {"restore": 1})
        kind["actions"].append({"name": "renew", "cost": 500} | effect)
    costs = [
        solve(build_study(document | FOR_EVER | {"discount_rate": 0.08, "horizon": horizon})).objective
        for horizon in (1, longer)
    ]
    assert costs[0] == pytest.approx(costs[1], rel=2e-4, abs=1e-3)


@settings(max_examples=30)
@given(documents(models=(*LIVES, "rate", "risk"), assets=2), st.integers(0, 99))
def test_an_asset_that_decides_once_keeps_its_action(document, seed):
    for kind in document["types"].values():
        kind |= {"decide": "once"} | ({"scale": kind["scale"] + 12} if kind["model"] == "gompertz" else {})
    study = build_study(document | FOR_EVER | {"discount_rate": 0.3})
    long = build_study(document | {"discount_rate": 0.3, "horizon": 130})
    plan = random_plan(study, seed)
    same = planned("long", np.repeat(plan.plan[:, :1], 130, axis=1))
    assert lifecycle(study, plan) == pytest.approx(
        expect(long, same).totals["total_cost"], rel=2e-4, abs=1e-6
    )


def test_a_constant_rate_is_a_perpetuity():
    study = study_of({"model": "rate", "rate": 0.3, "failure_cost": 100}, 4, discount_rate=0.05, **FOR_EVER)
    assert lifecycle(study) == pytest.approx(30 * 1.05 / 0.05, rel=1e-7)


def test_a_rate_that_only_work_holds_down_costs_what_it_does_over_a_long_horizon():
    actions = [{"name": "none", "multiplier": 1.4}, {"name": "trim", "cost": 25, "multiplier": 0.6}]
    kind = {"model": "rate", "rate": 0.2, "failure_cost": 100, "actions": actions}
    long = solve(study_of(kind, 70, discount_rate=0.2))
    assert solve(study_of(kind, 1, discount_rate=0.2, **FOR_EVER)).objective == pytest.approx(
        long.objective, rel=3e-5
    )


def test_a_rate_that_work_barely_lowers_is_worked_on_in_every_period():
    actions = [
        {"name": "none", "cost": 3.7, "multiplier": 1.388},
        {"name": "trim", "cost": 3, "multiplier": 0.988},
    ]
    kind = {"model": "rate", "rate": 0.33, "failure_cost": 68, "actions": actions}
    series = 3 / (1 - 1 / 1.08) + 68 * 0.33 * 0.988 / (1 - 0.988 / 1.08)
    assert solve(study_of(kind, 1, discount_rate=0.08, **FOR_EVER)).objective == pytest.approx(
        series, rel=1e-5
    )


def test_the_last_period_weight_applies_to_what_follows():
    kind = {"model": "risk", "probability": 0.5, "failure_cost": 10}
    study = study_of(
        kind, 2, discount_rate=0.25, goal={"minimize": "lifecycle_cost", "period_weights": [3, 2]}
    )
    assert expect(study, do_nothing(study)).objective == pytest.approx(3 * 5 + 2 * 5 / 0.25)


def test_crews_are_not_paid_after_the_horizon():
    operations = {"crews": 1, "crew_cost": 7}
    study = study_of({"model": "rate", "rate": 0}, 1, discount_rate=0.1, operations=operations, **FOR_EVER)
    assert lifecycle(study) == 7


def test_the_age_rule_ends_where_the_same_thresholds_do():
    kind, rules = part(after_failure="renew"), {"old": {"rule": "age", "action": "replace", "age": 0}}
    study = study_of(kind, 5, discount_rate=0.1, policies=rules, **FOR_EVER)
    assert lifecycle(study, named_rule(study, "old")) == pytest.approx(
        lifecycle(study, always(study, "replace")), rel=2e-5
    )


@pytest.mark.parametrize(
    ("kind", "keys", "named"),
    [
        (part(), {"discount_rate": 0}, "discount_rate"),
        (part(), {"discount_rate": -0.01}, "discount_rate"),
        (part("gompertz", actions=ACTIONS[:1]), {}, "types.unit.*outruns the discount_rate"),
        (part("gompertz", decide="once"), {}, "types.unit.*outruns the discount_rate"),
        (
            {"model": "rate", "rate": 1, "failure_cost": 1, "actions": [{"name": "none", "multiplier": 1.1}]},
            {},
            "types.unit.*multiplier",
        ),
        (part(), {"goal": {"period_limits": {"lifecycle_cost": 5}}}, "goal.limits"),
    ],
)
def test_a_sum_without_a_finite_value_is_refused_by_name(kind, keys, named):
    with pytest.raises(InputError, match=named):
        lifecycle(study_of(kind, 2, **({"discount_rate": 0.1} | FOR_EVER | keys)))


def test_a_hazard_that_the_discount_just_outruns_is_a_geometric_series():
    study = study_of(part("gompertz", scale=12, actions=ACTIONS[:1]), 1, discount_rate=0.1, **FOR_EVER)
    first = 4000 * 0.05 * np.exp(2.3 / 12) * np.expm1(1 / 12)
    assert lifecycle(study) == pytest.approx(first / (1 - np.exp(1 / 12) / 1.1), rel=1e-5)


@settings(max_examples=12)
@given(documents(models=("markov",), assets=1))
def test_a_hidden_chain_for_ever_is_within_the_bounds_of_a_long_horizon(document):
    long = solve(build_study(document | {"discount_rate": 0.3, "horizon": 70}))
    solution = solve(build_study(document | FOR_EVER | {"discount_rate": 0.3}))
    noise = 1e-4 * abs(long.objective) + 1e-3
    assert long.bound - noise <= solution.objective <= long.objective + noise
    assert solution.bound <= long.objective + 1e-5
