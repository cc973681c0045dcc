"""The two plans of the corrective-cost experiment, as tables and a figure."""

from functools import partial
from typing import TYPE_CHECKING

from wearsim.analysis.experiments.outcomes import (
    Outcome,
    draw_costs,
    figure_fields,
    increase,
    number_field,
    status_field,
    without_plan,
)
from wearsim.report.blocks import Block, Chart, Field, Section, Table, Text
from wearsim.report.wording import amount, percent, signed_percent
from wearsim.scenarios.metrics import Column

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def failures_by_type(outcome: Outcome) -> dict[str, float]:
    study, failures = outcome.expected.study, outcome.expected.by_type[..., Column.FAILURES].sum(axis=1)
    kinds = zip(study.types, study.members, failures.tolist(), strict=True)
    return {kind.name: total for kind, members, total in kinds if len(members)}


def corrective_sections(counted: Outcome, ignored: Outcome, *, own_objective: bool) -> list[Section]:
    both = [counted, ignored]
    for outcome in both:
        if not outcome.has_plan:
            return [Section("", [without_plan(outcome.status)])]
    blocks: list[Block] = [_finding(counted, ignored)]
    if not own_objective:
        text = "The study's objective does not weigh corrective cost against anything, so total cost is used."
        blocks.append(Text(text))
    labels = Field("plan", "Planned", ["with", "without"], shown=[outcome.label for outcome in both])
    fields = [labels, status_field(both), *figure_fields(both)]
    blocks += [
        Table("corrective", "Both plans, judged with the cost of their failures", fields),
        Chart("corrective", "What each plan is expected to cost in all", partial(_draw, both), (6.4, 2.2)),
        _failures_table(counted, ignored),
    ]
    return [Section("", blocks)]


def _finding(counted: Outcome, ignored: Outcome) -> Text:
    study, opening = counted.expected.study, "Leaving corrective cost out of the objective"
    base, other = counted.expected.totals["total_cost"], ignored.expected.totals["total_cost"]
    if (change := increase(other, base)) == 0:
        return Text(f"{opening} makes no difference to the expected total cost.")
    by = amount(study, "total_cost", abs(other - base)) + (f" ({percent(abs(change))})" if base else "")
    if other > base:
        return Text(f"{opening} raises the expected total cost by {by}.")
    why = "the objective weighs periods or costs unequally"
    if ignored.expected.objective < counted.expected.objective:
        why = "the other plan is not quite the best"
    return Text(f"{opening} lowers the expected total cost by {by}, because {why}.")


def _failures_table(counted: Outcome, ignored: Outcome) -> Table:
    base, other = failures_by_type(counted), failures_by_type(ignored)
    fields = [
        Field("type", "Type", list(base)),
        number_field("with", "With", list(base.values())),
        number_field("without", "Without", list(other.values())),
        Field("change", "Change", [increase(other[name], base[name]) for name in base], signed_percent),
    ]
    return Table("failures_by_type", "Expected failures, by type", fields)


def _draw(outcomes: list[Outcome], figure: "Figure") -> None:
    draw_costs(figure.subplots(), outcomes)
