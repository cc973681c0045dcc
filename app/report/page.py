"""The report as one HTML page that needs no network."""

import base64
import math
import re
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

import jinja2

from wearsim.report.blocks import Field, Section, Table

MOST_CELLS = 24_000  # of one table, which keeps the page of a huge fleet small
MOST_COLUMNS = 40
SEARCHABLE_ROWS = 12
LONGEST_NAME = 30  # that is kept from breaking at its hyphens


class _Cell(NamedTuple):
    text: str
    order: str  # the number to sort by, if it is one
    style: str  # its CSS class


class _View(NamedTuple):
    fields: list[Field]
    rows: list[list[_Cell]]
    searchable: bool
    cut_short: bool


def render_page(
    title: str, sections: Sequence[Section], images: Mapping[str, bytes], template: str = "page.html"
) -> str:
    """The template fragment.html is for a notebook: it has no script, and styles nothing around it."""
    sources = {
        name: "data:image/png;base64," + base64.b64encode(image).decode() for name, image in images.items()
    }
    return _environment().get_template(template).render(title=title, sections=sections, images=sources)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("wearsim.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.filters["view"] = _view
    environment.filters["anchor"] = lambda title: re.sub(r"\W+", "-", title.lower()).strip("-")
    return environment


def _view(table: Table) -> _View:
    fields = table.shown_fields[:MOST_COLUMNS]
    shown = min(len(table), MOST_CELLS // max(1, len(fields)))
    rows = [[_cell(field, row) for field in fields] for row in range(shown)]
    cut_short = shown < len(table) or len(fields) < len(table.shown_fields)
    return _View(fields, rows, shown > SEARCHABLE_ROWS, cut_short)


def _cell(field: Field, row: int) -> _Cell:
    value: Any = field.values[row]
    if isinstance(value, str):
        text = field.cell(row)
        if (tone := field.tone(row)) != "plain":
            return _Cell(text, "", tone)
        return _Cell(text, "", "name" * ("-" in text and " " not in text and len(text) <= LONGEST_NAME))
    return _Cell(field.cell(row), f"{value:.8g}" if value is not None and math.isfinite(value) else "", "")
