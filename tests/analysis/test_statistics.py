import numpy as np
import pytest
from scipy import stats

from wearsim.analysis.statistics import cvar, holm, share_interval, summarize
from wearsim.analysis.validation.verdicts import judge


def verdict(values, expected, **keys):
    return judge({"cost": np.asarray(values, dtype=float)}, {"cost": expected}, **keys)["cost"]


def test_the_interval_is_students():
    values = np.random.default_rng(0).exponential(size=12)
    assert summarize(values).ci == pytest.approx(tuple(stats.ttest_1samp(values, 0).confidence_interval()))


def test_cvar_is_the_mean_of_the_worst_share_even_with_ties():
    assert cvar(np.arange(100.0)) == pytest.approx(97)
    assert cvar(np.array([0.0] * 99 + [100.0])) == pytest.approx(20)
    assert summarize(np.arange(100.0), higher_is_better=True).cvar == pytest.approx(2)


@pytest.mark.parametrize("hits", [0, 3, 40])
def test_the_interval_of_a_chance_is_clopper_and_pearsons(hits):
    assert share_interval(hits, 40) == pytest.approx(tuple(stats.binomtest(hits, 40).proportion_ci()))


def test_holm_steps_down():
    assert holm([0.04, 0.01, 0.03, 0.9]) == pytest.approx([0.09, 0.04, 0.09, 0.9])
    assert holm([]) == []


@pytest.mark.parametrize(
    ("mean", "spread", "word"),
    [
        (100.2, 5, "agrees"),
        (100.7, 0.1, "agrees"),
        (103, 5, "differs"),
        (100, 80, "inconclusive"),
        (102, 80, "inconclusive"),
    ],
)
def test_not_significant_is_not_agrees(mean, spread, word):
    assert verdict(mean + spread * np.tile([-1, 1], 500), 100).verdict == word


@pytest.mark.parametrize("mean", [100, 100.5, 100.9, 101, 102])
def test_the_replications_said_to_settle_a_verdict_do(mean):
    needed = verdict(mean + 30 * np.tile([-1, 1], 50), 100).needed
    assert verdict(mean + 30 * np.tile([-1, 1], needed // 2 + 1), 100).verdict != "inconclusive"


def test_a_figure_that_never_varies_is_compared_exactly():
    assert verdict([5.0] * 9, 5 + 1e-12).verdict == "agrees"
    assert verdict([5.0] * 9, 5.001).verdict == "differs"
    assert verdict([0.0] * 9, 0.0).verdict == "agrees"


def test_a_rare_event_that_never_came_up_is_inconclusive():
    assert verdict([0.0] * 100, 0.001, least_variance={"cost": 0.001}).verdict == "inconclusive"
    assert verdict([5.0] * 100, 5.001, least_variance={"cost": 0.001}).verdict == "inconclusive"


def test_few_events_raise_few_false_alarms():
    rng = np.random.default_rng(0)
    false_alarms = sum(
        verdict(rng.poisson(0.03, 200), 0.03, least_variance={"cost": 1e-3}).verdict == "differs"
        for _ in range(3000)
    )
    assert false_alarms <= 45  # 1% is 30, with a standard deviation of 5.5


@pytest.mark.parametrize("mean", np.linspace(98.4, 101.6, 17))
def test_the_verdict_is_that_of_scipys_t_tests(mean):
    values = mean + 10 * np.tile([-1, 1], 500)
    above = stats.ttest_1samp(values, 99, alternative="greater").pvalue
    below = stats.ttest_1samp(values, 101, alternative="less").pvalue
    p_value, found = stats.ttest_1samp(values, 100).pvalue, verdict(values, 100)
    word = "agrees" if max(above, below) < 0.05 else "differs" if p_value < 0.01 else "inconclusive"
    assert (found.verdict, found.p_value) == (word, pytest.approx(p_value))


def test_a_difference_must_be_clearer_and_needs_more_replications_among_many_metrics():
    noise = 30 * np.tile([-1.0, 1.0], 500)
    values = dict.fromkeys("abcd", 100 + noise) | {"cost": 102.7 + noise}  # p is 0.0045
    among = judge(values, dict.fromkeys(values, 100.0))["cost"]
    assert (verdict(values["cost"], 100).verdict, among.verdict) == ("differs", "inconclusive")
    assert among.needed == pytest.approx((30 * stats.norm.isf([0.05, 0.01 / 10]).sum()) ** 2, rel=0.002)


def test_a_count_that_came_out_low_gets_the_score_test():
    values = np.arange(10_000) < 8  # where 20 are expected
    assert verdict(values, 0.002).p_value == pytest.approx(2 * stats.norm.sf(12 / 20**0.5), rel=0.03)
