"""Plans for the same limits, compared: with and without corrective cost, and rolled against the optimum."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from wearsim.analysis.experiments.plans import JudgedPlan, Lookahead, increase, weighs_corrective_cost
from wearsim.optimizers.options.problem import OPTIMAL_GAP
from wearsim.policies.policy import Policy
from wearsim.report import style, wording
from wearsim.report.blocks import Block, Chart, Field, Section, Table, Text
from wearsim.report.objective import objective_noun
from wearsim.report.style import Axes, Figure
from wearsim.results.experiment.plans import (
    COST_COLOURS,
    costs_in,
    figure_fields,
    plan_data,
    plan_files,
    without_plan,
)
from wearsim.results.result import StudyResult
from wearsim.scenarios.metrics import METRICS
from wearsim.scenarios.study import Study
from wearsim.support.errors import listing

_MARKED_PERIODS = 30  # past this, markers hide the lines
_COSTS_CAPTION = "What each plan is expected to cost in all"


class CorrectiveExperiment(StudyResult):
    """Two plans under the same limits, `with` and `without`, both judged with their failures' cost."""

    _counted: JudgedPlan
    _ignored: JudgedPlan

    @property
    def title(self) -> str:
        return f"{self.study.name}: with and without corrective cost"

    @property
    def ok(self) -> bool:
        return self._counted.found and self._ignored.found

    @property
    def policies(self) -> dict[str, Policy]:
        return {name: plan.policy for name, plan in self._plans.items()}

    @property
    def increase(self) -> float | None:
        """What ignoring corrective cost adds to the expected total cost, as a share of it."""
        counted, ignored = (plan.expected.totals[self.study.cost_metric] for plan in self._plans.values())
        return increase(ignored, counted) if self.ok else None

    @property
    def _plans(self) -> dict[str, JudgedPlan]:
        return {"with": self._counted, "without": self._ignored}

    def _data(self) -> dict[str, Any]:
        return {"increase": self.increase} | {
            name: plan_data(plan) | {"failures_by_type": plan.failures_by_type() if plan.found else None}
            for name, plan in self._plans.items()
        }

    def _sections(self) -> list[Section]:
        both, labels = [self._counted, self._ignored], ["With corrective cost", "Without corrective cost"]
        if not self.ok:
            return without_plan(next(plan.status for plan in both if not plan.found))
        blocks: list[Block] = [_corrective_finding(*both)]
        if not weighs_corrective_cost(self.study):
            why = "The study's objective does not weigh corrective cost against anything"
            blocks.append(Text(f"{why}, so total cost is used."))
        fields = [Field("plan", "Planned", list(self._plans), shown=labels), *figure_fields(both)]
        blocks += [
            Table("corrective", "Both plans, judged with the cost of their failures", fields),
            Chart("corrective", _COSTS_CAPTION, partial(_draw_costs, labels, both), height=2.2),
            _failures_table(*both),
        ]
        return [Section("", blocks)]

    def _files(self) -> dict[str, str | bytes]:
        return plan_files(self._plans)


def _corrective_finding(counted: JudgedPlan, ignored: JudgedPlan) -> Text:
    study, opening = counted.expected.study, "Leaving corrective cost out of the objective"
    base, other = (plan.expected.totals[plan.expected.study.cost_metric] for plan in (counted, ignored))
    if (change := increase(other, base)) == 0:
        return Text(f"{opening} makes no difference to the expected total cost.")
    share = f" ({wording.percent(abs(change))})" if base else ""
    by = wording.amount(study, "total_cost", abs(other - base)) + share
    if other > base:
        return Text(f"{opening} raises the expected total cost by {by}.")
    why = "the objective weighs periods or costs unequally"
    if ignored.expected.objective < counted.expected.objective:
        why = "the other plan is not quite the best"
    return Text(f"{opening} lowers the expected total cost by {by}, because {why}.")


def _failures_table(counted: JudgedPlan, ignored: JudgedPlan) -> Table:
    base, other = counted.failures_by_type(), ignored.failures_by_type()
    changes = [increase(other[name], base[name]) for name in base]
    fields = [
        Field("type", "Type", list(base)),
        Field("with", "With", list(base.values())),
        Field("without", "Without", list(other.values())),
        Field("change", "Change", changes, wording.signed_percent),
    ]
    return Table("failures_by_type", "Expected failures, by type", fields)


class RollingExperiment(StudyResult):
    """A rolled plan for each lookahead, judged over the study's horizon beside its optimum."""

    _optimum: JudgedPlan
    _rolled: tuple[Lookahead, ...]
    _overrun: bool

    @property
    def title(self) -> str:
        return f"{self.study.name}: rolling horizon"

    @property
    def ok(self) -> bool:
        return self._optimum.found

    @property
    def policies(self) -> dict[int, Policy]:
        """By lookahead."""
        return {each.periods: each.plan.policy for each in self._rolled}

    def _data(self) -> dict[str, Any]:
        rolled = [
            {
                "lookahead": each.periods,
                "increase": increase(each.plan.expected.objective, self._optimum.expected.objective),
                "missed_windows": each.missed,
                **plan_data(each.plan),
            }
            for each in self._rolled
        ]
        return {"overrun": self._overrun, "rolling": rolled, "optimum": plan_data(self._optimum)}

    def _sections(self) -> list[Section]:
        study, optimum, rolled = self.study, self._optimum, self._rolled
        if not self.ok:
            return without_plan(optimum.status)
        plans = [*(each.plan for each in rolled), optimum]
        labels = [*(f"Lookahead {each.periods}" for each in rolled), "Whole horizon"]
        increases = [increase(plan.expected.objective, optimum.expected.objective) for plan in plans]
        status, *figures = figure_fields(plans)
        above = "Above optimum" if optimum.status == "optimal" else "Above whole horizon"
        fields = [
            Field("", "Plan", labels),
            Field("lookahead", "", [*(each.periods for each in rolled), None]),
            status,
            Field("increase", above, increases, wording.signed_percent),
            *figures,
        ]
        by_period = f"Each plan, {study.period} by {study.period}"
        blocks: list[Block] = [
            *map(_rolling_finding, rolled, increases),
            *_rolling_notes(study, self._overrun),
            Table("rolling", "Each plan, judged over the whole horizon", fields),
            Chart("rolling", _COSTS_CAPTION, partial(_draw_costs, labels, plans), 1.3 + 0.45 * len(plans)),
            Chart("rolling_by_period", by_period, partial(_draw_periods, labels, plans), width=7.6),
        ]
        return [Section("", blocks)]

    def _files(self) -> dict[str, str | bytes]:
        rolled = {each.plan.policy.name: each.plan for each in self._rolled}
        return plan_files(rolled | {"optimum": self._optimum})


def _rolling_finding(rolled: Lookahead, change: float) -> Text:
    expected, study = rolled.plan.expected, rolled.plan.expected.study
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


def _rolling_notes(study: Study, overrun: bool) -> Iterator[Text]:
    if overrun:
        yield Text("Windows look past the horizon, so they pay for benefits that this table does not count.")
    if hidden := sum(len(each) for kind, each in zip(study.types, study.members, strict=True) if kind.reacts):
        assets = f"{wording.count(hidden, 'asset')} maintained by condition or by age"
        yield Text(f"Not rolled: {assets}, under the whole-horizon policy in every row.")
    if any(limit.period is None for limit in study.goal.limits):
        pace = "A limit over the horizon is released at an even pace, and what is unused carries forward."
        yield Text(pace, "aside")


def _draw_costs(labels: Sequence[str], plans: Sequence[JudgedPlan], figure: Figure) -> None:
    """A bar for each plan, split by kind of cost. Income goes to the left of zero."""
    axes, study, rows = figure.subplots(), plans[0].expected.study, np.arange(len(plans))
    above, below = np.zeros((2, len(plans)))
    for name in costs_in(plans):
        costs = np.array([plan.expected.totals[name] for plan in plans])
        left = np.where(costs < 0, below, above)
        axes.barh(rows, costs, 0.6, left=left, color=COST_COLOURS[name], label=METRICS[name].label)
        above, below = above + np.maximum(costs, 0), below + np.minimum(costs, 0)
    for row, plan in enumerate(plans):
        total = wording.number(plan.expected.totals["total_cost"])
        axes.annotate(total, (above[row], row), (4, 0), textcoords="offset points", va="center")
    axes.set_xlim(below.min(), 1.15 * above.max() or 1.0)
    axes.set_yticks(rows, labels)
    style.amounts_across(axes, wording.heading(study, "total_cost"))
    axes.invert_yaxis()
    axes.grid(axis="y", visible=False)
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, borderaxespad=0)


def _draw_periods(labels: Sequence[str], plans: Sequence[JudgedPlan], figure: Figure) -> None:
    """The spending, beside what it holds down: the first other limited metric, or else the failures."""
    limited = [limit.metric for limit in plans[0].expected.study.goal.limits]
    other = next((name for name in limited if name != "preventive_cost"), "failures")
    left, right = figure.subplots(1, 2)
    _draw_metric(left, labels, plans, "preventive_cost")
    _draw_metric(right, labels, plans, other)
    figure.legend(handles=list(style.labelled(left, right).values()), loc="outside upper center", ncols=5)


def _draw_metric(axes: Axes, labels: Sequence[str], plans: Sequence[JudgedPlan], metric: str) -> None:
    study = plans[0].expected.study
    periods = np.arange(1, study.horizon + 1)
    for index, plan in enumerate(plans):
        whole = plan is plans[-1]
        axes.plot(
            periods,
            plan.expected.by_period[metric],
            color=style.INK if whole else style.COLOURS[index % len(style.COLOURS)],
            linestyle=":" if whole else "-",
            marker=style.MARKERS[index % len(style.MARKERS)] if study.horizon <= _MARKED_PERIODS else "",
            markersize=4,
            label=labels[index],
        )
    if bounds := [limit.bound for limit in study.goal.limits if limit.metric == metric and limit.period]:
        axes.plot(periods, bounds, "--", color=style.VERMILION, linewidth=1, label="Limit", zorder=1)
    axes.set_title(wording.heading(study, metric))
    style.counts_across(axes, study.period.capitalize())
