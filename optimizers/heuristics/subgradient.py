"""Lagrange multipliers by subgradient steps, for a search that has no oscillation to estimate them.

They only order the moves that the search tries. No plan is taken from the relaxation.
"""

import numpy as np

from wearsim.optimizers.heuristics.context import Context
from wearsim.optimizers.heuristics.levels import Levels, kernel
from wearsim.support.arrays import Floats

_STEPS = 60
_SHRINKING = 0.7  # of the step, after one that does not raise the bound
_DEFLECTION = 0.5  # the share of the last direction that is kept, against zigzags


def refined(context: Context, multipliers: Floats, target: float) -> Floats:
    """Polyak's steps towards `target`, the cost of a plan. Returns the multipliers of the highest bound."""
    levels, best, highest, step = context.levels, multipliers, -np.inf, 1.0
    excess, direction = np.empty_like(multipliers), np.zeros_like(multipliers)
    for _ in range(_STEPS):
        bound = _relax(levels, multipliers, excess)
        if bound > highest:
            best, highest = multipliers, bound
        else:
            step *= _SHRINKING
        direction = _DEFLECTION * direction + excess * levels.weight
        direction[(multipliers == 0) & (direction < 0)] = 0
        if highest >= target or not direction.any() or context.overdue:
            break
        length = step * (target - highest) / (direction @ direction)
        multipliers = np.maximum(multipliers + length * direction * levels.weight, 0)
    return best


@kernel
def _relax(levels: Levels, multipliers: Floats, excess: Floats) -> float:
    """The Lagrangian bound. `excess` becomes that of the plan which attains it: a subgradient."""
    bound = 0.0
    for limit in range(len(excess)):
        excess[limit] = -levels.capacity[limit]
        bound -= multipliers[limit] * levels.capacity[limit]
    for asset in range(len(levels.start) - 1):
        least, chosen = np.inf, levels.start[asset]
        for level in range(levels.start[asset], levels.start[asset + 1]):
            priced_cost = levels.cost[level]
            for limit in range(len(excess)):
                priced_cost += multipliers[limit] * levels.usage[level, limit]
            if priced_cost < least:
                least, chosen = priced_cost, level
        bound += least
        for limit in range(len(excess)):
            excess[limit] += levels.usage[chosen, limit]
    return bound
