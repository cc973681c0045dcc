"""Numbers and dates in cells."""

import warnings
from datetime import date, datetime, time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wearsim.scenarios.tables import Layout, Table, units
from wearsim.support.errors import Faults, InputError, InputWarning

pytestmark = pytest.mark.filterwarnings("error")


def column(cells, separator=";", **others):
    rows = range(2, len(cells) + 2)
    return Table("t.csv", {"x": cells, **others}, rows, separator=separator, numeric=("x", *others))


def numbers(table, *options):
    values = table.numbers("x", faults := Faults(), *options)
    faults.raise_any()
    return values.tolist()


def dates(table):
    values = table.dates("x", faults := Faults())
    faults.raise_any()
    return values.tolist()


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("12,5", 12.5),
        ("0,125", 0.125),
        ("1234,567", 1234.567),
        ("1.234,5", 1234.5),
        ("1,234.5", 1234.5),
        ("1.234.567", 1234567),
        ("1\xa0234,5", 1234.5),
        ("1\u202f234", 1234),
        ("1’234.5", 1234.5),
        ("R$ 1.234,56", 1234.56),
        ("-$12", -12),
        ("12 €", 12),
        ("USD 12", 12),
        ("−3", -3),
        ("7%", 0.07),
        ("2,5 %", 0.025),
        ("1,5E-03", 0.0015),
        ("1.500E+00", 1.5),
        (",5", 0.5),
        ("１２", 12),
        (3, 3),
    ],
)
def test_a_number_is_read_however_it_is_written(cell, value):
    assert numbers(column([cell])) == [value]


@pytest.mark.parametrize(
    "cell",
    [
        *("nan", "inf", "1e999", "n/a", "-", "~5", "about 5", "5k", "3 mil", "1_000", "1,2,3", "12 34"),
        *("5-10", "1/2", "10²", "1.23,4", "#DIV/0!", "--5", True, [1], date(2020, 5, 1), float("nan")),
    ],
)
def test_what_is_not_a_number_is_refused_with_its_row(cell):
    with pytest.raises(InputError, match="row 3, column x"):
        numbers(column(["1", cell]))


@given(st.lists(st.integers(0, 10**11), min_size=1, max_size=5), st.integers(0, 4), st.data())
def test_a_column_in_any_locale_is_read_rightly_or_refused(wholes, decimals, data):
    marks, separator = data.draw(st.sampled_from([(",.", ","), (".,", ";"), (" ,", ";"), (".,", "\t")]))
    values = [whole / 10**decimals for whole in wholes]
    cells = [f"{value:,.{decimals}f}".translate(str.maketrans(",.", marks)) for value in values]
    table, faults = column(cells, separator), Faults()
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        read = table.numbers("x", faults)
    assert all(np.isnan(got) or got == value for got, value in zip(read, values, strict=True))
    assert all("does not settle it" in fault.problem for fault in faults.found)
    assert len(faults.found) == np.isnan(read).sum()


@pytest.mark.parametrize(
    ("table", "first"),
    [
        (column(["1,234", "2,5"]), 1.234),
        (column(["1,234", "2.5"]), 1234),
        (column(["1.234", "1.000.000"]), 1234),
        (column(["1.234"], y=["2,5"]), 1234),
        (column(["1.234"], ","), 1.234),
    ],
)
def test_one_or_a_thousand_is_settled_by_the_other_numbers(table, first):
    assert numbers(table)[0] == first


@pytest.mark.parametrize(
    "table", [column(["1,234", "7"], ","), column(["1.234"]), column(["1,234", "2,5", "2.5"])]
)
def test_one_or_a_thousand_is_refused_when_nothing_settles_it(table):
    with pytest.raises(InputError, match=r"row 2.*could be 1\.234 or 1234"):
        numbers(table)


@pytest.mark.parametrize("table", [column(["1,200", "950"], ","), column(["R$ 1.200"])])
def test_thousands_that_are_only_likely_are_said_to_be(table):
    with pytest.warns(InputWarning, match="thousands"):
        assert numbers(table)[0] == 1200


def test_durations_are_converted():
    assert numbers(column(["18 months", "2 anos", "3"]), units.duration(8760)) == [1.5, 2, 3]
    assert numbers(column(["4:30", time(1, 15), "90 min"]), units.duration(1)) == [4.5, 1.25, 1.5]


def test_mixed_currencies_are_refused():
    with pytest.raises(InputError, match="different units"):
        numbers(column(["$5", "R$ 5"]))


def test_the_missing_value_of_r_is_empty_with_a_warning():
    with pytest.warns(InputWarning, match="'NA' is read as an empty cell"):
        assert np.isnan(numbers(column(["NA"]))[0])


@pytest.mark.parametrize(
    "cell",
    [
        *(
            "2020-03-25",
            "2020/3/25",
            "25/03/2020",
            "3/25/2020",
            "25.03.2020",
            "25-03-20",
            "20200325",
            "43915",
        ),
        *("25 Mar 2020", "March 25th, 2020", "25-mar-20", "25 de março de 2020", "2020-03-25T00:00:00Z"),
        *("3/25/2020 12:00 AM", 43915.0, date(2020, 3, 25), datetime(2020, 3, 25)),
    ],
)
def test_a_date_is_read_however_it_is_written(cell):
    assert dates(column([cell, ""])) == [datetime(2020, 3, 25), None]


def test_a_year_or_a_month_is_its_first_day():
    assert dates(column([1998.0, "03/1998", "1998-03", "mar/1998"])) == [
        datetime(1998, 1, 1),
        *[datetime(1998, 3, 1)] * 3,
    ]


@pytest.mark.parametrize(
    "cell", ["2020-03-25 14:30:05.75-03:00", "2020-03-25T23:59:59Z", "1800-01-01", "2200-12-31"]
)
def test_a_column_of_iso_dates_is_read_at_once_as_it_is_cell_by_cell(cell):
    assert dates(column([cell, ""])) == dates(column([cell, "", "25 Mar 2020"]))[:2]


@pytest.mark.parametrize("cell", ["2020-02-30", "1799-12-31", "2201-01-01"])
def test_a_column_of_iso_dates_is_still_checked(cell):
    with pytest.raises(InputError, match=f"row 3.*'{cell}' is not a date"):
        dates(column(["2020-03-25", cell]))


def test_day_or_month_first_is_settled_by_the_other_dates():
    assert dates(column(["03/04/2020", "25/04/2020"]))[0] == datetime(2020, 4, 3)
    assert dates(column(["03/04/2020 14:30"], y=["04/25/2020"]))[0] == datetime(2020, 3, 4, 14, 30)


def test_dates_that_a_foreign_excel_half_converted_get_a_warning():
    with pytest.warns(InputWarning, match="may be swapped"):
        dates(column([date(2020, 3, 4), "25/04/2020"]))


@pytest.mark.parametrize("others", [[], ["25/04/2020", "04/25/2020"]])
def test_day_or_month_first_is_refused_when_nothing_settles_it(others):
    with pytest.raises(InputError, match="3 April or 4 March"):
        dates(column(["03/04/2020", *others]))


@pytest.mark.parametrize("cell", ["31/02/2020", "soon", "12", "9999-12-31", "00/00/0000"])
def test_what_is_not_a_date_is_refused(cell):
    with pytest.raises(InputError, match="is not a date"):
        dates(column([cell]))


@given(st.text("0123456789.,-/: eE%$marT", max_size=14))
def test_any_text_is_a_value_or_a_fault(cell):
    table = column([cell.strip() or "x"])
    for read, is_missing in ((table.numbers, np.isnan), (table.dates, np.isnat)):
        faults = Faults()
        assert is_missing(read("x", faults)[0]) == bool(faults.found)


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        ("AGE ", ""),
        ("Äge (years)", "years"),
        ("age [months]", "months"),
        ("age_days", "days"),
        ("Age in h", "h"),
    ],
)
def test_a_header_may_carry_a_unit(header, unit):
    assert Layout(("age",)).match(header)[:2] == ("age", unit)
