"""A comparison in tables and figures."""

import math
from collections.abc import Iterator, Sequence
from functools import partial

from wearsim.analysis.comparison import charts
from wearsim.analysis.comparison.contest import Contest, Entry, Paired
from wearsim.analysis.comparison.verdict import quoted, verdict
from wearsim.analysis.exactness import CLOSED_FORM, SIMULATION
from wearsim.report import wording
from wearsim.report.blocks import Block, Chart, Field, Section, Table, Text
from wearsim.report.objective import objective_heading, objective_metric, objective_noun
from wearsim.scenarios.study import Study
from wearsim.scenarios.variation import BASE

_FEW_DIFFERENCES = 2  # that the table shows as well as a figure would
_MOST_DECIMALS = 10

Cell = tuple[Contest, Entry]


def sections(study: Study, contests: Sequence[Contest], replications: int) -> list[Section]:
    cells = [(contest, entry) for contest in contests for entry in contest.entries]
    rivals = [cell for cell in cells if cell[1].differences]
    blocks: list[Block] = [
        *verdict(study, contests),
        *_hopeless(contests),
        _standings(study, cells, replications),
        Text(" ".join([*_columns(study, cells, len(rivals)), *_regret(study, cells)]), "aside"),
        *_charts(contests, _focus(study, cells), len(rivals)),
        *([_all_differences(study, rivals)] if rivals else ()),
    ]
    return [Section("Policies compared", blocks)]


def _focus(study: Study, cells: Sequence[Cell]) -> charts.Focus:
    """Total cost, or the objective in a study that has no costs."""
    has_costs = any(entry.metrics["total_cost"].mean for _, entry in cells)
    if has_costs or objective_metric(study) == "total_cost":
        return charts.Focus("total_cost", wording.heading(study, "total_cost"), wording.noun("total_cost"))
    return charts.Focus("objective", objective_heading(study), objective_noun(study).removeprefix("the "))


def _baseline(cells: Sequence[Cell]) -> str:
    return cells[0][0].entries[0].policy


def _names(cells: Sequence[Cell]) -> list[Field]:
    scenarios = [contest.scenario for contest, _ in cells]
    return [
        Field("scenario", "Scenario" * (set(scenarios) != {BASE}), scenarios),
        Field("policy", "Policy", [entry.policy for _, entry in cells]),
    ]


def with_interval(difference: Paired, scale: float = 1.0) -> str:
    """'+2,453 ± 44', to as many decimals as the interval warrants; in brackets if that includes 0."""
    mean, half = scale * difference.mean, scale * difference.half_width
    if not half:
        return "+" * (mean > 0) + wording.number(mean)
    of_mean = 3 - math.floor(math.log10(max(abs(mean), half)))
    of_half = -math.floor(math.log10(half))
    decimals = min(max(0, min(of_half + 1, max(of_mean, of_half))), _MOST_DECIMALS)
    text = f"{mean:+z,.{decimals}f} ± {half:,.{decimals}f}"
    return text if difference.is_significant else f"({text})"


def _standings(study: Study, cells: Sequence[Cell], replications: int) -> Table:
    entries, focus = [entry for _, entry in cells], _focus(study, cells)
    figures, gaps = [*map(focus.of, entries)], [entry.differences.get(focus.key) for entry in entries]
    regrets, limited = [entry.regret for entry in entries], _has_limits(cells)
    by_cost, gaps_shown = focus.key == "total_cost", [with_interval(gap) if gap else "" for gap in gaps]
    wins = [entry.chance_cheapest if by_cost else entry.chance_best for entry in entries]
    fields = [
        *_names(cells),
        Field(focus.key, focus.heading, [each.mean for each in figures]),
        Field("difference", "Difference" * any(gaps), [gap and gap.mean for gap in gaps], shown=gaps_shown),
        Field("difference_low", "", [gap and gap.ci[0] for gap in gaps]),
        Field("difference_high", "", [gap and gap.ci[1] for gap in gaps]),
        Field(f"{focus.key}_p95", "Bad case", [each.quantiles[0.95] for each in figures]),
        Field(
            "chance_cheapest" if by_cost else "chance_best", _wins(focus) * any(gaps), wins, wording.percent
        ),
    ]
    if by_cost:
        heading = "" if objective_metric(study) == "total_cost" else objective_heading(study)
        fields.append(Field("objective", heading, [entry.objective.mean for entry in entries]))
    fields += [
        Field("meets_limits", "Limits" * limited, [*map(_limit_state, entries)]),
        Field(
            "any_limit_broken",
            "A breach in" * limited,
            [e.any_limit_broken for e in entries],
            wording.percent,
        ),
        Field("regret", "Regret" * _shows_regret(cells), [regret and regret.mean for regret in regrets]),
        Field("regret_by", "", [regret and regret.method for regret in regrets]),
    ]
    others = [name for name in study.metrics if name != focus.key]
    fields += [Field(name, "", [entry.metrics[name].mean for entry in entries]) for name in others]
    against = f", and differences from '{_baseline(cells)}' with 95% intervals" * any(gaps)
    return Table("compare_policies", f"Means of the same {replications:,} replications{against}", fields)


def _limit_state(entry: Entry) -> str:
    return "borderline" if entry.is_borderline else "met" if entry.meets_limits else "broken"


def _wins(focus: charts.Focus) -> str:
    return "Cheapest in" if focus.key == "total_cost" else "Best in"


def _has_limits(cells: Sequence[Cell]) -> bool:
    return any(contest.world.goal.limits for contest, _ in cells)


def _shows_regret(cells: Sequence[Cell]) -> bool:
    """Not where the baseline is the one optimum, for regret would then repeat the differences."""
    (first, baseline), (last, _) = cells[0], cells[-1]
    return baseline.regret is not None and (first is not last or baseline.regret.mean != 0)


def _charts(contests: Sequence[Contest], focus: charts.Focus, rivals: int) -> Iterator[Chart]:
    drawn = contests[: charts.MOST_SCENARIOS]
    if not any(focus.of(entry).mean for contest in drawn for entry in contest.entries):
        return
    is_cut = len(contests) > len(drawn) or len(drawn[0].entries) > charts.MOST_POLICIES
    part, noun = " (the first rows of the table)" * is_cut, wording.sentence(focus.noun)
    caption = f"{noun}: the mean, the middle half of the replications, and nine in ten of them{part}"
    yield Chart("compare_costs", caption, partial(charts.spreads, focus, drawn), charts.size(drawn))
    if rivals > _FEW_DIFFERENCES:
        caption = f"{noun} minus that of '{drawn[0].entries[0].policy}', with 95% intervals{part}"
        draw = partial(charts.differences, focus, drawn)
        yield Chart("compare_differences", caption, draw, charts.size(drawn, without=1))


def _all_differences(study: Study, cells: Sequence[Cell]) -> Table:
    rows = [
        (cell, name, each)
        for cell in cells
        for name, each in cell[1].differences.items()
        if name in study.metrics and (each.mean or each.std or name == "total_cost")
    ]
    names, gaps = [name for _, name, _ in rows], [each for _, _, each in rows]
    headings = [
        "Availability (percentage points)" if name == "availability" else wording.heading(study, name)
        for name in names
    ]
    shown = [with_interval(each, 100 if name == "availability" else 1) for _, name, each in rows]
    fields = [
        *_names([cell for cell, _, _ in rows]),
        Field("metric", "Metric", names, shown=headings),
        Field("difference", "Difference", [each.mean for each in gaps], shown=shown),
        Field("std", "", [each.std for each in gaps]),
        Field("low", "", [each.ci[0] for each in gaps]),
        Field("high", "", [each.ci[1] for each in gaps]),
    ]
    title = f"Every metric minus that of '{_baseline(cells)}', with 95% intervals"
    return Table("compare_differences", title, fields, detail=True)


def _columns(study: Study, cells: Sequence[Cell], comparisons: int) -> Iterator[str]:
    focus = _focus(study, cells)
    yield "The bad case is the 95th percentile."
    if comparisons:
        yield f"'{_wins(focus)}' is the share of replications in which a policy has the lowest {focus.noun}."
    if _has_limits(cells):
        confidence = study.goal.confidence
        held = f"in {wording.percent(confidence)} of replications" if confidence else "on average"
        yield f"Limits are met if each holds {held}; 'A breach in' is the share in which any of them breaks."
    if any(not each.is_significant and each.std for _, entry in cells for each in entry.differences.values()):
        yield "A difference in brackets may be sampling error."
    if comparisons > 1:
        yield f"By Bonferroni's correction, a metric's {comparisons} intervals hold together."


def _regret(study: Study, cells: Sequence[Cell]) -> Iterator[str]:
    if not _shows_regret(cells):
        return
    methods = {entry.regret.method for _, entry in cells if entry.regret}
    by = f"{CLOSED_FORM} where that is exact, and else by {SIMULATION}" if len(methods) > 1 else methods.pop()
    noun = objective_noun(study)
    yield f"Regret is what a policy adds to {noun} against a plan made for the scenario, by {by}."
    if any(entry.regret and entry.regret.mean < 0 and not entry.meets_limits for _, entry in cells):
        yield "It can be negative for a policy that breaks the limits."
    solved = [contest.hindsight for contest, _ in cells if contest.hindsight]
    if blind := list(dict.fromkeys(thing for each in solved for thing in each.blind_to)):
        storms = ", but for the average hazard that storms add" * ("storms" in blind)
        yield f"That plan is made without regard to {wording.series(blind)}{storms}, so another may beat it."


def _hopeless(contests: Sequence[Contest]) -> Iterator[Text]:
    names = [each.scenario for each in contests if each.hindsight and not each.hindsight.feasible]
    if names:
        where = "" if names == [BASE] else f" in {quoted(names)}"
        yield Text(
            f"No plan at all was found within the limits{where}; regret is against the nearest.", "warning"
        )
