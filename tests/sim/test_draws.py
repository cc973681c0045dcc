import math

import numpy as np
import pytest
from scipy import stats

from wearsim.scenarios.asset_types import Duration
from wearsim.sim import draws
from wearsim.sim.hazard import HazardCurve, period_hazard, wear_until
from wearsim.sim.storms import Climate, Weather, draw_weather, exposure, most_edges

CALM = Weather([], 0, 1.0)
KEYS = draws.replication_keys(1, range(4000)).tolist()


def uniforms(asset, purpose, index):
    (own,) = draws.asset_keys((asset,)).tolist()
    return np.array([draws.uniform(key + own, purpose, index) for key in KEYS])


def test_draws_are_uniform_and_unrelated_across_assets_purposes_indices_and_replications():
    streams = [
        uniforms(asset, purpose, index) for asset in ("p#1", "p#2") for purpose in (0, 1) for index in (0, 1)
    ]
    assert stats.kstest(np.concatenate(streams), "uniform").pvalue > 0.001
    correlations = np.corrcoef([*streams, np.roll(streams[0], 1)]) - np.eye(9)
    assert np.abs(correlations).max() < 4 / math.sqrt(len(KEYS))


def test_no_two_replications_share_a_key_even_under_neighbouring_seeds():
    keys = np.concatenate(
        [draws.replication_keys(seed, range(50_000)) for seed in (0, 1, 2, 2**64, 2**64 + 1)]
    )
    assert len(np.unique(keys)) == len(keys)


@pytest.mark.parametrize(
    ("duration", "law"),
    [
        (Duration("exponential", 8), stats.expon(scale=8)),
        (Duration("lognormal", 10, sd=10), stats.lognorm(math.sqrt(math.log(2)), scale=10 / math.sqrt(2))),
        (Duration("triangular", 4, low=1, mode=2, high=9), stats.triang(1 / 8, loc=1, scale=8)),
    ],
)
def test_durations_follow_their_distributions(duration, law):
    hours = [draws.draw_hours(draws.law_of(duration), key, draws.REPAIR_HOURS, 0) for key in KEYS]
    assert stats.kstest(hours, law.cdf).pvalue > 0.001


@pytest.mark.parametrize("word", [0, 2**52 - 1])
def test_the_least_and_the_greatest_draw_give_finite_times(word, monkeypatch):
    monkeypatch.setattr(draws, "word", lambda *_: word)
    assert 0 < draws.uniform(0, 0, 0) < 1
    margin = draws.exponential(0, 0, 0)
    assert 0 < margin < period_hazard(1, 1)
    for kind in ("exponential", "lognormal", "triangular"):
        assert 0 <= draws.draw_hours(draws.law_of(Duration(kind, 2, 3, 0, 0, 6)), 0, 0, 0) < math.inf
    for age in (0, 1e-300, 1, 1e6):
        for shape in (0.01, 1, 3, 300):
            moment, older, _ = wear_until(0, 8760, age, margin, 1e-4, HazardCurve(shape), CALM)
            assert 0 <= moment <= 8760
            assert age <= older < math.inf


def test_an_outcome_of_no_chance_is_never_picked():
    assert draws.cumulative(np.array([0.1] * 10 + [0])).tolist()[-2:] == [1, 1]


def test_a_very_old_asset_fails_when_its_hazard_rate_says():
    moment, *_ = wear_until(0, 1, 1e6, 0.5, 1, HazardCurve(3), CALM)
    assert moment == pytest.approx(0.5 / (3 * 1e12), rel=1e-9)


def test_storms_cover_the_same_share_of_the_first_hours_as_of_later_ones():
    climate = Climate(per_hour=0.01, hours=70, factor=2, horizon_hours=300)
    drawn = [draw_weather(climate, key, [0.0] * most_edges(climate)) for key in KEYS]
    for start in (0, 290):
        stormy = np.array([exposure(weather, start, start + 10) / 10 - 1 for weather in drawn])
        assert abs(stormy.mean() - (1 - math.exp(-0.7))) < 4 * stats.sem(stormy)
