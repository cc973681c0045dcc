"""A BDGD as a study: its network, its loads and its calibration."""

import csv
import tomllib

import pytest

import wearsim
from tests.geodatabases import (
    CENTRO,
    PLACES,
    VILA,
    customers,
    device,
    in_degrees,
    segment,
    tiny_bdgd,
    transformer,
    write_bdgd,
)
from tests.studies import ROOT
from wearsim.support.errors import InputWarning

pytest.importorskip("pyogrio")
pytestmark = pytest.mark.filterwarnings("error")
SAMPLE = ROOT.parent / "shared" / "reference" / "bdgd" / "mux-2024.gdb.zip"


def imported(folder, layers, **options):
    return wearsim.import_study("bdgd", write_bdgd(folder, layers), out=folder / "study", **options)


def table(result, name, key):
    with (result.path.parent / f"{name}.csv").open(encoding="utf-8-sig") as file:
        return {row[key]: row for row in csv.DictReader(file)}


def ties(result):
    return [{*row.values()} for row in table(result, "ties", "from").values()]


def first_year(result):
    data = wearsim.evaluate(result.study, "none").to_dict()
    areas = {name: (each["fec"][0], each["dec"][0]) for name, each in data["by_area"].items()}
    return (data["by_period"]["fec"][0], data["by_period"]["dec"][0]), areas


def notes(result):
    return "\n".join([*result.left_out, *result.inferred])


@pytest.fixture(scope="module")
def tiny(tmp_path_factory):
    return imported(tmp_path_factory.mktemp("bdgd"), tiny_bdgd())


def test_feeders_run_from_their_start_whichever_way_they_are_listed(tiny):
    rows = {
        name: (row["from"], row["to"], row["device"]) for name, row in table(tiny, "branches", "id").items()
    }
    assert rows == {
        "North": ("substation SE", "s1", "breaker"),
        "South": ("substation SE", "s2", "breaker"),
        "segment-1": ("s1", "a", ""),
        "segment-2": ("b", "c", ""),
        "segment-3": ("d", "e", ""),
        "segment-4": ("s2", "m", ""),
        "segment-5": ("o", "p", ""),
        "switch-k1": ("a", "b", "switch"),
        "fuse-u1": ("a", "d", "fuse"),
        "regulator-g1": ("m", "n", ""),
        "recloser-r1": ("n", "o", "recloser"),
    } | {f"transformer-T{n}": (point, f"LV T{n}", "fuse") for n, point in enumerate("acemp", start=1)}


def test_an_open_switch_is_tied_to_the_line_across_the_pole(tiny):
    assert ties(tiny) == [{"c", "p"}]


def test_buses_are_placed_whichever_way_a_line_is_drawn(tiny):
    buses = table(tiny, "buses", "bus")
    for name, place in PLACES.items():
        assert (float(buses[name]["lon"]), float(buses[name]["lat"])) == pytest.approx(
            in_degrees(*place), abs=1e-6
        )


def test_customers_in_service_are_summed_by_transformer(tiny):
    assert sorted(list(row.values()) for row in table(tiny, "loads", "bus").values()) == [
        ["LV T1", "10", "1", "Centro", ""],
        ["LV T2", "6", "0.6", "São João", ""],
        ["LV T3", "4", "0.4", "Centro", ""],
        ["LV T4", "3", "0.3", "Vila", ""],
        ["LV T5", "4", "0.4", "Vila", ""],
        ["p", "3", "30", "Vila", "40"],
    ]
    assert "Rows of UCBT_tab that are not in service (SIT_ATIV): 2." in tiny.left_out


def test_calibration_agrees_with_a_calculation_by_hand(tiny):
    """North has 10 customers at a, 4 at e, and 6 at c, which the tie feeds if their own line is sound."""
    line, other, fuse, unit = 0.1086 * 1.51, 0.1, 0.00818 * 1.28, 0.00389 * 1.51
    factor = 3 * 20 / ((line + other) * (1 * 20 + 2 * 20 + 0.5 * 4) + fuse * 4 + unit * 20)
    assets = table(tiny, "assets", "id")
    assert float(assets["line-k1"]["rate"]) == pytest.approx(0.1086 * factor, rel=1e-6)
    assert float(assets["transformer-T3"]["rate"]) == pytest.approx(0.00389 * factor, rel=1e-6)
    assert [assets[name]["size"] for name in ("line-North", "line-k1", "line-u1")] == ["1", "2", "0.5"]

    # Repairs take 3, 2, 2 and 6 h times one stretch. Customer-km that wait, and that are switched:
    waiting, switched = 1 * 14 + 2 * 6 + 0.5 * 4, 1 * 6 + 2 * 14
    switching = tiny.study.network.switching_hours
    per_stretch = (3 * line + 2 * other) * waiting + 2 * fuse * 4 + 6 * unit * 20
    stretch = (6 * 20 / factor - (line + other) * switched * switching) / per_stretch
    assert switching < 2 * stretch
    assert float(assets["line-k1"]["repair_hours"]) == pytest.approx(3 * stretch, rel=1e-6)
    assert float(assets["transformer-T3"]["repair_hours"]) == pytest.approx(6 * stretch, rel=1e-6)


def test_doing_nothing_gives_back_each_feeders_records(tiny):
    overall, areas = first_year(tiny)
    assert overall == pytest.approx(((3 * 20 + 2 * 10) / 30, (6 * 20 + 8 * 10) / 30), rel=1e-5)
    assert areas["Vila"] == pytest.approx((2, 8), rel=1e-5)
    north = [
        (14 * one + 6 * other) / 20 for one, other in zip(areas["Centro"], areas["São João"], strict=True)
    ]
    assert north == pytest.approx([3, 6], rel=1e-5)
    compared = table(tiny, "calibration", "name")
    assert float(compared["São João"]["recorded_fec"]) == 4
    assert float(compared["São João"]["dec"]) == pytest.approx(areas["São João"][1], rel=1e-5)
    assert "São João (FEC 2.90 for 4.00" in notes(tiny)


def test_the_plan_holds_each_area_to_its_first_year(tiny):
    best, (_, areas) = wearsim.optimize(tiny.study), first_year(tiny)
    assert best.ok
    assert not wearsim.evaluate(tiny.study, "none").feasible
    for name, figures in best.to_dict()["by_area"].items():
        assert max(figures["fec"]) <= areas[name][0] + 0.01
        assert max(figures["dec"]) <= areas[name][1] + 0.01
    assert set(best.frames()["work_list"]["area"]) == set(areas)


def test_what_the_file_lacks_is_marked_as_assumed(tiny):
    assumed = set(tomllib.loads(tiny.path.read_text(encoding="utf-8"))["assumed"])
    assert {"types.*.actions.*.cost", "goal.area_limits", "network.compensation"} <= assumed
    assert set(wearsim.evaluate(tiny.study, "none").frames()["assumed"]["path"]) == assumed


def test_no_customers_own_data_is_written(tmp_path):
    layers = tiny_bdgd()
    layers["UNTRMT"] += [transformer("T6", "F1", "a"), transformer("T7", "F1", "c")]
    layers["UCBT_tab"] += customers(1, "T6", "F1", CENTRO, 3, 6, kwh=7 * 8760.0)
    layers["UCBT_tab"] += customers(2, "T7", "F1", CENTRO, 3, 6, kwh=1 * 8760.0)
    layers["UCMT_tab"] = customers(1, "p", "F2", VILA, 2, 8, kwh=123 * 8760.0, column="PAC")
    result = imported(tmp_path, layers)
    kw = {bus: float(row["kw"]) for bus, row in table(result, "loads", "bus").items()}
    assert (kw["LV T6"], kw["LV T7"]) == (3, 6)
    assert kw["p"] == pytest.approx((2.7 + 9 + 123) / 31, abs=1e-3)
    assert not any(b"private" in path.read_bytes() for path in result.path.parent.iterdir())


def test_an_area_brings_its_feeders_whole(tmp_path):
    result = imported(tmp_path, tiny_bdgd(), areas="sao joao")
    overall, areas = first_year(result)
    assert (set(areas), overall) == ({"Centro", "São João"}, pytest.approx((3, 6), rel=1e-5))
    assert "Feeders that were not picked: 1 of 2." in result.left_out
    assert "reach no second imported line, 1 in all: switch-k9" in notes(result)
    assert "Part of the areas" not in notes(result)


def test_an_area_that_other_feeders_serve_too_is_named(tmp_path):
    layers = tiny_bdgd()
    layers["UCBT_tab"] += customers(3, "T4", "F2", CENTRO, 2, 8)
    result = imported(tmp_path, layers, feeders=["F2"])
    assert result.study.network.customers == 13
    assert "Part of the areas Centro, which" in notes(result)


@pytest.mark.parametrize(
    ("fic", "dic", "message", "fec"),
    [(0, 0, "on South, no interruption is recorded", None), (2, 0, "on South, the recorded hours", 2)],
)
def test_a_feeder_whose_records_will_not_do_is_named_and_follows_the_others(tmp_path, fic, dic, message, fec):
    layers = tiny_bdgd()
    layers["UCBT_tab"] = [row for row in layers["UCBT_tab"] if row["CTMT"] == "F1"]
    layers["UCMT_tab"] = customers(3, "p", "F2", VILA, fic, dic, column="PAC")
    with pytest.warns(InputWarning, match=message):
        result = imported(tmp_path, layers)
    assets, compared = table(result, "assets", "id"), table(result, "calibration", "name")
    assert message in result.path.read_text(encoding="utf-8").replace("\n#  ", "")
    assert (float(compared["North"]["fec"]), float(compared["North"]["dec"])) == pytest.approx((3, 6))
    assert float(assets["line-r1"]["repair_hours"]) == pytest.approx(
        float(assets["line-k1"]["repair_hours"]), rel=0.01
    )
    if fec:
        assert first_year(result)[1]["Vila"][0] == pytest.approx(fec, rel=1e-5)
    else:
        assert assets["line-r1"]["rate"] == assets["line-k1"]["rate"]


def test_outages_near_three_minutes_stay_sustained(tmp_path):
    layers = tiny_bdgd()
    for row in layers["UCBT_tab"] + layers["UCMT_tab"]:
        row |= {f"DIC_{month}": 0.055 * row[f"FIC_{month}"] for month in ("03", "12")}
    assert first_year(imported(tmp_path, layers))[0] == pytest.approx((8 / 3, 0.055 * 8 / 3), rel=1e-5)


def test_a_loop_is_named_and_opened_at_its_switch(tmp_path):
    layers = tiny_bdgd()
    layers["SSDMT"].append(segment("6", "F1", "e", "c", 900))
    loop = (
        "feeder North: there is a closed loop of switch-k1, segment-2, segment-6, segment-3, fuse-u1. It is"
    )
    with pytest.warns(InputWarning, match=loop):
        result = imported(tmp_path, layers)
    assert {"a", "b"} in ties(result)
    assert table(result, "branches", "id")["segment-2"]["from"] == "c"


def test_two_feeders_that_touch_are_parted(tmp_path):
    layers = tiny_bdgd()
    layers["UNSEMT"][-1] = device("k9", "F1", "c", "p", "19")
    with pytest.warns(InputWarning, match="closed loop of joint-p, .*South, North"):
        result = imported(tmp_path, layers)
    assert first_year(result)[1]["Vila"] == pytest.approx((2, 8), rel=1e-5)
    assert ties(result) == [{"p", "p~2"}]


def test_an_island_is_named_and_its_customers_are_counted_out(tmp_path):
    layers = tiny_bdgd()
    del layers["UNREMT"]
    with pytest.warns(InputWarning, match="feeder South: nothing feeds the island of segment-5, recloser-r1"):
        result = imported(tmp_path, layers)
    assert result.study.network.customers == 23
    for words in ("no layer UNREMT", "2.00 km of line", "7 of 30 (23.3%)"):
        assert words in notes(result)


def test_a_segment_under_the_wrong_feeder_still_carries_its_own(tmp_path):
    layers = tiny_bdgd()
    layers["SSDMT"][1]["CTMT"] = "F2"
    result = imported(tmp_path, layers)
    assert first_year(result)[1]["Vila"] == pytest.approx((2, 8), rel=1e-5)
    assert result.study.network.customers == 30
    assert "and not on their CTMT: 1." in notes(result)


def test_untidy_equipment_is_taken_and_told_of(tmp_path):
    layers = tiny_bdgd()
    layers["CTMT"][0]["PAC_INI"] = "busbar"
    layers["SSDMT"][1]["COMP"] = 0
    layers["UNSEMT"][1]["TIP_UNID"], layers["UNSEMT"][2]["CAP_ELO"] = "27", "LAM"
    layers["UNSEMT"].append(device("by", "F2", "m", "n", "57", "A"))
    layers["UNTRMT"][0] |= {"CAP_ELO": "0", "PAC_1": "lowT1", "PAC_2": "a"}
    layers["UNTRMT"] += [transformer("T8", "F2", "p", POS="CS"), transformer("T9", "F2", "m", PAC_2="n")]
    del layers["UNREMT"]
    result = imported(tmp_path, layers)
    branches, assets = table(result, "branches", "id"), table(result, "assets", "id")
    assert [branches[name]["device"] for name in ("fuse-k1", "switch-u1", "transformer-T1")] == [
        "fuse",
        "switch",
        "",
    ]
    assert (branches["transformer-T1"]["from"], branches["transformer-T9"]["to"]) == ("a", "n")
    assert float(assets["line-k1"]["size"]) == pytest.approx(2, rel=1e-3)
    assert "transformer-T8" not in assets
    assert first_year(result)[0] == pytest.approx((8 / 3, 20 / 3), rel=1e-5)
    for words in ("27 as a fuse (1), 57 as a switch (1)", "start at their breaker", "measured on the map: 1"):
        assert words in notes(result)


@pytest.mark.skipif(not SAMPLE.exists(), reason="ANEEL's file on Mux Energia is not part of the project")
def test_a_real_distributor_gives_back_its_records(tmp_path):
    result = wearsim.import_study("bdgd", SAMPLE, out=tmp_path)
    assert result.study.network.customers == 12_977
    assert first_year(result)[0] == pytest.approx((2.516, 1.551), abs=5e-4)
    assert "within 2 m: 22." in notes(result)
