"""A random stand-in for each operator. Each does at least as much work, and uses none of its knowledge."""

import numpy as np

from wearsim.optimizers.heuristics import construction, ga, grasp, local_search, pair_moves, vns
from wearsim.optimizers.heuristics.ga import crossover
from wearsim.optimizers.heuristics.levels import cheapest_plan, move, score, violation, violation_after


def random_construction(context):
    """Random moves towards the limits. It is even given the multipliers of a real construction."""
    levels, plan = context.levels, cheapest_plan(context.levels)
    for new in context.rng.permutation(len(levels.cost)):
        if (before := violation(levels, plan)) == 0:
            break
        if violation_after(levels, plan, plan.level[levels.asset[new]], new) < before:
            move(levels, plan, new)
    return construction.construct(context).moved_to(levels, plan)


def random_descent(context, plan, multipliers):
    """Tries all pairs of as many moves, drawn at random, and keeps those that improve the plan."""
    levels, before = context.levels, None
    while before != (before := score(levels, plan)):
        new = context.rng.permutation(np.setdiff1d(np.arange(len(levels.cost)), plan.level))
        new = new[: pair_moves._SHORTLIST]
        moves = pair_moves.Moves(plan.level[levels.asset[new]], new, np.zeros(len(new)))
        pair_moves._pair_pass(levels, plan, moves, 0 * multipliers)


def random_selection(population, rng):
    return sorted(rng.permutation(len(population))[:2].tolist(), key=lambda index: population[index].score)


def random_crossover(mother, father, rng):
    """The headless chicken test (Jones 1995): the same crossover, with a random individual for a parent."""
    return crossover(mother, rng.random(len(father)), rng)


def random_mutation(context, genes, *_):
    count = context.rng.binomial(len(genes), min(1, context.parameters.mutations / len(genes)))
    genes[context.rng.integers(len(genes), size=count)] = context.rng.random(count)
    return genes


def random_shake(context, plan, moves, count):
    return context.rng.integers(len(context.levels.cost), size=count)


STAND_INS = {
    ("grasp", "construction"): (grasp, "construct", random_construction),
    ("grasp", "local search"): (local_search, "descend", random_descent),
    ("ga", "selection"): (ga, "select", random_selection),
    ("ga", "crossover"): (ga, "crossover", random_crossover),
    ("ga", "mutation"): (ga, "mutate", random_mutation),
    ("vns", "shaking"): (vns, "NEIGHBOURHOODS", (random_shake,)),
    ("vns", "descent"): (local_search, "descend", random_descent),
}
