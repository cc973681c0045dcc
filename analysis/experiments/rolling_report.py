"""Rolled plans beside the optimum, as a table and figures."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from wearsim.analysis.experiments.outcomes import (
    Outcome,
    draw_costs,
    figure_fields,
    increase,
    status_field,
    without_plan,
)
from wearsim.optimizers.options.problem import OPTIMAL_GAP
from wearsim.report import wording
from wearsim.report.blocks import Block, Chart, Field, Section, Table, Text
from wearsim.report.objective import objective_noun
from wearsim.report.style import COLOURS, INK, MARKERS, VERMILION, plain_ticks, whole_ticks
from wearsim.scenarios.study import Study
from wearsim.support.errors import listing

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MARKED_PERIODS = 30  # past this, markers hide the lines


class Lookahead(NamedTuple):
    periods: int
    outcome: Outcome
    missed: tuple[int, ...]  # the periods whose window had no plan within its limits


def rolling_sections(optimum: Outcome, rolled: Sequence[Lookahead], *, overrun: bool) -> list[Section]:
    if not optimum.has_plan:
        return [Section("", [without_plan(optimum.status)])]
    study, outcomes = optimum.expected.study, [*(each.outcome for each in rolled), optimum]
    increases = [increase(each.expected.objective, optimum.expected.objective) for each in outcomes]
    fields = [
        Field("", "Plan", [outcome.label for outcome in outcomes]),
        Field("lookahead", "", [*(each.periods for each in rolled), None]),
        status_field(outcomes),
        Field("increase", "Above optimum", increases, wording.signed_percent),
        *figure_fields(outcomes),
    ]
    size = (6.4, 1.3 + 0.45 * len(outcomes))
    blocks: list[Block] = [
        *(_finding(each, change) for each, change in zip(rolled, increases, strict=False)),
        *_notes(study, overrun),
        Table("rolling", "Each plan, judged over the whole horizon", fields),
        Chart("rolling", "What each plan is expected to cost in all", partial(_draw_totals, outcomes), size),
        Chart(
            "rolling_by_period",
            f"Each plan, {study.period} by {study.period}",
            partial(_draw, outcomes),
            (7.6, 3.4),
        ),
    ]
    return [Section("", blocks)]


def _finding(rolled: Lookahead, change: float) -> Text:
    expected, study = rolled.outcome.expected, rolled.outcome.expected.study
    opening = f"Looking {wording.count(rolled.periods, study.period)} ahead"
    when = f"{study.period} {listing(rolled.missed)}"
    missed = f" In {when} no plan met the window's limits, and the nearest was taken." * bool(rolled.missed)
    if expected.broken:
        broken = listing(wording.limit_subject(study, limit) for limit in expected.broken)
        return Text(f"{opening} breaks the limit on {broken}.{missed}", "warning")
    where = f"{wording.percent(abs(change))} {'above' if change > 0 else 'below'}"
    if abs(change) <= OPTIMAL_GAP:  # as near as an optimum is proven
        where = f"within {wording.percent(OPTIMAL_GAP)} of" if change else "the same as"
    elif np.isnan(change):
        where = f"{wording.number(expected.objective)}, against 0 as"
    return Text(f"{opening}, {objective_noun(study)} is {where} that of the whole-horizon plan.{missed}")


def _notes(study: Study, overrun: bool) -> Iterator[Text]:
    if overrun:
        yield Text("Windows look past the horizon, so they pay for benefits that this table does not count.")
    if hidden := sum(
        len(members) for kind, members in zip(study.types, study.members, strict=True) if kind.chain
    ):
        assets = wording.count(hidden, "asset")
        yield Text(
            f"Not rolled: {assets} maintained by condition, under the whole-horizon policy in every row."
        )
    if any(limit.period is None for limit in study.goal.limits):
        yield Text(
            "A limit over the horizon is released at an even pace, and what is unused carries forward.",
            "aside",
        )


def _draw_totals(outcomes: Sequence[Outcome], figure: "Figure") -> None:
    draw_costs(figure.subplots(), outcomes)


def _draw(outcomes: Sequence[Outcome], figure: "Figure") -> None:
    """The spending, beside what it holds down: the first other limited metric, or else the failures."""
    limited = [limit.metric for limit in outcomes[0].expected.study.goal.limits]
    other = next((name for name in limited if name != "preventive_cost"), "failures")
    left, right = figure.subplots(1, 2)
    _draw_periods(left, outcomes, "preventive_cost")
    _draw_periods(right, outcomes, other)
    handles = {line.get_label(): line for axes in (left, right) for line in axes.lines}
    figure.legend(handles=list(handles.values()), loc="outside upper center", ncols=5)


def _draw_periods(axes: "Axes", outcomes: Sequence[Outcome], metric: str) -> None:
    study = outcomes[0].expected.study
    periods = np.arange(1, study.horizon + 1)
    for index, outcome in enumerate(outcomes):
        whole = outcome is outcomes[-1]
        axes.plot(
            periods,
            outcome.expected.by_period[metric],
            color=INK if whole else COLOURS[index % len(COLOURS)],
            linestyle=":" if whole else "-",
            marker=MARKERS[index % len(MARKERS)] if study.horizon <= _MARKED_PERIODS else "",
            markersize=4,
            label=outcome.label,
        )
    if bounds := [limit.bound for limit in study.goal.limits if limit.metric == metric and limit.period]:
        axes.plot(periods, bounds, color=VERMILION, linestyle="--", linewidth=1, label="Limit", zorder=1)
    axes.set(title=wording.heading(study, metric), xlabel=study.period.capitalize())
    whole_ticks(axes.xaxis)
    plain_ticks(axes.yaxis)
