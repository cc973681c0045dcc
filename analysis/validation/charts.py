"""Figures of simulated against expected."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from wearsim.analysis.validation.evidence import Evidence, LimitRisk
from wearsim.analysis.validation.verdicts import magnitude
from wearsim.report import style, wording
from wearsim.scenarios.metrics import METRICS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LOOKS = {
    "agrees": (style.GREEN, "o"),
    "inconclusive": (style.ORANGE, "s"),
    "differs": (style.VERMILION, "D"),
}
_BINS = 50
_PERIODS_AS_BARS = 30


def verdicts(evidence: Evidence, names: Sequence[str], figure: "Figure") -> None:
    assert evidence.expected is not None
    axes, margin = figure.subplots(), 100 * evidence.margin
    handles: dict[str, Any] = {
        "margin": axes.axvspan(-margin, margin, color=style.PALE, alpha=0.7, linewidth=0)
    }
    axes.axvline(0, color=style.GREY, linewidth=1)
    for row, name in enumerate(names):
        summary, judgement, scale = (
            evidence.summaries[name],
            evidence.judgements[name],
            100 / magnitude(name, evidence.expected.totals[name]),
        )
        colour, marker = _LOOKS[judgement.verdict]
        half = scale * (summary.ci[1] - summary.mean)
        handles[judgement.verdict] = axes.errorbar(
            scale * judgement.difference, row, xerr=half, fmt=marker, color=colour, capsize=3
        )
    reach = max(1.5 * margin, *map(abs, axes.get_xlim()))
    axes.set(xlim=(-reach, reach), ylim=(len(names) - 0.5, -0.5), xlabel="Difference (% of expected)")
    axes.set_yticks(
        range(len(names)),
        [METRICS[name].label + " (% of time down)" * METRICS[name].higher_is_better for name in names],
    )
    axes.grid(axis="y", visible=False)
    figure.legend(handles.values(), handles.keys(), loc="outside upper right", ncols=4)


def distribution(evidence: Evidence, name: str, figure: "Figure") -> None:
    study, summary, values = evidence.study, evidence.summaries[name], evidence.samples.totals[name]
    axes, distinct = figure.subplots(), np.unique(values.round(9 - int(np.log10(np.abs(values).max()))))
    low, high = (
        np.quantile(values, [0.0005, 0.9995]) if len(distinct) > _BINS else (distinct[0], distinct[-1])
    )
    high = max(high, summary.cvar)
    # Outcomes on a lattice, such as counts, need a whole number of its steps in each bin.
    step = max(float(np.diff(distinct).min(initial=high - low)), (high - low) / 1e4)
    width = step * np.ceil((high - low + step) / (_BINS * step))
    edges = np.arange(low - step / 2, high + width, width)
    shares = 100 * np.histogram(values, edges)[0] / len(values)
    axes.bar(edges[:-1], shares, width, align="edge", color=style.SKY, edgecolor="white", linewidth=0.4)
    usual = ("Expected", evidence.expected.totals[name]) if evidence.expected else ("Mean", summary.mean)
    marks = [(*usual, style.INK, "-"), ("Bad case (95%)", summary.quantiles[0.95], style.VERMILION, "--")]
    for label, value, colour, dashes in marks:
        axes.axvline(
            value, color=colour, linestyle=dashes, label=f"{label}: {wording.amount(study, name, value)}"
        )
    axes.set(xlabel=wording.heading(study, name), ylabel="Replications (%)")
    axes.grid(axis="x", visible=False)
    axes.locator_params(axis="x", nbins=6)
    style.plain_ticks(axes.xaxis)
    figure.legend(loc="outside upper right", ncols=2)


def against_limit(evidence: Evidence, risks: Sequence[LimitRisk], figure: "Figure") -> None:
    study, name = evidence.study, risks[0].limit.metric
    axes, periods = figure.subplots(), np.arange(1, study.horizon + 1)
    edges, values = np.arange(study.horizon + 1) + 0.5, evidence.samples.watched[name]
    quantiles = np.quantile(values, [0.05, 0.95, 0.25, 0.75], axis=0)
    for (low, high), colour, label in zip(
        (quantiles[:2], quantiles[2:]), ("#C5E3F6", style.SKY), ("90%", "50%"), strict=True
    ):
        if np.ptp(quantiles, axis=0).max() <= 1e-9 * np.abs(quantiles).max():
            break  # the same in all replications
        if study.horizon <= _PERIODS_AS_BARS:
            axes.bar(periods, high - low, 0.45, low, color=colour, label=f"{label} of replications")
        else:
            axes.fill_between(periods, low, high, color=colour, linewidth=0, label=f"{label} of replications")
    few = study.horizon <= _PERIODS_AS_BARS
    axes.plot(periods, values.mean(axis=0), "o" if few else "-", color=style.INK, label="Mean", zorder=4)
    bounds = [risk.limit.bound for risk in risks]
    axes.stairs(
        bounds,
        edges,
        baseline=None,
        color=style.VERMILION,
        linestyle="--",
        linewidth=1.8,
        label="Limit",
        zorder=3,
    )
    axes.use_sticky_edges = False
    axes.set(xlabel=study.period.capitalize(), ylabel=wording.heading(study, name), xlim=edges[[0, -1]])
    axes.margins(y=0.1)
    axes.grid(axis="x", visible=False)
    style.whole_ticks(axes.xaxis)
    style.plain_ticks(axes.yaxis)
    figure.legend(loc="outside upper right", ncols=4)
