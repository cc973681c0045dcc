"""What a column of records seems to hold, by its header's words and a sample of its cells."""

import re
from dataclasses import replace
from itertools import islice

from wearsim.scenarios.tables import Table, units
from wearsim.scenarios.tables.contents import NO_DATE
from wearsim.scenarios.tables.dates import parse_date
from wearsim.scenarios.tables.glossary import says
from wearsim.scenarios.tables.numbers import parse_number
from wearsim.scenarios.tables.sheet import cell_text
from wearsim.support.errors import Faults, warn

OPEN_END = (  # cells that stand for no age or date; the last two are SAP's and MySQL's
    *("inf", "+inf", "-inf", "infinity", "∞", "*", "-", "--", ".", "na", "nan", "n/a", "null", "none"),
    *("00.00.0000", "0000-00-00"),
)
NO_DAY = NO_DATE.union(OPEN_END)
LAST_SOUND = r"^last inspection$|^last (seen )?(ok|good|sound|passed)\b"
REMOVAL = r"remov|retir|scrap|decommis|dispos|abandon|out of service|\bend date"
METER = r"odomet|hodomet|horimet|hour ?meter|mileage|kilomet|quilomet|\b(km|miles|meter|smu|smr)\b"
_AGE = (
    rf"{METER}|time|hour|cycle|ciclo|dauer|zeit|stunden|duree|distance|revolution|"
    r"\b(ages?|life|ttf|days?|weeks?|months?|years?)\b"
)
_NO_AGE = (
    r"down|repair|labou?r|wait|cost|price|valor|notif|order|ticket|serial|code|"
    r"failure duration|duration of failure|\b(id|per|por|man)\b|\blab hours"
)
_UNTIL_DOWN = r"\b(until|before|between|ate|hasta|avant|entre)\b.*(down|repair)|\bto (outage|\w+down)"
_NUMBERING = r"\b(no|number|index|row|item|ref)\b"
_SAMPLE = 200


def header_has(table: Table, column: str, pattern: str) -> bool:
    return says(table.header(column), pattern)


def sample(table: Table, column: str) -> list[str]:
    """The first cells that have a digit."""
    texts = map(cell_text, islice((cell for cell in table.columns[column] if cell != ""), 50 * _SAMPLE))
    return list(islice(filter(re.compile(r"\d").search, texts), _SAMPLE))


def numbers_in(table: Table, column: str) -> list[float]:
    """Of the sample; none unless most of its cells are numbers."""
    cells = sample(table, column)
    numbers = [number.by_point or number.by_comma or 0.0 for number in map(parse_number, cells) if number]
    return numbers if len(numbers) > len(cells) / 2 else []


def holds_dates(table: Table, column: str, *, or_years: bool = True) -> bool:
    """A bare number counts only as a year: a spreadsheet's serial number could as well be an age."""
    cells = [cell for cell in sample(table, column) if cell == "0" or cell not in NO_DATE]
    dated = [
        cell
        for cell in cells
        if parse_date(cell) and ((or_years and cell[:2] in ("19", "20")) or not parse_number(cell))
    ]
    return len(dated) > 0.8 * len(cells)


def ungrouped(table: Table) -> Table:
    """Settles 410,697 where the table cannot: counts and meters have no three decimals.

    Nor are other ages likely to, written with a comma in a file that commas divide.
    """
    mark, columns = {",": ",", ";": "."}.get(table.separator), {}
    whole = re.compile(rf"\d+|[1-9]\d{{0,2}}([{mark}]\d{{3}})+")
    for column in table.columns if mark else ():
        is_age = column in table.numeric or is_headed_as_ages(table, column)
        if not (
            column == "count" or (is_age and (mark == "," or header_has(table, column, f"{METER}|cycle")))
        ):
            continue
        cells, faults = sample(table, column), Faults()
        if all(map(whole.fullmatch, cells)) and (grouped := [cell for cell in cells if not cell.isdecimal()]):
            table.numbers(column, faults, blank=OPEN_END)
            if faults.found:
                problem = f"in '{grouped[0]}', '{mark}' is taken to set thousands apart"
                warn(
                    table.file,
                    f"column {table.header(column)}",
                    problem,
                    "If it marks decimals, add a fourth.",
                )
                columns[column] = [
                    re.sub(r"\D", "", c) if whole.fullmatch(c) else c for c in table.text(column)
                ]
    return replace(table, columns=table.columns | columns) if columns else table


def has_open_ends(table: Table, column: str) -> bool:
    return any(not cell or cell.casefold() in OPEN_END for cell in set(table.text(column)))


def is_headed_as_ages(table: Table, column: str) -> bool:
    unit = table.units.get(column, "")
    is_age = units.time_unit(unit) or units.is_measure(unit) or header_has(table, column, _AGE)
    is_other = header_has(table, column, _NO_AGE) and not header_has(table, column, _UNTIL_DOWN)
    return bool(is_age) and not is_other and not _holds_years(table, column)


def _holds_years(table: Table, column: str) -> bool:
    return header_has(table, column, r"\b(year|ano|date|vintage|built)\b") and holds_dates(table, column)


def may_hold_ages(table: Table, column: str) -> bool:
    """Numbers that vary, and are neither money nor a numbering of orders or rows."""
    numbers = set(numbers_in(table, column))
    if len(numbers) < 2 or is_headed_as_ages(table, column):
        return len(numbers) > 1
    span, are_whole = max(numbers) - min(numbers), all(number.is_integer() for number in numbers)
    is_serial = are_whole and len(numbers) > 4 and (span < len(numbers) or span < 0.02 * min(numbers))
    is_money = units.is_currency(table.units.get(column, ""))
    is_other = header_has(table, column, f"{_NO_AGE}|{_NUMBERING}") or _holds_years(table, column)
    return not (is_serial or is_money or is_other)
