"""A POMDP whose last period is followed by the cost of going on for ever.

It is solved over a horizon so much longer that the rest is negligible, and bounded. The first periods of
that solution are the policy.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wearsim.policies.policy import Controller
from wearsim.support.arrays import Floats

_LEFT_OUT = {True: 1e-2, False: 1e-6}  # the discount at the end, by whether it only steers prices
_MOST_ADDED = {True: 60, False: 5_000}  # periods


class Lengthened(NamedTuple):
    cost: Floats  # [period, action, state]
    rest: float  # no policy costs less after those periods


def lengthened(cost: Floats, usual: Floats, weight: float, discount: float, *, to_steer: bool) -> Lengthened:
    """`usual` [action, state] is each later period's cost. `weight` is on their value in the last."""
    if not weight:
        return Lengthened(cost, 0.0)
    added = min(math.ceil(math.log(_LEFT_OUT[to_steer]) / math.log(discount)), _MOST_ADDED[to_steer])
    if weight < 0:  # what follows is the cheapest way on, which no choice here can make dearer than this
        return Lengthened(cost, weight * float(usual.max()) * discount / (1 - discount))
    later = weight * discount ** np.arange(1, added + 1)[:, None, None] * usual
    return Lengthened(np.concatenate([cost, later]), float(later[-1].min()) * discount / (1 - discount))


def cut_short(controller: Controller, horizon: int) -> Controller:
    """Without the nodes that only later periods reach."""
    if controller.stages is not None and controller.values is not None:
        end = controller.stages[horizon]
        successor = np.where(controller.successor[:end] < end, controller.successor[:end], 0)
        action, values = controller.action[:end].copy(), controller.values[:end].copy()
        return Controller(
            controller.chain, controller.first, action, successor, values, controller.stages[: horizon + 1]
        )
    is_kept, nodes = np.zeros(len(controller.action), dtype=bool), controller.first
    for _ in range(horizon):
        is_kept[nodes], nodes = True, np.unique(controller.successor[nodes])
    number = (np.cumsum(is_kept) - 1) * is_kept
    successor = number[controller.successor[is_kept]]
    return replace(
        controller, first=number[controller.first], action=controller.action[is_kept], successor=successor
    )
