"""Fitted lives drawn over the estimate that assumes no model."""

import math
from functools import partial

import numpy as np

from wearsim.analysis.fitting.life_fit import GroupFit, LifeFits
from wearsim.analysis.fitting.nonparametric import observed_hazard, observed_steps
from wearsim.report import style
from wearsim.report.blocks import Chart
from wearsim.report.style import Axes, Figure
from wearsim.report.wording import percent, with_unit
from wearsim.results.fit.types_block import plural
from wearsim.scenarios.lives import LIVES
from wearsim.support.arrays import Floats

_MOST_POINTS, _MOST_GROUPS = 400, len(style.COLOURS)  # in the plot
_SHARES = np.array([1e-6, 1e-5, 1e-4, 1e-3, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 0.9, 0.99])
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))


def probability_plot(fits: LifeFits) -> Chart:
    """Each group's best model, on Weibull paper."""
    return Chart("probability-plot", _caption(fits), partial(_draw, fits), height=4.2)


def models_chart(fits: LifeFits) -> Chart:
    """Every model, in a panel for each group."""
    what = "Mean failures of a unit" if fits.records.repairable else "Share failed"
    caption = f"{what}: each model, and the {_method(fits)} estimate, which assumes none.{_some(fits)}"
    rows = math.ceil(min(len(fits.types), _MOST_GROUPS) / 2)
    return Chart("models", caption, partial(_draw_models, fits), height=max(4.0, 2.4 * rows))


def _method(fits: LifeFits) -> str:
    lives = fits.records.lives
    if fits.records.repairable:
        return "Nelson-Aalen"
    return "Kaplan-Meier" if (lives.exact == lives.failed).all() else "Turnbull"


def _some(fits: LifeFits) -> str:
    return f" The first {_MOST_GROUPS} groups are shown." if len(fits.groups) > _MOST_GROUPS else ""


def _caption(fits: LifeFits) -> str:
    fit = f"the fit with its 95% band (line).{_some(fits)}"
    if fits.records.repairable:
        return f"Mean failures of a unit (points) and {fit}"
    return f"Weibull probability plot: {_method(fits)} estimate (points) and {fit}"


def _draw(fits: LifeFits, figure: Figure) -> None:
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
    axes.set(xlabel=with_unit("Age", plural(fits.records.unit)), ylabel=up, ylim=(low, high))
    if fits.groups:
        axes.legend(axes.lines[1::2], [style.shorten(group.name) for group in fits.groups[:_MOST_GROUPS]])


def _draw_group(axes: Axes, group: GroupFit, colour: str, marker: str, *, repairable: bool) -> Floats:
    """Returns the heights of its points."""
    fit, lives = group.fit, group.lives
    ages, hazard = observed_hazard(lives, repairable=repairable)
    # Nothing is seen of the ages before the first entry, so that part is taken from the fit.
    hazard += fit.hazard(lives.entry[lives.count > 0].min(keepdims=True))
    if len(ages) > _MOST_POINTS:
        kept = np.unique(np.geomspace(1, len(ages), _MOST_POINTS).round().astype(int)) - 1
        ages, hazard = ages[kept], hazard[kept]
    slope = float(LIVES[fit.model].weibull_slope(np.array(fit.shape)))
    first, margin = lives.upper.min(), 1 + min(0.2, 0.5 / slope)
    line = np.geomspace(first / margin, lives.oldest * margin, 80)
    below, middle, above = fit.hazard_band(line)
    axes.fill_between(line, below, above, color=colour, alpha=0.15, linewidth=0)
    axes.plot(line, middle, color=colour)
    axes.plot(ages, hazard, marker, color=colour, markersize=4, markerfacecolor="white")
    return hazard


def _draw_models(fits: LifeFits, figure: Figure) -> None:
    groups, repairable = fits.types[:_MOST_GROUPS], fits.records.repairable
    for place, group in enumerate(groups):
        axes = figure.add_subplot(math.ceil(len(groups) / 2), min(len(groups), 2), place + 1)
        _draw_panel(axes, group, _method(fits), repairable=repairable)
        style.amounts_across(axes, with_unit("Age", plural(fits.records.unit)), 4 if groups[1:] else 7)
        if place % 2 == 0:
            axes.set_ylabel("Failures per unit" if repairable else "Share failed")
        if fits.groups:
            axes.set_title(f"{style.shorten(group.name, 18)}: {group.fit.model}")
    style.legend_above(figure, ncols=3)


def _draw_panel(axes: Axes, group: GroupFit, method: str, *, repairable: bool) -> None:
    """Nothing is seen of the ages before the first entry, so every curve starts there."""
    lives = group.lives[group.lives.count > 0]
    line = np.linspace(lives.entry.min(), lives.oldest, 300)
    ages, heights = observed_steps(lives, repairable=repairable)
    if method == "Turnbull":  # which is known at these ages only
        kept = slice(None, None, 1 + len(ages) // _MOST_POINTS)
        axes.plot(ages[kept], heights[kept], "o", color=style.INK, markersize=3, label=method, zorder=3)
    else:
        steps = np.concatenate([line[:1], ages, line[-1:]]), np.concatenate([[0], heights, heights[-1:]])
        axes.step(*steps, where="post", color=style.INK, linewidth=1.1, label=method, zorder=3)
    for fit in group.ranked:
        hazard, look = fit.hazard(line) - fit.hazard(line[:1]), list(LIVES).index(fit.model)
        curve, dashes = hazard if repairable else -np.expm1(-hazard), _DASHES[look % len(_DASHES)]
        axes.plot(line, curve, color=style.COLOURS[look], linestyle=dashes, label=fit.model)
    axes.set_ylim(0, min(axes.get_ylim()[1], 2 * heights[-1]))
    if not repairable:
        axes.yaxis.set_major_formatter(lambda share, _: percent(round(share, 9)))
