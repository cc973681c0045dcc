"""Figures of a comparison: a panel for each scenario, and in it a row for each policy."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from wearsim.analysis.comparison.contest import Contest, Entry
from wearsim.analysis.statistics import Summary
from wearsim.report import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_SCENARIOS, MOST_POLICIES = 6, 8


class Focus(NamedTuple):
    """The figure that policies are shown by: a metric, or "objective"."""

    key: str
    heading: str
    noun: str

    def of(self, entry: Entry) -> Summary:
        return entry.objective if self.key == "objective" else entry.metrics[self.key]


def size(contests: Sequence[Contest], without: int = 0) -> tuple[float, float]:
    rows = len(contests[0].entries[without:MOST_POLICIES])
    return 6.4, 0.9 + len(contests) * (0.28 * rows + 0.35)


def spreads(focus: Focus, contests: Sequence[Contest], figure: "Figure") -> None:
    for axes, row, entry in _rows(contests, 0, figure, focus.heading):
        cost, colour = focus.of(entry), _colour(entry)
        axes.hlines(row, cost.quantiles[0.05], cost.quantiles[0.95], colour, linewidth=1.2)
        axes.hlines(row, cost.quantiles[0.25], cost.quantiles[0.75], colour, linewidth=7, alpha=0.45)
        _mark(axes, row, cost.mean, entry)
    _legend(figure)


def differences(focus: Focus, contests: Sequence[Contest], figure: "Figure") -> None:
    for axes, row, entry in _rows(contests, 1, figure, f"{focus.heading}: difference"):
        cost = entry.differences[focus.key]
        if row == 0:
            axes.axvline(0, color=style.GREY, linewidth=1)
        axes.plot(cost.ci, [row, row], "|-", color=_colour(entry), markersize=9)
        _mark(axes, row, cost.mean, entry)
    _legend(figure)


def _rows(
    contests: Sequence[Contest], start: int, figure: "Figure", label: str
) -> Iterator[tuple["Axes", int, Entry]]:
    panels = figure.subplots(len(contests), sharex=True, squeeze=False)[:, 0]
    for axes, contest in zip(panels, contests, strict=True):
        entries = contest.entries[start:MOST_POLICIES]
        axes.set_yticks(range(len(entries)), [style.shorten(entry.policy) for entry in entries])
        axes.set(
            ylim=(len(entries) - 0.5, -0.5), title=style.shorten(contest.scenario, 50) * (len(contests) > 1)
        )
        axes.grid(axis="y", visible=False)
        yield from ((axes, row, entry) for row, entry in enumerate(entries))
    panels[-1].set_xlabel(label)
    panels[-1].locator_params(axis="x", nbins=6)
    style.plain_ticks(panels[-1].xaxis)


def _colour(entry: Entry) -> str:
    return style.BLUE if entry.meets_limits else style.VERMILION


def _mark(axes: "Axes", row: int, value: float, entry: Entry) -> None:
    marker, label = ("o", "meets the limits") if entry.meets_limits else ("X", "breaks the limits")
    axes.plot(value, row, marker, color=_colour(entry), markersize=7, label=label)


def _legend(figure: "Figure") -> None:
    marks = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if "breaks the limits" in marks:
        figure.legend(list(marks.values()), list(marks), loc="outside upper right", ncols=2)
