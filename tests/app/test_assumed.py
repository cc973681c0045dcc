"""Values marked under `[assumed]` head every report, the weightiest first."""

import pytest

import wearsim
from tests.studies import example
from wearsim.analysis import assumptions
from wearsim.policies.lookup import find_policy

# Doing nothing costs 2 x 100 for the pump, and 1 x (10 + 90) for the valves: 300.
PLANT = {
    "horizon": 1,
    "assets": [
        {"id": "p", "type": "pump"},
        {"id": "v", "type": "valve"},
        {"id": "w", "type": "valve", "failure_cost": 90},
    ],
    "defaults": {"model": "rate", "rate": 1},
    "types": {
        "pump": {
            "rate": 2,
            "failure_cost": 100,
            "actions": [{"name": "none"}, {"name": "fix", "cost": 50, "multiplier": 0}],
        },
        "valve": {"failure_cost": 10},
    },
}


def listed(*paths, policy="none", **keys):
    result = wearsim.evaluate(PLANT | keys | {"assumed": dict.fromkeys(paths, "a guess")}, policy)
    return {row["path"]: row for row in result.to_dict()["assumed"]["values"]}


def test_values_are_ordered_by_what_a_fifth_more_or_less_changes():
    rows = listed("types.pump.decide", "types.valve.failure_cost", "defaults.rate", "types.pump.rate")
    assert {path: row["effect"] for path, row in rows.items()} == {
        "types.pump.rate": pytest.approx(40 / 300),
        "defaults.rate": pytest.approx(20 / 300),  # the pump has its own
        "types.valve.failure_cost": pytest.approx(2 / 300),  # and so has one valve
        "types.pump.decide": None,
    }
    assert list(rows) == ["types.pump.rate", "defaults.rate", "types.valve.failure_cost", "types.pump.decide"]
    assert rows["types.pump.decide"]["values"] == ["each_period"]


def test_the_policy_of_the_result_is_held_and_without_one_the_best():
    path = "types.*.actions.*.cost"
    assert listed(path)[path]["effect"] == 0
    assert listed(path, policy="always:fix")[path]["effect"] == pytest.approx(10 / 150)
    compared = wearsim.compare(PLANT | {"assumed": {path: "a guess"}}, replications=5, engine="agents")
    assert compared.to_dict()["assumed"]["values"][0]["effect"] == pytest.approx(10 / 150)


def test_a_value_that_only_rows_give_is_moved_in_the_rows():
    types = PLANT["types"] | {"valve": {}}
    (row,) = listed("types.valve.failure_cost", types=types, assets=PLANT["assets"][::2]).values()
    assert (row["values"], row["effect"]) == ([], pytest.approx(18 / 290))


def test_a_limited_figure_counts_and_a_limit_is_not_said_to_move_nothing():
    goal = {"minimize": "preventive_cost", "limits": {"failures": 9}}
    rows = listed("goal.limits.failures", "types.pump.rate", goal=goal)
    assert [(row["effect"], row["figure"]) for row in rows.values()] == [
        (pytest.approx(0.4 / 4), "failures"),
        (None, None),
    ]


def test_values_beyond_the_time_budget_are_listed_unmeasured(monkeypatch):
    monkeypatch.setattr(assumptions, "_BUDGET", 0)
    monkeypatch.setattr(assumptions, "_FEWEST_VARIANTS", 1)
    study = PLANT | {"assumed": {"defaults.rate": "a guess", "types.pump.rate": "a guess"}}
    found = wearsim.evaluate(study, "none").to_dict()["assumed"]
    assert [row["effect"] for row in found["values"]] == [pytest.approx(20 / 300), None]
    assert "no time for 1 of them" in found["method"]


def test_a_slow_study_is_judged_by_a_sample_of_each_type(monkeypatch):
    monkeypatch.setattr(assumptions, "_QUICK", 0)
    assets = [{"id": "p", "type": "pump", "count": 250}, {"id": "v", "type": "valve", "count": 750}]
    found = wearsim.evaluate(
        PLANT | {"assets": assets, "assumed": {"defaults.rate": "a guess"}}, "none"
    ).to_dict()
    assert found["assumed"]["values"][0]["effect"] == pytest.approx(0.2 * 7_500 / 57_500)
    assert "a sample of 100 assets" in found["assumed"]["method"]


def test_a_sample_keeps_its_groups_whole(monkeypatch):
    monkeypatch.setattr(assumptions, "_QUICK", 0)
    study = PLANT | {
        "assets": [{"id": f"p{n}", "type": "pump", "count": 4, "group": f"g{n}"} for n in range(100)],
        "groups": [{"id": f"g{n}", "setup_cost": 100} for n in range(100)],
        "assumed": {"groups.*.setup_cost": "a guess"},
    }
    monkeypatch.setattr(assumptions, "_policy_to_hold", lambda sample, _: find_policy(sample, "always:fix"))
    found = wearsim.evaluate(study, "none").to_dict()["assumed"]
    assert found["values"][0]["effect"] == pytest.approx(20 / (100 + 4 * 50))
    assert "a sample of 100 assets" in found["method"]


@pytest.mark.parametrize(
    ("path", "told"),
    [
        ("types.pmup.rate", "there is no 'pmup'. Did you mean 'pump'"),
        ("types.pump.actions.fxi.cost", "Did you mean 'fix'"),
        ("horizon.years", "there is no 'years'"),
        ("types..rate", "not a dotted path"),
    ],
)
def test_a_path_that_leads_nowhere_is_refused(path, told):
    with pytest.raises(wearsim.InputError, match=f"assumed, {path}: .*{told}"):
        listed(path)


def test_marking_values_leaves_the_fingerprint_alone():
    marked = example("sugar-terminal", 'assumed={horizon="a guess"}')
    assert marked.fingerprint == example("sugar-terminal").fingerprint


def test_the_terminal_the_page_and_a_front_open_with_them(cli, tmp_path):
    path = wearsim.example("sugar-terminal", tmp_path / "plant").path
    assert "assumed" not in wearsim.evaluate(path, "none").to_dict()
    path.write_text(
        path.read_text("utf-8") + '\n[assumed]\ntypes."*".probability = "<b>hearsay</b>"\n', "utf-8"
    )
    shown = cli("evaluate", "plant", "--out", "out").out
    assert "1 assumed value" in shown.splitlines()[1]
    assert "<b>hearsay</b>" in shown
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert page.index("&lt;b&gt;hearsay") < page.index("Total cost")
    assert list(wearsim.pareto(path).frames()["assumed"]["path"]) == ["types.*.probability"]
