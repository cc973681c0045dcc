"""The methods side by side, as tables and a figure."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from wearsim.analysis.experiments.methods import MethodComparison, MethodRuns
from wearsim.report import style
from wearsim.report.blocks import Block, Chart, Field, Section, Table, Text
from wearsim.report.searches import gap_to, precise, rough, spread
from wearsim.report.style import Axes, Figure
from wearsim.report.wording import number, percent, series
from wearsim.results.experiment.plans import without_plan
from wearsim.results.result import StudyResult

_WIDE = 20  # the ratio of gaps past which a linear scale hides the small ones


class MethodsExperiment(StudyResult):
    """What each method reached and how long it took. No plan within the limits does better than `bound`."""

    _comparison: MethodComparison

    @property
    def title(self) -> str:
        return f"{self.study.name}: methods side by side"

    @property
    def ok(self) -> bool:
        return any(row.found for row in self._labelled)

    @property
    def bound(self) -> float | None:
        return self._comparison.bound

    @property
    def _labelled(self) -> list[MethodRuns]:
        """Every row, each under a name of its own."""
        alone = (row._replace(method=f"{row.method} without polish") for row in self._comparison.unpolished)
        return [*self._comparison.rows, *alone]

    def _data(self) -> dict[str, Any]:
        return {
            "bound": self.bound,
            "infeasible": self._comparison.infeasible,
            "methods": [_row_data(row, self.bound) for row in self._comparison.rows],
            "without_polish": [_row_data(row, self.bound) for row in self._comparison.unpolished],
        }

    def _sections(self) -> list[Section]:
        comparison, rows, bound = self._comparison, self._labelled, self.bound
        if not self.ok:
            return without_plan("infeasible" if comparison.infeasible else "not_found")
        blocks: list[Block] = [_finding(rows, bound)]
        for row in (row for row in rows if len(row.found) < len(row.values)):
            often = f" in {len(row.values) - len(row.found)} of its {len(row.values)} runs" * bool(row.found)
            blocks.append(Text(f"{row.method} found no plan within the limits{often}.", "warning"))
        if not comparison.complete:
            text = "The options are too many to list, so the searches chose among generated ones."
            blocks.append(Text(text))
        fields = _fields(comparison.rows, bound)
        blocks.append(Table("methods", "The objective that each method reaches", fields))
        if comparison.unpolished:
            title = "Without the polish: each method's own operators, on the same seeds"
            blocks += [
                Text("The metaheuristics share one polishing step, so compare them without it too."),
                Table("methods_without_polish", title, _fields(comparison.unpolished, bound)),
            ]
        draw, height = partial(_draw, rows, bound), 3.2 + 0.3 * len(comparison.unpolished)
        blocks += [
            Chart("methods", "How near each method comes, and how soon", draw, height, width=7.6),
            Text("Times leave out compilation and the option table, which all the methods share.", "aside"),
        ]
        return [Section("", blocks)]


def _row_data(row: MethodRuns, bound: float | None) -> dict[str, Any]:
    statistics = spread(row.found)
    return {
        "method": row.method,
        "runs": len(row.values),
        "feasible_runs": len(row.found),
        **statistics,
        "gap": gap_to(bound, statistics["mean"]),
        "seconds": float(np.mean(row.seconds)),
        "values": row.values,
    }


def _finding(rows: Sequence[MethodRuns], bound: float | None) -> Text:
    best = min(value for row in rows for value in row.found)
    winners = [row.method for row in rows if row.found and gap_to(best, min(row.found)) == 0]
    text = f"The least objective, {precise(best)}, was reached by {series(winners)}."
    if bound is not None:
        text += (
            f" No plan does better than {precise(bound)}." if gap_to(bound, best) else " It is the optimum."
        )
    return Text(text)


def _fields(rows: Sequence[MethodRuns], bound: float | None) -> list[Field]:
    data = [_row_data(row, bound) for row in rows]
    columns = (
        ("method", "Method", str),
        ("runs", "Runs", number),
        ("feasible_runs", "", number),
        ("min", "Best", precise),
        ("mean", "Mean", precise),
        ("std", "Std", rough),
        ("max", "Worst", precise),
        ("gap", "Mean gap", percent),
        ("seconds", "Seconds a run", rough),
    )
    return [Field(key, heading, [_known(each[key]) for each in data], show) for key, heading, show in columns]


def _known(value: Any) -> Any:
    return None if isinstance(value, float) and math.isnan(value) else value


def _draw(rows: Sequence[MethodRuns], bound: float | None, figure: Figure) -> None:
    left, right = figure.subplots(1, 2, sharey=True, width_ratios=[3, 2])
    places = np.arange(len(rows))
    base = min(value for row in rows for value in row.found) if bound is None else bound
    _draw_gaps(left, [[100 * gap_to(base, value) for value in row.found] for row in rows])
    left.set_title(f"Gap to the {'best plan' if bound is None else 'lower bound'} (%)")
    style.names_down(left, [row.method for row in rows])
    bars = right.barh(places, [np.mean(row.seconds) for row in rows], 0.5, color=style.BLUE)
    right.bar_label(bars, fmt=rough, padding=3)
    right.margins(x=0.2)
    right.set_title("Seconds a run")
    for axes in (left, right):
        axes.grid(axis="y", visible=False)
        style.plain_ticks(axes.xaxis)


def _draw_gaps(axes: Axes, gaps: Sequence[Sequence[float]]) -> None:
    """A dot for each run, and a box round several. Gaps far apart get a logarithmic scale that keeps 0."""
    for place, runs in enumerate(gaps):
        axes.plot(runs, [place] * len(runs), "o", color=style.BLUE, alpha=0.7, clip_on=False, zorder=3)
        if len(runs) > 2:
            low, median, high = np.percentile(runs, [25, 50, 75])
            axes.barh(place, high - low, 0.5, left=low, fill=False, edgecolor=style.INK)
            axes.plot([median] * 2, [place - 0.25, place + 0.25], color=style.INK, linewidth=1)
            axes.plot([min(runs), max(runs)], [place] * 2, color=style.INK, linewidth=0.8)
        if not runs:
            in_row = axes.get_yaxis_transform()
            axes.text(0.02, place, "no plan", color=style.VERMILION, va="center", transform=in_row)
    every = np.concatenate(gaps)
    least, most = every[every > 0].min(initial=np.inf), every.max()
    if most > _WIDE * least:
        axes.set_xscale("symlog", linthresh=10.0 ** math.floor(math.log10(max(least, most / 1e4))))
        axes.set_xlim(0, 2 * most)
    else:
        axes.set_xlim(0, 1.1 * most or 0.01)
        axes.locator_params(axis="x", nbins=4)
