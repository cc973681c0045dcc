"""The forward-backward recursions: the likelihood of some histories, and what they imply was hidden."""

from typing import NamedTuple

import numpy as np

from wearsim.scenarios.asset_types import Chain
from wearsim.scenarios.records.histories import Histories, moves
from wearsim.support.arrays import Floats, Ints
from wearsim.support.compilation import compiled


class EventArrays(NamedTuple):
    """A chain's probabilities, or the expected count of each of the events that they are for."""

    initial: Floats  # [state]
    move: Floats  # [action, outcome, state, next state]
    sensor: Floats  # [last action, state, reading]; one more "action" for a history's first reading


def expected_counts(chain: Chain, histories: Histories, units: Ints) -> tuple[float, EventArrays]:
    """The log-likelihood of some of the histories, and their expected counts."""
    move = np.array([moves(chain, action) for action in range(len(chain.transition))])
    sensor = np.concatenate([chain.observation, chain.first_observation[None]])
    chances = EventArrays(chain.initial, move, sensor)
    counts = EventArrays(*map(np.zeros_like, chances))
    longest = int(np.diff(histories.starts).max())
    beliefs, scales = np.empty((longest, len(chain.states))), np.empty(longest)
    return _forward_backward(chances, histories, units, counts, (beliefs, scales)), counts


@compiled(error_model="numpy")
def _forward_backward(
    chances: EventArrays,
    histories: Histories,
    units: Ints,
    counts: EventArrays,
    scratch: tuple[Floats, Floats],
) -> float:
    beliefs, scales = scratch
    total = 0.0
    for unit in units:
        first, end = histories.starts[unit], histories.starts[unit + 1]
        total += _forward(chances, histories, first, beliefs[: end - first], scales)
        _backward(chances, histories, first, (beliefs[: end - first], scales), counts)
    return total


@compiled(error_model="numpy")
def _forward(
    chances: EventArrays, histories: Histories, first: int, beliefs: Floats, scales: Floats
) -> float:
    """Fill in the chance of each step given the past, and P(state, reading | the past) divided by it."""
    states, total = len(chances.initial), 0.0
    ahead, last = chances.initial.copy(), len(chances.sensor) - 1
    for age in range(len(beliefs)):
        step = first + age
        reading, action, outcome = histories.reading[step], histories.action[step], histories.outcome[step]
        for state in range(states):
            seen = chances.sensor[last, state, reading] if reading >= 0 else 1.0
            beliefs[age, state] = ahead[state] * seen
        scale = 0.0
        for onward in range(states):
            mass = 0.0
            for state in range(states):
                mass += beliefs[age, state] * chances.move[action, outcome, state, onward]
            ahead[onward] = mass
            scale += mass
        for state in range(states):
            ahead[state] /= scale
            beliefs[age, state] /= scale
        scales[age], last = scale, action
        total += np.log(scale)
    return total


@compiled(error_model="numpy")
def _backward(
    chances: EventArrays,
    histories: Histories,
    first: int,
    forward: tuple[Floats, Floats],
    counts: EventArrays,
) -> None:
    """Add one history's expected counts. `later` is the scaled chance of all that follows, by state."""
    (beliefs, scales), states = forward, len(chances.initial)
    later, earlier = np.ones(states), np.empty(states)
    for age in range(len(beliefs) - 1, -1, -1):
        step = first + age
        reading, action, outcome = histories.reading[step], histories.action[step], histories.outcome[step]
        last = histories.action[step - 1] if age else len(chances.sensor) - 1
        for state in range(states):
            rest = 0.0
            for onward in range(states):
                part = chances.move[action, outcome, state, onward] * later[onward]
                counts.move[action, outcome, state, onward] += beliefs[age, state] * part
                rest += part
            earlier[state] = rest / scales[age]
            if reading >= 0:
                counts.sensor[last, state, reading] += beliefs[age, state] * rest
                earlier[state] *= chances.sensor[last, state, reading]
            if age == 0:
                counts.initial[state] += beliefs[age, state] * rest
        for state in range(states):
            later[state] = min(earlier[state], 1e200)  # only where the belief has underflowed to nothing
