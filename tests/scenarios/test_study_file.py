import copy
from random import Random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.studies import documents, example, study_of
from wearsim.policies.closed_forms.expected import expect
from wearsim.policies.rules import do_nothing
from wearsim.scenarios.loading import build_study
from wearsim.scenarios.paths import join_path, split_path, with_settings
from wearsim.support.errors import InputError, InputWarning

PUMP = {"model": "weibull", "scale": 5, "shape": 2}


def faults_of(name, *changes):
    with pytest.raises(InputError) as error:
        example(name, *changes)
    return error.value.faults


def test_rows_override_their_type_and_defaults_fill_in():
    study = build_study(
        {
            "horizon": 1,
            "defaults": {"failure_cost": 7, "after_failure": "retire", "model": "weibull"},
            "types": {"pump": {"shape": 2}, "line": {"model": "rate", "rate": 0.1, "failure_cost": 3}},
            "assets": [
                {"id": "p", "type": "pump", "scale": 4, "count": 2, "site": "north"},
                {"id": "l", "type": "line", "size": 2.5, "failure_cost": 9},
            ],
        }
    )
    assert study.assets.ids == ("p#1", "p#2", "l")
    assert study.assets.failure_cost.tolist() == [7, 7, 9]
    assert study.assets.rate[2] == 0.25
    assert study.assets.labels == {"site": ("north", "north", "")}
    assert [kind.after_failure for kind in study.types] == ["retire", "minimal"]


def test_a_number_that_the_model_has_no_use_for_gets_a_warning():
    with pytest.warns(InputWarning, match="takes no rate"):
        build_study(
            {"horizon": 1, "types": {"pump": PUMP}, "assets": [{"id": "p", "type": "pump", "rate": 1}]}
        )


def test_rows_of_probabilities_are_normalised():
    chain = example("inspection", "types.machine.initial=[0.33333,0.33333,0.33333]").types[0].chain
    assert chain.initial == pytest.approx(np.full(3, 1 / 3), rel=1e-14)


def test_all_the_faults_of_a_file_come_together():
    faults = faults_of(
        "fleet", "horizon=0", "types.cluster1.shap=2", "types.cluster3.scale=-1", "perod='year'"
    )
    assert {fault.place for fault in faults} == {
        "horizon",
        "types.cluster1.shap",
        "types.cluster3.scale",
        "perod",
    }
    assert all(fault.file.endswith("study.toml") and fault.cure for fault in faults)


def test_a_bad_default_is_reported_once_where_it_stands():
    (fault,) = faults_of("fleet", "defaults.actions.detailed.cost=-2")
    assert fault.place == "defaults.actions.detailed.cost"


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        ("fleet", "defaults.model='weibul'", ["weibul", "'weibull'"]),
        ("fleet", "defaults.shap=2", ["defaults.shap", "'shape'"]),
        ("fleet", "types.cluster1.scale='8'", ["scale", "without quotes"]),
        ("fleet", "types.cluster1.scale=true", ["scale", "a number"]),
        ("fleet", "types.cluster1.scale=1e300", ["scale", "too large"]),
        ("fleet", "types.cluster1={shape=2}", ["has no scale", "types.cluster1.scale"]),
        ("fleet", "horizon=2.5", ["horizon", "whole number"]),
        ("fleet", "horizon=10001", ["horizon", "10,000"]),
        ("fleet", "period='years'", ["period", "'year'"]),
        ("fleet", "goal.minimize='totalcost'", ["'total_cost'"]),
        ("fleet", "goal.minimize={failures=-1}", ["negative"]),
        ("fleet", "goal.period_weights=[1,2]", ["2 values", "horizon of 5"]),
        ("fleet", "goal.confidence=90", ["confidence", "below 1"]),
        ("fleet", "operations.crews=0", ["crews", "at least 1"]),
        ("fleet", "operations.spares.clustr1.stock=1", ["'cluster1'"]),
        ("fleet", "assets=[]", ["no assets"]),
        ("fleet", "assets=[{id='a',type='cluster1',count=1e12}]", ["2,000,000"]),
        (
            "fleet",
            "types.cluster1.repair_hours={distribution='lognormal',mean=3}",
            ["repair_hours.sd", "missing"],
        ),
        ("fleet", "types.cluster1.repair_hours={distribution='expo',mean=3}", ["exponential"]),
        ("fleet", "defaults.actions=[{name='a'},{name='a'}]", ["'a' appears twice"]),
        ("fleet", "policies.mine={rule='periodic',action='detaild',every=2}", ["'detailed'"]),
        ("fleet", "policies.none={rule='periodic',action='detailed',every=2}", ["built-in"]),
        ("grid-2", "goal.period_limits={saifi=1}", ["'fec'"]),
        ("grid-2", "types.fuse.actions.none.restore=1", ["types.fuse.actions.none.restore", "unknown key"]),
        ("inspection", "types.machine.initial=[0.5,0.5]", ["initial has 2 values", "3 states"]),
        ("inspection", "types.machine.actions.maintain.cost=[1,2]", ["actions.maintain.cost"]),
        ("inspection", "types.machine.decide='once'", ["each_period"]),
        ("inspection", "policies.on-alarm.actions={X='maintain'}", ["no reading 'X'"]),
        ("sugar-terminal", "types.E.modes.light.share=0.5", ["types.E.modes", "sum to 0.64"]),
        ("fleet", "horizon", ["KEY=VALUE"]),
        ("fleet", "goal={minimize=", ["TOML value"]),
        ("fleet", "horizon.x=1", ["not a table"]),
        ("fleet", "defaults.actions.detaild.cost=1", ["'detailed'"]),
    ],
)
def test_bad_input_names_the_place_and_the_cure(name, change, words):
    message = "\n".join(map(str, faults_of(name, change)))
    assert all(word in message for word in words), message


def test_set_replaces_a_table_whole_and_makes_missing_parents():
    document = {"goal": {"limits": {"fec": 1}, "minimize": "dec"}}
    changed = with_settings(
        document, ["goal.limits={failures=2}", "operations.spares.pump.stock=3", "name=Plain words"]
    )
    assert changed == {
        "goal": {"limits": {"failures": 2}, "minimize": "dec"},
        "operations": {"spares": {"pump": {"stock": 3}}},
        "name": "Plain words",
    }
    assert document == {"goal": {"limits": {"fec": 1}, "minimize": "dec"}}


def test_the_study_is_checked_only_after_the_last_setting():
    assert example("grid-2", "horizon=1", "goal.period_weights=[1]").horizon == 1


@pytest.mark.parametrize("name", ["13.8 kV", "a=b", "it's", 'the "big" one', "plain"])
def test_any_name_survives_a_path(name):
    assert split_path(join_path("types", name, "rate"), "") == ["types", name, "rate"]
    assert with_settings({}, [f"{join_path('types', name)}=1"]) == {"types": {name: 1}}


def test_the_fingerprint_follows_the_content():
    same = {example("fleet").fingerprint, example("fleet", "horizon=5").fingerprint}
    assert len(same) == 1
    assert example("fleet", "types.cluster1.scale=8.1").fingerprint not in same
    assert study_of(PUMP).fingerprint != study_of(PUMP, count=1).fingerprint


def places(node):
    for key in node if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from places(node[key])


JUNK = [None, -1, 0, 1e308, 10**400, float("nan"), True, "", "text", [], [[]], [1], [{}], {}, {"name": 1}]


@pytest.mark.filterwarnings("ignore::wearsim.support.errors.InputWarning")
@given(documents(), st.integers(0, 999))
def test_any_damage_is_refused_or_harmless(document, seed):
    random = Random(seed)
    for _ in range(25):
        damaged = copy.deepcopy(document)
        parent, key = random.choice(list(places(damaged)))
        parent[key] = random.choice(JUNK)
        try:
            study = build_study(damaged)
            totals = expect(study, do_nothing(study)).totals
        except InputError as error:
            totals = {"faults": len(error.faults)}
        assert np.isfinite(list(totals.values())).all()
