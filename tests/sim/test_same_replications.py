"""Engine against engine, on random studies."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st

from tests.studies import documents, random_plan, short_of_means, study_of
from wearsim.policies.policy import AgeThresholds, AgeTrigger, BeliefTrigger, Controller, Policy
from wearsim.scenarios.lives import LIVES
from wearsim.scenarios.loading import build_study
from wearsim.scenarios.schema.scenarios import Storms
from wearsim.sim.job import make_job
from wearsim.support.errors import InputError

seeds = st.integers(0, 10**6)
storms = st.builds(
    Storms,
    per_period=st.sampled_from([0.3, 3]),
    hours=st.sampled_from([12, 400]),
    factor=st.sampled_from([0, 0.5, 8]),
)


def random_controller(chain, horizon, rng):
    """Three nodes a period, with alpha vectors."""
    stage = np.arange(3 * horizon) // 3
    shape = (len(stage), 2, len(chain.readings))
    return Controller(
        chain,
        first=rng.integers(3, size=len(chain.readings)),
        action=rng.integers(len(chain.cost), size=len(stage)),
        successor=3 * np.minimum(stage + 1, horizon - 1)[:, None, None] + rng.integers(3, size=shape),
        values=rng.random((len(stage), len(chain.states))),
        stages=3 * np.arange(horizon + 1),
    )


def reacting_policy(study, seed):
    rng, reactions = np.random.default_rng(seed), []
    reaction_of = np.full(len(study.assets), -1)
    for kind, members in zip(study.types, study.members, strict=True):
        action = len(kind.actions) - 1
        if kind.ages and not kind.decides_once and rng.random() < 0.5:
            ages = np.sort(rng.choice([0.5, 1, 1.7, 2, 3], (study.horizon, 3)) * [0, 1, 1]).ravel()
            actions = rng.integers(len(kind.actions), size=len(ages))
            reactions.append(AgeThresholds(3 * np.arange(study.horizon + 1), ages, actions))
        elif kind.ages:
            reactions.append(AgeTrigger(action, rng.choice([0.5, 1, 2])))
        elif kind.chain and rng.random() < 0.5:
            reactions.append(BeliefTrigger(kind.chain, action, 1, rng.choice([0, 0.3, 0.5])))
        elif kind.chain:
            reactions.append(random_controller(kind.chain, study.horizon, rng))
        else:
            continue
        reaction_of[members] = len(reactions) - 1
    return Policy("reacting", random_plan(study, seed).plan, tuple(reactions), reaction_of)


def assert_same(one, other, count=12):
    ours, theirs = one.outcomes(range(count)), other.outcomes(range(count))
    np.testing.assert_allclose(ours.ledgers, theirs.ledgers, rtol=1e-9, atol=1e-8)
    np.testing.assert_allclose(ours.by_type, theirs.by_type, rtol=1e-9, atol=1e-7)
    np.testing.assert_allclose(ours.by_area, theirs.by_area, rtol=1e-9, atol=1e-8)
    if one.study is other.study:
        np.testing.assert_allclose(ours.operations, theirs.operations, rtol=1e-9, atol=1e-7)


def assert_engines_agree(study, policy, seed):
    assert_same(make_job(study, policy, "compiled", seed), make_job(study, policy, "agents", seed))


@settings(max_examples=100)
@given(documents(horizon=5), seeds)
def test_the_engines_agree_on_plans(document, seed):
    study = build_study(document)
    assert_engines_agree(study, random_plan(study, seed), seed)


@settings(max_examples=60)
@given(documents(models=(*LIVES, "markov"), horizon=5), st.sampled_from([0, 0.4]), seeds)
def test_the_engines_agree_on_reactions_and_skipped_work(document, skipped, seed):
    study = build_study(document | {"operations": {"skipped_work": skipped}})
    assert_engines_agree(study, reacting_policy(study, seed), seed)


@given(documents(), storms, st.sampled_from([0, 0.4]), seeds)
def test_the_engines_agree_in_storms(document, weather, skipped, seed):
    study = replace(build_study(document | {"operations": {"skipped_work": skipped}}), storms=weather)
    assert_engines_agree(study, reacting_policy(study, seed), seed)


@settings(max_examples=250)
@given(short_of_means(), st.none() | storms, st.booleans(), st.booleans(), seeds)
def test_the_engines_agree_on_queues(study, weather, reacts, has_priority, seed):
    study = replace(study, storms=weather)
    policy = reacting_policy(study, seed) if reacts else random_plan(study, seed)
    priority = np.random.default_rng(seed).integers(3, size=len(study.assets)) * 1.0 if has_priority else None
    assert_engines_agree(study, replace(policy, priority=priority), seed)


@pytest.mark.parametrize(
    ("kind", "operations"),
    [
        ({"rate": 300}, {"spares": {"unit": {"stock": 10**6, "lead_hours": 10**5}}}),  # orders outstanding
        ({"rate": 0, "actions": [{"name": "rebuild", "hours": 1e6}]}, {"crews": 1000}),  # jobs under way
    ],
)
def test_the_compiled_engine_makes_room_for_any_number_of_events_and_jobs(kind, operations):
    study = study_of(
        {"model": "rate"} | kind, horizon=40 if "actions" in kind else 1, count=2, operations=operations
    )
    assert_engines_agree(study, random_plan(study, 0), 0)


@pytest.mark.parametrize("size", [7, 8, 9, 17, 40])
def test_the_engines_agree_past_the_width_of_one_comparison(size):
    """Periods, states and readings are searched eight at a time, after halving."""
    rng, names = np.random.default_rng(size), [f"s{number}" for number in range(size)]
    rows = rng.dirichlet(np.full(size, 0.3), (2, size)).tolist()
    chain = {"states": names, "readings": names, "initial": rows[0][0], "transition": rows[0]}
    types = {
        "markov": chain | {"observation": rows[1], "probability": rng.random(size).tolist()},
        "weibull": {"scale": size / 2, "shape": 2},
        "rate": {"rate": 0.4},
        "risk": {"probability": 0.2},
    }
    usual = {"repair_hours": 30, "actions": [{"name": "none"}, {"name": "fix", "cost": 1, "hours": 5}]}
    types = {name: own | usual | {"model": name} for name, own in types.items()}
    assets = [{"id": name, "type": name} for name in types]
    study = build_study({"horizon": size, "types": types, "assets": assets})
    assert_engines_agree(study, reacting_policy(study, size), size)


def test_the_engines_agree_on_endless_work_that_overlaps():
    study = study_of({"model": "rate", "rate": 0, "actions": [{"name": "rebuild", "hours": 1e30}]}, horizon=3)
    assert_engines_agree(study, random_plan(study, 0), 0)


@given(documents(horizon=4), seeds)
def test_ample_crews_and_spares_change_nothing(document, seed):
    ample = {"crews": 1000, "spares": {name: {"stock": 1000} for name in document["types"]}}
    free, staffed = build_study(document), build_study(document | {"operations": ample})
    policy = reacting_policy(free, seed)
    assert_same(make_job(free, policy, "compiled", seed), make_job(staffed, policy, "agents", seed))


@settings(max_examples=70)
@given(documents(horizon=4).map(build_study) | short_of_means(), st.booleans(), seeds)
def test_the_engines_agree_on_what_follows_the_horizon_and_on_ages_by_use(study, reacts, seed):
    document = study.origin.document | {"discount_rate": 0.3, "goal": {"minimize": "lifecycle_cost"}}
    for kind in document["types"].values():
        if kind["model"] in LIVES and seed % 2:
            kind |= {"unit": "km", "usage": 0.8}
    study = build_study(document)
    try:
        assert_engines_agree(study, (reacting_policy if reacts else random_plan)(study, seed), seed)
    except InputError as error:
        assert "no finite value" in str(error)  # noqa: PT017
        reject()
