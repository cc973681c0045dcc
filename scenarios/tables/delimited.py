"""Text files whose cells are set apart by commas, semicolons, tabs or bars."""

import csv
import io
import re
from collections.abc import Iterator
from functools import partial
from itertools import pairwise

from wearsim.scenarios.tables.sheet import HEAD, MOST_CELLS, Rows, Sheet
from wearsim.support.errors import refusal, warn

SEPARATORS = "\t;|,"  # a comma comes last, because it may also mark decimals

_SHORTEN = "Remove what is not needed, or split it."
_DECLARATION = re.compile(r'"?sep=([^\w"\r\n ])"?[,;\t ]*(?:\r\n?|\n)', re.IGNORECASE)
_RULED = re.compile(r"[|+]?-{3}[-|+]*")
_KEPT_AS_TEXT = re.compile(r'^="([^"]*)"$')  # how exports stop Excel from turning 007 into 7


def text_sheets(text: str, file: str) -> list[Sheet]:
    """One sheet for each separator that the text may have; its header will tell which is right."""
    if re.match(r"\s*(<(!doctype|html|table|\?xml|meta|head)|\[\s*\{|\{\s*\")", text, re.IGNORECASE):
        cure = "Open it in a spreadsheet, and save it as XLSX or CSV."
        raise refusal(file, "", "this is a web page, XML or JSON, whatever its name says", cure)
    separators = SEPARATORS
    if declared := _DECLARATION.match(text):
        text, separators = text[declared.end() :], declared[1]  # Excel does not show this line as a row
    if max(text.count("\n"), text.count("\r")) > MOST_CELLS // 4:
        raise refusal(file, "", f"the file has more than {MOST_CELLS // 4:,} rows", _SHORTEN)
    start = text[: 2**20]
    if not declared and (listed := _ruled_list(text, start)):
        return [Sheet(listed[:HEAD], lambda: listed, separator="|")]
    head = io.StringIO(start, newline="").readlines()[:HEAD]
    return [
        Sheet(_head(head, separator), partial(_rows, text, separator, file), separator=separator)
        for separator in separators
    ]


def _ruled_list(text: str, start: str) -> Rows:
    """A list as SAP prints it: cells between bars, and around them ruled lines and each page's title.

    Empty for any other text. Nothing is quoted, so a bar inside a cell is told by its place.
    """
    top = [line.strip() for line in io.StringIO(start, newline="").readlines()[:HEAD]]
    framed = [line for line in top if line[:1] == line[-1:] == "|" and not _RULED.fullmatch(line)]
    if len(framed) < 2 or not any(_RULED.fullmatch(line) and line.count("|") in (0, 2) for line in top):
        return []
    if text.count("|") > MOST_CELLS:
        return []  # to be refused like any other text
    header = max(
        framed[:10],
        key=lambda line: (sum(each.count("|") == line.count("|") for each in framed), line.count("|")),
    )
    bars = [place for place, mark in enumerate(header) if mark == "|"]

    def cells(line: str) -> tuple[str, ...]:
        if line[:1] != "|" or _RULED.fullmatch(line):
            return ()
        if line.count("|") > len(bars) and all(line[place : place + 1] == "|" for place in bars):
            return tuple(line[left + 1 : right] for left, right in pairwise(bars))
        return tuple(line[1:].removesuffix("|").split("|"))

    return [cells(line.strip()) for line in io.StringIO(text, newline="")]


def _head(lines: list[str], separator: str) -> Rows:
    try:
        return list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
    except csv.Error:  # which reading in full will report, with its row
        return [line.split(separator) for line in lines]


def _rows(text: str, separator: str, file: str) -> Rows:
    if text.count(separator) > MOST_CELLS:
        raise refusal(file, "", f"the file has more than {MOST_CELLS:,} cells", _SHORTEN)
    rows = list(_records(io.StringIO(text, newline="").readlines(), separator, file))
    if '="' in text:
        return [[_KEPT_AS_TEXT.sub(r"\1", cell) for cell in row] for row in rows]
    return rows


def _records(lines: list[str], separator: str, file: str) -> Iterator[tuple[str, ...]]:
    """A stray quote is forgiven within its line, but must not swallow the rows below."""
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    row = 0
    while (first := reader.line_num) < len(lines):
        row += 1
        try:
            cells = next(reader)
        except csv.Error as error:
            if "limit" in str(error) or "end of data" in str(error) or reader.line_num > first + 1:
                problem = "a quotation mark opens a cell that does not end, or the cell is far too long"
                raise refusal(file, f"row {row}", problem, "Close the quotation, or remove it.") from None
            cells = next(csv.reader([lines[first]], delimiter=separator, skipinitialspace=True))
        if reader.line_num > first + 1 and _holds_a_row(cells, separator):
            problem = "a quoted cell runs over several lines, and seems to hold another row"
            warn(file, f"row {row}", problem, "If a quotation mark is astray, remove it.")
        yield tuple(cells)  # which, unlike a list, the garbage collector need not watch


def _holds_a_row(cells: list[str], separator: str) -> bool:
    spread = (cell for cell in cells if "\n" in cell or "\r" in cell)
    return any(cell.count(separator) >= max(1, len(cells) - 1) for cell in spread)
