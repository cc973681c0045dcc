"""The figure of a front: the first objective against each of the others."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import combinations, cycle

from wearsim.analysis.tradeoffs.front import ParetoFront
from wearsim.optimizers.fronts.objectives import Box, Point
from wearsim.report import style, wording
from wearsim.report.blocks import Chart
from wearsim.report.style import Axes, Figure
from wearsim.scenarios.metrics import AVAILABILITIES
from wearsim.scenarios.study import Study

_RUNS_IN_LEGEND, _MOST_NUMBERED = 8, 21


def _pairs(objectives: Sequence[str]) -> list[tuple[str, str]]:
    """Every pair of up to three objectives; of more, the first with each other."""
    return [pair for pair in combinations(objectives, 2) if len(objectives) <= 3 or pair[0] == objectives[0]]


def height_for(objectives: Sequence[str]) -> float:
    return 4.2 if len(objectives) == 2 else 0.5 + 2.6 * math.ceil(len(_pairs(objectives)) / 2)


def panels(figure: Figure, study: Study, objectives: Sequence[str]) -> Iterator[tuple[Axes, str, str]]:
    """Labelled axes, with the metrics across and up."""
    pairs = _pairs(objectives)
    for place, (across, up) in enumerate(pairs, start=1):
        axes = figure.add_subplot(math.ceil(len(pairs) / 2), min(2, len(pairs)), place)
        axes.set(xlabel=wording.heading(study, across), ylabel=wording.heading(study, up))
        axes.locator_params(axis="x", nbins=6 if len(pairs) == 1 else 3)
        for axis, metric in ((axes.xaxis, across), (axes.yaxis, up)):
            style.plain_ticks(axis)
            if metric in AVAILABILITIES:
                axis.set_major_formatter(lambda share, _: f"{wording.number(round(100 * share, 9), 9)}%")
        yield axes, across, up


def coordinates(points: Sequence[Point], *names: str) -> list[list[float]]:
    return [[point.expected[name] for point in points] for name in names]


def front_chart(front: ParetoFront, box: Box) -> Chart:
    rival = "no other" if front.is_proven else "none of the others found"
    caption = f"Each point is a plan that {rival} beats in every objective"
    if len(front.runs) > 1:
        caption = "The fronts of all the runs"
    elif front.rows:
        caption = "The rows of the matrix"
    return Chart("front", caption, partial(_draw_front, front, box), height_for(box.objectives.names))


def _draw_front(front: ParetoFront, box: Box, figure: Figure) -> None:
    names, targets = box.objectives.names, front.request.targets
    utopia, nadir = box.objectives.metrics(box.utopia), box.objectives.metrics(box.nadir)
    for axes, across, up in panels(figure, front.study, names):
        x, y = coordinates(front.points, across, up)
        if len(front.runs) > 1:
            _draw_runs(axes, front, across, up)
        else:
            axes.plot(x, y, "o", markersize=5 if len(x) <= 100 else 1.5, label="Front", zorder=3)
        if len(names) == 2 and len(x) <= _MOST_NUMBERED:
            for number, place in enumerate(zip(x, y, strict=True), start=1):
                style.tag(axes, str(number), place, (3, 4))
        if len(names) == 2 and len(front.ends) > 1 and not targets:
            steps = [*x, nadir[across]], [*y, y[-1]], nadir[up]
            label = f"Hypervolume {front.hypervolume():.4f}"
            axes.fill_between(*steps, step="post", color=style.SKY, alpha=0.2, linewidth=0, label=label)
        if front.rows and (rest := set(front.rows.points.values()) - set(front.points)):
            axes.plot(*coordinates(list(rest), across, up), "x", color=style.VERMILION, label="Left out")
        if across in targets:
            axes.axvline(targets[across], color=style.VERMILION, linestyle="--", linewidth=1, label="Target")
        if up in targets:
            label = "" if across in targets else "Target"
            axes.axhline(targets[up], color=style.VERMILION, linestyle="--", linewidth=1, label=label)
        axes.plot(*coordinates(front.ends, across, up), "o", color=style.GREY, fillstyle="none", label="Ends")
        axes.plot(utopia[across], utopia[up], "*", color=style.GREEN, markersize=10, label="Utopia")
    style.legend_below(figure, *figure.axes[0].get_legend_handles_labels())  # all panels have the same


def _draw_runs(axes: Axes, front: ParetoFront, across: str, up: str) -> None:
    looks = zip(front.runs, cycle(style.COLOURS), cycle(style.MARKERS))
    for number, (run, colour, marker) in enumerate(looks, start=1):
        label = f"Run {number}" if number <= _RUNS_IN_LEGEND else ""
        x, y = coordinates(run, across, up)
        axes.plot(x, y, marker, color=colour, fillstyle="none", label=label, zorder=3)
