import json

import numpy as np
import pytest

from tests.optimizers.small_studies import knapsack_of
from tests.studies import example
from wearsim import load_study
from wearsim.api.evaluate import evaluate
from wearsim.api.optimize import optimize
from wearsim.scenarios.examples import example_folder
from wearsim.support.errors import InputError, InputWarning


def test_the_command_prints_a_proven_plan_and_saves_it(cli, tmp_path):
    done = cli("optimize", example_folder("sugar-terminal"), "--json", "--out", "plan.csv")
    assert (done.status, done.json["status"], done.json["gap"]) == (0, "optimal", 0)
    assert done.json["plan"]["E2"] == ["maintain"]
    again = evaluate(example("sugar-terminal"), tmp_path / "plan.csv")
    assert again.to_dict()["objective"] == done.json["objective"] == done.json["bound"]


def test_a_limit_out_of_reach_is_named_with_how_near_a_plan_comes(cli):
    done = cli("optimize", example_folder("grid-2"), "--set", "goal.period_limits.fec=[1.25, 2, 2]")
    text = " ".join(done.out.split())
    assert done.status == 1
    assert "FEC in year 1 at most 1.25 is out of reach" in text
    assert "the best is 1.277" in text
    assert "year 2 at most" not in text


def test_a_parameter_without_a_value_is_refused(cli):
    done = cli("optimize", example_folder("sugar-terminal"), "--method", "ga", "--parameter", "population")
    assert done.status == 2
    assert "NAME=VALUE" in done.err


def test_limits_that_conflict_only_together_are_said_to():
    result = optimize(example("sugar-terminal", "goal.limits={preventive_cost=150, corrective_cost=5000}"))
    assert (result.status, result.ok, result.bound) == ("infeasible", False, None)
    assert "conflict when taken together" in result.to_dict()["message"]


def test_a_search_that_found_nothing_does_not_say_that_there_is_nothing():
    sizes = np.random.default_rng(0).integers(10**5, 10**6, 30).astype(float)
    every_other = {"preventive_cost": sizes[::2].sum(), "corrective_cost": sizes[1::2].sum()}  # a subset sum
    result = optimize(load_study(knapsack_of(sizes, sizes, 0), {"goal.limits": every_other}), time_limit=1e-6)
    assert result.status == "not_found"
    assert "one may exist" in result.to_dict()["message"]


def test_shadow_prices_are_in_the_users_words():
    limit = optimize(example("grid-2")).to_dict()["limits"][2]
    assert limit["explanation"] == f"0.01 less FEC in year 3 costs {limit['shadow_price'] / 100:.1f}"


def test_what_the_assets_buy_adds_up_to_the_gain_over_doing_nothing():
    study = example("grid-2")
    result, idle = optimize(study), evaluate(study, "none").to_dict()
    benefits = result.to_dict()["benefits"]
    assert set(benefits) == {asset for asset, actions in result.plan.items() if set(actions) != {"none"}}
    assert sum(each["fec"] for each in benefits.values()) == pytest.approx(
        result.expected["fec"] - idle["expected"]["fec"]
    )
    assert sum(each["objective_saving"] for each in benefits.values()) == pytest.approx(
        idle["objective"] - result.objective
    )
    assert sum(each["net_benefit"] < 0 for each in benefits.values()) < 0.02 * len(benefits)


def test_a_plan_table_gets_a_policy_file_beside_it_for_condition_based_assets(tmp_path):
    study = example("inspection", "horizon=3", "goal.limits.preventive_cost=40")
    with pytest.warns(InputWarning, match="plan.json"):
        result = optimize(study, out=tmp_path / "plan.csv")
    again = evaluate(study, tmp_path / "plan.json").to_dict()
    assert again["feasible"]
    assert again["objective"] == result.objective


def test_a_folder_gets_the_report_and_a_file_the_policy(tmp_path):
    study = example("one-element")
    optimize(study, out=f"{tmp_path / 'report'}/")
    optimize(study, out=tmp_path / "best")
    assert (tmp_path / "report" / "report.html").exists()
    assert json.loads((tmp_path / "best").read_text())["wearsim"] == "policy"


def test_an_input_is_never_overwritten():
    study = example("sugar-terminal")
    with pytest.raises(InputError, match="is an input"):
        optimize(study, out=study.origin.inputs[-1])


def test_runs_of_a_metaheuristic_are_compared_with_the_bound_and_drawn(tmp_path):
    result = optimize(example("sugar-terminal"), method="grasp", runs=3, out=tmp_path / "plan.csv")
    assert len(result.to_dict()["search"]["runs"]) == 3
    assert result.bound == pytest.approx(5088.82, abs=0.01)
    assert list(tmp_path.glob("plan-*.png"))


def test_a_plan_for_a_confidence_claims_no_bound():
    goal = "goal={minimize='preventive_cost', limits={failures=7}, confidence=0.9}"
    result = optimize(example("sugar-terminal", goal))
    assert (result.status, result.bound, result.gap) == ("feasible", None, None)
    assert result.to_dict()["risk"]["achieved"] >= 0.9
