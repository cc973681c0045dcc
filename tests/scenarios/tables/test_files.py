"""The same small table, saved in the ways that people and spreadsheets save it."""

import io
import unicodedata
import zipfile
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st

from wearsim.scenarios.tables import Layout, read_table, workbook
from wearsim.support.errors import Faults, InputError, InputWarning

pytestmark = pytest.mark.filterwarnings("error")

LAYOUT = Layout(("id", "type"), ("age", "probability"), numeric=("age", "probability"), sheet="assets")
ROWS = [["id", "type", "age"], ["007", "São João", 1.5], ["NA", "fan", 12], ["1E5", "fan", 2]]
TEXT = "id,type,age\n007,São João,1.5\nNA,fan,12\n1E5,fan,2\n"
BRAZILIAN = TEXT.replace(",", ";").replace(".", ",")


def xlsx(write=None, **sheets):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        for name, rows in (sheets or {"Sheet1": ROWS}).items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
        if write:
            write(book, sheet)
    return content.getvalue()


def packed(parts):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return content.getvalue()


def edited(content, old, new):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in part for part in parts.values())
    return packed({name: part.replace(old, new) for name, part in parts.items()})


def ods(more=""):
    def cell(value):
        kind = '"string"' if isinstance(value, str) else f'"float" office:value="{value}"'
        return f"<table:table-cell office:value-type={kind}><text:p>{value}</text:p></table:table-cell>"

    rows = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in ROWS)
    padding = (
        '<table:table-row table:number-rows-repeated="1048000">'
        '<table:table-cell table:number-columns-repeated="1024"/></table:table-row>'
    )
    table = f'<table:table table:name="a">{rows}{more}{padding}</table:table>'
    return packed(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": f"<office:document-content>{table}</office:document-content>",
        }
    )


@pytest.fixture
def read(tmp_path):
    def read(content, name="t.csv", layout=LAYOUT):
        (tmp_path / name.partition("#")[0]).write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        return read_table(tmp_path / name, layout)

    return read


def numbers(table, column="age"):
    values = table.numbers(column, faults := Faults())
    faults.raise_any()
    return values.tolist()


def is_the_sample(table):
    return [
        list(row) for row in zip(table.text("id"), table.text("type"), numbers(table), strict=True)
    ] == ROWS[1:]


SAME = {
    "mark": TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": TEXT.encode("utf-16-le"),
    "windows-1252": BRAZILIAN.encode("cp1252"),
    "one byte of windows-1252": TEXT.encode().replace("ã".encode(), b"\xe3", 1),
    "macos accents": unicodedata.normalize("NFD", TEXT),
    "crlf": TEXT.replace("\n", "\r\n"),
    "cr": TEXT.replace("\n", "\r"),
    "bars": TEXT.replace(",", "|"),
    "declared separator": "sep=;\n" + BRAZILIAN,
    "title": "Assets, by site, 2024\n\nExported:;today\n" + BRAZILIAN,
    "group names": "what,,wear\n" + TEXT,
    "units": TEXT.replace("age\n", "age\n,,years\n"),
    "blanks": TEXT.replace("\nNA", "\n\n , ,\nNA") + ",,\n\n\x1a",
    "spaces": TEXT.replace(",", " ,\xa0"),
    "trailing columns": TEXT.replace("\n", ",,\n"),
    "headers in capitals": TEXT.replace("id,type,age", " ID ,Týpe,AGE"),
    "header on every page": TEXT.replace("NA,", "id,type,age\nNA,"),
    "kept as text": TEXT.replace("007", '="007"'),
    "space after a quote": TEXT.replace("NA,", '"NA" ,'),
    "whole lines in quotes": "".join(f'"{line}"\n' for line in TEXT.splitlines()),
    "xlsx": xlsx(),
    "xlsx off the corner": xlsx(a=[["Report"], [], *(["", *row] for row in ROWS)]),
    "xlsx with a cover": xlsx(cover=[["Assets of 2024"]], empty=[], data=ROWS),
    "xlsx with a sheet so named": xlsx(old=ROWS[:2], Assets=ROWS),
    "xlsx of whole lines": xlsx(a=[[line] for line in TEXT.splitlines()]),
    "xlsx merged down": xlsx(lambda _, sheet: sheet.merge_range("B3:B4", "fan")),
    "xlsx formatted far off": xlsx(
        lambda book, sheet: sheet.write_blank("XFD1048576", "", book.add_format())
    ),
    "ods": ods(),
}


@pytest.mark.parametrize("name", SAME)
def test_the_table_is_the_same_however_it_is_saved(read, name):
    assert is_the_sample(read(SAME[name]))


def test_text_is_read_though_it_is_named_as_a_workbook(read):
    assert is_the_sample(read(TEXT, "t.xlsx"))


@pytest.mark.parametrize(
    "footer", ["Total,,15.5", "TOTAL GERAL:,3,15.5", "\nConfidential", "Source: SAP, 2024", "(3 rows)", "```"]
)
def test_totals_and_notes_are_left_out_with_a_warning(read, footer):
    with pytest.warns(InputWarning, match="left out as a total or a note"):
        assert is_the_sample(read(TEXT + footer))


@pytest.mark.parametrize("row", ["Total,fan,3", "#1,fan,", "forgot-its-type"])
def test_a_last_row_of_data_is_kept(read, row):
    assert read(TEXT + row).text("id")[-1] == row.partition(",")[0]


def test_another_code_page_is_a_guess_that_is_shown(read):
    with pytest.warns(InputWarning, match="cp1251.*Трансформатор"):
        table = read(TEXT.replace("São João", "Трансформатор силовой масляный").encode("cp1251"))
    assert table.text("type")[0] == "Трансформатор силовой масляный"


@pytest.mark.parametrize(
    "content",
    [
        'sep=,\nTitle\n\nid,type,age\na,"two\nlines",1\n\nb,fan,old\n',
        xlsx(a=[["Title"], [], ROWS[0], ROWS[1], [], ["b", "fan", "old"]]),
    ],
)
def test_a_fault_has_the_row_number_that_a_spreadsheet_shows(read, content):
    with pytest.raises(InputError, match="row 6, column age: 'old'"):
        numbers(read(content))


FORMULA = xlsx(lambda _, sheet: sheet.write_formula("C3", "=1/0", None, "#DIV/0!"))
ODS_FORMULA = (
    '<table:table-row><table:table-cell table:number-columns-repeated="2"/><table:table-cell '
    'office:value-type="string" office:string-value="" calcext:value-type="error">'
    "<text:p>#REF!</text:p></table:table-cell></table:table-row>"
)
REFUSED = {
    "the table is empty": "\n\n",
    "row 2: the row has 4 cells": TEXT.replace("1.5", "1,5"),
    "row 3: a quotation mark": TEXT.replace("NA", '"NA'),
    r"C \('age'\) and D \('Age'\)": TEXT.replace("age", "age,Age"),
    r"no column 'type'.*If 'tpye' is meant": TEXT.replace("type", "tpye"),
    "not a text file": b"\x89PNG\r\n\x1a\n" + bytes(range(256)),
    "web page": "<html><table><tr><td>id</td></tr></table></html>",
    "cannot be read as a workbook": xlsx()[:900],
    "without a password": b"\xd0\xcf\x11\xe0" + bytes(600),
    "row 3, column age: '#DIV/0!' is a formula": FORMULA,
    "row 3, column age: '#UNCALCULATED'": edited(
        FORMULA, b' t="e"><f>1/0</f><v>#DIV/0!</v>', b"><f>1/0</f><v/>"
    ),
    "row 5, column age: '#REF!'": ods(ODS_FORMULA),
    "is a date": xlsx(lambda book, sheet: sheet.write("C2", 45413, book.add_format({"num_format": "d-mmm"}))),
    "spans 17,179,869,184 cells": xlsx(lambda _, sheet: sheet.write("XFD1048576", "x")),
    "spans 1,000,004,000 cells": ods(
        '<table:table-row table:number-rows-repeated="1000000"><table:table-cell office:value-type="float" '
        'office:value="1" table:number-columns-repeated="1000"/></table:table-row>'
    ),
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_cannot_be_trusted_is_refused_with_the_cause(read, message):
    with pytest.raises(InputError, match=message):
        numbers(read(REFUSED[message]))


def test_a_workbook_that_unpacks_past_the_limit_is_refused(read, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_UNPACKED", 2**20)
    with pytest.raises(InputError, match="unpacks to 3 MB"):
        read(packed({"xl/sharedStrings.xml": bytes(3 * 2**20)}))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id,type,age,note\na,fan,1,5,\nb,fan,2,\n", "1,5 is read as two numbers"),
        ('id,type,age\na,",1\nb,",2\n', "seems to hold another row"),
        ("id,type,ages\na,fan,1\n", "'ages' is not read as 'age'"),
    ],
)
def test_what_may_be_a_slip_gets_a_warning(read, content, message):
    with pytest.warns(InputWarning, match=message):
        read(content)


def test_an_old_excel_file_is_read_and_its_failed_formulas_are_named():
    with pytest.warns(InputWarning, match="formulas have failed in E3"):
        assert is_the_sample(read_table(Path(__file__).with_name("sample.xls"), LAYOUT))


def test_of_two_sheets_that_fit_the_first_is_read_unless_one_is_named(read):
    book = xlsx(North=ROWS, South=ROWS[:2])
    with pytest.warns(InputWarning, match="'North' is read, and not South"):
        assert len(read(book, "t.xlsx")) == 3
    assert read(book, "t.xlsx#south").place(0) == "sheet South, row 2"
    with pytest.raises(InputError, match="Did you mean 'South'"):
        read(book, "t.xlsx#Sout")


def test_a_workbook_keeps_its_ids_dates_and_percentages(read):
    def write(book, sheet):
        sheet.write("C2", 0.05, book.add_format({"num_format": "0%"}))
        sheet.write_datetime("D2", datetime(2020, 4, 3), book.add_format({"num_format": "dd/mm/yyyy"}))

    table = read(xlsx(write, a=[["id", "type", "probability", "since"], [7, "fan"]]))
    assert (table.text("id"), numbers(table, "probability")) == (["7"], [0.05])
    assert table.dates("since", Faults()).tolist() == [datetime(2020, 4, 3)]
    table = read(xlsx(write, a=[["id", "type", "probability (%)"], [7, "fan"]]))
    with pytest.warns(InputWarning, match="formatted as percentages"):
        assert numbers(table, "probability") == [0.05]


@pytest.mark.parametrize(
    "content",
    ["id,type,probability %\na,b,0.5", xlsx(a=[["id", "type", "probability (%)"], ["a", "b", 0.5]])],
)
def test_a_percent_sign_in_the_header_applies_to_the_column(read, content):
    assert numbers(read(content), "probability") == [0.005]


@given(st.sampled_from([TEXT.encode(), SAME["utf-16"], SAME["xlsx"]]), st.data())
def test_a_damaged_file_is_read_or_refused(read, content, data):
    at = data.draw(st.integers(0, len(content)))
    with suppress(InputError, InputWarning):
        table = read(
            content[:at] + data.draw(st.binary(max_size=4)) + content[at + data.draw(st.integers(0, 9)) :]
        )
        assert len(numbers(table)) == len(table.text("id")) == len(table)
