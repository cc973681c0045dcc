"""A table as named columns of cells, which remember where in the file they stood."""

import math
from collections.abc import Collection, Container, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, time, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wearsim.scenarios.tables.dates import Moment, iso_dates, looks_half_converted, parse_date, proven_orders
from wearsim.scenarios.tables.names import Names
from wearsim.scenarios.tables.numbers import (
    Number,
    decimal_marks,
    looks_grouped,
    parse_number,
    why_not_a_number,
)
from wearsim.scenarios.tables.sheet import cell_text
from wearsim.scenarios.tables.units import Conversion, as_written, is_currency, thousands_mark
from wearsim.support.arrays import Bools, Floats, Ints
from wearsim.support.errors import FAULTS_SHOWN, Faults, listing, warn
from wearsim.support.writing import unguard_cell

Dates = NDArray[np.datetime64]

_READABLE = (str, int, float, date, time, timedelta)
_MISSING = ("NA", "NULL", "null", "\\N")  # as R and databases write an empty cell


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of the layout go by our names; the others keep their headers. An empty cell is ''."""

    file: str
    columns: dict[str, list[Any]]
    rows: Sequence[int]  # as a spreadsheet numbers them
    prefix: str = ""
    headers: Mapping[str, str] = field(default_factory=dict)  # by column: what the user calls it
    units: Mapping[str, str] = field(default_factory=dict)  # by column: from its header, or the row below
    numeric: tuple[str, ...] = ()
    separator: str = ","  # "" in a workbook
    has_percent_cells: bool = False
    _parsed: dict[str, dict[Any, Number | None]] = field(default_factory=dict, init=False)
    _is_text: dict[str, bool] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return len(self.rows)

    def place(self, index: int, column: str = "") -> str:
        return f"{self.prefix}row {self.rows[index]}" + (f", column {self.header(column)}" if column else "")

    def header(self, column: str) -> str:
        return self.headers.get(column, column)

    def column_place(self, column: str) -> str:
        return f"{self.prefix}column {self.header(column)}"

    def read_as(self, ours: Container[str]) -> dict[str, str]:
        """By the user's header: which of `ours` the column is taken for."""
        return {self.header(name): name for name in self.columns if name in ours}

    def refuse(self, wrong: Bools, column: str, problem: str, cure: str, faults: Faults) -> None:
        """Add the same fault for each row that is `wrong`."""
        for index in np.flatnonzero(wrong).tolist():
            faults.add(self.file, self.place(index, column), problem, cure)

    def refuse_values(self, values: Floats, wrong: Bools, column: str, cure: str, faults: Faults) -> None:
        for index in np.flatnonzero(wrong).tolist():
            faults.add(self.file, self.place(index, column), f"{values[index]:g} is not allowed", cure)

    def refuse_empty(self, column: str, cure: str, faults: Faults) -> None:
        self.refuse(self.is_empty(column), column, "the cell is empty", cure, faults)

    def is_empty(self, column: str) -> Bools:
        return np.array([not cell for cell in self.text(column)], dtype=bool)

    def text(self, column: str) -> list[str]:
        """The cells as trimmed text. An empty cell or an absent column gives ''."""
        if column not in self.columns:
            return [""] * len(self)
        cells = self.columns[column]
        if column not in self._is_text:
            self._is_text[column] = set(map(type, cells)) <= {str}
        return list(cells if self._is_text[column] else map(cell_text, cells))

    def listed(self, column: str, rows: Ints) -> str:
        """Some rows' cells, for a message."""
        return listing(map(self.text(column).__getitem__, rows.tolist()))

    def only(self, column: str, rows: Bools) -> "Table":
        """The table with the column's other cells empty."""
        cells = [cell if kept else "" for cell, kept in zip(self.columns[column], rows.tolist(), strict=True)]
        return replace(self, columns=self.columns | {column: cells})

    def without(self, column: str) -> "Table":
        return replace(self, columns={name: cells for name, cells in self.columns.items() if name != column})

    def taking(self, column: str, name: str, unit: str = "") -> "Table":
        """The table with a column under one of our names."""
        others = self.without(name).columns
        return replace(
            self,
            columns={name if old == column else old: cells for old, cells in others.items()},
            headers={**self.headers, name: self.header(column)},
            units={**self.units, name: unit},
        )

    def look_up(
        self, column: str, known: Names, problem: str, faults: Faults, optional: bool = False, hint: str = ""
    ) -> Ints:
        """Each cell's place among the known names, or -1.

        `problem` has {} for a name that is not known, and `hint` follows its cure.
        """
        names, cures = self.text(column), dict[str, str]()
        places = {name: known.find(name if name in known else unguard_cell(name)) for name in set(names)}
        found = np.array([-1 if places[name] is None else places[name] for name in names], dtype=np.int64)
        for index in np.flatnonzero(found < 0).tolist():
            if (name := names[index]) or not optional:
                if name not in cures and len(cures) < FAULTS_SHOWN:
                    cures[name] = f"{known.cure(name)} {hint}".rstrip()
                wrong = problem.format(name) if name else "the cell is empty"
                faults.add(self.file, self.place(index, column), wrong, cures.get(name, ""))
        return found

    def numbers(
        self, column: str, faults: Faults, convert: Conversion = as_written, blank: Container[str] = ()
    ) -> Floats:
        """The cells as finite numbers. An empty cell, an absent column or a fault gives NaN.

        `convert` applies a unit in the cell or the header. Words in `blank` stand for an empty cell.
        """
        if column not in self.columns:
            return np.full(len(self), np.nan)
        parsed = self._numbers(column)
        mark = self._decimal_mark(column) if any(n and n.is_ambiguous for n in parsed.values()) else "."
        factors = self._factors(column, convert, faults)
        values: dict[Any, float] = {"": math.nan}
        problems: dict[Any, tuple[str, str]] = {}
        for cell, number in parsed.items():
            values[cell] = math.nan
            if number is None and str(cell).casefold() in blank:
                continue
            if cell in _MISSING:
                self._warn(column, f"'{cell}' is read as an empty cell", "")
            elif isinstance(value := _value(cell, number, mark, factors), tuple):
                problems[cell] = value
            else:
                values[cell] = value
        self._report(column, cells := self._keys(column), problems, faults)
        return np.array([values[cell] for cell in cells], dtype=float)

    def cell_units(self, column: str) -> set[str]:
        """The units that stand beside the column's numbers."""
        return {number.unit for number in self._numbers(column).values() if number and number.unit}

    def row_units(self, column: str) -> list[str]:
        """Each row's unit: that beside its number, or else the header's."""
        own = self.units.get(column, "")
        beside = {
            cell: number.unit for cell, number in self._numbers(column).items() if number and number.unit
        }
        return [beside.get(cell, own) for cell in self._keys(column)] if beside else [own] * len(self)

    def dates(self, column: str, faults: Faults, blank: Container[str] = ()) -> Dates:
        """The cells as datetime64[s]. An empty cell, an absent column or a fault gives NaT."""
        if column not in self.columns:
            return np.full(len(self), np.datetime64("NaT", "s"))
        cells, written = self.columns[column], self.text(column)
        if (dates := iso_dates(written)) is not None:  # what stands for no date is none of these
            return dates
        texts = dict(zip(written, cells, strict=True))
        parsed = {
            text: parse_date(cell)
            for text, cell in texts.items()
            if text and text not in _MISSING and text.casefold() not in blank
        }
        day_first = self._day_first(parsed)
        if looks_half_converted(texts.values()):
            problem = "only dates with a day up to 12 are true dates, so their day and month may be swapped"
            self._warn(column, problem, "Check one against the source of the export.")
        problems, position, moments = {}, {}, list[Any]([None])
        for text, moment in parsed.items():
            if moment is None:
                problems[text] = f"'{text[:40]}' is not a date", "Write it like 2020-12-31."
            elif moment.is_ambiguous and day_first is None:
                both = " or ".join(f"{reading.day} {reading:%B}" for reading in moment if reading)
                problem = f"'{text}' could be {both}, and the other dates do not settle it"
                problems[text] = problem, "Write the dates like 2020-12-31."
            else:
                position[text] = len(moments)
                moments.append(moment.read(day_first=bool(day_first)))
        self._report(column, written, problems, faults)
        picks = np.array([position.get(text, 0) for text in written], dtype=np.int64)
        return np.array(moments, dtype="datetime64[s]")[picks]

    def _day_first(self, parsed: Mapping[str, Moment | None]) -> bool | None:
        """What the column's own dates prove, or else those of the other columns."""
        proven = proven_orders(parsed.values())
        if not proven and any(moment and moment.is_ambiguous for moment in parsed.values()):
            cells = {cell for column in self.columns for cell in self.text(column) if cell.count("/") == 2}
            proven = proven_orders(map(parse_date, cells))
        return proven.pop() if len(proven) == 1 else None

    def _keys(self, column: str) -> list[Any]:
        """The cells, fit to be keys: True would pass for 1, and a list cannot be one."""
        cells = self.columns[column]
        if all(issubclass(kind, _READABLE) and kind is not bool for kind in set(map(type, cells))):
            return cells
        return [
            cell if isinstance(cell, _READABLE) and type(cell) is not bool else str(cell) for cell in cells
        ]

    def _numbers(self, column: str) -> dict[Any, Number | None]:
        """By distinct cell, since most columns repeat a few values."""
        if column not in self._parsed:
            cells = dict.fromkeys(self._keys(column) if column in self.columns else ())
            self._parsed[column] = {cell: parse_number(cell) for cell in cells if cell != ""}
        return self._parsed[column]

    def _decimal_mark(self, column: str) -> str | None:
        """What the column's own numbers prove, or else the table's, or else the separator."""
        parsed = self._numbers(column)
        marks = decimal_marks(parsed.values()) or decimal_marks(
            number for other in self.numeric for number in self._numbers(other).values()
        )
        if marks:
            return marks.pop() if len(marks) == 1 else None
        cells, numbers = list(parsed), list(parsed.values())
        doubtful = {cell: n for cell, n in parsed.items() if n and n.is_ambiguous}
        if thousands := self._thousands_of_money(column, doubtful):
            return "." if thousands == "," else ","
        has_plain_points = all("." in cell and not is_currency(n.unit) for cell, n in doubtful.items())
        if self.separator == "," and has_plain_points:
            return "."
        thousands, decimals = ".," if self.separator == ";" else ",."
        if self.separator in (",", ";") and looks_grouped(cells, numbers, thousands):
            self._warn_of_thousands(column, next(iter(doubtful)), thousands)
            return decimals
        return None

    def _thousands_of_money(self, column: str, doubtful: Collection[str]) -> str | None:
        """Under a header with a currency, the one mark before three digits. Money has no three decimals."""
        currency = self.units.get(column, "").partition("/")[0].strip()
        marks = {"," if "," in cell else "." for cell in doubtful}
        if not is_currency(currency) or len(marks) != 1:
            return None
        mark, usual = marks.pop(), thousands_mark(currency)
        if mark == "." and usual == "," and self.separator != ";":
            return None  # as a program writes dollars
        if mark != usual or (mark, self.separator) == (".", ","):
            self._warn_of_thousands(column, next(iter(doubtful)), mark)
        return mark

    def _warn_of_thousands(self, column: str, cell: str, mark: str) -> None:
        problem = f"in '{cell}', '{mark}' is taken to set thousands apart"
        self._warn(column, problem, "If it marks decimals, add a fourth decimal.")

    def _factors(self, column: str, convert: Conversion, faults: Faults) -> dict[str, float | None]:
        """By the unit beside a number: its factor. Numbers without one go by the header's."""
        beside = self.cell_units(column)
        factors = {unit: convert(unit) for unit in beside}
        own = self.units.get(column, "")
        factors[""] = (convert(own) if own else 1.0) or 1.0
        if own and convert(own) is None:
            problem = f"'{own}' is not a unit that can be converted here"
            self._warn(column, problem, "The numbers are taken as they stand.")
        elif own == "%" and self._holds_shares(column):
            factors[""] = 1.0
            problem = "the cells are taken to be formatted as percentages, so that 0.05 is 5%"
            self._warn(column, problem, "If they are, remove the % from the header.")
        kinds = {unit.casefold().rstrip("s.") for unit in beside if factors[unit] and unit != "%"}
        if convert is as_written and len(kinds) > 1:
            problem = f"the numbers are in different units: {listing(sorted(beside))}"
            faults.add(self.file, self.column_place(column), problem, "Give them all in one.")
        return factors

    def _holds_shares(self, column: str) -> bool:
        stored = [cell for cell in self.columns[column] if isinstance(cell, int | float)]
        return self.has_percent_cells and bool(stored) and max(stored) <= 1

    def _warn(self, column: str, problem: str, cure: str) -> None:
        warn(self.file, self.column_place(column), problem, cure)

    def _report(
        self, column: str, cells: list[Any], problems: Mapping[Any, tuple[str, str]], faults: Faults
    ) -> None:
        for index, cell in enumerate(cells if problems else ()):
            if cell in problems:
                faults.add(self.file, self.place(index, column), *problems[cell])


def _value(
    cell: Any, number: Number | None, mark: str | None, factors: Mapping[str, float | None]
) -> float | tuple[str, str]:
    """A cell's value, or else its problem and the cure."""
    if number is None:
        return why_not_a_number(cell)
    if (factor := factors[number.unit]) is None:
        return f"'{cell}' is not in a unit that fits this column", "Give the number alone."
    if number.is_ambiguous and mark is None:
        low, high = sorted(filter(None, number[:2]), key=abs)
        problem = f"'{cell}' could be {low:g} or {high:.0f}, and the rest of its column does not settle it"
        return problem, "Write it without the separator if it is thousands, or else add a fourth decimal."
    has_decimal_comma = number.by_point is None or (mark == "," and number.is_ambiguous)
    value = number.by_comma if has_decimal_comma else number.by_point
    if value is None or not math.isfinite(value * factor):
        return why_not_a_number(cell)
    return value / 100 if factor == 0.01 else value * factor  # 7 * 0.01 is not quite 0.07
