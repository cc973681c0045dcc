"""What a column holds, judged by a sample of its cells and not by its header."""

from collections.abc import Callable
from datetime import date
from itertools import islice

import numpy as np

from wearsim.scenarios.tables.dates import parse_date
from wearsim.scenarios.tables.layout import Layout
from wearsim.scenarios.tables.numbers import parse_number
from wearsim.scenarios.tables.table import Dates, Table
from wearsim.support.arrays import Bools

_UNKNOWN = (
    "- -- ? na n/a #n/a n/d s/d nan nat null <null> none unknown unk tbd "
    "desconhecido desconocido unbekannt inconnu"
)
UNKNOWN = frozenset(_UNKNOWN.split())  # what stands for a value that nobody has
_NO_DATE = "0 9999 00000000 00.00.0000 00/00/0000 0000-00-00 9999-12-31 31.12.9999 31/12/9999 12/31/9999"
NO_DATE = UNKNOWN.union(_NO_DATE.split())
_UNIX_EPOCH = np.datetime64("1970-01-01", "s")
DAY_ZERO = np.array(["1899-12-30", "1899-12-31", "1900-01-01"], "M8[s]")  # of databases and spreadsheets
_SAMPLE, _MOST = 200, 0.8
_MOST_COLUMNS = 200
_EARLIEST_YEAR = 1850


def unused_columns(table: Table, layout: Layout) -> list[str]:
    """The columns that are neither read, nor declared to be labels, nor warned of as nearly ours."""
    names = [name for name in islice(table.columns, _MOST_COLUMNS) if name not in layout.ours]
    return [name for name in names if not (layout.match(name) or layout.resembles(name))]


def sample(table: Table, column: str) -> list[str]:
    """Distinct cells from all along the column, without those that say nothing."""
    cells = list(dict.fromkeys(table.text(column)))
    spread = cells[:: 1 + len(cells) // _SAMPLE]
    return [cell for cell in spread if cell and cell.casefold() not in UNKNOWN]


def mostly(cells: list[str], test: Callable[[str], object]) -> bool:
    return bool(cells) and sum(bool(test(cell)) for cell in cells) >= _MOST * len(cells)


def number_in(cell: str) -> float | None:
    """With either decimal mark: this is for judging a column, not for reading it."""
    number = parse_number(cell)
    return number and (number.by_comma if number.by_point is None else number.by_point)


def is_date_by(cell: str, latest: date, *, serial: bool) -> bool:
    """A bare number is a date only as a year or as 20200325, unless it may be a spreadsheet's `serial`."""
    if not (moment := parse_date(cell)):
        return False
    day, number = moment.read(day_first=True).date(), number_in(cell)
    is_plain = number is None or number // 1 == day.year or number > 1e7 or number < 13
    return (serial or is_plain) and _EARLIEST_YEAR <= day.year <= latest.year


def stand_in_dates(dates: Dates) -> Bools:
    """Those that often mean "unknown". 1 January 1970 is one, unless most other dates are years too."""
    is_epoch = dates == _UNIX_EPOCH
    others = dates[~is_epoch & ~np.isnat(dates)]
    are_years = 2 * np.count_nonzero(others == others.astype("M8[Y]")) >= len(others)
    return np.asarray(np.isin(dates, DAY_ZERO) | (is_epoch & (not are_years)))


def stand_in_year(day: np.datetime64) -> int:
    return 1970 if day == _UNIX_EPOCH else 1900
