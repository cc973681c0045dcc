"""The result of `fit weibull`: the estimates, the probability plot, and the block to paste into a study."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from wearsim.analysis.fitting.life_fit import GroupFit, LifeFits
from wearsim.analysis.fitting.nonparametric import observed_hazard
from wearsim.analysis.fitting.weibull import Weibull
from wearsim.report import style
from wearsim.report.blocks import Block, Chart, Code, Fact, Facts, Field, Section, Table, Text
from wearsim.report.style import Axes, Figure
from wearsim.report.wording import count, number, with_unit
from wearsim.results.fit import FEW_FAILURES, FitResult
from wearsim.scenarios.importers.toml_text import toml_comment, toml_key, toml_value
from wearsim.scenarios.paths import join_path
from wearsim.scenarios.schema.study import PERIOD_HOURS
from wearsim.scenarios.tables.units import TIME_HOURS
from wearsim.support import limits
from wearsim.support.arrays import Floats
from wearsim.support.errors import Fault

WIDE_SCALE, WIDE_SHAPE = 4.0, 3.0  # an interval's upper end over its lower
FAR_BEYOND = 3.0  # the scale over the oldest age
_MOST_POINTS, _MOST_GROUPS = 400, len(style.COLOURS)  # in the plot
_SHARES = np.array([1e-6, 1e-5, 1e-4, 1e-3, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 0.9, 0.99])
_METHOD = "Maximum likelihood. The 95% intervals come from its curvature in the logarithms of the parameters."


class Timescale(NamedTuple):
    """How the records' ages become the study's periods."""

    period: str
    per_period: float  # the records' units in one period
    statement: str


def timescale_of(unit: str, period: str, usage: float | None) -> Timescale:
    """`usage` is how many of the records' units a period brings: kilometres, say, or running hours."""
    study = f'For a study with period = "{period}"'
    if usage is None and unit not in TIME_HOURS:
        unconverted = f"The scale is in {unit}, not periods: give --usage to convert it."
        assumed = f"The ages are taken to be in {period}s. If not, give --unit or --usage."
        return Timescale(period, 1.0, unconverted if unit else assumed)
    if unit == period and usage is None:
        return Timescale(period, 1.0, f"{study}.")
    per_period = PERIOD_HOURS[period] / TIME_HOURS[unit] if usage is None else usage
    units = f"{unit}s" if unit in TIME_HOURS else unit or "units of age"
    return Timescale(period, per_period, f"{study}, at {per_period:,.6g} {units} a {period}.")


class WeibullFit(FitResult):
    """A Weibull distribution fitted to failure records. Ages and `scale` are in the records' `unit`."""

    _fits: LifeFits[Weibull]
    _timescale: Timescale

    @property
    def title(self) -> str:
        return f"Weibull fit: {self._fits.whole.name}"

    @property
    def scale(self) -> float:
        """Of all the records together, as are `shape`, `ci` and `log_likelihood`."""
        return self._fits.whole.fit.scale

    @property
    def shape(self) -> float:
        return self._fits.whole.fit.shape

    @property
    def ci(self) -> dict[str, tuple[float, float]]:
        """The 95% intervals of `scale` and `shape`."""
        return self._fits.whole.fit.ci

    @property
    def log_likelihood(self) -> float:
        return self._fits.whole.fit.log_likelihood

    @property
    def unit(self) -> str:
        """Empty if the records do not say."""
        return self._fits.records.unit

    @property
    def groups(self) -> dict[str, Weibull]:
        """With `by`: each group's own `scale`, `shape`, `ci` and `log_likelihood`, if it has an estimate."""
        return {group.name: group.fit for group in self._fits.groups}

    @property
    def toml(self) -> str:
        """`[types]` and `[uncertainty]`, in the study's periods, to paste into a study."""
        return _types_block(self._fits, self._timescale)

    def _data(self) -> dict[str, Any]:
        fits, records = self._fits, self._fits.records
        data = _group_data(fits.whole, self._timescale) | {
            "unit": records.unit or None,
            "period": self._timescale.period,
            "repairable": records.repairable,
            "columns": records.columns,
            "notes": records.notes,
            "warnings": list(map(str, self._doubts())),
            "toml": self.toml,
        }
        if records.groups:
            data["groups"] = {group.name: _group_data(group, self._timescale) for group in fits.groups}
            data["groups_not_fitted"] = {name: problem for name, (problem, _) in fits.unfitted.items()}
            data["groups_p_value"] = fits.p_value
        return data

    def _doubts(self) -> Iterator[Fault]:
        for name, (problem, cure) in self._fits.unfitted.items():
            yield Fault("", f"group {name}", f"not fitted: {problem}", cure)
        for group in self._fits.types:
            place = f"group {group.name}" if self._fits.groups else ""
            yield from (Fault("", place, *each) for each in _doubts_about(group))

    def _sections_with(self, doubts: Sequence[Text]) -> list[Section]:
        records = self._fits.records
        headers, meanings = list(records.columns), list(records.columns.values())
        fields = [Field("column", "Column", headers), Field("meaning", "Read as", meanings)]
        columns = Table("columns", "Columns", fields)
        return [
            Section("", _answer(self._fits, doubts)),
            Section("How the records were read", [columns, *map(Text, records.notes)]),
            Section("For your study", [Code(self.toml.rstrip())]),
        ]


def _group_data(group: GroupFit[Weibull], timescale: Timescale) -> dict[str, Any]:
    fit = group.fit
    return {
        "scale": fit.scale,
        "shape": fit.shape,
        "log_likelihood": fit.log_likelihood,
        "ci": fit.ci,
        "correlation": fit.correlation,
        "scale_in_periods": fit.scale / timescale.per_period,
        "b10": fit.life(0.1),
        "median": fit.life(0.5),
        "failures": group.lives.failures,
        "running": group.lives.running,
    }


def _doubts_about(group: GroupFit[Weibull]) -> Iterator[tuple[str, str]]:
    fit, lives, failures = group.fit, group.lives, count(group.lives.failures, "failure")
    wide = [
        f"the {name} may be anywhere from {number(low, 2)} to {number(high, 2)}"
        for (name, (low, high)), most in zip(fit.ci.items(), (WIDE_SCALE, WIDE_SHAPE), strict=True)
        if high > most * low
    ]
    if wide:
        problem = f"the data hardly pin the fit down: with {failures}, {' and '.join(wide)}"
        yield problem, "Add records, or give a known --shape, and test any plan with `stress`."
    elif lives.failures < FEW_FAILURES:
        problem = f"with only {failures}, the intervals are too narrow to rely on"
        yield problem, "Add records, and test any plan with `stress`."
    if fit.scale > FAR_BEYOND * lives.oldest:
        problem = f"the scale, {number(fit.scale)}, is far beyond the oldest age seen, {number(lives.oldest)}"
        yield problem, "Trust the fit only for ages like those in the records."


def _answer(fits: LifeFits[Weibull], doubts: Sequence[Text]) -> list[Block]:
    answer: list[Block] = [] if fits.groups else [Facts(_facts(fits)), Text(_wear(fits.whole.fit))]
    answer += [*doubts, _estimates(fits)]
    if fits.p_value is not None:
        verdict = "differ" if fits.p_value < 0.05 else "are not shown to differ: one type may do for all"
        p_value = "< 0.0001" if fits.p_value < 1e-4 else f"= {number(fits.p_value, 2)}"
        answer.append(Text(f"The groups {verdict} (likelihood ratio, p {p_value})."))
    chart = Chart("probability-plot", _caption(fits), partial(_draw, fits), height=4.2)
    return [*answer, chart, Text(_METHOD, "aside")]


def _unit(fits: LifeFits[Weibull]) -> str:
    unit = fits.records.unit
    return f"{unit}s" if unit in TIME_HOURS else unit


def _span(interval: tuple[float, float]) -> str:
    return "given" if interval[0] == interval[1] else f"{number(interval[0], 3)} to {number(interval[1], 3)}"


def _facts(fits: LifeFits[Weibull]) -> list[Fact]:
    fit, lives, unit = fits.whole.fit, fits.whole.lives, _unit(fits)
    notes = {name: f"95% interval {_span(ci)}" if ci[0] != ci[1] else "given" for name, ci in fit.ci.items()}
    others = f"{lives.running:,} still running"
    if fits.records.repairable:
        others = f"in {count(lives.running, 'unit')}"
    return [
        Fact("Scale", f"{number(fit.scale)} {unit}".strip(), notes["scale"]),
        Fact("Shape", number(fit.shape), notes["shape"]),
        Fact("B10 life", f"{number(fit.life(0.1))} {unit}".strip(), "10% have failed by this age"),
        Fact("Failures", f"{lives.failures:,}", others),
    ]


def _wear(fit: Weibull) -> str:
    low, high = fit.ci["shape"]
    if low > 1:
        return "The shape is above 1: failures grow likelier with age, so preventive work can pay."
    if high < 1:
        return "The shape is below 1: failures grow rarer with age, so replacing by age does not pay."
    return "The shape may well be 1: these records do not show that failures depend on age."


def _estimates(fits: LifeFits[Weibull]) -> Table:
    groups, unit = fits.types, _unit(fits)
    others = "Units" if fits.records.repairable else "Running"
    fields = [
        Field("group", "Group", [group.name for group in groups]),
        Field("failures", "Failures", [group.lives.failures for group in groups]),
        Field("running", others, [group.lives.running for group in groups]),
    ]
    for name, heading in (("scale", with_unit("Scale", unit)), ("shape", "Shape")):
        intervals = [group.fit.ci[name] for group in groups]
        lows, highs = zip(*intervals, strict=True)
        fields += [
            Field(name, heading, [getattr(group.fit, name) for group in groups]),
            Field(f"{name}_low", "95% interval", lows, shown=list(map(_span, intervals))),
            Field(f"{name}_high", "", highs),
        ]
    fields.append(Field("log_likelihood", "", [group.fit.log_likelihood for group in groups]))
    return Table("estimates", "Estimates", fields, detail=not fits.groups)


def _caption(fits: LifeFits[Weibull]) -> str:
    lives = fits.records.lives
    some = f" The first {_MOST_GROUPS} groups are shown." if len(fits.groups) > _MOST_GROUPS else ""
    if fits.records.repairable:
        return f"Mean failures of a unit (points) and the fit with its 95% band (line).{some}"
    method = "Kaplan-Meier" if (lives.exact == lives.failed).all() else "Turnbull"
    return f"Weibull probability plot: {method} estimate (points) and the fit with its 95% band (line).{some}"


def _draw(fits: LifeFits[Weibull], figure: Figure) -> None:
    from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

    axes, repairable = figure.subplots(), fits.records.repairable
    axes.set(xscale="log", yscale="log")
    heights = [
        _draw_group(axes, group, colour, marker, repairable=repairable)
        for group, colour, marker in zip(fits.types, style.COLOURS, style.MARKERS, strict=False)
    ]
    shown = np.concatenate(heights)
    low, high = (shown.min() / 2, shown.max() * 2) if len(shown) else (0.01, 3)
    for axis, (first, last) in ((axes.xaxis, axes.get_xlim()), (axes.yaxis, (low, high))):
        steps = (1,) if last > 300 * first else (1, 2, 5) if last > 6 * first else range(1, 10)
        axis.set_major_locator(LogLocator(subs=steps))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.6g}"))
        axis.set_minor_locator(NullLocator())
    if not repairable:
        axes.set_yticks(-np.log1p(-_SHARES), [f"{100 * share:g}%" for share in _SHARES])
    up = "Failures per unit" if repairable else "Share failed"
    axes.set(xlabel=with_unit("Age", _unit(fits)), ylabel=up, ylim=(low, high))
    if fits.groups:
        axes.legend(axes.lines[1::2], [style.shorten(group.name) for group in fits.groups[:_MOST_GROUPS]])


def _draw_group(
    axes: Axes, group: GroupFit[Weibull], colour: str, marker: str, *, repairable: bool
) -> Floats:
    """Returns the heights of its points."""
    fit, lives = group.fit, group.lives
    ages, hazard = observed_hazard(lives, repairable=repairable)
    # Nothing is seen of the ages before the first entry, so that part is taken from the fit.
    hazard += np.float64(lives.entry[lives.count > 0].min() / fit.scale) ** fit.shape
    if len(ages) > _MOST_POINTS:
        kept = np.unique(np.geomspace(1, len(ages), _MOST_POINTS).round().astype(int)) - 1
        ages, hazard = ages[kept], hazard[kept]
    first, margin = lives.upper.min(), 1 + min(0.2, 0.5 / fit.shape)
    line = np.geomspace(first / margin, lives.oldest * margin, 80)
    below, middle, above = fit.hazard_band(line)
    axes.fill_between(line, below, above, color=colour, alpha=0.15, linewidth=0)
    axes.plot(line, middle, color=colour)
    axes.plot(ages, hazard, marker, color=colour, markersize=4, markerfacecolor="white")
    return hazard


def _types_block(fits: LifeFits[Weibull], timescale: Timescale) -> str:
    """Every table has a header of its own, so that the blocks of several fits can share a study."""
    after_failure = "minimal" if fits.records.repairable else "renew"
    types = toml_comment(f"{timescale.statement}\nAdd each type's failure_cost and actions.")
    uncertainty: list[str] = []
    for group in fits.types:
        scale = group.fit.scale / timescale.per_period
        if not 1 / limits.MAGNITUDE < scale < limits.MAGNITUDE:
            types += toml_comment(f"{group.name}: a scale of {scale:.3g} is more than a study can hold.")
            continue
        types += [
            f"[types.{toml_key(group.name)}]",
            'model = "weibull"',
            f"scale = {_rounded(scale)}",
            f"shape = {_rounded(group.fit.shape)}",
            f'after_failure = "{after_failure}"',
            "",
        ]
        uncertainty += _uncertainty(group, scale)
    return "\n".join([*types, *uncertainty]).strip() + "\n"


def _uncertainty(group: GroupFit[Weibull], scale: float) -> Iterator[str]:
    """Each logarithm is normal about its estimate, with the variance v of the fit."""
    variances, paths = group.fit.covariance.diagonal().tolist(), []
    estimates = {"scale": scale, "shape": group.fit.shape}
    if any(
        math.log(x) + v > math.log(limits.MAGNITUDE)
        for x, v in zip(estimates.values(), variances, strict=True)
    ):
        yield from toml_comment(f"{group.name}: the uncertainty is too wide to be written down.")
        return
    if group.name == "*" or {'"', "'"} <= set(group.name):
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
