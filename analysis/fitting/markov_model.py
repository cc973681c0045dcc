"""The hidden Markov model to be fitted, as one vector of probabilities in rows that sum to one."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wearsim.analysis.fitting.forward_backward import expected_counts
from wearsim.scenarios.asset_types import Chain
from wearsim.scenarios.records.histories import FAILED, SURVIVED
from wearsim.scenarios.records.inspections import InspectionRecords
from wearsim.support.arrays import Floats, Ints


class Matrices(NamedTuple):
    """The probabilities by name; or, in the same places, their counts or their margins of error.

    A failure needs two independent events, one with a chance by state and one by action. That makes the
    product `probability * factor` something that EM can estimate in closed form.
    """

    initial: Floats  # [state]
    transition: Floats  # [treatment, state, next state]: left alone, then each kind of maintenance
    observation: Floats  # [sensor, state, reading]: the usual one, then each inspection's
    probability: Floats  # [state, 2]: of a failure, and of none
    factor: Floats  # [treatment, 2]: likewise


@dataclass(frozen=True, eq=False)
class ChainModel:
    """Which probabilities there are to estimate."""

    records: InspectionRecords
    states: tuple[str, ...]
    reversible: bool  # wear may get better by itself
    renews: bool

    @cached_property
    def treatment(self) -> Ints:
        """For each action, its transition matrix."""
        maintains = ~np.isin(np.arange(len(self.records.actions)), [0, *self.records.inspections])
        return np.where(maintains, np.cumsum(maintains), 0)

    @cached_property
    def sensor(self) -> Ints:
        """For each action, the observation matrix of the next reading."""
        inspects = np.isin(np.arange(len(self.records.actions)), self.records.inspections)
        return np.where(inspects, np.cumsum(inspects), 0)

    @cached_property
    def free(self) -> Matrices:
        """One where a probability may be other than zero."""
        states, treatments = len(self.states), self.treatment.max() + 1
        transition, probability = np.ones((treatments, states, states)), np.ones((states, 2))
        transition[0] = transition[0] if self.reversible else np.triu(transition[0])
        probability[:, 0] = self.records.failures > 0
        factor = np.ones((treatments, 2))
        factor[0 if self.records.failures else slice(None), 1] = 0
        observation = np.ones((self.sensor.max() + 1, states, len(self.records.readings)))
        return Matrices(np.ones(states), transition, observation, probability, factor)

    @cached_property
    def row(self) -> Ints:
        """For each entry of the vector, the row that it belongs to."""
        widths = np.concatenate([block.sum(axis=-1).ravel() for block in self.free]).astype(np.int64)
        return np.repeat(np.arange(len(widths)), widths)

    @property
    def parameters(self) -> int:
        return len(self.row) - int(self.row[-1]) - 1

    def pack(self, matrices: Matrices) -> Floats:
        return np.concatenate([block[free > 0] for block, free in zip(matrices, self.free, strict=True)])

    def unpack(self, vector: Floats) -> Matrices:
        matrices, start = Matrices(*map(np.zeros_like, self.free)), 0
        for block, free in zip(matrices, self.free, strict=True):
            end = start + int(free.sum())
            block[free > 0], start = vector[start:end], end
        return matrices

    def row_sums(self, vector: Floats) -> Floats:
        """For each entry, the sum of its row."""
        return np.asarray(np.bincount(self.row, vector)[self.row], dtype=float)

    def normalised(self, vector: Floats) -> Floats:
        return vector / self.row_sums(vector)

    def chain(self, matrices: Matrices) -> Chain:
        failure = np.outer(matrices.factor[self.treatment, 0], matrices.probability[:, 0])
        return Chain(
            states=self.states,
            readings=self.records.readings,
            initial=matrices.initial,
            first_observation=matrices.observation[0],
            transition=matrices.transition[self.treatment],
            observation=matrices.observation[self.sensor],
            failure=failure,
            cost=np.zeros_like(failure),
            operating_cost=np.zeros_like(failure),
            renews=self.renews,
            down=np.zeros(len(self.states), dtype=bool),
        )

    def expect(self, vector: Floats, units: Ints) -> tuple[float, Floats]:
        """The E step: the log-likelihood of some histories, and the expected count behind each entry."""
        matrices = self.unpack(vector)
        log_likelihood, found = expected_counts(self.chain(matrices), self.records.histories, units)
        move, observation = np.zeros((len(matrices.factor), *found.move.shape[1:])), 0 * matrices.observation
        np.add.at(move, self.treatment, found.move)
        np.add.at(observation, np.append(self.sensor, 0), found.sensor)
        transition = move.sum(axis=1) - (move[:, FAILED] if self.renews else 0)
        failed, survived = move[:, FAILED].sum(axis=-1), move[:, SURVIVED].sum(axis=-1)
        probability, factor = _failure_counts(matrices, failed, survived)
        counts = Matrices(found.initial, transition, observation, probability, factor)
        return log_likelihood, self.pack(counts)


def _failure_counts(matrices: Matrices, failed: Floats, survived: Floats) -> tuple[Floats, Floats]:
    """The counts behind `probability` and `factor`, from those of the outcomes [treatment, state]."""
    by_state, by_action = matrices.probability[:, 0], matrices.factor[:, :1]
    share = survived / (1 - by_state * by_action)
    state_counts = np.array([failed + share * by_state * (1 - by_action), share * (1 - by_state)])
    action_counts = np.array([failed + share * by_action * (1 - by_state), share * (1 - by_action)])
    return state_counts.sum(axis=1).T, action_counts.sum(axis=2).T
