from unittest import mock

import numpy as np
import pytest
from hypothesis import given, reject
from hypothesis import strategies as st

from tests.optimizers import brute_force
from tests.studies import documents
from wearsim.optimizers.options import table
from wearsim.optimizers.solve import Algorithm, Solver
from wearsim.policies.closed_forms.expected import expect
from wearsim.scenarios.loading import build_study

PLANNED_MODELS = ("weibull", "rate", "risk")


def check_against_brute_force(data, document, method, *, always_proven=True):
    study = build_study(document)
    try:
        objective, limits, values = brute_force.draw_goal(data, study, 1 if method == "dp" else 3)
    except brute_force.TooManyError:
        reject()
    best = brute_force.best_within(values, limits)
    solution = Solver(study).minimize(objective, limits, Algorithm(method))
    expected, noise = expect(study, solution.policy), 1e-11 * np.abs(values[:, 0]).max()
    assert solution.objective == pytest.approx(objective(expected.ledger), rel=1e-9, abs=noise)
    assert solution.feasible == (not any(limit.broken_by(expected.value(limit)) for limit in limits))
    if best is None:
        assert solution.status == "infeasible" or (not always_proven and solution.status == "not_found")
    elif always_proven or solution.gap == 0:
        assert solution.status == "optimal"
        assert solution.objective == pytest.approx(best, rel=1e-7, abs=noise)
    assert best is None or solution.status != "infeasible"
    assert solution.bound is None or solution.bound <= best + 1e-8 * abs(best) + noise


@pytest.mark.parametrize("method", ["ilp", "dp"])
@given(data=st.data(), document=documents(PLANNED_MODELS))
def test_listed_options_give_the_optimum_of_brute_force(method, data, document):
    check_against_brute_force(data, document, method)


@pytest.mark.parametrize("method", ["ilp", "dp"])
@given(data=st.data(), document=documents(PLANNED_MODELS, assets=2, horizon=5))
def test_generated_options_give_the_optimum_of_brute_force(method, data, document):
    with mock.patch.multiple(table, MOST_LISTED=1, ALWAYS_LISTED=1):
        check_against_brute_force(data, document, method)


@pytest.mark.parametrize("method", ["ilp", "dp"])
@given(data=st.data(), document=documents(PLANNED_MODELS, assets=2, horizon=2), copies=st.integers(2, 4))
def test_identical_assets_may_take_different_actions(method, data, document, copies):
    document["assets"][0]["count"] = copies
    check_against_brute_force(data, document, method)


@given(data=st.data(), document=documents(("markov", "markov", "rate"), assets=2, horizon=2))
def test_condition_based_policies_under_limits_match_every_policy_tree(data, document):
    check_against_brute_force(data, document, "auto", always_proven=False)
