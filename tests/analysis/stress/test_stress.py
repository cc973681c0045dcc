import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import stats

from tests.studies import documents, example, random_plan, study_of
from wearsim.analysis.stress.sensitivity import Margins, crossing
from wearsim.api.stress import stress
from wearsim.scenarios.loading import build_study
from wearsim.scenarios.variation import in_scenario
from wearsim.support.errors import InputError, InputWarning

# Servicing costs 300 and halves the failures, from 10 to 5, of 100 each: 800 against 1,000.
ACTIONS = [{"name": "none"}, {"name": "service", "cost": 30, "multiplier": 0.5}]
UNIT = {"model": "rate", "rate": 1, "failure_cost": 100, "actions": ACTIONS}


@pytest.fixture(scope="module")
def serviced():
    return stress(study_of(UNIT, count=10, goal={"limits": {"failures": 7}}), time_budget=3)


def row(result, table, **keys):
    (found,) = (each for each in result.to_dict()[table] if all(each[key] == keys[key] for key in keys))
    return found


@pytest.mark.parametrize(
    ("parameter", "low", "high"),
    [("hazards", 700, 900), ("action_costs", 740, 860), ("maintenance_effect", 900, 700)],
)
def test_the_tornado_has_the_figures_worked_out_by_hand(serviced, parameter, low, high):
    bar = row(serviced, "tornado", parameter=parameter)
    assert (bar["low"]["objective"], bar["high"]["objective"]) == pytest.approx((low, high))
    assert bar["low"]["method"] == bar["high"]["method"] == "closed form"


@pytest.mark.parametrize(
    ("parameter", "baseline", "factor"),
    [
        ("hazards", None, 1.4),
        ("maintenance_effect", None, 0.6),
        ("hazards", "none", 0.6),
        ("failure_costs", "none", 0.6),
        ("action_costs", "none", 5 / 3),
    ],
)
def test_break_even_points_are_those_worked_out_by_hand(serviced, parameter, baseline, factor):
    assert row(serviced, "break_even", parameter=parameter, baseline=baseline)["factor"] == pytest.approx(
        factor
    )


def test_skipped_work_is_simulated_and_costs_what_theory_says(serviced):
    skipped = row(serviced, "shocks", skipped_work=0.25)
    assert skipped["method"] == "simulation"
    assert skipped["change"] == pytest.approx(0.25 * 200, abs=np.ptp(skipped["change_ci"]))
    point = row(serviced, "break_even", parameter="work_carried_out")
    assert (point["factor"], point["method"]) == (pytest.approx(0.6, abs=0.03), "simulation")


def test_storms_add_their_average_hazard(serviced):
    storms = row(serviced, "shocks", name="severe storms")
    added = 59 * -math.expm1(-4 * 12 / 8760)
    assert storms["change"] == pytest.approx(500 * added, abs=np.ptp(storms["change_ci"]))


def test_the_findings_open_the_page_and_close_the_terminal(serviced):
    for section in (serviced._sections()[0], serviced._summary()[-1]):
        assert [block.text for block in section.blocks] == list(serviced.findings)


def test_the_gravest_finding_comes_first():
    study = study_of(
        UNIT,
        count=10,
        goal={"limits": {"preventive_cost": 330}},
        scenarios={"worse": {"scale": {"types.unit.rate": 2}}},
    )
    breach, dearest, *_ = stress(study, time_budget=0.3).findings
    assert breach.endswith("fails on average if maintenance costs are 10% higher than assumed.")
    assert dearest == "In scenario 'worse', total cost rises by 62%, to 1,300."


def test_a_scenario_that_tightens_a_limit_is_judged_by_it():
    cut = {"cut": {"set": {"goal.limits.preventive_cost": 200}}}
    result = stress(study_of(UNIT, count=10, scenarios=cut), time_budget=0.3)
    assert not row(result, "shocks", name="cut")["limits_hold"]
    assert result.findings[0] == "In scenario 'cut', preventive cost averages 300, 50% over the limit of 200."


def test_a_calculated_scenario_has_its_simulated_chance_of_a_breach_too():
    worse = {"worse": {"scale": {"types.unit.rate": 1.2}}}
    study = study_of(UNIT, count=10, goal={"limits": {"failures": 7}}, scenarios=worse)
    shock = row(stress(study, time_budget=0.3), "shocks", name="worse")
    assert (shock["method"], shock["objective"]) == ("closed form", pytest.approx(900))
    assert shock["exceed_probability"] == pytest.approx(stats.poisson(6).sf(7), abs=0.02)


def test_harm_that_the_objective_cannot_see_is_still_reported():
    result = stress(study_of({"model": "rate", "rate": 1, "repair_hours": 5}, count=10), time_budget=0.3)
    assert result.findings[0].endswith("downtime rises by 20%, to 60 h.")


def test_setting_what_every_row_overrides_brings_a_warning():
    study = example("sugar-terminal", 'scenarios.worn.set={"types.E.probability" = 0.9}')
    with pytest.warns(InputWarning, match="changes nothing. Use scale"):
        in_scenario(study, "worn")


def test_a_plan_on_its_cap_is_said_to_have_no_margin():
    result = stress(study_of(UNIT, count=10, goal={"limits": {"failures": 5}}), time_budget=1)
    point = row(result, "break_even", parameter="hazards", baseline=None)
    assert (point["factor"], point["clear_miss"]) == pytest.approx((1, 1.05))
    assert result.findings[0].startswith("The plan leaves no margin on failures: if ")
    assert "failures average 6, 20% over the limit of 5" in result.findings[0]


@pytest.mark.parametrize(
    ("margin", "first", "end", "root"),
    [(lambda f: 50 - f**4, 1.2, 10, 50**0.25), (lambda f: 9 - 1 / f, 0.8, 0.1, 1 / 9)],
)
def test_a_curved_margin_is_followed_to_its_root(margin, first, end, root):
    found = crossing(lambda factor: Margins(np.array([1.0, margin(factor)]), True), first, end)
    assert (found.factor, found.which) == (pytest.approx(root, abs=1e-5), 1)


def test_the_policy_keeps_its_beliefs_while_the_study_is_varied():
    study = example("inspection", "horizon=12")
    fixed = row(stress(study, swing=0.9, time_budget=0.5), "tornado", parameter="inspection_accuracy")["low"]
    blurred = [[0.45, 0.31, 0.24], [0.39, 0.36, 0.25], [0.36, 0.33, 0.31]]  # a tenth of the way from noise
    adapted = stress(
        example("inspection", "horizon=12", f"types.machine.observation={blurred}"), time_budget=0.1
    )
    assert fixed["objective"] > 1.05 * adapted.to_dict()["base"]["objective"]


def test_long_downtime_makes_the_closed_forms_give_way_to_simulation():
    result = stress(
        study_of(UNIT | {"repair_hours": 2000}, count=10), "none", replications=2000, time_budget=0.1
    )
    base = result.to_dict()["base"]
    assert base["method"] == "simulation"
    assert base["metrics"]["failures"] == pytest.approx(
        8.3, abs=0.25
    )  # the renewal function; 10 if never down


def test_the_crews_needed_are_those_of_queueing_theory():
    def down(crews):  # the machine-repairman queue: 10 machines, failures 12 a year, repairs 100 h
        weights = np.cumprod([1, *((10 - n) * 1200 / 8760 / min(n + 1, crews) for n in range(10))])
        return weights @ np.arange(11) / weights.sum()

    needed = next(crews for crews in range(1, 11) if down(crews) <= 1.1 * down(10))
    result = stress(
        example("repair-shop", "horizon=3", "operations.crews=1"), "none", time_budget=1, workers=1
    )
    assert result.crews_needed == needed == 3


def test_the_bundled_plan_fails_for_want_of_crews_and_holds_with_those_it_needs():
    study = example("short-of-crews", "uncertainty={}", "scenarios={}", "policies={}")
    result = stress(study, time_budget=3, ignore_operations=True, workers=1)
    holds = {trial["crews"]: trial["limits_hold"] for trial in result.to_dict()["crews"]["trials"]}
    assert result.findings[0].startswith(
        "The plan meets its limits only on paper: it needs 4 crews and has 2"
    )
    assert holds == {2: False, 3: False, 4: True}


def test_a_seed_repeats_it_whatever_the_workers():
    one, two, other = (
        stress(example("sugar-terminal"), time_budget=0.2, seed=seed, workers=workers).to_dict()
        for seed, workers in ((1, 1), (1, 2), (2, 1))
    )
    assert one == two
    assert one["shocks"] != other["shocks"]


def test_what_the_budget_leaves_out_is_said():
    result = stress(study_of(UNIT, count=10), time_budget=1e-4).to_dict()
    assert {"hazards", "maintenance_effect"} <= {bar["parameter"] for bar in result["tornado"]}
    assert "failure costs" in result["left_out"][0]


def test_a_python_policy_is_simulated():
    class Service:
        def decide(self, asset, fleet):
            return "service"

    result = stress(study_of(UNIT, count=3), Service(), time_budget=0.3, workers=1)
    costs = row(result, "tornado", parameter="action_costs")["high"]
    assert (costs["change"], costs["method"]) == (pytest.approx(18), "simulation")


@settings(max_examples=8)
@given(documents(most_hours=30))
def test_any_study_can_be_stressed(document):
    study = build_study(
        document | {"goal": {"period_limits": {"fec": 0.5}, "limits": {"availability": 0.99}}}
    )
    result = stress(study, random_plan(study, 0), time_budget=0.3, workers=1)
    assert json.dumps(result.to_dict(), allow_nan=False)
    assert all(sentence.endswith(".") and "n/a" not in sentence for sentence in result.findings)
    assert len(result.frames()) >= 1 or not result.to_dict()["tornado"]


@pytest.mark.parametrize(
    ("option", "value"),
    [("swing", 1), ("swing", math.nan), ("time_budget", 0), ("replications", 1), ("engine", "fast")],
)
def test_a_bad_option_is_named(option, value):
    with pytest.raises(InputError, match=f"--{option}".replace("_", "-")):
        stress(study_of(UNIT), **{option: value})


def test_the_scale_of_a_life_is_moved_in_types_and_rows_alike_however_little_time_there_is():
    kind = {"model": "weibull", "scale": 2, "shape": 3, "failure_cost": 1}
    assets = [{"id": "usual", "type": "unit"}, {"id": "own", "type": "unit", "scale": 1}]
    study = build_study({"horizon": 2, "assets": assets, "types": {"unit": kind}})
    bar = row(stress(study, "none", time_budget=1e-4), "tornado", parameter="scales")
    assert (bar["low"]["objective"], bar["high"]["objective"]) == pytest.approx((9 / 0.8**3, 9 / 1.2**3))


def test_the_break_even_scale_is_that_of_the_cumulative_hazard():
    kind = {"model": "weibull", "scale": 1, "shape": 3}
    result = stress(study_of(kind, goal={"limits": {"failures": 2}}), "none", time_budget=1)
    assert row(result, "break_even", parameter="scales")["factor"] == pytest.approx(2 ** (-1 / 3))
    assert "if lives (Weibull scales) are 21% shorter than assumed" in result.findings[0]


def test_the_break_even_of_a_floor_on_availability_is_on_the_time_down():
    kind = {"model": "rate", "rate": 1, "repair_hours": 8.76}
    result = stress(study_of(kind, goal={"limits": {"availability": 0.998}}), "none", time_budget=0.5)
    point = row(result, "break_even", parameter="hazards")
    assert (point["factor"], point["clear_miss"]) == pytest.approx((2, 2.1))


def test_a_limit_that_fails_already_has_no_break_even():
    study = study_of(UNIT, count=10, goal={"limits": {"failures": 5, "total_cost": 1500}})
    point = row(stress(study, "none", time_budget=0.5), "break_even", parameter="hazards", baseline=None)
    assert (point["limit"]["metric"], point["factor"]) == ("total_cost", pytest.approx(1.5))


def test_break_even_points_come_nearest_first_and_say_if_the_baseline_meets_the_limits(serviced):
    distances = [abs(point["factor"] - 1) for point in serviced.to_dict()["break_even"]]
    assert distances == sorted(distances)
    meets = {
        name: row(serviced, "break_even", parameter=name, baseline="none")["baseline_meets_limits"]
        for name in ("hazards", "failure_costs")
    }
    assert meets == {"hazards": True, "failure_costs": False}  # 6 and 10 failures, against 7
