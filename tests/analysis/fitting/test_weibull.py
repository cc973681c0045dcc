"""The estimate itself, against SurPyval, SciPy's distribution and theory."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import weibull_min

from wearsim.analysis.fitting.life_fit import NoEstimateError
from wearsim.analysis.fitting.nonparametric import kaplan_meier, mean_failures, turnbull
from wearsim.analysis.fitting.weibull import estimate
from wearsim.scenarios.records.lifetimes import Lifetimes, as_repairable

INF = np.inf
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning:wearsim")


def lifetimes(lower, upper=None, entry=0, count=1):
    columns = np.broadcast_arrays(lower, lower if upper is None else upper, entry, count)
    return Lifetimes(*(column.astype(float) for column in columns))


def sample(seed, size=80, *, intervals=True, late=True):
    """Lives of scale 10 and shape 2.5."""
    rng = np.random.default_rng(seed)
    entry = rng.uniform(0, 6, size) * rng.integers(2, size=size) * late
    life = 10 * ((entry / 10) ** 2.5 + rng.exponential(size=size)) ** (1 / 2.5)
    end = entry + rng.integers(1, 14, size)
    lower = np.where(rng.random(size) < 0.4 * intervals, entry + np.floor(life - entry), life)
    upper = np.where(lower < life, lower + 1, life)
    return lifetimes(np.minimum(lower, end), np.where(life < end, upper, INF), entry)


def log_likelihood(lives, scale, shape):
    law = weibull_min(shape, scale=scale)
    with np.errstate(all="ignore"):
        between = law.logsf(lives.lower) + np.log(-np.expm1(law.logsf(lives.upper) - law.logsf(lives.lower)))
        return lives.count @ (
            np.where(lives.exact, law.logpdf(lives.lower), between) - law.logsf(lives.entry)
        )


@pytest.mark.parametrize(("intervals", "late"), [(False, False), (False, True), (True, False), (True, True)])
def test_the_fit_is_that_of_surpyval(intervals, late):
    surpyval = pytest.importorskip("surpyval")
    lives = sample(1, intervals=intervals, late=late)
    lives = lifetimes(lives.lower, lives.upper, lives.entry, np.arange(80) % 3 + 1)
    ages = np.column_stack([lives.lower, np.where(lives.failed, lives.upper, lives.lower)])
    flags = np.select([lives.exact, lives.failed], [0, 2], 1)
    theirs = surpyval.Weibull.fit(x=ages, c=flags, n=lives.count.astype(int), tl=lives.entry)
    fit = estimate(lives)
    assert [fit.scale, fit.shape] == pytest.approx(theirs.params, rel=1e-4)
    assert fit.log_likelihood == pytest.approx(-theirs.neg_ll())
    assert fit.covariance == pytest.approx(theirs.hess_inv / np.outer(theirs.params, theirs.params), rel=1e-2)


def test_the_intervals_cover_the_truth_as_often_as_they_say():
    fits = [estimate(sample(seed, intervals=False)).ci for seed in range(200)]
    for name, truth in (("scale", 10), ("shape", 2.5)):
        covered = np.mean([ci[name][0] < truth < ci[name][1] for ci in fits])
        assert abs(covered - 0.95) < 3 * np.sqrt(0.95 * 0.05 / 200)


@pytest.mark.parametrize("factor", [1e-9, 1e12])
def test_the_unit_of_the_ages_only_scales_the_scale(factor):
    lives = sample(2)
    fit, other = (
        estimate(lives),
        estimate(lifetimes(lives.lower * factor, lives.upper * factor, lives.entry * factor)),
    )
    assert [other.scale / factor, other.shape] == pytest.approx([fit.scale, fit.shape], rel=1e-6)


def test_two_failures_have_the_known_closed_form():
    # The root of u tanh(u / 2) = 2, over the logarithm of the ratio.
    assert estimate(lifetimes([1000, 1000.1])).shape == pytest.approx(2.39935728 / np.log(1.0001), rel=1e-6)


def test_a_shape_of_one_gives_the_exponential_estimate():
    fit = estimate(lifetimes([3, 5, 9], [3, 5, INF], [0, 1, 2]), shape=1)
    assert [fit.scale, fit.covariance[0, 0]] == pytest.approx([14 / 2, 1 / 2], rel=1e-6)
    assert fit.ci["shape"] == (1, 1)


def test_one_repairable_system_has_crows_closed_form():
    ages = np.array([9.0, 21, 40, 55, 62, 70, 70])
    lives, _ = as_repairable(lifetimes(ages), np.zeros(7, int), np.full(7, 80.0))
    fit, shape = estimate(lives), 7 / np.log(80 / ages).sum()
    assert [fit.shape, fit.scale] == pytest.approx([shape, 80 / 7 ** (1 / shape)], rel=1e-6)
    assert mean_failures(lives)[1].tolist() == [1, 2, 3, 4, 5, 7]


@pytest.mark.parametrize(
    ("lives", "reason"),
    [
        (lifetimes([4, 9], INF), "no failure"),
        (lifetimes([4, 9], [4, INF], count=[0, 1]), "no failure"),
        (lifetimes([7, 7, 7]), "every failure is at age 7"),
        (lifetimes([3, 4, 6], [INF, INF, 6]), "the only failure is at age 6"),
        (lifetimes([1, 2, 3], [5, 6, INF]), "may have been at age 5"),
        (lifetimes(0, [5, 6]), "any shorter life fits"),
        (lifetimes([1.1, 1.2, 900], [1.1, 1.2, INF], 1), "shape tends to 0"),
        (lifetimes([0, 5, 8], [2, INF, INF]), "shape tends to 0"),
    ],
)
def test_data_without_a_maximum_are_refused_with_the_reason(lives, reason):
    with pytest.raises(NoEstimateError, match=reason):
        estimate(lives)


def test_without_failures_a_known_shape_bounds_the_scale():
    with pytest.raises(NoEstimateError, match=r"at least 10\.01"):  # 30 / -log(0.05)
        estimate(lifetimes([10, 20], INF), shape=1)


ROW = st.tuples(
    st.integers(0, 3), st.integers(0, 9), st.sampled_from([0, 1, 4, INF]), st.sampled_from([1, 2, 500])
)


@given(st.lists(ROW.filter(lambda row: sum(row[:3]) > 0), min_size=1, max_size=6))
@settings(max_examples=60)
def test_whatever_is_returned_is_a_maximum(rows):
    entry, survived, width, count = np.array(rows).T
    lives = lifetimes(entry + survived, entry + survived + width, entry, count)
    with suppress(NoEstimateError):
        fit = estimate(lives)
        assert fit.log_likelihood == pytest.approx(log_likelihood(lives, fit.scale, fit.shape), abs=1e-6)
        for step in np.random.default_rng(0).normal(size=(6, 2)) * [[0.01], [0.01], [0.1], [0.1], [1], [1]]:
            other = log_likelihood(lives, *np.exp(step) * [fit.scale, fit.shape])
            assert not other > fit.log_likelihood + 1e-6


def test_kaplan_meier_counts_only_the_units_being_watched():
    ages, surviving = kaplan_meier(lifetimes([2, 3, 5, 6], [2, INF, 5, INF], [0, 0, 4, 0]))
    assert (ages.tolist(), surviving.tolist()) == ([2, 5], pytest.approx([2 / 3, 1 / 3]))


def test_turnbull_is_kaplan_meier_when_the_ages_are_exact():
    lives = sample(3, intervals=False)
    assert turnbull(lives)[1] == pytest.approx(kaplan_meier(lives)[1], abs=1e-4)


def test_turnbull_shares_a_wide_interval_among_the_narrow_ones():
    lives = lifetimes([0, 1, 0, 2], [1, 2, 2, INF], count=[1, 3, 4, 2])
    assert turnbull(lives)[1] == pytest.approx([0.8, 0.2], abs=1e-5)


def test_b_lives_are_the_quantiles():
    fit = estimate(sample(3))
    assert [fit.life(0.1), fit.life(0.5)] == pytest.approx(
        weibull_min.ppf([0.1, 0.5], fit.shape, scale=fit.scale)
    )


def test_the_band_holds_95_percent_of_the_curves_that_the_covariance_allows():
    fit, ages = estimate(sample(3, 2000)), np.array([2.0, 10, 15])
    draws = np.random.default_rng(0).multivariate_normal(
        np.log([fit.scale, fit.shape]), fit.covariance, 50_000
    )
    curves = np.log(ages[:, None] / np.exp(draws[:, 0])) * np.exp(draws[:, 1])
    low, middle, high = np.log(fit.hazard_band(ages))
    assert middle == pytest.approx(np.log(-weibull_min.logsf(ages, fit.shape, scale=fit.scale)))
    assert high - low == pytest.approx(np.ptp(np.quantile(curves, [0.025, 0.975], axis=1), axis=0), rel=0.02)
