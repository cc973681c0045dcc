"""Every ageing model's estimate, against SciPy, SurPyval and theory."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import minimize

from tests.analysis.fitting.test_weibull import INF, lifetimes, sample
from tests.lives import in_scipy
from wearsim.analysis.fitting import weibull
from wearsim.analysis.fitting.any_life import estimate
from wearsim.analysis.fitting.life_fit import NoEstimateError

EVERY_MODEL = pytest.mark.parametrize("model", ["lognormal", "gamma", "gompertz", "loglogistic"])
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning:wearsim")


def log_likelihood(lives, model, scale, shape):
    law = in_scipy(model, shape, scale)
    with np.errstate(all="ignore"):
        between = law.logsf(lives.lower) + np.log(-np.expm1(law.logsf(lives.upper) - law.logsf(lives.lower)))
        terms = np.where(lives.exact, law.logpdf(lives.lower), between) - law.logsf(lives.entry)
        return lives.count @ terms


@EVERY_MODEL
def test_the_fit_of_censored_lives_is_scipys(model):
    lives = sample(2, late=False)
    law = in_scipy(model, 1).dist
    shape, _, scale = law.fit(stats.CensoredData.interval_censored(lives.lower, lives.upper), floc=0, scale=8)
    fit = estimate(lives, model)
    assert [fit.scale, fit.shape] == pytest.approx([scale, shape], rel=1e-3)


@EVERY_MODEL
@pytest.mark.parametrize("size", [80, 1500], ids=["as they are", "searched in bins"])
def test_with_late_entry_and_counts_the_fit_is_the_top_of_scipys_likelihood(model, size):
    lives = sample(3, size)
    lives = lifetimes(lives.lower, lives.upper, lives.entry, np.arange(size) % 3)
    fit = estimate(lives, model)
    best = minimize(
        lambda x: -log_likelihood(lives, model, *np.exp(x)),
        np.log([fit.scale, fit.shape]) + 0.05,
        method="Nelder-Mead",
        options={"xatol": 1e-6},
    )
    assert [fit.scale, fit.shape] == pytest.approx(np.exp(best.x), rel=1e-4)
    assert fit.log_likelihood == pytest.approx(-best.fun, abs=1e-6)


@pytest.mark.parametrize(
    ("model", "name", "as_ours"),
    [
        ("lognormal", "LogNormal", lambda mu, sigma: (np.exp(mu), sigma)),
        ("loglogistic", "LogLogistic", lambda scale, shape: (scale, shape)),
        ("gamma", "Gamma", lambda shape, rate: (1 / rate, shape)),
    ],
)
def test_the_fit_and_its_covariance_are_surpyvals(model, name, as_ours):
    surpyval, lives = pytest.importorskip("surpyval"), sample(1, 40)
    ages = np.column_stack([lives.lower, np.where(lives.failed, lives.upper, lives.lower)])
    theirs = getattr(surpyval, name).fit(
        x=ages, c=np.select([lives.exact, lives.failed], [0, 2], 1), tl=lives.entry
    )
    fit, logs = estimate(lives, model), np.log(as_ours(*theirs.params))
    slopes = np.array([np.log(as_ours(*theirs.params + step)) - logs for step in 1e-6 * np.eye(2)]) / 1e-6
    assert [fit.scale, fit.shape] == pytest.approx(np.exp(logs), rel=1e-3)
    assert fit.covariance == pytest.approx(slopes.T @ theirs.hess_inv @ slopes, rel=2e-2)


@pytest.mark.parametrize("factor", [1e-9, 1, 1e12])
def test_the_general_search_finds_what_weibulls_own_does_in_any_unit(factor):
    lives = sample(4)
    lives = lifetimes(factor * lives.lower, factor * lives.upper, factor * lives.entry)
    general, own = estimate(lives, "weibull"), weibull.estimate(lives)
    assert [general.scale, general.shape] == pytest.approx([own.scale, own.shape], rel=1e-5)
    assert general.covariance.diagonal() == pytest.approx(own.covariance.diagonal(), rel=1e-4)
    assert general.correlation == pytest.approx(own.correlation, abs=1e-4)


def test_the_interval_of_a_lognormal_median_is_that_of_a_normal_mean():
    logs = np.random.default_rng(0).normal(3, 0.5, 50)
    fit = estimate(lifetimes(np.exp(logs)), "lognormal")
    exact = np.exp(stats.norm.interval(0.95, logs.mean(), logs.std() / np.sqrt(50)))
    assert fit.life_ci(0.5) == pytest.approx(exact, rel=1e-5)


EARLY = np.random.default_rng(0).weibull(0.5, 60)
LOG_EARLY = 5 * np.exp(EARLY)  # from age 5 on, the hazard falls faster than 1 / age


@pytest.mark.parametrize(
    ("model", "lives"),
    [
        ("gompertz", lifetimes(EARLY)),
        ("gamma", lifetimes(LOG_EARLY, entry=5)),
        ("lognormal", lifetimes(LOG_EARLY, entry=5)),
        ("loglogistic", lifetimes(LOG_EARLY, entry=5)),
    ],
)
def test_a_likelihood_that_only_tends_to_its_top_gives_no_estimate(model, lives):
    with pytest.raises(NoEstimateError, match="no maximum"):
        estimate(lives, model)


AGE = st.sampled_from([0.01, 1, 2, 3, 5, 8, 13, 1000])


@given(
    st.sampled_from(["lognormal", "gamma", "gompertz", "loglogistic"]),
    st.lists(
        st.tuples(AGE, st.sampled_from([1, 1.5, INF]), st.sampled_from([0, 0.9])), min_size=1, max_size=6
    ),
)
@settings(max_examples=40)
def test_whatever_is_returned_is_a_maximum(model, rows):
    ages, widths, late = np.array(rows).T
    lives = lifetimes(ages, ages * widths, ages * late)
    with suppress(NoEstimateError):
        fit = estimate(lives, model)
        for a, b in np.random.default_rng(0).normal(0, 0.05, (6, 2)):
            other = log_likelihood(lives, model, fit.scale * np.exp(a), fit.shape * np.exp(b))
            assert not np.isfinite(other) or other < fit.log_likelihood + 1e-6
