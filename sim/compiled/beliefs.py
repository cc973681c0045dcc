"""`policies.beliefs` and `Controller.best_node`, without allocating.

`belief` has room for two: the belief itself, and after it the prior that a reading then weighs.
"""

import math

from wearsim.sim.compiled.jit import Record, inlined, jitable
from wearsim.sim.compiled.tables import Tables
from wearsim.support.arrays import Floats


@jitable
def first_belief(numbers: Floats, chain: Record, belief: Floats, reading: int) -> None:
    for state in range(chain.states):
        belief[chain.states + state] = numbers[chain.initial + state]
    _weigh(numbers, chain, belief, chain.first_observation + reading)


@jitable
def next_belief(
    numbers: Floats, chain: Record, belief: Floats, action: int, failed: bool, reading: int
) -> None:
    if _predict(numbers, chain, belief, action, failed) == 0:  # the chain calls that impossible
        _predict(numbers, chain, belief, action, not failed)
    _weigh(numbers, chain, belief, chain.observation + action * chain.states * chain.readings + reading)


@jitable
def _predict(numbers: Floats, chain: Record, belief: Floats, action: int, failed: bool) -> float:
    """Sets the prior to P(failed or not, next state), and returns its sum."""
    states, total = chain.states, 0.0
    for state in range(states):
        belief[states + state] = 0.0
    for state in range(states):
        row = action * states + state
        failing = belief[state] * numbers[chain.failure + row]
        mass = failing if failed else belief[state] - failing
        total += mass
        if failed and chain.renews:
            belief[states] += mass
        else:
            for onward in range(states):
                belief[states + onward] += mass * numbers[chain.transition + row * states + onward]
    return total


@jitable
def _weigh(numbers: Floats, chain: Record, belief: Floats, column: int) -> None:
    """Bayes' rule with a column of an observation matrix. An impossible reading is ignored."""
    states, evidence, prior = chain.states, 0.0, 0.0
    for state in range(states):
        belief[state] = belief[states + state] * numbers[column + state * chain.readings]
        evidence, prior = evidence + belief[state], prior + belief[states + state]
    for state in range(states):
        belief[state] = belief[state] / evidence if evidence > 0 else belief[states + state] / prior


@inlined
def best_node(tables: Tables, controller: Record, period: int, belief: Floats) -> int:
    states, best, least = tables.chains[controller.chain].states, 0, math.inf
    for node in range(tables.links[controller.stages + period], tables.links[controller.stages + period + 1]):
        value = 0.0
        for state in range(states):
            value += tables.numbers[controller.values + node * states + state] * belief[state]
        if value < least:
            best, least = node, value
    return best
