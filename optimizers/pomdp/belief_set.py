"""A finite set of beliefs, and the lower bound that it gives in every period."""

from typing import NamedTuple

import numpy as np

from wearsim.optimizers.pomdp.interpolation import best_mixtures
from wearsim.policies.beliefs import next_joint
from wearsim.scenarios.asset_types import Chain
from wearsim.support.arrays import Floats, Ints

MOST_PARTS = 12  # beliefs in one mixture
STEP_WORK = 100_000  # multiplications that take as long as the NumPy calls of one step, on no data
CELL_WORK = 15  # and as long as those calls' passes over one number
MATRIX_WORK = 0.25  # and as long as one multiplication inside a matrix product


class Floor(NamedTuple):
    """A lower bound on one period's cost to go, at any belief."""

    informed: Floats  # [action, state]: the fast informed bound
    corners: Floats  # [state]: the bound when the state is certain
    gains: Floats  # [point]: by how much the bound at each point passes the plane through the corners

    def under(self, joint: Floats, members: Ints, weights: Floats) -> Floats:
        """The bound at beliefs [..., state] that need not sum to one, given mixtures [..., part]."""
        mixed = joint @ self.corners + np.einsum("...p,...p->...", weights, self.gains[members])
        flat = joint.reshape(-1, joint.shape[-1])
        bound: Floats = np.maximum(mixed, (self.informed @ flat.T).min(axis=0).reshape(mixed.shape))
        return bound


class BeliefSet:
    """Beliefs, where each action and signal leads from them, and each such place as a mixture of them.

    The dynamics are the same in every period, so a mixture found in one is valid in all the others.
    `work` counts the multiplications spent on the set.
    """

    def __init__(self, chain: Chain, points: Floats) -> None:
        self.points, self.work = points, 0.0
        count, states = points.shape
        self.signals = 2 * len(chain.readings) if chain.failure.any() else len(chain.readings)
        self.ahead = np.empty((count, len(chain.cost), self.signals, states))  # P(signal, next state)
        for action in range(len(chain.cost)):
            joint = next_joint(chain, points, action).reshape(count, -1, states)
            self.ahead[:, action] = joint[:, : self.signals]
        self.parts = min(states, MOST_PARTS)
        self.members = np.zeros((*self.ahead.shape[:3], self.parts), dtype=np.int64)
        self.weights = np.zeros(self.members.shape)
        self._mixed_in = np.full(self.ahead.shape[:2], np.inf)  # the period whose bounds chose the mixture
        self._certain = np.flatnonzero(np.count_nonzero(points, axis=1) == 1)

    def spend(self, joint: Floats, work_each: float) -> None:
        """Count a step that handles some beliefs [..., state], and works on the possible ones."""
        possible = np.count_nonzero(joint.any(axis=-1))
        self.work += STEP_WORK + CELL_WORK * joint.size + possible * joint.shape[-1] * work_each

    def floor(self, informed: Floats, bounds: Floats) -> Floor:
        """The bound everywhere, from the bounds at the points."""
        corners = informed.min(axis=0)
        corners[self.points[self._certain].argmax(axis=1)] = bounds[self._certain]
        return Floor(informed, corners, np.maximum(bounds - self.points @ corners, 0.0))

    def mix(self, joint: Floats, floor: Floor) -> tuple[Ints, Floats]:
        """The mixtures that give the highest bounds at some beliefs [..., state]."""
        flat = np.ascontiguousarray(joint.reshape(-1, joint.shape[-1]))
        members, weights = best_mixtures(flat, self.points, floor.gains, self.parts)
        self.spend(flat, len(self.points))
        self.work += np.count_nonzero(flat) * len(self.points) * self.parts  # the pivots
        shape = (*joint.shape[:-1], self.parts)
        return members.reshape(shape), weights.reshape(shape)

    def visits(self, joint: Floats, members: Ints, weights: Floats, chances: Floats) -> Floats:
        """The chance of each point, when beliefs that have some `chances` are split into their mixtures."""
        shares = weights.reshape(-1, self.parts) * chances[:, None]
        visits = np.bincount(members.ravel(), shares.ravel(), len(self.points)).astype(float)
        left_over = chances @ joint.reshape(-1, joint.shape[-1]) - visits @ self.points
        visits[self._certain] += np.maximum(self.points[self._certain] @ left_over, 0.0)
        return visits

    def action_bounds(
        self, period: int, cost: Floats, informed: Floats, following: Floor, reuse: int
    ) -> Floats:
        """Lower bounds [point, action] in a period. Call it for the last period first.

        Only an action that looks best deserves new mixtures, and they serve for `reuse` periods.
        """
        now = self.points @ cost.T
        bounds: Floats = self.points @ informed.T
        backed_up = np.zeros(bounds.shape, dtype=bool)
        every = np.arange(len(bounds))
        while True:
            best = bounds.argmin(axis=1)
            seen, stale = backed_up[every, best], self._mixed_in[every, best] >= period + reuse
            if (seen & stale).any():
                pairs = every[seen & stale], best[seen & stale]
                self.members[pairs], self.weights[pairs] = self.mix(self.ahead[pairs], following)
                self._mixed_in[pairs] = period
            pairs = every[~seen | stale], best[~seen | stale]
            if not len(pairs[0]):
                return bounds
            joint = self.ahead[pairs]
            later = following.under(joint, self.members[pairs], self.weights[pairs])
            self.spend(joint, len(informed) * MATRIX_WORK)
            bounds[pairs] = np.maximum(bounds[pairs], now[pairs] + later.sum(axis=1))
            backed_up[pairs] = True
