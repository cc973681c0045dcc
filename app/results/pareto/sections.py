"""A front in words and tables."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from wearsim.analysis.exactness import unseen
from wearsim.analysis.tradeoffs.front import EvaluatedPlans, ParetoFront, misses, row_statuses
from wearsim.analysis.tradeoffs.request import DEFAULT_POINTS
from wearsim.optimizers.fronts.objectives import Box, Point
from wearsim.optimizers.options.problem import OPTIMAL_GAP
from wearsim.optimizers.solve import HEURISTICS
from wearsim.report import wording
from wearsim.report.blocks import Block, Fact, Facts, Field, Section, Table, Text
from wearsim.report.fields import amount_field, label_field, metric_fields
from wearsim.results.pareto.charts import front_chart
from wearsim.scenarios.metrics import METRICS
from wearsim.scenarios.study import Study
from wearsim.support.arrays import Ints
from wearsim.support.errors import listing

ROWS_IN_BRIEF = 21
_WIDE_GAP = 0.01
_NEXT = "With --out, each point's plan is saved in plans/. 'wearsim choose' picks one by several criteria."
_NEXT_FOR_ONE = "With --out, its plan is saved in plans/, ready for --policy."
_FOUND = "among the plans found"
_NEAREST = "'wearsim optimize' shows how near one can come."
_HOW = {
    "exact": "dynamic programming",
    "weighted-sum": "weighted sums",
    "epsilon": "epsilon constraints",
    "two-phase": "weighted sums and epsilon constraints",
    "goal": "goal programming",
}


def front_sections(front: ParetoFront) -> list[Section]:
    box, rows = front.box, front.rows
    scored = [Section("The matrix", [_row_table(front, rows)])] if rows else []
    if box is None or not front.points:
        return [Section("", cautions(front)), *scored]
    answer: list[Block] = [_facts(front, box), *_cheapest(front), *cautions(front), *_targets(front)]
    detail: list[Block] = [
        front_chart(front, box),
        *_point_tables(front),
        Text(_NEXT if len(front.points) > 1 else _NEXT_FOR_ONE),
        _box_table(front, box),
        _method(front),
    ]
    runs = [Section("Runs", _runs(front))] if len(front.runs) > 1 else []
    return [Section("", answer), Section("The front", detail), *runs, *scored]


def cautions(front: ParetoFront) -> list[Text]:
    """What a reader must know before trusting the points."""
    study, request, notes = front.study, front.request, []
    if not front.points:
        return [Text(no_point(front), "bad")]
    is_short = len(front.points) < (request.points or DEFAULT_POINTS)
    if len(front.ends) == 1 and front.is_proven:
        notes.append(Text("These objectives do not conflict: one plan is the best in all of them."))
    elif front.method == "weighted-sum" and is_short and not front.timed_out:
        cure = "--method epsilon may find others between them"
        notes.append(Text(f"Weighted sums find no more points. {cure}."))
    if study.goal.confidence is not None and study.goal.limits:
        share = wording.percent(study.goal.confidence)
        asked = f"The study wants each limit to hold in {share} of replications"
        cure = "'wearsim choose' simulates the points, and sets aside those that fall short"
        notes.append(Text(f"{asked}, but this front meets them only on average; {cure}.", "warning"))
    notes += doubts(front)
    if request.runs > 1 and request.solver not in HEURISTICS:
        notes.append(Text(f"Runs differ only with --solver {listing(HEURISTICS)}.", "warning"))
    if front.rows and front.rows.breaking:
        left_out = f"Rows that break a limit are left out: {listing(front.rows.breaking)}."
        notes.append(Text(left_out, "warning"))
    if ignored := unseen(study):
        cure = "'wearsim choose' and 'wearsim validate' simulate them"
        notes.append(Text(f"This front ignores the study's {wording.series(ignored)}; {cure}.", "warning"))
    return notes


def doubts(front: ParetoFront) -> list[Text]:
    """Why the points may not be on the true front."""
    notes, gap = [], front.gap
    if front.timed_out:
        notes.append(Text("The time limit cut the search short. Give it more for a better front.", "warning"))
    elif gap is None and front.method not in ("exact", "score"):
        notes.append(Text("Some solves have no bound, so better points may exist.", "warning"))
    if gap and gap > _WIDE_GAP:
        proven = f"Some solves are proven only to within {wording.percent(gap)} of optimal"
        notes.append(Text(f"{proven}, so better points may exist.", "warning"))
    return notes


def no_point(front: ParetoFront) -> str:
    """Why a front is empty."""
    study = front.study
    limits = listing(wording.limit_text(study, limit) for limit in study.goal.limits)
    if front.rows:
        return f"No plan in the file meets the limits ({limits})."
    if front.box and not front.timed_out:
        solver = front.request.solver
        return f"{solver} found no plan that meets the limits, though one exists. Try --solver ilp."
    if front.timed_out or front.is_unsettled:
        missed = f"No plan that meets the limits ({limits}) was found in the time given"
        return f"{missed}, but one may exist. Search for longer with --time-limit."
    return f"No plan meets the limits ({limits}), so there is no front. {_NEAREST}"


def _facts(front: ParetoFront, box: Box) -> Facts:
    request, whole, count = front.request, front.whole, len(front.points)
    if front.rows:
        origin = f"nondominated, of {wording.count(len(front.rows.points), 'row')}"
    elif whole:
        origin = "the complete front" if whole.size == count else f"the best of {whole.size:,} on the front"
    else:
        origin = f"by {_HOW[front.method]}" + (f", with {request.solver}" * (request.solver != "auto"))
    volume = "of the box from utopia to nadir"
    if not front.is_proven:
        volume += ", as far as those were found"
    if whole and whole.size > count:
        volume = f"the complete front has {whole.hypervolume:.4f}"
    facts = [Fact("Points", f"{count:,}", origin)]
    if len(front.ends) > 1 and front.method != "goal":
        facts.append(Fact("Hypervolume", f"{front.hypervolume():.4f}", volume))
    best, worst = (box.objectives.metrics(corner) for corner in (box.utopia, box.nadir))
    at_best, across = ("at its best", "from best to worst") if front.is_proven else (_FOUND, _FOUND)
    for name in request.objectives:
        low, high = (wording.amount(front.study, name, corner[name]) for corner in (best, worst))
        value, note = (low, at_best) if low == high else (f"{low} to {high}", across)
        if front.method == "goal":
            note = at_best if low == high else f"the front runs from {value}"
            value = wording.amount(front.study, name, front.points[0].expected[name])
        facts.append(Fact(METRICS[name].label, value, note))
    return Facts(facts)


def _cheapest(front: ParetoFront) -> list[Text]:
    costs = [point.expected["total_cost"] for point in front.points]
    if "total_cost" in front.request.objectives or min(costs) == max(costs):
        return []
    lowest = wording.amount(front.study, "total_cost", min(costs))
    return [Text(f"Of these, point {np.argmin(costs) + 1:,} has the lowest total cost, {lowest}.")]


def _targets(front: ParetoFront) -> list[Block]:
    study, targets, missed = front.study, front.request.targets, misses(front)
    if not targets:
        return []
    column = partial(amount_field, study, list(targets))
    fields = [
        label_field(list(targets)),
        column("target", "Target", list(targets.values())),
        column("expected", "Expected", [front.points[0].expected[name] for name in targets]),
        column("miss", "Missed by", list(missed.values())),
    ]
    table = Table("targets", "Targets" + ", in order of priority" * front.request.priority, fields)
    if not any(missed.values()):
        return [Text("Every target is met.", "good"), table]
    nearest = "This one comes nearest" + " of those found" * (not front.is_proven)
    return [Text(f"No plan was found that meets every target. {nearest}.", "warning"), table]


def _figure_fields(study: Study, objectives: Sequence[str], points: Sequence[Point]) -> list[Field]:
    """The objectives first. People also get total cost and failures, and files every metric."""
    names = dict.fromkeys([*objectives, *study.metrics])
    values = {name: np.array([point.expected[name] for point in points]) for name in names}
    extras = [name for name in ("total_cost", "failures") if values[name].any()]
    return metric_fields(study, values, [*objectives, *extras])


def _point_tables(front: ParetoFront) -> list[Table]:
    """A long front also gets a short table that spans it."""
    study, objectives, count = front.study, front.request.objectives, len(front.points)

    def fields(places: Ints) -> list[Field]:
        points = [front.points[place] for place in places]
        return [Field("point", "Point", places + 1, str), *_figure_fields(study, objectives, points)]

    is_long = count > ROWS_IN_BRIEF
    table = Table("front", "Expected figures of each point", fields(np.arange(count)), detail=is_long)
    if not is_long:
        return [table]
    some = np.linspace(0, count - 1, ROWS_IN_BRIEF).round().astype(int)
    return [Table("front_in_brief", f"{ROWS_IN_BRIEF} of the {count:,} points", fields(some)), table]


def _box_table(front: ParetoFront, box: Box) -> Table:
    names = box.objectives.names
    values = dict(zip(names, (np.array([box.utopia, box.nadir]) * box.objectives.signs).T, strict=True))
    fields = [Field("corner", "Corner", ["utopia", "nadir"]), *metric_fields(front.study, values, names)]
    return Table("box", "The box of the hypervolume", fields, detail=True)


def _method(front: ParetoFront) -> Text:
    sentences = [
        "The hypervolume is the share of the box from utopia to nadir that the points beat; more is better.",
        "The utopia is each objective's best value within the study's limits.",
    ]
    if len(front.request.objectives) == 2:
        sentences.append("The nadir is its value where the other is best.")
    else:
        sentences.append(
            "The nadir is an estimate: each objective's worst value among the lexicographic optima. "
            "A point beyond it adds no hypervolume."
        )
    if front.method == "weighted-sum":
        sentences.append(
            "Weighted sums cannot find points in a hollow of the front; epsilon constraints can."
        )
    if front.gap is not None:
        nearness = wording.percent(max(front.gap, OPTIMAL_GAP))
        sentences.append(f"Every solve is proven to be within {nearness} of optimal.")
    return Text(" ".join(sentences), "aside")


def _runs(front: ParetoFront) -> list[Block]:
    fronts, first = [*front.runs, front.union], front.request.seed
    count, volumes = len(front.runs), [*map(front.hypervolume, fronts)]
    fields = [
        Field("run", "Run", [*map(str, range(1, count + 1)), "union"]),
        Field("seed", "Seed", [*range(first, first + count), None], str),
        Field("points", "Points", [*map(len, fronts)]),
        Field("hypervolume", "Hypervolume", volumes, partial(wording.number, digits=6)),
    ]
    kept, found = len(front.points), len(fronts[-1])
    note = f"The front above is the best {kept:,} of the union's {found:,} points."
    return [Table("runs", "Each run, and all of them together", fields), *[Text(note)] * (kept < found)]


def _row_table(front: ParetoFront, rows: EvaluatedPlans) -> Table:
    statuses = row_statuses(front, rows)
    fields = [
        Field("row", "Row", list(rows.points), str),
        Field("status", "Status", list(statuses.values())),
        *_figure_fields(front.study, front.request.objectives, list(rows.points.values())),
    ]
    return Table("rows", "Each row of the matrix", fields, detail=len(front.points) == len(statuses))
