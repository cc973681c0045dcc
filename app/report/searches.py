"""Runs of a metaheuristic, as JSON and as a report section: their spread and their convergence."""

import math
import statistics
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from wearsim.optimizers.solution import relative_gap
from wearsim.report import style
from wearsim.report.blocks import Block, Chart, Fact, Facts, Field, Section, Table, Text
from wearsim.report.style import Axes, Figure
from wearsim.report.wording import count, number, percent
from wearsim.support.arrays import Floats, Ints

if TYPE_CHECKING:
    from wearsim.optimizers.heuristics.search import Search

_DIGITS = 8  # runs differ in the sixth figure or so
_ROUNDING = 1e-10  # a gap below this is no gap
precise, rough = partial(number, digits=_DIGITS), partial(number, digits=2)


def search_data(searches: Sequence["Search"], constant: float) -> dict[str, Any]:
    """The key `search`: each run, and the statistics of those that met the limits."""
    if not searches:
        return {}
    runs = [_run_data(search, constant) for search in searches]
    data = {"method": searches[0].method, "polish": searches[0].polish, "runs": runs}
    return {"search": data | spread(_finals(searches, constant))}


def _run_data(search: "Search", constant: float) -> dict[str, Any]:
    steps = _improvements(search)
    return {
        "seed": search.seed,
        "feasible": search.feasible,
        "start": search.start_value + constant,
        "before_polish": search.before_polish + constant,
        "final": search.value + constant,
        "iterations": search.iterations,
        "seconds": search.seconds,
        "stopped_by": "Ctrl-C" if search.interrupted else "time limit" if search.timed_out else "iterations",
        "convergence": {"iteration": steps, "objective": search.history[steps] + constant},
    }


def _improvements(search: "Search") -> Ints:
    """The iterations that found a better plan within the limits."""
    before = np.nan_to_num(np.r_[np.nan, search.history[:-1]], nan=np.inf)
    return np.flatnonzero(search.history < before)


def _finals(searches: Sequence["Search"], constant: float) -> list[float]:
    return [search.value + constant for search in searches if search.feasible]


def spread(values: Sequence[float]) -> dict[str, float]:
    """The least, the mean, the standard deviation and the greatest. NaN where there are too few."""
    if not values:
        return dict.fromkeys(("min", "mean", "std", "max"), math.nan)
    std = statistics.stdev(values) if len(values) > 1 else math.nan
    return {"min": min(values), "mean": statistics.mean(values), "std": std, "max": max(values)}


def gap_to(bound: float | None, value: float) -> float:
    """How far above a lower bound a value may be, as a share of the value. NaN without a bound."""
    if bound is None or math.isnan(value):
        return math.nan
    gap = relative_gap(value, bound)
    return gap if gap > _ROUNDING else 0.0


def search_section(searches: Sequence["Search"], constant: float, bound: float | None) -> Section:
    """`constant` is the objective's, and `bound` includes it."""
    found = [search for search in searches if search.feasible]
    blocks: list[Block] = []
    if len(found) < len(searches):
        who = f"{len(searches) - len(found)} of {count(len(searches), 'run')}" if found else "The search"
        text = f"{who} found no plan within the limits. A search cannot show that there is none."
        blocks.append(Text(text, "warning"))
    if len(found) > 1:
        figures = spread(_finals(searches, constant))
        labels = {"min": "Best run", "mean": "Mean", "std": "Standard deviation", "max": "Worst run"}
        shown = {key: (rough if key == "std" else precise)(value) for key, value in figures.items()}
        blocks.append(Facts([Fact(label, shown[key]) for key, label in labels.items()]))
    has_iterated = any(search.iterations for search in found)
    if has_iterated:
        blocks.append(Text(_polish_finding(found)))
    blocks.append(_runs_table(searches, constant, bound))
    if has_iterated:
        caption = "The best plan found, by iteration" + (", and where runs end" if len(found) > 1 else "")
        blocks.append(Chart("convergence", caption, partial(_draw, found, constant, bound)))
    return Section("The search", blocks)


def _polish_finding(found: Sequence["Search"]) -> str:
    """Plans that descend from a polished one are credited to neither: only a run without it can tell."""
    method = found[0].method
    if not found[0].polish:
        return f"The polish was off, so these results are {method}'s own."
    alone = f"For what {method} reaches alone, add --parameter polish=0."
    if any(math.isnan(search.before_polish) for search in found):
        which = "some runs" if len(found) > 1 else "the run"
        return f"Before the shared polish, {which} had no plan within the limits. {alone}"
    later = sum(search.before_polish - search.value for search in found)
    if later <= _ROUNDING * sum(abs(search.value) for search in found):
        return f"The shared polish added nothing to {method}'s own result."
    # A run whose construction broke a limit has no starting value, and is counted from before the polish.
    whole = sum(np.fmax(search.start_value, search.before_polish) - search.value for search in found)
    return (
        f"{percent(later / whole)} of the gain on the starting value came from the shared polish, "
        f"or from plans that it had improved. {alone}"
    )


def _runs_table(searches: Sequence["Search"], constant: float, bound: float | None) -> Table:
    runs = [_run_data(search, constant) for search in searches]
    column = {key: [run[key] for run in runs] for key in runs[0]}
    finals = [run["final"] if run["feasible"] else math.nan for run in runs]
    fields = [
        Field("run", "Run", range(1, len(runs) + 1)),
        Field("seed", "", column["seed"]),
        Field("start", "Starting value", column["start"], precise),
        Field("", "Before polish" * searches[0].polish, column["before_polish"], precise),
        Field("final", "Final value", finals, precise),
        Field("gap", "Gap to the bound", [gap_to(bound, final) for final in finals], percent),
        Field("iterations", "Iterations", column["iterations"]),
        Field("seconds", "Seconds", column["seconds"], rough),
        Field("stopped_by", "Stopped by", column["stopped_by"]),
        Field("before_polish", "", column["before_polish"]),
    ]
    return Table("search_runs", f"Runs of {searches[0].method}", fields)


def _draw(searches: Sequence["Search"], constant: float, bound: float | None, figure: Figure) -> None:
    several = len(searches) > 1
    panels = style.side_by_side(figure, 1 + several, width_ratios=[4, 1][: 1 + several])
    curves = [search.history + constant for search in searches]
    # Nearly all of the gain comes in the first iterations: only a log scale shows the rest.
    if bound is not None and gap_to(bound, min(curve[-1] for curve in curves)) > 0:
        curves = [np.array([100 * gap_to(bound, value) for value in curve]) for curve in curves]
        panels[0].set_yscale("log")
        label = "Gap to the lower bound (%)"
    else:
        label = "Objective"
        if bound is not None:
            panels[0].axhline(bound, color=style.GREY, linestyle="--", linewidth=1, label="Lower bound")
    _draw_curves(panels[0], curves, label)
    if several:
        _draw_box(panels[1], _finals(searches, constant))


def _draw_curves(axes: Axes, curves: Sequence[Floats], label: str) -> None:
    named = 1 < len(curves) <= len(style.COLOURS)
    for run, curve in enumerate(curves):
        colour, name = (style.COLOURS[run], f"Run {run + 1}") if named else (style.BLUE, None)
        axes.step(np.arange(len(curve)), curve, where="post", color=colour, label=name, lw=1.3, alpha=0.85)
        axes.plot(len(curve) - 1, curve[-1], "o", color=colour, markersize=3.5)
    style.counts_across(axes, "Iteration", label)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(ncols=2, loc="upper right")


def _draw_box(axes: Axes, finals: Sequence[float]) -> None:
    """On a scale of its own, since runs end far closer together than they start."""
    axes.boxplot(finals, widths=0.5, whis=(0, 100), medianprops={"color": style.INK})
    axes.plot(np.ones(len(finals)), finals, "o", color=style.BLUE, alpha=0.6, markersize=4)
    axes.set_xticks([1], ["Final objective"])
    axes.yaxis.set_major_formatter(lambda value, _: number(value, _DIGITS + 1))
