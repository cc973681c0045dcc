"""Variable neighbourhood search: shake the best plan, descend, and keep the result if it is better."""

import itertools
from collections.abc import Iterator

import numpy as np

from wearsim.optimizers.heuristics.construction import construct
from wearsim.optimizers.heuristics.context import Candidate, Context
from wearsim.optimizers.heuristics.levels import Levels, Plan, plan_at, reduced_costs
from wearsim.optimizers.heuristics.local_search import core, local_optimum, local_search
from wearsim.support.arrays import Ints

_SAMPLE = 40  # draws from the core's moves, for a neighbourhood to choose among


def vns(context: Context) -> Iterator[Candidate]:
    """The construction, then its local optimum, then the local optimum after each shake."""
    levels, rng = context.levels, context.rng
    yield (constructed := construct(context))
    yield (best := local_optimum(context, constructed))
    while True:
        pool = core(levels, best.multipliers)
        moves = _ranked_moves(levels, best, pool)
        for neighbourhood in itertools.cycle(NEIGHBOURHOODS):
            count = int(rng.integers(context.parameters.shake)) + 1
            targets = neighbourhood(context, best.plan, _sample(moves, count, rng), count)
            shaken = best.plan.level.copy()
            shaken[levels.asset[targets]] = targets
            # At first the shaken assets stay as they are, or the search would just undo the shake.
            others = pool[(shaken == best.plan.level)[levels.asset[pool]]]
            found = local_search(context, best.moved_to(levels, plan_at(levels, shaken)), others)
            yield (found := local_search(context, found, pool, polish=False))
            if found.score < best.score:
                best = found
                break


def _ranked_moves(levels: Levels, best: Candidate, pool: Ints) -> Ints:
    """The levels of the pool that the plan could move to, least reduced cost first."""
    new: Ints = pool[pool != best.plan.level[levels.asset[pool]]]
    old = best.plan.level[levels.asset[new]]
    return new[np.argsort(reduced_costs(levels, old, new, best.multipliers), kind="stable")]


def _sample(moves: Ints, count: int, rng: np.random.Generator) -> Ints:
    """A move's chance goes inversely with its rank, so that most shakes reopen a close decision."""
    if len(moves) <= _SAMPLE:
        return moves
    ranks = ((len(moves) + 1) ** rng.random(max(_SAMPLE, 4 * count))).astype(np.int64)
    return moves[np.unique(ranks) - 1]


def change(context: Context, plan: Plan, moves: Ints, count: int) -> Ints:
    """Some assets move to other levels."""
    return context.rng.choice(moves, min(count, len(moves)), replace=False)


def exchange(context: Context, plan: Plan, moves: Ints, count: int) -> Ints:
    """Some assets get more maintenance, and as many get less."""
    rises = moves > plan.level[context.levels.asset[moves]]
    return np.concatenate([change(context, plan, side, count) for side in (moves[rises], moves[~rises])])


def overturn(context: Context, plan: Plan, moves: Ints, count: int) -> Ints:
    """Some of the largest decisions are reversed: each move's chance goes with the money that it shifts."""
    size = np.abs(context.levels.cost[moves] - context.levels.cost[plan.level[context.levels.asset[moves]]])
    return moves[np.argsort(-size / context.rng.exponential(size=len(moves)), kind="stable")[:count]]


NEIGHBOURHOODS = (change, exchange, overturn)
