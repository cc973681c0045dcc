"""Both engines, on lives that give nothing but their three properties."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from tests.lives import LyingLogLogistic, new_lives  # noqa: F401
from tests.sim.test_same_replications import assert_engines_agree, assert_same, reacting_policy, seeds, storms
from tests.studies import documents, random_plan, study_of
from wearsim.policies.closed_forms.expected import expect
from wearsim.policies.rules import do_nothing
from wearsim.scenarios.lives import LIVES
from wearsim.scenarios.loading import assemble, build_study
from wearsim.scenarios.variation import rows_with_ageing_hazards
from wearsim.sim.job import make_job
from wearsim.sim.replicate import replicate
from wearsim.sim.workload import workload_of

ACTIONS = [{"name": "none"}, {"name": "service", "restore": 0.5, "ageing": 0.8}]
AFTER_FAILURE = pytest.mark.parametrize("after_failure", ["minimal", "renew", "retire"])


def ageing(model, scale=2, shape=4, horizon=8, **keys):
    return study_of({"model": model, "scale": scale, "shape": shape, "actions": ACTIONS} | keys, horizon)


@given(documents(("loglogistic", "lognormal", "gamma", "weibull"), horizon=5), st.none() | storms, seeds)
@settings(max_examples=25)
def test_the_engines_agree(document, weather, seed):
    study = replace(build_study(document), storms=weather)
    assert_engines_agree(study, random_plan(study, seed), seed)
    assert_engines_agree(study, reacting_policy(study, seed), seed)


@AFTER_FAILURE
def test_the_engines_agree_where_a_repair_leaves_the_asset_in_the_hump(after_failure):
    """The compiled engine rules out later failures by a bound that needs a rising hazard."""
    study = ageing("loglogistic", 1, horizon=12, repair_hours=15_000, after_failure=after_failure)
    assert_same(*(make_job(study, do_nothing(study), engine) for engine in ("compiled", "agents")), count=60)


@AFTER_FAILURE
@pytest.mark.parametrize("factor", [1, 2.5])
def test_the_mean_is_the_closed_form(after_failure, factor):
    study = ageing("loglogistic", age=1, after_failure=after_failure, horizon=3)
    study = assemble(study.spec, rows_with_ageing_hazards(study, factor), None, study.origin)
    policy = random_plan(study, 1)
    failures = replicate(study, policy, 40_000, workers=1).totals["failures"]  # which the agents audit
    assert abs(failures.mean() - expect(study, policy).totals["failures"]) <= 4 * stats.sem(failures)


@AFTER_FAILURE
@pytest.mark.parametrize("shape", [0.6, 1, 3])
def test_weibulls_specialisations_change_nothing(after_failure, shape):
    studies = (
        ageing(model, shape=shape, after_failure=after_failure, repair_hours=500, age=1)
        for model in ("plain_weibull", "weibull")
    )
    assert_same(*(make_job(study, random_plan(study, 2), "compiled") for study in studies), count=200)


@pytest.mark.parametrize("engine", ["compiled", "agents"])
def test_an_asset_whose_hazard_overflows_fails_at_once(engine):
    study = ageing("gompertz", age=1e4, after_failure="retire", repair_hours=8760, horizon=1)
    assert not replicate(study, do_nothing(study), 3, engine=engine).totals["availability"].any()


@pytest.mark.parametrize("engine", ["compiled", "agents"])
def test_a_job_takes_its_life_along_to_a_worker(engine, monkeypatch):
    study = ageing("loglogistic")
    job = make_job(study, do_nothing(study), engine)
    job.prepare()
    sent = pickle.dumps(job)
    monkeypatch.delitem(LIVES, "loglogistic")
    assert_same(job, pickle.loads(sent))


@pytest.mark.parametrize(("model", "scale", "shape"), [("gamma", 0.01, 30), ("gompertz", 30, 100)])
def test_the_workload_counts_lives_and_not_scales(model, scale, shape):
    study = ageing(model, scale, shape, after_failure="renew")
    exact = expect(study, do_nothing(study)).totals["failures"]
    assert workload_of(study, do_nothing(study)).failures == pytest.approx(np.array([exact]), rel=0.15)


def test_a_lie_about_the_hazard_makes_the_engines_disagree(monkeypatch):
    monkeypatch.setitem(LIVES, "loglogistic", LyingLogLogistic())
    study = ageing("loglogistic", 1, horizon=12, after_failure="renew")
    with pytest.raises(AssertionError):
        assert_engines_agree(study, do_nothing(study), 0)


@pytest.mark.parametrize("age", [0, 790, 2e5])
def test_gammas_tail_is_the_same_on_both_engines_and_in_the_closed_form(age):
    study = ageing("gamma", 2, 0.4, age=age, horizon=20)
    policy = do_nothing(study)
    assert_same(*(make_job(study, policy, engine) for engine in ("compiled", "agents")), count=10)
    failures = replicate(study, policy, 2000, workers=1).totals["failures"]
    assert abs(failures.mean() - expect(study, policy).totals["failures"]) <= 4 * stats.sem(failures)
