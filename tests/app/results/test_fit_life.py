"""`fit life`: the ranking, what hangs on it, and the block."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize

import wearsim
from tests.lives import in_scipy
from tests.studies import reference

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning:wearsim", "error::wearsim.InputWarning")
QUIETLY = pytest.mark.filterwarnings("ignore::wearsim.InputWarning")
SHAPES = {"weibull": 3, "lognormal": 0.6, "gamma": 3, "gompertz": 0.02, "loglogistic": 4}


def records(model, size, watched=np.inf, header="time"):
    """The quantiles of a life with a scale of 10."""
    ages = in_scipy(model, SHAPES[model], 10).ppf((np.arange(size) + 0.5) / size)
    return pd.DataFrame({header: np.minimum(ages, watched), "event": ages < watched})


def cost_rate(entry, age, ratio):
    law = in_scipy(entry["model"], entry["shape"], entry["scale"])
    if age is None:
        return ratio / law.mean()
    return (1 + (ratio - 1) * law.cdf(age)) / integrate.quad(law.sf, 0, age)[0]


def test_each_group_gets_the_model_that_made_it_and_a_type_that_loads():
    frame = pd.concat([records(model, 1000).assign(maker=model) for model in SHAPES])
    result = wearsim.fit_life(frame, by="maker")
    assert {name: fit.model for name, fit in result.groups.items()} == {model: model for model in SHAPES}
    assets = [{"id": model, "type": model} for model in SHAPES]
    study = wearsim.load_study({"horizon": 1, "assets": assets} | tomllib.loads(result.toml))
    assert [kind.model for kind in study.types] == list(SHAPES)
    assert study.assets.scale == pytest.approx(10, rel=0.01)
    assert study.assets.shape == pytest.approx(list(SHAPES.values()), rel=0.01)
    assert result.to_dict()["groups_p_value"] < 1e-4
    assert len(result.plot("models").axes) == 5


def test_models_that_fit_alike_and_disagree_are_told_with_the_cost_of_the_mistake():
    with pytest.warns(wearsim.InputWarning, match="do not tell 5 models apart.* costs 3 times") as caught:
        told = wearsim.fit_life(records("weibull", 200, watched=5), cost_ratio=3).to_dict()
    models = told["models"]
    assert told["model_in_doubt"]
    assert [entry["aic"] for entry in models] == sorted(4 - 2 * entry["log_likelihood"] for entry in models)
    assert (told["model"], told["aic"]) == (models[0]["model"], models[0]["aic"])
    least = [cost_rate(entry, entry["replacement_age"], 3) for entry in models]
    for entry, rate in zip(models, least, strict=True):
        assert rate <= 1.001 * min(cost_rate(entry, age, 3) for age in (None, 5, 6, 7, 8, 9, 10, 12, 15))
        followed = cost_rate(entry, models[0]["replacement_age"], 3)
        assert entry["regret"] == pytest.approx(followed / rate - 1, abs=1e-4)
    worst = max(
        cost_rate(true, followed["replacement_age"], 3) / rate - 1
        for true, rate in zip(models, least, strict=True)
        for followed in models
    )
    assert f"costs {worst:.0%} more" in str(caught[-1].message)


def test_models_that_fit_alike_and_agree_bring_no_warning():
    told = wearsim.fit_life(
        records("lognormal", 40), models=["Lognormal", "loglogistic"], cost_ratio=20
    ).to_dict()
    first, second = told["models"]
    assert second["aic"] - first["aic"] < 2
    assert not told["model_in_doubt"]


def test_with_minimal_repair_the_age_is_barlow_and_hunters():
    rows = [(unit, 10 * (k + unit / 20) ** 0.5, 1) for unit in range(1, 21) for k in range(4)]
    frame = pd.DataFrame([*rows, *((unit, 20, 0) for unit in range(1, 21))], columns=["id", "age", "event"])
    result = wearsim.fit_life(frame, repairable=True, models=["weibull", "gompertz"], cost_ratio=0.5)
    weibull, gompertz = result.to_dict()["models"]
    best = result.scale / (0.5 * (result.shape - 1)) ** (1 / result.shape)
    assert weibull["replacement_age"] == pytest.approx(best, rel=2e-3)
    x = optimize.brentq(lambda x: 0.5 * gompertz["shape"] * ((x - 1) * np.exp(x) + 1) - 1, 0, 9)
    assert gompertz["replacement_age"] == pytest.approx(x * gompertz["scale"], rel=2e-3)
    assert 'after_failure = "minimal"' in result.toml


@QUIETLY
def test_a_model_without_a_maximum_is_named_and_not_ranked():
    told = wearsim.fit_life(pd.DataFrame({"age": np.random.default_rng(0).weibull(0.5, 60)})).to_dict()
    assert list(told["models_not_fitted"]) == ["gompertz"]
    assert [entry["replacement_age"] for entry in told["models"]] == [None] * 4


@pytest.mark.parametrize(
    ("header", "options", "keys"),
    [
        ("km", {"usage": 4}, {"unit": "km", "usage": 4, "scale": 10}),
        ("time", {"unit": "Cycles", "usage": 4}, {"unit": "cycles", "usage": 4, "scale": 10}),
        ("hours", {"period": "week"}, {"unit": "hours", "usage": 168, "scale": 10}),
        ("days", {}, {"unit": None, "usage": None, "scale": 10 / 365}),
    ],
)
def test_the_block_keeps_a_unit_of_use(header, options, keys):
    result = wearsim.fit_life(records("gamma", 300, header=header), models="gamma", **options)
    kind = tomllib.loads(result.toml)["types"]["unit"]
    assert {key: kind.get(key) for key in keys} == keys | {"scale": pytest.approx(keys["scale"], rel=0.01)}


def test_a_study_loads_the_block_with_a_unit_and_ages_by_it():
    result = wearsim.fit_life(records("gamma", 300, header="km"), models="gamma", usage=4)
    study = {"horizon": 2, "assets": [{"id": "a", "type": "unit", "age (km)": 20}]} | tomllib.loads(
        result.toml
    )
    study["types"]["unit"]["after_failure"] = "minimal"
    law = in_scipy("gamma", result.shape, result.scale)
    failures = wearsim.evaluate(study, "none").expected["failures"]
    assert failures == pytest.approx(law.logsf(20) - law.logsf(28), rel=1e-4)


def test_no_usage_is_made_up_for_distances():
    with pytest.warns(wearsim.InputWarning, match="Give the km in a year with --usage"):
        result = wearsim.fit_life(records("gamma", 300, header="km"), models="gamma")
    assert "usage" not in tomllib.loads(result.toml)["types"]["unit"]
    assert result.to_dict()["scale_in_periods"] is None


def test_bad_options_are_refused_together():
    with pytest.raises(wearsim.InputError, match=r"(?s)--cost-ratio: 0 .*Did you mean 'gompertz'"):
        wearsim.fit_life(records("gamma", 9), models="gompert", cost_ratio=0)


def test_the_curves_start_at_the_first_entry_and_the_true_one_follows_the_steps():
    frame = records("gamma", 3000).query("time > 20").assign(entry=20)
    steps, curve = wearsim.fit_life(frame, models="gamma").plot("models").axes[0].lines
    assert np.interp(steps.get_xdata(), *curve.get_data()) == pytest.approx(steps.get_ydata(), abs=0.005)


def test_the_command_states_the_cost_ratio_and_saves_the_block(cli, tmp_path):
    records("gompertz", 300).to_csv(tmp_path / "pump.csv", index=False)
    done = cli("fit", "life", "pump.csv", "--model", "gompertz", "--model", "gamma", "--out", "fit")
    assert (done.status, done.err) == (0, "")
    assert "A failure costs 5 times a planned replacement" in done.out
    assert 'model = "gompertz"' in (tmp_path / "fit" / "types.toml").read_text()


@QUIETLY
@pytest.mark.parametrize("name", ["power_transformer", "insulator_string"])
def test_on_relifes_records_each_estimate_is_a_top_of_scipys_likelihood(name):
    frame = pd.read_csv(reference(f"lifetimes/{name}.csv"))

    def log_likelihood(model, scale, shape):
        law = in_scipy(model, shape, scale)
        ends = np.where(frame.event, law.logpdf(frame.time), law.logsf(frame.time))
        return (ends - law.logsf(frame.entry)).sum()

    models = wearsim.fit_life(frame).models
    assert len(models) == 5
    for model, fit in models.items():
        assert fit.log_likelihood == pytest.approx(log_likelihood(model, fit.scale, fit.shape), abs=1e-6)
        for a, b in 1 + 1e-3 * np.array([[1, 0], [0, 1], [-1, 0], [0, -1]]):
            assert log_likelihood(model, a * fit.scale, b * fit.shape) < fit.log_likelihood
