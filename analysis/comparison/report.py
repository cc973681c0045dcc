"""A comparison in words, tables and figures."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from wearsim.analysis.comparison import charts
from wearsim.analysis.comparison.contest import Contest, Entry
from wearsim.analysis.objective_wording import (
    objective_amount,
    objective_heading,
    objective_metric,
    objective_noun,
)
from wearsim.analysis.report import wording
from wearsim.analysis.report.blocks import Block, Chart, Field, Section, Table, Text
from wearsim.scenarios.study import Study
from wearsim.scenarios.variation import BASE

_MOST_SENTENCES = 6

Cell = tuple[Contest, Entry]


def sections(study: Study, contests: Sequence[Contest], replications: int) -> list[Section]:
    cells = [(contest, entry) for contest in contests for entry in contest.entries]
    rivals = [cell for cell in cells if cell[1].differences]
    drawn = contests[: charts.MOST_SCENARIOS]
    blocks: list[Block] = [
        *(Text(_winner(study, contest)) for contest in contests[:_MOST_SENTENCES]),
        *_least_regret(study, contests),
        _standings(study, cells, replications),
        Chart(
            "compare_costs",
            "Total cost: the mean, the middle half of the futures, and nine in ten of them",
            partial(charts.costs, study, drawn),
            charts.size(drawn),
        ),
    ]
    if rivals:
        baseline = contests[0].entries[0].policy
        caption = f"Total cost minus that of '{baseline}', with 95% intervals that hold together"
        chart = partial(charts.differences, study, drawn)
        blocks += [
            _cost_differences(study, rivals, baseline),
            Chart("compare_differences", caption, chart, charts.size(drawn, without=1)),
            _all_differences(study, rivals, baseline),
        ]
    return [Section("Policies compared", [*blocks, *_method(study, contests, len(rivals))])]


def _winner(study: Study, contest: Contest) -> str:
    where = "In the base world" if contest.scenario == BASE else f"In scenario '{contest.scenario}'"
    ranked = sorted(contest.entries, key=lambda entry: entry.objective.mean)
    within = [entry for entry in ranked if entry.meets_limits]
    best, noun = (within or ranked)[0], objective_noun(study).removeprefix("the ")
    figure = objective_amount(study, best.objective.mean)
    if len(ranked) == 1:
        breach = "" if within else " and breaks the limits"
        return f"{where}, '{best.policy}' has a mean {noun} of {figure}{breach}."
    level = [f"'{entry.policy}'" for entry in within or ranked if _cannot_tell(contest, entry, best)]
    claim = f"{wording.series(level)} {'are level for' if level[1:] else 'has'} the lowest {noun}, {figure}"
    if not within:
        return f"{where}, no policy meets the limits; {claim}."
    if len(within) == 1 and contest.world.goal.limits:
        return f"{where}, only '{best.policy}' meets the limits; its {noun} is {figure}."
    return f"{where}, {claim}{'' if best is ranked[0] else ', of those that meet the limits'}."


def _cannot_tell(contest: Contest, one: Entry, other: Entry) -> bool:
    """Only differences from the baseline have intervals; other pairs are level if their means are."""
    baseline = contest.entries[0]
    if one is not other and (one is baseline or other is baseline):
        return not (one.differences or other.differences)["objective"].is_significant
    return one.objective.mean == other.objective.mean


def _least_regret(study: Study, contests: Sequence[Contest]) -> list[Text]:
    """Savage's rule, among the policies that meet the limits everywhere."""
    rows = list(zip(*(contest.entries for contest in contests), strict=True))
    worst = {
        row[0].policy: max(entry.regret.mean for entry in row if entry.regret)
        for row in rows
        if all(entry.meets_limits and entry.regret for entry in row)
    }
    if len(contests) < 2 or len(rows) < 2 or contests[0].hindsight is None:
        return []
    if not worst:
        return [Text("No policy meets the limits in every scenario.", "warning")]
    name = min(worst, key=worst.__getitem__)
    lost = f"at most {objective_amount(study, worst[name])}" if worst[name] > 0 else "nothing"
    return [Text(f"'{name}' is the safest choice: in any scenario it loses {lost} against re-optimising.")]


def _names(cells: Sequence[Cell]) -> list[Field]:
    scenarios = [contest.scenario for contest, _ in cells]
    return [
        Field("scenario", "Scenario" * (set(scenarios) != {BASE}), scenarios),
        Field("policy", "Policy", [entry.policy for _, entry in cells]),
    ]


def _standings(study: Study, cells: Sequence[Cell], replications: int) -> Table:
    entries, limited = [entry for _, entry in cells], any(contest.world.goal.limits for contest, _ in cells)
    costs, regrets = [entry.metrics["total_cost"] for entry in entries], [entry.regret for entry in entries]
    cheapest, breach = [e.chance_cheapest for e in entries], [e.any_limit_broken for e in entries]
    objective = "" if objective_metric(study) == "total_cost" else objective_heading(study)
    methods = sorted({regret.method for regret in regrets if regret})
    fields = [
        *_names(cells),
        Field("total_cost", wording.heading(study, "total_cost"), [cost.mean for cost in costs]),
        Field("total_cost_p95", "Bad case", [cost.quantiles[0.95] for cost in costs]),
        Field("chance_cheapest", "Cheapest in", cheapest, wording.percent),
        Field("objective", objective, [entry.objective.mean for entry in entries]),
        Field("meets_limits", "Limits" * limited, ["met" if e.meets_limits else "broken" for e in entries]),
        Field("any_limit_broken", "A breach in" * limited, breach, wording.percent),
        Field("regret", "Regret" * bool(methods), [regret and regret.mean for regret in regrets]),
        Field("regret_by", "By" * (len(methods) > 1), [regret and regret.method for regret in regrets]),
    ]
    others = [name for name in study.metrics if name != "total_cost"]
    fields += [Field(name, "", [entry.metrics[name].mean for entry in entries]) for name in others]
    regret_by = f"; regret by {methods[0]}" if len(methods) == 1 else ""
    return Table("compare_policies", f"Means over the same {replications:,} futures{regret_by}", fields)


def _interval(ends: tuple[float, float]) -> str:
    return " to ".join(map(wording.aligned(np.array(ends)), ends))


def _cost_differences(study: Study, cells: Sequence[Cell], baseline: str) -> Table:
    costs = [entry.differences["total_cost"] for _, entry in cells]
    verdicts = [
        ("dearer" if cost.mean > 0 else "cheaper")
        if cost.is_significant
        else "too close to call"
        if cost.std
        else "the same"
        for cost in costs
    ]
    fields = [
        *_names(cells),
        Field("difference", "Difference", [cost.mean for cost in costs]),
        Field("", "95% interval", [_interval(cost.ci) for cost in costs]),
        Field("low", "", [cost.ci[0] for cost in costs]),
        Field("high", "", [cost.ci[1] for cost in costs]),
        Field("finding", "It is", verdicts),
    ]
    return Table(
        "compare_cost_differences",
        f"{wording.heading(study, 'total_cost')} minus that of '{baseline}'",
        fields,
    )


def _all_differences(study: Study, cells: Sequence[Cell], baseline: str) -> Table:
    rows = [
        (cell, name, each)
        for cell in cells
        for name, each in cell[1].differences.items()
        if name in study.metrics and (each.mean or each.std or name == "total_cost")
    ]
    fields = [
        *_names([cell for cell, _, _ in rows]),
        Field(
            "metric",
            "Metric",
            [row[1] for row in rows],
            shown=[wording.heading(study, row[1]) for row in rows],
        ),
        Field("difference", "Difference", [each.mean for _, _, each in rows]),
        Field("std", "", [each.std for _, _, each in rows]),
        Field("low", "At least", [each.ci[0] for _, _, each in rows]),
        Field("high", "At most", [each.ci[1] for _, _, each in rows]),
    ]
    return Table("compare_differences", f"Every metric minus that of '{baseline}'", fields, detail=True)


def _method(study: Study, contests: Sequence[Contest], comparisons: int) -> list[Text]:
    notes = [
        "Every policy meets the same futures, so a difference is measured in pairs. 'Cheapest in' is the "
        "share of futures in which a policy has the lowest total cost, with ties shared. The bad case is "
        "the cost that one future in twenty exceeds. 'A breach in' is the share in which any limit breaks."
    ]
    if comparisons > 1:
        notes.append(f"By Bonferroni's correction, a metric's {comparisons} intervals hold together at 95%.")
    solved = {each.scenario: each.hindsight for each in contests if each.hindsight}
    if solved:
        notes.append(
            f"Regret is what a policy adds to {objective_noun(study)} against the plan re-optimised for that "
            "scenario. A policy that breaks the limits can have a negative regret."
        )
    if blind := list(dict.fromkeys(thing for each in solved.values() for thing in each.blind_to)):
        storms = ", except for the average hazard that storms add" * ("storms" in blind)
        notes.append(
            f"The optimiser does not see {wording.series(blind)}{storms}. Its plan is simulated with them, "
            "so there the regret is against what re-planning would give, and another policy may do better."
        )
    texts = [Text(" ".join(notes), "aside")]
    if hopeless := wording.series([f"'{name}'" for name, each in solved.items() if not each.feasible]):
        note = f"In {hopeless} no plan was found within the limits, so regret is against the nearest."
        texts.append(Text(note, "warning"))
    return texts
