import math
from dataclasses import replace

import numpy as np
import pytest

from wearsim.optimizers.heuristics.search import Search
from wearsim.report.blocks import Chart, Table, Text
from wearsim.report.export import figure_of
from wearsim.report.searches import search_data, search_section


def run(*history):
    feasible = not math.isnan(history[-1])
    value = history[-1] if feasible else 0.0
    return Search(
        "vns", 0, np.zeros(1, int), feasible, history[0], value, np.array(history), 0.1, False, False
    )


def block(section, kind):
    return next((each for each in section.blocks if isinstance(each, kind)), None)


def test_statistics_cover_the_runs_that_met_the_limits_and_include_the_constant():
    data = search_data([run(9.0, 2.0), run(math.nan, 6.0, 6.0, 4.0), run(math.nan)], 100)["search"]
    assert [data[key] for key in ("min", "mean", "std", "max")] == pytest.approx([102, 103, 2**0.5, 104])
    assert (data["runs"][0]["start"], data["runs"][0]["final"]) == (109, 102)
    assert {key: list(values) for key, values in data["runs"][1]["convergence"].items()} == {
        "iteration": [1, 3],
        "objective": [106, 104],
    }


def test_each_run_gets_a_gap_a_curve_and_a_place_in_the_box_plot():
    section = search_section([run(16.0, 10.0), run(20.0, 16.0)], 0, bound=8)
    assert block(section, Table).frame()["gap"].tolist() == [0.2, 0.5]
    curves, box = figure_of(block(section, Chart)).axes
    assert [line.get_ydata().tolist() for line in curves.lines[::2]] == [[50, 20], [60, 50]]
    assert box.lines[-1].get_ydata().tolist() == [10, 16]


def test_a_run_that_reaches_the_bound_is_drawn_by_its_objective():
    (curves,) = figure_of(block(search_section([run(16.0, 8.0)], 0, bound=8), Chart)).axes
    assert (curves.get_ylabel(), curves.get_yscale()) == ("Objective", "linear")


@pytest.mark.parametrize(
    ("polish", "before", "words"),
    [
        (True, 18.0, "80% of the gain on the starting value came from the shared polish"),
        (True, 10.0, "added nothing"),
        (True, math.nan, "Before the shared polish, the run had no plan"),
        (False, 10.0, "The polish was off"),
    ],
)
def test_the_polish_is_credited_with_its_part_of_the_gain(polish, before, words):
    searches = [replace(run(20.0, 10.0), polish=polish, before_polish=before)]
    section, data = search_section(searches, 100, bound=None), search_data(searches, 100)["search"]
    assert words in block(section, Text).text
    assert data["polish"] == polish
    shown = [data["runs"][0]["before_polish"], *block(section, Table).frame()["before_polish"]]
    assert shown == pytest.approx([100 + before] * 2, nan_ok=True)


def test_a_search_that_found_nothing_does_not_claim_that_there_is_nothing():
    section = search_section([run(math.nan, math.nan)], 0, bound=None)
    assert "cannot show that there is none" in block(section, Text).text
    assert block(section, Chart) is None
