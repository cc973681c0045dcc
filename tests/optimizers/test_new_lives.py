"""Plans and bounds against brute force, where the hazard rises and then falls."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import wearsim
from tests.lives import LyingLogLogistic, new_lives  # noqa: F401
from tests.optimizers import brute_force
from tests.optimizers.test_long_horizons import one_asset
from tests.studies import documents, study_of
from wearsim.optimizers.options import lower_bounds, table
from wearsim.optimizers.options.source import Request
from wearsim.policies.closed_forms.plans import batches
from wearsim.scenarios.lives import LIVES
from wearsim.scenarios.loading import build_study
from wearsim.support.clock import Clock

ACTIONS = [
    {"name": "none"},
    {"name": "service", "restore": 0.4, "cost": 2},
    {"name": "replace", "restore": 1, "cost": 9},
]


@pytest.fixture
def generated(monkeypatch):
    monkeypatch.setattr(table, "MOST_LISTED", 1)
    monkeypatch.setattr(table, "ALWAYS_LISTED", 1)


def past_the_hump(after_failure="minimal", horizon=4):
    kind = {"model": "loglogistic", "scale": 2, "shape": 5, "failure_cost": 10, "actions": ACTIONS}
    return {
        "horizon": horizon,
        "types": {"unit": kind | {"after_failure": after_failure}},
        "assets": [{"id": f"a{age}", "type": "unit", "age": age} for age in (1.5, 5)],
        "goal": {"period_limits": {"preventive_cost": 9}},
    }


def least_cost(study):
    limits = study.goal.limits
    figures = [study.goal.objective, *(limit.figure(study.discount) for limit in limits)]
    return brute_force.best_within(brute_force.outcomes(study, figures), limits)


@pytest.mark.parametrize("after_failure", ["minimal", "renew", "retire"])
@pytest.mark.parametrize("options", ["listed", "generated"])
def test_the_proven_plan_is_that_of_brute_force(after_failure, options, request):
    if options == "generated":
        request.getfixturevalue("generated")
    study = build_study(past_the_hump(after_failure))
    result, best = wearsim.optimize(study), least_cost(study)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(best, rel=1e-9)
    assert result.bound <= best * (1 + 1e-9)


@pytest.mark.parametrize("method", ["dp", "grasp", "ga", "vns"])
@pytest.mark.usefixtures("generated")
def test_every_method_has_the_optimum_between_its_bound_and_its_plan(method):
    study = build_study(past_the_hump() | {"goal": {"limits": {"preventive_cost": 20}}})
    result, best = wearsim.optimize(study, method=method), least_cost(study)
    assert result.bound <= best * (1 + 1e-9)
    assert result.objective == pytest.approx(best, rel=1e-9)


@pytest.mark.usefixtures("generated")
def test_a_life_that_lies_about_its_hazard_gets_a_false_bound(monkeypatch):
    """So these tests can fail. The lie drops the best history for being dearer so far, and older."""
    kind = {"model": "loglogistic", "scale": 1, "shape": 5, "failure_cost": 10}
    kind["actions"] = [{"name": "none"}, {"name": "overhaul", "restore": 0.8, "cost": 2}]
    best = least_cost(study_of(kind, 10))
    assert wearsim.optimize(study_of(kind, 10)).bound == pytest.approx(best)
    monkeypatch.setitem(LIVES, "loglogistic", LyingLogLogistic())
    assert wearsim.optimize(study_of(kind, 10)).bound > 1.2 * best


@given(data=st.data(), document=documents(("loglogistic", "lognormal"), assets=1))
@settings(max_examples=30)
def test_at_any_prices_the_bound_is_true_and_a_wide_search_closes_it(data, document):
    study, weights, costs, source = one_asset(data, document, horizon=5)
    batch, noise = next(batches(study, study.type_of(0), np.array([0]), 1)), 1e-9 * np.abs(costs).max()
    bound = source._lower_bound(batch, lower_bounds.charges_of(batch, weights), 1)
    assert bound(0, batch.wear.start())[0, 0] <= costs.min() + noise
    rest = source.extend(Request(weights, 1000, Clock.of(100)))
    assert source.values(weights[None], 0).min() == pytest.approx(costs.min(), abs=noise)
    assert rest[0] == pytest.approx(costs.min(), abs=noise)


@pytest.mark.parametrize("after_failure", ["minimal", "retire"])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_bound_holds_from_every_age_of_a_cell_that_has_the_hump_in_it(after_failure, sign):
    kind = {"model": "loglogistic", "scale": 6, "shape": 12, "age": 63, "after_failure": after_failure}
    study = study_of(kind | {"actions": [{"name": "service", "restore": 0.1, "ageing": 0.5}]})
    batch = next(batches(study, study.types[0], np.array([0]), 1))
    charges = lower_bounds.charges_of(batch, sign * study.figure("failures").weights)
    states = np.stack([np.linspace(0, 63, 2000), np.ones(2000)], axis=-1)[None]
    costs = sign * batch.wear.step(states, np.array([0]), fresh=True).failures
    assert (lower_bounds.age_bound(study, batch, charges, 16)(0, states) <= costs + 1e-12).all()
    assert lower_bounds.age_bound(study, batch, charges, 4000)(0, states) == pytest.approx(costs, abs=0.01)
