"""The arguments that `fit weibull` and `fit life` share."""

import math
from collections.abc import Mapping
from datetime import date
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

from wearsim.api.arguments import as_list, load_table
from wearsim.scenarios.records.failure_columns import FailureOptions
from wearsim.scenarios.records.failure_headers import records_layout, without_misnamed
from wearsim.scenarios.records.failures import FailureRecords, read_failures
from wearsim.scenarios.records.register import register_layout
from wearsim.scenarios.schema.study import PERIOD_HOURS
from wearsim.scenarios.tables import fold, units
from wearsim.scenarios.tables.dates import parse_date
from wearsim.support.errors import Faults, suggest

_COLUMNS = "time event censored count entry id lower upper installed failed_on ended"


class Loaded(NamedTuple):
    records: FailureRecords
    name: str  # of the type
    sources: tuple[Path, ...]


def load_failures(given: Mapping[str, Any], faults: Faults) -> Loaded:
    """`given` has a fit's arguments by name, and `faults` what is wrong with those that are its own."""
    check_positive(given["usage"], "--usage", 1e30, faults)
    if (period := str(given["period"])) not in PERIOD_HOURS:
        faults.add("", "--period", f"unknown period '{period}'", suggest(period, PERIOD_HOURS))
    options = FailureOptions(
        columns={role: str(given[role]) for role in _COLUMNS.split() if given[role] is not None},
        failed=as_list(given["failed"]),
        by=None if given["by"] is None else str(given["by"]),
        repairable=given["repairable"],
        renewals=given["renewals"],
        unit=_unit(given["unit"], faults),
        period=period,
        since=clear_date(given["since"], "--since", faults),
        until=clear_date(given["until"], "--until", faults),
    )
    check_dates(options, faults)
    if options.repairable and options.renewals:
        cure = "Keep --repairable if a repair leaves the unit as old as it was, and --renewals if as new."
        faults.add("", "--renewals", "it does not go with --repairable", cure)
    faults.raise_any()

    table, sources = load_table(given["records"], records_layout(options.columns, options.by), "records")
    name = str("" if given["name"] is None else given["name"]).strip() or (
        sources[0].stem if sources else "unit"
    )
    if given["assets"] is None:
        return Loaded(read_failures(table, options), name, sources)
    assets, more = load_table(given["assets"], register_layout(options.columns, options.by), "assets")
    return Loaded(
        read_failures(table, options, without_misnamed(assets, options.columns)), name, sources + more
    )


def _unit(value: object, faults: Faults) -> str | None:
    if value is None:
        return None
    text = fold(str(value))
    if not (units.time_unit(text) or units.is_measure(text)):
        cure = suggest(text, [*units.TIME_HOURS, "km", "miles", "cycles"])
        faults.add("", "--unit", f"'{value}' is not a unit of time or of use", cure)
    return units.time_unit(text) or text


def check_positive(value: object, option: str, most: float, faults: Faults) -> None:
    number = float(value) if isinstance(value, Real) else math.nan
    if value is not None and not 1 / most <= number <= most:
        faults.add("", option, f"{value!r} is not allowed", f"Give a number from {1 / most:g} to {most:g}.")


def check_dates(options: FailureOptions, faults: Faults) -> None:
    if options.since and options.until and options.since > options.until:
        faults.add("", "--since", f"{options.since} is after --until, {options.until}", "Check both dates.")


def clear_date(value: date | str | None, option: str, faults: Faults) -> date | None:
    if value is None:
        return None
    moment = parse_date(value)
    if moment is None or moment.is_ambiguous:
        faults.add("", option, f"'{value}' is not a clear date", "Write it like 2025-12-31.")
        return None
    return moment.read(day_first=True).date()
