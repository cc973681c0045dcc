"""The manual's commands and code run, its links lead somewhere, and its generated parts are current."""

import json
import re
import runpy
import shlex
import tomllib

import jsonschema
import pytest
from docs.generate import generated

from tests.studies import ROOT
from wearsim.cli.main import app
from wearsim.scenarios.examples import example_folder, list_examples
from wearsim.support import limits

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FENCE = re.compile(r'^```(\w+)(?: title="([^"]+)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)


def run_commands(block):
    """A comment "# exits with 1" expects that."""
    for line in block.replace("\\\n", " ").splitlines():
        if words := shlex.split(line, comments=True):
            assert words[0] == "wearsim", f"only wearsim commands work on every system: {line}"
            assert (app(words[1:], standalone_mode=False) or 0) == int("exits with 1" in line), line


def name_of(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.parametrize(
    "page", [page for page in PAGES if re.search("```(sh|python)", page.read_text("utf-8"))], ids=name_of
)
@pytest.mark.filterwarnings("ignore::wearsim.InputWarning")
@pytest.mark.slow
def test_a_pages_commands_and_code_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, title, body in FENCE.findall(page.read_text(encoding="utf-8")):
        if title:
            (tmp_path / title).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / title).write_text(body, encoding="utf-8")
        elif language == "python":
            (tmp_path / "block.py").write_text(body, encoding="utf-8")
            names = runpy.run_path("block.py", names, "__main__")
        elif language == "sh":
            run_commands(body)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_a_pages_links_lead_somewhere(page):
    prose = FENCE.sub("", page.read_text(encoding="utf-8"))
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_leads_to_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [name_of(page) for page in PAGES[1:] if f"({name_of(page)})" not in readme] == []


def test_generated_pages_are_current():
    stale = [
        path.name for path, content in generated().items() if path.read_text(encoding="utf-8") != content
    ]
    assert stale == [], "run: make docs"


def test_the_stated_limits_are_those_in_force():
    page = (ROOT / "docs" / "study.md").read_text(encoding="utf-8")
    counts = [
        limits.HORIZON,
        limits.ASSETS,
        limits.ASSET_PERIODS,
        limits.TYPES,
        limits.STATES,
        limits.REPLICATIONS,
    ]
    stated = [*(f"| {n:,}" for n in counts if n != limits.ASSET_PERIODS), f"{limits.ASSET_PERIODS:,}"]
    stated += [f"{size >> 20} MB" for size in (limits.STUDY_BYTES, limits.TABLE_BYTES)]
    assert [text for text in stated if text not in page] == []


@pytest.mark.parametrize("name", list_examples())
def test_the_json_schema_takes_every_example_and_no_misspelt_key(name):
    schema = json.loads((ROOT / "scenarios" / "schema" / "study.schema.json").read_text(encoding="utf-8"))
    validator = jsonschema.Draft202012Validator(schema)
    document = tomllib.loads((example_folder(name) / "study.toml").read_text(encoding="utf-8"))
    validator.validate(document)
    next(iter(document["types"].values()))["failure_cots"] = 1
    assert not validator.is_valid(document)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_a_pages_tables_have_one_header_and_even_rows(page):
    for table in re.findall(r"(?:^\|.*\n)+", FENCE.sub("", page.read_text(encoding="utf-8")), re.MULTILINE):
        rows = table.replace(r"\|", "").splitlines()
        assert [bool(re.fullmatch(r"[-|: ]+", row)) for row in rows[:3]] == [False, True, False], rows[0]
        assert {row.count("|") for row in rows} == {rows[0].count("|")}, rows[0]
