"""Exact dynamic programming over beliefs, by incremental pruning (Cassandra, Littman and Zhang).

A period's alpha vectors are the union, over actions, of cost + the cross sum, over signals, of the next
period's vectors projected back. Lark's filter prunes after every step. Whatever it drops is covered by a
mixture of what it keeps; the shortfalls of those covers are added up, and make the lower bound.
"""

import time
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from wearsim.optimizers.pomdp.simplex import kernel, maximize
from wearsim.optimizers.pomdp.stages import MOST_CELLS, PomdpSolution, Stage, link, most_nodes
from wearsim.scenarios.asset_types import Chain
from wearsim.support.arrays import Floats, Ints

ROUNDING = 1e-14  # of the largest cost to go: closer vectors cannot be told apart
LP_OVERHEAD = 300  # multiplications that take as long as setting up an LP

_Number = TypeVar("_Number", bound=np.generic)


class Dynamics(NamedTuple):
    """The arrays of a `Chain`, for compiled code."""

    transition: Floats
    observation: Floats
    failure: Floats
    renews: bool

    @classmethod
    def of(cls, chain: Chain) -> "Dynamics":
        return cls(chain.transition, chain.observation, chain.failure, chain.renews)


class Pruner(NamedTuple):
    """The terms of one backup. Once `work` is negative, every result is void."""

    tolerance: float  # in money: a vector that is nowhere better by more than this is dropped
    work: Floats  # [1]: multiplications left


def incremental_pruning(
    chain: Chain, stage_cost: Floats, tolerances: Sequence[float], allowance: float, deadline: float
) -> tuple[PomdpSolution, float] | None:
    """The solution and the relative tolerance that it took, or None if none was coarse enough.

    A period that needs more than `allowance` multiplications is done again at the next tolerance.
    """
    dynamics = Dynamics.of(chain)
    following, room = np.zeros((1, len(chain.states))), most_nodes(chain, len(stage_cost))
    stages: list[Stage] = []
    level, loss = 0, 0.0
    while len(stages) < len(stage_cost):
        if level == len(tolerances) or time.monotonic() > deadline:
            return None
        cost, work = stage_cost[-1 - len(stages)], np.array([allowance])
        pruner = Pruner(_in_money(tolerances[level], cost, following), work)
        values, choices, lost = _backup(dynamics, cost, following, pruner)
        if work[0] < 0 or len(values) > room:
            level += 1
            continue
        stages.append(Stage(values, choices[:, -1], choices[:, :-1]))
        following, loss = values, loss + lost
    controller, value = link(chain, stages[::-1])
    return PomdpSolution(controller, value, value - loss), tolerances[level]


@kernel
def _in_money(tolerance: float, cost: Floats, following: Floats) -> float:
    """A share of the smallest cost to go, so that one ruinous state does not blur all the others."""
    smallest, largest = np.inf, 0.0
    for state in range(cost.shape[1]):
        size = abs(_least(cost[:, state])) + abs(_least(following[:, state]))
        if size > 0:
            smallest, largest = min(smallest, size), max(largest, size)
    return tolerance * min(smallest, largest) + ROUNDING * largest


@kernel
def _least(numbers: Floats) -> float:
    least = np.inf
    for number in numbers:
        least = min(least, number)
    return least


@kernel
def _backup(
    dynamics: Dynamics, cost: Floats, following: Floats, pruner: Pruner
) -> tuple[Floats, Ints, float]:
    """A period's vectors, their choices (a successor for each signal, then the action), and the loss."""
    signals = 2 * dynamics.observation.shape[2]
    union, union_choices = np.empty((0, cost.shape[1])), np.empty((0, signals + 1), np.int64)
    worst = 0.0
    for action in range(len(cost)):
        values, choices = cost[action : action + 1].copy(), np.zeros((1, signals + 1), np.int64)
        choices[0, signals], loss = action, 0.0
        for signal in range(signals):
            projected = _project(dynamics, action, signal, following, pruner)
            if len(projected):
                values, choices, lost = _cross_sum(values, choices, projected, signal, pruner)
                loss += lost
            if pruner.work[0] < 0:
                return values, choices, loss
        union, union_choices = _stack(union, values), _stack(union_choices, choices)
        worst = max(worst, loss)
        _hold(union.size + union_choices.size, pruner)
    kept, lost = prune(union, pruner)
    return _rows(union, kept), _rows(union_choices, kept), worst + lost


@kernel
def _hold(cells: int, pruner: Pruner) -> None:
    """Count the work of filling some cells. More than memory allows uses up all the work."""
    pruner.work[0] -= cells if cells <= MOST_CELLS else np.inf


@kernel
def _project(dynamics: Dynamics, action: int, signal: int, following: Floats, pruner: Pruner) -> Floats:
    """The sum over s' of P(signal, s' | s, action) alpha(s'), for each alpha; none if it cannot be seen."""
    nodes, states = following.shape
    failed, reading = divmod(signal, dynamics.observation.shape[2])
    projected, possible = np.zeros((nodes, states)), False
    for state in range(states):
        chance = dynamics.failure[action, state] if failed else 1 - dynamics.failure[action, state]
        if chance == 0 or pruner.work[0] < 0:
            continue
        pruner.work[0] -= states
        for onward in range(states):
            move = dynamics.transition[action, state, onward]
            if failed and dynamics.renews:
                move = 1.0 if onward == 0 else 0.0
            weight = chance * move * dynamics.observation[action, onward, reading]
            if weight:
                possible = True
                pruner.work[0] -= nodes
                for node in range(nodes):
                    projected[node, state] += weight * following[node, onward]
    pruner.work[0] -= projected.size
    return projected if possible else projected[:0]


@kernel
def _cross_sum(
    values: Floats, choices: Ints, projected: Floats, signal: int, pruner: Pruner
) -> tuple[Floats, Ints, float]:
    """Every plan so far, with every useful answer to one more signal."""
    answers, loss = prune(projected, pruner)
    count, states = len(values) * len(answers), values.shape[1]
    _hold(count * (states + choices.shape[1]), pruner)
    if pruner.work[0] < 0:
        return values, choices, loss
    sums, kept = np.empty((count, states)), np.empty(count, np.int64)
    for pair in range(count):
        plan, answer = divmod(pair, len(answers))
        kept[pair] = pair
        for state in range(states):
            sums[pair, state] = values[plan, state] + projected[answers[answer], state]
    if len(values) > 1 and len(answers) > 1:  # adding one vector to all leaves each as useful as it was
        kept, lost = prune(sums, pruner)
        loss += lost
    extended = np.empty((len(kept), choices.shape[1]), np.int64)
    for row in range(len(kept)):
        plan, answer = divmod(kept[row], len(answers))
        for column in range(choices.shape[1]):
            extended[row, column] = answers[answer] if column == signal else choices[plan, column]
    return _rows(sums, kept), extended, loss


@kernel
def prune(vectors: Floats, pruner: Pruner) -> tuple[Ints, float]:
    """Lark's filter: the vectors to keep, and the most by which that raises their envelope anywhere."""
    count, states = vectors.shape
    waiting, belief = np.empty(count, np.int64), np.empty(states)
    for place in range(count):
        waiting[place] = place
    for state in range(states):
        belief[state] = 1 / states
    kept, loss = 0, 0.0  # waiting[:kept] are kept, and waiting[kept:count] still to be judged
    while kept < count and pruner.work[0] >= 0:
        if kept:
            shortfall = _cover(vectors, waiting[:kept], vectors[waiting[count - 1]], belief, pruner)
            if shortfall <= pruner.tolerance:
                count, loss = count - 1, max(loss, shortfall)
                continue
        best = kept + _cheapest(vectors, waiting[kept:count], belief)
        pruner.work[0] -= (count - kept) * states
        waiting[kept], waiting[best] = waiting[best], waiting[kept]
        kept += 1
    return waiting[:kept], loss


@kernel
def _cheapest(vectors: Floats, among: Ints, belief: Floats) -> int:
    """The place in `among` of the best vector at a belief. Ties go to the best at its neighbours."""
    best, least = 0, np.inf
    for place, vector in enumerate(among):
        cost = 0.0
        for state in range(len(belief)):
            cost += (belief[state] + 1e-12) * vectors[vector, state]
        if cost < least:
            best, least = place, cost
    return best


@kernel
def _cover(vectors: Floats, kept: Ints, candidate: Floats, witness: Floats, pruner: Pruner) -> float:
    """By how much a mixture of the kept vectors still exceeds the candidate, in its worst state.

    This is a matrix game, mixture against state. If the shortfall passes the tolerance, `witness` is left
    with the other player's strategy: the belief at which the candidate gains most.
    """
    states, count = len(candidate), len(kept)
    pruner.work[0] -= count * states
    deepest = 0.0
    for vector in kept:
        excess = -np.inf
        for state in range(states):
            difference = vectors[vector, state] - candidate[state]
            excess, deepest = max(excess, difference), max(deepest, -difference)
        if excess <= 0:
            return 0.0
    in_row, in_column, tableau = _play(vectors, kept, candidate, deepest, pruner)
    total, cover = 0.0, np.zeros(states)
    for row in range(states):
        witness[row] = 0.0
        if in_row[row] >= 0 and tableau[row, count] > 0:
            total += tableau[row, count]
            for state in range(states):
                cover[state] += tableau[row, count] * (vectors[kept[in_row[row]], state] - candidate[state])
    for column in range(count):
        if in_column[column] < 0:
            witness[-1 - in_column[column]] = max(0.0, tableau[states, column] / tableau[states, count])
    shortfall = 0.0
    for state in range(states):
        shortfall = max(shortfall, cover[state])
    return shortfall / total if total > 0 else np.inf


@kernel
def _play(
    vectors: Floats, kept: Ints, candidate: Floats, deepest: float, pruner: Pruner
) -> tuple[Ints, Ints, Floats]:
    """Solve the game as an LP, with its payoffs shifted and scaled to be at least one."""
    states, count = len(candidate), len(kept)
    scale = 1 / max(deepest, pruner.tolerance, 1e-300)
    tableau = np.empty((states + 1, count + 1))
    for state in range(states):
        tableau[state, count] = 1.0
        for column in range(count):
            tableau[state, column] = 2 + min((vectors[kept[column], state] - candidate[state]) * scale, 1e10)
    for column in range(count + 1):
        tableau[states, column] = 1.0 if column < count else 0.0
    in_row, in_column, pivots = maximize(tableau, 20 + 10 * min(states, count), 0.5)  # 1 / 2: covered
    pruner.work[0] -= (pivots + 2) * tableau.size + LP_OVERHEAD
    return in_row, in_column, tableau


@kernel
def _rows(array: NDArray[_Number], which: Ints) -> NDArray[_Number]:
    """`array[which]`, which takes Numba seconds longer to compile."""
    chosen = np.empty((len(which), array.shape[1]), array.dtype)
    for row in range(len(which)):
        for column in range(array.shape[1]):
            chosen[row, column] = array[which[row], column]
    return chosen


@kernel
def _stack(upper: NDArray[_Number], lower: NDArray[_Number]) -> NDArray[_Number]:
    """`np.vstack`, likewise."""
    both = np.empty((len(upper) + len(lower), upper.shape[1]), upper.dtype)
    for row in range(len(both)):
        for column in range(both.shape[1]):
            both[row, column] = upper[row, column] if row < len(upper) else lower[row - len(upper), column]
    return both
