"""Top groups as items of the knapsack, against every plan there is."""

import itertools

import numpy as np
import pytest
from hypothesis import assume, given, reject, settings
from hypothesis import strategies as st

from tests.group_oracle import FAN, best_for_a_pair
from tests.studies import documents, example, in_groups, study_of
from wearsim.analysis.importance import find_importance
from wearsim.optimizers.options.groups.hidden import HiddenGroup
from wearsim.optimizers.options.groups.source import GroupOptions
from wearsim.optimizers.options.source import Request
from wearsim.optimizers.solve import Solver, solve
from wearsim.policies.closed_forms.expected import expect
from wearsim.policies.closed_forms.groups.diagram import diagram_of
from wearsim.policies.policy import Policy, empty_plan, planned
from wearsim.scenarios.loading import build_study
from wearsim.support.clock import Clock
from wearsim.support.errors import InputError


def floor_of(study):
    """The bound on a study's only top group, before the cost of a policy caps it."""
    source = GroupOptions(study, np.array([0]), np.zeros((len(study.assets), 0), np.int16))
    return source.extend(Request(study.goal.objective.weights, 64, Clock()))[0]


def every_plan(study, most=300):
    rows = [
        [(each,) * study.horizon for each in range(len(kind.actions))]
        if kind.decides_once
        else list(itertools.product(range(len(kind.actions)), repeat=study.horizon))
        for kind in map(study.type_of, range(len(study.assets)))
    ]
    assume(2 <= np.prod([len(each) for each in rows]) <= most)
    return [expect(study, planned("", np.array(each, np.int16))) for each in itertools.product(*rows)]


@settings(max_examples=50)
@given(documents(("weibull", "lognormal", "rate", "risk"), assets=3).flatmap(in_groups), st.booleans())
def test_no_plan_is_below_the_bound_and_a_proven_one_is_the_best(document, has_budget):
    plans = every_plan(study := build_study(document))
    if has_budget:
        budget = float(np.median([each.totals["preventive_cost"] for each in plans]))
        study = build_study(document | {"goal": {"limits": {"preventive_cost": budget + 1e-3}}})
        plans = [each for each in plans if each.totals["preventive_cost"] <= budget + 1e-3]
    least, best = min(each.objective for each in plans), solve(study)
    assert best.feasible
    assert best.objective == pytest.approx(expect(study, best.policy).objective)
    assert best.bound <= least + 1e-7 * abs(least) + 1e-9
    if best.status == "optimal" or not has_budget:
        assert best.objective == pytest.approx(least, rel=1e-4, abs=1e-9)


@settings(max_examples=20)
@given(documents(("weibull", "markov"), assets=3, horizon=2).flatmap(in_groups), st.booleans())
def test_a_policy_that_reacts_has_a_true_cost_and_a_bound_below_every_plan(document, for_ever):
    if for_ever:
        document |= {"discount_rate": 0.3, "goal": {"minimize": "lifecycle_cost"}}
    for kind in document["types"].values():
        kind |= {"decide": "by_age"} if kind["model"] == "weibull" else {}
    try:
        plans = every_plan(study := build_study(document), 100)
    except InputError:
        reject()
    least, best = min(each.objective for each in plans), solve(study)
    assert best.objective == pytest.approx(expect(study, best.policy).objective)
    assert best.bound is None or best.bound <= min(least, best.objective) + 1e-6 * abs(least) + 1e-9


@pytest.mark.parametrize("method", ["ilp", "dp", "grasp", "ga", "vns"])
def test_every_method_plans_the_stations_within_a_budget(method):
    study = example("stations", "goal.limits.preventive_cost=50000")
    best, proven = solve(study, method=method), solve(study)
    assert expect(study, best.policy).totals["preventive_cost"] <= 50_000
    assert proven.status == "optimal"
    assert proven.bound <= best.objective <= 1.01 * proven.objective


def large_group(limits, hours=0, **keys):
    actions = [{"name": "none"}, {"name": "overhaul", "cost": 5000, "restore": 0.9, "hours": hours}]
    kind = {"model": "weibull", "scale": 6, "shape": 2.8, "failure_cost": 2500, "repair_hours": 900} | keys
    return build_study(
        {
            "horizon": 4,
            "goal": {"period_limits": limits},
            "types": {"unit": kind | {"actions": actions}},
            "assets": [{"id": f"u{n}", "type": "unit", "age": n / 3, "group": "all"} for n in range(24)],
            "groups": [{"id": "all", "needed": 21, "downtime_cost": 200, "setup_cost": 4000}],
        }
    )


@pytest.mark.parametrize(
    ("metric", "limit", "left", "keys"),
    [
        ("preventive_cost", 20_000, 16_000, {}),
        ("crew_hours", 12_000, 12_000, {"hours": 4000, "repair_hours": 0, "failure_cost": 9000}),
    ],
)
def test_one_large_group_does_as_well_within_a_limit_as_its_assets_would_alone(metric, limit, left, keys):
    study, alone = large_group({metric: limit}, **keys), large_group({metric: left}, **keys).without_groups()
    best, rival = (
        expect(study, Solver(each).minimize(each.goal.objective, each.goal.limits, is_brief=True).policy)
        for each in (study, alone)
    )
    assert best.feasible
    assert rival.feasible
    assert best.objective <= rival.objective * (1 + 1e-12)


def test_near_ages_are_merged_into_the_youngest_so_that_the_bound_of_a_long_horizon_holds():
    actions = [{"name": "none"}, {"name": "overhaul", "cost": 59, "restore": 0.8}]
    kind = {"model": "gompertz", "scale": 5.3, "shape": 0.137, "age": 2.5, "failure_cost": 99}
    grouped = build_study(
        {
            "horizon": 13,
            "discount_rate": 0.08,
            "types": {"unit": kind | {"actions": actions}},
            "assets": [{"id": "a", "type": "unit", "group": "g"}],
            "groups": [{"id": "g", "setup_cost": 10}],
        }
    )
    actions[1]["cost"] += 10
    alone = solve(study_of(kind | {"actions": actions}, 13, discount_rate=0.08))
    assert solve(grouped).bound <= alone.objective * (1 + 1e-9)


@pytest.mark.parametrize(
    ("model", "after"), [("loglogistic", "minimal"), ("weibull", "retire"), ("weibull", "renew")]
)
def test_a_long_horizon_has_a_close_bound_where_more_wear_may_mean_fewer_failures(model, after):
    actions = [{"name": "none"}, {"name": "overhaul", "cost": 15, "restore": 0.8}]
    kind = {"model": model, "scale": 6, "shape": 3, "age": 2.5, "failure_cost": 99, "after_failure": after}
    alone = study_of(kind | {"actions": actions}, 13, discount_rate=0.08)
    assets = [{"id": "a", "type": "unit", "group": "g"}]
    grouped = build_study(alone.origin.document | {"assets": assets, "groups": [{"id": "g"}]})
    least = solve(alone).objective
    assert 0.9 * least <= solve(grouped).bound <= least * (1 + 1e-9)


@pytest.mark.parametrize("needed", [1, 2])
def test_a_joint_policy_is_the_best_over_every_history_of_a_pair(needed):
    kinds = [FAN, FAN | {"initial": [0.8, 0.2, 0], "transition": [[0.5, 0.4, 0.1], [0, 0.5, 0.5], [0, 0, 1]]}]
    group = {"id": "pair", "needed": needed, "setup_cost": 15, "downtime_cost": 0.06 / needed**2}
    assets = [{"id": name, "type": name, "group": "pair"} for name in "ab"]
    types = dict(zip("ab", kinds, strict=True))
    study = build_study(
        {"horizon": 3, "discount_rate": 0.1, "types": types, "assets": assets, "groups": [group]}
    )
    best, least = solve(study), best_for_a_pair(kinds, group, 3, 1 / 1.1)
    assert best.objective == pytest.approx(least, rel=1e-6)
    assert 0.5 * least < floor_of(study) <= least


def test_the_bound_of_a_group_whose_states_are_seen_is_its_cost():
    seen = FAN | {"readings": FAN["states"], "observation": np.eye(3).tolist(), "actions": FAN["actions"][:2]}
    group = {"id": "pair", "needed": 1, "setup_cost": 15, "downtime_cost": 0.06}
    assets = [{"id": "a", "type": "fan", "group": "pair", "count": 2}]
    study = build_study({"horizon": 3, "types": {"fan": seen}, "assets": assets, "groups": [group]})
    assert floor_of(study) == pytest.approx(best_for_a_pair([seen] * 2, group, 3, 1))


def test_a_pair_that_shares_no_cost_is_kept_for_ever_as_each_would_be_alone():
    def seen(loss):
        actions = [each | {"operating_cost": [0, loss / 4, loss]} for each in FAN["actions"][:2]]
        return FAN | {"readings": FAN["states"], "observation": np.eye(3).tolist(), "actions": actions}

    study = build_study(
        {
            "horizon": 2,
            "discount_rate": 0.2,
            "goal": {"minimize": "lifecycle_cost"},
            "types": {"a": seen(70), "b": seen(300) | {"initial": [0.8, 0.1, 0.1]}},
            "assets": [{"id": name, "type": name, "group": "pair"} for name in "ab"],
            "groups": [{"id": "pair", "needed": 1}],
        }
    )
    least, weights = solve(study.without_groups()).objective, study.goal.objective.weights
    group = HiddenGroup(study, diagram_of(study.groups, study.groups.tops))
    joint = Policy("", empty_plan(study), (group.policy(weights, 0.01, Clock()),), np.zeros(2, np.int64))
    assert expect(study, joint).objective == pytest.approx(least, rel=1e-5)
    assert group.bound(weights) == pytest.approx(least, rel=1e-5)
    assert find_importance(study, joint).criticality == pytest.approx([1, 1])


def test_the_bound_of_a_pair_that_is_mended_together_has_one_set_up():
    group = {"id": "pair", "setup_cost": 100, "downtime_cost": 1}
    assets = [{"id": "a", "type": "fan", "group": "pair", "count": 2}]
    types = {"fan": FAN | {"initial": [0, 0, 1]}}
    study = build_study({"horizon": 2, "types": types, "assets": assets, "groups": [group]})
    assert floor_of(study) == pytest.approx(8760 + 2 * 60 + 100)


def test_a_large_group_with_hidden_wear_spends_a_tight_budget_better_than_a_rota():
    study = build_study(
        {
            "horizon": 4,
            "goal": {"period_limits": {"preventive_cost": 150}},
            "types": {"fan": FAN},
            "assets": [{"id": "a", "type": "fan", "group": "bank", "count": 12}],
            "groups": [{"id": "bank", "needed": 9, "downtime_cost": 0.3, "setup_cost": 15}],
        }
    )
    rota = expect(study, planned("", (np.arange(12)[:, None] // 2 == np.arange(4)).astype(np.int16)))
    best = Solver(study).minimize(study.goal.objective, study.goal.limits, is_brief=True)
    assert rota.feasible
    assert best.feasible
    assert best.objective < rota.objective


def test_the_effort_of_a_pricing_grows_with_the_spares_that_are_counted():
    def effort(needed):
        document = large_group({}).origin.document
        return solve(build_study(document | {"groups": [document["groups"][0] | {"needed": needed}]})).effort

    assert effort(12) > 2 * effort(24)
