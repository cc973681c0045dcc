"""A bound and a controller from a lattice of beliefs, in three sweeps over the horizon.

Backwards, the finite problem is solved, which gives the bound. Forwards, its policy shows which beliefs
matter in each period. Backwards again, point-based backups at those make a controller of known cost.
"""

import numpy as np

from wearsim.optimizers.pomdp.incremental_pruning import Dynamics
from wearsim.optimizers.pomdp.lattice import Lattice
from wearsim.optimizers.pomdp.simplex import kernel
from wearsim.optimizers.pomdp.stages import PomdpSolution, Stage, link, most_nodes
from wearsim.scenarios.asset_types import Chain
from wearsim.support.arrays import Floats, Ints

_FEWEST_BACKUPS, _MOST_BACKUPS = 16, 600  # in a period, beside those at the certain beliefs


def solve_on_lattice(chain: Chain, stage_cost: Floats, lattice: Lattice) -> PomdpSolution:
    """The backups are as many as take about as long as the bound."""
    horizon, count = len(stage_cost), len(lattice.points)
    actions, to_go = np.empty((horizon, count), np.uint8), np.zeros(count)
    for period in reversed(range(horizon)):
        to_go = _bound_step(lattice, stage_cost[period], to_go, actions[period])
    backups = int(min(max(2 * count**0.5, _FEWEST_BACKUPS), _MOST_BACKUPS, most_nodes(chain, horizon)))
    visits, chosen = lattice.start, []
    for period in range(horizon):
        chosen.append(_sample(visits, backups, len(chain.states)))
        visits = _visits_after(lattice, visits, actions[period])
    dynamics = Dynamics.of(chain)
    following, stages = np.zeros((1, len(chain.states))), []
    for period in reversed(range(horizon)):
        plans = _best_plans(lattice, chosen[period], stage_cost[period], following, 2 * len(chain.readings))
        following = _costs_of(dynamics, plans, stage_cost[period], following)
        stages.append(Stage(following, plans[:, -1], plans[:, :-1]))
    controller, value = link(chain, stages[::-1])
    return PomdpSolution(controller, value, min(value, float(lattice.start @ to_go)))


@kernel
def _bound_step(lattice: Lattice, cost: Floats, later: Floats, best_action: Ints) -> Floats:
    points, onward, chances = lattice.points, lattice.onward, lattice.chances
    to_go = np.empty(len(points))
    for point in range(len(points)):
        to_go[point], best_action[point] = np.inf, 0
        for action in range(len(cost)):
            total = 0.0
            for state in range(points.shape[1]):
                total += points[point, state] * cost[action, state]
            for place in range(onward.shape[2]):
                total += chances[point, action, place] * later[onward[point, action, place]]
            if total < to_go[point]:
                to_go[point], best_action[point] = total, action
    return to_go


@kernel
def _visits_after(lattice: Lattice, visits: Floats, action: Ints) -> Floats:
    onward, chances, after = lattice.onward, lattice.chances, np.zeros(len(visits))
    for point in range(len(visits)):
        for place in range(onward.shape[2] if visits[point] else 0):
            after[onward[point, action[point], place]] += visits[point] * chances[point, action[point], place]
    return after


@kernel
def _sample(visits: Floats, most: int, certain: int) -> Ints:
    """The certain beliefs, and a systematic sample by the root of the visits, so that rare ones count too."""
    total = 0.0
    for point in range(certain, len(visits)):
        total += np.sqrt(visits[point])
    chosen, count, due = np.empty(certain + most + 1, np.int64), 0, 0.5
    for point in range(len(visits)):
        if point >= certain and visits[point]:
            due += min(1.0, most * np.sqrt(visits[point]) / total)
        if point < certain or due >= 1:
            chosen[count], count, due = point, count + 1, due % 1
    return chosen[:count]


@kernel
def _best_plans(lattice: Lattice, points: Ints, cost: Floats, following: Floats, signals: int) -> Ints:
    """The best plan at each point, each once: a successor for each signal, then the action."""
    plans, count = np.zeros((len(points), signals + 1), np.int64), 0
    answers, ahead = np.zeros(signals, np.int64), lattice.ahead
    for point in points:
        least = np.inf
        for action in range(len(cost)):
            total = 0.0
            for state in range(cost.shape[1]):
                total += lattice.points[point, state] * cost[action, state]
            for signal in range(ahead.shape[2]):
                answers[signal], later = _best_vector(following, ahead[point, action, signal])
                total += later
            if total < least:
                least, plans[count, signals] = total, action
                for signal in range(signals):
                    plans[count, signal] = answers[signal]
        count += _is_new(plans, count)
    return plans[:count]


@kernel
def _best_vector(vectors: Floats, joint: Floats) -> tuple[int, float]:
    best, least = 0, np.inf
    for vector in range(len(vectors)):
        cost = 0.0
        for state in range(len(joint)):
            cost += joint[state] * vectors[vector, state]
        if cost < least:
            best, least = vector, cost
    return best, least


@kernel
def _is_new(plans: Ints, row: int) -> bool:
    for earlier in range(row):
        column = 0
        while column < plans.shape[1] and plans[earlier, column] == plans[row, column]:
            column += 1
        if column == plans.shape[1]:
            return False
    return True


@kernel
def _costs_of(dynamics: Dynamics, plans: Ints, cost: Floats, following: Floats) -> Floats:
    """The alpha vectors [plan, state]."""
    _, states, readings = dynamics.observation.shape
    values, arriving = np.empty((len(plans), states)), np.empty((2, states))
    for plan in range(len(plans)):
        action = plans[plan, -1]
        for state in range(states):
            arriving[0, state] = arriving[1, state] = 0.0
            for signal in range(2 * readings):
                seen = dynamics.observation[action, state, signal % readings]
                arriving[signal // readings, state] += seen * following[plans[plan, signal], state]
        for state in range(states):
            survived = failed = 0.0
            for onward in range(states):
                survived += dynamics.transition[action, state, onward] * arriving[0, onward]
                failed += dynamics.transition[action, state, onward] * arriving[1, onward]
            failed, chance = arriving[1, 0] if dynamics.renews else failed, dynamics.failure[action, state]
            values[plan, state] = cost[action, state] + (1 - chance) * survived + chance * failed
    return values
