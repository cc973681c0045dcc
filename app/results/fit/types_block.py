"""Fitted lives as `[types]` and `[uncertainty]`, to paste into a study."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from wearsim.analysis.fitting.life_fit import GroupFit, LifeFits
from wearsim.scenarios.importers.toml_text import toml_comment, toml_key, toml_value
from wearsim.scenarios.paths import fits_a_path, join_path
from wearsim.scenarios.schema.study import PERIOD_HOURS
from wearsim.scenarios.tables.units import TIME_HOURS
from wearsim.support import limits


class Timescale(NamedTuple):
    """How the records' ages become the study's."""

    period: str
    per_period: float  # the records' units in one period
    statement: str
    unit: str = ""  # of a type that ages by use; without one, its scale is in periods
    lacks_usage: bool = False  # the ages are no times, and nothing says how many a period brings


def timescale_of(unit: str, period: str, usage: float | None) -> Timescale:
    """`usage` is how many of the records' units a period brings: kilometres, say, or running hours."""
    study = f'For a study with period = "{period}"'
    if usage is None and unit not in TIME_HOURS:
        unconverted = f"The scale is in {unit}, not periods: give --usage to convert it."
        assumed = f"The ages are taken to be in {period}s. If not, give --unit or --usage."
        return Timescale(period, 1.0, unconverted if unit else assumed, lacks_usage=bool(unit))
    if unit == period and usage is None:
        return Timescale(period, 1.0, f"{study}.")
    per_period = PERIOD_HOURS[period] / TIME_HOURS[unit] if usage is None else usage
    units = plural(unit) or "units of age"
    return Timescale(period, per_period, f"{study}, at {per_period:,.6g} {units} a {period}.")


def timescale_by_use(unit: str, period: str, usage: float | None) -> Timescale:
    """As `timescale_of`, but a type keeps the records' unit where that measures use."""
    timescale = timescale_of(unit, period, usage)
    if not unit or (unit in TIME_HOURS and unit != "hour" and usage is None):
        return timescale
    if timescale.lacks_usage:
        timescale = timescale._replace(
            statement=f"Add each type's usage: the {unit} that it runs in a {period}."
        )
    elif usage is None:
        timescale = timescale._replace(statement=f"{timescale.statement} If they run less, lower the usage.")
    return timescale._replace(unit=plural(unit))


def plural(unit: str) -> str:
    return f"{unit}s" if unit in TIME_HOURS else unit


def types_block(fits: LifeFits, timescale: Timescale) -> str:
    """Every table has a header of its own, so that the blocks of several fits can share a study."""
    after_failure = "minimal" if fits.records.repairable else "renew"
    types = toml_comment(f"{timescale.statement}\nAdd each type's failure_cost and actions.")
    uncertainty: list[str] = []
    for group in fits.types:
        scale = group.fit.scale / (1 if timescale.unit else timescale.per_period)
        if not 1 / limits.MAGNITUDE < scale < limits.MAGNITUDE:
            types += toml_comment(f"{group.name}: a scale of {scale:.3g} is more than a study can hold.")
            continue
        if group.fit.shape < 1 / limits.MAGNITUDE:
            types += toml_comment(
                f"{group.name}: a shape of {group.fit.shape:.3g} is less than a study can hold."
            )
            continue
        types += [
            f"[types.{toml_key(group.name)}]",
            f'model = "{group.fit.model}"',
            *_use(timescale),
            f"scale = {_rounded(scale)}",
            f"shape = {_rounded(group.fit.shape)}",
            f'after_failure = "{after_failure}"',
            "",
        ]
        uncertainty += _uncertainty(group, scale)
    return "\n".join([*types, *uncertainty]).strip() + "\n"


def _use(timescale: Timescale) -> Iterator[str]:
    if timescale.unit:
        yield f"unit = {toml_value(timescale.unit)}"
        if not timescale.lacks_usage:
            yield f"usage = {_rounded(timescale.per_period)}"


def _uncertainty(group: GroupFit, scale: float) -> Iterator[str]:
    """Each logarithm is normal about its estimate, with the variance v of the fit."""
    variances, paths = group.fit.covariance.diagonal().tolist(), []
    estimates = {"scale": scale, "shape": group.fit.shape}
    if any(
        math.log(x) + v > math.log(limits.MAGNITUDE)
        for x, v in zip(estimates.values(), variances, strict=True)
    ):
        yield from toml_comment(f"{group.name}: the uncertainty is too wide to be written down.")
        return
    if not fits_a_path(group.name):
        yield from toml_comment(
            f"{group.name}: a path cannot hold this name, so its uncertainty is left out."
        )
        return
    for (name, value), variance in zip(estimates.items(), variances, strict=True):
        if variance > 0:
            paths.append(join_path("types", group.name, name))
            mean = value * math.exp(variance / 2)
            yield f"[uncertainty.set.{toml_key(paths[-1])}]"
            yield 'distribution = "lognormal"'
            yield f"mean = {_rounded(mean)}"
            yield f"sd = {_rounded(mean * math.sqrt(math.expm1(variance)))}\n"
    if len(paths) == 2:
        yield "[[uncertainty.correlations]]"
        yield f"between = {toml_value(paths)}"
        yield f"value = {_rounded(max(-0.999999, min(0.999999, group.fit.correlation)))}\n"


def _rounded(value: float) -> str:
    return toml_value(float(f"{value:.6g}"))
