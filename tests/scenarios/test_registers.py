"""Asset registers as people keep them: nothing about an age is assumed in silence."""

import csv
import re
from datetime import date

import pytest
import xlsxwriter

from wearsim.api.arguments import load_study
from wearsim.support.errors import InputError, InputWarning

pytestmark = pytest.mark.filterwarnings("error")

PUMP = {"model": "weibull", "scale": 14, "shape": 2.6}
CLUTCH = PUMP | {"scale": 200_000, "unit": "km", "usage": 10_000}
DATES = ["2025-01-01", "2024-01-02"]  # one and two years old


def study(columns, /, kind=PUMP, **keys):
    cells = zip(*columns.values(), strict=True)
    rows = [
        {"id": f"P{n}", "type": "pump"} | dict(zip(columns, row, strict=True)) for n, row in enumerate(cells)
    ]
    usual = {"horizon": 1, "start_date": date(2026, 1, 1), "types": {"pump": kind}, "assets": rows}
    return load_study(usual | keys)


def ages(columns, /, kind=PUMP, **keys):
    return pytest.approx(study(columns, kind, **keys).assets.age.tolist(), abs=0.01)


@pytest.mark.parametrize(
    "header",
    [
        *("Start-up Date", "Vintage", "YearBuilt", "DT_INST", "Startup (UTC)", "Date laid", "Baujahr"),
        *("Inbetriebnahmedatum", "Date de mise en service", "Entrada em operação", "Fecha de instalación"),
    ],
)
@pytest.mark.parametrize("cells", [DATES, [2025, 2024]])
def test_a_date_of_installation_is_read_under_its_usual_names(header, cells):
    found = study({header: cells})
    assert found.assets.age == pytest.approx([1, 2], abs=0.01)
    assert found.origin.columns == {"assets": {"id": "id", "type": "type", header: "installed"}}
    assert list(found.assets.labels) == [header]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        *((header, [1, 2]) for header in ("Idade", "Asset age", "Alter", "Years in service", "Età")),
        ("AgeMonths_Current", [12, 24]),
        ("Idade (meses)", [12, 24]),
        ("Start-up Date", [45658, 45293]),
    ],
)
def test_an_age_is_read_under_its_usual_names(header, cells):
    assert ages({header: cells}) == [1, 2]


@pytest.mark.parametrize(
    ("header", "cell"),
    [("Ausfallkosten (€)", "25 000"), ("Cost of failure (2024 $)", "25,000"), ("$ failure cost", "25,000")],
)
def test_the_cost_of_a_failure_is_read_in_other_words(header, cell):
    assert study({"age": [1], header: [cell]}).assets.failure_cost.tolist() == [25_000]


@pytest.mark.parametrize(
    ("columns", "kind", "message"),
    [
        ({"age": [1], "Folgen (€)": [900]}, PUMP, "failures are taken to cost nothing"),
        ({"age": [1], "Coste de fallo": [900]}, PUMP | {"failure_cost": 5}, "only kept as a label\\. "),
        ({"age": [18], "Age unit": ["months"]}, PUMP, "not read as the unit of the ages"),
        ({"installed": [2001], "Last replaced": [2020]}, PUMP, "ages count from 'installed'"),
    ],
)
def test_an_unread_column_that_would_change_a_cost_or_an_age_is_named(columns, kind, message):
    with pytest.warns(InputWarning) as caught:
        study(columns, kind)
    assert any(re.search(message, str(each.message)) for each in caught)


@pytest.mark.parametrize("header", ["Decommissioned", "Data de desinstalação"])
def test_a_date_of_removal_is_none_of_installation(header):
    assert ages({header: ["2025-06-01", ""], "Vintage": DATES}) == [1, 2]


def test_our_own_column_comes_first():
    assert ages({"Vintage": DATES, "Idade": [8, 9], "age": [3, 4]}) == [3, 4]
    assert ages({"Vintage": DATES, "age": [3, None]}) == [3, 2]


@pytest.mark.parametrize(
    ("columns", "keys", "message", "expected"),
    [
        ({"Purchase date": DATES}, {}, "Purchase date: it is taken as the date of installation", [1, 2]),
        ({"Idade": [1, 2]}, {"period": "month"}, "taken to be in months", [1, 2]),
        ({"Odometer (mi)": [0, 6214]}, {"kind": CLUTCH}, "taken as the use since", [0, 1]),
        ({"installed": ["1900-01-01", DATES[0]]}, {}, "P0 is counted from 1900", [126.08, 1]),
        ({"installed": ["1970-01-01", "2000-07-02"]}, {}, "P0 is counted from 1970", [56.04, 25.52]),
        ({"age": [1, 2], "Size": [150, 300]}, {}, "Size: these look like nominal diameters", [1, 2]),
        ({"age": [5, 52_000]}, {}, "row 2, column age: 52000 is taken as years.* usage", [5, 52_000]),
        ({"age": [1998]}, {}, "For a year, use 'installed'", [1998]),
        ({"age": [0], "Annual km": [9]}, {"kind": CLUTCH}, "'Annual km' is not read as 'usage'", [0]),
    ],
)
def test_a_guess_gets_a_warning(columns, keys, message, expected):
    with pytest.warns(InputWarning, match=message):
        assert ages(columns, **keys) == expected


@pytest.mark.parametrize(
    ("header", "cells", "ours"),
    [
        ("Käyttöönotto", DATES, "installed"),
        ("設置年", [1998, 2004], "installed"),
        ("Site acceptance", ["25/03/2020", "unknown"], "installed"),
        ("Purchase date", [DATES[0], "2026-06-01"], "installed"),
        ("Возраст", [12, 30], "age"),
        ("Ikä (vuotta)", [12, 30], "age"),
        ("Idade", ["10-15", "velha"], "age"),
        ("Odometer (km)", [52_000, 9000], "age"),
    ],
)
def test_a_column_that_could_hold_the_age_is_named(header, cells, ours):
    with pytest.warns(InputWarning, match="P0, P1 are taken as new") as caught:
        assert ages({header: cells}) == [0, 0]
    assert [f'"{header}" = "{ours}"' in str(each.message) for each in caught] == [True]
    assert ages({header: cells}, columns={header: "label"}) == [0, 0]
    assert ages({"age": [3, 4], header: cells}) == [3, 4]


def test_columns_that_could_not_hold_it_pass_in_silence():
    columns = {"Voltage": [13.8, 69], "Diameter (mm)": [100, 150], "Model": [2000, 3196], "Site": ["a", "b"]}
    others = {
        "Warranty ends": ["2030-01-01", "2031-01-01"],
        "Construction": ["steel", "PVC"],
        "Bar": ["5 kW", ""],
    }
    assert ages(columns | others) == [0, 0]
    assert ages({"Käyttöönotto": DATES, "Purchased": DATES}, PUMP | {"age": 3}) == [3, 3]
    assert not study({"Vintage": DATES}, {"model": "rate", "rate": 1}).origin.columns["assets"].get("Vintage")


@pytest.mark.parametrize("header", ["installed", "Vintage"])
@pytest.mark.parametrize("blank", ["", "<Null>", "Unknown", "00.00.0000", 0, "n/a"])
def test_an_asset_without_a_date_is_named(header, blank):
    columns = {header: [DATES[0], blank, DATES[1]]}
    with pytest.warns(InputWarning, match=f"row 2: .* P1 is taken as new. Fill in the column '{header}'"):
        assert ages(columns) == [1, 0, 2]
    assert ages(columns, PUMP | {"age": 7}) == [1, 7, 2]


def test_an_empty_age_is_named_but_a_key_left_out_of_a_list_is_meant():
    with pytest.warns(InputWarning, match="P1 is taken as new"):
        assert ages({"age": [3, None]}) == [3, 0]
    assert ages({}, assets=[{"id": "a", "type": "pump", "age": 3}, {"id": "b", "type": "pump"}]) == [3, 0]


def test_an_asset_without_a_cost_among_those_with_one_is_named():
    with pytest.warns(InputWarning, match="row 2, column Failure cost: .* of P1 are taken to cost nothing"):
        study({"Failure cost": [900, None]})
    assert study({"Failure cost": [900, None]}, PUMP | {"failure_cost": 5}).assets.failure_cost[1] == 5


@pytest.mark.parametrize(
    "cell", ["Polyline", "LINESTRING (0 0, 1 1)", "0102000020E6100000020000", "Circular"]
)
def test_a_shape_of_geometry_is_a_label(cell):
    found = study({"Shape": [cell]})
    assert (found.assets.shape.tolist(), found.assets.labels) == ([2.6], {"Shape": (cell,)})
    assert "Shape" not in found.origin.columns["assets"]


@pytest.mark.parametrize(
    ("header", "cells"), [("Size", ["DN 50", '6"']), ("Installation", ["North", "South"])]
)
def test_other_words_under_one_of_our_headers_are_a_label_with_a_warning(header, cells):
    with pytest.warns(InputWarning, match=f"column {header}: words such as '{cells[0]}' are kept as a label"):
        assert study({header: cells}).assets.labels == {header: tuple(cells)}


def test_a_word_among_numbers_is_still_refused():
    with pytest.raises(InputError, match="row 2, column Shape: 'steep' is not a number"):
        study({"Shape": [2, "steep"]})


def saved(folder, rows, separator):
    if separator:
        with (path := folder / "a.csv").open("w", newline="", encoding="utf-8") as file:
            csv.writer(file, delimiter=separator).writerows(rows)
        return path
    with xlsxwriter.Workbook(path := folder / "a.xlsx") as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
    return path


def cost(folder, header, cell, separator):
    path = saved(folder, [["id", "type", header], ["a", "pump", cell]], separator)
    return study({}, assets=path).assets.failure_cost[0]


@pytest.mark.parametrize("separator", [",", ";", "\t", ""])
@pytest.mark.parametrize("header", ["Failure cost ($)", "failure_cost_usd", "Failure Cost £"])
def test_a_currency_in_the_header_shows_thousands(tmp_path, header, separator):
    assert cost(tmp_path, header, "25,000", separator) == 25_000


def test_thousands_that_a_currency_seldom_has_get_a_warning(tmp_path):
    assert cost(tmp_path, "Failure cost (R$)", "25.000", ";") == 25_000
    assert cost(tmp_path, "Failure cost ($)", "25.125", ",") == 25.125
    for cell in ("25,000", "25.000"):
        with pytest.warns(InputWarning, match="is taken to set thousands apart"):
            assert cost(tmp_path, "Failure cost (€)", cell, ",") == 25_000
