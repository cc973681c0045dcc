"""What candidates are judged by: the objectives as expected, and everything else as simulated."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wearsim.analysis.exactness import unseen
from wearsim.analysis.statistics import cvar, half_width, is_constant
from wearsim.analysis.tradeoffs.ahp import TOLERABLE_INCONSISTENCY, judge
from wearsim.report import wording
from wearsim.scenarios.consistency import metric_problem
from wearsim.scenarios.goal import Limit
from wearsim.scenarios.metrics import METRICS
from wearsim.scenarios.schema.choice import compared_criteria
from wearsim.scenarios.study import Study
from wearsim.sim.samples import Samples
from wearsim.support.arrays import Bools, Floats
from wearsim.support.errors import Faults, suggest, warn

SCENARIO = "scenario:"
_OF_RISK = ("cvar", "spread", "limit_risk")
_FEWEST = 4
_BATCHES, _SURE = 100, 0.99


class Weighting(NamedTuple):
    weights: dict[str, float]  # by criterion; they sum to 1
    source: str  # "default", "weights" or "comparisons"
    consistency_ratio: float | None = None


class Estimate(NamedTuple):
    """A simulated criterion, and each batch of futures' part in it."""

    value: float
    batches: Floats

    @classmethod
    def of(cls, parts: Floats, value: float | None = None) -> "Estimate":
        """The value is the mean of the futures' parts, unless it is given."""
        batches = np.array([each.mean() for each in np.array_split(parts, min(_BATCHES, len(parts)))])
        return cls(float(parts.mean()) if value is None else value, batches)


@dataclass(frozen=True, eq=False)
class Trial:
    """What the simulation of one candidate showed."""

    estimates: dict[str, Estimate]  # by criterion, but for the scenarios
    ranges: dict[str, Floats]  # by metric: its 5% and 95% quantiles
    certain: frozenset[str]  # the metrics that are the same in every future
    assurance: float  # the least share of futures in which any one limit holds
    breaks_on_average: bool  # some limit, beyond sampling error


def trial_of(study: Study, samples: Samples) -> Trial:
    cost, level = samples.totals["total_cost"], study.spec.choice.cvar_level
    broken: Bools = np.array([limit.broken_by(samples.of(limit)) for limit in study.goal.limits], dtype=bool)
    broken = broken.reshape(-1, len(cost))
    threshold = np.quantile(cost, level, method="inverted_cdf")
    estimates = {name: Estimate.of(values) for name, values in samples.totals.items()} | {
        "cvar": Estimate.of(threshold + np.maximum(cost - threshold, 0) / (1 - level), cvar(cost, level)),
        "spread": Estimate.of((cost - cost.mean()) ** 2, float(cost.std(ddof=1))),
        "limit_risk": Estimate.of(broken.any(axis=0).astype(float)),
    }
    ranges = {name: np.quantile(values, [0.05, 0.95]) for name, values in samples.totals.items()}
    certain = frozenset(name for name, values in samples.totals.items() if is_constant(values))
    breaks = bool(unseen(study)) and any(_breaks(limit, samples.of(limit)) for limit in study.goal.limits)
    return Trial(estimates, ranges, certain, float((~broken).mean(axis=1).min(initial=1.0)), breaks)


def _breaks(limit: Limit, figures: Floats) -> bool:
    """The level is high since every limit of every candidate is tested, and many sit on their bounds."""
    error = half_width(float(figures.std(ddof=1)), len(figures), 0.999)
    return bool(limit.broken_by(figures.mean() - limit.sign * error))


def differ_by_luck(estimates: Sequence[Estimate]) -> bool:
    """Whether candidates differ, but a paired test cannot tell even the best from the worst."""
    best, *_, worst = sorted([*estimates, estimates[0]], key=lambda each: each.value)
    if is_constant(np.array([best.value, worst.value])):
        return False
    gaps = worst.batches - best.batches
    return bool(gaps.mean() <= half_width(float(gaps.std(ddof=1)), len(gaps), _SURE))


def check_criteria(study: Study, faults: Faults) -> None:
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
        return metric_problem(name, has_network=study.network is not None)
    if name in (*_OF_RISK, *scenarios):
        return None
    if name.startswith(SCENARIO):
        scenario = name.removeprefix(SCENARIO)
        return f"unknown scenario '{scenario}'", suggest(scenario, study.spec.scenarios)
    meant = SCENARIO + name if name in study.spec.scenarios else name
    return f"unknown criterion '{name}'", suggest(meant, [*_OF_RISK, *scenarios, *study.metrics])


def weighting_of(study: Study, objectives: tuple[str, ...]) -> Weighting:
    """The study's weights or the default ones. The objectives are listed even if they have none."""
    spec, shown = study.spec.choice, dict.fromkeys(objectives, 0.0)
    if spec.comparisons and compared_criteria(spec.comparisons):
        weights, ratio, (first, second) = judge(spec.comparisons)
        if ratio > TOLERABLE_INCONSISTENCY:
            problem = f"their consistency ratio is {ratio:.2f}, above {TOLERABLE_INCONSISTENCY}"
            cure = (
                f"They are inconsistent: look again at {first} against {second}, which fits the rest least."
            )
            warn(study.origin.file, "choice.comparisons", problem, cure)
        return Weighting(shown | weights, "comparisons", ratio)
    if spec.weights:
        total = sum(spec.weights.values())
        return Weighting(shown | {name: weight / total for name, weight in spec.weights.items()}, "weights")
    return Weighting(_default_weights([*objectives, *_usual_criteria(study, objectives)]), "default")


def _default_weights(listed: list[str]) -> dict[str, float]:
    """Money has half: a quarter for the total, a quarter for its risks, and nothing more for its parts."""
    harms = [name for name in listed if not is_money(name)]
    risks = [name for name in listed if is_money(name) and name not in METRICS]
    shares = ((["total_cost"], 0.25), (risks, 0.25), (harms, 0.5))
    return dict.fromkeys(listed, 0.0) | {
        name: share / len(names) for names, share in shares for name in names
    }


def is_money(criterion: str) -> bool:
    return METRICS[criterion].unit == "money" if criterion in METRICS else criterion != "limit_risk"


def _usual_criteria(study: Study, objectives: tuple[str, ...]) -> tuple[str, ...]:
    names = ["cvar", *({"failures"} - set(objectives))]
    names += ["limit_risk"] if study.goal.limits else []
    names += [SCENARIO + name for name in study.spec.scenarios]
    distinct = {"total_cost" if is_money(name) else name for name in objectives}
    return (*names, "spread") if len(distinct) + len(names) < _FEWEST else tuple(names)


def sign_of(criterion: str) -> float:
    """What turns its value into a loss."""
    return -1.0 if criterion in METRICS and METRICS[criterion].higher_is_better else 1.0


def label(study: Study, criterion: str) -> str:
    """For a heading, without a unit."""
    if criterion in METRICS:
        return METRICS[criterion].label
    return {
        "cvar": f"Cost of worst {wording.percent(1 - study.spec.choice.cvar_level)}",
        "spread": "Spread of cost",
        "limit_risk": "Breaks a limit",
    }.get(criterion, f"Cost in '{criterion.removeprefix(SCENARIO)}'")


def meaning(criterion: str, objectives: tuple[str, ...]) -> str:
    if criterion in METRICS:
        return "expected value" if criterion in objectives else "simulated mean"
    return {
        "cvar": "CVaR: mean total cost of the worst futures",
        "spread": "standard deviation of total cost",
        "limit_risk": "share of futures that break any limit",
    }.get(criterion, "simulated mean total cost in that scenario")


def heading(study: Study, criterion: str) -> str:
    """For a column, with its unit."""
    if criterion in METRICS:
        return wording.heading(study, criterion)
    has_unit = criterion != "limit_risk" and bool(study.currency)
    return label(study, criterion) + f" ({study.currency})" * has_unit


def noun(study: Study, criterion: str) -> str:
    """For the middle of a sentence."""
    if criterion in METRICS:
        return wording.noun(criterion)
    return {
        "cvar": f"the cost of the worst {wording.percent(1 - study.spec.choice.cvar_level)} of futures",
        "spread": "the spread of cost",
        "limit_risk": "the chance of breaking a limit",
    }.get(criterion, f"the cost in scenario '{criterion.removeprefix(SCENARIO)}'")
