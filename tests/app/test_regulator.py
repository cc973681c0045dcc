"""Areas and compensation as a user meets them: in every command, in messages, and with bad input."""

import copy

import numpy as np
import pytest

import wearsim
from tests.networks import TERMS
from tests.studies import example
from wearsim.support.errors import InputError, InputWarning

HOSTILE = "<b>=1+1</b> $x$"
SMALL = {
    "horizon": 2,
    "assets": [{"id": name, "type": "line", "branch": name} for name in ("trunk", "east", "west")],
    "types": {
        "line": {
            "model": "rate",
            "rate": 1,
            "repair_hours": 6,
            "failure_cost": 10,
            "actions": [{"name": "none"}, {"name": "trim", "cost": 30, "multiplier": 0.5}],
        }
    },
    "network": {
        "branches": [
            {"id": "trunk", "from": "source", "to": "a", "device": "breaker"},
            {"id": "east", "from": "a", "to": "e", "device": "fuse"},
            {"id": "west", "from": "a", "to": "w", "device": "fuse"},
        ],
        "loads": [
            {"bus": "e", "customers": 10, "area": "São João"},
            {"bus": "w", "customers": 30, "area": HOSTILE},
        ],
        "compensation": TERMS,
    },
    "goal": {"area_limits": {"fec": {"sao joao": 1.5}}},
}


def small(*changes):
    """Each change is a path and a value, or None to delete it."""
    document = copy.deepcopy(SMALL)
    for *path, last, value in changes:
        owner = document
        for name in path:
            owner = owner[name]
        owner.pop(last) if value is None else owner.__setitem__(last, value)
    return wearsim.load_study(document)


def test_an_areas_figures_price_and_chances_are_reported():
    best = wearsim.optimize(small())
    data = best.to_dict()
    assert data["by_area"]["São João"]["fec"] == pytest.approx([1.5, 1.5])
    assert best.plan["trunk"] == ["trim", "none"]
    simulated = wearsim.validate(best.study, best.policy, replications=20_000).to_dict()
    # More than 1.5 of a Poisson count with that mean.
    assert simulated["exceed_probability_by_area"]["São João"]["fec"] == pytest.approx([0.442] * 2, abs=0.015)
    assert simulated["exceed_probability"] == {}
    assert simulated["metrics"]["compensation"]["expected"] is None


def test_the_shadow_price_is_what_a_job_costs_for_the_fec_that_it_saves():
    """Trimming costs 30, saves 5 in failures and takes 0.5 off the area's FEC."""
    data = wearsim.optimize(small(("horizon", 1), ("goal", "area_limits", "fec", "sao joao", 1.7))).to_dict()
    assert data["area_prices"] == {"São João": {"fec": [pytest.approx(50)]}}
    assert data["limits"][0]["area"] == "São João"
    assert [each["limit_worth"] for each in data["benefits"].values()] == [pytest.approx(25)]


def test_an_area_that_cannot_meet_its_cap_is_named_with_its_least():
    best = wearsim.optimize(small(("goal", "area_limits", "fec", {"São João": 0.3, HOSTILE: 2})))
    message = best.to_dict()["message"]
    assert best.status == "infeasible"
    assert (
        "FEC of São João in year 1 at most 0.3 is out of reach: whatever else is given up, the best is 1."
        in message
    )
    assert HOSTILE not in message


def test_a_confidence_holds_in_each_area():
    study = small(("goal", "confidence", 0.8), ("goal", "area_limits", "fec", "sao joao", 2.5))
    best = wearsim.optimize(study)
    chances = wearsim.validate(study, best.policy, replications=5_000).to_dict()["exceed_probability_by_area"]
    assert best.ok
    assert best.objective > wearsim.optimize(small(("goal", {}))).objective
    assert max(chances["São João"]["fec"]) <= 0.2


def test_the_loads_add_up_to_the_network_and_the_worst_come_first():
    result = wearsim.evaluate(example("districts"), "always:rebuild")
    loads, table = result.to_dict()["by_load"], result.frames()["expected_by_load"]
    for name, key in (("fec", "interruptions"), ("dec", "hours")):
        assert np.average(loads[key], weights=loads["customers"]) == pytest.approx(result.expected[name])
    assert table["hours"].tolist() == sorted(loads["hours"], reverse=True)


@pytest.mark.parametrize(
    "minimize", ["total_cost", "compensation", {"total_cost": 1, "compensation": 1}], ids=str
)
def test_the_main_job_runs_and_keeps_names_as_text(minimize, tmp_path):
    study = small(("goal", "minimize", minimize))
    result = wearsim.run(study, replications=500, time_budget=0.2, out=tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert result.optimization.ok
    assert "&lt;b&gt;=1+1" in page
    assert HOSTILE not in page
    assert set(result.frames()["areas"]["area"]) == {"São João", HOSTILE}


def test_the_other_commands_take_areas_and_compensation(tmp_path):
    study = small(("goal", "minimize", {"total_cost": 1, "compensation": 1}))
    front = wearsim.pareto(study, ["preventive_cost", "fec"], out=tmp_path / "front")
    assert front.to_dict()["points"][0]["expected"]["preventive_cost"] == 30  # the cap holds at every point
    compared = wearsim.compare(study, ["none", "always:trim"], replications=500, out=tmp_path / "compare")
    assert compared.to_dict()["differences"][0]["metrics"]["compensation"]["mean"] < 0
    assert "compensation" in wearsim.simulate(study, "none", replications=9, out=tmp_path / "sim").samples()
    with pytest.warns(InputWarning, match="cannot count compensation"):
        assert wearsim.experiment_rolling(study).ok


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("goal", "area_limits", "fec", {"Sao Jaoo": 1}), "unknown area 'Sao Jaoo'.*São João"),
        (("goal", "area_limits", "fec", {"São João": 1, "SAO JOAO": 2}), "the same area as"),
        (("goal", "area_limits", "fec", {"São João": [1]}), "1 values for a horizon of 2"),
        (("goal", "area_limits", {"maifi": {"São João": 1}}), "cannot be limited by area.*fec or dec"),
        (("network", "loads", [{"bus": "e", "customers": 1}]), "Give the loads a column area"),
        (("goal", "limits", {"compensation": 5}), "only simulated.*goal.minimize"),
        (("network", "branches", 1, "success", 92), "row 2, column success: 92 is not allowed"),
        (
            ("network", "compensation", {"charge": 1}),
            "row 1: the load has no factor.*network.compensation.factor",
        ),
        (("network", "loads", 1, "fic_limit", 0), "row 2, column fic_limit: 0 is not allowed"),
        (("network", "buses", [{"bus": "a", "x": 1}]), "no coordinates"),
    ],
)
def test_bad_input_is_refused_with_its_place_and_cure(change, message):
    with pytest.raises(InputError, match=message):
        small(change)


def test_compensation_needs_its_terms_and_is_no_axis_of_a_front():
    with pytest.raises(InputError, match=r"Add a \[network.compensation\] table"):
        small(("network", "compensation", None), ("goal", "minimize", "compensation"))
    with pytest.raises(InputError, match="only simulated"):
        wearsim.pareto(small(), ["total_cost", "compensation"])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("network", "loads", 1, "area", ""), "30 customers are in no area"),
        (("network", "loads", 1, "customers", 0), "an area without customers"),
        (
            ("network", "branches", 1, {"id": "east", "from": "a", "to": "e", "success": 0.5}),
            "nothing on east",
        ),
    ],
)
def test_what_counts_for_nothing_is_warned_of(change, message):
    with pytest.warns(InputWarning, match=message):
        small(change)


@pytest.mark.parametrize(
    "change",
    [
        ("network", "loads", 1, "area", "North"),
        ("network", "loads", 1, "charge", 3),
        ("network", "branches", 1, "success", 0.5),
        ("network", "fuse_saving", True),
        ("network", "sustained_minutes", 3),
        ("types", "line", "actions", 1, "interrupts", True),
        ("goal", "area_limits", "fec", "sao joao", 2),
    ],
)
def test_each_key_is_in_the_studys_hash(change):
    assert small(change).fingerprint != small().fingerprint
