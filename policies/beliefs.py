"""Bayes' rule on a hidden Markov chain. A belief is an array [..., state]."""

import numpy as np

from wearsim.scenarios.asset_types import Chain
from wearsim.support.arrays import Floats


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


def _given(joint: Floats, reading: int) -> Floats:
    weights: Floats = joint[reading] if joint[reading].any() else joint.sum(axis=0)
    return weights / float(weights.sum())
