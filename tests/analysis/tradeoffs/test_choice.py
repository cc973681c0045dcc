import json

import moocore
import numpy as np
import pytest

from tests.optimizers.fronts.brute_force import COSTS, risky, workshop
from tests.studies import example, study_of
from wearsim.analysis.tradeoffs import ranking
from wearsim.api.choose import choose
from wearsim.api.pareto import pareto
from wearsim.policies.closed_forms.expected import expect
from wearsim.policies.lookup import find_policy
from wearsim.policies.rules import always
from wearsim.report.actions import action_counts, groupings_of
from wearsim.scenarios.examples import example_folder
from wearsim.scenarios.loading import build_study
from wearsim.support.errors import InputError, InputWarning

# The front is (0, 10), (4, 8), (6, 2), (10, 0). Unfixed, the two lose 4 and 16 in half of all replications.
PAIR = (4, 2), (6, 8)


@pytest.fixture(autouse=True)
def few_shakes(monkeypatch):
    monkeypatch.setattr(ranking, "SHAKES", 20)


def column(choice, criterion):
    return [candidate["criteria"][criterion] for candidate in choice.to_dict()["candidates"]]


@pytest.mark.parametrize("objectives", [COSTS, ("preventive_cost", "failures")])
def test_without_a_choice_table_there_are_four_criteria_and_five_methods(objectives):
    data = choose(workshop(assets=8), objectives, replications=200).to_dict()
    assert sum(weight > 0 for weight in data["weights"].values()) == 4
    assert sum(data["weights"].values()) == pytest.approx(1)
    assert 2 < len(data["candidates"]) <= 20
    for method in ranking.METHODS:
        ranks = [candidate["ranks"][method] for candidate in data["candidates"]]
        assert sorted(ranks) == list(range(1, len(ranks) + 1))


@pytest.mark.parametrize(
    "objectives", [COSTS, "total_cost,failures", "preventive_cost,total_cost", (*COSTS, "availability")]
)
def test_by_default_money_counts_once_whatever_the_objectives(objectives):
    study = workshop(scenarios={"dear": {"scale": {"types.*.failure_cost": 3}}})
    weights = choose(study, objectives, points=3, replications=20).to_dict()["weights"]
    assert weights["total_cost"] == 0.25
    assert weights["cvar"] == weights["scenario:dear"] == 0.125
    assert weights.get("preventive_cost", 0) == weights.get("corrective_cost", 0) == 0


def three_pumps(**keys):
    actions = [{"name": "none"}, {"name": "replace", "cost": 3000, "restore": 1}]
    kind = {"model": "weibull", "scale": 8, "shape": 3, "failure_cost": 9000, "actions": actions}
    assets = [{"id": f"p{age}", "type": "p", "age": age} for age in (9, 6, 3)]
    goal = {"period_limits": {"preventive_cost": 3000}}
    return build_study({"horizon": 4, "assets": assets, "types": {"p": kind}, "goal": goal} | keys)


def dominated_winners(choice):
    data = choice.to_dict()
    figures = np.column_stack([column(choice, name) for name in ("total_cost", "cvar", "failures")])
    kept = moocore.is_nondominated(figures, keep_weakly=True)
    beaten = {each["point"] for each, is_kept in zip(data["candidates"], kept, strict=True) if not is_kept}
    return beaten & {winner["point"] for winner in data["winners"].values()}


FREE_WORK = {"free": {"scale": {"types.*.failure_cost": 0}}}  # a scenario that rewards doing nothing


@pytest.mark.parametrize(
    "study",
    [
        three_pumps(),
        three_pumps(choice={"tie_break": "preventive_cost", "discordance": 0}),
        risky((4, 2), (6, 8), (1, 5), (3, 3), scenarios=FREE_WORK),
        example("sugar-terminal"),
        *(workshop(seed, assets=5) for seed in range(3)),
    ],
)
def test_by_default_no_method_picks_a_plan_that_is_dominated_in_cost_tail_and_failures(study):
    assert not dominated_winners(choose(study, replications=500))


def test_the_users_weights_may_pick_a_dominated_plan():
    weights = {"preventive_cost": 3, "corrective_cost": 3, "cvar": 2, "failures": 2}
    choice = choose(three_pumps(choice={"weights": weights}), replications=500)
    assert choice.point in dominated_winners(choice)


def test_an_objective_that_is_not_money_keeps_a_plan_in_the_running():
    actions = [{"name": "none"}, {"name": "service", "hours": 5, "multiplier": 0.5}]
    assets = [{"id": f"a{rate}", "type": "unit", "rate": rate} for rate in (1, 20)]
    kind = {"model": "rate", "repair_hours": 0, "actions": actions}
    choice = choose(build_study({"horizon": 1, "assets": assets, "types": {"unit": kind}}), replications=50)
    assert choice.expected["crew_hours"] == 5  # for 10 failures fewer, but not 5 more for half of one


def test_plans_that_the_crews_cannot_carry_out_within_the_limits_are_not_recommended():
    def chosen(most_failures):
        actions = [{"name": "none"}, {"name": "service", "cost": 1, "multiplier": 0.1}]
        kind = {"model": "rate", "rate": 10, "failure_cost": 1, "actions": actions}
        keys = {"goal": {"limits": {"failures": most_failures}}, "operations": {"skipped_work": 0.5}}
        return choose(study_of(kind, count=2, **keys), replications=100, workers=1)

    # With one service the failures are 11 on paper and 15.5 in simulation; with two, 2 and 11.
    within_reach, beyond_reach = chosen(13), chosen(5)
    assert (within_reach.ok, within_reach.to_dict()["set_aside"]) == (True, [1])
    assert not beyond_reach.ok
    assert beyond_reach._summary()[0].blocks[0].text.startswith("No candidate meets the limits on average")
    assert "Expected figures ignore the study's skipped work" in beyond_reach.to_dict()["notes"][-1]
    assert "Carry out" not in repr(beyond_reach._summary())


def test_a_failure_that_never_came_up_is_not_called_certain():
    kind = {"model": "rate", "rate": 1e-6, "failure_cost": 1}
    facts = choose(study_of(kind), replications=10)._summary()[0].blocks[1].facts
    assert ["in every" in fact.note for fact in facts[1:]] == [True, False, False]


def test_simulated_criteria_agree_with_theory():
    scenarios = {"dear": {"scale": {"types.*.failure_cost": 3}}}
    choice = choose(risky(*PAIR, goal={"limits": {"failures": 1}}, scenarios=scenarios), replications=10_000)
    assert column(choice, "cvar") == pytest.approx([20, 20, 10, 10])
    assert column(choice, "limit_risk") == pytest.approx([0.25, 0, 0, 0], abs=0.02)
    assert column(choice, "failures") == pytest.approx([1, 0.5, 0.5, 0], abs=0.03)
    assert column(choice, "scenario:dear") == pytest.approx([30, 28, 12, 10], abs=1)


def test_candidates_share_their_random_numbers():
    neither, first, second, _ = column(choose(risky(*PAIR), replications=101), "failures")
    assert neither == pytest.approx(first + second, abs=1e-12)


@pytest.mark.parametrize(("criterion", "point"), [("preventive_cost", 1), ("total_cost", 3), ("failures", 4)])
def test_all_the_weight_on_one_criterion_picks_its_best_point(criterion, point):
    choice = choose(risky(*PAIR, choice={"weights": {criterion: 2}}))
    assert (choice.point, choice.robustness) == (point, 1)


def test_a_criterion_that_differs_only_by_sampling_error_is_ignored_unless_the_user_weights_it():
    actions = [{"name": "none"}, {"name": "service", "cost": 1, "multiplier": 0.5}]
    kind = {"model": "rate", "rate": 1, "failure_cost": 3, "actions": actions}
    goal = {"limits": {"failures": 11}}  # a Poisson count of mean 4 passes it in 0.09% of replications
    usual = choose(study_of(kind, count=4, goal=goal))
    assert 0 < max(column(usual, "limit_risk")) < 0.003
    assert usual.to_dict()["ignored"] == ["limit_risk"]
    own = choose(study_of(kind, count=4, goal=goal, choice={"weights": {"limit_risk": 1}})).to_dict()
    assert own["ignored"] == []
    assert any("no more than luck" in note for note in own["notes"])


def test_more_availability_is_better():
    study = workshop(choice={"weights": {"availability": 1}})
    choice = choose(study, "preventive_cost,availability", points=3, replications=50)
    assert choice.expected["availability"] == max(column(choice, "availability"))


def test_inconsistent_comparisons_bring_a_warning():
    circle = {"cvar": {"failures": 5, "preventive_cost": "1/5"}, "failures": {"preventive_cost": 5}}
    with pytest.warns(InputWarning, match="consistency ratio"):
        data = choose(risky(*PAIR, choice={"comparisons": circle}), replications=50).to_dict()
    assert data["consistency_ratio"] > 1
    assert data["weights"]["cvar"] == pytest.approx(1 / 3)


def test_a_confidence_sets_aside_the_candidates_that_fall_short():
    goal, cheapest = {"limits": {"failures": 1}, "confidence": 0.9}, {"weights": {"preventive_cost": 1}}
    choice = choose(risky(*PAIR, goal=goal, choice=cheapest))
    assert (choice.ok, choice.point, choice.to_dict()["set_aside"]) == (True, 2, [1])
    beyond_reach = choose(risky(*PAIR, goal={"limits": {"total_cost": 9}, "confidence": 0.9}))
    assert not beyond_reach.ok
    assert "No candidate meets" in beyond_reach.to_dict()["notes"][0]


def test_a_front_of_one_point_or_none_breaks_nothing():
    lone = choose(risky(*PAIR), "failures,corrective_cost", replications=50)
    assert (lone.point, lone.robustness) == (1, 1)
    assert "the only candidate" in lone._repr_html_()
    empty = choose(risky(*PAIR, goal={"limits": {"total_cost": 7}}))
    assert (empty.ok, empty.policy, empty.to_dict()["chosen"]) == (False, None, None)


def test_a_saved_front_its_matrix_and_the_result_itself_give_one_choice(tmp_path):
    study = workshop(assets=6)
    front = pareto(study, out=tmp_path)
    assert len(front.points) > 20
    sources = (front, tmp_path, tmp_path / "matrix.csv")
    choices = [choose(study, front=source, replications=100) for source in sources]
    assert len({choice.point for choice in choices}) == 1
    assert choices[0].expected == pytest.approx(front.points[choices[0].point - 1].expected)
    assert len(choices[1].to_dict()["candidates"]) == 20


def test_a_front_saved_from_another_study_is_evaluated_again(tmp_path):
    (tmp_path / "front.json").write_text(json.dumps(pareto(risky(*PAIR)).to_dict()))
    with pytest.warns(InputWarning, match="has changed"):
        choice = choose(risky((4, 2), (7, 8)), front=tmp_path / "front.json", replications=50)
    assert column(choice, "preventive_cost") == [0, 4, 7, 11]


def test_a_chosen_policy_that_reacts_is_saved_whole(tmp_path):
    study = example("inspection")
    pareto(study, points=3, out=tmp_path / "front")
    choice = choose(study, front=tmp_path / "front", replications=200, out=tmp_path)
    assert expect(study, find_policy(study, tmp_path / "policy.json")).totals == pytest.approx(
        choice.expected
    )


def test_the_figure_of_actions_counts_every_asset_once():
    study = example("fleet")
    assert action_counts(study, always(study, "detailed"))["detailed"].tolist() == [1] * 500
    groupings = groupings_of(study)
    assert [grouping.title for grouping in groupings] == ["Type", "Age", "Failure cost"]
    for grouping in groupings:
        assert np.unique(grouping.group).tolist() == list(range(len(grouping.labels)))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"weights": {"cvra": 1}}, "choice.weights: unknown criterion 'cvra'. Did you mean 'cvar'"),
        ({"weights": {"scenario:wet": 1}}, "unknown scenario 'wet'"),
        ({"weights": {"cvar": 0}}, "nothing has a weight"),
        ({"tie_break": "fec"}, "choice.tie_break.*network"),
        ({"comparisons": {"cvar": {"failures": 12}}}, "off the scale"),
        ({"comparisons": {"cvar": {"failures": 2, "spread": 2}}}, "nothing compares failures with spread"),
        ({"comparisons": {"cvar": {"failures": 2}, "failures": {"cvar": 2}}}, "contradicts"),
        ({"comparisons": {"cvar": {"failures": 2}}, "weights": {"cvar": 1}}, "Keep one"),
    ],
)
def test_a_bad_choice_table_is_refused(table, message):
    with pytest.raises(InputError, match=message):
        choose(risky(*PAIR, choice=table))


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"points": 21}, "--points"),
        ({"replications": 0}, "--replications"),
        ({"method": "topsis"}, "choice.method"),
        ({"front": example_folder("fleet")}, "results.json: there is no such file"),
    ],
)
def test_bad_arguments_are_refused(asked, message):
    with pytest.raises(InputError, match=message):
        choose(risky(*PAIR), **asked)


def test_the_command_saves_a_plan_that_others_take(cli, tmp_path):
    done = cli("choose", example_folder("sugar-terminal"), "--replications", 200, "--out", "choice", "--json")
    study = example("sugar-terminal")
    saved = expect(study, find_policy(study, tmp_path / "choice/plan.csv"))
    assert done.status == 0
    assert saved.totals == pytest.approx(done.json["expected"])
    assert {"choice.png", "actions.png"} <= {path.name for path in (tmp_path / "choice/figures").iterdir()}


def test_the_spread_and_the_tail_level_and_the_risk_of_any_limit_agree_with_theory():
    # Unfixed, the cost is 0, 4, 16 or 20, each a quarter of the time.
    goal = {"limits": {"failures": 1, "corrective_cost": 15}}
    table = {"weights": {"spread": 1, "cvar": 1, "limit_risk": 1}, "cvar_level": 0.5}
    choice = choose(risky(*PAIR, goal=goal, choice=table), replications=10_000)
    unfixed = [column(choice, name)[0] for name in table["weights"]]
    assert unfixed == pytest.approx([68**0.5, 18, 0.5], rel=0.03)
