"""Bayes' rule on a hidden Markov chain. A belief is an array [..., state]."""

import numpy as np

from wearsim.scenarios.asset_types import Chain
from wearsim.support.arrays import Floats, Ints


def first_joint(chain: Chain) -> Floats:
    """P(reading, state) in period 1."""
    joint: Floats = chain.first_observation.T * chain.initial
    return joint


def next_joint(chain: Chain, belief: Floats, action: int) -> Floats:
    """P(failed, next reading, next state) after an action, as [..., 2, reading, state].

    It is linear in the belief, which need not sum to one.
    """
    failing = belief * chain.failure[action]
    ahead = np.stack([belief - failing, failing], axis=-2) @ chain.transition[action]
    if chain.renews:
        ahead[..., 1, :] = 0
        ahead[..., 1, 0] = failing.sum(axis=-1)
    joint: Floats = ahead[..., None, :] * chain.observation[action].T
    return joint


def first_belief(chain: Chain, reading: int) -> Floats:
    """The belief after period 1's reading. One that the chain calls impossible is ignored."""
    return _given(first_joint(chain), reading)


def next_belief(chain: Chain, belief: Floats, action: int, failed: bool, reading: int) -> Floats:
    """The belief a period later. Evidence that the chain calls impossible is ignored.

    That happens when a scenario differs from what the policy believes, and must not stop a simulation.
    """
    joint = next_joint(chain, belief, action)
    return _given(joint[int(failed)] if joint[int(failed)].any() else joint[1 - int(failed)], reading)


def alpha_vectors(chain: Chain, cost: Floats, following: Floats, action: Ints, successor: Ints) -> Floats:
    """The cost of some nodes from each state, as [..., node, state].

    `cost` is [..., action, state], and `following` [..., node, state] has the vectors of the successors.
    """
    values = np.empty((*cost.shape[:-2], len(action), cost.shape[-1]))
    for each in np.unique(action):
        onward = following[..., successor[action == each].reshape(-1, 2, len(chain.readings)), :]
        arriving = np.einsum("...frs,sr->f...s", onward, chain.observation[each])
        survived, failed = arriving @ chain.transition[each].T
        failed = arriving[1, ..., :1] if chain.renews else failed
        later = (1 - chain.failure[each]) * survived + chain.failure[each] * failed
        values[..., action == each, :] = cost[..., each, None, :] + later
    return values


def _given(joint: Floats, reading: int) -> Floats:
    weights: Floats = joint[reading] if joint[reading].any() else joint.sum(axis=0)
    return weights / float(weights.sum())
