"""The complete front of a study, where it is small enough: Nemhauser and Ullmann's dynamic programme.

A label is the sum of one option for each asset so far. Assets are added one at a time, and a label is
dropped when another is as good in every objective and leaves as much room under every limit.
"""

from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from wearsim.optimizers.fronts.dominance import NOISE, nondominated
from wearsim.optimizers.fronts.hypervolume import best_subset
from wearsim.optimizers.fronts.objectives import Box, Objectives, Point
from wearsim.optimizers.options.knapsack import AssetOptions, Knapsack
from wearsim.optimizers.solve import Solver
from wearsim.scenarios.study import Study
from wearsim.support import progress
from wearsim.support.arrays import Bools, Floats, Ints

MOST_LABELS = 200_000  # after any one asset
MOST_SUMS = 100_000_000  # of a label and an option, over all assets: some seconds, and 200 MB
_COMPARISONS_PER_SUM = 50  # what costs as much as a sum, where limits make labels be compared in pairs


class TooLargeError(Exception):
    """The front cannot be listed. The message says why."""


class _Layer(NamedTuple):
    options: Ints  # those of the asset that no other dominates
    origin: np.ndarray[tuple[int], np.dtype[np.int32]]  # [label]: option x earlier labels + earlier label
    earlier: int  # how many labels there were before


@dataclass(frozen=True, eq=False)
class Labels:
    """The nondominated sums, in order of the first objective, and the way back to their choices."""

    values: Floats  # [point, objective]
    _last: Ints  # [point]: its label in the last stage
    _stages: list[_Layer]

    def choices(self, points: Ints) -> Ints:
        """[point, asset]: the option that each of these points takes."""
        label, choices = self._last[points], np.empty((len(self._stages), len(points)), dtype=np.int64)
        for asset in reversed(range(len(self._stages))):
            stage = self._stages[asset]
            option, label = np.divmod(stage.origin[label], stage.earlier)
            choices[asset] = stage.options[option]
        return choices.T


def nondominated_choices(knapsack: Knapsack, objectives: Floats) -> Labels:
    """The front of `objectives` [option, objective] within the knapsack's limits, whose cost is ignored.

    A limit is left out until a point of the front breaks it, since each one multiplies the labels.
    """
    count = objectives.shape[1]
    excess, least = _above_least(knapsack.start, np.column_stack([objectives, knapsack.usage]))
    room = knapsack.capacity + knapsack.slack - least[:, count:].sum(axis=0)
    size = np.abs(least).sum(axis=0)  # labels start here, so that noise is relative to the whole sum
    ceiling = size + np.append(np.full(count, np.inf), room)
    compared = np.arange(len(ceiling)) < count
    enforced = compared | [_follows(column, excess[:, :count]) for column in excess.T]
    while True:
        labels, stages = _sweep(knapsack.start, excess, size, np.where(enforced, ceiling, np.inf), compared)
        front = nondominated(labels[:, :count])
        broken = (labels[front] > ceiling).any(axis=0)
        if not broken.any():
            return Labels((labels[front] - size + least.sum(axis=0))[:, :count], front, stages)
        compared, enforced = compared | broken, enforced | broken


def _above_least(start: Ints, columns: Floats) -> tuple[Floats, Floats]:
    """Each option's excess over its asset's least, and that least. No sum of excesses ever falls."""
    least = np.minimum.reduceat(columns, start[:-1])
    return columns - np.repeat(least, np.diff(start), axis=0), least


def _follows(column: Floats, objectives: Floats) -> bool:
    """Whether a column is a positive mix of the objectives, so that a better label also uses less."""
    mix = np.maximum(np.linalg.lstsq(objectives, column)[0], 0)
    return bool(np.allclose(objectives @ mix, column, rtol=NOISE, atol=NOISE * column.mean()))


def _sweep(
    start: Ints, excess: Floats, first: Floats, ceiling: Floats, compared: Bools
) -> tuple[Floats, list[_Layer]]:
    """The labels after the last asset. Only the `compared` columns decide dominance."""
    labels, stages, assets = first[None], list[_Layer](), len(start) - 1
    spent, offered = 0.0, 0
    with progress.task("Listing the front", assets) as advance:
        for asset, (low, high) in enumerate(pairwise(start)):
            options = low + nondominated(excess[low:high, compared])
            effort = len(labels) * (1 if compared.sum() == 2 else 1 + len(labels) / _COMPARISONS_PER_SUM)
            spent, offered = spent + effort * len(options), offered + len(options)
            to_come = effort * offered / (asset + 1) * (assets - asset - 1)  # if labels grow no more
            if len(labels) > MOST_LABELS or spent + to_come > MOST_SUMS:
                reason = f"the first {asset:,} of {assets:,} assets already give {len(labels):,} points"
                raise TooLargeError(reason)
            sums = (excess[options, None] + labels).reshape(-1, len(first))
            fitting = np.flatnonzero((sums <= ceiling).all(axis=1))
            kept = fitting[nondominated(sums[:, compared][fitting])]
            stages.append(_Layer(options, kept.astype(np.int32), max(1, len(labels))))
            labels = sums[kept]
            advance(1)
    return labels, stages


@dataclass(frozen=True, eq=False)
class ExactFront:
    """Points are numbered from the best in the first objective, and made only when asked for."""

    study: Study
    objectives: Objectives
    losses: Floats  # [point, objective]
    _options: AssetOptions
    _labels: Labels

    def best(self, box: Box, count: int) -> Ints:
        """The `count` points with the largest hypervolume."""
        if count >= len(self.losses):
            return np.arange(len(self.losses))
        return best_subset((self.losses - box.utopia) / box.span, count)

    @cached_property
    def _parts(self) -> dict[str, Floats]:
        """By metric: what each option adds to it."""
        return {name: self._options.values(self.study.figure(name)) for name in self.study.metrics}

    def points(self, numbers: Ints) -> list[Point]:
        choices, options = self._labels.choices(numbers), self._options
        totals = [
            part[choices].sum(axis=1) + self.study.fixed_part(self.study.figure(name))
            for name, part in self._parts.items()
        ]
        return [
            Point(dict(zip(self._parts, expected, strict=True)), partial(options.policy, choice))
            for choice, expected in zip(choices, np.transpose(totals).tolist(), strict=True)
        ]


def has_reacting_assets(study: Study) -> bool:
    return any(kind.reacts and len(members) for kind, members in zip(study.types, study.members, strict=True))


def exact_front(study: Study, objectives: Objectives, solver: Solver) -> ExactFront:
    """Empty if no plan meets the limits. Raises `TooLargeError`."""
    losses = objectives.figures(study)
    if study.groups:
        raise TooLargeError("a group has too many plans to list")
    if has_reacting_assets(study):
        raise TooLargeError("an asset that reacts to its readings or its age has too many policies to list")
    if not solver.options(losses[0], ()).complete:
        raise TooLargeError("some assets have too many sequences of actions to list")
    options = solver.options(losses[0], study.goal.limits)
    values = np.column_stack([options.values(loss) for loss in losses])
    labels = nondominated_choices(options.knapsack, values)
    return ExactFront(
        study, objectives, np.add(labels.values, [*map(study.fixed_part, losses)]), options, labels
    )
