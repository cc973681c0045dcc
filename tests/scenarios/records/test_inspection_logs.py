"""Inspection logs as people keep them: their headers, their grades and their times."""

import numpy as np
import pytest

from wearsim.api.advise import advise
from wearsim.api.arguments import load_log
from wearsim.api.fit_markov import fit_markov
from wearsim.scenarios.records.inspections import LogOptions, read_inspections
from wearsim.support.errors import InputError, InputWarning

pytestmark = pytest.mark.filterwarnings("error")

UNIT = {
    "model": "markov",
    "states": ["good", "bad"],
    "readings": ["Good", "Poor"],
    "initial": [0.8, 0.2],
    "transition": [[0.9, 0.1], [0, 1]],
    "observation": [[0.9, 0.1], [0.1, 0.9]],
    "actions": [{"name": "none"}, {"name": "huolto", "transition": [[1, 0], [1, 0]]}],
}
STUDY = {"horizon": 5, "assets": [{"id": "a", "type": "unit"}], "types": {"unit": UNIT}}
ROUNDS = {"asset": "aaaa", "period": [1, 2, 3, 4], "reading": ["Good", "Poor", "Poor", "Good"]}


def log_of(columns):
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def records(columns, rename=(), **options):
    return read_inspections(load_log(log_of(columns), rename)[0], LogOptions(**options))


def belief(columns):
    return advise(STUDY, log=log_of(ROUNDS | columns), policy="none").belief


@pytest.mark.parametrize("header", ["Work Done", "ACTION_TAKEN", "Serviço executado", "Maßnahme"])
@pytest.mark.parametrize("cells", [["", "", "Huolto", ""], ["N", "N", "Y", "N"], [False, False, True, False]])
def test_work_is_read_under_its_usual_headers(header, cells):
    assert belief({header: cells}) == belief({"action": ["", "", "huolto", ""]}) == {"good": 1, "bad": 0}


@pytest.mark.parametrize(
    ("header", "cells", "ours"),
    [
        ("Toimenpide", ["", "", "huolto", ""], "action"),
        ("Toimenpide", ["ei", "ei", "huolto", "ei"], "action"),
        ("Notes", ["noisy", "", "bearing replaced", "fine"], "action"),
        ("Overhauled?", ["no", "yes", "yes", "no"], "action"),
        ("Tripped", [0, 0, 2, 0], "failed"),
        ("Event", ["", "", "overhaul", ""], "action"),
        ("Vika", [0, 0, 1, 0], "failed"),
    ],
)
def test_an_unread_column_that_could_hold_events_is_named(header, cells, ours):
    with pytest.warns(InputWarning) as caught:
        records(ROUNDS | {header: cells})
    assert [f'--column "{header}={ours}"' in str(each.message) for each in caught] == [True]
    assert records(ROUNDS | {header: cells}, {header: "label"}).actions == ("none",)


@pytest.mark.parametrize("header", ["Toimenpide", "Event"])
def test_a_column_of_nothing_but_the_studys_actions_is_read(header):
    with pytest.warns(InputWarning, match=f"column {header}: it is taken as the work"):
        assert belief({header: ["", "-", "Huolto", ""]}) == {"good": 1, "bad": 0}


@pytest.mark.parametrize(
    "headers",
    [
        "STRUCTURE_NUMBER_008,YEAR,DECK_COND_058,Work",
        "Bauwerk,Alter (Jahre),Zustandsnote,Durchgeführte Arbeiten",
        "Activo,Año,Estado,Intervención",
        "Bridge ID,Year of inspection,Deck Rating,Treatment applied",
    ],
)
def test_a_logs_columns_are_found_in_other_words(headers):
    cells = [*ROUNDS.values(), ["Ninguna", "", "huolto", ""]]
    found = records(dict(zip(headers.split(","), cells, strict=True)))
    assert (list(found.columns.values()), found.actions) == ([*ROUNDS, "action"], ("none", "huolto"))


def test_a_column_with_the_studys_actions_is_named():
    with pytest.warns(InputWarning, match="column Comment: it is not read, so the work in it does not count"):
        belief({"Comment": ["kuiva", "", "huolto", "ok"]})


def test_columns_that_hold_no_events_pass_in_silence():
    others = {
        "Inspector": ["Ana", "Ana", "Ana", "Rui"],
        "Service": ["cooling"] * 4,
        "Critical": ["yes"] * 4,
        "Temperature": [20, 20, 20, 31.5],
        "Recommendation": ["", "huolto", "replace", ""],
        "Notes": ["", "", "noisy", ""],
    }
    assert belief(others) == belief({})


def test_the_only_column_of_dates_says_when_and_the_fit_shows_what_it_read():
    dates = ["2020-03-01", "2021-03-09", "2022-02-20", "2023-03-02"]
    log = log_of({"Tag": "aaaa", "Päivä": dates, "Grade": ["Good", "Good", "Poor", "Poor"], "Site": "nnnn"})
    with pytest.warns(InputWarning, match="hardly pin down"):
        fit = fit_markov(log, restarts=1)
    assert fit.to_dict()["columns"] == {"Tag": "asset", "Päivä": "date", "Grade": "reading"}
    assert fit.to_dict()["period"] == "year"
    assert fit.frames()["columns"]["meaning"].tolist() == ["asset", "date", "reading"]


def graded(grades):
    """Wear through the grades and an unrecorded repair, so that the worst comes early on average."""
    paths = [[3, 4, 0, 0, 1, 1, 2, 2, 3], [4, 0, 1, 1, 1, 2, 2, 2, 3], [0, 0, 0, 1, 2, 3, 3, 3, 3]] * 3
    return {
        "asset": np.repeat(range(len(paths)), 9).tolist(),
        "year": list(range(2000, 2009)) * len(paths),
        "rating": [grades[step] for path in paths for step in path],
    }


@pytest.mark.parametrize(
    "grades",
    [
        ["9", "8", "7", "6", "5"],
        ["2", "4", "6", "8", "10"],
        ["4,5", "4", "3,5", "3", "2,5"],
        ["CS1", "CS2", "CS3", "CS4", "CS5"],
        ["5 - Top", "4 - Fine", "3 - Used", "2 - Worn", "1 - Scrap"],
        ["A", "B", "C", "D", "E"],
        ["I", "II", "III", "IV", "V"],
        ["Very good", "Good", "Fair", "Poor", "Very poor"],
        ["Ótimo", "Bom", "Regular", "Ruim", "Péssimo"],
    ],
)
def test_grades_keep_their_natural_order(grades):
    found = records(graded(grades))
    assert ([found.readings[index] for index in np.argsort(found.rank)], found.is_ranked) == (grades, True)


def test_initials_have_no_natural_order():
    assert not records(graded("EGFDC")).is_ranked


def test_grades_that_go_both_ways_alike_get_a_warning():
    with pytest.warns(InputWarning, match="'1' is taken as the best reading"):
        records(ROUNDS | {"reading": [1, 2, 1, 2]})


def test_an_order_that_the_fit_changes_gets_a_warning():
    """Most assets are seen for two periods at the very end of their lives, and a few from new."""
    paths = ["vvvvvvwwwwwwxx"] * 3 + ["wx", "xx"] * 30
    log = [
        {"asset": asset, "period": period, "reading": grade}
        for asset, path in enumerate(paths)
        for period, grade in enumerate(path)
    ]
    with pytest.warns(InputWarning) as caught:
        assert fit_markov(log, restarts=3).spec["readings"] == ["v", "w", "x"]
    assert any("the order of the readings is in doubt" in str(each.message) for each in caught)


@pytest.mark.parametrize(
    ("header", "times", "asked", "period"),
    [
        ("time", [0, 1.02, 1.97, 4.01], None, None),
        ("time", ["0", "1,02", "1,97", "4,01"], "year", "year"),
        ("year", [2010.48, 2011.53, 2012.46, 2014.51], None, "year"),
        ("year", [2010, 2011, 2012, 2014], None, "year"),
        ("time (years)", [0, 0.26, 0.49, 1], None, "quarter"),
        ("Time (days)", [0, 371, 725, 1460], "year", "year"),
        ("month", ["11.2020", "12.2020", "01.2021", "03.2021"], None, "month"),
    ],
)
def test_times_fall_in_the_periods_of_their_rounds(header, times, asked, period):
    found = records({"asset": "aaaa", header: times, "reading": ROUNDS["reading"]}, period=asked)
    assert (found.histories.reading.tolist(), found.period) == ([0, 1, 1, -1, 0], period)


def test_one_bad_time_is_blamed_and_not_the_rest():
    with pytest.raises(InputError, match=r"^the log, row 1, column period: 'soon' is not a number[^\n]*$"):
        records(ROUNDS | {"period": ["soon", 1.02, 2, 3]})


def test_a_reading_after_work_in_its_period_is_left_out():
    columns = ROUNDS | {"period": [1, 2.1, 2.02, 3], "action": ["", "", "oil", ""]}
    with pytest.warns(InputWarning, match="row 2: 1 of the readings"):
        found = records(columns | {"reading": ["Good", "Good", "Poor", "Good"]})
    assert found.histories.reading.tolist() == [0, 1, 0]


def test_numbers_of_months_in_a_study_of_years_get_a_warning():
    log = log_of({"asset": "aa", "month": [1, 2], "reading": ["Good", "Poor"]})
    with pytest.warns(InputWarning, match="taken to count years, not months"):
        advise(STUDY, log=log, policy="none")
