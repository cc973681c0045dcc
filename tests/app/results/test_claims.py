"""`run`, `validate`, `simulate` and `compare` say no more than they know."""

import json
import math

import pytest
from scipy import stats

import wearsim
from tests.studies import study_of
from wearsim.analysis.baselines import best_fixed_interval
from wearsim.analysis.correction import search as risk_search
from wearsim.report.blocks import Facts, Text
from wearsim.support.errors import UnmetLimitsWarning

# Each service costs 30 and halves an asset's failures.
ACTIONS = [{"name": "none"}, {"name": "service", "cost": 30, "multiplier": 0.5}]
UNIT = {"model": "rate", "rate": 1, "failure_cost": 100, "actions": ACTIONS}
QUICK = {"time_budget": 0.05, "stress": False, "workers": 1}
IGNORING = QUICK | {"ignore_operations": True}


@pytest.fixture(autouse=True)
def _quick_trials(monkeypatch):
    monkeypatch.setattr(risk_search, "_TRIAL_SECONDS", 0.02)


def blocks(result):
    return [block for section in result._sections() for block in section.blocks]


def facts(result):
    return {fact.label: fact for block in blocks(result) if isinstance(block, Facts) for fact in block.facts}


def said(result):
    return " ".join(block.text for block in blocks(result) if isinstance(block, Text))


def causes(result):
    return {name: gap["causes"] for name, gap in result.to_dict()["model_gap"].items()}


@pytest.fixture(scope="module")
def short_shift():
    """A job of 16 h takes two shifts, so the asset is down for 32. The second job starts late."""
    kind = UNIT | {"rate": 0.1, "actions": [ACTIONS[0], ACTIONS[1] | {"cost": 1, "hours": 16}]}
    study = study_of(kind, count=2, operations={"crews": 1, "shift": {"days": 7, "from": 0, "to": 8}})
    return wearsim.run(study, replications=100, **QUICK)


def test_an_availability_differs_when_the_time_down_doubles(short_shift):
    figures = short_shift.validation.to_dict()["metrics"]["availability"]
    assert (figures["verdict"], figures["margin"]) == ("differs", pytest.approx(0.01 * 16 / 8760))
    table = short_shift.validation.frames()["validation"].set_index("metric")
    assert table["relative_difference"]["availability"] == pytest.approx(-1)


@pytest.mark.parametrize("horizon", [1, 7, 49])
def test_an_availability_with_no_time_down_agrees_in_spite_of_rounding(horizon):
    verdicts = wearsim.validate(study_of(UNIT, horizon), "none", replications=50).verdicts
    assert verdicts["availability"] == "agrees"


def test_a_gap_in_the_time_down_is_not_blamed_on_what_lowers_failures(short_shift):
    assert causes(short_shift.validation) == {"downtime_hours": ["shift"], "availability": ["shift"]}
    assert "work stops outside the shift" in said(short_shift)
    assert "do not wear" not in said(short_shift)
    assert "simulation differs on downtime and availability" in said(short_shift)


def test_each_gap_has_the_causes_that_move_it_that_way():
    kind = UNIT | {"repair_hours": 1, "actions": [ACTIONS[0], ACTIONS[1] | {"multiplier": 0.1}]}
    study = study_of(kind, count=10, operations={"skipped_work": 0.5})
    found = causes(wearsim.validate(study, "always:service", replications=2000))
    assert found["preventive_cost"] == found["failures"] == found["total_cost"] == ["skipped_work"]
    found = causes(wearsim.validate(study_of(UNIT | {"repair_hours": 3000}), "none", replications=5000))
    assert found["failures"] == found["downtime_hours"] == ["no_wear_while_down"]
    assert found["availability"] == ["no_wear_while_down", "horizon_end"]


def test_waits_are_blamed_only_where_they_are_long_and_for_what_they_cost():
    operations = {"crews": 1, "spares": {"unit": {"stock": 0, "lead_hours": 4000}}}
    kind = UNIT | {"rate": 2, "repair_hours": 200}  # a few repairs wait for the crew, but briefly
    found = causes(wearsim.validate(study_of(kind, count=3, operations=operations), "none", replications=60))
    assert (found["downtime_hours"], found["total_cost"]) == (["spare_waits"], ["no_wear_while_down"])
    priced = study_of(kind | {"downtime_cost": 1}, count=3, operations=operations)
    assert causes(wearsim.validate(priced, "none", replications=60))["total_cost"] == ["spare_waits"]


def test_a_headline_figure_that_differs_is_the_simulated_one():
    network = {
        "branches": [{"id": "line", "from": "source", "to": "town", "device": "breaker"}],
        "loads": [{"bus": "town", "customers": 10}],
    }
    study = {
        "horizon": 1,
        "assets": [{"id": "a", "type": "unit", "branch": "line"}],
        "types": {"unit": {"model": "rate", "rate": 2, "failure_cost": 1, "repair_hours": 1}},
        "network": network,
        "operations": {"spares": {"unit": {"stock": 0, "lead_hours": 20}}},
    }
    result = wearsim.run(study, replications=100, **QUICK)
    assert (
        f"DEC is {result.validation.means['dec']:.4g} h in simulation" in facts(result)["Expected FEC"].note
    )


@pytest.mark.parametrize(
    ("goal", "options", "status"),
    [
        ({"limits": {"failures": 0.01}}, {}, "infeasible"),
        ({"limits": {"failures": 6}, "confidence": 0.99}, {}, "infeasible"),
        ({"limits": {"failures": 9}, "confidence": 0.99}, {"time_limit": 1e-6}, "not_found"),
    ],
)
def test_nobody_is_told_to_carry_out_a_plan_that_breaks_the_limits(goal, options, status):
    study = study_of(UNIT, count=10, goal=goal)
    result = wearsim.run(study, **options, **QUICK)
    assert result.optimization.status == status
    assert "Carry out" not in said(result) + said(result.optimization) + json.dumps(result.to_dict())
    assert "The plan has 'service' on" in said(result)
    assert facts(result)["Saving against doing nothing"].tone != "good"
    assert not result.to_dict()["comparison"]["reoptimised"]["base"]["feasible"]


def test_a_confidence_that_was_missed_is_not_reported_as_feasible_by_compare():
    study = study_of(UNIT, count=10, goal={"limits": {"failures": 6}, "confidence": 0.99})
    with pytest.warns(UnmetLimitsWarning):
        assert not wearsim.compare(study, replications=50).to_dict()["reoptimised"]["base"]["feasible"]


def test_a_plan_that_keeps_the_limits_is_to_be_carried_out():
    result = wearsim.run(study_of(UNIT, count=10, goal={"limits": {"failures": 5}}), **QUICK)
    assert said(result).startswith("Carry out 'service' on all 10 assets.")
    assert facts(result)["Saving against doing nothing"].tone == "good"


def test_a_plan_that_keeps_the_limits_only_by_calculation_is_not_advised():
    actions = [*ACTIONS, {"name": "rebuild", "cost": 200, "multiplier": 0.01}]
    rule = {"thorough": {"rule": "periodic", "action": "rebuild", "every": 1}}
    keys = {"goal": {"limits": {"failures": 5}}, "operations": {"skipped_work": 0.3}, "policies": rule}
    result = wearsim.run(
        study_of(UNIT | {"actions": actions}, count=10, **keys), replications=500, **IGNORING
    )
    saving = facts(result)["Saving against the rule"]
    assert result.optimization.ok
    assert "Carry out" not in said(result)
    assert "In simulation, this plan breaks the limits" in said(result)
    assert (saving.tone, "keeps the limits, as this plan does not" in saving.note) == ("warning", True)


def test_work_that_the_crews_drop_is_on_the_first_screen():
    kind = UNIT | {"actions": [ACTIONS[0], ACTIONS[1] | {"hours": 4400}]}
    result = wearsim.run(study_of(kind, count=4, operations={"crews": 1}), replications=30, **IGNORING)
    opening = [block.text for block in result._summary()[0].blocks if isinstance(block, Text)]
    assert any(text.startswith("50% of the planned work was dropped") for text in opening)


def test_the_fixed_interval_to_beat_is_the_best_that_the_budget_allows():
    actions = [{"name": "none"}, {"name": "replace", "cost": 10, "restore": 1}]
    kind = {"model": "weibull", "scale": 5, "shape": 3, "failure_cost": 100, "actions": actions}
    rules = {str(n): {"rule": "periodic", "action": "replace", "every": n} for n in range(1, 27)}
    goal = {"limits": {"preventive_cost": 10}}
    study = study_of(kind, 26, goal=goal, policies=rules)
    every = [wearsim.evaluate(study, name) for name in rules]
    assert wearsim.evaluate(study, best_fixed_interval(study)).objective == pytest.approx(
        min(each.objective for each in every if each.feasible)
    )


@pytest.mark.parametrize("command", [wearsim.validate, wearsim.simulate])
def test_a_yearly_limit_leads_with_the_chance_of_breaking_it_in_some_year(command):
    study = study_of(UNIT | {"rate": 2}, 3, goal={"period_limits": {"failures": 2}})
    result = command(study, "none", replications=20_000)
    data, fact = result.to_dict(), facts(result)["Chance of breaking the limit on failures"]
    assert data["exceed_probability"]["failures"] == pytest.approx([stats.poisson(2).sf(2)] * 3, abs=0.01)
    assert data["exceed_in_some_period"]["failures"] == pytest.approx(1 - (5 / math.e**2) ** 3, abs=0.01)
    assert (fact.value, fact.tone) == ("69%", "bad")
    assert "in some year" in fact.note
    assert "0.9" not in said(result)  # no plan has been checked for that
    assert "goal.confidence" in said(result)


def test_periods_that_break_together_are_not_taken_as_independent():
    kind = {"model": "weibull", "scale": 1, "shape": 1, "after_failure": "retire"}
    study = study_of(kind, 3, goal={"period_limits": {"failures": 0}})
    data = wearsim.simulate(study, "none", replications=2000).to_dict()  # it fails once at most
    assert data["exceed_in_some_period"]["failures"] == pytest.approx(
        sum(data["exceed_probability"]["failures"])
    )


def test_a_limit_that_is_broken_on_average_brings_no_advice_on_confidence():
    result = wearsim.simulate(study_of(UNIT, goal={"limits": {"failures": 0.9}}), "none", replications=5000)
    assert "goal.confidence" not in said(result)


def test_a_chance_from_few_replications_shows_its_interval_and_is_not_called_good():
    kind = UNIT | {"rate": 9, "repair_hours": {"distribution": "exponential", "mean": 1}}
    hours = sorted(wearsim.simulate(study_of(kind), "none", replications=12).samples().downtime_hours)
    study = study_of(kind, goal={"limits": {"downtime_hours": hours[-3]}})  # 2 of 12, or from 2% to 48%
    fact = facts(wearsim.simulate(study, "none", replications=12))["Chance of breaking the limit on downtime"]
    assert (fact.tone, "95% interval" in fact.note) == ("plain", True)


def test_a_confidence_for_each_period_says_how_often_all_hold():
    study = study_of(UNIT | {"rate": 2}, 3, goal={"period_limits": {"failures": 2}, "confidence": 0.9})
    result = wearsim.optimize(study)
    data = result.to_dict()
    together = stats.poisson(data["by_period"]["failures"]).cdf(2).prod()
    assert data["risk"]["held_together"] == pytest.approx(together, abs=0.01)
    assert f"all hold together in {data['risk']['held_together']:.1%}" in said(result)


def test_the_bad_case_says_how_many_replications_are_worse():
    result = wearsim.simulate(study_of(UNIT | {"rate": 0.02}), "none", replications=1000)
    worse = (result.samples().total_cost > 0).mean()
    assert facts(result)["In a bad case"].note == f"{100 * worse:.2g}% of 1,000 replications are worse"


def test_agreement_on_some_metrics_is_not_shown_as_agreement():
    study = study_of(UNIT | {"rate": 0.001, "failure_cost": 1})
    fact = facts(wearsim.validate(study, "always:service", replications=5000))["Simulation"]
    assert (fact.value, fact.tone) == ("Agrees in part", "plain")


def test_replications_are_not_said_to_settle_a_metric_that_they_cannot():
    rare = {"name": "fire", "share": 1e-9, "cost": 1e9}
    study = study_of(UNIT | {"failure_cost": 0, "modes": [rare, {"name": "trip", "share": 1 - 1e-9}]})
    text = said(wearsim.validate(study, "none", replications=100))
    assert "Not settled: failures. About" in text
    assert "Not settled: total cost and corrective cost. That is too small or too rare" in text


def test_a_lone_policy_is_judged_by_the_limit_that_a_scenario_sets():
    study = study_of(UNIT, scenarios={"strict": {"set": {"goal.limits.failures": 0.6}}})
    text = said(wearsim.compare(study, "none", replications=50))
    assert "In scenario 'strict', 'none' breaks the limits." in text
    assert "meets the limits" not in text


def test_a_winner_that_missed_a_limit_is_not_said_to_meet_it():
    study = study_of(UNIT, count=10, operations={"skipped_work": 0.01})
    options = {"replications": 20, "regret": False}
    seen = wearsim.compare(study, "always:service", **options).frames()["compare_policies"]["failures"][0]
    goal = {"limits": {"failures": seen - 0.1}}
    limited = study_of(UNIT, count=10, operations={"skipped_work": 0.01}, goal=goal)
    text = said(wearsim.compare(limited, ["always:service", "none"], **options))
    assert text.startswith("Only 'always:service' may meet the limits")


def test_where_every_policy_breaks_the_limits_the_lowest_is_said_to_break_them():
    study = study_of(UNIT, count=10, goal={"limits": {"failures": 1}})
    result = wearsim.compare(study, ["none", "always:service"], replications=500)
    assert said(result).startswith("No policy meets the limits, and 'always:service' has the lowest")


def test_a_search_that_the_clock_cut_short_is_not_said_to_repeat():
    study = study_of(UNIT, count=10, goal={"limits": {"failures": 7}, "confidence": 0.9})
    titles = [getattr(block, "title", "") for block in blocks(wearsim.run(study, time_limit=1e-6, **QUICK))]
    assert not any("give the same figures" in title for title in titles)
