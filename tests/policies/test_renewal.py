import math

import numpy as np
import pytest
from scipy import integrate

from tests.policies.renewal_oracle import lattice_failures, renewal_function
from tests.studies import example, random_plan, study_of
from wearsim.policies.closed_forms.expected import expect
from wearsim.policies.lookup import find_policy
from wearsim.scenarios.loading import build_study

ACTIONS = [
    {"name": "none"},
    {"name": "service", "restore": 0.4, "ageing": 0.7},
    {"name": "replace", "restore": 1},
    {"name": "rest", "ageing": 0},
]


def renewing(scale, shape, age=0, horizon=1, **keys):
    kind = {"model": "weibull", "after_failure": "renew", "actions": ACTIONS}
    return study_of(kind | {"scale": scale, "shape": shape, "age": age}, horizon, **keys)


def failures(study, policy="none"):
    return expect(study, find_policy(study, policy)).by_period["failures"]


@pytest.mark.parametrize("shape", [0.01, 0.2, 0.5, 0.8, 1, 1.5, 2.5, 4, 8])
@pytest.mark.parametrize(("scale", "horizon"), [(0.8, 1), (4, 5), (50, 30), (1e6, 3)])
def test_a_new_asset_follows_the_renewal_function(shape, scale, horizon):
    exact = np.diff([0, *(renewal_function(t / scale, shape) for t in range(1, horizon + 1))])
    if shape < 0.1:  # outside the stated accuracy, but still a number near the truth
        assert failures(renewing(scale, shape, 0, horizon)).sum() == pytest.approx(exact.sum(), rel=1e-2)
    else:
        assert failures(renewing(scale, shape, 0, horizon)) == pytest.approx(exact, rel=1e-4, abs=0)


@pytest.mark.parametrize(("shape", "age"), [(0.4, 3), (0.7, 1e4), (2, 5), (3, 40), (3, 1e6), (6, 2)])
def test_an_old_asset_follows_the_delayed_renewal_function(shape, age):
    gained = (age + 1) ** shape - age**shape

    def after_first_failure(hazard):
        left = 1 - age * math.expm1(math.log1p(hazard / age**shape) / shape)
        return math.exp(-hazard) * (1 + (renewal_function(left, shape, 60) if left > 0 else 0))

    exact, _ = integrate.quad(after_first_failure, 0, min(gained, 40), epsrel=1e-7)
    assert failures(renewing(1, shape, age)).sum() == pytest.approx(exact, rel=1e-4)


@pytest.mark.parametrize(
    ("shape", "scale"), [(0.6, 1e-3), (1, 1e-5), (2, 0.1), (3.5, 0.02), (5, 0.05), (3, 1e-4)]
)
def test_many_lives_in_a_period_reach_the_renewal_theorem(shape, scale):
    mean, square = (scale**k * math.gamma(1 + k / shape) for k in (1, 2))
    exact = [1 / mean + square / (2 * mean**2) - 1, 1 / mean, 1 / mean]
    assert failures(renewing(scale, shape, 0, 3)) == pytest.approx(exact, rel=1e-4)


def test_a_long_horizon_of_short_periods_does_not_drift():
    exact = renewal_function(1.5, 2.5)
    assert failures(renewing(2000, 2.5, 0, 3000)).sum() == pytest.approx(exact, rel=1e-4)


@pytest.mark.parametrize(
    ("scale", "shape", "age"), [(4, 2.5, 6), (1, 1.3, 0), (2, 6, 1.5), (0.6, 3, 0.2), (3, 15, 2)]
)
@pytest.mark.parametrize("seed", [1, 2])
def test_any_plan_matches_a_fine_lattice(scale, shape, age, seed):
    study = renewing(scale, shape, age, 6)
    policy = random_plan(study, seed)
    taken = [study.types[0].actions[index] for index in policy.plan[0]]
    exact = lattice_failures(scale, shape, age, lambda t, _: (taken[t].restore, taken[t].ageing), 6, 400)
    assert expect(study, policy).by_period["failures"] == pytest.approx(
        exact, rel=1e-4, abs=1e-5 * exact.sum()
    )


@pytest.mark.parametrize(
    ("action", "limit"), [("replace", 2), ("replace", 1.35), ("service", 1.5), ("replace", 0)]
)
def test_the_age_rule_matches_a_fine_lattice(action, limit):
    study = renewing(2.5, 2.2, 1, 6, policies={"old": {"rule": "age", "action": action, "age": limit}})
    effect = next(each for each in study.types[0].actions if each.name == action)

    def decide(_, ages):
        due = ages >= limit - 1e-9
        return due * effect.restore, np.where(due, effect.ageing, 1.0)

    exact = lattice_failures(2.5, 2.2, 1, decide, 6, 1200)
    assert failures(study, "old") == pytest.approx(exact, rel=1e-4)


def test_an_action_decided_once_restores_once():
    kind = {"model": "weibull", "after_failure": "renew", "actions": ACTIONS, "decide": "once"}
    study = study_of(kind | {"scale": 2, "shape": 3, "age": 2}, 4)
    exact = lattice_failures(2, 3, 2, lambda period, _: (0 if period else 0.4, 0.7), 4, 400)
    assert failures(study, "always:service") == pytest.approx(exact, rel=1e-4)


def test_an_assets_figures_do_not_depend_on_its_neighbours():
    fleet = example("peer-500")
    together = expect(fleet, find_policy(fleet, "none")).by_asset["failures"]
    for asset in (0, 77, 499):
        row = {
            "id": "a",
            "type": "unit",
            "scale": fleet.assets.scale[asset],
            "shape": fleet.assets.shape[asset],
        }
        alone = build_study(fleet.origin.document | {"assets": [row]})
        assert failures(alone).sum() == pytest.approx(together[asset], rel=1e-12)


def test_under_the_age_rule_each_asset_has_its_own_age_and_each_action_its_own_failure_cost():
    dear = [{"name": "dear", "share": 1, "cost": 10}]
    actions = [{"name": "none"}, {"name": "watch", "modes": dear}]
    study = build_study(
        {
            "horizon": 1,
            "types": {"unit": {"model": "weibull", "after_failure": "renew", "actions": actions}},
            "assets": [
                {"id": f"a{age}", "type": "unit", "age": age, "scale": 2, "shape": 1} for age in (0, 5)
            ],
            "policies": {"old": {"rule": "age", "action": "watch", "age": 3}},
        }
    )
    costs = expect(study, find_policy(study, "old")).by_asset["corrective_cost"]
    assert costs == pytest.approx([0, 10 / 2], rel=1e-4)


def test_assets_of_one_scale_keep_their_own_shapes():
    rows = [{"id": f"a{shape}", "type": "unit", "shape": shape} for shape in (1.5, 1.51)]
    study = build_study(renewing(4, 2).origin.document | {"assets": rows})
    exact = [renewal_function(1 / 4, shape) for shape in (1.5, 1.51)]
    assert expect(study, find_policy(study, "none")).by_asset["failures"] == pytest.approx(exact, rel=1e-4)
