"""The cost of keeping a `markov` asset for ever, as a function of the belief: point-based policy iteration.

Each alpha vector is no less than the true cost of some policy without end. So the value is never too low;
how far it can be too high is bounded by the optimiser, apart from this.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from wearsim.policies.beliefs import alpha_vectors, first_joint, next_joint
from wearsim.policies.closed_forms.markov import costs_for_ever
from wearsim.scenarios.asset_types import AssetType, Chain
from wearsim.scenarios.study import Study
from wearsim.support.arrays import Floats, Ints, distinct_rows

_WORK = 4e7  # multiplications in one backup, for all the assets of a type
_FEWEST_POINTS, _MOST_POINTS = 24, 500
_MOST_ROUNDS = 60
_TOLERANCE = 1e-8  # relative
_SOLVED_DIRECTLY = 1_200  # nodes x states
_MOST_EVALUATIONS = 300


class BeliefValues(NamedTuple):
    """Of one type, discounted to the horizon's last period."""

    members: Ints
    costs: Ints  # [member]: which set of vectors it has
    vectors: list[Floats]  # each is [vector, state]

    def at(self, assets: Ints, beliefs: Floats) -> Floats:
        """[asset, n], from beliefs [n, state] for all, or [asset, n, state]. They need not sum to one."""
        costs = self.costs[np.searchsorted(self.members, assets)]
        found = np.empty((len(assets), beliefs.shape[-2]))
        for each in np.unique(costs).tolist():
            own = beliefs if beliefs.ndim == 2 else beliefs[costs == each]
            found[costs == each] = _envelope(self.vectors[each], own)[1]
        return found


def belief_values(study: Study, kind: AssetType) -> BeliefValues:
    chain, members = kind.chain, study.members[study.types.index(kind)]
    assert chain is not None
    stages = costs_for_ever(study, kind, members)
    discount = 1 / (1 + study.spec.discount_rate)
    first, costs = distinct_rows(stages.reshape(len(members), -1))
    each = 2 * chain.observation.size * len(first)
    points = _reachable_beliefs(chain, int(np.clip(math.sqrt(_WORK / each), _FEWEST_POINTS, _MOST_POINTS)))
    ahead = np.array([next_joint(chain, points, action) for action in range(len(chain.cost))])
    ahead = ahead.reshape(len(ahead), len(points), -1, len(chain.states))
    return BeliefValues(
        members, costs, [discount * _solve(chain, stages[row], discount, points, ahead) for row in first]
    )


@lru_cache(maxsize=16)
def _reachable_beliefs(chain: Chain, count: int) -> Floats:
    """The certain ones, and then in rounds the successors that are furthest from all so far."""
    states = len(chain.states)
    points, joints = np.eye(states)[: count // 2], first_joint(chain)
    while len(points) < count:
        successors = (
            next_joint(chain, points, action).reshape(-1, states) for action in range(len(chain.cost))
        )
        candidates = np.concatenate([joints, *successors])
        candidates = candidates[candidates.sum(axis=1) > 1e-12]
        chance = candidates.sum(axis=1)
        roots, added = np.sqrt(candidates / chance[:, None]), list[int]()
        apart = 1 + _envelope(-np.sqrt(points), roots)[1]  # Hellinger's distance, squared
        while len(added) < min(count - len(points), len(points) // 2 + 8) and apart.max() > 1e-10:
            added.append(int((np.where(apart > 1e-10, apart, 0) * np.sqrt(chance)).argmax()))
            apart = np.minimum(apart, 1 - roots @ roots[added[-1]])
        if not added:
            break
        points = np.concatenate([points, roots[added] ** 2])
    return points


def _solve(chain: Chain, cost: Floats, discount: float, points: Floats, ahead: Floats) -> Floats:
    """`ahead` [action, point, signal, state] is where each point leads."""
    blind = np.arange(len(cost))
    vectors = _evaluated(
        chain, cost, discount, blind, np.repeat(blind[:, None], ahead.shape[2], axis=1), 0 * cost
    )
    value, every = _envelope(vectors, points)[1], np.arange(len(points))
    for _ in range(_MOST_ROUNDS):
        successor, later = _envelope(vectors, ahead)
        action = (cost @ points.T + discount * later.sum(axis=2)).argmin(axis=0)
        plans = np.column_stack([action, successor[action, every]])
        first, node_of = distinct_rows(plans)
        action, successor = action[first], plans[first, 1:]
        backed_up = alpha_vectors(chain, cost, discount * vectors, action, successor)
        # Each old vector gives way to the new one at a point where it was best. Then the graph is closed.
        heir = np.zeros(len(vectors), dtype=np.int64)
        heir[_envelope(vectors, points)[0][::-1]] = node_of[::-1]
        closed = _evaluated(chain, cost, discount, action, heir[successor], backed_up)
        vectors = np.concatenate([closed, backed_up, vectors])
        (best, now), before = _envelope(vectors, points), value
        vectors, value = vectors[np.unique(best)], now
        if (before - value).max() <= _TOLERANCE * (1 - discount) * np.abs(value).max():
            break
    return vectors


def _evaluated(
    chain: Chain, cost: Floats, discount: float, action: Ints, successor: Ints, guess: Floats
) -> Floats:
    """The cost [node, state] of following a graph for ever, or a little more."""
    if guess.size <= _SOLVED_DIRECTLY:
        nodes, states = guess.shape
        moves = np.array([next_joint(chain, np.eye(states), each) for each in range(len(cost))])
        flow = np.zeros((nodes, nodes, states, states))
        for signal, onward in enumerate(successor.T):
            flow[np.arange(nodes), onward] += moves.reshape(len(cost), states, -1, states)[action, :, signal]
        system = np.eye(guess.size) - discount * flow.swapaxes(1, 2).reshape(guess.size, -1)
        return np.asarray(np.linalg.solve(system, cost[action].ravel()).reshape(guess.shape))
    for _ in range(_MOST_EVALUATIONS):
        guess, change = (
            (later := alpha_vectors(chain, cost, discount * guess, action, successor)),
            later - guess,
        )
        if np.ptp(change) <= _TOLERANCE * (1 - discount) * np.abs(guess).max():
            break
    return guess + float(change.max()) * discount / (1 - discount)  # MacQueen's upper bound


def _envelope(vectors: Floats, beliefs: Floats) -> tuple[Ints, Floats]:
    """The least vector at each of `beliefs` [..., state], and its value there."""
    flat = beliefs.reshape(-1, beliefs.shape[-1])
    step = max(1, 2**18 // len(vectors))
    best = np.concatenate(
        [(flat[at : at + step] @ vectors.T).argmin(axis=1) for at in range(0, len(flat) + 1, step)]
    )
    return best.reshape(beliefs.shape[:-1]), np.einsum("bs,bs->b", flat, vectors[best]).reshape(
        beliefs.shape[:-1]
    )
