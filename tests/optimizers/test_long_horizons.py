import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from tests.optimizers import brute_force
from tests.studies import documents
from wearsim.optimizers.options import lower_bounds
from wearsim.optimizers.options.generated import GeneratedPlans
from wearsim.optimizers.options.sketch import cheapest_plans
from wearsim.optimizers.options.source import Request
from wearsim.policies.closed_forms.plans import batches
from wearsim.scenarios.lives import LIVES
from wearsim.scenarios.loading import build_study
from wearsim.support.clock import Clock


def one_asset(data, document, horizon):
    """A study, prices of either sign, the cost of each sequence of its first asset, and a source for it."""
    for kind in document["types"].values():
        kind.pop("decide", None)
    study = build_study(document | {"horizon": horizon})
    weights = data.draw(brute_force.objectives(study)).weights + study.figure("total_cost").weights
    source = GeneratedPlans(
        study, study.type_of(0), np.array([0]), np.zeros((len(study.assets), 0), np.int16)
    )
    return study, weights, brute_force.asset_outcomes(study, 0, weights[None])[:, 0], source


SINGLE = documents((*LIVES, *LIVES, *LIVES, "rate", "risk"), assets=1)


@given(data=st.data(), document=SINGLE, width=st.sampled_from([1, 8, 64]))
def test_no_sequence_costs_less_than_the_lower_bound(data, document, width):
    study, weights, costs, source = one_asset(data, document, horizon=5)
    batch = next(batches(study, study.type_of(0), np.array([0]), 1))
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
    assume(source.can_sketch)
    sketch, closed = source.sketch(np.array([0]))
    plan = cheapest_plans(sketch, weights, closed)
    source.adopt(np.array([0]), plan)
    cost, noise = costs[(brute_force.sequences(study, 0) == plan).all(axis=1)], 1e-9 * np.abs(costs).max()
    assert source.values(weights[None], 0)[0] == pytest.approx(cost, abs=noise)
    assert cost[0] - costs.min() <= 0.05 * np.ptp(costs) + noise
