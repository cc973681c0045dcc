"""A lattice of beliefs, on which the problem becomes a finite one (Lovejoy).

Each belief that an action leads to is split among the corners of its cell, by Freudenthal's triangulation.
The cost to go is concave, so the finite problem's is a lower bound. The lattice depends on the chain alone,
and serves every asset of a type at every set of prices.
"""

from typing import NamedTuple

import numpy as np

from wearsim.policies.beliefs import first_joint, next_joint
from wearsim.scenarios.asset_types import Chain
from wearsim.support.arrays import Floats, Ints

_RESOLUTIONS = (4, 6, 9, 13, 19, 28, 42, 64, 96, 144, 216, 324, 486, 729)  # cells along an axis
_MOST_CELLS = 1_500_000  # points x actions x signals x states


class Lattice(NamedTuple):
    """Only the points that can be reached from period 1, and the certain beliefs, which come first."""

    points: Floats  # [point, state]
    start: Floats  # [point]: its chance in period 1
    ahead: Floats  # [point, action, signal, state]: P(signal, next state)
    onward: Ints  # [point, action, signal x corner]: the points that follow
    chances: Floats  # the same shape: how likely each is


class Lattices:
    """A chain's lattices, from coarse to fine, each made when it is first asked for."""

    def __init__(self, chain: Chain) -> None:
        self._chain = chain
        self._made: list[Lattice] = []
        self._untried = [each for each in _RESOLUTIONS if (each + 1) ** (len(chain.states) - 1) < 2**62]

    def finest(self, cells: float, at_worst: float) -> Lattice | None:
        """The finest of at most so many cells; failing that the coarsest, if it is within `at_worst`."""
        while self._untried and (not self._made or 2 * self._made[-1].chances.size <= cells):
            if lattice := _reachable(self._chain, self._untried.pop(0)):
                self._made.append(lattice)
            else:
                self._untried.clear()
        allowed = max(cells, min(self._made[0].chances.size, at_worst)) if self._made else 0
        return next((each for each in reversed(self._made) if each.chances.size <= allowed), None)


class _Axes:
    """A belief's coordinates are P(state >= 1), P(state >= 2) and so on. A point's code lists its knots."""

    def __init__(self, states: int, resolution: int) -> None:
        # Knots crowd near 0 and 1, where beliefs about slow wear spend most of their time.
        self._knots = np.sin(np.linspace(0, np.pi / 2, resolution + 1)) ** 2
        self._places = (resolution + 1) ** np.arange(states - 1)

    def beliefs(self, codes: Ints) -> Floats:
        tails = self._knots[codes[:, None] // self._places % len(self._knots)]
        return -np.diff(tails, axis=1, prepend=1, append=0)

    def split(self, joint: Floats) -> tuple[Ints, Floats]:
        """The codes and weights [..., corner] of points that add up to each of `joint` [..., state]."""
        tails = np.cumsum(joint[..., ::-1], axis=-1)[..., ::-1]
        mass = tails[..., :1]
        tails = tails[..., 1:] / np.where(mass > 0, mass, 1)
        cell = np.minimum(np.searchsorted(self._knots, tails, side="right") - 1, len(self._knots) - 2)
        across = (tails - self._knots[cell]) / np.diff(self._knots)[cell]
        order = np.argsort(-across, axis=-1, kind="stable")
        steps = np.concatenate([(cell @ self._places)[..., None], self._places[order]], axis=-1)
        weights = -np.diff(np.take_along_axis(across, order, axis=-1), axis=-1, prepend=1, append=0)
        return np.cumsum(steps, axis=-1), mass * weights


def _reachable(chain: Chain, resolution: int) -> Lattice | None:
    """None if it is too large."""
    actions, states, readings = chain.observation.shape
    axes, signals = _Axes(states, resolution), readings * (2 if chain.failure.any() else 1)
    first_codes, first_weights = axes.split(first_joint(chain))
    corners, certain = axes.split(np.eye(states))
    known = corners[certain > 0]
    new = known = np.append(known, np.setdiff1d(first_codes[first_weights > 0], known))
    layers = []
    while len(new):
        if len(known) * actions * signals * states > _MOST_CELLS:
            return None
        joints = [next_joint(chain, axes.beliefs(new), action) for action in range(actions)]
        joint = np.stack(joints, axis=1).reshape(len(new), actions, -1, states)[:, :, :signals]
        codes, weights = axes.split(joint)
        layers.append((joint, codes, weights))
        new = np.setdiff1d(codes[weights > 0], known)
        known = np.append(known, new)
    ahead, codes, weights = map(np.concatenate, zip(*layers, strict=True))
    order, shape = np.argsort(known), (len(known), actions, -1)

    def numbered(some: Ints) -> Ints:
        """A corner of no weight may be missing, and any point will do for it."""
        return order[np.minimum(np.searchsorted(known[order], some), len(known) - 1)]

    start = np.bincount(numbered(first_codes).ravel(), first_weights.ravel(), len(known)).astype(float)
    ahead = np.ascontiguousarray(ahead)
    return Lattice(axes.beliefs(known), start, ahead, numbered(codes).reshape(shape), weights.reshape(shape))
