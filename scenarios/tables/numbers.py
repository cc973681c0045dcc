"""Numbers as people write them: 1.234,5 and 1,234.5, R$ 12, 5%, 18 months."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from datetime import date, time, timedelta
from typing import Any, NamedTuple

from wearsim.scenarios.tables.units import is_currency

_PLAIN = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_EITHER_WAY = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")  # 1,234 and 1.234: a thousand, or one?
_CENTS_AFTER_COMMA = re.compile(r"(?:[0-9]+|[1-9][0-9]{0,2}(?:\.[0-9]{3})+),[0-9][0-9]?")
_CLOCK = re.compile(r"([0-9]{1,6}):([0-5][0-9])(?::([0-5][0-9]))?")
_WITH_SIGN_OR_UNIT = re.compile(
    r"(?P<sign>[-+]?) ?(?P<before>[^\d\s.,+-]{0,4}) ?(?P<second_sign>[-+]?) ?"
    r"(?P<digits>[.,]?[0-9](?:[0-9.,' ]*[0-9])?)(?P<exponent>[eE][-+]?[0-9]+)?"
    r" ?(?P<after>[^\d.,+-][^\d]{0,20})?"
)
_BY_MARK = {  # digits, perhaps in groups of three, and then decimals
    mark: re.compile(
        rf"([0-9]*|[1-9][0-9]{{0,2}}([{other}' ])[0-9]{{3}}(?:\2[0-9]{{3}})*)(?:[{mark}]([0-9]+))?"
    )
    for mark, other in (".,", ",.")
}
_LOOKALIKES = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'"})


class Number(NamedTuple):
    """A cell's value where decimals follow a point, and where they follow a comma. None if they cannot."""

    by_point: float | None
    by_comma: float | None
    unit: str = ""

    @property
    def is_ambiguous(self) -> bool:
        return None not in (self.by_point, self.by_comma) and self.by_point != self.by_comma


def parse_number(cell: Any) -> Number | None:
    """None for a cell that is not a number."""
    if isinstance(cell, str):
        return _from_text(cell) if len(cell) < 400 else None
    if isinstance(cell, time):
        cell = timedelta(hours=cell.hour, minutes=cell.minute, seconds=cell.second)
    if isinstance(cell, timedelta):
        return Number(hours := cell.total_seconds() / 3600, hours, "h")
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return Number(float(cell), float(cell)) if abs(cell) < 1e300 else None
    return None


def _from_text(text: str) -> Number | None:
    if _PLAIN.fullmatch(text) and not _EITHER_WAY.fullmatch(text.lstrip("+-")):
        return Number(value := float(text), None if "." in text else value)
    if _CENTS_AFTER_COMMA.fullmatch(text):  # the commonest of the rest, taken first for speed
        return Number(None, float(text.replace(".", "").replace(",", ".")))
    if not text.isascii():
        if re.search(r"[²³¹⁰-₉¼-¾]", text):  # which would be taken for ordinary digits below
            return None
        text = unicodedata.normalize("NFKC", text).translate(_LOOKALIKES)
    if clock := _CLOCK.fullmatch(text):
        hours = sum(int(part or 0) / 60**i for i, part in enumerate(clock.groups()))
        return Number(hours, hours, "h")
    found = _WITH_SIGN_OR_UNIT.fullmatch(text)
    if not found or (found["before"] and (found["after"] or not _may_lead(found["before"]))):
        return None
    if found["sign"] and found["second_sign"]:
        return None
    sign, exponent = found["sign"] or found["second_sign"], found["exponent"] or ""
    values = []
    for pattern in _BY_MARK.values():
        parts = pattern.fullmatch(found["digits"])
        whole = parts and (parts[1].replace(parts[2], "") if parts[2] else parts[1])
        fits = parts and not (exponent and parts[2])
        values.append(float(f"{sign}0{whole}.{parts[3] or 0}{exponent}") if parts and fits else None)
    unit = found["before"] or (found["after"] or "").strip()
    return None if values == [None, None] else Number(values[0], values[1], unit)


def _may_lead(unit: str) -> bool:
    return unit == "%" or is_currency(unit)


def decimal_marks(numbers: Iterable[Number | None]) -> set[str]:
    """The marks that some number must have for its decimals: 12,5 and 1.234.567 both prove the comma."""
    return {"," if n.by_point is None else "." for n in numbers if n and None in (n.by_point, n.by_comma)}


def looks_grouped(cells: Sequence[Any], numbers: Sequence[Number | None], mark: str) -> bool:
    """Whether `mark` must set thousands apart, in a column where no cell proves it.

    Money has no three decimals, and a program that writes 950 without decimals does not pad 1,2 to 1,200.
    """
    doubtful = [(cell, n) for cell, n in zip(cells, numbers, strict=True) if n and n.is_ambiguous]
    if not all(mark in cell for cell, _ in doubtful):
        return False
    if all(is_currency(number.unit) for _, number in doubtful):
        return True
    whole = [n.by_point or 0 for n in numbers if n and not n.is_ambiguous]
    return 100 <= max(whole, default=0) < 1000 and any(cell.endswith("0") for cell, _ in doubtful)


def why_not_a_number(cell: Any) -> tuple[str, str]:
    """The problem and the cure."""
    if isinstance(cell, date):
        return f"{cell:%Y-%m-%d} is a date", "Give a number; a spreadsheet may have taken 1.5 for 1 May."
    if isinstance(cell, str) and cell.startswith(("#", "=")):
        return f"'{cell[:40]}' is a formula without a value", "Mend or recalculate it, and save the file."
    return f"'{str(cell)[:40]}' is not a number", "Give a number, or leave the cell empty."
