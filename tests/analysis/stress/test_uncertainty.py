import math

import numpy as np
import pytest
from scipy import special

from tests.studies import study_of
from wearsim.analysis.stress import sobol
from wearsim.analysis.stress.uncertainty import uncertain_parameters
from wearsim.api.stress import stress
from wearsim.support.errors import InputError, InputWarning

UNIT = {"model": "rate", "rate": 2, "failure_cost": 10}


def uniform(low, high):
    return {"distribution": "uniform", "low": low, "high": high}


def indices_of(function, correlation, draws=4096):
    points = sobol.design(correlation, draws, seed=0)
    return sobol.sobol_indices(*(function(*np.moveaxis(each, -1, 0)) for each in points), seed=0)


def test_ishigami_has_its_analytic_indices():
    def ishigami(*shares):
        x, y, z = (math.pi * (2 * each - 1) for each in shares)
        return np.sin(x) * (1 + 0.1 * z**4) + 7 * np.sin(y) ** 2

    found = indices_of(ishigami, np.eye(3))
    assert found.first_order == pytest.approx([0.3139, 0.4424, 0], abs=0.02)
    assert found.total == pytest.approx([0.5576, 0.4424, 0.2437], abs=0.02)
    assert (found.total_ci[:, 0] < found.total).all()
    assert (found.total < found.total_ci[:, 1]).all()


def test_correlated_inputs_count_as_one_group_with_their_covariance():
    correlation = np.array([[1, 0, 0.6], [0, 1, 0], [0.6, 0, 1]])
    found = indices_of(lambda *shares: sum(map(special.ndtri, shares)), correlation)
    assert [group.tolist() for group in sobol.correlated_groups(correlation)] == [[0, 2], [1]]
    assert found.total == pytest.approx([3.2 / 4.2, 1 / 4.2], abs=0.01)  # Var(x + z) = 2 + 2 x 0.6


def test_a_product_of_uncertain_parameters_has_the_spread_and_indices_of_theory():
    table = {
        "set": {"types.unit.rate": uniform(1, 3)},
        "scale": {"types.unit.failure_cost": uniform(0.75, 1.25)},
    }
    study = study_of(UNIT, uncertainty=table, goal={"limits": {"failures": 2.5}})
    found = stress(study, "none", time_budget=10).to_dict()["uncertainty"]
    rate, cost = 100 / 3, 400 / 48  # the variance that each adds alone
    variance = rate + cost + rate * cost / 400
    assert found["method"] == "closed form"
    assert (found["objective"]["mean"], found["objective"]["std"]) == pytest.approx(
        (20, variance**0.5), rel=0.01
    )
    assert found["std_from_luck"] == pytest.approx(10 * 2**0.5, rel=0.05)
    assert found["share_breaking_limits"] == pytest.approx(0.25, abs=0.01)
    first_order = [row["first_order"] for row in found["sobol"]]
    assert first_order == pytest.approx([rate / variance, cost / variance, 1, 0], abs=0.03)


@pytest.mark.parametrize(
    ("law", "mean", "sd"),
    [
        ({"distribution": "lognormal", "mean": 3, "sd": 1}, 3, 1),
        ({"distribution": "normal", "mean": 3, "sd": 0.5}, 3, 0.5),
        ({"distribution": "exponential", "mean": 2}, 2, 2),
        ({"distribution": "triangular", "low": 0, "mode": 3, "high": 3}, 2, 0.5**0.5),
        (uniform(2, 2), 2, 0),
    ],
)
def test_each_distribution_has_its_mean_and_spread(law, mean, sd):
    (parameter,) = uncertain_parameters(study_of(UNIT, uncertainty={"set": {"types.unit.rate": law}}))
    values = parameter.quantiles((np.arange(100_000) + 0.5) / 100_000)
    assert (values.mean(), values.std()) == pytest.approx((mean, sd), abs=1e-3)


def test_a_distribution_is_cut_off_where_the_range_of_its_key_ends():
    table = {"set": {"types.unit.probability": {"distribution": "normal", "mean": 0.5, "sd": 0.5}}}
    with pytest.warns(InputWarning, match="32% of the distribution"):
        (parameter,) = uncertain_parameters(
            study_of({"model": "risk", "probability": 0.5}, uncertainty=table)
        )
    assert parameter.quantiles(np.array([1e-9, 0.5, 1 - 1e-9])) == pytest.approx([0, 0.5, 1], abs=1e-6)


def test_an_uncertain_number_of_crews_is_whole_and_simulated():
    table = {"set": {"operations.crews": uniform(0.6, 3.4)}}
    study = study_of(UNIT | {"repair_hours": 900, "downtime_cost": 1}, count=5, uncertainty=table)
    found = stress(study, "none", time_budget=0.5, workers=1).to_dict()["uncertainty"]
    assert found["method"] == "simulation"
    assert found["objective"]["std"] > 0


def test_all_the_bad_paths_are_reported_together():
    table = {"set": {"types.unit.rat": uniform(1, 2)}, "scale": {"types.pump.rate": uniform(1, 2)}}
    with pytest.raises(InputError, match=r"(?s)uncertainty.*Did you mean 'rate'.*types\.pump\.rate"):
        stress(study_of(UNIT, uncertainty=table), "none")


def test_the_indices_of_few_draws_are_ordered_and_their_intervals_cover_the_truth():
    found = [
        sobol.sobol_indices(x + y, u + v, np.array([u + y, x + v]), seed=0)
        for x, y, u, v in np.random.default_rng(0).normal(size=(60, 4, 64))
    ]
    assert all((each.first_order <= each.total).all() for each in found)
    assert np.mean([each.total_ci[0, 0] < 0.5 < each.total_ci[0, 1] for each in found]) > 0.8
