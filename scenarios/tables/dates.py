"""Dates as people and spreadsheets write them."""

import re
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wearsim.scenarios.tables.names import fold, words_in

_MONTH_NAMES = (  # how they begin in English, Portuguese, Spanish, French, German and Italian
    "jan ene gen",
    "feb fev",
    "mar mrz",
    "apr abr avr",
    "may mai mag",
    "jun juin giu",
    "jul juil lug",
    "aug ago aou",
    "sep set",
    "oct out okt ott",
    "nov",
    "dec dez dic",
)
_MONTHS = {name: month for month, names in enumerate(_MONTH_NAMES, start=1) for name in names.split()}
_YEARS = range(1800, 2201)
_SERIALS, _SERIAL_ZERO = (2201, 110_000), datetime(1899, 12, 30)  # a spreadsheet counts days from there
_TIME_OF_DAY = re.compile(
    r"(?:t|,? )(\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?([ap]m)? ?(?:z|utc|[-+][\d:]+)?$"
)
_ISO = re.compile(r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d)(?:\.\d+)?(?:Z|[-+][\d:]+)?", re.ASCII)
_ISO_OR_EMPTY = re.compile(rf"|\d{{4}}-\d\d-\d\d|{_ISO.pattern}", re.ASCII)
_THREE_NUMBERS = re.compile(r"(\d{1,4})([-/. ]) ?(\d\d?)\2 ?(\d{1,4})")


class Moment(NamedTuple):
    """A cell's date where the day comes first, and where the month does. None if it cannot."""

    day_first: datetime | None
    month_first: datetime | None

    @property
    def is_ambiguous(self) -> bool:
        return None not in self and self.day_first != self.month_first

    def read(self, *, day_first: bool) -> datetime:
        """The date in that order, or in the only one that it can have."""
        return next(filter(None, self if day_first else reversed(self)))


def parse_date(cell: Any) -> Moment | None:
    """None for a cell that is not a date. A year or a month alone stands for its first day."""
    if isinstance(cell, date):
        moment = datetime(*cell.timetuple()[:6])
        return Moment(moment, moment)
    if iso := _ISO.fullmatch(str(cell)):  # the commonest in long logs, taken first for speed
        with suppress(ValueError):
            moment = datetime.fromisoformat(iso[1])
            return Moment(moment, moment) if moment.year in _YEARS else None
    text = fold(str(cell)[:60])
    if re.fullmatch(r"\d+([.,]\d+)?", text) and not re.fullmatch(r"\d\d?\.\d{4}", text):
        found = _from_number(float(text.replace(",", ".")))
        return Moment(found, found) if found else None
    clock = timedelta()
    if time := _TIME_OF_DAY.search(text):
        hour = int(time[1]) % 12 + 12 * (time[4] == "pm") if time[4] else int(time[1])
        clock = timedelta(hours=hour, minutes=int(time[2]), seconds=int(time[3] or 0))
        text = text[: time.start()]
    first, second = _from_text(text)
    return Moment(first and first + clock, second and second + clock) if first or second else None


def iso_dates(texts: Sequence[str]) -> NDArray[np.datetime64] | None:
    """A whole column at once, as `parse_date` would read it. None unless each cell is ISO 8601 or empty."""
    if not all(map(_ISO_OR_EMPTY.fullmatch, texts)):
        return None
    try:
        dates = np.array([text[:19] for text in texts], dtype="datetime64[s]")
    except ValueError:  # such as 30 February
        return None
    first, end = (np.datetime64(str(year)) for year in (_YEARS.start, _YEARS.stop))
    return None if ((dates < first) | (dates >= end)).any() else dates


def proven_orders(moments: Iterable[Moment | None]) -> set[bool]:
    """For each order that some date must have, whether the day comes first: 25/03/2020 gives True."""
    return {moment.month_first is None for moment in moments if moment and None in moment}


def looks_half_converted(cells: Collection[Any]) -> bool:
    """An American Excel makes 4 March of 03/04/2020, and leaves 25/04/2020 as text; and the reverse."""
    days = [cell.day for cell in cells if isinstance(cell, date)]
    if not days or max(days) > 12:
        return False
    texts = [moment for cell in cells if isinstance(cell, str) and (moment := parse_date(cell))]
    return bool(texts) and all(None in moment for moment in texts)


def _from_number(number: float) -> datetime | None:
    if _YEARS.start <= number < _YEARS.stop:
        return datetime(int(number), 1, 1) + timedelta(days=365 * (number % 1))
    if _SERIALS[0] <= number < _SERIALS[1]:
        return _SERIAL_ZERO + timedelta(seconds=round(number * 86400))
    digits = f"{number:.0f}"
    return _day(digits[:4], digits[4:6], digits[6:]) if len(digits) == 8 else None


@lru_cache(2**16)  # as times of day differ far more than days do
def _from_text(text: str) -> tuple[datetime | None, datetime | None]:
    if found := _THREE_NUMBERS.fullmatch(text):
        first, mark, second, third = found.groups()
        if len(first) > 2:
            return (day := _day(first, second, third)), day
        day = _day(third, second, first)
        return day, day if mark == "." else _day(third, first, second)  # nobody writes 12.31.2020
    numbers = re.findall(r"\d+", text)
    words = [word for word in words_in(text) if word not in ("de", "of", "st", "nd", "rd", "th")]
    if len(words) == 1 and (month := _MONTHS.get(words[0][:4]) or _MONTHS.get(words[0][:3])):
        numbers.sort(key=lambda number: len(number) > 2)  # the year last
        day_of_month = numbers[0] if numbers[1:] else "1"
        day = _day(numbers[-1], str(month), day_of_month) if 0 < len(numbers) < 3 else None
    elif re.fullmatch(r"\d{4}[-/.]\d\d?|\d\d?[-/.]\d{4}", text):
        day = _day(max(numbers, key=len), min(numbers, key=len), "1")
    else:
        day = None
    return day, day


def _day(year: str, month: str, day: str) -> datetime | None:
    """A year of two digits is the latest that is at most five years ahead."""
    latest = date.today().year + 5
    number = latest - (latest - int(year)) % 100 if len(year) == 2 else int(year)
    try:
        return datetime(number, int(month), int(day)) if number in _YEARS else None
    except (ValueError, OverflowError):
        return None
