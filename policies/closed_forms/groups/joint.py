"""A top group of `markov` assets as one chain. Joint numbers count with the last asset fastest."""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from wearsim.policies.beliefs import first_joint, next_joint
from wearsim.policies.closed_forms.forever.values import values_by_belief
from wearsim.policies.closed_forms.groups.diagram import Diagram, Timing, with_groups
from wearsim.policies.closed_forms.groups.members import stage_states
from wearsim.policies.closed_forms.markov import FINEST_POOLING, pooled, stage_ledgers
from wearsim.policies.policy import JointController
from wearsim.scenarios.asset_types import Chain
from wearsim.scenarios.metrics import Column
from wearsim.scenarios.study import Study
from wearsim.support.arrays import Floats, Ints

_MOST_BELIEFS = 1_000


def chains_of(study: Study, assets: Ints) -> list[Chain]:
    return [chain for asset in assets.tolist() if (chain := study.type_of(asset).chain)]


def signal_moves(chain: Chain, signals: int) -> Floats:
    """[action, signal, state, next state]. With no more `signals` than readings, failures go unseen."""
    states = len(chain.states)
    moves = np.array([next_joint(chain, np.eye(states), action) for action in range(len(chain.cost))])
    told = (
        moves.reshape(len(moves), states, -1, states) if signals > len(chain.readings) else moves.sum(axis=2)
    )
    return np.ascontiguousarray(told.swapaxes(1, 2))


def first_masses(chains: Sequence[Chain]) -> Floats:
    """[joint reading, joint state] in period 1."""
    return np.asarray(reduce(lambda one, other: np.kron(one, other).astype(float), map(first_joint, chains)))


def moved(masses: Floats, moves: Sequence[Floats]) -> Floats:
    """From [n, joint state] to [n, joint signal, next joint state], by each [signal, state, next]."""
    ahead = masses.reshape(len(masses), 1, 1, -1)  # signals so far, next states so far, states still to move
    for move in moves:
        count, signals, done, left = ahead.shape
        ahead = np.tensordot(ahead.reshape(count, signals, done, move.shape[1], -1), move, axes=(3, 1))
        ahead = ahead.transpose(0, 1, 4, 2, 5, 3).reshape(
            count, signals * len(move), -1, left // move.shape[1]
        )
    return ahead[..., 0]


class Occupancy(NamedTuple):
    """What a joint controller does, period by period, with the joint actions that it ever takes."""

    actions: Ints  # [joint action, asset]
    mass: Floats  # [period, joint action, joint state]
    beliefs: Floats  # [n, joint state], after the last period and its readings, each times its chance


def joint_occupancy(
    chains: Sequence[Chain], controller: JointController, horizon: int, *, with_beliefs: bool,
    start: tuple[Ints, Floats] | None = None,
) -> Occupancy:  # fmt: skip
    """When the assets follow `chains`. It may `start` from other nodes and masses than those of period 1."""
    actions, action_of = np.unique(controller.action, axis=0, return_inverse=True)
    moves = [signal_moves(chain, signals) for chain, signals in zip(chains, controller.signals, strict=True)]
    (nodes, masses), cells = start or (controller.first, first_masses(chains)), FINEST_POOLING * with_beliefs
    mass = np.zeros((horizon, len(actions), masses.shape[1]))
    for period in range(horizon):
        is_possible = masses.any(axis=1)
        nodes, masses, cells = pooled(nodes[is_possible], masses[is_possible], _MOST_BELIEFS, 2 * cells)
        onward = []
        for number in np.unique(taken := action_of.ravel()[nodes]).tolist():
            mass[period, number] = masses[taken == number].sum(axis=0)
            own = [move[action] for move, action in zip(moves, actions[number], strict=True)]
            told = [np.flatnonzero(each.any(axis=(1, 2))) for each in own]
            signals = np.ravel_multi_index(np.ix_(*told), controller.signals).ravel()
            ahead = moved(masses[taken == number], [each[some] for each, some in zip(own, told, strict=True)])
            onward.append(
                (
                    controller.successor[nodes[taken == number]][:, signals].ravel(),
                    ahead.reshape(-1, masses.shape[1]),
                )
            )
        nodes, masses = map(np.concatenate, zip(*onward, strict=True))
    return Occupancy(actions, mass, masses)


def marginal(masses: Floats, chains: Sequence[Chain], asset: int) -> Floats:
    """From [..., joint state] to [..., state] of one of the assets."""
    sizes = [len(chain.states) for chain in chains]
    shaped = masses.reshape(*masses.shape[:-1], int(np.prod(sizes[:asset])), sizes[asset], -1)
    return np.asarray(shaped.sum(axis=(-3, -1)))


def joint_states(study: Study, diagram: Diagram, timing: Timing, actions: Ints) -> tuple[Floats, Floats]:
    """`with_groups` for one top group, with each [joint action x joint state] in place of a period."""
    sizes = [len(chain.states) for chain in chains_of(study, diagram.assets)]
    hidden = np.indices(sizes).reshape(len(sizes), -1)
    own = [
        stage_states(study, study.type_of(asset), np.array([asset]), timing)[0][taken[:, None], states]
        for asset, taken, states in zip(diagram.assets.tolist(), actions.T, hidden, strict=True)
    ]
    return with_groups(diagram, timing, np.array(own).reshape(len(sizes), -1, timing.width))


def member_ledgers(study: Study, assets: Ints, occupancy: Occupancy) -> Floats:
    """[asset, period, column]."""
    chains, ledgers = chains_of(study, assets), []
    for number, asset in enumerate(assets[:, None]):
        kind = study.type_of(asset[0])
        stages = stage_ledgers(study, kind, asset)[0][occupancy.actions[:, number]]
        ledgers.append(np.einsum("tas,asc->tc", marginal(occupancy.mass, chains, number), stages))
        if values := values_by_belief(study, kind):
            ledgers[-1][-1, Column.END_VALUE] = values.at(
                asset, marginal(occupancy.beliefs, chains, number)
            ).sum()
    return np.array(ledgers)


def occupancy_under(study: Study, assets: Ints, controller: JointController) -> Occupancy:
    return joint_occupancy(
        chains_of(study, assets), controller, study.horizon, with_beliefs=study.counts_future
    )
