"""The simulator against formulas that it does not use."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import stats

from tests.studies import documents, example, random_plan, study_of
from wearsim.policies.closed_forms.expected import expect
from wearsim.policies.lookup import find_policy
from wearsim.scenarios.loading import build_study
from wearsim.scenarios.schema.scenarios import Storms
from wearsim.sim.replicate import replicate

BOTH = pytest.mark.parametrize("engine", ["compiled", "agents"])


def run(study, policy="none", replications=40_000, engine="compiled"):
    return replicate(study, find_policy(study, policy), replications, engine=engine, workers=1)


def assert_mean(values, expected):
    assert abs(values.mean() - expected) <= 4 * stats.sem(values) + 1e-9 * abs(expected)


@settings(max_examples=30)
@given(documents(most_hours=0))
def test_without_downtime_the_means_are_the_closed_forms(document):
    study = build_study(document)
    policy = random_plan(study, 1)
    samples, expected = replicate(study, policy, 20_000, engine="compiled"), expect(study, policy).totals
    for name in ("total_cost", "preventive_cost", "failures", "fec"):
        rare = 2e-4 * max(1, abs(expected[name]))  # what may never come up, and the renewal equation's error
        assert (
            abs(samples.totals[name].mean() - expected[name]) <= 4.5 * stats.sem(samples.totals[name]) + rare
        )


@pytest.mark.parametrize("count", [1, 2, 3, 4])
def test_a_repaired_unit_runs_again_in_fleets_of_any_small_size(count):
    repair = {"distribution": "exponential", "mean": 876}
    samples = run(study_of({"model": "rate", "rate": 5, "repair_hours": repair}, 3, count))
    up = 2 / 3 + (1 / 3) * -math.expm1(-45) / 45  # a two-state chain that starts up, over three years
    assert_mean(samples.totals["availability"], up)
    assert_mean(samples.totals["failures"], count * 15 * up)


def test_failure_counts_are_poisson_across_assets_and_not_only_right_on_average():
    failures = run(study_of({"model": "rate", "rate": 0.02}, 2, 50)).totals["failures"]
    seen = np.bincount(np.minimum(failures, 7).astype(int))
    chances = np.append(stats.poisson.pmf(range(7), 2), stats.poisson.sf(6, 2))
    assert stats.chisquare(seen, chances * len(failures)).pvalue > 0.001


@BOTH
def test_dec_and_fec_are_divided_by_all_customers(engine):
    network = {
        "branches": [
            {"id": "ours", "from": "source", "to": "near", "device": "breaker"},
            {"id": "other", "from": "source", "to": "far", "device": "breaker"},
        ],
        "loads": [{"bus": "near", "customers": 10, "kw": 7}, {"bus": "far", "customers": 90, "kw": 1}],
    }
    rows = [{"id": "a", "type": "unit", "branch": "ours"}]
    study = study_of({"model": "risk", "probability": 1, "repair_hours": 5}, assets=rows, network=network)
    totals = run(study, replications=3, engine=engine).totals
    assert [totals[name][0] for name in ("fec", "dec", "ens_kwh")] == pytest.approx([0.1, 0.5, 35])


@BOTH
def test_an_hour_of_both_repair_and_action_is_down_once_and_worked_twice(engine):
    actions = [{"name": "none"}, {"name": "service", "hours": 10, "factor": 0}]
    kind = {"model": "risk", "probability": 1, "repair_hours": 100, "actions": actions}
    rule = {"second": {"rule": "periodic", "action": "service", "every": 2}}
    samples = run(study_of(kind, 2, period="day", policies=rule), "second", 5, engine)
    assert samples.totals["downtime_hours"] == pytest.approx(100)
    assert samples.totals["crew_hours"] == pytest.approx(110)
    assert samples.period_mean["availability"][1] == pytest.approx(0)


def test_a_failure_whose_moment_falls_in_downtime_does_not_happen():
    actions = [{"name": "none"}, {"name": "service", "hours": 6}]
    study = study_of({"model": "risk", "probability": 0.8, "actions": actions}, period="day")
    assert_mean(run(study, "always:service").totals["failures"], 0.6)


def test_an_asset_does_not_age_while_it_is_down():
    actions = [{"name": "none"}, {"name": "look", "hours": 12}]
    study = study_of({"model": "weibull", "scale": 1, "shape": 2, "actions": actions}, 4, period="day")
    assert_mean(run(study, "always:look").totals["failures"], 2**2)


@pytest.mark.parametrize(
    ("kind", "hazard"),
    [({"model": "rate", "rate": 0.5}, 1), ({"model": "weibull", "scale": 1, "shape": 2}, 4)],
)
def test_storms_multiply_the_hazard_for_the_share_of_time_that_they_last(kind, hazard):
    study = replace(study_of(kind, 2), storms=Storms(per_period=4, hours=438, factor=11))
    assert_mean(run(study).totals["failures"], hazard * (1 + 10 * -math.expm1(-0.2)))


def test_an_endless_storm_multiplies_the_hazard_of_a_risk():
    study = replace(
        study_of({"model": "risk", "probability": 0.1}), storms=Storms(per_period=1, hours=1e9, factor=3)
    )
    assert_mean(run(study).totals["failures"], 1 - 0.9**3)


def test_storms_are_common_to_all_assets():
    study = replace(
        study_of({"model": "rate", "rate": 0.1}, 1, 100), storms=Storms(per_period=2, hours=12, factor=300)
    )
    failures, each_storm = run(study, replications=4000).totals["failures"], 10 * 299 * 12 / 8760
    assert failures.var() == pytest.approx(failures.mean() + 2 * each_storm**2, rel=0.12)


def test_skipped_work_is_neither_paid_for_nor_felt():
    actions = [{"name": "none"}, {"name": "test", "cost": 10, "factor": 0}]
    study = study_of(
        {"model": "risk", "probability": 0.5, "actions": actions}, 4, operations={"skipped_work": 0.3}
    )
    totals = run(study, "always:test").totals
    assert_mean(totals["preventive_cost"], 28)
    assert_mean(totals["failures"], 0.6)


def test_a_controller_asks_again_for_work_that_was_skipped():
    from wearsim.optimizers.solve import solve

    study = example("inspection", "horizon=12", "operations.skipped_work=0.5")
    policy = solve(study).policy
    deaf = replace(policy, reactions=tuple(replace(each, values=None) for each in policy.reactions))
    saving = np.subtract(*(replicate(study, each, 20_000, audit=False).objective for each in (deaf, policy)))
    assert saving.mean() > 5 * stats.sem(saving)


def test_the_belief_rule_with_perfect_readings_is_the_reading_rule():
    rules = "policies.sure={rule='belief', action='maintain', state='C', above=0.5}"
    study = example("inspection", "horizon=8", "types.machine.observation=[[1,0,0],[0,1,0],[0,0,1]]", rules)
    by_belief, by_reading = (run(study, name, 500).objective for name in ("sure", "on-alarm"))
    assert by_belief.tolist() == by_reading.tolist()
    assert by_belief.tolist() != run(study, "none", 500).objective.tolist()
