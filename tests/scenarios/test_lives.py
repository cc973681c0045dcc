"""Each life against SciPy, and a new one in the study file."""

from datetime import date

import numpy as np
import pytest
from scipy import integrate, special

from tests.lives import NEW_LIVES, in_scipy, new_lives  # noqa: F401
from tests.studies import study_of
from wearsim.scenarios.lives import LIVES, SATURATED, Life, ProportionalHazard
from wearsim.scenarios.loading import assemble, build_study
from wearsim.scenarios.schema.study import StudySpec
from wearsim.scenarios.variation import rows_with_ageing_hazards, vary
from wearsim.support.errors import InputError

EVERY_LIFE = pytest.mark.parametrize("model", LIVES | NEW_LIVES)
SHAPES = np.array([[0.3], [0.9], [1], [1.1], [2.5], [8]])


@EVERY_LIFE
def test_the_cumulative_hazard_and_its_inverse_are_scipys(model):
    life, hazards = LIVES[model], np.geomspace(1e-4, 12, 40)
    ages = in_scipy(model, SHAPES).isf(np.exp(-hazards))
    assert life.age_at(hazards, SHAPES) == pytest.approx(ages, rel=1e-9, abs=0)
    assert life.cumulative_hazard(ages, SHAPES) == pytest.approx(hazards + 0 * SHAPES, rel=1e-9, abs=0)


@EVERY_LIFE
def test_what_a_life_promises_of_its_hazard_is_so(model):
    life, law = LIVES[model], in_scipy(model, SHAPES)
    ages = law.isf(np.exp(-np.geomspace(1e-4, 12, 200)))
    changes = np.diff(law.logpdf(ages) - law.logsf(ages))
    assert (changes[life.hazard_rises(SHAPES[:, 0])] > -1e-9).all()
    assert (changes[life.hazard_falls(SHAPES[:, 0])] < 1e-9).all()


@pytest.mark.parametrize("model", LIVES)
def test_a_shipped_life_gives_its_rate_and_promises_all_that_is_so(model):
    life, law = LIVES[model], in_scipy(model, SHAPES)
    ages = law.isf(np.exp(-np.geomspace(1e-4, 12, 200)))
    assert life.log_hazard_rate(ages, SHAPES) == pytest.approx(law.logpdf(ages) - law.logsf(ages), abs=1e-9)
    changes = np.diff(life.log_hazard_rate(np.geomspace(1e-40, 1e3, 400), SHAPES))
    assert life.hazard_rises(SHAPES[:, 0]).tolist() == (changes > -1e-9).all(axis=1).tolist()
    assert life.hazard_falls(SHAPES[:, 0]).tolist() == (changes < 1e-9).all(axis=1).tolist()


@pytest.mark.parametrize("shape", [1, 2, 7, 400, 5000])
def test_gammas_hazard_is_erlangs_sum_far_into_the_tail(shape):
    ages, terms = shape * np.geomspace(1, 1e6, 300), np.arange(shape)[:, None]
    exact = ages - special.logsumexp(terms * np.log(ages) - special.gammaln(terms + 1), axis=0)
    assert LIVES["gamma"].cumulative_hazard(ages, shape) == pytest.approx(exact, rel=1e-10)


@pytest.mark.parametrize("model", ["lognormal", "gamma", "loglogistic"])
@pytest.mark.parametrize("shape", [0.5, 3, 60])
def test_the_inverse_undoes_the_hazard_at_tiny_and_at_huge_ages(model, shape):
    life, ages = LIVES[model], np.geomspace(1e-3 if shape > 3 else 1e-7, 1e9, 500)
    assert life.age_at(life.cumulative_hazard(ages, shape), shape) == pytest.approx(ages, rel=1e-9, abs=0)
    assert life.cumulative_hazard(np.zeros(1), shape) == life.age_at(np.zeros(1), shape) == 0


@pytest.mark.parametrize(
    ("model", "age", "rate"),
    [
        ("gamma", 1e9, 1 / (1 + 2e-9)),
        ("loglogistic", 1e9, 3e-9),
        (
            "lognormal",
            1e9,
            np.exp(-((np.log(1e9) / 3) ** 2) / 2) / np.sqrt(18e18 * np.pi) / special.ndtr(-np.log(1e3)),
        ),
        ("gompertz", 200, 3 * np.exp(200)),
    ],
)
def test_a_short_step_at_a_great_age_keeps_its_digits(model, age, rate):
    doubled = ProportionalHazard(LIVES[model], 2)
    gain = doubled.hazard_gain(np.array([age], dtype=float), np.array([1e-11]), np.array([3.0]))
    assert gain == pytest.approx(2e-11 * rate, rel=1e-9, abs=0)


@pytest.mark.parametrize("model", LIVES)
def test_the_hazard_exponent_is_the_growth_of_its_logarithm_at_great_ages(model):
    life = ProportionalHazard(LIVES[model], 2)
    (growth,) = np.diff(np.log(life.cumulative_hazard(np.array([600.0, 601]), np.array(2.0))))
    assert growth == pytest.approx(life.hazard_exponent, abs=0.01)


@EVERY_LIFE
def test_the_restricted_mean_is_the_integral_of_survival(model):
    shares = np.array([1, 0.01, 0.4])
    exact = [
        [integrate.quad(in_scipy(model, shape).sf, 0, 3 * share)[0] for share in shares] for shape in (0.5, 4)
    ]
    mean = LIVES[model].restricted_mean(np.full((2, 1), 3.0), shares, np.array([[0.5], [4]]))
    assert mean == pytest.approx(np.array(exact), rel=1e-7)


def test_the_slope_of_a_weibull_plot_is_found_without_being_told():
    assert Life.weibull_slope(LIVES["weibull"], SHAPES[:, 0]) == pytest.approx(SHAPES[:, 0])


def test_a_hazard_that_overflows_is_dear_and_not_nan():
    gains = LIVES["gompertz"].hazard_gain(np.full(2, 1e4), np.array([1.0, 0.0]), np.ones(2))
    assert gains.tolist() == [SATURATED, 0]


def test_a_new_life_takes_defaults_rows_dates_and_the_age_rule():
    study = build_study(
        {
            "horizon": 2,
            "start_date": date(2021, 1, 1),
            "defaults": {"model": "loglogistic", "scale": 5},
            "types": {"unit": {"shape": 2}},
            "assets": [
                {"id": "a", "type": "unit", "shape": 3},
                {"id": "b", "type": "unit", "installed": "2020-01-02"},
            ],
            "policies": {"old": {"rule": "age", "age": 1, "action": "none"}},
        }
    )
    fleet = vary(study, scale={"types.*.shape": 2}).assets
    assert study.types[0].life is LIVES["loglogistic"]
    assert (fleet.scale.tolist(), fleet.shape.tolist(), fleet.age.tolist()) == ([5, 5], [6, 4], [0, 1])


def test_a_new_life_is_in_the_json_schema_and_in_suggestions():
    assert (
        "loglogistic" in StudySpec.model_json_schema()["$defs"]["AgeingType"]["properties"]["model"]["enum"]
    )
    with pytest.raises(InputError, match="Did you mean 'loglogistic'"):
        study_of({"model": "logloggistic"})
    with pytest.raises(InputError, match=r"types\.unit\.shape: -1 is not allowed"):
        study_of({"model": "loglogistic", "scale": 1, "shape": -1})


@EVERY_LIFE
def test_a_factor_on_the_hazard_holds_at_every_age_and_outlasts_other_changes(model):
    study = varied = study_of({"model": model, "scale": 4, "shape": 2})
    for factor in (2, 1.5):
        varied = assemble(study.spec, rows_with_ageing_hazards(varied, factor), None, study.origin)
    assert varied.fingerprint != study.fingerprint
    varied = vary(varied, scale={"types.unit.failure_cost": 2})
    life, fleet, ages = varied.types[0].life, varied.assets, np.array([0.5, 4, 9])
    hazards = -3 * in_scipy(model, 2, 4).logsf(ages)
    assert life.cumulative_hazard(ages / fleet.scale, fleet.shape) == pytest.approx(hazards)
    assert life.age_at(hazards, fleet.shape) * fleet.scale == pytest.approx(ages)
