"""A sweep as a table and a figure, as in Picanço's cost against budget."""

import json
from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from wearsim.analysis.experiments.plans import JudgedPlan, increase
from wearsim.report import style, wording
from wearsim.report.blocks import Block, Chart, Field, Section, Table, Text
from wearsim.report.objective import objective_name, objective_noun
from wearsim.report.style import Figure
from wearsim.results.experiment.plans import (
    COST_COLOURS,
    NO_PLAN,
    costs_in,
    figure_fields,
    plan_data,
    plan_files,
)
from wearsim.results.optimize import Optimization
from wearsim.results.result import StudyResult
from wearsim.scenarios.metrics import METRICS
from wearsim.support.arrays import Floats
from wearsim.support.errors import listing


class Sweep(StudyResult):
    """`points` holds what `optimize` gives at each of `values`."""

    key: str
    values: tuple[Any, ...]
    points: tuple[Optimization, ...]
    _scaled: bool

    @property
    def title(self) -> str:
        return f"{self.study.name}: sweep of {self.key}"

    @property
    def ok(self) -> bool:
        return any(point.ok for point in self.points)

    @cached_property
    def _plans(self) -> list[JudgedPlan]:
        return [JudgedPlan(point.status, point.policy, point._expected) for point in self.points]

    def _data(self) -> dict[str, Any]:
        points = [
            {"value": value, "bound": point.bound, "gap": point.gap, "simulated": _simulated(point)}
            | plan_data(plan)
            for value, point, plan in zip(self.values, self.points, self._plans, strict=True)
        ]
        return {"key": self.key, "scale": self._scaled, "points": points}

    def _sections(self) -> list[Section]:
        key, values, plans = self.key, self.values, self._plans
        labels, numeric = list(map(_label, values)), all(map(_is_number, values))
        heading, simulated = "Factor" if self._scaled else "Value", [*map(_simulated, self.points)]
        fields = [
            Field("point", "", range(1, len(values) + 1)),
            Field("value", heading, values if numeric else labels, shown=labels),
            *figure_fields(plans),
        ]
        if any(each is not None for each in simulated):
            fields.append(Field("simulated", f"Simulated {objective_name(self.study)}", simulated))
        blocks: list[Block] = [*self._findings(labels), Table("sweep", f"The best plan, by {key}", fields)]
        if self.ok:
            axis = f"Factor on {key}" if self._scaled else key
            draw = partial(_draw, axis, np.array(values, dtype=float) if numeric else None, labels, plans)
            blocks.append(Chart("sweep", f"The best plan against {key}", draw, width=7.6))
        return [Section("", blocks)]

    def _findings(self, labels: Sequence[str]) -> Iterator[Text]:
        found = [row for row, plan in enumerate(self._plans) if plan.found]
        if len(found) > 1:
            subject, values = _measure([self._plans[row] for row in found])
            if any(increase(value, values[0]) for value in values):
                ends = sorted((int(values.argmin()), int(values.argmax())))
                first, last = (f"{wording.number(values[end])} at {labels[found[end]]}" for end in ends)
                yield Text(f"{subject} ranges from {first} to {last}.")
            else:
                overridden = self.key.startswith(("types.", "defaults.")) and not self._scaled
                hint = " If the asset rows give this value themselves, vary theirs with --scale." * overridden
                yield Text(f"{subject} is the same at every value that has a plan.{hint}")
        if any(point.simulated is not None for point in self.points):
            yield Text(
                "Each plan can be carried out under [operations]. Only the simulated column counts waiting."
            )
        for status, words in NO_PLAN.items():
            if missing := [labels[row] for row, plan in enumerate(self._plans) if plan.status == status]:
                yield Text(f"{words} the limits at {listing(missing)}.", "warning" if found else "bad")

    def _files(self) -> dict[str, str | bytes]:
        return plan_files({f"point-{row}": each for row, each in enumerate(self._plans, start=1)})


def _simulated(point: Optimization) -> float | None:
    return point.simulated if point.ok else None


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _label(value: Any) -> str:
    if _is_number(value):
        return wording.number(value, 10)
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)


def _measure(plans: Sequence[JudgedPlan]) -> tuple[str, Floats]:
    """What the points are compared by: the objective, or total cost if the sweep changes what that is."""
    studies = [plan.expected.study for plan in plans]
    if all(study.goal.weights == studies[0].goal.weights for study in studies):
        name, values = objective_noun(studies[0]), [plan.objective for plan in plans]
        name = "the objective before compensation" if studies[0].goal.counts_compensation else name
    else:
        name, values = "total cost", [plan.figure("total_cost") for plan in plans]
    return wording.sentence(name), np.array(values, dtype=float)


def _draw(
    axis: str, numbers: Floats | None, labels: Sequence[str], plans: Sequence[JudgedPlan], figure: Figure
) -> None:
    study = plans[0].expected.study
    places = np.arange(len(plans), dtype=float) if numbers is None else numbers
    order, line = np.argsort(places, kind="stable"), "none" if numbers is None else "-"
    left, right = figure.subplots(1, 2, sharex=True)
    subject, objective = _measure(plans)
    left.plot(places[order], objective[order], marker="o", linestyle=line, color=style.INK)
    left.set_title(subject)
    for name, marker in zip(costs_in(plans), style.MARKERS, strict=False):
        costs = np.array([plan.figure(name) for plan in plans], dtype=float)[order]
        label = METRICS[name].label
        right.plot(places[order], costs, marker=marker, linestyle=line, color=COST_COLOURS[name], label=label)
    right.set_title(wording.with_unit("Costs", study.currency))
    if len(missing := places[np.isnan(objective)]):
        foot, across = np.full(len(missing), 0.04), left.get_xaxis_transform()
        left.plot(
            missing, foot, "x", color=style.VERMILION, transform=across, label="No plan within the limits"
        )
    style.legend_above(figure)
    for axes in (left, right):
        axes.set_xlabel(style.shorten(axis, 44))
        style.plain_ticks(axes.yaxis)
        if numbers is None:
            axes.set_xticks(places, [style.shorten(label, 18) for label in labels], rotation=30, ha="right")
        else:
            axes.locator_params(axis="x", nbins=5, integer=bool(np.all(numbers % 1 == 0)))
            style.plain_ticks(axes.xaxis)
