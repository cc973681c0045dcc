"""Interruptions load by load, and compensation: engine against engine, and against theory."""

import numpy as np
import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st
from scipy import stats

from tests.networks import TERMS, regulated
from tests.sim.test_same_replications import assert_engines_agree, reacting_policy
from tests.studies import documents, example, in_groups, random_plan, short_of_means
from wearsim.policies.closed_forms.expected import expect
from wearsim.policies.lookup import find_policy
from wearsim.scenarios.loading import build_study
from wearsim.sim.draws import replication_keys
from wearsim.sim.job import make_job
from wearsim.sim.replay import event_logs
from wearsim.sim.replicate import replicate
from wearsim.support.errors import InputError

seeds = st.integers(0, 10**6)


@settings(max_examples=80)
@given(documents(horizon=6, most_hours=12).flatmap(regulated), seeds)
def test_the_engines_agree_on_every_load(document, seed):
    study = build_study(document)
    assert_engines_agree(study, (reacting_policy if seed % 2 else random_plan)(study, seed), seed)


@settings(max_examples=60)
@given(
    short_of_means(regulated)
    | documents(most_hours=12).flatmap(regulated).flatmap(in_groups).map(build_study),
    seeds,
)
def test_the_engines_agree_with_crews_and_groups(study, seed):
    try:
        assert_engines_agree(study, random_plan(study, seed), seed)
    except InputError:
        reject()


@pytest.mark.parametrize("settings", [(), ("network.fuse_saving=true", "network.switching_hours=0.02")])
def test_each_areas_simulated_figures_are_the_expected_ones(settings):
    study = example("districts", *settings)
    policy = random_plan(study, 1)
    by_area, expected = make_job(study, policy).outcomes(range(4_000)).by_area, expect(study, policy)
    errors = (by_area.mean(axis=0) - expected.by_area) / stats.sem(by_area)
    assert np.abs(errors).max() < 4
    maifi = replicate(study, policy, 4_000).totals["maifi"]
    assert abs(maifi.mean() - expected.totals["maifi"]) < 4 * stats.sem(maifi)


def one_load(types, horizon=1, terms=(), **keys):
    """Ten customers behind a recloser, and an asset of each type."""
    network = {
        "branches": [{"id": "line", "from": "source", "to": "town", "device": "recloser"}],
        "loads": [{"bus": "town", "customers": 10}],
        "compensation": TERMS | dict(terms),
    }
    assets = [{"id": name, "type": name, "branch": "line"} for name in types]
    return build_study({"horizon": horizon, "assets": assets, "types": types, "network": network} | keys)


def jobs(*hours):
    actions = ([{"name": "work", "hours": each, "interrupts": True}] for each in hours)
    return {f"job{n}": {"model": "rate", "rate": 0, "actions": each} for n, each in enumerate(actions)}


@pytest.mark.parametrize("engine", ["compiled", "agents"])
@pytest.mark.parametrize(
    ("hours", "breach"),
    [
        ((5,), 0),  # at the limit on the longest
        ((6,), 6),
        ((3.1, 3.9), 0),  # at the limit on hours
        ((4, 4), 8),
        ((1, 1, 1), 3 / 2 * 7),  # too many
        ((4, 4, 4), 12),  # the largest of the two breaches
        ((500,), 18 * 730 / 34),  # the cap
    ],
)
def test_a_month_is_paid_for_its_largest_breach(hours, breach, engine):
    study = one_load(jobs(*hours), horizon=2, discount_rate=0.25)
    samples = replicate(study, find_policy(study, "none"), 2, engine=engine)
    assert samples.totals["compensation"] == pytest.approx(1.8 * 10 * 50 * 34 * breach / 730)
    assert not samples.totals["total_cost"].any()


@pytest.mark.parametrize("engine", ["compiled", "agents"])
def test_months_run_across_weeks_and_the_last_may_be_short(engine):
    """Weeks begin at hours 0 to 672 in the first month, and at 840 to 1,176 in the second."""
    study = one_load(jobs(1), horizon=8, period="week")
    paid = replicate(study, find_policy(study, "none"), 2, engine=engine).period_mean["compensation"]
    assert paid / (10 * 50 * 34 / 730) == pytest.approx([0, 0, 0, 0, 5 / 2 * 7, 0, 0, 3 / 2 * 7])


@pytest.mark.parametrize("engine", ["compiled", "agents"])
def test_one_crew_spreads_planned_outages_over_the_months(engine):
    """Each lasts 400 hours, so the third begins in the second month."""
    study = one_load(jobs(400, 400, 400), period="quarter", terms={"factor": 1}, operations={"crews": 1})
    samples = replicate(study, find_policy(study, "none"), 2, engine=engine)
    assert samples.totals["compensation"] == pytest.approx(10 * 50 * 1200 / 730)  # never too many in a month
    study = one_load(jobs(400, 400, 400), period="quarter", terms={"cap": 1}, operations={"crews": 1})
    assert replicate(study, find_policy(study, "none"), 2, engine=engine).totals[
        "compensation"
    ] == pytest.approx(1_000)


@pytest.mark.parametrize("engine", ["compiled", "agents"])
def test_a_retired_asset_has_no_more_planned_outages(engine):
    doomed = {"model": "weibull", "scale": 0.01, "shape": 9, "after_failure": "retire"}
    study = one_load({"line": doomed | {"actions": jobs(2)["job0"]["actions"]}}, horizon=3)
    assert replicate(study, find_policy(study, "none"), 5, engine=engine).period_mean["fec"].tolist() == [
        2,
        0,
        0,
    ]


def test_poisson_failures_are_paid_as_theory_says():
    study = one_load({"line": {"model": "rate", "rate": 18, "repair_hours": 0.01}})
    paid = replicate(study, find_policy(study, "none"), 20_000).totals["compensation"]
    counts = np.arange(3, 40)
    monthly = stats.poisson(1.5).pmf(counts) @ (10 * 50 * 34 * counts / 2 * 7 / 730)
    assert abs(paid.mean() - 12 * monthly) < 4 * stats.sem(paid)


@pytest.mark.parametrize("engine", ["compiled", "agents"])
def test_a_reclosed_fault_needs_no_crew_and_no_spare(engine):
    passing = [{"name": "passing", "share": 1, "temporary": True}]
    kind = {"model": "rate", "rate": 30, "repair_hours": 9, "failure_cost": 2, "modes": passing}
    operations = {"crews": 1, "spares": {"line": {"stock": 0, "lead_hours": 900}}}
    study = one_load({"line": kind}, operations=operations)
    samples = replicate(study, find_policy(study, "none"), 20, engine=engine)
    totals = samples.totals
    assert totals["failures"].mean() > 25
    assert totals["maifi"] == pytest.approx(totals["failures"]) == totals["total_cost"] / 2
    assert not any(totals[name].any() for name in ("fec", "downtime_hours", "crew_hours", "compensation"))
    assert not samples.operations["repairs"].any()


def test_the_event_log_adds_up_to_the_figures():
    study = example("districts", "network.fuse_saving=true")
    policy = random_plan(study, 2)
    totals, log = replicate(study, policy, 1).totals, event_logs(study, policy, 0, [0])[0]
    per_customer = 1 / (study.network.customers * study.horizon)
    for name, kind in (("fec", "restoration"), ("maifi", "momentary")):
        assert sum(each.customers for each in log if each.kind == kind) * per_customer == pytest.approx(
            totals[name][0]
        )
    assert sum(each.cost for each in log if each.kind == "compensation") == pytest.approx(
        totals["compensation"][0]
    )
    assert totals["compensation"][0] > 0


def test_a_log_that_is_too_short_changes_nothing():
    from wearsim.sim.compiled.engine import CompiledEngine

    study = example("districts")
    job = make_job(study, random_plan(study, 3))
    cramped = CompiledEngine(study, job.policy, job.workload.scheduled, outages=1)
    outcomes = cramped.run(replication_keys(0, range(5, 8)))
    assert np.array_equal(outcomes.ledgers, job.outcomes(range(8)).ledgers[5:])
