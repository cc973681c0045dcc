"""Workbooks: XLSX, XLS and ODS, told apart by their content."""

import io
import re
import zipfile
import zlib
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from wearsim.scenarios.tables.sheet import HEAD, MOST_CELLS, Rows, Sheet, column_letter
from wearsim.support.errors import InputError, listing, refusal, warn
from wearsim.support.reading import ZIP_SIGNATURE

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

MOST_UNPACKED = 500 * 2**20
UNCALCULATED = "#UNCALCULATED"

_SAVE_AGAIN = "Open it in a spreadsheet, and save it as XLSX or CSV without a password."

# calamine reads a failed formula as an empty cell, which would fall back on a default. So make it text.
_FAILED_FORMULAS = (
    (b' t="e"', re.compile(rb' t="e"'), b' t="str"'),
    (
        b"<f",
        re.compile(
            rb'(<c r="\w+")(?: s="\d+"| t="n")*>(<f\b[^>]*/>|<f\b[^>]*>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
        ),
        rb'\1 t="str">\2<v>' + UNCALCULATED.encode() + b"</v></c>",
    ),
    (b'value-type="error"', re.compile(rb' (office:string-value=""|calcext:value-type="error")'), b""),
)
# In XLS: a record of an error, or of a formula that gave one. Each starts with its row and column.
_XLS_CODE = rb"[\x00\x07\x0f\x17\x1d\x24\x2a]"
_XLS_FAILURE = re.compile(
    rb"(?:\x05\x02\x08\x00(?=.{6}%b\x01)|\x06\x00..(?=.{6}\x02.%b...\xff\xff))(..)(.)\x00"
    % (_XLS_CODE, _XLS_CODE),
    re.DOTALL,
)
_PERCENT_FORMAT = re.compile(rb'<xf [^>]*numFmtId="(9|10)"|formatCode="[^"]*0 ?%|value-type="percentage"')


def workbook_sheets(content: bytes, file: str) -> list[Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    has_percent_cells = True  # for all that can be told of an XLS file
    if content.startswith(ZIP_SIGNATURE):
        parts = _unpack(content, file)
        for name, part in parts.items():
            _check_extent(name, part, file)
        styles = (part for name, part in parts.items() if name in ("xl/styles.xml", "content.xml"))
        has_percent_cells = any(map(_PERCENT_FORMAT.search, styles))
        content = _with_failures_shown(parts) or content
    else:
        _warn_of_xls_failures(content, file)
    book = _calamine(partial(CalamineWorkbook.from_filelike, io.BytesIO(content)), file)
    sheets = []
    for about in book.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet:
            load = partial(_calamine, partial(book.get_sheet_by_name, about.name), file)
            # A lone sheet is read once; of several, only the heads are kept in memory.
            sheet = load()
            rows = partial(_cells, sheet) if len(book.sheet_names) == 1 else partial(_reloaded, load)
            hidden = about.visible != SheetVisibleEnum.Visible
            sheets.append(Sheet(_cells(sheet, HEAD), rows, about.name, hidden, "", has_percent_cells))
    return sheets


def _calamine(read: Callable[[], Any], file: str) -> Any:
    try:
        return read()
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in Rust is not an Exception
        raise _unreadable(file, error) from None


def _unreadable(file: str, reason: object) -> InputError:
    return refusal(file, "", f"this cannot be read as a workbook ({str(reason)[:100]})", _SAVE_AGAIN)


def _reloaded(load: Callable[[], "CalamineSheet"]) -> Rows:
    return _cells(load())


def _cells(sheet: "CalamineSheet", most: int | None = None) -> Rows:
    """A cell that is merged down over several rows stands in each of them."""
    rows = sheet.to_python(skip_empty_area=False, nrows=most) if sheet.start else []
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        if left == right and top < len(rows) and left < len(rows[top]):
            for row in rows[top + 1 : bottom + 1]:
                row[left] = rows[top][left]
    return rows


def _unpack(content: bytes, file: str) -> dict[str, bytes]:
    """The XML parts. None is unpacked past the size that it declares."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if (size := sum(part.file_size for part in archive.infolist())) > MOST_UNPACKED:
                problem = f"it unpacks to {size / 2**20:,.0f} MB, and the limit is {MOST_UNPACKED >> 20} MB"
                raise refusal(file, "", problem, "Save the one sheet that is needed as CSV.")
            if "xl/workbook.bin" in archive.namelist():
                raise _unreadable(file, "XLSB is not supported")
            parts = {}
            for part in archive.infolist():
                with archive.open(part) as stream:
                    parts[part.filename] = stream.read(part.file_size + 1)
            return parts
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError) as error:
        raise _unreadable(file, error) from None


def _check_extent(name: str, part: bytes, file: str) -> None:
    """A sheet is held as a full rectangle, so one far-off cell can ask for any amount of memory."""
    if name == "content.xml":
        cells = _ods_extent(part)
    elif b"sheetData" in part:
        cells = _xlsx_extent(part)
    else:
        return
    if cells > MOST_CELLS:
        problem = f"a sheet spans {cells:,} cells, and the limit is {MOST_CELLS:,}"
        cure = "Delete what lies far from the table (Ctrl+End finds it), or save the table as CSV."
        raise refusal(file, "", problem, cure)


def _xlsx_extent(part: bytes) -> int:
    """Rows times columns, or less where that is surely within the limit. Empty cells do not count."""
    filled = rb"""["'][^>/]*>(?!</c>)"""
    columns = set(re.findall(rb""" r=["']([A-Za-z]{1,7})\d+""" + filled, part))
    numbers = (sum(26**i * (c - 64) for i, c in enumerate(reversed(name.upper()))) for name in columns)
    width: int = max(numbers, default=1)
    digits = len(str(MOST_CELLS // width))
    rows = re.findall(rb""" r=["'][A-Za-z]+(\d{%d,12})""" % digits + filled, part)
    return width * max(map(int, rows), default=1)


def _ods_extent(part: bytes) -> int:
    """ODS repeats rows and cells by a count, and pads each sheet with empty ones."""
    largest = height = width = row = column = 0
    for found in re.finditer(rb"<table:(?:covered-)?table(-row|-cell)?(\s[^>]*)?>", part):
        attributes = found[2] or b""
        count = re.search(rb'-repeated="(\d{1,12})', attributes)
        repeats = int(count[1]) if count else 1
        if not found[1]:
            height = width = row = 0
        elif found[1] == b"-row":
            row, column = row + repeats, 0
        else:
            column += repeats
            if b"value" in attributes:
                height, width = row, max(width, column)
                largest = max(largest, height * width)
    return largest


def _warn_of_xls_failures(content: bytes, file: str) -> None:
    found = _XLS_FAILURE.findall(content)
    if cells := [f"{column_letter(column[0])}{int.from_bytes(row, 'little') + 1}" for row, column in found]:
        problem = f"formulas have failed in {listing(cells)}, and are read as empty cells"
        warn(file, "", problem, "Mend them, if they are in the table.")


def _with_failures_shown(parts: dict[str, bytes]) -> bytes | None:
    """The workbook packed again, if any formula in it has failed."""
    changed = {}
    for name, part in parts.items():
        if "worksheets/" in name or name == "content.xml":
            for sign, pattern, replacement in _FAILED_FORMULAS:
                part = pattern.sub(replacement, part) if sign in part else part
            if part != parts[name]:
                changed[name] = part
    if not changed:
        return None
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, part in (parts | changed).items():
            archive.writestr(name, part)
    return packed.getvalue()
