"""A top group of `markov` assets as one POMDP: point-based backups at products of the assets' beliefs.

Given what has been seen, the assets are independent, so a joint belief is such a product. The beliefs come
from simulating the best policy so far, with some actions at random. Each alpha vector is a plan's true cost.
"""

import math
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from wearsim.policies.beliefs import first_joint
from wearsim.policies.closed_forms.groups.joint import first_masses, signal_moves
from wearsim.policies.policy import JointController, signals_of
from wearsim.scenarios.asset_types import Chain
from wearsim.support.arrays import Floats, Ints, distinct_rows
from wearsim.support.clock import Clock

MOST_STATES, MOST_OUTCOMES = 256, 1_500  # for which a joint policy is sought
MOST_STAGE_COSTS = 300_000  # joint actions x joint states, for which there is a bound

_ROUNDS = (
    (0.1, 1.0),
    (0.2, 0.3),
    (0.4, 0.2),
    (0.7, 0.1),
    (1.0, 0.1),
)  # the share of the points, and of random actions
_BLUR = 1e-5  # of a belief, so that the successors of what it rules out are sensible too
_PRODUCTS_A_SECOND = 8e9


class JointProblem(NamedTuple):
    chains: Sequence[Chain]
    cost: Floats  # [period, joint action, joint state]
    ending: list[Floats]  # by asset: alpha vectors [vector, state] of what follows the horizon, weighted


class _Asset(NamedTuple):
    """An outcome is an action with a signal that can follow it. They are in the order of the actions."""

    moves: Floats  # [outcome, state, next state]
    action: Ints  # [outcome]
    signal: Ints
    signals: int

    @classmethod
    def of(cls, chain: Chain) -> "_Asset":
        moves = signal_moves(chain, signals_of(chain))
        action, signal = np.nonzero(moves.any(axis=(2, 3)))
        return cls(moves[action, signal], action, signal, moves.shape[1])


class _Stage(NamedTuple):
    values: Floats  # [node, joint state]
    action: Ints  # [node, asset]
    successor: Ints  # [node, joint signal]


def is_small(chains: Sequence[Chain]) -> bool:
    sizes = [(len(chain.states), len(_Asset.of(chain).action), signals_of(chain)) for chain in chains]
    states, outcomes, signals = map(math.prod, zip(*sizes, strict=True))
    return bool(states <= MOST_STATES and max(outcomes, signals) <= MOST_OUTCOMES)


def joint_policy(problem: JointProblem, seconds: float, clock: Clock) -> JointController:
    """For about so many seconds of effort. The first round always ends."""
    assets = [_Asset.of(chain) for chain in problem.chains]
    rng = np.random.default_rng(0)
    horizon = len(problem.cost)
    each = math.prod(len(asset.action) for asset in assets) * (8 + math.sqrt(problem.cost.shape[2]))
    sizes = np.abs(problem.cost).mean(axis=(1, 2))
    matters = np.sqrt(np.cumsum(sizes[::-1])[::-1] / (sizes.sum() or 1.0)) + 0.03  # what is still at stake
    most = math.sqrt(
        seconds * _PRODUCTS_A_SECOND / each / (matters**2).sum() / sum(share**2 for share, _ in _ROUNDS)
    )
    stages: list[_Stage] = []
    for share, random_share in _ROUNDS:
        if stages and clock.is_up:
            break
        counts = np.clip(share * most * matters, 12, 2_000).astype(np.int64)
        points = _visited(problem, assets, stages, int(6 * counts.max()) + 200, random_share, rng)
        following, stages = _last_vectors(problem, _likeliest(points[horizon], counts[-1])), []
        for period in reversed(range(horizon)):
            own = _likeliest(points[period], counts[period] // 2)
            near = np.concatenate([points[period], *points[max(period - 2, 0) : period + 3]])
            beliefs = _likeliest(np.concatenate([own, near]), counts[period], len(own))
            stages.insert(0, _backed_up(assets, problem.cost[period], following, _apart(problem, beliefs)))
            following = stages[0].values
        clock.spend(each * float(counts @ counts) / _PRODUCTS_A_SECOND)
    return _linked(problem, stages)


def _apart(problem: JointProblem, beliefs: Floats) -> list[Floats]:
    """From the assets' beliefs side by side, to each one's [point, state]."""
    return np.split(beliefs, np.cumsum([len(chain.states) for chain in problem.chains])[:-1], axis=1)


def _product(parts: Sequence[Floats]) -> Floats:
    """Row by row, Kronecker's."""
    return np.asarray(
        reduce(lambda one, other: (one[:, :, None] * other[:, None]).reshape(len(one), -1), parts)
    )


def _likeliest(beliefs: Floats, count: int, sure: int = 0) -> Floats:
    """The commonest so many of some rows, among which are the first that are `sure`."""
    first, which = distinct_rows(beliefs.round(3))
    return beliefs[
        first[np.argsort(-np.bincount(which) - len(beliefs) * (first < sure), kind="stable")[:count]]
    ]


def _visited(
    problem: JointProblem,
    assets: list[_Asset],
    stages: list[_Stage],
    count: int,
    random_share: float,
    rng: np.random.Generator,
) -> list[Floats]:
    """By period, and after the last: the beliefs of so many simulated histories, side by side."""
    rows = np.arange(count)

    def drawn(joints: Floats) -> Floats:
        """One of [history, n, state] by its chance, as a belief."""
        sums = joints.sum(axis=2).cumsum(axis=1)
        joint = joints[rows, (sums < rng.random((count, 1)) * sums[:, -1:]).sum(axis=1)]
        return np.asarray(joint / joint.sum(axis=1, keepdims=True))

    beliefs, visited = [drawn(np.tile(first_joint(chain), (count, 1, 1))) for chain in problem.chains], []
    for period in range(len(problem.cost)):
        visited.append(np.hstack(beliefs))
        action = np.zeros((count, len(assets)), dtype=np.int64)
        if stages:
            action = stages[period].action[(_product(beliefs) @ stages[period].values.T).argmin(axis=1)]
        for number, asset in enumerate(assets):
            is_random = rng.random(count) < random_share / len(assets) * (1 if stages else 2)
            taken = np.where(is_random, rng.integers(asset.action[-1] + 1, size=count), action[:, number])
            joints = np.einsum("ns,ost->not", beliefs[number], asset.moves)
            beliefs[number] = drawn(joints * (asset.action == taken[:, None])[..., None])
    return [*visited, np.hstack(beliefs)]


def _last_vectors(problem: JointProblem, beliefs: Floats) -> Floats:
    """For some beliefs after the horizon, the sums of each asset's best vector."""
    best = [
        (own @ vectors.T).argmin(axis=1)
        for own, vectors in zip(_apart(problem, beliefs), problem.ending, strict=True)
    ]
    parts = [vectors[chosen] for vectors, chosen in zip(problem.ending, np.unique(best, axis=1), strict=True)]
    return np.asarray(
        reduce(lambda one, other: (one[:, :, None] + other[:, None]).reshape(len(one), -1), parts)
    )


def _backed_up(assets: list[_Asset], cost: Floats, following: Floats, beliefs: list[Floats]) -> _Stage:
    """The best plan at each point. With the assets in two halves, values are two matrix products."""
    blurred = [(1 - _BLUR) * each + _BLUR / each.shape[1] for each in beliefs]
    ahead = [
        np.einsum("ns,ost->not", own, asset.moves).astype(np.float32)
        for own, asset in zip(blurred, assets, strict=True)
    ]
    halves = [
        ahead[: len(ahead) // 2] or [np.ones((len(beliefs[0]), 1, 1), np.float32)],
        ahead[len(ahead) // 2 :],
    ]
    vectors = (following - following.mean(axis=0)).T.astype(np.float32)  # so that few digits are lost
    outcomes, actions = [len(asset.action) for asset in assets], [asset.action[-1] + 1 for asset in assets]
    joint_action = np.ravel_multi_index(np.ix_(*(asset.action for asset in assets)), actions).ravel()
    joint_signal = np.ravel_multi_index(
        np.ix_(*(asset.signal for asset in assets)), [asset.signals for asset in assets]
    ).ravel()
    now, mean = _product(beliefs) @ cost.T, following.mean(axis=0)
    plans = np.zeros((len(now), 1 + math.prod(asset.signals for asset in assets)), dtype=np.int64)
    for point, plan in enumerate(plans):
        left, right = (reduce(_kron, [each[point] for each in half]) for half in halves)
        values = (
            right @ (left @ vectors.reshape(left.shape[1], -1)).reshape(len(left), right.shape[1], -1)
        ).reshape(math.prod(outcomes), -1)
        best = values.argmin(axis=1)
        later = (
            values[np.arange(len(best)), best] + (left @ mean.reshape(left.shape[1], -1) @ right.T).ravel()
        )
        plan[0] = (now[point] + np.bincount(joint_action, later)).argmin()
        plan[1 + joint_signal[joint_action == plan[0]]] = best[joint_action == plan[0]]
    plans = plans[distinct_rows(plans)[0]]
    action = np.column_stack(np.unravel_index(plans[:, 0], actions))
    vectors_now = cost[plans[:, 0]]
    for number in np.unique(plans[:, 0]).tolist():
        alike, taken = plans[:, 0] == number, np.unravel_index(number, actions)
        moves = [asset.moves[asset.action == each] for asset, each in zip(assets, taken, strict=True)]
        vectors_now[alike] += _expected(
            following[plans[alike][:, 1 + joint_signal[joint_action == number]]], moves
        )
    return _Stage(vectors_now, action, plans[:, 1:])


def _kron(one: Floats, other: Floats) -> Floats:
    return (one[:, None, :, None] * other[None, :, None, :]).reshape(len(one) * len(other), -1)


def _expected(later: Floats, moves: Sequence[Floats]) -> Floats:
    """From [n, joint signal, next joint state] to [n, joint state], by each [signal, state, next]."""
    values = later[:, None]  # states so far, signals still to come, next states still to come
    for move in moves:
        count, done, signals, left = values.shape
        shaped = values.reshape(count, done, len(move), signals // len(move), move.shape[2], -1)
        values = np.tensordot(shaped, move, axes=([2, 4], [0, 2])).transpose(0, 1, 4, 2, 3)
        values = values.reshape(count, done * move.shape[1], signals // len(move), left // move.shape[2])
    return values[:, :, 0, 0]


def _linked(problem: JointProblem, stages: list[_Stage]) -> JointController:
    """With only the nodes that can be reached."""
    first = (first_masses(problem.chains) @ stages[0].values.T).argmin(axis=1)
    kept, first = np.unique(first, return_inverse=True)
    parts, starts = [], [0]
    for period, stage in enumerate(stages):
        values, action, successor = (each[kept] for each in stage)
        kept, onward = np.unique(successor, return_inverse=True)
        starts.append(starts[-1] + len(action))
        parts.append(
            (action, (onward.reshape(successor.shape) + starts[-1]) * (period + 1 < len(stages)), values)
        )
    action, successor, values = map(np.concatenate, zip(*parts, strict=True))
    return JointController(tuple(problem.chains), first, action, successor, values, np.array(starts))


def revealed_bound(chains: Sequence[Chain], cost: Floats, ending: Floats) -> float:
    """The least cost to one who sees every state. `ending` [joint state] follows the horizon."""
    moves, to_go = [signal_moves(chain, 0).sum(axis=1) for chain in chains], ending
    for stage in cost[::-1]:
        later = to_go.reshape(1, 1, -1)  # actions so far, states so far, next states still to come
        for move in moves:
            shaped = later.reshape(*later.shape[:2], move.shape[2], -1)
            later = np.tensordot(shaped, move, axes=(2, 2)).transpose(0, 3, 1, 4, 2)
            later = later.reshape(later.shape[0] * len(move), -1, later.shape[-1])
        to_go = (stage + later[..., 0]).min(axis=0)
    return float(first_masses(chains).sum(axis=0) @ to_go)
