"""The evidence of a stress test: a section for each part."""

import math
from collections.abc import Iterator, Sequence
from functools import partial

from wearsim.analysis.exactness import CLOSED_FORM, NEGLIGIBLE_DOWNTIME
from wearsim.analysis.stress.crews import (
    DOWNTIME_TOLERANCE,
    DROPPED_TOLERANCE,
    OBJECTIVE_TOLERANCE,
    CrewRequirement,
    dropped_share,
    is_enough,
    repair_wait,
)
from wearsim.analysis.stress.outcome import AMPLE, CLEAR_MISS, CLOSE, StressOutcome
from wearsim.analysis.stress.sensitivity import BreakEven, Side, Swing
from wearsim.analysis.stress.suite import StressAnalysis
from wearsim.analysis.stress.uncertainty import OBJECTIVE, ParameterUncertainty
from wearsim.report import wording
from wearsim.report.blocks import Block, Chart, Field, Section, Table, Text
from wearsim.report.fields import metric_fields
from wearsim.report.objective import objective_amount, objective_heading, objective_noun
from wearsim.results.stress.charts import draw_crews, draw_tornado, draw_uncertainty
from wearsim.results.stress.findings import breach, in_scenario, omitted, scenario_name, storm_text
from wearsim.scenarios.metrics import METRICS


def evidence(found: StressAnalysis) -> list[Section]:
    parts = {
        "Each parameter up and down": _tornado(found),
        "Break-even points": _break_evens(found),
        "Storms, skipped work and scenarios": _scenarios(found),
        "Crews": _crews(found, found.crews) if found.crews else (),
        "Uncertain parameters": _uncertainty(found, found.uncertainty) if found.uncertainty else (),
        "Left out": (Text(omitted(each)) for each in found.left_out),
    }
    return [Section(title, blocks) for title, part in parts.items() if (blocks := list(part))]


def _as_it_stands(found: StressAnalysis) -> str:
    study, base = found.study, found.base
    figure = f"{objective_noun(study)} comes to {objective_amount(study, base.mean.objective)}"
    if found.harm_metric and not found.has_objective:
        value = wording.amount(study, found.harm_metric, base.mean.of(found.harm_metric))
        figure = f"the expected figure for {wording.noun(found.harm_metric)} is {value}"
    text = f"As the study stands, {figure}, by {base.method}"
    if base.tightest is None:
        return f"{text}."
    if not base.holds:
        return f"{text}, and {breach(base)}{', which may be sampling error' * base.is_doubtful}."
    if base.tightest.excess > -CLOSE:
        subject = wording.limit_subject(study, base.tightest.limit)
        return f"{text}, and the plan sits on its limit for {subject}."
    return f"{text}, and every limit holds on average."


def _tornado(found: StressAnalysis) -> Iterator[Block]:
    yield Text(_as_it_stands(found))
    widest_first = sorted(found.swings, key=lambda each: (-each.width(), -each.width(found.harm_metric)))
    if swings := [*filter(found.matters, widest_first)]:
        moves = f"each parameter {wording.percent(found.swing)} down and up"
        draw = partial(draw_tornado, found, swings, _labels(swings, found.swing))
        title = "The change" + f" in {objective_noun(found.study)}" * found.has_objective
        yield Chart("stress_tornado", f"With {moves}, one at a time", draw, height=1.2 + 0.28 * len(swings))
        yield Table("stress_tornado", f"{title}, with {moves}", _swing_fields(found, swings))
    if idle := [each.parameter.label for each in found.swings if not found.matters(each)]:
        yield Text(f"No effect on the goal was found: {wording.series(idle)}.")
    yield Text(
        "The policy stays as it is, with its own beliefs, while the study is varied. Closed forms are used "
        "where nothing waits, no storm blows, no work is skipped and assets are down less than "
        f"{wording.percent(NEGLIGIBLE_DOWNTIME)} of the time. Elsewhere up to "
        f"{found.simulated_base.replications:,} replications are simulated, always on the same random "
        "numbers; a figure in brackets may be sampling error."
        + " Limits are judged on their averages."
        * bool(found.study.goal.limits),
        "aside",
    )


def _swing_fields(found: StressAnalysis, swings: Sequence[Swing]) -> list[Field]:
    def of_side(key: str, heading: str, sides: Sequence[Side | None]) -> Iterator[Field]:
        outcomes = [side.outcome if side else None for side in sides]
        changes = [each and each.change.objective for each in outcomes]
        yield Field(f"{key}_value", "", [side and side.value for side in sides])
        yield Field(f"{key}_change", heading * found.has_objective, changes, shown=[*map(_change, outcomes)])
        if found.study.goal.limits:
            yield Field(f"{key}_limits", f"Limits, {heading.lower()}", [*map(_limit_state, outcomes)])
        if metric := found.harm_metric:
            moved = [each and each.change.totals[metric] for each in outcomes]
            shown = [_change(each, metric) for each in outcomes]
            yield Field(f"{key}_{metric}", f"{METRICS[metric].label}, {heading.lower()}", moved, shown=shown)

    names = [each.parameter.name for each in swings]
    return [
        Field("parameter", "Parameter", names, shown=_labels(swings, found.swing)),
        *of_side("low", "Down", [each.low for each in swings]),
        *of_side("high", "Up", [each.high for each in swings]),
        Field("method", "By", [each.method for each in swings]),
    ]


def _break_evens(found: StressAnalysis) -> Iterator[Block]:
    def when(point: BreakEven) -> str:
        return ("any rise" if point.rising else "any fall") if point.is_at_once else _move(point.factor)

    def what(point: BreakEven) -> str:
        if point.limit:
            return f"the limit on {wording.limit_subject(found.study, point.limit)} fails"
        return f"'{point.baseline}' does better" + ", but breaks a limit" * (not point.baseline_meets_limits)

    if points := found.break_evens:
        labels = [wording.sentence(each.parameter.label) for each in points]
        misses = [each.clear_miss for each in points]
        missed = f"{wording.percent(CLEAR_MISS)} past a limit at" if any(misses) else ""
        fields = [
            Field("parameter", "Parameter", [each.parameter.name for each in points], shown=labels),
            Field("factor", "Change", [each.factor for each in points], shown=[*map(when, points)]),
            Field("event", "Beyond that", [*map(what, points)]),
            Field("clear_miss", missed, misses, _move),
            Field("method", "By", [each.method for each in points]),
        ]
        yield Table("stress_break_even", "How far each parameter can move", fields)
    for name, outcome, lead, error in found.baselines:
        if lead > error and outcome.broken.any():
            lower = f"'{name}' is lower in {objective_noun(found.study)} already"
            yield Text(f"{lower}, but {breach(outcome)}.")


def _scenarios(found: StressAnalysis) -> Iterator[Block]:
    if not found.scenarios:
        return
    scenarios, outcomes = zip(*found.scenarios, strict=True)
    labels = [
        f"Scenario '{each.name}'" if each.kind == "scenario" else wording.sentence(scenario_name(each))
        for each in scenarios
    ]
    simulated = [found.simulated_base, *outcomes]
    chances = [each.chance_any_broken for each in simulated]
    counts = [each.replications for each in simulated]
    has_tail = found.has_objective and min(counts) >= AMPLE
    heading = "Chance of a breach" * any(each.study.goal.limits for each in simulated)
    fields = [
        Field("world", "Scenario", ["base", *map(scenario_name, scenarios)], shown=["As it stands", *labels]),
        *_outcome_fields([found.base, *outcomes], found.harm_metric),
        Field("exceed_probability", "", [each.chance_broken for each in simulated]),
        Field("", heading, chances, wording.percent),
        Field("p95", "Bad case" * has_tail, [each.p95 for each in simulated]),
        Field("method", "By", [each.method for each in (found.base, *outcomes)]),
        Field("exceed_any_probability", "", chances),
    ]
    sizes = wording.extent((min(counts), max(counts)), "{:,}".format)
    title = f"The same plan in other scenarios, with {sizes} replications of each"
    yield Table("stress_shocks", title, fields)
    notes = ["One replication in twenty is worse than the bad case."] * has_tail
    notes += ["The chance of a breach is that of breaking any limit, in any period."] * bool(heading)
    for scenario in scenarios:
        if (storms := scenario.study.storms) and storms is not found.study.storms:
            is_own = scenario.kind == "scenario"
            where = f"The storms {in_scenario(scenario)}" if is_own else wording.sentence(scenario.name)
            notes.append(f"{where}: {storm_text(found.study, storms)}.")
    if notes:
        yield Text(" ".join(notes), "aside")


def _crews(found: StressAnalysis, crews: CrewRequirement) -> Iterator[Block]:
    study, outcomes = found.study, [*crews.trials.values(), crews.unlimited]
    names = [f"{count:,}" + " (now)" * (count == study.operations.crews) for count in crews.trials]
    dropped, waits = [*map(dropped_share, outcomes)], [*map(repair_wait, outcomes)]
    busy = [each.operations.get("crew_utilisation") for each in outcomes]
    enough = ["yes" if is_enough(each, crews.unlimited) else "no" for each in outcomes]
    fields = [
        Field("", "Crews", [*names, "unlimited"]),
        Field("crews", "", [*crews.trials, None]),
        *_outcome_fields(outcomes, None if study.goal.limits else "downtime_hours"),
        Field("dropped_share", "Work dropped" * any(dropped), dropped, wording.percent),
        Field("repair_wait_hours", "Repairs wait (h)", waits, partial(wording.number, digits=2)),
        Field("utilisation", "Busy", busy, wording.percent),
        Field("enough", "Enough", enough),
    ]
    title = f"The plan by its number of crews, in {outcomes[0].replications:,} replications"
    yield Table("stress_crews", title, fields, detail=study.operations.crews is None and crews.needed == 1)
    if len(crews.trials) > 2:
        caption = f"The plan needs {wording.count(crews.needed, 'crew')}"
        yield Chart("stress_crews", caption, partial(draw_crews, found, crews), height=2.6)
    keeps_up = (
        f"no limit is missed by more than {wording.percent(CLOSE)}"
        if study.goal.limits
        else f"downtime rises by at most {wording.percent(DOWNTIME_TOLERANCE)}"
    )
    rise, drop = map(wording.percent, (OBJECTIVE_TOLERANCE, DROPPED_TOLERANCE))
    yield Text(
        f"Crews are enough if, against unlimited crews, {keeps_up}, {objective_noun(study)} rises by at most "
        f"{rise}, and at most {drop} of the planned work is dropped.",
        "aside",
    )


def _uncertainty(found: StressAnalysis, spread: ParameterUncertainty) -> Iterator[Block]:
    study, noun = found.study, objective_noun(found.study)
    added, chance = (objective_amount(study, each) for each in (spread.summary.std, spread.std_by_chance))
    text = f"Not knowing the parameters gives {noun} a standard deviation of {added}; chance gives {chance}."
    if not spread.summary.std:
        text = f"The uncertain parameters do not move {noun}."
    if study.goal.limits:
        text += f" In {wording.percent(spread.share_broken)} of the draws a limit fails on average."
    each = "" if spread.method == CLOSED_FORM else f" of {spread.replications:,} replications each"
    yield Text(f"{text} That is from {len(spread.objective):,} draws, by {spread.method}{each}.")
    if spread.summary.std:
        caption = f"The expected value of {noun}, over the draws of the parameters"
        yield Chart("stress_uncertainty", caption, partial(draw_uncertainty, found, spread), height=2.8)
    if spread.indices and len(spread.groups) > 1:
        yield _sobol_table(found, spread)
        yield Text(
            "'Alone' is the first-order Sobol index: the share of the variance that knowing the parameter "
            "would remove. 'In all' is the total index, which adds its interactions. Correlated parameters "
            "count as one.",
            "aside",
        )


def _sobol_table(found: StressAnalysis, spread: ParameterUncertainty) -> Table:
    rows = [
        (output, group, indices)
        for output, indices in spread.indices.items()
        for group in (-indices.total).argsort(kind="stable").tolist()
    ]
    subjects = [
        objective_heading(found.study) if output == OBJECTIVE else f"Limit on {wording.noun(output)}"
        for output, _, _ in rows
    ]
    share = "{:.0%}".format
    fields = [
        Field("output", "Variance of", [output for output, _, _ in rows], shown=subjects),
        Field("parameters", "Parameter", [" + ".join(spread.groups[group]) for _, group, _ in rows]),
        Field("first_order", "Alone", [float(each.first_order[group]) for _, group, each in rows], share),
        Field("total", "In all", [float(each.total[group]) for _, group, each in rows], share),
        Field("", "95% interval", [wording.interval(row.total_ci[group], share) for _, group, row in rows]),
    ]
    return Table("stress_sobol", "Where the spread comes from: Sobol indices", fields)


def _labels(swings: Sequence[Swing], share: float) -> list[str]:
    """A parameter that does not move by the usual `share` says where it goes."""

    def label(swing: Swing) -> str:
        name, values = wording.sentence(swing.parameter.label), [side.value for side in swing.sides]
        if swing.parameter.count is not None:
            return f"{name} ({', '.join(f'{value:,.0f}' for value in values)})"
        if all(math.isclose(abs(value - 1), share) for value in values):
            return name
        return f"{name} ({', '.join(map(_move, values))})"

    return [*map(label, swings)]


def _move(factor: float) -> str:
    """'+20%' for 1.2."""
    return wording.signed(factor - 1, wording.ratio)


def _change(outcome: StressOutcome | None, metric: str | None = None) -> str:
    """In a metric, or else the objective. One that its interval cannot tell from none is put in brackets."""
    if outcome is None:
        return ""
    after, moved, error = (each.of(metric) for each in (outcome.mean, outcome.change, outcome.change_error))
    text = wording.signed(moved / (after - moved), wording.ratio) if after > moved else wording.signed(moved)
    return "0" if moved == 0 else f"({text})" if abs(moved) <= error else text


def _limit_state(outcome: StressOutcome | None) -> str:
    """'hold', 'borderline', or the worst miss: 'FEC 20% over'."""
    if outcome is None or outcome.tightest is None:
        return ""
    if outcome.holds:
        return "borderline" if outcome.is_borderline else "hold"
    limit, value, excess = outcome.tightest
    by_share = limit.sign > 0 and limit.bound > 0
    miss = f"{wording.ratio(excess)} over" if by_share else wording.amount(outcome.study, limit.metric, value)
    text = f"{wording.noun(limit.metric)} {miss}"
    return f"({text})" if outcome.is_doubtful else text


def _outcome_fields(outcomes: Sequence[StressOutcome], also_shown: str | None = None) -> list[Field]:
    """The objective, its change and the limits. Other metrics are for the files, but for `also_shown`."""
    study = outcomes[0].study
    objectives = [each.mean.objective for each in outcomes]
    changes, is_shown = [each.change.objective for each in outcomes], any(objectives) or not also_shown
    fields = [
        Field("objective", objective_heading(study) * is_shown, objectives),
        Field("change", "Change" * is_shown, changes, shown=[*map(_change, outcomes)]),
    ]
    if any(each.study.goal.limits for each in outcomes):
        fields.append(Field("limits", "Limits", [*map(_limit_state, outcomes)]))
    values = {name: [each.mean.totals[name] for each in outcomes] for name in study.metrics}
    return [*fields, *metric_fields(study, values, [also_shown])]
