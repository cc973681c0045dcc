"""The validator itself: it covers, its false alarms are rare, and it catches a wrong model."""

import numpy as np
import pytest

from tests.studies import example, study_of
from wearsim.analysis.validation.agreement import agreement_of
from wearsim.analysis.validation.verdicts import rare_variance
from wearsim.api.validate import validate
from wearsim.policies.closed_forms.expected import expect
from wearsim.policies.lookup import find_policy
from wearsim.scenarios.loading import build_study
from wearsim.scenarios.variation import vary
from wearsim.sim.replicate import replicate
from wearsim.support.errors import InputError

COSTS = {
    "failure_cost": 10,
    "modes": [{"name": "light", "share": 0.9}, {"name": "bad", "share": 0.1, "cost": 90}],
}
MARKOV = {
    "states": ["good", "bad"],
    "readings": ["quiet", "loud"],
    "initial": [0.7, 0.3],
    "transition": [[0.8, 0.2], [0, 1]],
    "observation": [[0.9, 0.1], [0.2, 0.8]],
}
KINDS = {
    "weibull": {"model": "weibull", "scale": 4, "shape": 2, "age": 1} | COSTS,
    "renewal": {"model": "weibull", "scale": 4, "shape": 2, "after_failure": "renew"} | COSTS,
    "retire": {"model": "weibull", "scale": 4, "shape": 2, "after_failure": "retire"} | COSTS,
    "rate": {"model": "rate", "rate": 0.4} | COSTS,
    "risk": {"model": "risk", "probability": 0.3} | COSTS,
    "markov": {"model": "markov", "probability": [0.1, 0.6]} | MARKOV | COSTS,
}


def trials(study, replications, seeds):
    policy = find_policy(study, "none")
    expected = expect(study, policy)
    for seed in range(seeds):
        samples = replicate(study, policy, replications, seed=seed, workers=1, audit=False)
        yield agreement_of(study, policy, expected, samples, 0.01)


def differs(agreement):
    return any(each.verdict == "differs" for each in agreement.judgements.values())


def test_on_a_right_model_intervals_cover_and_false_alarms_are_rare():
    assets = [{"id": name, "type": name, "count": 2} for name in KINDS]
    results = list(trials(build_study({"horizon": 3, "types": KINDS, "assets": assets}), 400, 600))
    for name in ("total_cost", "failures"):
        covered = [
            each.summaries[name].ci[0] <= each.expected.totals[name] <= each.summaries[name].ci[1]
            for each in results
        ]
        assert np.mean(covered) == pytest.approx(0.95, abs=0.027)  # three standard errors
    assert sum(map(differs, results)) <= 13  # 1% is 6, with a standard deviation of 2.4


def test_a_costly_failure_that_is_seldom_seen_raises_no_false_alarms():
    modes = [{"name": "light", "share": 0.998, "cost": 1}, {"name": "fire", "share": 0.002, "cost": 1e4}]
    results = list(trials(study_of({"model": "rate", "rate": 2, "modes": modes}), 300, 300))
    assert sum(each.summaries["total_cost"].mean < 3 for each in results) > 50  # no fire at all
    assert sum(map(differs, results)) <= 8  # 1% is 3, with a standard deviation of 1.7


@pytest.mark.parametrize("name", KINDS)
def test_a_planted_error_of_three_percent_is_caught(name):
    study = study_of(KINDS[name], 3, count=20)
    policy = find_policy(study, "none")
    right = expect(study, policy)
    key = {"weibull": "scale", "rate": "rate"}.get(KINDS[name]["model"], "probability")
    factor = {"weibull": 1.03**-0.5, "renewal": 0.983, "retire": 0.98}.get(name, 1.03)
    wrong = vary(study, scale={f"types.unit.{key}": factor})
    assert expect(wrong, policy).totals["failures"] / right.totals["failures"] == pytest.approx(
        1.03, abs=0.002
    )
    count = validate(study, "none").replications
    verdicts = [
        agreement_of(study, policy, right, replicate(each, policy, count), 0.01).judgements
        for each in (study, wrong)
    ]
    assert [each["failures"].verdict for each in verdicts] == ["agrees", "differs"]
    assert [each["total_cost"].verdict for each in verdicts] == ["agrees", "differs"]


def test_a_gap_is_traced_to_its_type_and_period():
    slow = {"name": "strip", "hours": 4380}
    types = {"sound": KINDS["rate"], "idle": KINDS["rate"] | {"actions": [{"name": "none"}, slow]}}
    assets = [{"id": name, "type": name, "count": 30} for name in types]
    rule = {"late": {"rule": "periodic", "action": "strip", "every": 2}}
    result = validate(
        {"horizon": 3, "types": types, "assets": assets, "policies": rule}, "late", replications=20_000
    )
    gap = result.to_dict()["model_gap"]["failures"]
    assert not result.ok
    assert (gap["types"][0]["type"], gap["periods"][0]["period"]) == ("idle", 2)
    assert gap["types"][0]["difference"] == pytest.approx(-30 * 0.4 / 2, rel=0.03)


@pytest.mark.parametrize(
    ("kind", "metric"),
    [
        ({"model": "rate", "rate": 1e-6}, "failures"),
        ({"model": "risk", "probability": 1 - 1e-6}, "failures"),
        (
            {"model": "rate", "rate": 1e-6, "failure_cost": 1e3, "actions": [{"name": "none", "cost": 5}]},
            "total_cost",
        ),
        (KINDS["retire"] | {"scale": 1e3, "actions": [{"name": "none", "cost": 5}]}, "preventive_cost"),
        (
            {"model": "markov", "actions": [{"name": "none", "operating_cost": [1, 50]}]}
            | MARKOV
            | {"initial": [1, 0], "transition": [[0.999999, 0.000001], [0, 1]]},
            "operating_cost",
        ),
    ],
)
def test_a_rare_event_that_never_came_up_is_inconclusive(kind, metric):
    figures = validate(study_of(kind, 2), "none", replications=200).to_dict()["metrics"][metric]
    assert (figures["std"], figures["verdict"]) == (0, "inconclusive")


def test_a_failure_that_is_expected_often_and_never_comes_differs():
    always_down = {"model": "rate", "rate": 3, "actions": [{"name": "none", "hours": 8760}]}
    assert validate(study_of(always_down), "none", replications=200).verdicts["failures"] == "differs"


def test_the_chance_of_breaking_a_limit_is_the_poisson_tail():
    study = study_of(
        {"model": "rate", "rate": 1},
        2,
        goal={"period_limits": {"failures": [0, 1]}, "limits": {"failures": 2}},
    )
    result = validate(study, "none", replications=100_000).to_dict()
    assert result["exceed_probability"]["failures"] == pytest.approx(
        [1 - np.exp(-1), 1 - 2 * np.exp(-1)], abs=0.006
    )
    assert result["limits"][0]["exceed_probability"] == pytest.approx(1 - 5 * np.exp(-2), abs=0.006)


def test_the_pilot_settles_every_verdict_the_same_way_for_any_workers():
    one, two = (validate(example("inspection"), "on-alarm", workers=workers).to_dict() for workers in (1, 2))
    assert {each["verdict"] for each in one["metrics"].values()} == {"agrees"}
    assert (one["replications"], one["metrics"]) == (two["replications"], two["metrics"])


def test_a_real_gap_inside_the_margin_agrees():
    result = validate(
        study_of({"model": "risk", "probability": 0.5, "actions": [{"name": "none", "hours": 61}]}), "none"
    )
    assert result.to_dict()["metrics"]["failures"]["p_value"] < 1e-3  # 61 of 8760 hours are 0.7%
    assert result.verdicts["failures"] == "agrees"


def test_the_belief_rule_is_simulated_with_nothing_to_compare():
    study = example("inspection", "policies.wary={rule='belief',action='maintain',state='C',above=0.3}")
    result = validate(study, "wary", replications=500)
    cost = result.to_dict()["metrics"]["total_cost"]
    assert result.ok
    assert (cost["expected"], cost["verdict"]) == (None, None)
    assert cost["mean"] > 400


@pytest.mark.parametrize(
    "option",
    [
        {"margin": 0},
        {"margin": float("nan")},
        {"time_budget": -1},
        {"replications": 1},
        {"replications": 10**9},
    ],
)
def test_a_bad_option_is_refused_by_name(option):
    with pytest.raises(InputError, match=f"--{next(iter(option))}".replace("_", "-")):
        validate(example("one-element"), "none", **option)


def unseen_variance(kind, horizon=1):
    study = study_of(kind, horizon)
    policy = find_policy(study, "none")
    return rare_variance(expect(study, policy), policy, replicate(study, policy, 100, workers=1))


def test_only_the_rare_modes_add_their_poisson_variance():
    modes = [{"name": "light", "share": 0.99, "cost": 1}, {"name": "fire", "share": 0.01, "cost": 50}]
    variance = unseen_variance({"model": "rate", "rate": 2, "modes": modes})
    assert variance["total_cost"] == pytest.approx(2 * 0.01 * 50**2)


def test_a_hidden_state_adds_no_variance_to_a_figure_that_is_seen_to_vary():
    kind = {"model": "markov", "actions": [{"name": "none", "operating_cost": [1, 50]}]} | MARKOV
    assert unseen_variance(kind, 2)["operating_cost"] == 0
