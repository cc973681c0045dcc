"""Hauskrecht's fast informed bound: the cost to go if each state were revealed one period late."""

import time

import numpy as np

from wearsim.scenarios.asset_types import Chain
from wearsim.support.arrays import Floats

MOST_WORK = 2e11  # multiplications; past this the state is revealed at once, which is weaker and far cheaper
PASS_WORK = 30  # multiplications in a matrix product that take as long as NumPy's passes over one number


def informed_bound(chain: Chain, stage_cost: Floats, deadline: float) -> Floats:
    """Q [period, action, state]: from a belief b, no policy that starts with a costs less than b.Q[t, a].

    It has one period more than the horizon, of zeros.
    """
    horizon, actions, states = stage_cost.shape
    affordable = horizon * len(chain.readings) * actions**2 * states * (states + PASS_WORK) <= MOST_WORK
    bound = np.zeros((horizon + 1, actions, states))
    for period in reversed(range(horizon)):
        following, late = bound[period + 1].T, affordable and time.monotonic() <= deadline
        for action in range(actions):
            ahead = _revealed_late(chain, action, following) if late else _revealed(chain, action, following)
            failing = chain.failure[action] * (ahead[-1] - ahead[:-1]) if chain.renews else 0.0
            bound[period, action] = stage_cost[period, action] + ahead[:-1] + failing
    return bound


def _revealed_late(chain: Chain, action: int, following: Floats) -> Floats:
    """The sum over readings of the best next action's cost: from each state, and last after a renewal."""
    seen = following[:, :, None] * chain.observation[action][:, None, :]  # [next state, next action, reading]
    ahead = (chain.transition[action] @ seen.reshape(len(seen), -1)).reshape(seen.shape)
    return np.append(ahead.min(axis=1).sum(axis=1), following[0].min())


def _revealed(chain: Chain, action: int, following: Floats) -> Floats:
    best = following.min(axis=1)
    return np.append(chain.transition[action] @ best, best[0])
