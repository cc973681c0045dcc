"""How often a controller meets each state with each action, compiled: pricing asks it of thousands.

The closed form in `policies` gives the same without Numba, and so checks what an optimiser reports.
"""

import numpy as np

from wearsim.optimizers.pomdp.incremental_pruning import Dynamics
from wearsim.optimizers.pomdp.simplex import kernel
from wearsim.policies.beliefs import first_joint
from wearsim.policies.policy import Controller
from wearsim.support.arrays import Floats, Ints


def occupancy_of(controller: Controller, horizon: int) -> Floats:
    """[period, action, state]. The controller must be one whose nodes only lead to later ones."""
    chain = controller.chain
    mass, period = np.zeros((len(controller.action), len(chain.states))), np.full(len(controller.action), -1)
    np.add.at(mass, controller.first, first_joint(chain))
    period[controller.first] = 0
    occupancy = np.zeros((horizon, *chain.failure.shape))
    action, successor = np.ascontiguousarray(controller.action), np.ascontiguousarray(controller.successor)
    _flow(Dynamics.of(chain), action, successor, mass, period, occupancy)
    return occupancy


@kernel
def _flow(
    dynamics: Dynamics, actions: Ints, successor: Ints, mass: Floats, period: Ints, occupancy: Floats
) -> None:
    """Pass each node's `mass` [state] on to its successors. A node's `period` is -1 until it is reached."""
    _, states, readings = dynamics.observation.shape
    for node in range(len(actions)):
        if period[node] < 0:
            continue
        action = actions[node]
        for state in range(states):
            occupancy[period[node], action, state] += mass[node, state]
        for onward in range(states if period[node] + 1 < len(occupancy) else 0):
            survived = failed = 0.0
            for state in range(states):
                move, chance = dynamics.transition[action, state, onward], dynamics.failure[action, state]
                survived += mass[node, state] * (1 - chance) * move
                renewed = 1.0 if onward == 0 else 0.0
                failed += mass[node, state] * chance * (renewed if dynamics.renews else move)
            for signal in range(2 * readings):
                has_failed, reading = divmod(signal, readings)
                flow = (failed if has_failed else survived) * dynamics.observation[action, onward, reading]
                if flow > 0:
                    mass[successor[node, has_failed, reading], onward] += flow
                    period[successor[node, has_failed, reading]] = period[node] + 1
