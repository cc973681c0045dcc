import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from tests.optimizers import brute_force
from tests.studies import documents, study_of
from wearsim.optimizers.options import generated, lower_bounds
from wearsim.optimizers.options.approximate_dp import cheapest_plans
from wearsim.optimizers.options.generated import GeneratedPlans
from wearsim.optimizers.options.source import Request
from wearsim.optimizers.options.stepping import branch
from wearsim.policies.closed_forms.plans import batches
from wearsim.scenarios.lives import LIVES, SATURATED
from wearsim.scenarios.loading import build_study
from wearsim.support.clock import Clock


def source_of(study):
    return GeneratedPlans(study, study.type_of(0), np.array([0]), np.zeros((len(study.assets), 0), np.int16))


def first_batch(study):
    return next(batches(study, study.type_of(0), np.array([0]), 1))


def one_asset(data, document, horizon):
    """A study, prices of either sign, the cost of each sequence of its first asset, and a source for it."""
    for kind in document["types"].values():
        kind.pop("decide", None)
    study = build_study(document | {"horizon": horizon})
    weights = data.draw(brute_force.objectives(study)).weights + study.figure("total_cost").weights
    return study, weights, brute_force.asset_outcomes(study, 0, weights[None])[:, 0], source_of(study)


SINGLE = documents((*LIVES, *LIVES, *LIVES, "rate", "risk"), assets=1)


@given(data=st.data(), document=SINGLE, width=st.sampled_from([1, 8, 64]))
def test_no_sequence_costs_less_than_the_lower_bound(data, document, width):
    study, weights, costs, source = one_asset(data, document, horizon=5)
    batch = first_batch(study)
    lower_bound = source._lower_bound(batch, lower_bounds.charges_of(batch, weights), width)
    assert lower_bound(0, batch.wear.start())[0, 0] <= costs.min() + 1e-9 * np.abs(costs).max()


@given(data=st.data(), document=SINGLE)
def test_a_wide_search_finds_the_cheapest_sequence_and_proves_it(data, document):
    _, weights, costs, source = one_asset(data, document, horizon=6)
    rest = source.extend(Request(weights, 1000, Clock.of(100)))
    noise = 1e-9 * np.abs(costs).max()
    assert source.values(weights[None], 0).min() == pytest.approx(costs.min(), abs=noise)
    assert rest[0] == pytest.approx(costs.min(), abs=noise)


@given(data=st.data(), document=SINGLE, width=st.sampled_from([2, 10, 300]))
def test_a_listing_misses_nothing_below_what_it_claims(data, document, width):
    study, weights, costs, source = one_asset(data, document, horizon=5)
    rest = source.extend(Request(weights, width, Clock.of(100), margin=0.3 * np.ptp(costs)))
    listed = {plan.tobytes() for plan in source.conduct(np.arange(len(source.catalogue(0)[0])))}
    missing = [plan.tobytes() not in listed for plan in brute_force.sequences(study, 0)]
    assert costs[missing].min(initial=np.inf) >= rest[0] - 1e-9 * np.abs(costs).max()


@given(data=st.data(), document=SINGLE)
def test_a_sketch_finds_nearly_the_cheapest_sequence_and_is_valued_exactly(data, document):
    study, weights, costs, source = one_asset(data, document, horizon=6)
    assume(source.can_approximate)
    approximation, closed = source.approximation(np.array([0]))
    plan = cheapest_plans(approximation, weights, closed)
    source.adopt(np.array([0]), plan)
    cost, noise = costs[(brute_force.sequences(study, 0) == plan).all(axis=1)], 1e-9 * np.abs(costs).max()
    assert source.values(weights[None], 0)[0] == pytest.approx(cost, abs=noise)
    assert cost[0] - costs.min() <= 0.05 * np.ptp(costs) + noise


def wearing(shape, after_failure):
    actions = [
        {"name": "none"},
        {"name": "service", "restore": 0.37, "ageing": 0.83, "cost": 1.3},
        {"name": "replace", "restore": 1, "cost": 4},
    ]
    kind = {"model": "weibull", "scale": 3, "shape": shape, "age": 2.2, "after_failure": after_failure}
    return kind | {"actions": actions}


RATES = [{"name": "none", "multiplier": 40}, {"name": "trim", "multiplier": 0.7, "cost": 3}]
KINDS = [wearing(shape, after) for shape in (0.5, 3) for after in ("minimal", "retire", "renew")]


@pytest.mark.parametrize("kind", [*KINDS, {"model": "rate", "rate": 0.01, "actions": RATES}])
@pytest.mark.parametrize("signs", [(1, 1, 1, 1, 1), (-1, -1, -1, -1, -1), (1, -3, 1, 5, -1), (1, 0, 0, 9, 9)])
def test_bounds_hold_after_every_history_and_at_every_width(kind, signs):
    """The random studies look only at the start, where a slip in one cell is lost in the slack of others."""
    study = study_of(kind | {"failure_cost": 6}, 5)
    weights = (
        study.figure("preventive_cost").weights + study.figure("corrective_cost").weights * np.c_[[*signs]]
    )
    costs, batch = brute_force.asset_outcomes(study, 0, weights[None])[:, 0], first_batch(study)
    source, noise = source_of(study), 1e-9 * np.abs(costs).max()
    bounds = [source._lower_bound(batch, lower_bounds.charges_of(batch, weights), width) for width in (1, 8)]
    bounds.append(lower_bounds.stateless_bound(batch, lower_bounds.charges_of(batch, weights), 0, SATURATED))
    state, spent, actions = batch.wear.start(), np.zeros(1), np.arange(len(kind["actions"]))[None]
    for period in range(5):
        to_go = costs.reshape(len(spent), -1).min(axis=1) - spent
        assert all((bound(period, state)[0] <= to_go + noise).all() for bound in bounds)
        step, gain = branch(batch, state, actions, weights[period, None])
        state, spent = step.state, np.repeat(spent, actions.size) + gain[0, :, 0]
    assert source.extend(Request(weights, 8, Clock.of(100)))[0] <= costs.min() + noise
    assert source.extend(Request(weights, 300, Clock.of(100)))[0] == pytest.approx(costs.min(), abs=noise)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_bound_holds_where_a_cell_of_age_leads_into_two(sign):
    kind = {"model": "weibull", "scale": 9, "shape": 3, "age": 40}
    study = study_of(kind | {"actions": [{"name": "service", "restore": 0.1, "ageing": 0.7}]}, 2)
    batch, ages = first_batch(study), np.linspace(0, 40, 500)
    charges = lower_bounds.charges_of(batch, study.figure("failures").weights * [[0], [sign]])
    bound = lower_bounds.age_bound(study, batch, charges, 16)(0, np.column_stack([ages, 1 + 0 * ages])[None])
    later = 0.9 * (0.9 * ages + 0.7)
    assert (bound <= sign * (((later + 0.7) / 9) ** 3 - (later / 9) ** 3) + 1e-12).all()


@pytest.mark.parametrize(
    ("shape", "action", "prices"),
    [
        (0.5, {"name": "run in", "ageing": 4, "cost": 0.1}, [0, 0, 0, 30, 30]),  # it pays to be old
        (3, {"name": "service", "restore": 0.3, "cost": 1}, [0, 0, 0, 9, -0.1]),  # it pays to be young
        (3, {"name": "service", "restore": 0.1, "cost": 1}, [3, 3, 3, 3, 3]),
    ],
)
@pytest.mark.parametrize("width", [1, 300])
def test_a_history_that_is_dearer_so_far_is_kept_or_counted_in_the_bound(
    shape, action, prices, width, monkeypatch
):
    monkeypatch.setattr(generated, "QUICK_WIDTH", width)
    study = study_of(
        {"model": "weibull", "scale": 3, "shape": shape, "age": 2, "actions": [{"name": "none"}, action]}, 5
    )
    weights = study.figure("preventive_cost").weights + study.figure("failures").weights * np.c_[prices]
    least = brute_force.asset_outcomes(study, 0, weights[None]).min()
    assert source_of(study).extend(Request(weights, width, Clock.of(100)))[0] <= least * (1 + 1e-9)
