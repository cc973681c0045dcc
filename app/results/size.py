"""The result of `size`: the cheapest crews and spares, and what one more or one fewer would do."""

from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from wearsim.analysis.simulation import per_job_summary
from wearsim.analysis.sizing import Resource, Sized, SizingAnalysis
from wearsim.analysis.statistics import Summary, summarize
from wearsim.policies.policy import Policy
from wearsim.report import style, wording
from wearsim.report.blocks import Block, Chart, Code, Fact, Facts, Field, Section, Table, Text
from wearsim.report.objective import objective_amount, objective_heading, objective_noun
from wearsim.report.plan import has_choices, plan_section
from wearsim.report.simulated import dropped_work
from wearsim.report.style import Axes, Figure
from wearsim.results.evaluate import policy_files
from wearsim.results.result import StudyResult
from wearsim.scenarios.importers.toml_text import toml_key
from wearsim.sim.protocol import AnyPolicy, policy_name
from wearsim.support.errors import listing

_PER_JOB = {  # key: the figure of `per_job`, and its heading
    "crew_wait_hours": ("repair_wait_hours", "Wait for a crew (h)"),
    "spare_wait_hours": ("spare_wait_hours", "Wait for a spare (h)"),
    "stockout_share": ("stockouts", "Stock-outs (%)"),
}
_METHOD = (
    "Each row changes one number, and keeps the others at their best. All rows share their random numbers, "
    "so the extra cost is known far better than a cost is. Waits and stock-outs are those of a failure of "
    "any type. Intervals are at 95%. The search changes one number at a time, so it does not prove that no "
    "distant combination is cheaper."
)


class _Row(NamedTuple):
    resource: Resource
    number: int
    sized: Sized
    extra: Summary  # the cost, less that of the best
    per_job: dict[str, Summary]


class Sizing(StudyResult):
    """The cheapest combination found. What has no price stays as the study has it."""

    _found: SizingAnalysis
    _replanned: bool
    _precision: float | None

    @property
    def title(self) -> str:
        return f"{self.study.name}: crews and spares"

    @property
    def ok(self) -> bool:
        return self._found.best.holds

    @property
    def crews(self) -> int | None:
        """None if they are unlimited, and have no price."""
        return self._found.best.study.operations.crews

    @property
    def stock(self) -> dict[str, int]:
        """By type."""
        return {name: store.stock for name, store in self._found.best.study.operations.spares.items()}

    @property
    def objective(self) -> float:
        """Its simulated mean there; that of total cost, if the objective leaves out operating cost."""
        return self._cost.mean

    @property
    def policy(self) -> AnyPolicy:
        """The one that goes with this combination."""
        return self._found.best.policy

    @cached_property
    def _cost(self) -> Summary:
        return summarize(self._found.fresh.cost)

    @cached_property
    def _rows(self) -> list[_Row]:
        found = self._found
        return [
            _Row(resource, each.numbers[axis], each, each.extra_cost(found.best), _per_job(each))
            for axis, (resource, curve) in enumerate(zip(found.resources, found.curves, strict=True))
            for each in curve
        ]

    def _amount(self, value: float) -> str:
        if self._found.by_total_cost:
            return wording.amount(self.study, "total_cost", value)
        return objective_amount(self.study, value)

    def _data(self) -> dict[str, Any]:
        found, table = self._found, self._table()
        columns = {field.key: field.values for field in table.fields if field.key}
        return {
            "crews": self.crews,
            "stock": self.stock,
            "objective": self.objective,
            "ci": self._cost.ci,
            "minimized": "total_cost" if found.by_total_cost else "objective",
            "limits_hold": self.ok,
            "policy": policy_name(self.policy),
            "replications": found.fresh.samples.replications,
            "combinations_tried": found.tried,
            "saving": found.given and found.given.extra_cost(found.best).mean,
            "notes": [note.text for note in self._cautions()],
            "curves": [{key: values[row] for key, values in columns.items()} for row in range(len(table))],
        }

    def _summary(self) -> list[Section]:
        found, numbers = self._found, self._found.best.numbers
        means = wording.series([*map(_in_words, found.resources, numbers)])
        within = " within the limits" * bool(self.study.goal.limits and self.ok)
        lead = Text(f"The cheapest combination found{within} is {means}.", "lead" if self.ok else "plain")
        return [Section("", [lead, Facts(list(self._facts())), *self._cautions(), self._table()])]

    def _sections(self) -> list[Section]:
        found, rows = self._found, self._rows
        heading = (
            wording.heading(self.study, "total_cost")
            if found.by_total_cost
            else objective_heading(self.study)
        )
        blocks: list[Block] = []
        for axis, resource in enumerate(found.resources):
            own, name = (
                [row for row in rows if row.resource is resource],
                f"stock_{axis}" if resource.type else "crews",
            )
            draw = partial(_draw, own, found.best, self.objective, heading)
            blocks.append(Chart(name, f"Cost and waiting against {_label(resource).lower()}", draw, 2.8, 8.4))
        keys = [_key(resource) for resource in found.resources]
        lines = "\n".join(f"{key} = {number}" for key, number in zip(keys, found.best.numbers, strict=True))
        blocks += [Text("The values to set in the study:"), Code(lines), Text(_METHOD, "aside")]
        policy = self.policy
        is_shown = self._replanned and has_choices(self.study) and isinstance(policy, Policy)
        plan = [plan_section(self.study, policy)] if is_shown and isinstance(policy, Policy) else []
        return [*self._summary(), Section("One more, one fewer", blocks), *plan]

    def _facts(self) -> Iterator[Fact]:
        found, cost = self._found, self._cost
        noun = "total cost" if found.by_total_cost else objective_noun(self.study)
        count = wording.count(found.fresh.samples.replications, "fresh replication")
        yield Fact(
            wording.sentence(noun),
            self._amount(cost.mean),
            f"± {self._amount(cost.half_width)}, from {count}",
        )
        if found.given and found.given is not found.best:
            saving = found.given.extra_cost(found.best)
            own = wording.series([*map(_in_words, found.resources, found.given.numbers)])
            own = "combination" if len(found.resources) > 2 else own
            note = f"against the study's {own}" + ", which breaks the limits" * (not found.given.holds)
            yield Fact("Saving" if saving.mean >= 0 else "Extra cost", self._amount(abs(saving.mean)), note)
        how = "planned anew for each" if self._replanned else f"under the policy '{policy_name(self.policy)}'"
        yield Fact("Combinations tried", f"{found.tried:,}", how)

    def _cautions(self) -> Iterator[Text]:
        found, cost = self._found, self._cost
        if not self.ok:
            yield Text("No combination was found with which the limits hold. This one ignores them.", "bad")
        if close := [
            _in_words(row.resource, row.number) for row in self._rows if found.is_too_close(row.sized)
        ]:
            count = wording.count(found.best.samples.replications, "replication")
            yield Text(f"Too close to call in {count}: {listing(close)} may cost no more.", "warning")
        if self._precision and cost.half_width > self._precision * abs(cost.mean):
            asked = wording.percent(self._precision)
            yield Text(f"The cost is not known to within {asked}. Raise --time-budget.", "warning")
        if found.by_total_cost:
            yield Text("The objective does not count what crews and stock cost, so total cost is minimised.")
        if not self._replanned:
            yield from dropped_work(found.fresh.samples)

    def _table(self) -> Table:
        found, rows, operations = self._found, self._rows, self._found.best.study.operations
        extras = [
            "best"
            if row.sized is found.best
            else f"{wording.signed(row.extra.mean)} ± {wording.number(row.extra.half_width, 2)}"
            for row in rows
        ]
        holds = ["hold" if row.sized.holds else "broken" for row in rows]
        dropped = [float(row.sized.samples.operations["jobs_dropped"].mean()) for row in rows]
        fields = [
            Field("resource", "", ["crews" if row.resource.type is None else "stock" for row in rows]),
            Field("type", "", [row.resource.type for row in rows]),
            Field("", "What", [_label(row.resource) for row in rows]),
            Field("number", "Number", [row.number for row in rows]),
            Field("cost", "Cost", [self.objective + row.extra.mean for row in rows]),
            Field("extra_cost", "Extra cost", [row.extra.mean for row in rows], shown=extras),
            Field("extra_cost_half_width", "", [row.extra.half_width for row in rows]),
            Field("too_close", "", [found.is_too_close(row.sized) for row in rows]),
        ]
        for key, (_, heading) in _PER_JOB.items():
            summaries, scale = [row.per_job[key] for row in rows], 100 if key == "stockout_share" else 1
            is_shown = operations.crews if key == "crew_wait_hours" else operations.spares
            shown = [f"{scale * each.mean:,.1f} ± {scale * each.half_width:,.1f}" for each in summaries]
            fields.append(
                Field(key, heading * bool(is_shown), [each.mean for each in summaries], shown=shown)
            )
            fields.append(Field(f"{key}_half_width", "", [each.half_width for each in summaries]))
        fields.append(Field("jobs_dropped", "Jobs dropped" * any(dropped), dropped, "{:,.1f}".format))
        heading = "Limits" * ("broken" in holds)
        fields.append(Field("limits_hold", heading, [row.sized.holds for row in rows], shown=holds))
        return Table("sizing", "Each number, with the others at their best", fields)

    def _files(self) -> dict[str, str | bytes]:
        policy = self.policy
        return policy_files(self.study, policy) if self._replanned and isinstance(policy, Policy) else {}


def _per_job(sized: Sized) -> dict[str, Summary]:
    return {key: per_job_summary(sized.samples, figure) for key, (figure, _) in _PER_JOB.items()}


def _label(resource: Resource) -> str:
    return "Crews" if resource.type is None else f"Spares for '{resource.type}'"


def _key(resource: Resource) -> str:
    return (
        "operations.crews" if resource.type is None else f"operations.spares.{toml_key(resource.type)}.stock"
    )


def _in_words(resource: Resource, number: int) -> str:
    if resource.type is None:
        return wording.count(number, "crew")
    return f"{wording.count(number, 'spare')} for '{resource.type}'"


def _draw(rows: Sequence[_Row], best: Sized, cost: float, heading: str, figure: Figure) -> None:
    resource, numbers = rows[0].resource, np.array([row.number for row in rows])
    keys = ["crew_wait_hours"] if resource.type is None else ["spare_wait_hours", "stockout_share"]
    first, *others = panels = style.side_by_side(figure, 1 + len(keys))
    _draw_means(first, numbers, [row.extra for row in rows], heading, offset=cost)
    marks = (
        ([row for row in rows if row.sized is best], "o", style.GREEN, "Best"),
        ([row for row in rows if not row.sized.holds], "x", style.VERMILION, "Breaks a limit"),
    )
    for marked, marker, colour, label in (mark for mark in marks if mark[0]):
        places = [row.number for row in marked], [cost + row.extra.mean for row in marked]
        first.plot(*places, marker, color=colour, markersize=9, markeredgewidth=2, label=label, zorder=3)
    for axes, key in zip(others, keys, strict=True):
        scale = 100 if key == "stockout_share" else 1
        _draw_means(axes, numbers, [row.per_job[key] for row in rows], _PER_JOB[key][1], scale=scale)
        axes.set_ylim(bottom=0)
    for axes in panels:
        style.counts_across(axes, style.shorten(_label(resource), 34))
    first.legend(frameon=True)  # or its marks look like data


def _draw_means(
    axes: Axes, numbers: Any, summaries: Sequence[Summary], title: str, offset: float = 0, scale: float = 1
) -> None:
    means, errors = scale * np.array([(each.mean, each.half_width) for each in summaries]).T
    axes.errorbar(numbers, offset + means, errors, marker="o", color=style.BLUE, capsize=3)
    axes.set_title(title)
