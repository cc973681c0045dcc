"""`fit life`."""

from collections.abc import Sequence
from datetime import date
from functools import partial

from wearsim.analysis.fitting import any_life, weibull
from wearsim.analysis.fitting.life_fit import Estimators, fit_groups
from wearsim.api.arguments import PathLike, TableLike, as_list
from wearsim.api.failure_records import check_positive, load_failures
from wearsim.results.fit.life import LifeFit
from wearsim.results.fit.types_block import timescale_by_use
from wearsim.scenarios.lives import LIVES
from wearsim.support.errors import Faults, suggest


def fit_life(
    records: TableLike,
    *,
    models: str | Sequence[str] = (),
    cost_ratio: float = 5.0,
    by: str | None = None,
    repairable: bool = False,
    renewals: bool = False,
    assets: TableLike | None = None,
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
) -> LifeFit:
    """Fit every ageing model, or these `models`, to failure records, and rank them by AIC.

    Their best replacement ages are compared for a failure that costs `cost_ratio` times a planned
    replacement. The other arguments are those of `fit_weibull`.
    """
    given, faults = dict(locals()), Faults()
    check_positive(cost_ratio, "--cost-ratio", 1e6, faults)
    estimators = _estimators([model.strip().casefold() for model in as_list(models)], faults)
    read, name, sources = load_failures(given, faults)
    timescale = timescale_by_use(read.unit, period, usage)
    result = LifeFit(
        fit_groups(read, name, estimators),
        timescale,
        float(cost_ratio),
        _sources=sources,
        _columns={"records": read.columns},
    )
    result._warn(read.file)
    return result._saved_to(out)


def _estimators(models: Sequence[str], faults: Faults) -> Estimators:
    for model in models:
        if model not in LIVES:
            faults.add("", "--model", f"unknown model '{model}'", suggest(model, LIVES))
    return {
        model: weibull.estimate if model == "weibull" else partial(any_life.estimate, model=model)
        for model in models or LIVES
    }
