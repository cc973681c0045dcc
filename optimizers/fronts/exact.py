"""The complete front of a study, where it is small enough."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from wearsim.optimizers.fronts.hypervolume import best_subset
from wearsim.optimizers.fronts.labels import Labels, TooLargeError, nondominated_choices
from wearsim.optimizers.fronts.objectives import Box, Objectives, Point
from wearsim.optimizers.solve import AssetOptions, Solver
from wearsim.scenarios.study import Study
from wearsim.support.arrays import Floats, Ints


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
            part[choices].sum(axis=1) + self.study.figure(name).constant for name, part in self._parts.items()
        ]
        return [
            Point(dict(zip(self._parts, expected, strict=True)), partial(options.policy, choice))
            for choice, expected in zip(choices, np.transpose(totals).tolist(), strict=True)
        ]


def has_markov_assets(study: Study) -> bool:
    return any(kind.chain and len(members) for kind, members in zip(study.types, study.members, strict=True))


def exact_front(study: Study, objectives: Objectives, solver: Solver) -> ExactFront:
    """Empty if no plan meets the limits. Raises `TooLargeError`."""
    losses = objectives.figures(study)
    if has_markov_assets(study):
        raise TooLargeError("a markov asset has too many policies to list")
    if not solver.options(losses[0], ()).complete:
        raise TooLargeError("some assets have too many sequences of actions to list")
    options = solver.options(losses[0], study.goal.limits)
    labels = nondominated_choices(
        options.knapsack, np.column_stack([options.values(loss) for loss in losses])
    )
    return ExactFront(study, objectives, labels.values + [loss.constant for loss in losses], options, labels)
