"""Ages, scales and usages in the asset table: in periods, or in the unit of a type that ages by use."""

from datetime import date

import numpy as np

from wearsim.scenarios.schema.study import PERIOD_HOURS, StudySpec
from wearsim.scenarios.schema.types import AgeingType, AnyType
from wearsim.scenarios.tables import Table, units
from wearsim.scenarios.tables.contents import NO_DATE, stand_in_dates, stand_in_year
from wearsim.scenarios.tables.names import factorize
from wearsim.support.arrays import Bools, Floats, Ints
from wearsim.support.errors import Faults, warn

USAGE = "usage"  # read only for a type with a `unit`: for any other it is a label


def unit_of(kind: AnyType) -> str:
    return (kind.unit or "") if isinstance(kind, AgeingType) else ""


def in_own_units(table: Table, column: str, spec: StudySpec, type_index: Ints, faults: Faults) -> Floats:
    """Ages, scales or usages, each in its type's unit. An age that `is_calendar_age` is in periods."""
    if column not in table.columns:
        return np.full(len(table), np.nan)
    names, own = list(spec.types), [unit_of(kind) for kind in spec.types.values()]
    if column == USAGE:
        table = table.only(column, np.array(own, dtype=bool)[type_index])

    def is_known(theirs: str) -> float | None:
        converts = any(_factor(column, theirs, unit, spec.period) for unit in {*own})
        return 1.0 if converts or units.names_use(theirs) else None

    values = table.numbers(column, faults, is_known)
    given, codes = factorize(table.row_units(column))
    filled = np.flatnonzero(~np.isnan(values) & (type_index >= 0))
    pairs = type_index[filled] * len(given) + codes[filled]
    _, firsts, pair = np.unique(pairs, return_index=True, return_inverse=True)
    factors = []
    for row in filled[firsts].tolist():
        theirs, kind = given[codes[row]], type_index[row]
        factor = _factor(column, theirs, own[kind], spec.period) if theirs and is_known(theirs) else 1.0
        if factor is None:
            misfit = _misfit(column, theirs, own[kind], names[kind], spec.period)
            faults.add(table.file, table.place(row, column), *misfit)
        factors.append(factor or 1.0)
    values[filled] *= np.array(factors)[pair]
    return values


def is_calendar_age(table: Table, spec: StudySpec, type_index: Ints) -> Bools:
    """The rows that give the time in service of an asset that ages by use."""
    given, codes = factorize(table.row_units("age"))
    is_time = [[_is_calendar(theirs, unit_of(kind)) for theirs in given] for kind in spec.types.values()]
    return np.asarray(np.array(is_time)[type_index, codes] & ~table.is_empty("age"))


def _is_calendar(theirs: str, unit: str) -> bool:
    """Hours may be running hours, and so do not count."""
    span = units.time_unit(theirs)
    return bool(unit) and span in PERIOD_HOURS and span != units.time_unit(unit)


def _factor(column: str, theirs: str, unit: str, period: str) -> float | None:
    hours = PERIOD_HOURS[period]
    if not unit or (column == "age" and _is_calendar(theirs, unit)):
        return units.duration(hours)(theirs)
    return units.use(unit, hours if column == USAGE else None)(theirs)


def _misfit(column: str, theirs: str, unit: str, kind: str, period: str) -> tuple[str, str]:
    """The problem and the cure."""
    problem = f"it is in {theirs}, and type '{kind}' counts in {unit or period + 's'}"
    if unit:
        return problem, f"Give it in {unit}{f' for each {period}' * (column == USAGE)}."
    if not units.names_measure(theirs):
        return problem, f"Give it in {period}s."
    return problem, f'Give that type unit = "{theirs}", its scale in that unit, and its usage in a {period}.'


def periods_in_service(table: Table, spec: StudySpec, wanted: Bools, faults: Faults) -> Floats:
    """For the `wanted` rows that have a date of installation, the periods since then. NaN for the rest."""
    if not (dated := wanted & ~table.is_empty("installed")).any():
        return np.full(len(table), np.nan)
    start = spec.start_date or date.today()
    if spec.start_date is None:
        cure = f"Put start_date = {start} at the top of the study, so that its results stay the same."
        warn(table.file, f"column {table.header('installed')}", "ages are counted up to today", cure)
    dates = table.dates("installed", faults, NO_DATE)
    if len(rows := np.flatnonzero(dated & stand_in_dates(dates))):
        names, year = table.listed("id", rows), stand_in_year(dates[rows[0]])
        problem = f"the age of {names} is counted from {year}, which often stands for an unknown date"
        warn(table.file, table.place(rows[0], "installed"), problem, "If it does, put in an estimate.")
    hours = (np.datetime64(start, "s") - dates) / np.timedelta64(1, "h")
    problem = f"the asset is installed after the study starts, on {start}"
    table.refuse(dated & (hours <= -24), "installed", problem, "Check the date, or start_date.", faults)
    return np.where(dated, np.maximum(hours, 0) / PERIOD_HOURS[spec.period], np.nan)
