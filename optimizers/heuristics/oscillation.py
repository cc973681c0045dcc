"""The polish that the methods share: strategic oscillation.

It trades a few large jobs for many small ones, which no pair of moves can do.
The limits go soft, and then harden round by round while the plan swings to either side of them. The
multiplier of a limit rises while the plan breaks it, and falls while the plan leaves room in it.
"""

import numpy as np

from wearsim.optimizers.heuristics.construction import implied_multipliers, improve_each
from wearsim.optimizers.heuristics.context import Context
from wearsim.optimizers.heuristics.levels import Levels, Plan, best_levels, plan_at, score
from wearsim.support.arrays import Floats

# Softness is the threshold of `improve_each`, in units of `_unit_threshold`.
_FIRST_SOFTNESS = (3.0, 20.0)  # drawn from this range
_HARD = 0.1
_HARDENING = 0.78  # each round
_ROUNDS = 55
_SETTLED = 4  # fewer moves than this in a round


def oscillate(context: Context, multipliers: Floats) -> tuple[Plan, Floats]:
    """A plan made afresh at these multipliers, and the multipliers that it ends on."""
    levels, unit = context.levels, _unit_threshold(context.levels, multipliers)
    plan = plan_at(levels, best_levels(levels, levels.cost + levels.usage @ multipliers))
    softness = context.rng.uniform(*_FIRST_SOFTNESS)
    for _ in range(_ROUNDS):
        threshold = softness * unit
        # Aim inside each limit, by the margin at which a plan that just meets it pays the present multiplier.
        aimed = Plan(plan.level, plan.excess + multipliers * threshold / (2 * levels.weight**2))
        moves = improve_each(levels, aimed, context.rng.permutation(len(plan.level)), threshold)
        # Against a hard limit one move makes the implied multiplier leap, so it counts for less and less.
        implied = implied_multipliers(levels, aimed, threshold)
        multipliers = multipliers + min(0.5, 4 * softness) * (implied - multipliers)
        if (score(levels, plan).violation == 0 and softness < _HARD and moves < _SETTLED) or context.overdue:
            break
        softness *= _HARDENING
    return plan, multipliers


def _unit_threshold(levels: Levels, multipliers: Floats) -> float:
    """The threshold at which the largest move of one asset would about double the multipliers."""
    lowest = levels.usage.take(levels.start[levels.asset], axis=0)
    largest = np.abs((levels.usage - lowest) * levels.weight).max()
    value = max(np.linalg.norm(multipliers / levels.weight), 1e-6 * np.ptp(levels.cost))
    return float(2 * (largest or 1.0) / (value or 1.0))
