"""The map and the schematic of a network."""

from itertools import combinations, pairwise

import numpy as np
import pytest

import wearsim
from wearsim.analysis.network_map import places
from wearsim.report import network_map
from wearsim.report.blocks import Chart, blocks_of
from wearsim.report.export import png_of
from wearsim.report.network_drawing import class_edges
from wearsim.report.schematic import schematic
from wearsim.scenarios.generators import generate_grid

HEAD = "$\\frac$ <b>"
PLACES = {"source": (0, 0), "a": (2, 0), "b": (4, 0), "c": (2, 1), "t": (2, 1)}


def study(buses=None, cost=30):
    """A trunk of two branches with one asset, a fused lateral, and a transformer at its end."""
    rows = [(HEAD, "source", "a", "breaker"), ("on", "b", "a", ""), ("side", "a", "c", "fuse")]
    rows.append(("drop", "c", "t", "fuse"))
    network = {
        "branches": [dict(zip(("id", "from", "to", "device"), row, strict=True)) for row in rows],
        "loads": [{"bus": "b", "customers": 90}, {"bus": "t", "customers": 10}],
    }
    actions = [{"name": "none"}, {"name": "trim", "cost": cost, "multiplier": 0.5}]
    return {
        "horizon": 1,
        "assets": [
            {"id": "trunk", "type": "fixed", "branch": HEAD, "rate": 0.92},
            {"id": "lateral", "type": "line", "branch": "side", "rate": 1.2},
            {"id": "transformer", "type": "fixed", "branch": "drop", "rate": 0.2},
            {"id": "van", "type": "fixed", "rate": 5},
        ],
        "types": {"fixed": {"model": "rate"}, "line": {"model": "rate", "actions": actions}},
        "network": network | ({"buses": buses} if buses else {}),
    }


def in_degrees(names=PLACES):
    return [{"bus": name, "lon": PLACES[name][0] / 100, "lat": 60 + PLACES[name][1] / 100} for name in names]


def drawn(figure):
    """By entry of the legend: the points that have its colour."""
    (legend,), found = figure.legends, {}
    for text, handle in zip(legend.get_texts(), legend.legend_handles, strict=True):
        lines = [line for line in figure.axes[0].lines if line.get_color() == handle.get_color()]
        points = np.concatenate([line.get_xydata() for line in lines])
        found[text.get_text()] = {tuple(point) for point in points[~np.isnan(points[:, 0])].tolist()}
    return found


def test_a_map_colours_each_stretch_by_its_share_of_the_fec_and_by_its_work():
    buses = [{"bus": name, "x": x, "y": y} for name, (x, y) in PLACES.items()]
    result = wearsim.evaluate(study(buses), "always:trim")
    fec, work = drawn(result.plot("map_fec")), drawn(result.plot("map_work"))
    assert fec["50% or more"] == {(0, 0), (2, 0), (4, 0)}  # 92%, with the branch that has no asset
    assert fec["5 to 10%"] == {(2, 0), (2, 1)}  # 6%
    assert fec["under 5%"] == {(2, 1)}
    assert work["up to 30"] == {(2, 0), (2, 1)}
    assert (4, 0) in work["none"]


def test_a_degree_of_longitude_is_drawn_shorter_away_from_the_equator():
    figure = wearsim.evaluate(study(in_degrees()), "none").plot("map_fec")
    figure.draw_without_rendering()
    (west, south), (east, north) = figure.axes[0].transData.transform(figure.axes[0].dataLim.get_points())
    assert (east - west) / (north - south) == pytest.approx(4 * 0.5, rel=0.01)


def test_buses_without_coordinates_go_to_the_nearest_above_unless_they_are_most():
    found = places(wearsim.load_study(study(in_degrees("abc"))).network)
    assert found.guessed == 1
    assert found.ends[0, 0].tolist() == found.ends[0, 1].tolist()
    assert found.ends[3, 1].tolist() == found.ends[2, 1].tolist() != found.ends[2, 0].tolist()
    assert places(wearsim.load_study(study(in_degrees(["source", "a"]))).network) is None


def test_a_schematic_names_its_feeders_as_text_and_shows_free_work_as_jobs():
    result = wearsim.evaluate(study(cost=0), "always:trim")
    figure = result.plot("map_work")
    figure.draw_without_rendering()
    assert [text.get_text() for text in figure.axes[0].texts] == [HEAD]
    assert figure.legends[0].get_title().get_text() == "Jobs"
    assert "fuse" in [text.get_text() for text in figure.legends[0].get_texts()]


def test_only_what_there_is_to_show_is_shown():
    def maps(result):
        return [name for name in blocks_of(result._sections(), Chart) if name.startswith("map")]

    assert maps(wearsim.evaluate(study(), "none")) == ["map_fec"]
    assert maps(wearsim.optimize(study() | {"goal": {"minimize": "fec"}})) == ["map_fec", "map_work"]
    assert maps(wearsim.run(study(), replications=10, stress=False, engine="agents", workers=1)) == [
        "map_fec"
    ]
    alone = {"horizon": 1, "assets": [{"id": "a", "type": "a"}], "types": {"a": {"model": "rate", "rate": 1}}}
    assert maps(wearsim.evaluate(alone, "none")) == []


@pytest.mark.parametrize("seed", range(3))
def test_no_lines_of_a_schematic_cross_or_overlap(seed):
    rng = np.random.default_rng(seed)
    parents = np.array([max(-1, branch - rng.geometric(0.3)) if branch % 40 else -1 for branch in range(120)])
    ends = schematic(parents, 1.5)
    assert (ends[parents >= 0, 0] == ends[parents[parents >= 0], 1]).all()
    levels = [(x1, x2, y) for (x1, _), (x2, y) in ends.tolist()]
    for (left, right, y), (other_left, other_right, other_y) in combinations(levels, 2):
        assert y != other_y or right <= other_left or other_right <= left
    for (x, top), (_, bottom) in ends.tolist():
        assert not any(left < x <= right and bottom < y < top for left, right, y in levels)


def test_a_large_schematic_shows_the_feeders_that_carry_most(monkeypatch):
    monkeypatch.setattr(network_map, "_LARGEST_SCHEMATIC", 200)
    monkeypatch.setattr(network_map, "_BRANCHES_SHOWN", 130)
    result = wearsim.evaluate(generate_grid(1_800), "none")
    worst = result.frames()["expected_by_feeder"]
    assert [text.get_text() for text in result.plot("map_fec").axes[0].texts] == list(worst["feeder"][:2])
    share = worst["fec"][:2].sum() / worst["fec"].sum()
    assert f"top 2 of 5 feeders, with {share:.0%}" in blocks_of(result._sections(), Chart)["map_fec"].caption


def test_a_dense_map_is_a_light_picture():
    rng, names = np.random.default_rng(0), ["source", *map(str, range(11_000))]
    spots = (rng.normal(0, 1, (len(names), 2)).cumsum(axis=0) % 80).tolist()
    document = study([{"bus": bus, "x": x, "y": y} for bus, (x, y) in zip(names, spots, strict=True)])
    document["network"]["branches"] = [
        {"id": end, "from": start, "to": end} for start, end in pairwise(names)
    ]
    document["network"]["loads"] = [{"bus": "0", "customers": 1}]
    document["assets"] = [{"id": n, "type": "fixed", "branch": n, "rate": rng.random()} for n in names[1::50]]
    result = wearsim.evaluate(document, "none")
    assert len(png_of(network_map.map_sections(result._expected, result.policy)[0].blocks[0])) < 200_000


@pytest.mark.parametrize(
    ("values", "edges"),
    [([7, 7], []), ([3] * 9 + [40], [5, 10, 20]), ([1e-200] * 9 + [0.5], [0.01, 0.03, 0.1, 0.3])],
)
def test_classes_have_round_edges_at_any_spread(values, edges):
    assert class_edges(np.array(values, dtype=float), 5).tolist() == pytest.approx(edges)
