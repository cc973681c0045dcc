"""Strategic oscillation: trading a few large jobs for many small ones, which no pair of moves can do.

The limits go soft, and then harden round by round while the plan swings to either side of them.
"""

import numpy as np

from wearsim.optimizers.heuristics.construction import TELLING_MOVES, invest, rates_paid
from wearsim.optimizers.heuristics.levels import Levels, Plan, plan_at, score
from wearsim.optimizers.heuristics.run import Run
from wearsim.scenarios.arrays import Floats, Ints

_ROUNDS = 40
_HARDENING = 0.7  # of the bar, each round


def oscillate(run: Run, rates: Floats) -> tuple[Plan, Floats]:
    """A plan made afresh at these exchange rates, and the rates that it ends on."""
    levels = run.levels
    plan = plan_at(levels, best_levels(levels, levels.cost + levels.usage @ rates))
    bar = _soft_bar(levels, rates) * np.exp(run.rng.uniform(*SOFT))
    score(levels, plan)
    for _ in range(_ROUNDS):
        # Aim inside each limit by the margin at which `invest` pays the present rate on the limit itself.
        aimed = Plan(plan.level, plan.excess + rates * bar / (2 * levels.weight**2))
        if busy := invest(levels, aimed, run.rng.permutation(len(plan.level)), bar) >= TELLING_MOVES:
            rates = (rates + rates_paid(levels, aimed, bar)) / 2
        if (score(levels, plan).breach == 0 and not busy) or run.overdue:
            break
        bar *= _HARDENING
    return plan, rates


SOFT = (-1, 1)


def best_levels(levels: Levels, burden: Floats) -> Ints:
    """Each asset's first level of least burden."""
    least = np.flatnonzero(burden == np.minimum.reduceat(burden, levels.start[:-1])[levels.asset])
    return least[np.searchsorted(least, levels.start[:-1])]


def _soft_bar(levels: Levels, rates: Floats) -> float:
    """The bar at which the largest move of one asset would about double the rates."""
    first = levels.usage[levels.start[levels.asset]]
    largest = np.abs((levels.usage - first) * levels.weight).max()
    return float(2 * largest / (np.linalg.norm(rates / levels.weight) or 1.0)) or 1.0
