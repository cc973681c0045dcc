"""`fit weibull`."""

import math
from collections.abc import Sequence
from datetime import date
from numbers import Real

from wearsim.analysis.fitting.life_fit import fit_groups
from wearsim.analysis.fitting.weibull import estimate
from wearsim.api.arguments import PathLike, TableLike, as_list, load_table
from wearsim.results.fit.weibull import WeibullFit, timescale_of
from wearsim.scenarios.records.failure_columns import records_layout
from wearsim.scenarios.records.failures import FailureOptions, read_failures
from wearsim.scenarios.schema.study import PERIOD_HOURS
from wearsim.scenarios.tables import units
from wearsim.scenarios.tables.dates import parse_date
from wearsim.support.errors import Faults, suggest


def fit_weibull(
    records: TableLike,
    *,
    by: str | None = None,
    repairable: bool = False,
    shape: float | None = None,
    name: str | None = None,
    period: str = "year",
    unit: str | None = None,
    usage: float | None = None,
    since: date | str | None = None,
    until: date | str | None = None,
    failed: str | Sequence[str] = (),
    time: str | None = None,
    event: str | None = None,
    censored: str | None = None,
    count: str | None = None,
    entry: str | None = None,
    lower: str | None = None,
    upper: str | None = None,
    id: str | None = None,
    installed: str | None = None,
    failed_on: str | None = None,
    ended: str | None = None,
    out: PathLike | None = None,
) -> WeibullFit:
    """Fit a Weibull scale and shape to failure records, in a table file or a DataFrame.

    `by` fits each value of a column apart. `repairable` reads rows as repeated failures of the same
    units. `shape` fixes the shape. The result's `toml` defines a type called `name`, for a study of this
    `period`; `unit` is that of the ages, and `usage` how many of them a period brings. With dates,
    failures were recorded from `since` to `until`. `failed` lists the flags that mean a failure.
    `time` to `ended` name the columns that are not found by themselves.
    """
    named = {"time": time, "event": event, "censored": censored, "count": count, "entry": entry, "id": id}
    named |= {"lower": lower, "upper": upper, "installed": installed, "failed_on": failed_on, "ended": ended}
    faults = Faults()
    _check_positive(shape, "--shape", 1e6, faults)
    _check_positive(usage, "--usage", 1e30, faults)
    if str(period) not in PERIOD_HOURS:
        faults.add("", "--period", f"unknown period '{period}'", suggest(str(period), PERIOD_HOURS))
    if unit is not None and not units.time_unit(str(unit)):
        cure = f"{suggest(str(unit), units.TIME_HOURS)} For distances or cycles, give --usage."
        faults.add("", "--unit", f"'{unit}' is not a unit of time", cure)
    options = FailureOptions(
        columns={role: str(header) for role, header in named.items() if header is not None},
        failed=as_list(failed),
        by=None if by is None else str(by),
        repairable=repairable,
        unit=units.time_unit(str(unit)),
        period=period,
        since=_date(since, "--since", faults),
        until=_date(until, "--until", faults),
    )
    if options.since and options.until and options.since > options.until:
        faults.add("", "--since", f"{options.since} is after --until, {options.until}", "Check both dates.")
    faults.raise_any()

    table, sources = load_table(records, records_layout(options.columns, options.by), "records")
    name = str("" if name is None else name).strip() or (sources[0].stem if sources else "unit")
    parameters = 2 if shape is None else 1
    fits = fit_groups(read_failures(table, options), name, lambda lives: estimate(lives, shape), parameters)
    result = WeibullFit(fits, timescale_of(fits.records.unit, period, usage), _sources=sources)
    result._warn(table.file)
    return result._saved_to(out)


def _check_positive(value: object, option: str, most: float, faults: Faults) -> None:
    number = float(value) if isinstance(value, Real) else math.nan
    if value is not None and not 1 / most <= number <= most:
        faults.add("", option, f"{value!r} is not allowed", f"Give a number from {1 / most:g} to {most:g}.")


def _date(value: date | str | None, option: str, faults: Faults) -> date | None:
    if value is None:
        return None
    moment = parse_date(value)
    if moment is None or moment.is_ambiguous:
        faults.add("", option, f"'{value}' is not a clear date", "Write it like 2025-12-31.")
        return None
    return moment.read(day_first=True).date()
