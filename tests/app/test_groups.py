"""What a person sees of groups, and policies for a whole group from the search to the advice."""

import json

import numpy as np
import pytest

import wearsim
from tests.group_oracle import FAN
from tests.sim.test_same_replications import assert_engines_agree
from tests.studies import ROOT, example
from wearsim.policies.policy import JointController
from wearsim.scenarios.loading import build_study


def test_importance_is_the_textbooks():
    pump, header = 0.05 / 1.05, 0.002 / 1.002
    bank = 3 * pump**2 - 2 * pump**3
    down, birnbaum = 1 - (1 - header) * (1 - bank), [2 * pump * (1 - pump) * (1 - header)] * 3 + [1 - bank]
    found = wearsim.evaluate(example("pump-bank"), "none").to_dict()["importance"]
    assert found["birnbaum"] == pytest.approx(birnbaum)
    assert found["criticality"] == pytest.approx(np.multiply(birnbaum, [pump] * 3 + [header]) / down)
    assert found["single_point"] == [False, False, False, True]


@pytest.mark.filterwarnings("ignore::wearsim.InputWarning")
def test_the_stations_report_adds_up(tmp_path):
    study = example("stations")
    run = wearsim.run(study, replications=200, stress=False, out=tmp_path)
    best, tables = run.optimization, run.frames()
    assert run.to_dict()["planned_alone"]["objective"] == pytest.approx(544_939, abs=1)
    visits = tables["visits"]
    spent = (visits.work_cost + visits.setup_cost) @ study.discount[visits.period - 1]
    assert spent == pytest.approx(best.expected["preventive_cost"])
    saving = wearsim.evaluate(study, "none").objective - best.objective
    assert tables["benefits"].objective_saving.sum() == pytest.approx(saving)
    tops = tables["expected_by_group"].query("parent == ''")
    assert tops.hours_down.sum() == pytest.approx(best.expected["outage_hours"])
    assert (tmp_path / "figures" / "block_diagram.png").exists()


@pytest.fixture(scope="module")
def pair():
    """Two components of the k-of-4 problem, of which one is needed."""
    document = wearsim.load_study(ROOT / "benchmarks" / "studies" / "k-of-4.toml").origin.document
    types = {name: document["types"][name] for name in ("c1", "c2")}
    groups = [document["groups"][0] | {"needed": 1}]
    study = build_study(
        document | {"horizon": 5, "assets": document["assets"][:2], "types": types, "groups": groups}
    )
    best = wearsim.optimize(study)
    assert isinstance(best.policy.reactions[0], JointController)
    return best


def test_a_joint_policy_is_saved_and_simulated_as_it_was_calculated(pair, tmp_path):
    pair.save(tmp_path)
    assert wearsim.evaluate(pair.study, tmp_path / "policy.json").objective == pytest.approx(pair.objective)
    assert_engines_agree(pair.study, pair.policy, 0)
    cost = wearsim.simulate(pair.study, pair.policy, replications=100_000).to_dict()["metrics"]["total_cost"]
    assert cost["mean"] == pytest.approx(pair.objective, abs=cost["ci"][1] - cost["ci"][0])
    assert json.loads((tmp_path / "results.json").read_text())["bound"] <= pair.objective


def test_advice_follows_a_joint_policy_along_its_graph(pair, tmp_path):
    controller, names = pair.policy.reactions[0], ("none", "replace", "inspect")
    rows, node, seen = ["asset,period,reading,action"], controller.first[0], set()
    for period in range(1, 6):
        actions = [names[each] for each in controller.action[node]]
        (log := tmp_path / f"{period}.csv").write_text(
            "\n".join([*rows, f"c1,{period},good,", f"c2,{period},good,"])
        )
        with pytest.warns(wearsim.InputWarning, match="each asset's own"):
            advice = wearsim.advise(pair.study, policy=pair.policy, log=log).frames()["work_list"]
        assert advice.sort_values("asset").action.tolist() == actions
        rows += [f"c{number},{period},good,{action}" for number, action in enumerate(actions, start=1)]
        node, seen = controller.successor[node, 0], seen | set(actions)
    assert len(seen) > 1


def test_validation_in_a_storm_shows_that_redundancy_fails():
    found = wearsim.validate(example("pump-bank"), "none", scenario="stormy", replications=300).to_dict()
    hours = found["metrics"]["outage_hours"]
    assert hours["verdict"] == "differs"
    assert hours["mean"] > 1.5 * hours["expected"]
    assert "storms" in found["model_gap"]["outage_hours"]["causes"]


def panels(**keys):
    actions = [{"name": "none"}, {"name": "replace", "cost": 4000, "restore": 1}]
    kind = {"model": "weibull", "scale": 25, "shape": 4, "failure_cost": 9000, "decide": "by_age"}
    return build_study(
        {
            "horizon": 3,
            "discount_rate": 0.06,
            "goal": {"minimize": "lifecycle_cost"},
            "types": {"panel": kind | {"actions": actions} | keys},
            "assets": [{"id": f"p{age}", "type": "panel", "age": age, "group": "site"} for age in (2, 30)],
            "groups": [{"id": "site", "setup_cost": 500}],
        }
    )


@pytest.mark.filterwarnings("ignore::wearsim.InputWarning")
@pytest.mark.parametrize("after", ["minimal", "renew"])
def test_a_member_has_an_age_of_replacement_though_its_plan_never_reaches_it(after):
    best = wearsim.optimize(study := panels(after_failure=after))
    assert best.objective == pytest.approx(wearsim.evaluate(study, best.policy).objective, rel=1e-9)
    for age, action in ((3, "none"), (60, "replace")):
        advice = wearsim.advise(study, policy=best.policy, asset="p2", period=2, age=age)
        assert advice.to_dict()["action"] == action


def test_replacement_says_that_it_leaves_out_set_ups():
    assert "set-ups" in wearsim.replacement(panels())._repr_html_()


def test_crews_are_sized_by_what_the_groups_hours_down_cost():
    def crews(price):
        study = example("pump-bank", "horizon=2", "operations.crews=1", f"operations.crew_cost={price}")
        return wearsim.size(study, "none", replications=400, workers=1).to_dict()["crews"]

    assert crews(200) > crews(50_000) == 1


def test_validation_blames_turns_that_wait_for_fewer_hours_down():
    actions = [{"name": "none"}, {"name": "service", "hours": 50}]
    study = build_study(
        {
            "horizon": 3,
            "types": {
                "pump": {"model": "rate", "rate": 1, "repair_hours": 0.1, "actions": actions},
                "fan": FAN,
            },
            "assets": [{"id": name, "type": name, "group": "pair"} for name in ("pump", "fan")],
            "groups": [{"id": "pair", "needed": 1}],
        }
    )
    found = wearsim.validate(study, "always:service", replications=200).to_dict()
    assert "turn_waits" in found["model_gap"]["outage_hours"]["causes"]


def test_the_diagram_tells_apart_members_whose_long_names_differ_at_the_end():
    document = panels(repair_hours=10).origin.document
    assets = [{"id": "cooling-water-pump", "type": "panel", "group": "site", "count": 2}]
    figure = wearsim.evaluate(document | {"assets": assets}, "none").plot("block_diagram")
    assert len({text.get_text() for text in figure.axes[0].texts if "cool" in text.get_text()}) == 2
