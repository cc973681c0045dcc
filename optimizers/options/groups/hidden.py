"""A top group whose assets are all `markov`, posed as one POMDP."""

import math
from functools import reduce

import numpy as np

from wearsim.optimizers.options.groups.joint_beliefs import (
    MOST_STAGE_COSTS,
    JointProblem,
    is_small,
    joint_policy,
    revealed_bound,
)
from wearsim.policies.closed_forms.forever.values import values_by_belief
from wearsim.policies.closed_forms.groups.diagram import Diagram
from wearsim.policies.closed_forms.groups.figures import GroupFigures
from wearsim.policies.closed_forms.groups.joint import chains_of, joint_states, signal_moves
from wearsim.policies.closed_forms.groups.members import timing_of
from wearsim.policies.closed_forms.markov import costs_for_ever, stage_ledgers
from wearsim.policies.policy import JointController
from wearsim.scenarios.metrics import Column
from wearsim.scenarios.study import Study
from wearsim.support.arrays import Floats, Ints
from wearsim.support.clock import Clock

_MOST_NUMBERS = 30_000_000  # in the costs of all periods
_ITERATIONS = 300  # towards the cost without end of one who sees the state. Each is a bound.


def is_hidden_and_small(study: Study, assets: Ints) -> bool:
    """Whether these assets, which are a whole top group, can be a `HiddenGroup`."""
    chains = chains_of(study, assets) if 1 < len(assets) <= 20 else []
    costs = math.prod(chain.cost.size for chain in chains)
    return len(chains) == len(assets) and costs <= min(MOST_STAGE_COSTS, _MOST_NUMBERS / study.horizon)


class HiddenGroup:
    def __init__(self, study: Study, diagram: Diagram) -> None:
        self._study, self._assets = study, diagram.assets
        self._chains = chains = chains_of(study, diagram.assets)
        self.has_policy = is_small(chains)
        actions = np.indices([len(chain.cost) for chain in chains]).reshape(len(chains), -1).T
        states, hours = (
            each[len(chains) :] for each in joint_states(study, diagram, timing_of(study), actions)
        )
        own = (stage_ledgers(study, study.type_of(asset[0]), asset)[0] for asset in diagram.assets[:, None])
        self._ledgers = reduce(_joint_sum, own)  # [joint action, joint state, column]
        self._ledgers += (
            GroupFigures(diagram, hours, states[..., -1]).ledgers(study).reshape(self._ledgers.shape)
        )

    def policy(self, weights: Floats, seconds: float, clock: Clock) -> JointController:
        ending = []
        for asset, chain in zip(self._assets.tolist(), self._chains, strict=True):
            vectors = np.zeros((1, len(chain.states)))
            if values := values_by_belief(self._study, self._study.type_of(asset)):
                vectors = values.vectors[values.costs[np.searchsorted(values.members, asset)]]
            ending.append(weights[-1, Column.END_VALUE] * vectors)
        return joint_policy(JointProblem(self._chains, self._costs(weights), ending), seconds, clock)

    def bound(self, weights: Floats) -> float:
        weight = weights[-1, Column.END_VALUE] * self._study.counts_future
        if weight < 0:
            return -math.inf
        ending = [
            weight * self._seen_for_ever(number) if weight else np.zeros(len(chain.states))
            for number, chain in enumerate(self._chains)
        ]
        return revealed_bound(self._chains, self._costs(weights), reduce(np.add.outer, ending).ravel())

    def _costs(self, weights: Floats) -> Floats:
        return np.tensordot(weights, self._ledgers, axes=(1, 2))

    def _seen_for_ever(self, number: int) -> Floats:
        study, asset, discount = self._study, self._assets[[number]], 1 / (1 + self._study.spec.discount_rate)
        cost = costs_for_ever(study, study.type_of(asset[0]), asset)[0]
        moves = signal_moves(self._chains[number], 0).sum(axis=1)
        value = change = np.zeros(cost.shape[1])
        for _ in range(_ITERATIONS):
            value, change = (later := (cost + discount * moves @ value).min(axis=0)), later - value
        return np.asarray(
            discount * (value + change.min() * discount / (1 - discount))
        )  # MacQueen's lower bound


def _joint_sum(one: Floats, other: Floats) -> Floats:
    return (one[:, None, :, None] + other[None, :, None, :]).reshape(len(one) * len(other), -1, one.shape[-1])
