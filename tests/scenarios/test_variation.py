import copy

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.studies import documents, example, study_of
from wearsim.scenarios.loading import build_study
from wearsim.scenarios.paths import with_settings
from wearsim.scenarios.schema.scenarios import Storms
from wearsim.scenarios.variation import in_scenario, vary
from wearsim.support.errors import InputError

PUMP = {"model": "rate", "rate": 2, "repair_hours": {"distribution": "lognormal", "mean": 10, "sd": 4}}
NORMAL = {"distribution": "normal", "mean": 1, "sd": 0.1}


@given(documents(), st.sampled_from(["failure_cost", "repair_hours", "actions.none.hours"]))
def test_a_setting_gives_the_study_that_a_fresh_reading_gives(document, key):
    settings = {f"types.type0.{key}": 7.5, "operations.crews": 2, "network.switching_hours": 5}
    study = build_study(document)
    untouched = copy.deepcopy(study.origin.document)
    fresh = build_study(with_settings(document, settings))
    assert vary(study, settings=settings).fingerprint == fresh.fingerprint
    assert study.origin.document == untouched


@given(documents())
def test_scaling_reaches_types_and_rows_and_leaves_the_original_alone(document):
    study = build_study(document)
    varied = vary(study, scale={"types.*.failure_cost": 3})
    assert varied.assets.failure_cost == pytest.approx(3 * build_study(document).assets.failure_cost)
    assert vary(study, scale={"types.*.failure_cost": 1}).fingerprint == build_study(document).fingerprint


def test_scaling_one_type_leaves_the_others():
    study = example("grid-2")
    ratio = vary(study, scale={"types.conductor.rate": 1.3}).assets.rate / study.assets.rate
    is_conductor = [study.type_of(asset).name == "conductor" for asset in range(len(ratio))]
    assert ratio == pytest.approx(np.where(is_conductor, 1.3, 1))


def test_a_value_from_the_defaults_is_scaled_and_set():
    study = study_of({"model": "rate", "rate": 1}, defaults={"failure_cost": 10})
    assert vary(study, scale={"defaults.failure_cost": 2}).assets.failure_cost == [20]
    assert vary(study, settings={"defaults.failure_cost": 7}).assets.failure_cost == [7]
    assert vary(study, settings={"types.unit.rate": 3}).assets.failure_cost == [10]


def test_values_are_set_before_they_are_scaled_and_changes_can_be_chained():
    varied = vary(study_of(PUMP), settings={"types.unit.rate": 5}, scale={"types.unit.rate": 2})
    assert vary(varied, settings={"operations.crews": 1}).assets.rate == [10]


def test_a_random_duration_is_stretched_whole():
    hours = vary(study_of(PUMP), scale={"types.unit.repair_hours": 1.5}).types[0].repair_hours
    assert (hours.kind, hours.mean, hours.sd) == ("lognormal", 15, 6)


def test_probabilities_stop_at_one_and_crews_stay_whole():
    assert vary(example("sugar-terminal"), scale={"types.*.probability": 1e3}).assets.probability.max() == 1
    varied = vary(example("mixed-grid"), scale={"types.recloser.probability.2": 3})
    assert varied.spec.types["recloser"].probability == (0.01, 0.1, 1)
    crews = [vary(example("repair-shop"), scale={"operations.crews": f}).operations.crews for f in (0, 1.3)]
    assert crews == [1, 3]


def test_storms_outlast_later_changes():
    storms = Storms(per_period=1, hours=5, factor=9)
    varied = vary(vary(study_of(PUMP), storms=storms), scale={"types.unit.rate": 2}, settings={"name": "x"})
    assert varied.storms == storms


def test_an_unquoted_path_in_a_scenario_keeps_the_rest_of_its_table():
    scenario = {"set": {"operations": {"crews": 3}}, "scale": {"types": {"unit": {"rate": 2}}}}
    study = study_of(PUMP, operations={"crews": 1, "callout": False}, scenarios={"s": scenario})
    varied = in_scenario(study, "s")
    assert (varied.operations.crews, varied.operations.callout, varied.assets.rate[0]) == (3, False, 4)


def test_a_quoted_path_replaces_its_table_whole():
    scenario = {"set": {"operations.shift": {"days": 7}}}
    study = study_of(PUMP, operations={"shift": {"from": 6}}, scenarios={"s": scenario})
    assert in_scenario(study, "s").operations.shift.start == 8


@pytest.mark.parametrize(
    ("scenario", "words"),
    [
        ({"scale": {"types.unti.rate": 2}}, "Did you mean 'unit'"),
        ({"scale": {"types.unit.rat": 2}}, "Did you mean 'rate'"),
        ({"scale": {"type.unit.rate": 2}}, "Did you mean 'types'"),
        ({"scale": {"types.unit.model": 2}}, "only numbers"),
        ({"scale": {"operations.crews": 2}}, "matches no number"),
        ({"scale": {"horizon": 2}}, "matches no number"),
        ({"set": {"types.unit.rate": -1}}, "types.unit.rate: -1 is not allowed"),
        ({"set": {"types.unit.rate": True}}, "True is not allowed"),
        ({"set": {"operations.crew": 1}}, "Did you mean 'crews'"),
        ({"set": {"horizon": 9}}, "One policy must fit both"),
        ({"set": {"types.unit.actions": [{"name": "idle"}]}}, "One policy must fit both"),
    ],
)
def test_a_bad_scenario_is_refused_by_name(scenario, words):
    with pytest.raises(InputError, match=rf"scenarios\.odd.*{words}"):
        in_scenario(study_of(PUMP, scenarios={"odd": scenario}), "odd")


def test_an_unknown_scenario_gets_the_nearest_name():
    with pytest.raises(InputError, match="Did you mean 'stormy'"):
        in_scenario(study_of(PUMP, scenarios={"stormy": {}}), "stormi")


@pytest.mark.parametrize(
    ("pairs", "words"),
    [
        ([("a.x", "a.q", 0.5)], "has no distribution"),
        ([("a.x", "a.x", 0.5)], "no new pair"),
        ([("a.x", "a.y", 0.5), ("a.y", "a.x", 0.1)], "no new pair"),
        ([("a.x", "a.y", 0.9), ("a.y", "a.z", 0.9), ("a.x", "a.z", -0.9)], "contradict"),
    ],
)
def test_impossible_correlations_are_refused(pairs, words):
    correlations = [{"between": [one, other], "value": value} for one, other, value in pairs]
    scale = dict.fromkeys(("a.x", "a.y", "a.z"), NORMAL)
    with pytest.raises(InputError, match=words):
        study_of(PUMP, uncertainty={"scale": scale, "correlations": correlations})
