"""The report in a real browser, with names that would run if they were not kept as text."""

import csv
import json
import shutil
import zipfile

import pytest
from python_calamine import CalamineWorkbook

import wearsim
from wearsim.scenarios.generators import generate_grid

NAMES = [
    "<script>alert(1)</script>",
    "=1+1",
    "$x_1$",
    "[bold]",
    "{=A1}",
    "$\\frac$",
    "_hidden",
    "São João",
    "007",
]
TYPE, ACTION = "<img src=x onerror=alert(2)>", "=$fix_1$[/red]"
STUDY = {
    "name": "</title><script>alert(3)</script> [blink]$a^$",
    "currency": "$",
    "horizon": 3,
    "assets": [
        {"id": name, "type": TYPE, "rate": 1 + row / 10, "<b>site": "@home"} for row, name in enumerate(NAMES)
    ],
    "types": {
        TYPE: {
            "model": "rate",
            "failure_cost": 100,
            "actions": [{"name": "none", "multiplier": 1.3}, {"name": ACTION, "cost": 4, "multiplier": 0.8}],
        }
    },
    "goal": {"period_limits": {"failures": 11}},
}


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    return wearsim.run(STUDY, time_budget=0.2, out=folder), folder


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        pytest.skip("no Chromium on the PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path, args=["--disable-background-networking"])


@pytest.fixture
def page(browser, saved):
    page, report, trouble = (
        browser.new_page(viewport={"width": 390, "height": 800}),
        saved[1] / "report.html",
        [],
    )
    for event in ("console", "pageerror"):
        page.on(event, lambda message: trouble.append(str(message)))
    page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
    page.on(
        "request",
        lambda request: request.url.startswith(("data:", report.as_uri())) or trouble.append(request.url),
    )
    page.goto(report.as_uri())
    yield page
    page.close()
    assert trouble == []


def column(page, index):
    return page.locator(f"[data-name=work_list] tbody tr:visible td:nth-child({index})").all_inner_texts()


def test_the_page_fits_a_phone_and_its_figures_load(page):
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    widths = page.evaluate("[...document.images].map((image) => image.naturalWidth)")
    assert len(widths) >= 6
    assert min(widths) > 0


def test_names_show_as_typed(page):
    assert page.title() == page.inner_text("h1") == STUDY["name"]
    assert (set(column(page, 2)), set(column(page, 3)), set(column(page, 4))) == (
        set(NAMES),
        {TYPE},
        {ACTION},
    )


def test_the_work_list_can_be_searched(page):
    page.fill("[data-name=work_list] input", "joão")
    assert column(page, 2) == ["São João"] * 3
    page.fill("[data-name=work_list] input", "")
    assert len(column(page, 2)) == 3 * len(NAMES)


def test_the_work_list_can_be_sorted(page):
    heading = page.locator("[data-name=work_list] th").first
    heading.click()
    heading.click()
    assert column(page, 1) == [period for period in "321" for _ in NAMES]


def test_figures_draw_names_as_text(saved):
    labels = saved[0].plot("worst_assets").axes[0].get_yticklabels()
    assert {"$x_1$", "$\\frac$", "=1+1"} <= {
        label.get_text() for label in labels if not label.get_parse_math()
    }


def test_spreadsheets_hold_no_formula(saved):
    with zipfile.ZipFile(saved[1] / "tables.xlsx") as book:
        assert not any(b"<f" in book.read(name) for name in book.namelist() if "worksheets/" in name)
    rows = CalamineWorkbook.from_path(saved[1] / "tables.xlsx").get_sheet_by_name("work_list").to_python()
    assert {row[1] for row in rows[1:]} == set(NAMES)
    for path in saved[1].rglob("*.csv"):
        cells = [cell for row in csv.reader(path.read_text("utf-8-sig").splitlines()) for cell in row]
        assert not any(cell.startswith(("=", "@")) for cell in cells), path.name


@pytest.mark.parametrize("file", ["plan.csv", "policy.json"])
def test_names_survive_being_saved_and_read_back(saved, file):
    claimed = json.loads((saved[1] / "results.json").read_text())["optimization"]["objective"]
    assert (
        wearsim.evaluate(STUDY, saved[1] / file).objective
        == claimed
        < wearsim.evaluate(STUDY, "none").objective
    )


def test_the_terminal_shows_names_as_typed(saved, capsys):
    from wearsim.report.terminal import Terminal

    Terminal().show(saved[0].title + "\x1b[2J", saved[0]._summary(), None)
    shown = capsys.readouterr().out
    assert STUDY["name"] + "\\x1b[2J" in shown
    assert ACTION in shown


def test_the_notebook_view_has_no_script(saved):
    assert "<script" not in saved[0]._repr_html_()


def test_long_tables_are_cut_short_on_the_page_but_whole_in_the_files(tmp_path):
    report = wearsim.evaluate(generate_grid(8_000), "always:minimal").save(tmp_path)
    assert "of 8,000 rows" in report.read_text("utf-8")
    assert report.stat().st_size < 2e6  # of which the two maps take 0.4 MB
    assert len((tmp_path / "tables" / "expected_by_asset.csv").read_text().splitlines()) == 8_001
