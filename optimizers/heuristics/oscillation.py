"""Strategic oscillation: trading a few large jobs for many small ones, which no pair of moves can do.

The limits go soft, and then harden round by round while the plan swings to either side of them. The
exchange rate of a limit rises while the plan breaks it, and falls while the plan leaves room in it.
"""

import numpy as np

from wearsim.optimizers.heuristics.construction import invest, rates_paid
from wearsim.optimizers.heuristics.levels import Levels, Plan, best_levels, plan_at, score
from wearsim.optimizers.heuristics.run import Run
from wearsim.support.arrays import Floats

# Softness is the bar of `invest`, in units of `_unit_bar`.
_FIRST_SOFTNESS = (3.0, 20.0)  # drawn from this range
_HARD = 0.1
_HARDENING = 0.78  # each round
_ROUNDS = 55
_SETTLED = 4  # fewer moves than this in a round


def oscillate(run: Run, rates: Floats) -> tuple[Plan, Floats]:
    """A plan made afresh at these exchange rates, and the rates that it ends on."""
    levels, unit = run.levels, _unit_bar(run.levels, rates)
    plan = plan_at(levels, best_levels(levels, levels.cost + levels.usage @ rates))
    softness = run.rng.uniform(*_FIRST_SOFTNESS)
    for _ in range(_ROUNDS):
        bar = softness * unit
        # Aim inside each limit, by the margin at which a plan that just meets it pays the present rate.
        aimed = Plan(plan.level, plan.excess + rates * bar / (2 * levels.weight**2))
        moves = invest(levels, aimed, run.rng.permutation(len(plan.level)), bar)
        # Against a hard limit one move makes the rate paid leap, so it counts for less and less.
        rates = rates + min(0.5, 4 * softness) * (rates_paid(levels, aimed, bar) - rates)
        if (score(levels, plan).breach == 0 and softness < _HARD and moves < _SETTLED) or run.overdue:
            break
        softness *= _HARDENING
    return plan, rates


def _unit_bar(levels: Levels, rates: Floats) -> float:
    """The bar at which the largest move of one asset would about double the rates paid."""
    lowest = levels.usage.take(levels.start[levels.asset], axis=0)
    largest = np.abs((levels.usage - lowest) * levels.weight).max()
    worth = max(np.linalg.norm(rates / levels.weight), 1e-6 * np.ptp(levels.cost))
    return float(2 * (largest or 1.0) / (worth or 1.0))
