"""`choose`: the chosen point, the criteria that it won by, and each method's ranking."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from wearsim.analysis.exactness import unseen
from wearsim.analysis.tradeoffs.ahp import TOLERABLE_INCONSISTENCY
from wearsim.analysis.tradeoffs.candidates import Candidates
from wearsim.analysis.tradeoffs.decision import SCENARIO, Decision
from wearsim.analysis.tradeoffs.ranking import MAJORITY, METHODS, SHAKES, varies
from wearsim.policies.closed_forms.expected import expect
from wearsim.policies.policy import Policy, named_plan
from wearsim.report import style, wording
from wearsim.report.actions import action_chart
from wearsim.report.blocks import Block, Chart, Fact, Facts, Field, Section, Table, Text
from wearsim.report.plan import plan_section, what_to_do
from wearsim.report.style import Figure
from wearsim.results.evaluate import expected_data, policy_files
from wearsim.results.pareto.charts import coordinates, height_for, panels
from wearsim.results.pareto.saved import matrix_file
from wearsim.results.pareto.sections import doubts, no_point
from wearsim.results.result import StudyResult
from wearsim.scenarios.metrics import AVAILABILITIES, METRICS
from wearsim.support.errors import listing

_CAPTION = "The candidates as expected, with bars that hold 90% of their replications"
_TITLES = {
    "weighted-sum": "Weighted sum",
    "ahp": "AHP",
    "topsis": "TOPSIS",
    "promethee": "PROMETHEE II",
    "electre": "ELECTRE I",
    MAJORITY: "Majority",
}
_SOURCES = {
    "default": "Default weights; a [choice] table in the study sets your own",
    "weights": "Weights from the study",
    "comparisons": "Weights from the study's pairwise comparisons",
}


class Choice(StudyResult):
    """A point of a front, chosen by several criteria. Its figures are None if no policy meets the limits."""

    _candidates: Candidates
    _decision: Decision | None

    @property
    def title(self) -> str:
        return f"{self.study.name}: the chosen plan"

    @property
    def ok(self) -> bool:
        return self._decision is not None and self._decision.meets_limits

    @property
    def point(self) -> int | None:
        """The number of the chosen point."""
        return self._decision.number if self._decision else None

    @property
    def policy(self) -> Policy | None:
        """For `validate`, `stress` and the others."""
        if self._decision is None:
            return None
        return replace(self._decision.points[self._decision.number].policy, name="chosen")

    @property
    def expected(self) -> dict[str, float] | None:
        """By metric: the chosen point's figure over the horizon."""
        return dict(self._decision.points[self._decision.number].expected) if self._decision else None

    @property
    def robustness(self) -> float | None:
        """How often the chosen point stays first when the weights are shaken."""
        return self._decision.robustness if self._decision else None

    def _front_notes(self) -> list[Text]:
        front = self._candidates.front
        return doubts(front) if self._decision else [Text(no_point(front), "bad")]

    def _data(self) -> dict[str, Any]:
        decision, policy = self._decision, self.policy
        notes = [*self._front_notes(), *(_cautions(decision) if decision else [])]
        head = {
            "objectives": self._candidates.front.request.objectives,
            "chosen": self.point,
            "notes": [note.text for note in notes],
        }
        if decision is None or policy is None:
            return head | {"feasible": False, "candidates": []}
        return head | {
            **expected_data(expect(self.study, policy)),
            "method": decision.method,
            "robustness": decision.robustness,
            "weights": decision.weighting.weights,
            "consistency_ratio": decision.weighting.consistency_ratio,
            "ignored": decision.ignored,
            "tie_break": self.study.spec.choice.tie_break,
            "replications": decision.replications,
            "winners": {
                method: {"point": decision.numbers[first], "robustness": decision.wins[method][first]}
                for method, first in decision.winners.items()
            },
            "candidates": [_candidate_data(decision, place) for place in range(len(decision.numbers))],
            "kernel": np.array(decision.numbers)[decision.scores["electre"] == 0],
            "set_aside": decision.set_aside,
            "plan": named_plan(self.study, policy),
        }

    def _summary(self) -> list[Section]:
        if self._decision is None:
            return [Section("", self._front_notes())]
        return _choice_sections(self._decision, self._front_notes())

    def _sections(self) -> list[Section]:
        if self.policy is None:
            return self._summary()
        plan = plan_section(self.study, self.policy, in_words=False)  # the answer has the words
        return self._summary() + [plan] * bool(plan.blocks)

    def _files(self) -> dict[str, str | bytes]:
        if self.policy is None:
            return {}
        matrix = matrix_file(self.study, self._candidates.points.values())
        return policy_files(self.study, self.policy) | matrix


def _candidate_data(decision: Decision, place: int) -> dict[str, Any]:
    number = decision.numbers[place]
    return {
        "point": number,
        "expected": decision.points[number].expected,
        "criteria": {name: values[place] for name, values in decision.values.items()},
        "scores": {method: scores[place] for method, scores in decision.scores.items()},
        "ranks": {method: ranks[place] for method, ranks in decision.ranks.items()},
        "first_when_shaken": decision.wins[decision.method][place],
    }


def _choice_sections(decision: Decision, front_notes: list[Text]) -> list[Section]:
    study, policy = decision.study, decision.points[decision.number].policy
    notes = _cautions(decision)
    answer: list[Block] = [
        Text(what_to_do(study, policy), "lead") if decision.meets_limits else notes.pop(0),
        _facts(decision),
        *_against_cheapest(decision),
        *front_notes,
        *notes,
        Chart("choice", _CAPTION, partial(_draw_choice, decision), height_for(decision.objectives)),
        action_chart(study, policy),
    ]
    if len(decision.numbers) == 1:
        return [Section("", [*answer, _values(decision)])]
    method = (
        f"Every candidate had {decision.replications:,} replications, on the same random numbers. "
        "Each criterion is scaled from the worst candidate to the best before it is weighted."
    )
    judged: list[Block] = [_weights(decision), _values(decision), Text(method, "aside")]
    return [Section("", answer), Section("Criteria", judged), Section("Rankings", _rankings(decision))]


def _facts(decision: Decision) -> Facts:
    study, count = decision.study, len(decision.numbers)
    expected, outcome = decision.points[decision.number].expected, decision.simulated[decision.number]
    agreeing = sum(first == decision.winner for name, first in decision.winners.items() if name != MAJORITY)
    support = f"of {count} candidates; first by {agreeing} of {len(METHODS) - 1} methods"
    title = "Chosen" if decision.meets_limits else "Ranked first"
    facts = [Fact(title, f"point {decision.number}", support if count > 1 else "the only candidate")]
    for name in dict.fromkeys(
        [*decision.objectives, *[study.cost_metric] * bool(expected[study.cost_metric])]
    ):
        show = partial(wording.amount, study, name)
        spread = f"{wording.extent(outcome.ranges[name], show)} in 90% of replications"
        # A rare failure that never came up leaves a figure constant, but away from its expected value.
        if name in outcome.certain and not varies(np.array([outcome.ranges[name][0], expected[name]]), 1e-9):
            spread = "in every replication"
        facts.append(Fact(METRICS[name].label, show(expected[name]), spread))
    if count > 1:
        shaken = f"of the time, if weights move by up to {wording.percent(study.spec.choice.shake)}"
        facts.append(Fact("Stays first", wording.percent(decision.robustness), shaken))
    return Facts(facts)


def _against_cheapest(decision: Decision) -> list[Text]:
    """What the choice pays over the lowest expected total cost, and what it gets for that."""
    study = decision.study
    costs = [decision.points[each].expected[study.cost_metric] for each in decision.numbers]
    cheapest, winner = int(np.argmin(costs)), decision.winner
    if not varies(np.array(costs)):
        return []
    if not varies(np.array([costs[winner], costs[cheapest]])):
        return [Text(f"The chosen point also has the lowest expected {wording.noun(study.cost_metric)}.")]
    matrix = decision.matrix
    is_better = matrix.counted & (matrix.losses[winner] < matrix.losses[cheapest])
    nouns = [_words(decision, name).noun for name in compress(decision.weighting.weights, is_better)]
    gains = [f"simulated {noun}" if noun == wording.noun(study.cost_metric) else noun for noun in nouns]
    extra = wording.amount(study, "total_cost", costs[winner] - costs[cheapest])
    other = f"point {decision.numbers[cheapest]}, the cheapest"
    gained = f" For that it does better in {wording.series(gains)}." if gains else ""
    return [Text(f"The chosen point is expected to cost {extra} more in total than {other}.{gained}")]


def _cautions(decision: Decision) -> list[Text]:
    """What a reader must know before trusting the choice."""
    notes = [*_limits(decision), *_ties(decision)]
    if ignored := wording.series(unseen(decision.study)):
        but = "the simulated ones do not, but the plans were made without them"
        notes.append(Text(f"Expected figures ignore the study's {ignored}; {but}."))
    if (dropped := decision.simulated[decision.numbers[decision.winner]].dropped).excess():
        cure = "'wearsim optimize' finds a plan that they can carry out."
        notes.append(
            Text(f"The crews drop {wording.number(dropped.mean, 2)} of this plan's jobs. {cure}", "warning")
        )
    ratio = decision.weighting.consistency_ratio
    if ratio is not None and ratio > TOLERABLE_INCONSISTENCY:
        problem = f"their consistency ratio is {ratio:.2f}, above {TOLERABLE_INCONSISTENCY}"
        notes.append(Text(f"The pairwise comparisons are inconsistent: {problem}.", "warning"))
    if decision.robustness < 0.5:
        wins = decision.wins[decision.method]
        rivals = [place for place in np.argsort(-wins, kind="stable") if place != decision.winner]
        shares = [f"point {decision.numbers[i]} ({wording.percent(wins[i])})" for i in rivals[:3] if wins[i]]
        notes.append(Text(f"The choice is close. Shaken weights also favour {wording.series(shares)}."))
    if decision.within_error and not decision.ignored:
        nouns = _nouns(decision, decision.within_error)
        cure = "Raise --replications, or take the weight away."
        notes.append(Text(f"In {nouns}, the candidates differ by no more than luck. {cure}", "warning"))
    return notes


def _limits(decision: Decision) -> list[Text]:
    study = decision.study
    simulated, confidence = decision.simulated.values(), study.goal.confidence if study.goal.limits else None
    asked = [f"each limit in {wording.percent(confidence)} of replications"] if confidence else []
    if any(outcome.breaks_on_average for outcome in simulated):
        asked.append(f"the limits on average when simulated with {wording.series(unseen(study))}")
    if not (wanted := ", and ".join(asked)):
        return []
    if not decision.meets_limits:
        best, cure = max(each.confidence for each in simulated), "'wearsim stress' shows what is lacking."
        if confidence and best < confidence:
            wanted += f"; the best reaches {wording.percent(best)}"
            cure = "Lower goal.confidence, or use optimize, which searches for such a plan."
        return [Text(f"No candidate meets {wanted}. All are ranked even so. {cure}", "bad")]
    if aside := decision.set_aside:
        return [Text(f"Set aside, for not meeting {wanted}: points {listing(aside)}.")]
    return [Text(f"Every candidate meets {wanted}.", "good")]


def _ties(decision: Decision) -> list[Text]:
    score = decision.scores[decision.method]
    is_first = (score == score[decision.winner]) & ~decision.matrix.dominated_by.any(axis=1)
    tied = [decision.numbers[place] for place in np.flatnonzero(is_first)]
    settled = wording.sentence(_nouns(decision, [decision.study.spec.choice.tie_break]))
    return [Text(f"Points {listing(tied)} tie for first place. {settled} settles it.")] if tied[1:] else []


def _weights(decision: Decision) -> Table:
    weights, source, ratio = decision.weighting
    idle = dict.fromkeys(compress(weights, ~varies(decision.matrix.losses)), "the same for all")
    idle |= dict.fromkeys(decision.ignored, "the same for all but for sampling error")
    meanings = {name: _words(decision, name).meaning for name in weights}
    meanings |= {name: f"{reason}, so it plays no part" for name, reason in idle.items()}
    if source == "default":
        meanings |= {name: "counted in total cost" for name, weight in weights.items() if not weight}
    fields = [
        Field("", "Criterion", [_words(decision, name).label for name in weights]),
        Field("weight", "Weight", list(weights.values()), wording.percent),
        Field("meaning", "Meaning", list(meanings.values())),
        Field("criterion", "Key", list(weights)),
    ]
    title = _SOURCES[source] + ("" if ratio is None else f" (consistency ratio {ratio:.3f})")
    return Table("weights", title, fields)


def _values(decision: Decision) -> Table:
    study = decision.study
    shows: dict[str, Callable[[float], str]] = {
        "limit_risk": wording.percent,
        **{each: partial(wording.amount, study, each) for each in AVAILABILITIES},
    }
    fields = []
    for name, values in decision.values.items():
        label, unit, *_ = _words(decision, name)
        fields.append(Field(name, wording.with_unit(label, unit), values, shows.get(name, wording.number)))
    marked = [f"{'chosen: ' * (each == decision.number)}{each}" for each in decision.numbers]
    title = "The candidates: objectives as expected, and the rest as simulated"
    return Table("candidates", title, [Field("point", "Point", decision.numbers, shown=marked), *fields])


def _rankings(decision: Decision) -> list[Block]:
    study, order = decision.study, np.argsort(decision.ranks[decision.method])
    numbers = np.array(decision.numbers)
    point = Field("point", "Point", numbers[order], str)
    ranks = [Field(method, _TITLES[method], ranks[order]) for method, ranks in decision.ranks.items()]
    wins = decision.wins[decision.method][order]
    shaken = Field("first_when_shaken", "First when shaken", wins, wording.percent)
    scores = [Field(method, _TITLES[method], scores[order]) for method, scores in decision.scores.items()]
    firsts = decision.winners
    winners = [
        Field("method", "Method", list(firsts), shown=[_TITLES[method] for method in firsts]),
        Field("point", "Its winner", numbers[list(firsts.values())], str),
        Field("robustness", "Stays first", [decision.wins[m][i] for m, i in firsts.items()], wording.percent),
    ]
    kernel = int((decision.scores["electre"] == 0).sum())
    tie_break = _words(decision, study.spec.choice.tie_break).noun
    settled = f"Ties and incomparable points are settled by {tie_break}."
    if kernel > 1:
        settled += f" That is how ELECTRE I orders its first {kernel} points, its kernel."
    if decision.matrix.dominated_by.any():
        nouns = _nouns(decision, decision.dominance_criteria)
        settled += f" Whatever the scores, no point is put above one that is at least as good in {nouns}."
    decides = "their majority" if decision.method == MAJORITY else _TITLES[decision.method]
    return [
        Table("rankings", f"Each method's ranking; {decides} decides", [point, *ranks, shaken]),
        Text(settled),
        Table("winners", f"Each method's winner, under {SHAKES:,} shaken weights", winners, detail=True),
        Table("scores", "Scores; more is better", [point, *scores], detail=True),
    ]


class _CriterionWords(NamedTuple):
    label: str  # for a heading
    unit: str
    noun: str  # for the middle of a sentence
    meaning: str


def _words(decision: Decision, name: str) -> _CriterionWords:
    study = decision.study
    if name in METRICS:
        meaning = "expected value" if name in decision.objectives else "simulated mean"
        return _CriterionWords(METRICS[name].label, wording.unit(study, name), wording.noun(name), meaning)
    if name == "limit_risk":
        meaning = "share of replications that break any limit"
        return _CriterionWords("Breaks a limit", "", "the chance of breaking a limit", meaning)
    if name == "spread":
        label, noun, meaning = "Spread of cost", "the spread of cost", "standard deviation of total cost"
    elif name == "cvar":
        tail = wording.percent(1 - study.spec.choice.cvar_level)
        label, noun = f"Cost of worst {tail}", f"the cost of the worst {tail} of replications"
        meaning = "CVaR: mean total cost of the worst replications"
    else:
        scenario = name.removeprefix(SCENARIO)
        label, noun = f"Cost in '{scenario}'", f"the cost in scenario '{scenario}'"
        meaning = "simulated mean total cost in that scenario"
    return _CriterionWords(label, study.currency, noun, meaning)


def _nouns(decision: Decision, names: Iterable[str]) -> str:
    return wording.series([_words(decision, name).noun for name in names])


def _draw_choice(decision: Decision, figure: Figure) -> None:
    points, chosen = decision.points, decision.points[decision.number]
    ranked = [points[number] for number in decision.numbers]
    aside = [points[number] for number in decision.set_aside]
    for axes, across, up in panels(figure, decision.study, decision.objectives):
        for number, point in points.items():
            x, y, ranges = point.expected[across], point.expected[up], decision.simulated[number].ranges
            colour = style.VERMILION if point is chosen else style.SKY
            axes.plot(ranges[across], [y, y], [x, x], ranges[up], color=colour, linewidth=1)
            if len(decision.objectives) == 2 or point is chosen:
                style.tag(axes, str(number), (x, max(y, ranges[up][1])), (-2, 3))
        axes.plot(*coordinates(ranked, across, up), "o", color=style.BLUE, label="Candidate")
        if aside:
            axes.plot(*coordinates(aside, across, up), "x", color=style.GREY, label="Set aside")
        label = f"Chosen: point {decision.number}"
        axes.plot(*coordinates([chosen], across, up), "*", color=style.VERMILION, markersize=13, label=label)
    style.legend_below(figure, *figure.axes[0].get_legend_handles_labels())
