"""Report sections on a choice."""

from functools import partial

import numpy as np

from wearsim.analysis.evaluation.plan_report import what_to_do
from wearsim.analysis.report import wording
from wearsim.analysis.report.blocks import Block, Fact, Facts, Field, Section, Table, Text
from wearsim.analysis.tradeoffs import criteria
from wearsim.analysis.tradeoffs.ahp import TOLERABLE_INCONSISTENCY
from wearsim.analysis.tradeoffs.choice_charts import action_chart, choice_chart
from wearsim.analysis.tradeoffs.decision import Decision
from wearsim.analysis.tradeoffs.ranking import MAJORITY, METHODS, SHAKES, varies
from wearsim.scenarios.errors import listing
from wearsim.scenarios.metrics import METRICS

_SOURCES = {
    "default": "Default weights; a [choice] table in the study sets your own",
    "weights": "Weights from the study",
    "comparisons": "Weights from the study's pairwise comparisons",
}


def sections(decision: Decision, front_notes: list[Text]) -> list[Section]:
    study, policy = decision.study, decision.points[decision.number].policy
    answer: list[Block] = [
        _facts(decision),
        Text(what_to_do(study, policy)),
        *front_notes,
        *cautions(decision),
    ]
    judged: list[Block] = [_weights(decision), _values(decision), _simulation(decision)]
    return [
        Section("", [*answer, choice_chart(decision), action_chart(study, policy)]),
        Section("Criteria", judged),
        Section("Rankings", _rankings(decision)),
    ]


def _facts(decision: Decision) -> Facts:
    study, count = decision.study, len(decision.numbers)
    expected, ranges = decision.points[decision.number].expected, decision.trials[decision.number].ranges
    agreeing = sum(ranks[decision.winner] == 1 for name, ranks in decision.ranks.items() if name != MAJORITY)
    standing = f"of {count} candidates; first by {agreeing} of {len(METHODS) - 1} methods"
    facts = [Fact("Chosen", f"point {decision.number}", standing if count > 1 else "the only candidate")]
    for name in dict.fromkeys([*decision.objectives, "total_cost"]):
        low, high = (wording.amount(study, name, value) for value in ranges[name])
        spread = "in every future" if low == high else f"{low} to {high} in 90% of futures"
        facts.append(Fact(METRICS[name].label, wording.amount(study, name, expected[name]), spread))
    if count > 1:
        shaken = f"of the time when each weight moves by up to {wording.percent(study.spec.choice.shake)}"
        facts.append(Fact("Stays first", wording.percent(decision.robustness), shaken))
    return Facts(facts)


def cautions(decision: Decision) -> list[Text]:
    """What a reader must know before trusting the choice."""
    notes = [*_confidence(decision), *_ties(decision)]
    ratio = decision.weighting.consistency_ratio
    if ratio is not None and ratio > TOLERABLE_INCONSISTENCY:
        problem = f"their consistency ratio is {ratio:.2f}, above {TOLERABLE_INCONSISTENCY}"
        notes.append(Text(f"The pairwise comparisons are inconsistent: {problem}.", "warning"))
    if decision.robustness < 0.5:
        wins = decision.wins[decision.method]
        rivals = [place for place in np.argsort(-wins, kind="stable") if place != decision.winner]
        shares = [f"point {decision.numbers[i]} ({wording.percent(wins[i])})" for i in rivals[:3] if wins[i]]
        notes.append(Text(f"The choice is close: with shaken weights, {listing(shares)} also come first."))
    return notes


def _confidence(decision: Decision) -> list[Text]:
    study = decision.study
    if study.goal.confidence is None or not study.goal.limits:
        return []
    wanted = f"each limit in {wording.percent(study.goal.confidence)} of futures"
    if not decision.is_assured:
        best = wording.percent(max(trial.assurance for trial in decision.trials.values()))
        cure = (
            "All are ranked even so. Lower goal.confidence, or use optimize, which searches for such a plan."
        )
        return [Text(f"No candidate meets {wanted}; the best reaches {best}. {cure}", "bad")]
    if aside := [number for number in decision.points if number not in decision.numbers]:
        return [Text(f"Set aside, for not meeting {wanted}: points {listing(aside)}.")]
    return [Text(f"Every candidate meets {wanted}.", "good")]


def _ties(decision: Decision) -> list[Text]:
    score = decision.scores[decision.method]
    tied = [decision.numbers[place] for place in np.flatnonzero(score == score.max())]
    settled = criteria.label(decision.study, decision.study.spec.choice.tie_break)
    return [Text(f"Points {listing(tied)} tie for first place. {settled} settles it.")] if tied[1:] else []


def _weights(decision: Decision) -> Table:
    study, (weights, source, ratio) = decision.study, decision.weighting
    idle = ~varies(decision.contest.losses) & (len(decision.numbers) > 1)
    meanings = [
        criteria.meaning(name, decision.objectives) + "; the same for all, so it plays no part" * bool(same)
        for name, same in zip(weights, idle, strict=True)
    ]
    fields = [
        Field("", "Criterion", [criteria.label(study, name) for name in weights]),
        Field("criterion", "Key", list(weights)),
        Field("weight", "Weight", list(weights.values()), wording.percent),
        Field("meaning", "Meaning", meanings),
    ]
    return Table(
        "weights", _SOURCES[source] + ("" if ratio is None else f" (consistency ratio {ratio:.3f})"), fields
    )


def _values(decision: Decision) -> Table:
    study = decision.study
    simulated = METRICS.keys() - decision.objectives
    fields = [
        Field(
            name,
            criteria.label(study, name) + ", simulated" * (name in simulated),
            values,
            partial(criteria.shown_value, study, name),
        )
        for name, values in decision.values.items()
    ]
    return Table("candidates", "The candidates", [Field("point", "Point", decision.numbers, str), *fields])


def _simulation(decision: Decision) -> Text:
    return Text(
        f"Every candidate met the same {decision.replications:,} simulated futures, so luck favours none. "
        "Each criterion is scaled from the worst candidate to the best before it is weighted.",
        "aside",
    )


def _rankings(decision: Decision) -> list[Block]:
    study, order = decision.study, np.argsort(decision.ranks[decision.method])
    numbers = np.array(decision.numbers)
    point = Field("point", "Point", numbers[order], str)
    ranks = [Field(method, METHODS[method], ranks[order]) for method, ranks in decision.ranks.items()]
    shaken = Field(
        "first_when_shaken", "First when shaken", decision.wins[decision.method][order], wording.percent
    )
    scores = [Field(method, METHODS[method], scores[order]) for method, scores in decision.scores.items()]
    firsts = {method: int(ranks.argmin()) for method, ranks in decision.ranks.items()}
    winners = [
        Field("method", "Method", list(firsts), shown=[METHODS[method] for method in firsts]),
        Field("point", "Its winner", numbers[list(firsts.values())], str),
        Field("robustness", "Stays first", [decision.wins[m][i] for m, i in firsts.items()], wording.percent),
    ]
    kernel = wording.count(int((decision.scores["electre"] == 0).sum()), "point")
    settled = wording.noun(name) if (name := study.spec.choice.tie_break) in METRICS else f"'{name}'"
    return [
        Table(
            "rankings", f"Each method's ranking; {METHODS[decision.method]} decides", [point, *ranks, shaken]
        ),
        Text(
            f"Ties and incomparable points are settled by {settled}. "
            f"ELECTRE I cannot choose among its kernel of {kernel}, and ranks it first."
        ),
        Table("winners", f"Each method's winner, under {SHAKES:,} shaken weights", winners, detail=True),
        Table("scores", "Scores; more is better", [point, *scores], detail=True),
    ]
