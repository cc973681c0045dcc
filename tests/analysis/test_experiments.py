import numpy as np
import pytest

import wearsim
from tests.studies import example, study_of
from wearsim.api.experiment import sweep_values
from wearsim.report.blocks import Text
from wearsim.scenarios.examples import example_folder
from wearsim.support.errors import InputError, InputWarning

BUDGET = "goal.limits.preventive_cost"
# Picanço et al., Table 5: the budget, the expected cost, the spending, and which items are maintained.
TABLE_5 = [
    (500, 5729.40, 426.32, "000110010"),
    (600, 5264.55, 551.66, "010110010"),
    (700, 5088.82, 693.77, "010111010"),
    (800, 5088.82, 693.77, "010111010"),
    (900, 4999.94, 835.88, "010111011"),
    (1000, 4947.14, 961.22, "011111011"),
    (1100, 4947.14, 961.22, "011111011"),
    (1200, 4940.69, 1103.33, "011111111"),
    (1300, 4940.69, 1103.33, "011111111"),
]
PUMP = {
    "model": "rate",
    "rate": 1,
    "failure_cost": 50,
    "actions": [{"name": "none"}, {"name": "service", "cost": 30, "multiplier": 0.5}],
}


def words(result):
    return " ".join(
        block.text for section in result._sections() for block in section.blocks if isinstance(block, Text)
    )


def test_a_budget_sweep_gives_picancos_table_5(cli, tmp_path):
    study = example_folder("sugar-terminal")
    done = cli(
        "experiment", "sweep", study, "--key", BUDGET, "--values", "500:1300:100", "--json", "--out", "out"
    )
    assert done.status == 0
    for point, (budget, cost, spent, maintained) in zip(done.json["points"], TABLE_5, strict=True):
        assert (point["value"], point["status"]) == (budget, "optimal")
        assert point["objective"] == pytest.approx(cost, abs=0.03)
        assert point["expected"]["preventive_cost"] == pytest.approx(spent, abs=0.01)
        assert "".join(str(int(plan == ["maintain"])) for plan in point["plan"].values()) == maintained
    assert (tmp_path / "out/figures/sweep.png").exists()
    saved = wearsim.evaluate(study, tmp_path / "out/plans/point-1/plan.csv")
    assert saved.to_dict()["objective"] == pytest.approx(5729.40, abs=0.03)


def test_points_without_a_plan_are_shown_as_such_and_have_no_figures():
    result = wearsim.experiment_sweep(study_of(PUMP), "goal.limits.failures", np.array([0.2, 0.6, 1.0]))
    points = result.to_dict()["points"]
    assert [(each["status"], each["objective"]) for each in points] == [
        ("infeasible", None),
        ("optimal", 55),
        ("optimal", 50),
    ]
    assert result.ok
    assert "No plan meets the limits at 0.2." in words(result)
    assert result.frames()["sweep"]["total_cost"].isna().tolist() == [True, False, False]
    crosses = result.plot("sweep").axes[0].lines[-1]
    assert crosses.get_xdata().tolist() == [0.2]


def test_a_sweep_with_no_plan_anywhere_is_not_ok():
    assert not wearsim.experiment_sweep(study_of(PUMP), "goal.limits.failures", [0.1, 0.2]).ok


def test_the_horizon_and_the_objective_can_be_swept_too():
    assert [
        point.objective for point in wearsim.experiment_sweep(study_of(PUMP), "horizon", "1:2").points
    ] == [50, 80]
    result = wearsim.experiment_sweep(study_of(PUMP), "goal.minimize", "total_cost,failures")
    assert "Total cost ranges from 50 at total_cost to 55 at failures." in words(result)
    assert [label.get_text() for label in result.plot("sweep").axes[0].get_xticklabels()] == list(
        result.values
    )


def test_scaling_reaches_values_that_the_rows_give():
    study = study_of(PUMP, assets=[{"id": "a", "type": "unit", "rate": 0.2}])
    assert "--scale" in words(wearsim.experiment_sweep(study, "types.unit.rate", [1, 2]))
    scaled = wearsim.experiment_sweep(study, "types.unit.rate", [1, 2], scale=True)
    assert [point.objective for point in scaled.points] == [10, 20]


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0.1:0.3:0.1", [0.1, 0.2, 0.3]),
        ("9:4:-2", [9, 7, 5]),
        ("2:4", [2, 3, 4]),
        ("1, 2.5,renew", [1, 2.5, "renew"]),
        ('[1, 2], {a = 1}, "x,y"', [[1, 2], {"a": 1}, "x,y"]),
    ],
)
def test_values_are_a_range_or_a_list(text, values):
    assert sweep_values(text) == values


def test_ignoring_corrective_cost_is_judged_on_the_true_total():
    # Over two years a service costs 30 + 2 x 25, and neglect 2 x 50.
    result = wearsim.experiment_corrective(study_of(PUMP, horizon=2))
    data = result.to_dict()
    assert (data["with"]["objective"], data["without"]["objective"], result.increase) == (80, 100, 0.25)
    assert result.policies["without"].plan.tolist() == [[0, 0]]
    assert result.frames()["failures_by_type"]["change"].tolist() == [1.0]
    assert [bar.get_width() for bar in result.plot("corrective").axes[0].patches] == [30, 0, 50, 100]


def test_the_corrective_experiment_keeps_the_studys_weights_and_limits():
    goal = {"minimize": {"total_cost": 1, "corrective_cost": 3}, "limits": {"failures": 1}}
    data = wearsim.experiment_corrective(study_of(PUMP, horizon=2, goal=goal)).to_dict()
    assert (data["with"]["plan"]["a"], data["without"]["plan"]["a"]) == (["service"] * 2, ["service", "none"])
    assert data["without"]["objective"] == 30 + 4 * 50


@pytest.mark.parametrize("objective", ["preventive_cost", "corrective_cost", "failures"])
def test_total_cost_stands_in_for_an_objective_that_does_not_weigh_corrective_cost(objective):
    result = wearsim.experiment_corrective(study_of(PUMP, horizon=2, goal={"minimize": objective}))
    assert result.increase == 0.25
    assert "total cost is used" in words(result)


def test_rolled_plans_are_set_against_the_optimum():
    result = wearsim.experiment_rolling(study_of(PUMP, horizon=2))
    rows = result.to_dict()["rolling"]
    assert [(row["lookahead"], row["increase"]) for row in rows] == [(1, 0.25), (2, 0)]
    assert "Looking 1 year ahead, total cost is 25% above" in words(result)
    spending = result.plots()["rolling_by_period"].axes[0].lines
    assert [line.get_ydata().tolist() for line in spending] == [[0, 0], [30, 0], [30, 0]]


def test_a_rolled_plan_that_breaks_a_limit_says_so():
    result = wearsim.experiment_rolling(
        study_of(PUMP, horizon=2, goal={"period_limits": {"failures": [1, 0.3]}}), 1
    )
    (row,) = result.to_dict()["rolling"]
    assert (row["status"], row["feasible"], row["missed_windows"]) == ("breaks_limits", False, [2])
    assert "breaks the limit on failures in year 2" in words(result)


def test_a_confidence_that_is_left_out_is_warned_of():
    with pytest.warns(InputWarning, match="on average"):
        wearsim.experiment_rolling(study_of(PUMP, goal={"limits": {"failures": 1}, "confidence": 0.9}))


def test_every_method_reaches_the_sugar_terminals_optimum():
    result = wearsim.experiment_methods(example("sugar-terminal"), runs=2)
    table = result.frames()["methods"]
    assert table["method"].tolist() == ["ilp", "dp", "greedy", "grasp", "ga", "vns"]
    assert table["runs"].tolist() == [1, 1, 1, 2, 2, 2]
    assert [*table["max"], result.bound] == pytest.approx([5088.82] * 7, abs=0.01)
    assert len(result.plot("methods").axes) == 2


def test_the_methods_are_compared_without_their_polish_too():
    # Construction takes the ten small jobs, and no pair move trades them for the large one.
    rows = [{"id": f"small {index}", "type": "unit", "rate": 1} for index in range(10)]
    rows.append({"id": "large", "type": "unit", "size": 9, "rate": 10 / 9})
    kind = {"model": "rate", "actions": [{"name": "none"}, {"name": "fix", "cost": 1, "multiplier": 0}]}
    result = wearsim.experiment_methods(
        study_of(kind, assets=rows, goal={"limits": {"failures": 10}}), "grasp"
    )
    data, frames = result.to_dict(), result.frames()
    assert [(row["method"], row["values"]) for row in data["methods"]] == [("ilp", [9]), ("grasp", [9] * 3)]
    assert [(row["method"], row["values"]) for row in data["without_polish"]] == [("grasp", [10] * 3)]
    assert frames["methods_without_polish"]["gap"].tolist() == pytest.approx([0.1])
    assert result.plot("methods").axes[0].get_yticklabels()[-1].get_text() == "grasp without polish"


def test_a_methods_gap_is_measured_from_the_bound():
    rows = [
        {"id": name, "type": "unit", "size": cost, "rate": rate / cost}
        for name, cost, rate in (("a", 6, 6), ("b", 5.5, 5), ("c", 5.5, 5))
    ]
    kind = {"model": "rate", "actions": [{"name": "none"}, {"name": "fix", "cost": 1, "multiplier": 0}]}
    study = study_of(kind, assets=rows, goal={"limits": {"failures": 6}})
    data = wearsim.experiment_methods(study, ["vns", "greedy"], runs=1).to_dict()
    assert {row["method"]: row["gap"] for row in data["methods"]} == pytest.approx(
        {"ilp": 0, "greedy": 0.5 / 11.5, "vns": 0}
    )


@pytest.mark.parametrize("name", ["corrective", "rolling", "methods"])
def test_limits_out_of_reach_leave_nothing_to_compare(name, tmp_path):
    result = getattr(wearsim, f"experiment_{name}")(
        study_of(PUMP, goal={"limits": {"failures": 0.1}}), out=tmp_path
    )
    assert not result.ok
    assert "No plan meets the limits" in words(result)
    assert not (tmp_path / "plans").exists()


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("sweep", {"key": BUDGET, "values": "1:5:0"}, "steps of 0 do not lead"),
        ("sweep", {"key": BUDGET, "values": "5:1:1"}, "do not lead from 5 to 1"),
        ("sweep", {"key": BUDGET, "values": "0:1e30:1e-30"}, "more than 500"),
        ("sweep", {"key": BUDGET, "values": "1:2:3:4"}, "cannot read"),
        ("sweep", {"key": BUDGET, "values": []}, "no values"),
        ("sweep", {"key": BUDGET, "values": 5}, "not a list"),
        ("sweep", {"key": BUDGET, "values": [float("nan")]}, "preventive_cost"),
        ("sweep", {"key": "horizn", "values": [1]}, "Did you mean 'horizon'"),
        (
            "sweep",
            {"key": "types.unit.rate", "values": [-1, "x"], "scale": True},
            "(?s)-1 is not a factor.*'x'",
        ),
        ("corrective", {"method": "simplex"}, "unknown method"),
        ("rolling", {"lookahead": 0}, "from 1 to 2"),
        ("rolling", {"lookahead": [1, 3]}, "--overrun"),
        ("rolling", {"lookahead": 1.5}, "whole number"),
        ("methods", {"methods": "gras"}, "Did you mean 'grasp'"),
        ("methods", {"runs": 0}, "--runs"),
    ],
)
def test_bad_arguments_are_refused_with_the_cure(name, options, message):
    with pytest.raises(InputError, match=message):
        getattr(wearsim, f"experiment_{name}")(study_of(PUMP, horizon=2), **options)


def test_a_study_with_no_planned_asset_cannot_be_rolled():
    with pytest.raises(InputError, match="maintained by condition"):
        wearsim.experiment_rolling(example("inspection"))
