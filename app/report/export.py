"""Tables as CSV and XLSX, charts as PNG, and results as JSON. Text stays text in all of them."""

import io
import json
import math
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from wearsim.report.blocks import Chart, Section, Table, blocks_of
from wearsim.report.style import Figure, house_style
from wearsim.support.writing import csv_bytes

SHEET_CELLS = 1_000_000  # within Excel's rows, and some seconds to write
SHEET_COLUMNS = 16_384


def plain(value: Any) -> Any:
    """The value in JSON's own types. What is not a finite number becomes null."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf" and np.isfinite(value).all():
        return (value + 0.0 if value.dtype.kind == "f" else value).tolist()
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return value + 0.0 if math.isfinite(value) else None  # adding zero turns -0.0 into 0.0
    if isinstance(value, Mapping):
        return {str(name): plain(entry) for name, entry in value.items()}
    if isinstance(value, list | tuple):
        return [entry if isinstance(entry, str) else plain(entry) for entry in value]
    return value


def json_text(document: Mapping[str, Any]) -> str:
    """Of `plain` values. One line for each top-level key: readable, and quick to write for a large fleet."""
    lines = (
        f"  {json.dumps(name)}: {json.dumps(value, allow_nan=False)}" for name, value in document.items()
    )
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _rows(table: Table) -> Iterator[Sequence[Any]]:
    fields = [field for field in table.fields if field.key]
    yield [field.key for field in fields]
    columns = (each.values if isinstance(each.values, np.ndarray) else list(each.values) for each in fields)
    yield from zip(*map(plain, columns), strict=True)


def table_csv(table: Table) -> bytes:
    return csv_bytes(_rows(table))


def workbook(tables: Sequence[Table]) -> bytes:
    """A sheet for each table. A huge one only points to its CSV file."""
    import xlsxwriter

    file = io.BytesIO()
    options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    with xlsxwriter.Workbook(file, options) as book:
        bold = book.add_format({"bold": True, "bottom": 1})
        for table in tables:
            name = re.sub(r"[^\w-]", "_", table.name)[:31]
            taken = {sheet.name.casefold() for sheet in book.worksheets()}
            sheet = book.add_worksheet(None if name.casefold() in taken else name)
            if len(table) * len(table.fields) > SHEET_CELLS or len(table.fields) > SHEET_COLUMNS:
                sheet.write_string(0, 0, f"Too large for a sheet: see tables/{table.name}.csv")
                continue
            for row, cells in enumerate(_rows(table)):
                for column, cell in enumerate(cells):
                    if isinstance(cell, str):  # `write` would take {=...} for a formula
                        sheet.write_string(row, column, cell, None if row else bold)
                    elif isinstance(cell, float):
                        sheet.write_number(row, column, cell)
                    else:
                        sheet.write(row, column, cell)
            sheet.freeze_panes(1, 0)
            sheet.set_column(0, len(table.fields) - 1, 18)
    return file.getvalue()


def figure_of(chart: Chart) -> Figure:
    """A figure that no window or global state knows of."""
    import matplotlib.figure
    import matplotlib.text

    with house_style():
        figure = matplotlib.figure.Figure(figsize=(chart.width, chart.height))
        chart.draw(figure)
        for text in figure.findobj(matplotlib.text.Text):  # makes the tick labels now, while formulas are off
            text.set_parse_math(False)
    return figure


def png_of(chart: Chart) -> bytes:
    """A picture's size does not grow with the data, as that of vector graphics would."""
    file = io.BytesIO()
    with house_style(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing from")
        figure_of(chart).savefig(file, format="png", dpi=180, metadata={"Software": None})
    return file.getvalue()


def images_of(sections: Sequence[Section]) -> dict[str, bytes]:
    return {name: png_of(chart) for name, chart in blocks_of(sections, Chart).items()}
