"""`fit weibull`."""

from collections.abc import Sequence
from datetime import date
from functools import partial

from wearsim.analysis.fitting.life_fit import fit_groups
from wearsim.analysis.fitting.weibull import estimate
from wearsim.api.arguments import PathLike, TableLike
from wearsim.api.failure_records import check_positive, load_failures
from wearsim.results.fit.types_block import timescale_of
from wearsim.results.fit.weibull import WeibullFit
from wearsim.support.errors import Faults


def fit_weibull(
    records: TableLike,
    *,
    by: str | None = None,
    repairable: bool = False,
    renewals: bool = False,
    assets: TableLike | None = None,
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
    units, and `renewals` as their replacements. `assets` is the register, which adds the units with no row.
    `shape` fixes the shape. The result's `toml` defines a type called `name`, for a study of this
    `period`; `unit` is that of the ages, and `usage` how many of them a period brings. With dates,
    failures were recorded from `since` to `until`. `failed` lists the flags that mean a failure.
    `time` to `ended` name the columns that are not found by themselves.
    """
    given, faults = dict(locals()), Faults()
    check_positive(shape, "--shape", 1e6, faults)
    read, name, sources = load_failures(given, faults)
    fits = fit_groups(read, name, {"weibull": partial(estimate, shape=shape)})
    result = WeibullFit(
        fits, timescale_of(read.unit, period, usage), _sources=sources, _columns={"records": read.columns}
    )
    result._warn(read.file)
    return result._saved_to(out)
