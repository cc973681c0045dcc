"""A comparison in tables and charts: a row for each policy, and in a chart a panel for each scenario."""

import math
from collections.abc import Iterator, Sequence
from functools import partial

from wearsim.analysis.comparison import ComparedPolicy, ComparedScenario, Paired
from wearsim.analysis.exactness import CLOSED_FORM, SIMULATION
from wearsim.report import style, wording
from wearsim.report.blocks import Block, Chart, Field, Table, Text
from wearsim.report.objective import objective_heading, objective_metric, objective_name, objective_noun
from wearsim.report.style import Figure
from wearsim.scenarios.metrics import AVAILABILITIES, METRICS
from wearsim.scenarios.study import Study
from wearsim.scenarios.variation import BASE

MOST_SCENARIOS, MOST_POLICIES = 6, 8  # in a chart
_FEW_DIFFERENCES = 2  # that the table shows as well as a chart would
_MOST_DECIMALS = 10
_OWN_HEADINGS = {
    name: f"{METRICS[name].label} (percentage points)" for name in AVAILABILITIES
}  # of a difference
_MARKS = {True: ("meets the limits", "o", style.BLUE), False: ("breaks the limits", "X", style.VERMILION)}


def evidence(study: Study, scenarios: Sequence[ComparedScenario]) -> list[Block]:
    view = _ComparisonView(study, scenarios)
    notes = Text(" ".join([*view.column_notes(), *view.regret_notes()]), "aside")
    return [view.policy_table(), notes, *view.charts(), *([view.difference_table()] if view.pairs else ())]


def with_interval(difference: Paired, scale: float = 1.0) -> str:
    """'+2,453 ± 44', to as many decimals as the interval warrants; in brackets if that includes 0."""
    mean, half = scale * difference.mean, scale * difference.half_width
    if not half:
        return wording.signed(mean)
    of_mean = 3 - math.floor(math.log10(max(abs(mean), half)))
    of_half = -math.floor(math.log10(half))
    decimals = min(max(0, min(of_half + 1, max(of_mean, of_half))), _MOST_DECIMALS)
    text = f"{mean:+z,.{decimals}f} ± {half:,.{decimals}f}"
    return text if difference.is_significant else f"({text})"


def _name_fields(rows: Sequence[tuple[str, ComparedPolicy]]) -> list[Field]:
    scenarios = [scenario for scenario, _ in rows]
    return [
        Field("scenario", "Scenario" * (set(scenarios) != {BASE}), scenarios),
        Field("policy", "Policy", [policy.name for _, policy in rows]),
    ]


class _ComparisonView:
    """Policies are shown by the figure `key`: total cost, or the objective in a study that has no costs."""

    def __init__(self, study: Study, scenarios: Sequence[ComparedScenario]) -> None:
        self.study, self.scenarios, self.baseline = study, scenarios, scenarios[0].policies[0]
        self.rows = [(scenario.name, policy) for scenario in scenarios for policy in scenario.policies]
        self.policies = [policy for _, policy in self.rows]
        self.pairs = len(self.rows) - len(scenarios)
        self.has_limits = any(scenario.study.goal.limits for scenario in scenarios)
        # Where the baseline is the one optimum, regret would repeat the differences.
        regret = self.baseline.regret
        self.shows_regret = regret is not None and (len(scenarios) > 1 or regret.mean != 0)
        has_costs = any(policy.summaries[study.cost_metric].mean for policy in self.policies)
        if has_costs or objective_metric(study) == study.cost_metric:
            self.key, self.chance_key, self.chance_heading = (
                study.cost_metric,
                "chance_cheapest",
                "Cheapest in",
            )
            self.heading, self.noun = wording.heading(study, self.key), wording.noun(self.key)
        else:
            self.key, self.chance_key, self.chance_heading = "objective", "chance_best", "Best in"
            self.heading, self.noun = objective_heading(study), objective_name(study)

    def policy_table(self) -> Table:
        study, policies, key, has_pairs = self.study, self.policies, self.key, self.pairs > 0
        gaps, regrets = [each.differences.get(key) for each in policies], [each.regret for each in policies]
        shown = [with_interval(gap) if gap else "" for gap in gaps]
        chances = [getattr(each, self.chance_key) for each in policies]
        breaches = [each.any_limit_broken for each in policies]

        def means(name: str, heading: str = "") -> Field:
            return Field(name, heading, [each.summaries[name].mean for each in policies])

        objective = means(
            "objective", objective_heading(study) * (objective_metric(study) != study.cost_metric)
        )
        fields = [
            *_name_fields(self.rows),
            means(key, self.heading),
            Field("difference", "Difference" * has_pairs, [gap and gap.mean for gap in gaps], shown=shown),
            Field("difference_low", "", [gap and gap.ci[0] for gap in gaps]),
            Field("difference_high", "", [gap and gap.ci[1] for gap in gaps]),
            Field(f"{key}_p95", "Bad case", [each.summaries[key].quantiles[0.95] for each in policies]),
            Field(self.chance_key, self.chance_heading * has_pairs, chances, wording.percent),
            *([objective] if key != "objective" else ()),
            Field("meets_limits", "Limits" * self.has_limits, [each.limits for each in policies]),
            Field("any_limit_broken", "A breach in" * self.has_limits, breaches, wording.percent),
            Field("regret", "Regret" * self.shows_regret, [regret and regret.mean for regret in regrets]),
            Field("regret_by", "", [regret and regret.method for regret in regrets]),
            *(means(name) for name in study.metrics if name != key),
        ]
        against = f", and differences from '{self.baseline.name}' with 95% intervals" * has_pairs
        title = f"Means of the same {self.scenarios[0].replications:,} replications{against}"
        return Table("compare_policies", title, fields)

    def difference_table(self) -> Table:
        cells = [
            (row, name, each)
            for row in self.rows
            for name, each in row[1].differences.items()
            if name != "objective" and (each.mean or each.std or name == "total_cost")
        ]
        rows, names, gaps = zip(*cells, strict=True)
        headings = [_OWN_HEADINGS.get(name) or wording.heading(self.study, name) for name in names]
        shown = [with_interval(each, 100 if name in AVAILABILITIES else 1) for _, name, each in cells]
        fields = [
            *_name_fields(rows),
            Field("metric", "Metric", names, shown=headings),
            Field("difference", "Difference", [each.mean for each in gaps], shown=shown),
            Field("std", "", [each.std for each in gaps]),
            Field("low", "", [each.ci[0] for each in gaps]),
            Field("high", "", [each.ci[1] for each in gaps]),
        ]
        title = f"Every metric minus that of '{self.baseline.name}', with 95% intervals"
        return Table("compare_differences", title, fields, detail=True)

    def column_notes(self) -> Iterator[str]:
        yield "The bad case is the 95th percentile."
        if self.pairs:
            share = f"the share of replications in which a policy has the lowest {self.noun}"
            yield f"'{self.chance_heading}' is {share}."
        if self.has_limits:
            confidence = self.study.goal.confidence
            held = f"in {wording.percent(confidence)} of replications" if confidence else "on average"
            yield f"Limits are met if each holds {held};"
            yield "'A breach in' is the share in which any of them breaks."
        gaps = (gap for policy in self.policies for gap in policy.differences.values())
        if any(gap.std and not gap.is_significant for gap in gaps):
            yield "A difference in brackets may be sampling error."
        if self.pairs > 1:
            yield f"By Bonferroni's correction, a metric's {self.pairs} intervals hold together."

    def regret_notes(self) -> Iterator[str]:
        if not self.shows_regret:
            return
        methods = {each.regret.method for each in self.policies if each.regret}
        both = f"{CLOSED_FORM} where that is exact, and else by {SIMULATION}"
        noun, by = objective_noun(self.study), both if len(methods) > 1 else methods.pop()
        yield f"Regret is what a policy adds to {noun} against a plan made for the scenario, by {by}."
        if any(each.regret and each.regret.mean < 0 and not each.meets_limits for each in self.policies):
            yield "It can be negative for a policy that breaks the limits."
        plans = [scenario.reoptimised for scenario in self.scenarios if scenario.reoptimised]
        if ignored := list(dict.fromkeys(thing for plan in plans for thing in plan.ignored)):
            but = ", but for the average hazard that storms add" * ("storms" in ignored)
            things = wording.series(ignored) + but
            yield f"That plan is made without regard to {things}, so another may beat it."
        if any(scenario.study.operations.may_miss_work for scenario in self.scenarios):
            yield "Under [operations] it comes from a short search, so another plan may beat it slightly."

    def charts(self) -> Iterator[Chart]:
        drawn, count = self.scenarios[:MOST_SCENARIOS], len(self.scenarios[0].policies)
        if not any(policy.summaries[self.key].mean for scenario in drawn for policy in scenario.policies):
            return
        is_cut = len(self.scenarios) > MOST_SCENARIOS or count > MOST_POLICIES
        part, noun = " (the first rows of the table)" * is_cut, wording.sentence(self.noun)

        def chart(name: str, caption: str, differences: bool) -> Chart:
            height = 0.9 + len(drawn) * (0.28 * (min(count, MOST_POLICIES) - differences) + 0.35)
            return Chart(name, caption + part, partial(self._draw, drawn, differences), height)

        spread = "the mean, the middle half of the replications, and nine in ten of them"
        yield chart("compare_costs", f"{noun}: {spread}", differences=False)
        if self.pairs > _FEW_DIFFERENCES:
            caption = f"{noun} minus that of '{self.baseline.name}', with 95% intervals"
            yield chart("compare_differences", caption, differences=True)

    def _draw(self, scenarios: Sequence[ComparedScenario], differences: bool, figure: Figure) -> None:
        panels, marks = figure.subplots(len(scenarios), sharex=True, squeeze=False)[:, 0], {}
        for axes, scenario in zip(panels, scenarios, strict=True):
            policies = scenario.policies[int(differences) : MOST_POLICIES]
            style.names_down(axes, [style.shorten(policy.name) for policy in policies])
            axes.set_title(style.shorten(scenario.name, 50) * (len(scenarios) > 1))
            if differences:
                axes.axvline(0, color=style.GREY, linewidth=1)
            for row, policy in enumerate(policies):
                label, marker, colour = _MARKS[policy.meets_limits]
                if differences:
                    mean = policy.differences[self.key].mean
                    axes.plot(policy.differences[self.key].ci, [row, row], "|-", color=colour, markersize=9)
                else:
                    mean, quantiles = policy.summaries[self.key].mean, policy.summaries[self.key].quantiles
                    axes.hlines(row, quantiles[0.05], quantiles[0.95], colour, linewidth=1.2)
                    axes.hlines(row, quantiles[0.25], quantiles[0.75], colour, linewidth=7, alpha=0.45)
                (marks[label],) = axes.plot(mean, row, marker, color=colour, markersize=7)
        style.amounts_across(panels[-1], self.heading + ": difference" * differences, most_steps=6)
        if "breaks the limits" in marks:
            style.legend_above(figure, marks)
