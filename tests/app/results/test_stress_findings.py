"""A stress test says no more than it knows."""

import pytest
from scipy import stats

from tests.analysis.stress.test_stress import UNIT, row
from tests.studies import study_of
from wearsim.api.stress import stress

CREW = {"operations": {"crews": 1}}


def limit_states(result):
    frames = result.frames()
    tornado = frames["stress_tornado"]
    return {*frames["stress_shocks"]["limits"], *tornado["low_limits"], *tornado["high_limits"]}


@pytest.mark.parametrize("keys", [{}, CREW], ids=["closed form", "simulation"])
@pytest.mark.parametrize("budget", [300, 301])
def test_a_budget_whose_spending_is_certain_is_never_borderline(keys, budget):
    study = study_of(UNIT, count=10, goal={"limits": {"preventive_cost": budget}}, **keys)
    assert limit_states(stress(study, time_budget=0.01, workers=1)) <= {
        "",
        "hold",
        "preventive cost 20% over",
    }


def test_a_budget_of_nothing_with_nothing_spent_holds():
    study = study_of(UNIT, goal={"limits": {"preventive_cost": 0}})
    assert limit_states(stress(study, time_budget=0.01)) == {"hold"}


def test_a_random_figure_on_its_limit_is_borderline():
    result = stress(study_of(UNIT, count=10, goal={"limits": {"failures": 5}}), time_budget=0.01)
    assert result.frames()["stress_shocks"]["limits"][0] == "borderline"


def test_the_chance_of_a_breach_is_that_of_any_limit_in_any_period():
    study = study_of(UNIT, horizon=4, goal={"period_limits": {"failures": 1.5}})
    result = stress(study, "none", replications=4000, time_budget=0.01)
    base, yearly = result.frames()["stress_shocks"].iloc[0], stats.poisson(1).sf(1)
    assert base["exceed_probability"] == pytest.approx(yearly, abs=0.03)
    assert base["exceed_any_probability"] == pytest.approx(1 - (1 - yearly) ** 4, abs=0.03)
    assert row(result, "shocks", name="mild storms")["exceed_any_probability"] > 2 * yearly


def test_a_few_replications_give_no_bad_case_and_are_said_to_be_few():
    study = study_of(UNIT | {"repair_hours": 1}, count=10, **CREW)
    few, many = (stress(study, replications=count, time_budget=1e-4, workers=1) for count in (5, 30))
    assert "Bad case" not in few._repr_html_()
    assert "Bad case" in many._repr_html_()
    assert few.findings[-1].endswith("has 1, going by only 5 replications.")
    assert many.findings[-1].endswith("has 1.")


def test_a_parameter_that_cannot_move_the_whole_swing_says_how_far_it_went():
    study = study_of({"model": "weibull", "scale": 5, "shape": 2, "failure_cost": 1})
    assert "Weibull scales (-50%, +80%)" in stress(study, "none", swing=0.8, time_budget=0.1)._repr_html_()
