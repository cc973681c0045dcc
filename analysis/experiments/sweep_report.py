"""A sweep as a table and figures."""

import json
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from wearsim.analysis.experiments.outcomes import (
    COST_COLOURS,
    Outcome,
    costs_in,
    figure_fields,
    increase,
    status_field,
)
from wearsim.report import wording
from wearsim.report.blocks import Block, Chart, Field, Section, Table, Text
from wearsim.report.objective import objective_noun
from wearsim.report.style import INK, MARKERS, VERMILION, plain_ticks, shorten
from wearsim.scenarios.metrics import METRICS
from wearsim.support.arrays import Floats
from wearsim.support.errors import listing

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def value_label(value: Any) -> str:
    if _is_number(value):
        return wording.number(value, 10)
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)


def sweep_sections(
    key: str, values: Sequence[Any], outcomes: Sequence[Outcome], *, scaled: bool
) -> list[Section]:
    labels, numeric = [outcome.label for outcome in outcomes], all(map(_is_number, values))
    fields = [
        Field("point", "", range(1, len(values) + 1)),
        Field("value", "Factor" if scaled else "Value", values if numeric else labels, shown=labels),
        status_field(outcomes),
        *figure_fields(outcomes),
    ]
    axis = f"Factor on {key}" if scaled else key
    blocks: list[Block] = [
        *_findings(key, outcomes, scaled),
        Table("sweep", f"The best plan, by {key}", fields),
    ]
    if any(outcome.has_plan for outcome in outcomes):
        draw = partial(_draw, axis, np.array(values, dtype=float) if numeric else None, outcomes)
        blocks.append(Chart("sweep", f"The best plan against {key}", draw, (7.6, 3.4)))
    return [Section("", blocks)]


def _measure(outcomes: Sequence[Outcome]) -> tuple[str, Floats]:
    """What the points are compared by: the objective, or total cost if the sweep changes what that is."""
    studies = [outcome.expected.study for outcome in outcomes]
    if all(study.goal.weights == studies[0].goal.weights for study in studies):
        name, values = objective_noun(studies[0]), [outcome.objective for outcome in outcomes]
    else:
        name, values = "total cost", [outcome.figure("total_cost") for outcome in outcomes]
    return wording.sentence(name), np.array(values, dtype=float)


def _findings(key: str, outcomes: Sequence[Outcome], scaled: bool) -> list[Text]:
    found, texts = [outcome for outcome in outcomes if outcome.has_plan], []
    if len(found) > 1:
        subject, values = _measure(found)
        if any(increase(value, values[0]) for value in values):
            ends = sorted((int(values.argmin()), int(values.argmax())))
            first, last = (f"{wording.number(values[end])} at {found[end].label}" for end in ends)
            texts.append(Text(f"{subject} ranges from {first} to {last}."))
        else:
            overridden = key.startswith(("types.", "defaults.")) and not scaled
            hint = " If the asset rows give this value themselves, vary theirs with --scale." * overridden
            texts.append(Text(f"{subject} is the same at every value that has a plan.{hint}"))
    for status, words in (("infeasible", "No plan meets"), ("not_found", "No plan was found that meets")):
        if missing := [outcome.label for outcome in outcomes if outcome.status == status]:
            texts.append(Text(f"{words} the limits at {listing(missing)}.", "warning" if found else "bad"))
    return texts


def _draw(axis: str, numbers: Floats | None, outcomes: Sequence[Outcome], figure: "Figure") -> None:
    study = outcomes[0].expected.study
    places = np.arange(len(outcomes), dtype=float) if numbers is None else numbers
    order, line = np.argsort(places, kind="stable"), "none" if numbers is None else "-"
    left, right = figure.subplots(1, 2, sharex=True)
    subject, objective = _measure(outcomes)
    left.plot(places[order], objective[order], marker="o", linestyle=line, color=INK)
    left.set_title(subject)
    for name, marker in zip(costs_in(outcomes), MARKERS, strict=False):
        costs = np.array([outcome.figure(name) for outcome in outcomes], dtype=float)[order]
        label = METRICS[name].label
        right.plot(places[order], costs, marker=marker, linestyle=line, color=COST_COLOURS[name], label=label)
    right.set_title("Costs" + (f" ({study.currency})" if study.currency else ""))
    if np.isnan(objective).any():
        _mark_without_plan(left, places[np.isnan(objective)])
    figure.legend(loc="outside upper right", ncols=4)
    for axes in (left, right):
        axes.set_xlabel(shorten(axis, 44))
        plain_ticks(axes.yaxis)
        if numbers is None:
            axes.set_xticks(places, [shorten(each.label, 18) for each in outcomes], rotation=30, ha="right")
        else:
            axes.locator_params(axis="x", nbins=5, integer=bool(np.all(numbers % 1 == 0)))
            plain_ticks(axes.xaxis)


def _mark_without_plan(axes: "Axes", places: Floats) -> None:
    """Crosses along the foot of the panel."""
    foot, across = np.full(len(places), 0.04), axes.get_xaxis_transform()
    axes.plot(places, foot, "x", color=VERMILION, transform=across, label="No plan within the limits")
