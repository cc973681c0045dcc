"""Alpha vectors, period by period, and the controller that they make.

An alpha vector is the cost to go, from each state, of one conditional plan. The best cost to go at a
belief is the lower envelope of a period's vectors.
"""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from wearsim.policies.beliefs import first_joint
from wearsim.policies.policy import Controller
from wearsim.scenarios.asset_types import Chain
from wearsim.support.arrays import Floats, Ints

MOST_CELLS = 20_000_000  # numbers in one controller, or in one working array


class Stage(NamedTuple):
    """One period's nodes. A signal is what is seen next: failed * readings + reading."""

    values: Floats  # [node, state]
    action: Ints  # [node]
    successor: Ints  # [node, signal]: a node of the next stage


class PomdpSolution(NamedTuple):
    """`value` is the controller's true expected cost, and no policy costs less than `bound`."""

    controller: Controller
    value: float
    bound: float
    exact: bool = False  # the controller holds every period's whole envelope, and so is best from any belief

    def within(self, gap: float) -> bool:
        return self.value - self.bound <= gap * abs(self.value)


def tighter(one: PomdpSolution | None, other: PomdpSolution) -> PomdpSolution:
    """The cheaper controller, with the higher bound."""
    one = one or other
    cheaper = one if one.value < other.value else other
    return cheaper._replace(bound=min(cheaper.value, max(one.bound, other.bound)))


def most_nodes(chain: Chain, horizon: int) -> int:
    """The nodes that a stage may have, if the controller is to fit in memory."""
    return max(1, MOST_CELLS // (horizon * (len(chain.states) + 2 * len(chain.readings))))


def link(chain: Chain, stages: Sequence[Stage]) -> tuple[Controller, float]:
    """The controller of the stages, given in order of time, and its expected cost."""
    starts = list(accumulate((len(stage.action) for stage in stages), initial=0))
    onward = [*starts[1:-1], 0]
    successor = np.concatenate([stage.successor + start for stage, start in zip(stages, onward, strict=True)])
    costs = first_joint(chain) @ stages[0].values.T
    controller = Controller(
        chain,
        first=costs.argmin(axis=1),
        action=np.concatenate([stage.action for stage in stages]),
        successor=successor.reshape(len(successor), 2, -1),
        values=np.concatenate([stage.values for stage in stages]),
        stages=np.array(starts),
    )
    return controller, float(costs.min(axis=1).sum())
