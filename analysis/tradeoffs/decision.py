"""Choosing among candidates: objectives as expected, other criteria as simulated, weights and ranks."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wearsim.analysis.correction.trial import Dropped
from wearsim.analysis.exactness import unseen
from wearsim.analysis.runner import Runner, round_down
from wearsim.analysis.simulation import breaks_on_average
from wearsim.analysis.statistics import cvar, half_width, is_constant
from wearsim.analysis.tradeoffs.ahp import TOLERABLE_INCONSISTENCY, pairwise_weights
from wearsim.analysis.tradeoffs.candidates import MOST_CANDIDATES, Candidates
from wearsim.analysis.tradeoffs.ranking import METHODS, DecisionMatrix
from wearsim.analysis.tradeoffs.request import is_count
from wearsim.optimizers.fronts.objectives import Point
from wearsim.scenarios.consistency import metric_problem
from wearsim.scenarios.metrics import METRICS
from wearsim.scenarios.schema.choice import compared_criteria
from wearsim.scenarios.study import Study
from wearsim.scenarios.variation import in_scenario
from wearsim.sim.samples import Samples
from wearsim.support import progress
from wearsim.support.arrays import Bools, Floats, Ints
from wearsim.support.errors import Faults, suggest, warn

SCENARIO = "scenario:"
_OF_RISK = ("cvar", "spread", "limit_risk")
_FEWEST_CRITERIA = 4
_BATCHES, _SURE = 100, 0.99
_SURELY_BROKEN = 0.999  # high, since every limit of every candidate is tested, and many sit on their bounds

USUAL_REPLICATIONS = 2_000  # 100 replications lie in the tail of the usual CVaR
_FEWEST_REPLICATIONS = 100
_BUDGET = 20.0  # seconds of one core for all the candidates, at nominal speed


class Weighting(NamedTuple):
    weights: dict[str, float]  # by criterion; they sum to 1
    source: str  # "default", "weights" or "comparisons"
    consistency_ratio: float | None = None


class BatchedEstimate(NamedTuple):
    """A simulated criterion, and the part that each batch of replications has in it."""

    value: float
    batches: Floats

    @classmethod
    def of(cls, parts: Floats, value: float | None = None) -> "BatchedEstimate":
        """The value is the mean of the replications' parts, unless it is given."""
        batches = np.array([each.mean() for each in np.array_split(parts, min(_BATCHES, len(parts)))])
        return cls(float(parts.mean()) if value is None else value, batches)


@dataclass(frozen=True, eq=False)
class SimulatedCandidate:
    """What the simulation of one candidate showed."""

    estimates: dict[str, BatchedEstimate]  # by criterion, but for the scenarios
    ranges: dict[str, Floats]  # by metric: its 5% and 95% quantiles
    certain: frozenset[str]  # the metrics that are the same in every replication
    confidence: float  # the least share of replications in which any one limit holds
    breaks_on_average: bool  # some limit, beyond sampling error
    meets_limits: bool  # on average, and with the study's `confidence` if it has one
    dropped: Dropped


@dataclass(frozen=True, eq=False)
class Decision:
    """Arrays are by candidate, in the order of `numbers`."""

    study: Study
    objectives: tuple[str, ...]
    points: dict[int, Point]  # all that were simulated
    simulated: dict[int, SimulatedCandidate]
    numbers: list[int]  # those that were ranked
    values: dict[str, Floats]  # by criterion, the tie-break included
    within_error: list[str]  # the criteria in which the candidates differ only within sampling error
    weighting: Weighting
    replications: int
    seed: int

    @cached_property
    def matrix(self) -> DecisionMatrix:
        spec, weights = self.study.spec.choice, self.weighting.weights
        losses = {
            name: -values if name in METRICS and METRICS[name].higher_is_better else values
            for name, values in self.values.items()
        }
        table = np.column_stack([losses[name] for name in weights])
        counted = [0.0 if name in self.ignored else weight for name, weight in weights.items()]
        columns = [losses[name] for name in self.dominance_criteria]
        dominance = np.column_stack(columns) if columns else None
        return DecisionMatrix(table, np.array(counted), losses[spec.tie_break], spec, dominance)

    @property
    def dominance_criteria(self) -> list[str]:
        """Under the default weights, no candidate is put above one that dominates it in these criteria."""
        harms = [name for name in self.objectives if not _is_money(name)]
        names = dict.fromkeys([self.study.cost_metric, "failures", *harms, "cvar"])
        return list(names) if self.weighting.source == "default" else []

    @property
    def ignored(self) -> list[str]:
        """Scaling would blow sampling error up to a full range. Only the user's own weights may do that."""
        return self.within_error if self.weighting.source == "default" else []

    @cached_property
    def scores(self) -> dict[str, Floats]:
        return self.matrix.scores()

    @cached_property
    def ranks(self) -> dict[str, Ints]:
        return {method: self.matrix.ranks(score) for method, score in self.scores.items()}

    @cached_property
    def wins(self) -> dict[str, Floats]:
        """By method: how often each is first under shaken weights."""
        return self.matrix.shaken_wins(self.seed)

    @property
    def method(self) -> str:
        return self.study.spec.choice.method

    @property
    def winners(self) -> dict[str, int]:
        """By method: the place in the arrays of its first candidate."""
        return {method: int(ranks.argmin()) for method, ranks in self.ranks.items()}

    @property
    def winner(self) -> int:
        return self.winners[self.method]

    @property
    def number(self) -> int:
        return self.numbers[self.winner]

    @property
    def robustness(self) -> float:
        return float(self.wins[self.method][self.winner])

    @property
    def meets_limits(self) -> bool:
        return self.simulated[self.number].meets_limits

    @property
    def set_aside(self) -> list[int]:
        return [number for number in self.points if number not in self.numbers]


def check_choice(study: Study, runner: Runner, method: str, points: int, replications: int | None) -> None:
    """Refuse what is wrong before a front is sought."""
    faults = Faults()
    _check_criteria(study, faults)
    if method == "goal":
        faults.add("", "--method", "goal programming gives one point, and no choice", "Use pareto for it.")
    elif method in METHODS and method != "weighted-sum":
        cure = f"To let that ranking decide, use --set 'choice.method=\"{method}\"'."
        faults.add("", "--method", f"it says how the front is found, and '{method}' is a ranking", cure)
    if not is_count(points, 2, MOST_CANDIDATES):
        faults.add("", "--points", f"{points!r} is not allowed", f"Give from 2 to {MOST_CANDIDATES}.")
    faults.raise_any()
    runner.check(study, replications, _BUDGET)


def decide(study: Study, candidates: Candidates, runner: Runner, replications: int | None) -> Decision:
    objectives, points = candidates.front.request.objectives, candidates.points
    weighting = _weighting(study, objectives)
    criteria = list(dict.fromkeys([*weighting.weights, study.spec.choice.tie_break]))
    of_scenarios = [name for name in criteria if name.startswith(SCENARIO)]
    scenarios = {name: in_scenario(study, name.removeprefix(SCENARIO)) for name in of_scenarios}
    count = replications or _affordable([study, *scenarios.values()], list(points.values()), runner)
    simulated, estimates = dict[int, SimulatedCandidate](), {}
    with progress.task("Simulating the candidates", len(points)) as advance:
        for number, point in points.items():
            # The agent engine audits the first candidate; for all of them it would take most of the time.
            simulate = runner.run_briefly if simulated else runner.run
            simulated[number] = _summarised(study, simulate(study, point.policy, count))
            estimates[number] = simulated[number].estimates | {
                name: BatchedEstimate.of(simulate(varied, point.policy, count).totals[study.cost_metric])
                for name, varied in scenarios.items()
            }
            advance(1)
    numbers = [number for number in points if simulated[number].meets_limits] or list(points)
    others = [name for name in criteria if name not in objectives]
    columns = {name: [estimates[each][name] for each in numbers] for name in others}
    values = {name: np.array([points[each].expected[name] for each in numbers]) for name in objectives}
    values |= {name: np.array([each.value for each in column]) for name, column in columns.items()}
    within_error = [name for name in others if weighting.weights.get(name) and _within_error(columns[name])]
    return Decision(
        study, objectives, points, simulated, numbers, values, within_error, weighting, count, runner.seed
    )


def _affordable(studies: list[Study], points: list[Point], runner: Runner) -> int:
    policy, seconds = points[0].policy, _BUDGET / (len(studies) * len(points))
    slowest = max(runner.nominal_seconds(varied, policy, 2) for varied in studies)
    return round_down(seconds / slowest, _FEWEST_REPLICATIONS, USUAL_REPLICATIONS)


def _summarised(study: Study, samples: Samples) -> SimulatedCandidate:
    cost, level = samples.totals[study.cost_metric], study.spec.choice.cvar_level
    broken: Bools = np.array([limit.broken_by(samples.of(limit)) for limit in study.goal.limits], dtype=bool)
    broken = broken.reshape(-1, len(cost))
    threshold = np.quantile(cost, level, method="inverted_cdf")
    tail = threshold + np.maximum(cost - threshold, 0) / (1 - level)
    estimates = {name: BatchedEstimate.of(values) for name, values in samples.totals.items()} | {
        "cvar": BatchedEstimate.of(tail, cvar(cost, level)),
        "spread": BatchedEstimate.of((cost - cost.mean()) ** 2, float(cost.std(ddof=1))),
        "limit_risk": BatchedEstimate.of(broken.any(axis=0).astype(float)),
    }
    ranges = {name: np.quantile(values, [0.05, 0.95]) for name, values in samples.totals.items()}
    certain = frozenset(name for name, values in samples.totals.items() if is_constant(values))
    doubtful = study.goal.limits if unseen(study) else ()
    breaks = any(breaks_on_average(limit, samples.of(limit), _SURELY_BROKEN) for limit in doubtful)
    confidence = float((~broken).mean(axis=1).min(initial=1.0))
    meets_limits = confidence >= (study.goal.confidence or 0) and not breaks
    return SimulatedCandidate(
        estimates, ranges, certain, confidence, breaks, meets_limits, Dropped.of(samples)
    )


def _within_error(estimates: Sequence[BatchedEstimate]) -> bool:
    """Whether candidates differ, but a paired test cannot tell even the best from the worst."""
    best, *_, worst = sorted([*estimates, estimates[0]], key=lambda each: each.value)
    if is_constant(np.array([best.value, worst.value])):
        return False
    gaps = worst.batches - best.batches
    return bool(gaps.mean() <= half_width(float(gaps.std(ddof=1)), len(gaps), _SURE))


def _check_criteria(study: Study, faults: Faults) -> None:
    """Find what the `[choice]` table names and this study does not have."""
    spec = study.spec.choice
    named = {"weights": spec.weights, "comparisons": compared_criteria(spec.comparisons)}
    for table, names in (named | {"tie_break": [spec.tie_break]}).items():
        for name in names:
            if problem := _criterion_problem(study, name):
                faults.add(study.origin.file, f"choice.{table}", *problem)


def _criterion_problem(study: Study, name: str) -> tuple[str, str] | None:
    scenarios = [SCENARIO + each for each in study.spec.scenarios]
    if name in METRICS:
        return metric_problem(name, study.spec)
    if name in (*_OF_RISK, *scenarios):
        return None
    if name.startswith(SCENARIO):
        scenario = name.removeprefix(SCENARIO)
        return f"unknown scenario '{scenario}'", suggest(scenario, study.spec.scenarios)
    meant = SCENARIO + name if name in study.spec.scenarios else name
    return f"unknown criterion '{name}'", suggest(meant, [*_OF_RISK, *scenarios, *study.metrics])


def _weighting(study: Study, objectives: tuple[str, ...]) -> Weighting:
    """The study's weights or the default ones. The objectives are listed even if they have none."""
    spec, shown = study.spec.choice, dict.fromkeys(objectives, 0.0)
    if spec.comparisons and compared_criteria(spec.comparisons):
        weights, ratio, (first, second) = pairwise_weights(spec.comparisons)
        if ratio > TOLERABLE_INCONSISTENCY:
            problem = f"their consistency ratio is {ratio:.2f}, above {TOLERABLE_INCONSISTENCY}"
            pair = f"{first} against {second}"
            cure = f"They are inconsistent: look again at {pair}, which fits the rest least."
            warn(study.origin.file, "choice.comparisons", problem, cure)
        return Weighting(shown | weights, "comparisons", ratio)
    if spec.weights:
        total = sum(spec.weights.values())
        return Weighting(shown | {name: weight / total for name, weight in spec.weights.items()}, "weights")
    return Weighting(_default_weights(study, [*objectives, *_usual_criteria(study, objectives)]), "default")


def _default_weights(study: Study, listed: list[str]) -> dict[str, float]:
    """Money has half: a quarter for the total, a quarter for its risks, and nothing more for its parts."""
    harms = [name for name in listed if not _is_money(name)]
    risks = [name for name in listed if _is_money(name) and name not in METRICS]
    shares = (([study.cost_metric], 0.25), (risks, 0.25), (harms, 0.5))
    weights = {name: share / len(names) for names, share in shares for name in names}
    return dict.fromkeys(listed, 0.0) | weights


def _is_money(criterion: str) -> bool:
    return METRICS[criterion].unit == "money" if criterion in METRICS else criterion != "limit_risk"


def _usual_criteria(study: Study, objectives: tuple[str, ...]) -> tuple[str, ...]:
    names = ["cvar", *({"failures"} - set(objectives))]
    names += ["limit_risk"] if study.goal.limits else []
    names += [SCENARIO + name for name in study.spec.scenarios]
    distinct = {"total_cost" if _is_money(name) else name for name in objectives}
    return (*names, "spread") if len(distinct) + len(names) < _FEWEST_CRITERIA else tuple(names)
