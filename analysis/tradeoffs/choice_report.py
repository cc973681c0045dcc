"""Report sections on a choice."""

from collections.abc import Callable
from functools import partial
from itertools import compress

import numpy as np

from wearsim.analysis.exactness import unseen
from wearsim.analysis.tradeoffs import criteria
from wearsim.analysis.tradeoffs.ahp import TOLERABLE_INCONSISTENCY
from wearsim.analysis.tradeoffs.choice_charts import action_chart, choice_chart
from wearsim.analysis.tradeoffs.decision import Decision
from wearsim.analysis.tradeoffs.ranking import MAJORITY, METHODS, SHAKES, varies
from wearsim.report import wording
from wearsim.report.blocks import Block, Fact, Facts, Field, Section, Table, Text
from wearsim.report.plan import what_to_do
from wearsim.scenarios.metrics import METRICS
from wearsim.support.errors import listing

_SOURCES = {
    "default": "Default weights; a [choice] table in the study sets your own",
    "weights": "Weights from the study",
    "comparisons": "Weights from the study's pairwise comparisons",
}


def sections(decision: Decision, front_notes: list[Text]) -> list[Section]:
    study, policy = decision.study, decision.points[decision.number].policy
    notes = cautions(decision)
    answer: list[Block] = [
        Text(what_to_do(study, policy), "lead") if decision.is_assured else notes.pop(0),
        _facts(decision),
        *_against_cheapest(decision),
        *front_notes,
        *notes,
        choice_chart(decision),
        action_chart(study, policy),
    ]
    if len(decision.numbers) == 1:
        return [Section("", [*answer, _values(decision)])]
    judged: list[Block] = [_weights(decision), _values(decision), _simulation(decision)]
    return [Section("", answer), Section("Criteria", judged), Section("Rankings", _rankings(decision))]


def _facts(decision: Decision) -> Facts:
    study, count = decision.study, len(decision.numbers)
    expected, trial = decision.points[decision.number].expected, decision.trials[decision.number]
    agreeing = sum(ranks[decision.winner] == 1 for name, ranks in decision.ranks.items() if name != MAJORITY)
    standing = f"of {count} candidates; first by {agreeing} of {len(METHODS) - 1} methods"
    facts = [Fact("Chosen", f"point {decision.number}", standing if count > 1 else "the only candidate")]
    for name in dict.fromkeys([*decision.objectives, *["total_cost"] * bool(expected["total_cost"])]):
        low, high = (wording.amount(study, name, value) for value in trial.ranges[name])
        spread = (low if low == high else f"{low} to {high}") + " in 90% of futures"
        # A rare failure that never came up leaves a figure constant, but away from its expected value.
        if name in trial.certain and not varies(np.array([trial.ranges[name][0], expected[name]]), 1e-9):
            spread = "in every future"
        facts.append(Fact(METRICS[name].label, wording.amount(study, name, expected[name]), spread))
    if count > 1:
        shaken = f"of the time, if weights move by up to {wording.percent(study.spec.choice.shake)}"
        facts.append(Fact("Stays first", wording.percent(decision.robustness), shaken))
    return Facts(facts)


def _against_cheapest(decision: Decision) -> list[Text]:
    """What the choice pays over the lowest expected total cost, and what it gets for that."""
    study, costs = decision.study, [decision.points[each].expected["total_cost"] for each in decision.numbers]
    cheapest, winner = int(np.argmin(costs)), decision.winner
    if not varies(np.array(costs)):
        return []
    if not varies(np.array([costs[winner], costs[cheapest]])):
        return [Text("The chosen point also has the lowest total cost.")]
    contest = decision.contest
    is_better = contest.counted & (contest.losses[winner] < contest.losses[cheapest])
    nouns = [criteria.noun(study, name) for name in compress(decision.weighting.weights, is_better)]
    gains = [f"simulated {noun}" if noun == wording.noun("total_cost") else noun for noun in nouns]
    extra = wording.amount(study, "total_cost", costs[winner] - costs[cheapest])
    text = (
        f"The chosen point costs {extra} more in total than point {decision.numbers[cheapest]}, the cheapest."
    )
    return [Text(text + f" For that it does better in {wording.series(gains)}." * bool(gains))]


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
        notes.append(Text(f"The choice is close. Shaken weights also favour {wording.series(shares)}."))
    if decision.by_luck and not decision.ignored:
        nouns = wording.series([criteria.noun(decision.study, name) for name in decision.by_luck])
        cure = "Raise --replications, or take the weight away."
        notes.append(Text(f"In {nouns}, the candidates differ by no more than luck. {cure}", "warning"))
    return notes


def _confidence(decision: Decision) -> list[Text]:
    study = decision.study
    trials, confidence = decision.trials.values(), study.goal.confidence if study.goal.limits else None
    asked = [f"each limit in {wording.percent(confidence)} of futures"] if confidence else []
    if any(trial.breaks_on_average for trial in trials):
        asked.append(f"the limits on average when simulated with {wording.series(unseen(study))}")
    if not (wanted := ", and ".join(asked)):
        return []
    if not decision.is_assured:
        best, cure = max(trial.assurance for trial in trials), "'wearsim stress' shows what is lacking."
        if confidence and best < confidence:
            wanted += f"; the best reaches {wording.percent(best)}"
            cure = "Lower goal.confidence, or use optimize, which searches for such a plan."
        return [Text(f"No candidate meets {wanted}. All are ranked even so. {cure}", "bad")]
    if aside := [number for number in decision.points if number not in decision.numbers]:
        return [Text(f"Set aside, for not meeting {wanted}: points {listing(aside)}.")]
    return [Text(f"Every candidate meets {wanted}.", "good")]


def _ties(decision: Decision) -> list[Text]:
    score = decision.scores[decision.method]
    is_first = (score == score[decision.winner]) & ~decision.contest.dominated_by.any(axis=1)
    tied = [decision.numbers[place] for place in np.flatnonzero(is_first)]
    settled = wording.sentence(criteria.noun(decision.study, decision.study.spec.choice.tie_break))
    return [Text(f"Points {listing(tied)} tie for first place. {settled} settles it.")] if tied[1:] else []


def _weights(decision: Decision) -> Table:
    study, (weights, source, ratio) = decision.study, decision.weighting
    idle = dict.fromkeys(compress(weights, ~varies(decision.contest.losses)), "the same for all")
    idle |= dict.fromkeys(decision.ignored, "the same for all but for luck")
    meanings = {name: criteria.meaning(name, decision.objectives) for name in weights}
    meanings |= {name: f"{reason}, so it plays no part" for name, reason in idle.items()}
    if source == "default":
        meanings |= {name: "counted in total cost" for name, weight in weights.items() if not weight}
    fields = [
        Field("", "Criterion", [criteria.label(study, name) for name in weights]),
        Field("weight", "Weight", list(weights.values()), wording.percent),
        Field("meaning", "Meaning", list(meanings.values())),
        Field("criterion", "Key", list(weights)),
    ]
    return Table(
        "weights", _SOURCES[source] + ("" if ratio is None else f" (consistency ratio {ratio:.3f})"), fields
    )


def _values(decision: Decision) -> Table:
    study = decision.study
    shows: dict[str, Callable[[float], str]] = {
        "limit_risk": wording.percent,
        "availability": partial(wording.amount, study, "availability"),
    }
    fields = [
        Field(name, criteria.heading(study, name), values, shows.get(name, wording.number))
        for name, values in decision.values.items()
    ]
    marked = [f"{'chosen: ' * (each == decision.number)}{each}" for each in decision.numbers]
    title = "The candidates: objectives as expected, and the rest as simulated"
    return Table("candidates", title, [Field("point", "Point", decision.numbers, shown=marked), *fields])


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
    kernel = int((decision.scores["electre"] == 0).sum())
    settled = (
        f"Ties and incomparable points are settled by {criteria.noun(study, study.spec.choice.tie_break)}."
    )
    if kernel > 1:
        settled += f" That is how ELECTRE I orders its first {kernel} points, its kernel."
    if decision.contest.dominated_by.any():
        nouns = wording.series([criteria.noun(study, name) for name in decision.essentials])
        settled += f" Whatever the scores, no point is put above one that is at least as good in {nouns}."
    decides = "their majority" if decision.method == MAJORITY else METHODS[decision.method]
    return [
        Table("rankings", f"Each method's ranking; {decides} decides", [point, *ranks, shaken]),
        Text(settled),
        Table("winners", f"Each method's winner, under {SHAKES:,} shaken weights", winners, detail=True),
        Table("scores", "Scores; more is better", [point, *scores], detail=True),
    ]
