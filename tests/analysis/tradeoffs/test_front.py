import json

import numpy as np
import pytest
import xlsxwriter

from tests.optimizers.fronts.brute_force import COSTS, found, risky, workshop
from tests.studies import example
from wearsim.api.pareto import pareto
from wearsim.policies.closed_forms.expected import expect
from wearsim.policies.lookup import find_policy
from wearsim.policies.policy import named_plan
from wearsim.scenarios.examples import example_folder
from wearsim.support.errors import InputError

PAIR = (4, 2), (6, 8)  # the front is (0, 10), (4, 8), (6, 2), (10, 0)


@pytest.mark.parametrize(
    "study", [workshop(assets=2, horizon=2), example("inspection")], ids=["plans", "markov"]
)
def test_every_saved_point_is_a_policy_with_the_figures_claimed(study, tmp_path):
    front = pareto(study, points=5, out=tmp_path)
    saved = json.loads((tmp_path / "results.json").read_text())["points"]
    assert len(saved) == len((tmp_path / "tables/front.csv").read_text().splitlines()) - 1 == 5
    for entry, point in zip(saved, front.points, strict=True):
        assert entry["plan"] == named_plan(study, point.policy)
        assert expect(study, find_policy(study, tmp_path / entry["file"])).totals == pytest.approx(
            entry["expected"]
        )
    if front.points[0].policy.reactions:
        assert not (tmp_path / "matrix.csv").exists()
    else:
        np.testing.assert_allclose(found(pareto(study, score=tmp_path / "matrix.csv")), found(front))


def test_the_matrix_has_a_row_per_solution_and_actions_from_one():
    assert pareto(risky(*PAIR))._files()["matrix.csv"] == "1,1\n2,1\n1,2\n2,2\n"


@pytest.mark.parametrize(
    "content",
    [
        b"1,2\n",
        b"\xef\xbb\xbf1;2;\r\n\r\n",
        b"1\t2",
        b"  1.0000000e+00   2.0000000e+00\n",
        "1,2".encode("utf-16"),
    ],
)
def test_a_matrix_is_scored_in_the_box_of_the_whole_problem(content, tmp_path):
    (tmp_path / "theirs.csv").write_bytes(content)
    front = pareto(risky(*PAIR), score=tmp_path / "theirs.csv")
    assert (front.utopia, front.nadir) == (dict.fromkeys(COSTS, 0), dict.fromkeys(COSTS, 10))
    assert front.hypervolume == pytest.approx(0.4 * 0.8)


def test_a_matrix_may_be_a_workbook(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "theirs.xlsx") as book:
        book.add_worksheet().write_row(0, 0, [2, 1])
    assert found(pareto(risky(*PAIR), score=tmp_path / "theirs.xlsx")).tolist() == [[4, 8]]


def test_scoring_says_what_became_of_each_row(tmp_path):
    (tmp_path / "theirs.csv").write_text("1,2,1\n1,2,1\n1,1,2\n2,2,2\n")
    front = pareto(
        risky(*PAIR, (7, 1), goal={"limits": {"preventive_cost": 10}}), score=tmp_path / "theirs.csv"
    )
    statuses = [row["status"] for row in front.to_dict()["rows"]]
    assert sorted(statuses[:2]) == ["nondominated", "repeated"]
    assert statuses[2:] == ["dominated", "breaks a limit"]
    assert len(front.plot("front").axes) == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2\n0,1\n", "row 2, column 1: asset 'a0' has no action '0'. Give a number from 1 to 2"),
        ("1,1.5\n", "no action '1.5'"),
        ("a0,a1\n1,2\n", "has no header"),
        ("1,2,1\n1,1,1\n", "row 1: it has 3 cells. Give 2.*transposed"),
        ("\n", "no solution"),
    ],
)
def test_a_bad_matrix_is_refused_with_the_place(text, message, tmp_path):
    (tmp_path / "theirs.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        pareto(risky(*PAIR), score=tmp_path / "theirs.csv")


def test_saving_never_overwrites_the_matrix_that_is_scored(tmp_path):
    (tmp_path / "matrix.csv").write_text("1,2\n1,2\n")
    with pytest.raises(InputError, match=r"matrix\.csv: this file is already there"):
        pareto(risky(*PAIR), score=tmp_path / "matrix.csv", out=tmp_path)
    assert (tmp_path / "matrix.csv").read_text() == "1,2\n1,2\n"


def test_runs_are_measured_each_and_together():
    asked = {
        "method": "epsilon",
        "solver": "grasp",
        "points": 4,
        "parameters": {"iterations": 0, "alpha": 0.99},
    }
    study = workshop(assets=25)
    front = pareto(study, runs=3, seed=5, **asked)
    data = front.to_dict()
    volumes = [run["hypervolume"] for run in data["runs"]]
    assert volumes[1] == pareto(study, seed=6, **asked).hypervolume
    assert max(volumes) <= front.hypervolume <= data["union"]["hypervolume"]
    assert len(front.points) == 4
    assert {"Run 1", "Run 2", "Run 3"} <= {line.get_label() for line in front.plot("front").axes[0].lines}


def test_three_objectives_say_how_the_nadir_is_estimated():
    front = pareto(workshop(), (*COSTS, "availability"), points=4)
    assert front.utopia["availability"] > front.nadir["availability"]
    assert "The nadir is an estimate" in front._repr_html_()


@pytest.mark.parametrize("asked", [{"method": "exact"}, {"method": "epsilon"}, {"targets": {"failures": 1}}])
def test_limits_that_no_plan_meets_give_no_front(asked):
    front = pareto(risky(*PAIR, goal={"limits": {"total_cost": 7}}), **asked)
    assert (front.ok, front.points, front.hypervolume) == (False, (), None)
    assert "No plan meets the limits (total cost at most 7)" in front.to_dict()["notes"][0]


def test_a_confidence_is_said_to_be_ignored():
    front = pareto(risky(*PAIR, goal={"limits": {"failures": 1}, "confidence": 0.9}))
    assert "only on average" in front.to_dict()["notes"][0]


def test_a_time_limit_returns_what_was_found():
    front = pareto(risky(*PAIR), method="epsilon", time_limit=1e-6)
    assert front.points
    assert "time limit" in front.to_dict()["notes"][0]


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"objectives": "total_cost"}, "one metric makes no trade-off"),
        ({"objectives": "total_cost,failure"}, "Did you mean 'failures'"),
        ({"objectives": "total_cost,fec"}, "without a network"),
        ({"objectives": "failures,failures"}, "named twice"),
        ({"objectives": (*COSTS, "failures"), "method": "exact"}, "at most 2.*epsilon"),
        ({"method": "vns"}, "use --solver vns"),
        ({"solver": "gurobi", "points": 0}, "(?s)unknown solver.*--points"),
        ({"method": "exact", "runs": 5}, "always the same"),
        ({"method": "goal"}, "needs targets"),
        ({"method": "epsilon", "targets": {"failures": 1}}, "belong to goal"),
        ({"targets": {"failures": float("nan")}}, "finite number"),
        ({"targets": {"failures": 1}, "weights": {"total_cost": 1}}, "has no target"),
        ({"solver": "ga", "parameters": {"heat": 1}}, "no such parameter"),
        ({"time_limit": -1}, "--time-limit"),
        ({"score": "theirs.csv", "points": 5}, "found already"),
    ],
)
def test_bad_arguments_name_the_option_and_the_cure(asked, message):
    with pytest.raises(InputError, match=message):
        pareto(risky(*PAIR), **asked)


def test_the_command_takes_targets_and_sets_its_exit_status(cli):
    study = example_folder("sugar-terminal")
    done = cli("pareto", study, "--target", "preventive_cost=0,corrective_cost=0", "--priority", "--json")
    assert (done.status, done.json["points"][0]["expected"]["preventive_cost"]) == (0, 0)
    refused = cli("pareto", study, "--set", "goal.limits.failures=0")
    assert refused.status == 1
    assert "No plan meets the limits" in refused.out


def test_the_command_scores_a_matrix(cli, tmp_path):
    (tmp_path / "theirs.csv").write_text("1,1,1,1,1,1,1,1,1\n2,2,2,2,2,2,2,2,2\n")
    done = cli("pareto", example_folder("sugar-terminal"), "--score", "theirs.csv", "--json")
    assert [row["status"] for row in done.json["rows"]] == ["nondominated", "breaks a limit"]
