"""The space in which a front lies: its objectives, its points, and the box from utopia to nadir."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from wearsim.optimizers.fronts.dominance import NOISE, nondominated
from wearsim.optimizers.fronts.hypervolume import best_subset, hypervolume
from wearsim.policies.policy import Policy
from wearsim.scenarios.metrics import METRICS, Linear
from wearsim.scenarios.study import Study
from wearsim.support.arrays import Bools, Floats


@dataclass(frozen=True, eq=False, repr=False)
class Point:
    """A policy on a front. `expected` has each metric's figure over the horizon."""

    expected: dict[str, float]
    _make_policy: Callable[[], Policy]  # most points of a large front are never asked for theirs

    @classmethod
    def of(cls, policy: Policy, expected: dict[str, float]) -> Self:
        return cls(expected, lambda: policy)

    @cached_property
    def policy(self) -> Policy:
        return self._make_policy()

    def __repr__(self) -> str:
        return f"<Point: total cost {self.expected['total_cost']:,.6g}>"


@dataclass(frozen=True)
class Objectives:
    """Metrics as losses, of which less is better: the loss of availability is its negative."""

    names: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def signs(self) -> Floats:
        return np.array([-1.0 if METRICS[name].higher_is_better else 1.0 for name in self.names])

    def figures(self, study: Study) -> list[Linear]:
        """The losses as functions of the ledger."""
        return [study.figure(name) * sign for name, sign in zip(self.names, self.signs, strict=True)]

    def loss(self, point: Point) -> Floats:
        return np.asarray(self.signs * [point.expected[name] for name in self.names])

    def losses(self, points: Sequence[Point]) -> Floats:
        """[point, objective]."""
        return np.array([self.loss(point) for point in points]).reshape(len(points), len(self))

    def metrics(self, loss: Floats) -> dict[str, float]:
        """A loss in the user's terms again."""
        return dict(zip(self.names, (loss * self.signs).tolist(), strict=True))

    def front(self, points: Sequence[Point]) -> list[Point]:
        """The points that no other dominates, from the best in the first objective to the worst."""
        return [points[index] for index in nondominated(self.losses(points))]


@dataclass(frozen=True, eq=False)
class Box:
    """From the best value of each objective to its worst on the front, as losses."""

    objectives: Objectives
    utopia: Floats
    nadir: Floats

    @classmethod
    def around(cls, objectives: Objectives, ends: Sequence[Point]) -> Self:
        losses = objectives.losses(ends)
        return cls(objectives, losses.min(axis=0), losses.max(axis=0))

    @cached_property
    def span(self) -> Floats:
        """Each objective's range. One that has none gets its own size, to have a unit all the same."""
        size = np.where(self.nadir == 0, 1.0, np.abs(self.nadir))
        return np.where(self._flat, size, self.nadir - self.utopia)

    @cached_property
    def _flat(self) -> Bools:
        return self.nadir - self.utopia <= NOISE * np.abs(self.nadir)

    def scaled(self, points: Sequence[Point]) -> Floats:
        """[point, objective], with the utopia at 0 and the nadir at 1."""
        return (self.objectives.losses(points) - self.utopia) / self.span

    def hypervolume(self, points: Sequence[Point]) -> float:
        return self.hypervolume_of(self.objectives.losses(points))

    def hypervolume_of(self, losses: Floats) -> float:
        """Where the box has no depth, a point counts in full if it lies in it, and else not at all."""
        scaled = (losses - self.utopia) / self.span
        return hypervolume(np.where(self._flat, scaled > 1000 * NOISE, scaled))

    def thinned(self, points: Sequence[Point], count: int) -> list[Point]:
        """The `count` nondominated points with the largest hypervolume."""
        front = self.objectives.front(points)
        return [front[index] for index in best_subset(self.scaled(front), count)]
