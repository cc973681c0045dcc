"""What `fit weibull` shows: the estimates, the probability plot, how the records were read, the block."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from wearsim.analysis.fitting.kaplan_meier import kaplan_meier, mean_failures, turnbull
from wearsim.analysis.fitting.weibull import Z_95, Weibull
from wearsim.analysis.fitting.weibull_groups import Findings, Group
from wearsim.report.blocks import Block, Chart, Code, Fact, Facts, Field, Section, Table, Text
from wearsim.report.style import COLOURS, MARKERS, shorten
from wearsim.report.wording import count, number, sentence
from wearsim.scenarios.tables.units import TIME_HOURS
from wearsim.support.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_POINTS = 400
_SHARES = np.array([1e-6, 1e-5, 1e-4, 1e-3, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 0.9, 0.99])


def fit_sections(findings: Findings, block: str, doubts: Sequence[str]) -> list[Section]:
    records = findings.records
    answer: list[Block] = [] if findings.groups else [_facts(findings), Text(_wear(findings.whole.fit))]
    answer += [Text(sentence(doubt), "warning") for doubt in doubts]
    answer.append(_estimates(findings))
    if findings.p_value is not None:
        verdict = "differ" if findings.p_value < 0.05 else "are not shown to differ: one type may do for all"
        p_value = "< 0.0001" if findings.p_value < 1e-4 else f"= {number(findings.p_value, 2)}"
        answer.append(Text(f"The groups {verdict} (likelihood ratio, p {p_value})."))
    answer.append(Chart("probability-plot", _caption(findings), partial(_draw, findings), (6.4, 4.2)))
    method = (
        "Maximum likelihood. The 95% intervals come from its curvature in the logarithms of the parameters."
    )
    columns = [
        Field("column", "Column", list(records.columns)),
        Field("meaning", "Read as", [*records.columns.values()]),
    ]
    return [
        Section("", [*answer, Text(method, "aside")]),
        Section(
            "How the records were read", [Table("columns", "Columns", columns), *map(Text, records.notes)]
        ),
        Section("For your study", [Code(block.rstrip())]),
    ]


def _unit(findings: Findings) -> str:
    unit = findings.records.unit
    return f"{unit}s" if unit in TIME_HOURS else unit


def _span(interval: tuple[float, float]) -> str:
    return "given" if interval[0] == interval[1] else f"{number(interval[0], 3)} to {number(interval[1], 3)}"


def _facts(findings: Findings) -> Facts:
    fit, lives, unit = findings.whole.fit, findings.whole.lives, _unit(findings)
    notes = {
        name: _span(ci) if ci[0] == ci[1] else f"95% interval {_span(ci)}" for name, ci in fit.ci.items()
    }
    others = (
        f"in {count(lives.running, 'unit')}"
        if findings.records.repairable
        else f"{lives.running:,} still running"
    )
    return Facts(
        [
            Fact("Scale", f"{number(fit.scale)} {unit}".strip(), notes["scale"]),
            Fact("Shape", number(fit.shape), notes["shape"]),
            Fact("B10 life", f"{number(fit.life(0.1))} {unit}".strip(), "10% have failed by this age"),
            Fact("Failures", f"{lives.failures:,}", others),
        ]
    )


def _wear(fit: Weibull) -> str:
    low, high = fit.ci["shape"]
    if low > 1:
        return "The shape is above 1: failures grow likelier with age, so preventive work can pay."
    if high < 1:
        return "The shape is below 1: failures grow rarer with age, so replacing by age does not pay."
    return "The shape may well be 1: these records do not show that failures depend on age."


def _estimates(findings: Findings) -> Table:
    groups, unit = findings.types, _unit(findings)
    fields = [
        Field("group", "Group", [group.name for group in groups]),
        Field("failures", "Failures", [group.lives.failures for group in groups]),
        Field(
            "running",
            "Units" if findings.records.repairable else "Running",
            [g.lives.running for g in groups],
        ),
    ]
    for name, heading in (("scale", f"Scale ({unit})" if unit else "Scale"), ("shape", "Shape")):
        intervals = [group.fit.ci[name] for group in groups]
        fields += [
            Field(name, heading, [getattr(group.fit, name) for group in groups]),
            Field(
                f"{name}_low",
                "95% interval",
                [low for low, _ in intervals],
                shown=list(map(_span, intervals)),
            ),
            Field(f"{name}_high", "", [high for _, high in intervals]),
        ]
    fields.append(Field("log_likelihood", "", [group.fit.log_likelihood for group in groups]))
    return Table("estimates", "Estimates", fields, detail=not findings.groups)


def _caption(findings: Findings) -> str:
    lives = findings.records.lives
    some = f" The first {len(COLOURS)} groups are shown." if len(findings.groups) > len(COLOURS) else ""
    if findings.records.repairable:
        return f"Mean failures of a unit (points) and the fit with its 95% band (line).{some}"
    method = "Kaplan-Meier" if (lives.exact == lives.failed).all() else "Turnbull"
    return f"Weibull probability plot: {method} estimate (points) and the fit with its 95% band (line).{some}"


def observed_hazard(group: Group, *, repairable: bool) -> tuple[Floats, Floats]:
    """Ages, and the cumulative hazard that the records show there, whatever the distribution."""
    lives = group.lives[group.lives.count > 0]
    if repairable:
        ages, hazard = mean_failures(lives)
    elif (lives.exact == lives.failed).all():
        ages, surviving = kaplan_meier(lives)
        hazard = -np.log((surviving + np.append(1, surviving[:-1])) / 2)  # the middle of each step
    else:
        ages, surviving = turnbull(lives)
        inside = (surviving > 1e-6) & (surviving < 1 - 1e-9)
        ages, hazard = ages[inside], -np.log(surviving[inside])
    # Nothing is seen of the ages before the first entry, so that part is taken from the fit.
    return ages, hazard + np.float64(lives.entry.min() / group.fit.scale) ** group.fit.shape


def _draw(findings: Findings, figure: "Figure") -> None:
    from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

    axes, repairable = figure.subplots(), findings.records.repairable
    axes.set(xscale="log", yscale="log")
    heights = [
        _draw_group(axes, group, colour, marker, repairable=repairable)
        for group, colour, marker in zip(findings.types, COLOURS, MARKERS, strict=False)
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
    unit = f" ({_unit(findings)})" if _unit(findings) else ""
    axes.set(
        xlabel=f"Age{unit}", ylabel="Failures per unit" if repairable else "Share failed", ylim=(low, high)
    )
    if findings.groups:
        axes.legend(axes.lines[1::2], [shorten(group.name) for group in findings.groups[: len(COLOURS)]])


def _draw_group(axes: "Axes", group: Group, colour: str, marker: str, *, repairable: bool) -> Floats:
    """Returns the heights of its points."""
    fit, lives = group.fit, group.lives
    ages, hazard = observed_hazard(group, repairable=repairable)
    if len(ages) > _MOST_POINTS:
        kept = np.unique(np.geomspace(1, len(ages), _MOST_POINTS).round().astype(int)) - 1
        ages, hazard = ages[kept], hazard[kept]
    first, margin = lives.upper.min(), 1 + min(0.2, 0.5 / fit.shape)
    line = np.geomspace(first / margin, lives.oldest * margin, 80)
    log_hazard = fit.shape * (np.log(line) - np.log(fit.scale))
    slopes = np.column_stack([np.full(len(line), -fit.shape), log_hazard])  # in log(scale) and log(shape)
    band = Z_95 * np.sqrt(np.maximum(((slopes @ fit.covariance) * slopes).sum(axis=1), 0))
    below, middle, above = np.exp(np.clip([log_hazard - band, log_hazard, log_hazard + band], -100, 100))
    axes.fill_between(line, below, above, color=colour, alpha=0.15, linewidth=0)
    axes.plot(line, middle, color=colour)
    axes.plot(ages, hazard, marker, color=colour, markersize=4, markerfacecolor="white")
    return hazard
