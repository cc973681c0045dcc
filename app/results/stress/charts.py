"""Figures of a stress test."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from wearsim.analysis.stress.crews import CrewRequirement
from wearsim.analysis.stress.outcome import StressOutcome
from wearsim.analysis.stress.sensitivity import Swing
from wearsim.analysis.stress.suite import StressAnalysis
from wearsim.analysis.stress.uncertainty import ParameterUncertainty
from wearsim.report import style, wording
from wearsim.report.objective import objective_heading

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_LIMIT_PANELS = 2


class _Panel(NamedTuple):
    label: str
    read: Callable[[StressOutcome], float]
    is_limit: bool


def _panels(found: StressAnalysis, outcomes: Sequence[StressOutcome]) -> list[_Panel]:
    """The objective, and the limited metrics that come furthest past their limits, or the harm metric."""

    def past(metric: str) -> _Panel:
        noun = "Time down" if metric == "availability" else wording.sentence(wording.noun(metric))
        return _Panel(f"{noun}\n(% over limit)", lambda each: 100 * each.worst_excess()[metric], True)

    excesses = [each.worst_excess() for each in outcomes]
    ranked = sorted(excesses[0], key=lambda metric: -max(each[metric] for each in excesses))
    objective = _Panel(objective_heading(found.study), lambda each: each.mean.objective, False)
    if metric := found.harm_metric:
        harm_metric = _Panel(
            wording.heading(found.study, metric), lambda each: each.mean.totals[metric], False
        )
        return [objective, harm_metric] if found.has_objective else [harm_metric]
    return [objective, *map(past, ranked[:_MOST_LIMIT_PANELS])]


def draw_tornado(
    found: StressAnalysis, swings: Sequence[Swing], labels: Sequence[str], figure: "Figure"
) -> None:
    panels = _panels(found, [side.outcome for each in swings for side in each.sides])
    grid, handles = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0], {}
    for axes, panel in zip(grid, panels, strict=True):
        base = panel.read(found.base)
        for row, swing in enumerate(swings):
            sides = (("Down", swing.low, style.SKY), ("Up", swing.high, style.ORANGE))
            bars = [(panel.read(side.outcome) - base, name, colour) for name, side, colour in sides if side]
            for width, name, colour in sorted(bars, key=lambda bar: -abs(bar[0])):  # the shorter on top
                handles[name] = axes.barh(row, width, 0.66, left=base, color=colour)
        axes.axvline(base, color=style.INK, linewidth=1)
        if panel.is_limit:
            handles["Limit"] = axes.axvline(0, color=style.VERMILION, linestyle="--", linewidth=1.2)
        axes.use_sticky_edges = False
        axes.set_xlabel(panel.label)
        axes.grid(axis="y", visible=False)
        axes.locator_params(axis="x", nbins=7 - 2 * min(len(panels), 2) + (len(panels) < 3))
        style.plain_ticks(axes.xaxis)
    grid[0].set_yticks(range(len(swings)), [style.shorten(label) for label in labels])
    grid[0].set_ylim(len(swings) - 0.4, -0.6)
    names = [name for name in ("Down", "Up", "Limit") if name in handles]
    figure.legend([handles[name] for name in names], names, loc="outside upper right", ncols=3)


def draw_crews(found: StressAnalysis, crews: CrewRequirement, figure: "Figure") -> None:
    panels = _panels(found, list(crews.trials.values()))
    for axes, panel in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
        _by_crews(axes, panel, crews)
    handles, names = axes.get_legend_handles_labels()
    figure.legend(handles, names, loc="outside upper right", ncols=3)


def _by_crews(axes: "Axes", panel: _Panel, crews: CrewRequirement) -> None:
    axes.plot(list(crews.trials), list(map(panel.read, crews.trials.values())), "o-", color=style.BLUE)
    needed = panel.read(crews.trials[crews.needed])
    axes.plot(crews.needed, needed, "D", color=style.GREEN, markersize=8, label="Needed")
    axes.axhline(panel.read(crews.unlimited), color=style.GREY, linestyle=":", label="Unlimited crews")
    if panel.is_limit:
        axes.axhline(0, color=style.VERMILION, linestyle="--", linewidth=1.2, label="Limit")
    axes.set(xlabel="Crews", ylabel=panel.label)
    style.whole_ticks(axes.xaxis)
    style.plain_ticks(axes.yaxis)


def draw_uncertainty(found: StressAnalysis, spread: ParameterUncertainty, figure: "Figure") -> None:
    axes, draws = figure.subplots(), len(spread.objective)
    bins = min(40, 2 * int(draws**0.5))
    axes.hist(spread.objective, bins, weights=[100 / draws] * draws, color=style.SKY, edgecolor="white")
    axes.axvline(found.base.mean.objective, color=style.INK, label="As the study stands")
    for level, label in ((0.05, "Nine draws in ten"), (0.95, None)):
        axes.axvline(spread.summary.quantiles[level], color=style.VERMILION, linestyle="--", label=label)
    axes.set(xlabel=objective_heading(found.study), ylabel="Draws (%)")
    axes.grid(axis="x", visible=False)
    axes.locator_params(axis="x", nbins=6)
    style.plain_ticks(axes.xaxis)
    figure.legend(loc="outside upper right", ncols=2)
