"""The closed forms of lives that give nothing but their three properties."""

import numpy as np
import pytest

from tests.lives import in_scipy, new_lives  # noqa: F401
from tests.policies.renewal_oracle import lattice_failures
from tests.policies.test_renewal import ACTIONS, failures
from tests.studies import random_plan, study_of
from wearsim.policies.closed_forms.expected import expect
from wearsim.scenarios.lives import LIVES

# The last two have lives that are many times their scale, or a small part of it.
LAWS = [
    ("loglogistic", 3, 4),
    ("loglogistic", 0.7, 1.5),
    ("lognormal", 2, 0.25),
    ("lognormal", 4, 1.2),
    ("gompertz", 0.4, 0.002),
    ("gamma", 0.1, 20),
    ("gompertz", 60, 40),
]
EVERY_LAW = pytest.mark.parametrize(("model", "scale", "shape"), LAWS)


def ageing(model, scale, shape, after_failure, age=1.5, horizon=5, **keys):
    kind = {"model": model, "scale": scale, "shape": shape, "age": age, "after_failure": after_failure}
    return study_of(kind | {"actions": ACTIONS}, horizon, **keys)


@EVERY_LAW
def test_minimal_repair_and_retirement_follow_scipys_survival(model, scale, shape):
    rule = {"old": {"rule": "age", "action": "service", "age": 2.4}}
    starts, ends = np.array([1.5, 1.5, 2.2, 1.92, 1.572]), np.array([2.5, 2.2, 3.2, 2.62, 2.272])
    gains = in_scipy(model, shape, scale).logsf(starts) - in_scipy(model, shape, scale).logsf(ends)
    assert failures(ageing(model, scale, shape, "minimal", policies=rule), "old") == pytest.approx(gains)
    retired = np.diff(1 - np.exp(-gains.cumsum()), prepend=0)
    assert failures(ageing(model, scale, shape, "retire", policies=rule), "old") == pytest.approx(retired)


@EVERY_LAW
def test_renewal_under_a_plan_matches_a_fine_lattice(model, scale, shape):
    study = ageing(model, scale, shape, "renew")
    policy = random_plan(study, 1)
    taken = [(each.restore, each.ageing) for each in (study.types[0].actions[at] for at in policy.plan[0])]
    exact = lattice_failures(scale, shape, 1.5, lambda t, _: taken[t], 5, 300, LIVES[model].cumulative_hazard)
    found = expect(study, policy).by_period["failures"]
    assert found == pytest.approx(exact, rel=1e-4, abs=1e-5 * exact.sum())


def test_renewal_under_the_age_rule_matches_a_fine_lattice():
    study = ageing(
        "loglogistic", 2, 4, "renew", policies={"old": {"rule": "age", "action": "replace", "age": 1.6}}
    )
    hazard = LIVES["loglogistic"].cumulative_hazard
    exact = lattice_failures(2, 4, 1.5, lambda _, ages: (ages >= 1.6, 1.0), 5, 600, hazard)
    assert failures(study, "old") == pytest.approx(exact, rel=1e-4)


@pytest.mark.parametrize(
    ("model", "scale", "shape"),
    [("loglogistic", 0.02, 6), ("lognormal", 1e-3, 0.5), ("gamma", 0.002, 25), ("gompertz", 5, 300)],
)
def test_many_lives_in_a_period_reach_the_renewal_theorem(model, scale, shape):
    mean, variance = in_scipy(model, shape, scale).stats()
    exact = [1 / mean + (variance / mean**2 - 1) / 2, 1 / mean]
    assert failures(ageing(model, scale, shape, "renew", 0, 2)) == pytest.approx(exact, rel=1e-4)


@pytest.mark.parametrize(("scale", "shape", "age"), [(4, 0.2, 0), (0.8, 0.5, 3), (1e6, 2.5, 0), (2, 15, 40)])
def test_weibulls_specialisations_change_nothing(scale, shape, age):
    plain, special = (ageing(model, scale, shape, "renew", age) for model in ("plain_weibull", "weibull"))
    assert failures(plain) == pytest.approx(failures(special), rel=1e-7, abs=0)
