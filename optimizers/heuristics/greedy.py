"""A plain greedy, the baseline of the searches: no randomness, no local search."""

import heapq
import math
from collections.abc import Iterator

import numpy as np

from wearsim.optimizers.heuristics.context import Candidate, Context, unpriced
from wearsim.optimizers.heuristics.levels import Levels, Plan, cheapest_plan, kernel, move, score


def greedy(context: Context) -> Iterator[Candidate]:
    """From the cheapest plan, repair one limit after another, the most violated first."""
    levels, plan = context.levels, cheapest_plan(context.levels)
    for limit in np.argsort(-plan.excess * levels.weight, kind="stable").tolist():
        if score(levels, plan).violation > 0:
            _repair(levels, plan, limit)
    yield unpriced(levels, plan)


def _repair(levels: Levels, plan: Plan, limit: int) -> None:
    """Take the step that removes most excess for its cost, until the limit holds."""
    # Values fall as the excess closes, so only the head of the queue needs bringing up to date.
    queue = [(-math.inf, asset) for asset in range(len(plan.level))]
    while queue and plan.excess[limit] > 0:
        asset = heapq.heappop(queue)[1]
        value, level = _best_step(levels, plan, asset, limit)
        if value > 0:
            if not queue or value >= -queue[0][0]:
                move(levels, plan, level)
                value = math.inf
            heapq.heappush(queue, (-value, asset))


@kernel
def _best_step(levels: Levels, plan: Plan, asset: int, limit: int) -> tuple[float, int]:
    """The most excess that the asset can remove for a unit of cost, and the level that does."""
    old = plan.level[asset]
    best, chosen = 0.0, old
    for new in range(levels.start[asset], levels.start[asset + 1]):
        relief = min(plan.excess[limit], levels.usage[old, limit] - levels.usage[new, limit])
        extra = levels.cost[new] - levels.cost[old]
        if relief > 0 and relief > best * extra and not _breaks_a_limit(levels, plan, old, new):
            best, chosen = relief / extra if extra > 0 else math.inf, new
    return best, chosen


@kernel
def _breaks_a_limit(levels: Levels, plan: Plan, old: int, new: int) -> bool:
    for limit, excess in enumerate(plan.excess):
        if excess <= 0 < excess + levels.usage[new, limit] - levels.usage[old, limit]:
            return True
    return False
