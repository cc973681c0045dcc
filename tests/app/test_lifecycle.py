"""Replacing by age and counting the future, as a user meets them."""

import json
import math
import warnings

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import minimize_scalar

import wearsim
from tests.policies.test_forever import ACTIONS, FOR_EVER, part
from tests.studies import example, reference, study_of
from wearsim.analysis.replacement import replacement_ages
from wearsim.scenarios.loading import build_study

FIXED = "types.part.decide=each_period"
QUICK = {"stress": False, "replications": 2_000}


def warnings_of(study):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = wearsim.run(study, **QUICK)
    return result, [str(each.message) for each in caught]


def test_relife_s_transformers_are_best_replaced_at_59_years():
    fit = wearsim.fit_weibull(reference("lifetimes/power_transformer.csv")).to_dict()
    kind = part(scale=12 * fit["scale"], shape=fit["shape"], after_failure="renew", failure_cost=11)
    kind["actions"] = [ACTIONS[0], ACTIONS[2] | {"cost": 3}]
    found = wearsim.replacement(study_of(kind, period="month", discount_rate=math.expm1(0.04 / 12)))
    assert found.ages["replace"]["a"] / 12 == pytest.approx(59.2, abs=0.1)
    assert "months (59.1 years)" in found.to_dict()["types"]["unit"]["rule"]


@pytest.mark.parametrize("after", ["renew", "minimal"])
def test_without_a_discount_it_is_the_textbook_s_age_and_cost_rate(after):
    def cost_rate(age):
        if after == "minimal":
            return (1000 + 4000 * (age / 300) ** 2.5) / age
        failed = -math.expm1(-((age / 300) ** 2.5))
        return (1000 + 3000 * failed) / quad(lambda x: math.exp(-((x / 300) ** 2.5)), 0, age)[0]

    best = minimize_scalar(cost_rate, bounds=(10, 900))
    found = wearsim.replacement(
        study_of(part(scale=300, after_failure=after, actions=ACTIONS[::2]), period="week")
    )
    curve = found.to_dict()["types"]["unit"]["curve"]
    assert found.ages["replace"]["a"] == pytest.approx(best.x, abs=1)
    np.testing.assert_allclose(
        curve["yearly_costs"], [8760 / 168 * cost_rate(age) for age in curve["ages"]], rtol=2e-3
    )
    low, high = curve["flat_range"]
    assert (
        max(cost_rate(low), cost_rate(high)) < 1.01 * best.fun < min(cost_rate(low - 1), cost_rate(high + 1))
    )


@pytest.mark.parametrize("actions", [ACTIONS[::2], ACTIONS], ids=["one job", "two jobs"])
def test_assets_with_their_own_costs_get_the_ages_that_each_has_alone(actions):
    costs = np.random.default_rng(0).uniform(700, 5000, 400).tolist()
    rows = [{"id": f"a{n}", "type": "unit", "failure_cost": cost} for n, cost in enumerate(costs)]
    kind = part(after_failure="renew", actions=actions)
    study = build_study({"horizon": 1, "discount_rate": 0.05, "assets": rows, "types": {"unit": kind}})
    together, some = replacement_ages(study, study.types[0]), np.arange(0, 400, 9)
    alone = np.vstack(
        [replacement_ages(study, study.types[0], some[[n]]).first_ages() for n in range(len(some))]
    )
    assert 0 < np.isnan(alone[:, 1:]).sum() < alone[:, 1:].size
    np.testing.assert_allclose(together.first_ages()[some], alone, rtol=2e-2)


def test_the_optimum_for_ever_does_what_the_replacement_ages_say():
    study = example("breakers")
    best, ages = wearsim.optimize(study).to_dict(), wearsim.replacement(study)
    assert best["due"] == ages.due
    assert best["by_age"]["breaker"]["first_period_age"]["replace"]["B0"] == pytest.approx(
        ages.ages["replace"]["B0"], rel=1e-3
    )
    assert best["by_age"]["breaker"]["rule"] == "'replace' at 38.9 years"
    assert best["equivalent_yearly_cost"] == pytest.approx(best["objective"] * 0.04 / 1.04)


def test_a_study_with_nothing_to_replace_is_told_what_it_needs():
    with pytest.raises(wearsim.InputError, match="an action with restore"):
        wearsim.replacement(example("inspection"))


def test_a_saved_policy_by_age_gives_the_same_figures_and_holds_in_simulation(tmp_path):
    study = example("breakers", "goal.limits.preventive_cost=1200000", "horizon=3")
    best = wearsim.optimize(study, out=tmp_path / "policy.json")
    assert wearsim.evaluate(study, tmp_path / "policy.json").expected == pytest.approx(
        best.expected, rel=1e-12
    )
    assert (
        wearsim.validate(study, tmp_path / "policy.json", replications=4_000, margin=0.005).verdicts[
            "lifecycle_cost"
        ]
        == "agrees"
    )


@pytest.mark.parametrize(
    "periods",
    [
        [[[1, "none"]]] * 2,
        [[[0, "none"], [5, "replace"], [2, "none"]]] * 2,
        [[]] * 2,
        [[[0, "none"]]],
        [[[0, "mend"]]] * 2,
    ],
)
def test_damaged_thresholds_are_refused(tmp_path, periods):
    head = {"wearsim": "policy", "format": 1, "name": "x", "horizon": 2, "plan": {}}
    (tmp_path / "p.json").write_text(
        json.dumps(head | {"reactions": [{"kind": "by_age", "assets": ["part"], "periods": periods}]})
    )
    with pytest.raises(wearsim.InputError, match="reaction 1"):
        wearsim.evaluate(example("age-replacement", "horizon=2"), tmp_path / "p.json")


def test_run_warns_that_reacting_beats_its_plan_and_does_not_call_that_the_best():
    result, warned = warnings_of(
        example("age-replacement", FIXED, 'policies.old={rule="age",action="replace",age=4}')
    )
    assert [
        each
        for each in warned
        if 'from 5,653 to 5,387 (4.7%). Put this under the type part: decide = "by_age"' in each
    ]
    assert "best" not in " ".join(
        block.text for block in result._summary()[0].blocks if hasattr(block, "text")
    )
    assert "best fixed plan" in result.optimization.to_dict()["message"]
    assert not [each for each in warnings_of(example("age-replacement"))[1] if "by_age" in each]


def test_run_warns_when_the_future_would_change_the_first_year_with_the_figures_of_both_goals():
    short, long = (
        example("breakers", "horizon=2", f"goal.minimize={goal}") for goal in ("total_cost", "lifecycle_cost")
    )
    result, (warned,) = warnings_of(short)
    jobs = [len(wearsim.optimize(each).to_dict()["due"]) for each in (short, long)]
    saving = wearsim.evaluate(long, result.policy).objective - wearsim.optimize(long).objective
    assert f"from {jobs[0]} jobs" in warned
    assert f"to {jobs[1]} jobs" in warned
    assert f"save EUR {saving:,.0f}" in warned
    assert warned.endswith('minimize = "lifecycle_cost"')
    assert "lifecycle_cost" not in result.optimization.expected
    assert not warnings_of(long)[1]


def test_savings_are_in_the_cost_that_is_minimised():
    study = example("breakers", "horizon=2")
    saving = wearsim.run(study, **QUICK).to_dict()["savings"][0]
    assert saving["amount"] == pytest.approx(
        wearsim.evaluate(study, "none").objective - wearsim.evaluate(study).objective
    )


def test_advice_at_an_age_is_the_optimum_of_a_study_that_starts_there():
    kind = part(after_failure="renew", decide="by_age", unit="km", usage=10, scale=60)
    study, later = (
        study_of(kind | {"age": age}, horizon, discount_rate=0.1, **FOR_EVER)
        for age, horizon in ((0, 6), (55, 3))
    )
    (row,) = wearsim.advise(study, period=4, age=55).work_list
    best, skipped = (
        wearsim.optimize(later),
        wearsim.evaluate(study_of(kind | {"age": 55}, 1, discount_rate=0.1, **FOR_EVER), "none"),
    )
    assert (row.action, row.cost_to_go) == (
        best.to_dict()["due"]["a"],
        pytest.approx(best.objective, rel=1e-5),
    )
    assert row.cost_to_go + row.cost_of_skipping == pytest.approx(skipped.objective, rel=1e-4)


def test_advice_follows_the_work_and_the_failures_in_a_log():
    study = example("age-replacement")
    log = [{"asset": "part", "period": 2, "reading": "", "action": "", "failed": "yes"}]
    with pytest.warns(wearsim.InputWarning, match="no failure so far"):
        assert wearsim.advise(study, period=5).action == "replace"
    assert (
        wearsim.advise(study, period=5, log=log).work_list
        == wearsim.advise(study, period=5, age=2.5).work_list
    )
    assert wearsim.advise(study, period=5, age=2.5).action == "none"


def test_advice_on_hidden_wear_counts_the_future_too():
    study = example("inspection", "discount_rate=0.1", "goal.minimize=lifecycle_cost", "horizon=2")
    chain = study.types[0].chain
    costs = [wearsim.advise(study, history=reading).cost_to_go for reading in chain.readings]
    assert chain.initial @ chain.first_observation @ costs == pytest.approx(
        wearsim.optimize(study).objective, rel=1e-6
    )
    assert (
        wearsim.validate(study, "none", replications=100_000, margin=0.003).verdicts["lifecycle_cost"]
        == "agrees"
    )


def test_a_front_may_name_the_life_cycle_cost_though_the_goal_does_not():
    study = example("breakers", "horizon=1", "goal.minimize=total_cost")
    front = wearsim.pareto(study, "preventive_cost,lifecycle_cost", points=4).to_dict()
    best, worst = (front[corner]["lifecycle_cost"] for corner in ("utopia", "nadir"))
    assert best == pytest.approx(wearsim.optimize(example("breakers")).objective, rel=1e-4)
    assert worst == pytest.approx(
        wearsim.evaluate(example("breakers", "horizon=1"), "none").objective, rel=1e-6
    )
    assert all(best < point["expected"]["lifecycle_cost"] < worst for point in front["points"])
