"""What paired replications say: each policy's standing in a scenario, and its difference from the first."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from wearsim.analysis.comparison.regret import Hindsight, Regret
from wearsim.analysis.statistics import ROUNDING, Summary, half_width, is_constant
from wearsim.scenarios.study import Study
from wearsim.support.arrays import Floats

FAMILY_CONFIDENCE = 0.95


class Paired(NamedTuple):
    """A policy's figure minus the baseline's. `std` is that of one paired replication."""

    mean: float
    std: float
    ci: tuple[float, float]  # holds together with those of all the other comparisons
    ci_uncorrected: tuple[float, float]

    @property
    def is_significant(self) -> bool:
        return self.ci[0] > 0 or self.ci[1] < 0

    @property
    def half_width(self) -> float:
        return (self.ci[1] - self.ci[0]) / 2

    def to_dict(self) -> dict[str, Any]:
        return self._asdict() | {"significant": self.is_significant}


@dataclass(frozen=True)
class Entry:
    """One policy in one scenario."""

    policy: str
    engine: str
    metrics: dict[str, Summary]
    objective: Summary
    calculated: float | None  # the objective by the closed forms, where they are exact
    is_level_with_best: bool  # it is the best, or these replications cannot tell it from the best
    chance_cheapest: float  # by total cost
    chance_best: float  # by the objective
    any_limit_broken: float  # the chance, in one replication
    meets_limits: bool  # on average, or as often as the goal's confidence asks
    is_borderline: bool  # these replications fall short of the limits, but that may be luck
    regret: Regret | None
    differences: dict[str, Paired]  # by metric, and for "objective"; empty for the baseline


@dataclass(frozen=True, eq=False)
class Contest:
    """All the policies in one scenario. The first entry is the baseline."""

    scenario: str
    world: Study
    entries: list[Entry]
    hindsight: Hindsight | None

    @property
    def best(self) -> Entry:
        """The lowest objective, of those that meet the limits if any does."""
        return min(self.entries, key=lambda entry: (not entry.meets_limits, entry.objective.mean))


def level_with_best(objectives: Floats, meets_limits: list[bool]) -> list[bool]:
    """From [policy, replication]: which policies a paired test cannot tell from the best."""
    count = len(objectives)
    best = min(range(count), key=lambda index: (not meets_limits[index], objectives[index].mean()))
    pairs = max(1, count * (count - 1) // 2)  # any pair could have come out on top
    return [
        meets == meets_limits[best] and not paired(values, objectives[best], pairs).is_significant
        for values, meets in zip(objectives, meets_limits, strict=True)
    ]


def paired(values: Floats, baseline: Floats, comparisons: int) -> Paired:
    """Bonferroni's correction gives each of the comparisons an equal part of the 5% chance of a miss."""
    differences = np.where(_tied(values, baseline), 0.0, values - baseline)
    mean, std = float(differences.mean()), 0.0 if is_constant(differences) else float(differences.std(ddof=1))
    joint = half_width(std, len(values), 1 - (1 - FAMILY_CONFIDENCE) / comparisons)
    alone = half_width(std, len(values), FAMILY_CONFIDENCE)
    return Paired(mean, std, (mean - joint, mean + joint), (mean - alone, mean + alone))


def chances_of_least(values: Floats) -> Floats:
    """From [policy, replication]: the share of replications in which each is least. Ties are shared."""
    wins = _tied(values, values.min(axis=0))
    return np.asarray((wins / wins.sum(axis=0)).mean(axis=1))


def _tied(one: Floats, other: Floats) -> Any:
    return np.isclose(one, other, rtol=ROUNDING, atol=0)
