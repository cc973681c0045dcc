"""Every command can say which column it took for what, and `advise` reads a log without readings."""

import pandas as pd
import pytest

import wearsim
from tests.studies import example

STUDY = """
horizon = 6
start_date = 2026-01-01
assets = "pumps.csv"
columns = { Tag = "id" }

[types.pump]
model = "weibull"
scale = 10
shape = 3
failure_cost = 900
after_failure = "renew"
decide = "by_age"
actions = [{ name = "none" }, { name = "replace", cost = 100, restore = 1 }]
"""
LOG = {"Equipment": ["P1", "P2"], "period": [2, 2], "Work Done": ["replace", ""], "Breakdown": ["no", "yes"]}


@pytest.fixture
def plant(tmp_path):
    (tmp_path / "study.toml").write_text(STUDY)
    (tmp_path / "pumps.csv").write_text(
        "Tag,type,Vintage,Site\nP1,pump,2014,A\nP2,pump,2014,A\nP3,pump,2014,B\n"
    )
    return tmp_path


def test_the_flag_shows_the_columns_of_the_study_and_of_the_log(plant, cli):
    pd.DataFrame(LOG).to_csv(plant / "log.csv", index=False)
    assert cli("advise", ".", "--log", "log.csv", "--show-columns", "--json").json["columns"] == {
        "assets": {"Tag": "id", "type": "type", "Vintage": "installed"},
        "log": {"Equipment": "asset", "period": "period", "Work Done": "action", "Breakdown": "failed"},
    }
    shown = cli("replacement", ".", "--show-columns").out
    assert ["Vintage", "installed"] in [line.split() for line in shown.splitlines()]


def test_a_fit_has_its_columns_in_python_too():
    fit = wearsim.fit_weibull(pd.DataFrame({"TTF": range(3, 18), "Failed": 1}))
    assert list(fit.columns["records"]) == ["TTF", "Failed"]


@pytest.mark.parametrize(
    ("dropped", "renewed", "old"), [("Breakdown", "P1", "P2"), ("Work Done", "P2", "P1")]
)
def test_work_or_failures_alone_tell_the_ages(plant, dropped, renewed, old):
    with pytest.warns(wearsim.InputWarning, match="where no age is given"):  # for P3
        advice = wearsim.advise(plant, log=pd.DataFrame(LOG).drop(columns=dropped), period=3)
    actions = {row.asset: row.action for row in advice.work_list}
    assert (actions[renewed], actions[old]) == ("none", "replace")


def test_a_log_needs_readings_for_a_fit_and_something_for_advice(plant):
    with pytest.raises(wearsim.InputError, match="no column 'reading'"):
        wearsim.fit_markov(pd.DataFrame(LOG))
    with pytest.raises(wearsim.InputError, match="no column 'reading'"):
        wearsim.advise(plant, log=pd.DataFrame(LOG)[["Equipment", "period"]])


def test_readings_that_go_unread_are_missed_aloud_where_beliefs_need_them():
    study = example("inspection")
    log = pd.DataFrame({"asset": study.assets.ids[:1], "period": [1], "action": [""], "Befund": ["L"]})
    with pytest.warns(wearsim.InputWarning, match="no column 'reading' among .*Befund"):
        wearsim.advise(study, log=log, policy="none")
