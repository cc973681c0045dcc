"""Figures of a stress test."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from wearsim.analysis.stress.crews import CrewRequirement
from wearsim.analysis.stress.outcome import StressOutcome
from wearsim.analysis.stress.sensitivity import Swing
from wearsim.analysis.stress.suite import StressAnalysis
from wearsim.analysis.stress.uncertainty import ParameterUncertainty
from wearsim.report import style, wording
from wearsim.report.objective import objective_heading
from wearsim.report.style import Axes, Figure
from wearsim.scenarios.metrics import AVAILABILITIES

_MOST_LIMIT_PANELS = 2


class _Panel(NamedTuple):
    label: str
    read: Callable[[StressOutcome], float]
    is_limit: bool = False


def _panels(found: StressAnalysis, outcomes: Sequence[StressOutcome]) -> list[_Panel]:
    """The objective, and the limited metrics that come furthest past their limits, or the harm metric."""

    def past(metric: str) -> _Panel:
        noun = "Time down" if metric in AVAILABILITIES else wording.sentence(wording.noun(metric))
        return _Panel(f"{noun}\n(% over limit)", lambda each: 100 * each.worst_excess()[metric], True)

    excesses = [each.worst_excess() for each in outcomes]
    ranked = sorted(excesses[0], key=lambda metric: -max(each[metric] for each in excesses))
    objective = _Panel(objective_heading(found.study), lambda each: each.mean.objective)
    if metric := found.harm_metric:
        harm = _Panel(wording.heading(found.study, metric), lambda each: each.mean.totals[metric])
        return [objective, harm] if found.has_objective else [harm]
    return [objective, *map(past, ranked[:_MOST_LIMIT_PANELS])]


def draw_tornado(
    found: StressAnalysis, swings: Sequence[Swing], labels: Sequence[str], figure: Figure
) -> None:
    panels = _panels(found, [side.outcome for each in swings for side in each.sides])
    grid, handles = style.side_by_side(figure, len(panels), sharey=True), dict[str, object]()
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
        style.names_down(axes, [style.shorten(label) for label in labels], margin=0.6)
        style.amounts_across(axes, panel.label, most_steps={1: 6, 2: 4}.get(len(panels), 3))
    style.legend_above(figure, {name: handles[name] for name in ("Down", "Up", "Limit") if name in handles})


def draw_crews(found: StressAnalysis, crews: CrewRequirement, figure: Figure) -> None:
    panels = _panels(found, list(crews.trials.values()))
    for axes, panel in zip(style.side_by_side(figure, len(panels)), panels, strict=True):
        _by_crews(axes, panel, crews)
    style.legend_above(figure)


def _by_crews(axes: Axes, panel: _Panel, crews: CrewRequirement) -> None:
    axes.plot(list(crews.trials), list(map(panel.read, crews.trials.values())), "o-", color=style.BLUE)
    needed = panel.read(crews.trials[crews.needed])
    axes.plot(crews.needed, needed, "D", color=style.GREEN, markersize=8, label="Needed")
    axes.axhline(panel.read(crews.unlimited), color=style.GREY, linestyle=":", label="Unlimited crews")
    if panel.is_limit:
        axes.axhline(0, color=style.VERMILION, linestyle="--", linewidth=1.2, label="Limit")
    style.counts_across(axes, "Crews", panel.label)


def draw_uncertainty(found: StressAnalysis, spread: ParameterUncertainty, figure: Figure) -> None:
    axes, draws = figure.subplots(), len(spread.objective)
    bins = min(40, 2 * int(draws**0.5))
    axes.hist(spread.objective, bins, weights=[100 / draws] * draws, color=style.SKY, edgecolor="white")
    axes.axvline(found.base.mean.objective, color=style.INK, label="As the study stands")
    for level, label in ((0.05, "Nine draws in ten"), (0.95, None)):
        axes.axvline(spread.summary.quantiles[level], color=style.VERMILION, linestyle="--", label=label)
    style.histogram_axes(figure, objective_heading(found.study), "Draws (%)")
