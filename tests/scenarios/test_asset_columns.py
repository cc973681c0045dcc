"""A user's own headers, units, dates and spellings in the tables of a study."""

from datetime import date, timedelta

import pandas as pd
import pytest
import xlsxwriter

from wearsim.api.arguments import load_study
from wearsim.support.errors import InputError, InputWarning

pytestmark = pytest.mark.filterwarnings("error")

TYPES = {"Válvula": {"model": "weibull", "scale": 10, "shape": 2}, "line": {"model": "rate", "rate": 1}}
BRANCHES = [
    ["id", "from", "to", "device"],
    ["Trunk", "source", "a", "breaker"],
    ["spur", "a", "Praça", "fuse"],
]
LOADS = [["bus", "customers", "kw"], ["a", 10, 500], ["Praça", 30, 1500]]


def assets(*rows, **keys):
    rows = [{"id": f"a{number}", "type": "Válvula"} | row for number, row in enumerate(rows)]
    return load_study({"horizon": 1, "assets": rows, "types": TYPES} | keys).assets


def records(rows):
    return [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]


@pytest.mark.parametrize("columns", [{"Idade": "age"}, {"age": "IDADE"}])
def test_columns_maps_headers_in_either_direction(columns):
    assert assets({"idade (meses)": "18", "age": 99}, columns=columns).age.tolist() == [1.5]


def test_a_header_that_only_looks_like_ours_can_be_made_a_label():
    fleet = assets({"size": "DN 50", "Sizes": "x"}, columns={"size": "label", "Sizes": "label"})
    assert (fleet.size.tolist(), list(fleet.labels.values())) == ([1], [("DN 50",), ("x",)])


@pytest.mark.parametrize(("columns", "message"), [({"Wiek": "agee"}, "'age'"), ({"Wieck": "age"}, "'Wiek'")])
def test_a_slip_in_columns_gets_a_warning(columns, message):
    with pytest.warns(InputWarning, match=f"Did you mean {message}"):
        assets({"Wiek": 3}, columns=columns)


@pytest.mark.parametrize("header", ["aeg", "Age class", "failure_cots", "Failure rate", "MTTR"])
def test_a_header_that_is_nearly_ours_gets_a_warning(header):
    with pytest.warns(InputWarning, match=f"'{header}' is not read as"):
        assert assets({header: 3}).labels == {header: ("3",)}


def test_other_headers_are_labels_without_a_word():
    row = dict.fromkeys(["site", "date", "country", "manufacturer", "voltage", "note"], "x")
    assert list(assets(row).labels) == list(row)


def test_units_are_converted_to_the_period():
    valve = assets({"age (years)": 2, "repair_hours (min)": 90}, period="month")
    line = assets({"type": "line", "rate (failures/km/year)": 6}, period="month")
    assert (valve.age[0], valve.repair_hours[0], line.rate[0]) == (24, 1.5, 0.5)


@pytest.mark.parametrize("header", ["age (laps)", "failure_cost (R$ mil)", "downtime_cost (k$/h)"])
def test_a_unit_that_cannot_be_converted_gets_a_warning(header):
    with pytest.warns(InputWarning, match="not a unit that can be converted"):
        assets({header: 2})


def test_an_installation_date_stands_in_for_a_missing_age():
    rows = {"Install date": "2025-12-18"}, {"Install date": 2025}, {"Install date": 1990, "age": 3}
    assert assets(*rows, period="week", start_date=date(2026, 1, 1)).age.tolist() == [2, 365 / 7, 3]


def test_without_a_start_date_ages_run_to_today_with_a_warning():
    with pytest.warns(InputWarning, match="start_date"):
        assert assets({"installed": date.today() - timedelta(730)}).age[0] == pytest.approx(2, abs=0.003)


def test_an_asset_installed_after_the_start_is_refused():
    with pytest.raises(InputError, match="row 1, column installed: the asset is installed after"):
        assets({"installed": "2027-01-01"}, start_date=date(2026, 1, 1))


def test_a_data_frame_keeps_its_ids_and_timestamps():
    frame = pd.DataFrame(
        {
            "ID": [7, 8, None],
            "type": ["valvula", " VÁLVULA", None],
            "installed": pd.to_datetime(["2025-01-01", None, None]),
        }
    )
    with pytest.warns(InputWarning, match="8 is taken as new"):
        study = load_study({"horizon": 1, "assets": frame, "types": TYPES, "start_date": date(2026, 1, 1)})
    assert (study.assets.ids, study.assets.age.tolist()) == (("7", "8"), [1, 0])


def test_a_spelling_that_fits_two_names_is_refused():
    types = {"pump": TYPES["line"], "Pump": TYPES["line"]}
    assert assets({"type": "Pump"}, types=types).type_index.tolist() == [1]
    with pytest.raises(InputError, match="could be 'pump' or 'Pump'"):
        assets({"type": "PUMP"}, types=types)


def cut_off(branch, branches, loads):
    network = {"branches": records(branches), "loads": records(loads)}
    return [float(column[0]) for column in assets({"branch": branch}, network=network).interruption]


def test_names_in_a_network_match_in_any_spelling():
    branches = [
        ["ID", "From bus", "To bus", "Device"],
        ["Trunk", "SOURCE", "a", "Breaker"],
        ["spur", "A", "Praça", "FUSE "],
    ]
    loads = [["Bus", "Customers", "Load (MW)"], ["A", 10, 0.5], ["praca", 30, 1.5]]
    assert cut_off("TRUNK", branches, loads) == cut_off("Trunk", BRANCHES, LOADS) == [40, 0, 2000, 0]


def test_buses_that_differ_only_in_case_may_still_be_two():
    branches = [*BRANCHES[:2], ["spur", "a", "A", "fuse"]]
    assert cut_off("spur", branches, [*LOADS[:2], ["A", 30, 1]]) == [30, 0, 1, 0]


def test_a_bus_called_total_is_not_a_total():
    branches = [*BRANCHES[:2], ["spur", "a", "Total", "fuse"]]
    assert cut_off("spur", branches, [*LOADS[:2], ["Total", 30, 1]]) == [30, 0, 1, 0]


def test_one_workbook_can_hold_every_table(tmp_path):
    path = tmp_path / "grid.xlsx"
    sheets = [BRANCHES, LOADS, [["id", "type", "branch"], ["x", "line", "spur"]]]
    with xlsxwriter.Workbook(path) as book:
        for rows in sheets:
            sheet = book.add_worksheet()
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    network = {"branches": path, "loads": f"{path}#Sheet2"}
    study = load_study({"horizon": 1, "assets": path, "types": TYPES, "network": network})
    assert study.assets.interruption.customers_waiting.tolist() == [30]
    assert set(study.origin.inputs) == {path}


def test_one_mistake_in_many_rows_does_not_hide_another():
    rows = [{"id": f"b{n}", "type": "blower"} for n in range(500)] + [{"id": "v", "type": "valve"}]
    with pytest.raises(InputError) as caught:
        load_study({"horizon": 1, "assets": rows, "types": {"pump": {"model": "rate", "rate": 1}}})
    lines = str(caught.value).splitlines()
    assert (len(caught.value.faults), len(lines)) == (501, 4)
    assert "497 more" in lines[2]
    assert "'valve'. Use one of: pump" in lines[3]
