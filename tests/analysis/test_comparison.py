import math

import numpy as np
import pytest
from scipy import stats

from tests.studies import example, study_of
from wearsim.analysis.comparison import (
    Paired,
    chances_of_least,
    level_with_best,
    paired,
    savings_in,
    worst_regrets,
)
from wearsim.api.compare import compare
from wearsim.results.compare.sections import with_interval
from wearsim.support.errors import InputError, InputWarning

# Servicing costs 300 and halves the failures, from 10 to 5, of 100 each: 800 against 1,000.
ACTIONS = [{"name": "none"}, {"name": "service", "cost": 30, "multiplier": 0.5}]
UNIT = {"model": "rate", "rate": 1, "failure_cost": 100, "actions": ACTIONS}
SCENARIOS = {
    "calm": {"scale": {"types.unit.rate": 0.2}},
    "stormy": {"storms": {"per_period": 10, "hours": 20, "factor": 50}},
}
STUDY = study_of(UNIT, count=10, scenarios=SCENARIOS)


@pytest.fixture(scope="module")
def usual():
    return compare(STUDY, replications=20_000).to_dict()


def cell(rows, policy, scenario):
    (found,) = (row for row in rows if (row["policy"], row["scenario"]) == (policy, scenario))
    return found


def test_the_defaults_are_the_optimum_and_the_baselines_in_every_scenario(usual):
    assert (usual["policies"], usual["scenarios"]) == (["optimal", "none"], ["base", "calm", "stormy"])
    assert {row["baseline"] for row in usual["differences"]} == {"optimal"}
    rules = compare(example("inspection"), replications=10).mean_costs
    assert list(rules) == ["optimal", "none", "on-alarm", "every-third"]


def test_a_paired_difference_has_the_spread_of_the_failures_that_are_prevented(usual):
    cost = cell(usual["differences"], "none", "base")["metrics"]["total_cost"]
    assert cost["ci"][0] < 200 < cost["ci"][1]
    assert cost["std"] == pytest.approx(100 * math.sqrt(5), rel=0.03)  # independent runs: 100 x sqrt(15)


def test_intervals_are_widened_for_the_number_of_comparisons(usual):
    cost = usual["differences"][0]["metrics"]["total_cost"]
    widening = stats.t.ppf(1 - 0.025 / 3, 19_999) / stats.t.ppf(0.975, 19_999)
    assert np.ptp(cost["ci"]) == pytest.approx(widening * np.ptp(cost["ci_uncorrected"]))


def test_corrected_intervals_hold_together_19_times_in_20():
    runs = np.random.default_rng(0).normal(size=(1500, 6, 12))
    misses = [any(paired(policy, run[0], 5).is_significant for policy in run[1:]) for run in runs]
    assert 0.025 < np.mean(misses) < 0.06


def test_the_chance_of_being_cheapest_shares_ties(usual):
    prevented = stats.poisson(5)  # servicing pays if it prevents more than 3 failures, and ties at 3
    chance = cell(usual["results"], "optimal", "base")["chance_cheapest"]
    assert chance == pytest.approx(prevented.sf(3) + prevented.pmf(3) / 2, abs=0.01)
    assert chances_of_least(np.array([[1, 2, 0.3], [1, 1, 0.1 + 0.2], [1, 3, 9]])) == pytest.approx(
        np.array([5, 11, 2]) / 18
    )


def test_regret_is_against_the_plan_made_for_that_scenario(usual):
    regrets = [cell(usual["results"], policy, "calm")["regret"] for policy in ("optimal", "none")]
    assert [each["mean"] for each in regrets] == pytest.approx([200, 0])  # 300 + 100 against 200
    assert regrets[0]["method"] == "closed form"


def test_under_storms_the_plan_is_remade_for_their_average_hazard():
    study = study_of(UNIT | {"rate": 0.5}, count=10, scenarios=SCENARIOS)  # in calm weather it does not pay
    regret = compare(study, "optimal", "stormy", replications=5000).to_dict()["results"][0]["regret"]
    failures = 5 * (1 - 49 * math.expm1(-200 / 8760))
    assert regret["method"] == "simulation"
    assert regret["mean"] == pytest.approx(50 * failures - 300, abs=np.ptp(regret["ci"]))


def test_named_scenarios_are_the_only_ones_and_keep_their_order():
    result = compare(
        STUDY, ["none", "always:service", "none"], ["calm", "base"], replications=50, regret=False
    )
    rows = result.to_dict()["differences"]
    assert [(row["scenario"], row["policy"]) for row in rows] == [
        (scenario, policy) for scenario in ("calm", "base") for policy in ("always:service", "none (2)")
    ]
    assert rows[1]["metrics"]["total_cost"]["ci"] == [0, 0]


def test_a_cheap_policy_that_breaks_the_limits_does_not_win():
    study = study_of(UNIT | {"failure_cost": 10}, count=10, goal={"limits": {"failures": 5}})
    result = compare(study, replications=20_000)
    assert result.mean_costs["none"] < result.mean_costs["optimal"]
    assert result.exceed_probabilities["optimal"] == pytest.approx(stats.poisson(5).sf(5), abs=0.015)
    assert "Only 'optimal' meets the limits" in result._sections()[0].blocks[0].text


def test_two_policies_that_sampling_error_alone_separates_are_level():
    noise = np.random.default_rng(0).normal(size=(4, 100))
    objectives = noise + np.array([[5], [0], [0], [-5]])
    assert level_with_best(objectives, [True, True, True, False]) == [False, True, True, False]


def test_a_failure_too_rare_to_come_up_brings_a_warning():
    rare = study_of(UNIT | {"rate": 1e-7, "failure_cost": 1e9}, count=10)
    warning = compare(rare, replications=100)._sections()[0].blocks[0]
    assert warning.tone == "warning"
    assert "1,000 for 'none' and 800 for 'optimal'" in warning.text


def test_a_limit_missed_within_the_sampling_error_is_called_borderline():
    class Idle:  # a class has no closed forms, so the replications must judge it
        def decide(self, asset, fleet):
            return "none"

    options = {"replications": 20, "regret": False, "workers": 1}
    seen = compare(study_of(UNIT, count=10), Idle(), **options).frames()["compare_policies"]["failures"][0]
    result = compare(study_of(UNIT, count=10, goal={"limits": {"failures": seen - 0.1}}), Idle(), **options)
    assert list(result.frames()["compare_policies"]["meets_limits"]) == ["borderline"]
    assert "may be luck" in result._sections()[0].blocks[1].text


def test_a_study_without_costs_is_compared_by_its_objective():
    free = {"failure_cost": 0, "actions": [{"name": "none"}, {"name": "service", "multiplier": 0.5}]}
    study = study_of(UNIT | free, count=10, goal={"minimize": "failures"})
    table = compare(study, replications=5000).frames()["compare_policies"]
    assert table["difference_low"][1] < 5 < table["difference_high"][1]


@pytest.mark.parametrize(
    ("mean", "half", "text"),
    [
        (2453.2, 43.6, "+2,453 ± 44"),
        (-6.72e-6, 3e-7, "-0.00000672 ± 0.00000030"),
        (0.4, 2, "(+0.4 ± 2.0)"),
        (-800, 0, "-800"),
    ],
)
def test_a_difference_is_shown_to_the_digits_of_its_interval(mean, half, text):
    ends = mean - half, mean + half
    assert with_interval(Paired(mean, half, ends, ends)) == text


def test_a_python_policy_meets_the_same_replications_as_a_built_in_one():
    class Service:
        def decide(self, asset, fleet):
            return "service"

    result = compare(STUDY, ["always:service", Service()], "base", replications=30, workers=1).to_dict()
    assert [row["engine"] for row in result["results"]] == ["compiled", "agents"]
    assert result["differences"][0]["metrics"]["total_cost"]["ci"] == [0, 0]


def test_a_fault_that_only_a_scenario_has_names_it():
    study = study_of(UNIT, scenarios={"wild": {"scale": {"types.unit.rate": 1e9}}})
    with pytest.raises(InputError, match=r"scenarios\.wild, asset"):
        compare(study)


def test_a_default_baseline_that_diverges_is_left_out():
    actions = [{"name": "none", "multiplier": 2}, {"name": "hold", "cost": 1}]
    study = study_of(
        UNIT | {"actions": actions},
        horizon=40,
        policies={"p": {"rule": "periodic", "action": "hold", "every": 1}},
    )
    with pytest.warns(InputWarning, match="policy none"):
        assert list(compare(study, replications=5).mean_costs) == ["optimal", "p"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"scenarios": ["clam"]}, "Did you mean 'calm'"),
        ({"policies": ["nome"]}, "Did you mean 'none'"),
        ({"replications": 1}, "--replications"),
        ({"time_budget": math.nan}, "--time-budget"),
    ],
)
def test_a_bad_argument_is_refused_with_its_cure(options, words):
    with pytest.raises(InputError, match=words):
        compare(STUDY, **options)


def test_the_best_policy_is_told_apart_only_after_allowing_for_every_pair():
    worse = 0.22 + np.tile([-1.0, 1.0], 50)  # p is 0.03
    assert level_with_best(np.array([0 * worse, worse]), [True] * 2) == [True, False]
    assert level_with_best(np.array([0 * worse, worse, worse + 9]), [True] * 3) == [True, True, False]


def test_the_safest_policy_has_the_least_worst_regret_of_those_that_always_meet_the_limits():
    calm = {"calm": SCENARIOS["calm"]}
    result = compare(study_of(UNIT, count=10, scenarios=calm), replications=50)
    assert worst_regrets(result._scenarios) == pytest.approx({"optimal": 200, "none": 200})
    limited = study_of(UNIT, count=10, scenarios=calm, goal={"limits": {"failures": 6}})
    assert worst_regrets(compare(limited, replications=50)._scenarios) == pytest.approx({"optimal": 200})


def test_a_simulated_saving_within_the_sampling_error_is_not_significant():
    even = UNIT | {"actions": [ACTIONS[0], ACTIONS[1] | {"cost": 50}]}  # it costs just what it saves
    study = study_of(even, count=10, operations={"skipped_work": 0.1})
    (saving,) = savings_in(compare(study, ["always:service", "none"], replications=500)._scenarios[0])
    assert (saving.method, saving.significant) == ("simulation", False)
    assert saving.amount != 0
