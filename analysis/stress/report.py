"""A stress test in tables and figures."""

from collections.abc import Iterator, Sequence
from functools import partial

from wearsim.analysis.exactness import CLOSED_FORM, NEGLIGIBLE_DOWNTIME
from wearsim.analysis.stress import cells, charts, consequences, crews
from wearsim.analysis.stress.break_even import BreakEven
from wearsim.analysis.stress.findings import findings
from wearsim.analysis.stress.outcome import AMPLE, CLEAR_MISS, CLOSE
from wearsim.analysis.stress.shocks import climate
from wearsim.analysis.stress.survey import Survey
from wearsim.analysis.stress.tornado import Side, Swing
from wearsim.analysis.stress.uncertainty import OBJECTIVE, Spread
from wearsim.report import wording
from wearsim.report.blocks import Block, Chart, Field, Section, Table, Text
from wearsim.report.objective import objective_amount, objective_heading, objective_noun
from wearsim.scenarios.metrics import METRICS


def conclusions(found: Survey) -> Section:
    return Section("What threatens the plan most", [*map(Text, findings(found))])


def evidence(found: Survey) -> list[Section]:
    parts = {
        "Each parameter up and down": _tornado(found),
        "Break-even points": _break_evens(found),
        "Storms, skipped work and scenarios": _shocks(found),
        "Crews": _crews(found, found.staffing) if found.staffing else (),
        "Uncertain parameters": _uncertainty(found, found.spread) if found.spread else (),
        "Left out": map(Text, found.left_out),
    }
    return [Section(title, blocks) for title, part in parts.items() if (blocks := list(part))]


def _standing(found: Survey) -> str:
    study, base = found.study, found.base
    figure = f"{objective_noun(study)} comes to {objective_amount(study, base.mean.objective)}"
    if found.watched and not found.has_objective:
        value = wording.amount(study, found.watched, base.mean.of(found.watched))
        figure = f"the expected figure for {wording.noun(found.watched)} is {value}"
    text = f"As the study stands, {figure}, by {base.method}"
    if base.tightest is None:
        return f"{text}."
    if not base.holds:
        return f"{text}, and {consequences.breach(base)}{', which may be luck' * base.is_doubtful}."
    if base.tightest.excess > -CLOSE:
        return (
            f"{text}, and the plan sits on its limit for {wording.limit_subject(study, base.tightest.limit)}."
        )
    return f"{text}, and every limit holds on average."


def _tornado(found: Survey) -> Iterator[Block]:
    yield Text(_standing(found))
    widest_first = sorted(found.swings, key=lambda each: (-each.width(), -each.width(found.watched)))
    if swings := [*filter(found.matters, widest_first)]:
        moves = f"each parameter {wording.percent(found.swing)} down and up"
        draw = partial(charts.tornado, found, swings)
        title = "The change" + f" in {objective_noun(found.study)}" * found.has_objective
        yield Chart("stress_tornado", f"With {moves}, one at a time", draw, charts.size(len(swings)))
        yield Table("stress_tornado", f"{title}, with {moves}", _swing_fields(found, swings))
    if idle := [each.parameter.label for each in found.swings if not found.matters(each)]:
        yield Text(f"No effect on the goal was found: {wording.series(idle)}.")
    yield Text(
        "The policy stays as it is, with its own beliefs, while the world changes. Closed forms are used "
        "where nothing waits, no storm blows, no work is skipped and assets are down less than "
        f"{wording.percent(NEGLIGIBLE_DOWNTIME)} of the time. Elsewhere up to "
        f"{found.simulated_base.replications:,} futures are simulated, the same ones in every world; a "
        "figure in brackets may be luck."
        + " Limits are judged on their averages."
        * bool(found.study.goal.limits),
        "aside",
    )


def _swing_fields(found: Survey, swings: Sequence[Swing]) -> list[Field]:
    def of_side(key: str, heading: str, sides: Sequence[Side | None]) -> Iterator[Field]:
        outcomes = [side.outcome if side else None for side in sides]
        changes = [each and each.change.objective for each in outcomes]
        yield Field(f"{key}_value", "", [side and side.value for side in sides])
        yield Field(
            f"{key}_change", heading * found.has_objective, changes, shown=[*map(cells.change, outcomes)]
        )
        if found.study.goal.limits:
            yield Field(f"{key}_limits", f"Limits, {heading.lower()}", [*map(cells.limit_state, outcomes)])
        if metric := found.watched:
            moved, shown = (
                [each and each.change.totals[metric] for each in outcomes],
                [cells.change(each, metric) for each in outcomes],
            )
            yield Field(f"{key}_{metric}", f"{METRICS[metric].label}, {heading.lower()}", moved, shown=shown)

    return [
        Field(
            "parameter",
            "Parameter",
            [each.parameter.name for each in swings],
            shown=charts.labels(swings, found.swing),
        ),
        *of_side("low", "Down", [each.low for each in swings]),
        *of_side("high", "Up", [each.high for each in swings]),
        Field("method", "By", [each.method for each in swings]),
    ]


def _break_evens(found: Survey) -> Iterator[Block]:
    def move(factor: float) -> str:
        return cells.signed_ratio(factor - 1)

    def when(point: BreakEven) -> str:
        return ("any rise" if point.rising else "any fall") if point.is_at_once else move(point.factor)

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
            Field("clear_miss", missed, misses, move),
            Field("method", "By", [each.method for each in points]),
        ]
        yield Table("stress_break_even", "How far each parameter can move", fields)
    for name, outcome, lead, error in found.baselines:
        if lead > error and outcome.broken.any():
            lower = f"'{name}' is lower in {objective_noun(found.study)} already"
            yield Text(f"{lower}, but {consequences.breach(outcome)}.")


def _shocks(found: Survey) -> Iterator[Block]:
    if not found.impacts:
        return
    shocks, outcomes = zip(*found.impacts, strict=True)
    labels = [
        f"Scenario '{each.name}'" if each.kind == "scenario" else wording.sentence(each.name)
        for each in shocks
    ]
    simulated = [found.simulated_base, *outcomes]
    chances, counts = (
        [each.chance_any_broken for each in simulated],
        [each.replications for each in simulated],
    )
    has_tail = found.has_objective and min(counts) >= AMPLE
    breach = "Chance of a breach" * any(each.study.goal.limits for each in simulated)
    fields = [
        Field("world", "World", ["base", *(each.name for each in shocks)], shown=["As it stands", *labels]),
        *cells.outcome_fields([found.base, *outcomes], found.watched),
        Field("exceed_probability", "", [each.chance_broken for each in simulated]),
        Field("", breach, chances, wording.percent),
        Field("p95", "Bad case" * has_tail, [each.bad_case for each in simulated]),
        Field("method", "By", [each.method for each in (found.base, *outcomes)]),
        Field("exceed_any_probability", "", chances),
    ]
    sizes = " to ".join(f"{count:,}" for count in sorted({min(counts), max(counts)}))
    yield Table(
        "stress_shocks", f"The same plan in other scenarios, with {sizes} replications of each", fields
    )
    notes = ["One simulated future in twenty is worse than the bad case."] * has_tail
    notes += ["The chance of a breach is that of breaking any limit, in any period."] * bool(breach)
    for shock in shocks:
        if (storms := shock.world.storms) and storms is not found.study.storms:
            where = (
                f"The storms {shock.described}" if shock.kind == "scenario" else wording.sentence(shock.name)
            )
            notes.append(f"{where}: {climate(found.study, storms)}.")
    if notes:
        yield Text(" ".join(notes), "aside")


def _crews(found: Survey, staffing: crews.Staffing) -> Iterator[Block]:
    study, outcomes = found.study, [*staffing.trials.values(), staffing.unlimited]
    names = [f"{count:,}" + " (now)" * (count == study.operations.crews) for count in staffing.trials]
    dropped, waits = [*map(crews.dropped_share, outcomes)], [*map(crews.repair_wait, outcomes)]
    busy = [each.operations.get("crew_utilisation") for each in outcomes]
    enough = ["yes" if crews.is_enough(each, staffing.unlimited) else "no" for each in outcomes]
    fields = [
        Field("", "Crews", [*names, "unlimited"]),
        Field("crews", "", [*staffing.trials, None]),
        *cells.outcome_fields(outcomes, None if study.goal.limits else "downtime_hours"),
        Field("dropped_share", "Work dropped" * any(dropped), dropped, wording.percent),
        Field("repair_wait_hours", "Repairs wait (h)", waits, partial(wording.number, digits=2)),
        Field("utilisation", "Busy", busy, wording.percent),
        Field("enough", "Enough", enough),
    ]
    title = f"The plan by its number of crews, in {outcomes[0].replications:,} simulated futures"
    yield Table("stress_crews", title, fields, detail=study.operations.crews is None and staffing.needed == 1)
    if len(staffing.trials) > 2:
        caption = f"The plan needs {wording.count(staffing.needed, 'crew')}"
        yield Chart("stress_crews", caption, partial(charts.staffing, found, staffing), (6.4, 2.6))
    keeps_up = (
        f"no limit is missed by more than {wording.percent(CLOSE)}"
        if study.goal.limits
        else f"downtime rises by at most {wording.percent(crews.DOWNTIME_TOLERANCE)}"
    )
    rise, drop = map(wording.percent, (crews.OBJECTIVE_TOLERANCE, crews.DROPPED_TOLERANCE))
    yield Text(
        f"Crews are enough if, against unlimited crews, {keeps_up}, {objective_noun(study)} rises by at most "
        f"{rise}, and at most {drop} of the planned work is dropped.",
        "aside",
    )


def _uncertainty(found: Survey, spread: Spread) -> Iterator[Block]:
    study, noun = found.study, objective_noun(found.study)
    added, luck = (objective_amount(study, each) for each in (spread.std, spread.luck))
    text = f"The uncertain parameters do not move {noun}."
    if spread.std:
        text = f"Not knowing the parameters gives {noun} a standard deviation of {added}; luck gives {luck}."
    if study.goal.limits:
        text += f" In {wording.percent(spread.share_broken)} of the draws a limit fails on average."
    each = "" if spread.method == CLOSED_FORM else f" of {spread.replications:,} futures each"
    yield Text(f"{text} That is from {len(spread.objective):,} draws, by {spread.method}{each}.")
    if spread.std:
        caption = f"The expected value of {noun}, over the draws of the parameters"
        yield Chart("stress_uncertainty", caption, partial(charts.uncertainty, found, spread), (6.4, 2.8))
    if spread.indices and len(spread.groups) > 1:
        yield _sobol_table(found, spread)
        yield Text(
            "'Alone' is the first-order Sobol index: the share of the variance that knowing the parameter "
            "would remove. 'In all' is the total index, which adds its interactions. Correlated parameters "
            "count as one.",
            "aside",
        )


def _sobol_table(found: Survey, spread: Spread) -> Table:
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
        Field("", "95% interval", [" to ".join(map(share, each.total_ci[group])) for _, group, each in rows]),
    ]
    return Table("stress_sobol", "Where the spread comes from: Sobol indices", fields)
