import itertools
import math
from decimal import Decimal, getcontext

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from tests.studies import documents, example, random_plan, study_of
from wearsim.policies.closed_forms.durations import limited_mean
from wearsim.policies.closed_forms.expected import expect
from wearsim.policies.lookup import find_policy
from wearsim.policies.policy import Controller, Policy, empty_plan
from wearsim.scenarios.asset_types import Duration
from wearsim.scenarios.examples import example_folder
from wearsim.scenarios.loading import build_study
from wearsim.support.errors import InputError


def expected(study, policy="none"):
    return expect(study, find_policy(study, policy))


@pytest.mark.parametrize("shape", [0.05, 0.5, 1, 2.5, 12])
@pytest.mark.parametrize("age", [0, 1e-9, 3, 5e3, 1e13])
def test_weibull_wear_is_accurate_at_any_age_and_shape(age, shape):
    getcontext().prec = 60
    scale = max(5, age / 1e3)
    hazards = [((Decimal(age) + t) / Decimal(scale)) ** Decimal(shape) for t in range(3)]
    gains = [float(later - earlier) for earlier, later in itertools.pairwise(hazards)]
    kind = {"model": "weibull", "scale": scale, "shape": shape, "age": age}
    assert expected(study_of(kind, 2)).by_period["failures"] == pytest.approx(gains, rel=1e-12, abs=0)
    first = [-math.expm1(-gains[0]), -math.exp(-gains[0]) * math.expm1(-gains[1])]
    retired = expected(study_of(kind | {"after_failure": "retire"}, 2)).by_period["failures"]
    assert retired == pytest.approx(first, rel=1e-9, abs=0)


def test_a_retired_asset_is_not_maintained():
    actions = [{"name": "none"}, {"name": "grease", "cost": 10, "hours": 2}]
    study = study_of(
        {"model": "weibull", "scale": 2, "shape": 1, "after_failure": "retire", "actions": actions}, 3
    )
    alive = np.exp(-np.arange(3) / 2)
    assert expected(study, "always:grease").by_period["preventive_cost"] == pytest.approx(10 * alive)
    assert expected(study, "always:grease").by_period["crew_hours"] == pytest.approx(2 * alive)


def test_reis_worked_example_comes_out():
    figures = expected(example("one-element"), example_folder("one-element") / "late.csv").by_period
    assert figures["corrective_cost"] == pytest.approx([15.1, 15.86, 15.06], abs=0.006)
    assert figures["fec"] == pytest.approx([0.0755, 0.079275, 0.07531125])


def test_a_multiplier_decided_once_applies_and_is_paid_once():
    actions = [{"name": "none", "multiplier": 2}, {"name": "trim", "multiplier": 0.5, "cost": 3}]
    figures = expected(
        study_of({"model": "rate", "rate": 4, "decide": "once", "actions": actions}, 3), "always:trim"
    )
    assert figures.by_period["failures"].tolist() == [2, 2, 2]
    assert figures.by_period["preventive_cost"].tolist() == [3, 0, 0]


def test_the_decision_tree_adds_up_its_branches():
    modes = [
        {"name": "light", "share": 0.75, "cost": 100},
        {"name": "severe", "share": 0.25, "cost": 900, "repair_hours": 10},
    ]
    kind = {
        "model": "risk",
        "probability": 0.2,
        "failure_cost": 5,
        "downtime_cost": 3,
        "repair_hours": 2,
        "modes": modes,
    }
    study = study_of(
        kind | {"actions": [{"name": "none", "factor": 2, "no_failure_cost": 7}]}, 2, discount_rate=0.25
    )
    totals = expected(study).totals
    assert totals["corrective_cost"] == pytest.approx(1.8 * 0.4 * (0.75 * (105 + 6) + 0.25 * (905 + 30)))
    assert totals["operating_cost"] == pytest.approx(1.8 * 0.6 * 7)
    assert totals["availability"] == pytest.approx(1 - 0.4 * 4 / 8760)


@pytest.mark.parametrize("cap", [0, 0.5, 1.5, 3, 6, 50])
@pytest.mark.parametrize(
    ("duration", "law"),
    [
        (Duration("exponential", 4), stats.expon(scale=4)),
        (Duration("lognormal", 4, 3), stats.lognorm(math.sqrt(math.log(25 / 16)), scale=16 / 5)),
        (Duration("triangular", 11 / 3, low=1, mode=2, high=8), stats.triang(1 / 7, 1, 7)),
        (Duration("triangular", 10 / 3, low=1, mode=1, high=8), stats.triang(0, 1, 7)),
    ],
)
def test_switched_loads_wait_for_the_shorter_of_repair_and_switching(duration, law, cap):
    hours = np.linspace(0, cap, 20_001)
    assert limited_mean(duration, cap) == pytest.approx(np.trapezoid(law.sf(hours), hours), rel=1e-6)


def every_history(kind, size, controller, horizon):
    """Expected (preventive, operating, failures) by period, by walking the whole tree of outcomes."""
    sums = np.zeros((horizon, 3))

    def walk(period, state, node, chance):
        if period == horizon or not chance:
            return
        action = kind["actions"][controller.action[node]]
        fails = min(1, kind["probability"][state] * action["factor"])
        sums[period] += chance * np.array([size * action["cost"], action["operating_cost"][state], fails])
        for failed, branch in enumerate((1 - fails, fails)):
            row = [1] if failed and kind["after_failure"] == "renew" else action["transition"][state]
            for after, moves in enumerate(row):
                for reading, reads in enumerate(action["observation"][after]):
                    walk(
                        period + 1,
                        after,
                        controller.successor[node, failed, reading],
                        chance * branch * moves * reads,
                    )

    for state, starts in enumerate(kind["initial"]):
        for reading, reads in enumerate(kind["observation"][state]):
            walk(0, state, controller.first[reading], starts * reads)
    return sums


@given(documents(models=["markov"], assets=1), st.integers(0, 99), st.booleans())
def test_markov_wear_matches_every_history(document, seed, reacts):
    study, rng = build_study(document), np.random.default_rng(seed)
    kind = study.type_of(0)
    readings, nodes = len(kind.chain.readings), study.horizon
    if reacts:
        graph = (
            rng.integers(nodes, size=readings),
            rng.integers(len(kind.actions), size=nodes),
            rng.integers(nodes, size=(nodes, 2, readings)),
        )
        controller = Controller(kind.chain, *graph)
        policy = Policy("graph", empty_plan(study), (controller,), np.zeros(1, dtype=int))
    else:
        policy = random_plan(study, seed)
        onward = np.broadcast_to(np.arange(1, nodes + 1)[:, None, None], (nodes, 2, readings))
        controller = Controller(kind.chain, np.zeros(readings, dtype=int), policy.plan[0], onward)
    figures = expect(study, policy).by_period
    ours = np.column_stack([figures[name] for name in ("preventive_cost", "operating_cost", "failures")])
    assert ours == pytest.approx(
        every_history(document["types"][kind.name], study.assets.size[0], controller, nodes), abs=1e-9
    )


@given(documents(), st.integers(0, 99))
def test_assets_and_periods_add_up_to_the_totals(document, seed):
    study = build_study(document)
    figures = expect(study, random_plan(study, seed))
    for name, total in figures.totals.items():
        assert (np.mean if name == "availability" else np.sum)(figures.by_asset[name]) == pytest.approx(
            total, abs=1e-9
        )
    assert figures.by_period["total_cost"] @ study.discount == pytest.approx(figures.objective, abs=1e-9)
    assert figures.by_period["fec"].mean() == pytest.approx(figures.totals["fec"])


def test_the_age_rule_acts_on_the_dot():
    actions = [{"name": "none", "ageing": 0.1}, {"name": "replace", "restore": 1, "cost": 1, "ageing": 0.1}]
    rule = {"old": {"rule": "age", "action": "replace", "age": 0.8}}  # eight tenths add up to 0.7999...
    study = study_of({"model": "weibull", "scale": 9, "shape": 2, "actions": actions}, 18, policies=rule)
    assert np.flatnonzero(expected(study, "old").by_period["preventive_cost"]).tolist() == [8, 16]


def test_a_periodic_rule_covers_only_the_types_it_names():
    rule = "policies.trim={rule='periodic',action='minimal',every=2,types=['fuse']}"
    study = example("grid-2", rule)
    plan = find_policy(study, "trim").plan
    fuses = np.array([study.type_of(asset).name == "fuse" for asset in range(len(plan))])
    assert (plan[fuses] == [0, 1, 0]).all()
    assert not plan[~fuses].any()


@pytest.mark.parametrize("minimize", ["'availability'", "{availability=-1}"])
def test_availability_is_always_pursued_upward(minimize):
    study = example("sugar-terminal", f"goal.minimize={minimize}")
    worse, better = expected(study, "always:maintain"), expected(study)
    assert better.totals["availability"] > worse.totals["availability"]
    assert better.objective < worse.objective


def test_a_limit_on_availability_is_a_floor():
    meets = [
        expected(example("sugar-terminal", f"goal.limits={{availability={floor}}}")).feasible
        for floor in (0.9, 0.9999)
    ]
    assert meets == [True, False]


def test_a_runaway_rate_is_refused_by_asset():
    with pytest.raises(InputError, match=r"asset 'element'.*multipliers"):
        expected(example("one-element", "horizon=5000"))


def test_a_lognormal_repair_of_any_skew_has_a_limited_mean():
    assert 0 <= limited_mean(Duration("lognormal", 1e-300, 6), 1) <= 1e-300


@pytest.mark.parametrize(("decide", "ages"), [("once", [2, 2.5]), ("each_period", [2, 1.25])])
def test_a_service_takes_age_away_when_it_is_done_and_slows_ageing_while_in_force(decide, ages):
    actions = [{"name": "none"}, {"name": "service", "restore": 0.5, "ageing": 0.5}]
    kind = {"model": "weibull", "scale": 1, "shape": 2, "age": 4, "decide": decide, "actions": actions}
    failures = expected(study_of(kind, 2), "always:service").by_period["failures"]
    assert failures == pytest.approx([(age + 0.5) ** 2 - age**2 for age in ages])


def test_the_age_rule_counts_age_at_the_pace_of_the_action_taken():
    actions = [{"name": "none"}, {"name": "replace", "restore": 1, "cost": 1, "ageing": 0}]
    rule = {"old": {"rule": "age", "action": "replace", "age": 2}}
    study = study_of({"model": "weibull", "scale": 9, "shape": 2, "actions": actions}, 7, policies=rule)
    assert np.flatnonzero(expected(study, "old").by_period["preventive_cost"]).tolist() == [2, 5]


def test_a_risk_stops_at_certainty():
    study = study_of({"model": "risk", "probability": 0.6, "actions": [{"name": "none", "factor": 3}]})
    assert expected(study).totals["failures"] == 1


def test_every_metric_of_a_small_feeder_by_hand():
    """A fault on the far branch cuts off 10 customers until the repair, and 30 for at most 2 hours."""
    network = {
        "branches": [
            {"id": "near", "from": "source", "to": "a"},
            {"id": "far", "from": "a", "to": "b", "device": "switch"},
        ],
        "loads": [{"bus": "a", "customers": 30, "kw": 100}, {"bus": "b", "customers": 10, "kw": 7}],
        "switching_hours": 2,
    }
    modes = [{"name": "usual", "share": 0.75}, {"name": "severe", "share": 0.25, "repair_hours": 20}]
    chain = {"states": ["s"], "readings": ["r"], "initial": [1], "transition": [[1]], "observation": [[1]]}
    types = {
        "line": {"model": "rate", "rate": 1, "modes": modes, "actions": [{"name": "trim", "cost": 5}]},
        "meter": chain | {"model": "markov", "actions": [{"name": "read", "hours": 6, "operating_cost": 2}]},
    }
    assets = [
        {"id": "line", "type": "line", "branch": "far", "size": 3, "repair_hours": 4},
        {"id": "meter", "type": "meter"},
    ]
    document = {"horizon": 2, "discount_rate": 0.25, "network": network, "types": types, "assets": assets}
    repair = 0.75 * 4 + 0.25 * 20
    assert expected(build_study(document)).totals == pytest.approx(
        {
            "total_cost": 1.8 * 17,
            "preventive_cost": 1.8 * 15,
            "corrective_cost": 0,
            "operating_cost": 1.8 * 2,
            "failures": 6,
            "downtime_hours": 6 * repair + 12,
            "crew_hours": 6 * repair + 12,
            "availability": 1 - (3 * repair + 6) / (2 * 8760),
            "fec": 3,
            "dec": 3 * (10 * repair + 30 * 2) / 40,
            "ens_kwh": 6 * (7 * repair + 100 * 2),
            "maifi": 0,
        }
    )


def test_each_period_is_held_to_its_own_limit():
    kind = {"model": "rate", "rate": 1, "actions": [{"name": "none", "multiplier": 2}]}
    figures = expected(study_of(kind, 3, goal={"period_limits": {"failures": [2, 3, 9]}}))
    limits = figures.study.goal.limits
    assert [(limit.period, limit.bound) for limit in figures.broken] == [(2, 3)]
    assert [figures.value(limit) for limit in limits] == [2, 4, 8]
    assert [limit.figure(figures.study.discount)(figures.ledger) for limit in limits] == [2, 4, 8]


def test_a_limit_allows_for_rounding_and_no_more():
    kind = {"model": "rate", "rate": 0.1}  # three tenths add up to 0.30000000000000004
    studies = (study_of(kind, 3, goal={"limits": {"failures": most}}) for most in (0.3, 0.29999999))
    assert [expected(study).feasible for study in studies] == [True, False]


def test_the_objective_weighs_metrics_and_periods():
    goal = {"minimize": {"failures": 2, "availability": -5}, "period_weights": [1, 3]}
    study = study_of({"model": "rate", "rate": 1, "repair_hours": 876}, 2, goal=goal)
    assert expected(study).objective == pytest.approx(2 * (1 + 3) - 5 * 0.9 * (1 + 3) / 2)
