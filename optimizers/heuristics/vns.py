"""Variable neighbourhood search, as the course ELE088 asks for it."""

import itertools
from collections.abc import Iterator

import numpy as np

from wearsim.optimizers.heuristics.construction import construct
from wearsim.optimizers.heuristics.levels import Plan, plan_at
from wearsim.optimizers.heuristics.local_search import local_optimum, local_search, promising
from wearsim.optimizers.heuristics.parameters import Parameters
from wearsim.optimizers.heuristics.run import Run
from wearsim.support.arrays import Ints


def vns(run: Run, parameters: Parameters) -> Iterator[Plan]:
    """The construction, then its local optimum, then the local optimum after each shake."""
    levels = run.levels
    plan, rates = construct(run, parameters.alpha)
    yield plan
    best = local_optimum(run, plan, rates)
    yield best.plan
    while True:
        pool = promising(levels, best.rates)
        moves = pool[pool != best.plan.level[levels.asset[pool]]]
        for neighbourhood in itertools.cycle(NEIGHBOURHOODS):
            shaken = best.plan.level.copy()
            targets = neighbourhood(run, best.plan, moves, int(run.rng.integers(parameters.shake)) + 1)
            shaken[levels.asset[targets]] = targets
            # At first the shaken assets stay as they are, or the search would just undo the shake.
            others = pool[(shaken == best.plan.level)[levels.asset[pool]]]
            found = local_search(run, plan_at(levels, shaken), best.rates, others)
            found = local_search(run, found.plan, found.rates, pool, oscillating=False)
            yield found.plan
            if found.score < best.score:
                best = found
                break


def change(run: Run, plan: Plan, moves: Ints, count: int) -> Ints:
    """Some assets move to other levels."""
    return run.rng.choice(moves, min(count, len(moves)), replace=False)


def exchange(run: Run, plan: Plan, moves: Ints, count: int) -> Ints:
    """Some assets get more maintenance, and as many get less."""
    rises = moves > plan.level[run.levels.asset[moves]]
    return np.concatenate([change(run, plan, side, count) for side in (moves[rises], moves[~rises])])


def overturn(run: Run, plan: Plan, moves: Ints, count: int) -> Ints:
    """Some of the largest decisions are reversed: each move's chance goes with the money that it shifts."""
    size = np.abs(run.levels.cost[moves] - run.levels.cost[plan.level[run.levels.asset[moves]]])
    return moves[np.argsort(-size / run.rng.exponential(size=len(moves)), kind="stable")[:count]]


NEIGHBOURHOODS = (change, exchange, overturn)
