"""Lives in km, running hours or cycles, and the first period of the periodic rule."""

from datetime import date
from pathlib import Path

import pytest

from wearsim.api.arguments import load_study
from wearsim.api.evaluate import evaluate
from wearsim.policies.rules import named_rule
from wearsim.scenarios.variation import vary
from wearsim.support.errors import InputError, InputWarning

pytestmark = pytest.mark.filterwarnings("error")

WEAR = {"model": "weibull", "shape": 2, "actions": [{"name": "none"}, {"name": "renew", "restore": 1}]}
TYPES = {
    "clutch": WEAR | {"scale": 200_000, "unit": "km", "usage": 10_000},
    "engine": WEAR | {"scale": 9000, "unit": "hours", "usage": 300},
    "breaker": WEAR | {"scale": 5000, "unit": "operations", "usage": 50},
    "pump": WEAR | {"scale": 20},
}


def study(*rows, **keys):
    rows = [{"id": f"a{number}", "type": "clutch"} | row for number, row in enumerate(rows)]
    usual = {"horizon": 4, "period": "quarter", "start_date": date(2026, 1, 1), "types": TYPES}
    return load_study(usual | {"assets": rows} | keys)


def test_each_asset_runs_its_own_usage():
    fleet = study({"age": 50_000}, {"age": 50_000, "usage": 25_000}, {"type": "pump", "age": 5})
    assert (fleet.assets.age.tolist(), fleet.assets.scale.tolist()) == ([5, 2, 5], [20, 8, 20])
    failures = 2 * (0.45**2 - 0.25**2) + 0.75**2 - 0.25**2
    assert evaluate(fleet, "none").to_dict()["expected"]["failures"] == pytest.approx(failures)


@pytest.mark.parametrize(
    ("kind", "row", "age"),
    [
        ("clutch", {"age (miles)": 1000}, 1609.344),
        ("clutch", {"age (km)": "1000 mi"}, 1609.344),
        ("clutch", {"age_km": 700}, 700),
        ("clutch", {"age (years)": 2}, 80_000),
        ("clutch", {"installed": "2025-01-01"}, 40_000),
        ("clutch", {"installed": "2025-01-01", "usage": 500}, 2000),
        ("engine", {"age (h)": 700}, 700),
        ("engine", {"age (running hours)": 700}, 700),
        ("engine", {"age": "6 months"}, 600),
        ("breaker", {"age (operations)": 700}, 700),
    ],
)
def test_an_age_comes_to_the_unit_of_its_type(kind, row, age):
    fleet = study({"type": kind} | row).assets
    assert fleet.age[0] * fleet.usage[0] == pytest.approx(age)


@pytest.mark.parametrize(
    ("kind", "row", "usage"),
    [
        ("clutch", {"usage (km/year)": 8000}, 2000),
        ("clutch", {"usage (km/a)": 8000}, 2000),
        ("clutch", {"usage (per year)": 8000}, 2000),
        ("clutch", {"usage_km_per_year": 8000}, 2000),
        ("clutch", {"Usage km/year": 8000}, 2000),
        ("clutch", {"usage": "1000 miles per month"}, 3 * 1609.344),
        ("clutch", {"usage (km)": 8000}, 8000),
        ("engine", {"usage (h/day)": 8}, 730),
        ("breaker", {"usage (operations/year)": 8}, 2),
    ],
)
def test_a_usage_comes_to_the_period(kind, row, usage):
    assert study({"type": kind} | row).assets.usage[0] == pytest.approx(usage)


@pytest.mark.parametrize(
    ("kind", "row", "message"),
    [
        ("pump", {"age (km)": 5000}, "row 1, column age .km.: it is in km.* counts in quarters.* usage"),
        ("pump", {"age": "5 miles"}, "it is in miles"),
        ("pump", {"age (1000 km)": 5}, "it is in 1000 km"),
        ("clutch", {"age (1000 km)": 5}, "it is in 1000 km, and type 'clutch' counts in km"),
        ("clutch", {"age (h)": 5}, "it is in h, and type 'clutch' counts in km"),
        ("clutch", {"scale (years)": 5}, "it is in years"),
        ("engine", {"usage (km/year)": 5}, "it is in km/year, and type 'engine' counts in hours"),
        ("clutch", {"usage": 0}, "0 is not allowed"),
    ],
)
def test_a_number_in_another_unit_is_refused(kind, row, message):
    with pytest.raises(InputError, match=message):
        study({"type": kind} | row)


def test_a_unit_needs_a_usage_and_a_usage_a_unit():
    with pytest.raises(InputError, match=r"row 2: the asset has no usage.*types\.clutch\.usage"):
        study({"usage": 5}, {}, types={"clutch": WEAR | {"scale": 9, "unit": "km"}})
    with pytest.raises(InputError, match="a usage but no unit"):
        study({}, types={"clutch": WEAR | {"scale": 9, "usage": 5}})


def test_without_a_unit_usage_is_a_label():
    alone = study({"type": "pump", "usage": 7}, types={"pump": TYPES["pump"]}).assets
    mixed = study({"type": "pump", "usage": "cooling"}, {"usage": 500}).assets
    assert (alone.usage.tolist(), alone.labels) == ([1], {"usage": ("7",)})
    assert (mixed.usage.tolist(), mixed.labels) == ([1, 500], {"usage": ("cooling", "500")})


def test_one_type_settles_the_decimal_mark_for_another():
    assert study({"age": "12,000"}, {"type": "pump", "age": "2.5"}).assets.age.tolist() == [1.2, 2.5]


def test_a_scenario_gives_what_the_edited_study_does():
    rows = [{"age": 50_000}, {"installed": "2025-01-01"}, {"installed": "2025-01-01", "usage": 500}]
    types = TYPES | {"clutch": TYPES["clutch"] | {"usage": 20_000}}
    was_set = vary(study(*rows), settings={"types.clutch.usage": 20_000}).assets
    scaled = vary(study(*rows), scale={"types.*.usage": 2}).assets
    assert was_set.age.tolist() == scaled.age.tolist() == study(*rows, types=types).assets.age.tolist()
    assert (was_set.scale.tolist(), scaled.scale.tolist()) == ([10, 10, 400], [10, 10, 200])


def test_a_scenario_with_another_period_converts_the_table_again():
    fleet = vary(study({"usage (km/year)": 1200}), settings={"period": "month"}).assets
    assert fleet.usage[0] == pytest.approx(100)


def test_a_study_of_an_earlier_release_keeps_its_fingerprint():
    assert load_study(Path(__file__).parents[1] / "app/formats/1").fingerprint.startswith("1af57b0ae54a")


def periodic(**keys):
    rule = {"rule": "periodic", "action": "renew", "every": 3} | keys
    return named_rule(study({}, horizon=7, policies={"june": rule}), "june").plan[0].tolist()


def test_the_periodic_rule_begins_at_its_start():
    assert periodic() == periodic(start=3) == [0, 0, 1, 0, 0, 1, 0]
    assert periodic(start=1) == [1, 0, 0, 1, 0, 0, 1]
    assert periodic(start=7) == [0, 0, 0, 0, 0, 0, 1]


def test_a_start_past_the_horizon_gets_a_warning():
    with pytest.warns(InputWarning, match=r"policies\.june\.start: period 8 is past the horizon"):
        assert not any(periodic(start=8))
