"""The hybrid genetic algorithm (Reis 2007, chapter 5).

A gene is the investment in one asset, from 0 at its lowest maintenance level to 1 at its highest.
"""

from collections.abc import Iterator

import numpy as np

from wearsim.optimizers.heuristics.construction import construct
from wearsim.optimizers.heuristics.context import Candidate, Context
from wearsim.optimizers.heuristics.levels import (
    Levels,
    Plan,
    Score,
    cheapest_plan,
    kernel,
    move,
    reduced_costs,
    violation,
)
from wearsim.optimizers.heuristics.local_search import core, local_search
from wearsim.support.arrays import Floats, Ints

_MATES = 4  # that a parent chooses among
_DRAWS = 64  # for one mutation


def ga(context: Context) -> Iterator[Candidate]:
    """The first construction, then each individual of the initial population, then each child."""
    levels, rng = context.levels, context.rng
    population: list[Candidate] = []
    while len(population) < context.parameters.population:
        constructed = construct(context)
        if not population:
            yield constructed
        population.append(local_search(context, constructed, core(levels, constructed.multipliers)))
        yield population[-1]
    while True:
        better, worse = select(population, rng)
        parent = population[better]
        # Genes are read from the improved plans, so what a parent has learnt is inherited (Lamarck).
        mother, father = encode(levels, parent.plan), encode(levels, population[worse].plan)
        plan = decode(levels, mutate(context, crossover(mother, father, rng), parent.multipliers))
        unsettled = (mother != father) | (plan.level != parent.plan.level)
        child = local_search(context, parent.moved_to(levels, plan), np.flatnonzero(unsettled[levels.asset]))
        if child.score < population[worse].score and all(child.score != each.score for each in population):
            population[worse] = child
        yield child


def select(population: list[Candidate], rng: np.random.Generator) -> list[int]:
    """The winner of a binary tournament, and the least like it of a few others. The fitter comes first.

    A child is searched only where its parents differ, so parents that are alike have little to give.
    """

    def fitness(index: int) -> Score:
        return population[index].score

    def distance(index: int) -> int:
        return int(np.count_nonzero(population[index].plan.level != population[winner].plan.level))

    drawn = rng.permutation(len(population)).tolist()
    winner = min(drawn[:2], key=fitness)
    drawn.remove(winner)
    return sorted((winner, max(drawn[-_MATES:], key=distance)), key=fitness)


def crossover(mother: Floats, father: Floats, rng: np.random.Generator) -> Floats:
    """Arithmetic: each gene lies somewhere between the parents'."""
    return mother + rng.random(len(mother)) * (father - mother)


def mutate(context: Context, genes: Floats, multipliers: Floats) -> Floats:
    """Each mutation is, of several drawn at random, the one of least reduced cost that changes a level."""
    levels, parameters, rng = context.levels, context.parameters, context.rng
    count = rng.binomial(len(genes), min(1, parameters.mutations / len(genes)))
    assets = rng.integers(len(genes), size=(count, _DRAWS))
    steps = rng.uniform(-parameters.mutation_size, parameters.mutation_size, assets.shape)
    mutated = (genes[assets] + steps).clip(0, 1)
    old, new = (_nearest_levels(levels, assets, each) for each in (genes[assets], mutated))
    reduced_cost = reduced_costs(levels, old, new, multipliers)
    chosen = np.arange(count), np.where(new == old, np.inf, reduced_cost).argmin(axis=1)
    genes[assets[chosen]] = mutated[chosen]
    return genes


def _nearest_levels(levels: Levels, assets: Ints, genes: Floats) -> Ints:
    lowest, highest = levels.start[assets], levels.start[assets + 1] - 1
    return lowest + np.rint(genes * (highest - lowest)).astype(np.int64)


def encode(levels: Levels, plan: Plan) -> Floats:
    steps: Ints = np.maximum(np.diff(levels.start) - 1, 1)
    return (plan.level - levels.start[:-1]) / steps


def decode(levels: Levels, genes: Floats) -> Plan:
    """Give assets the level nearest their investment, the largest first, until the limits hold."""
    wanted = _nearest_levels(levels, np.arange(len(genes)), genes)
    funded = np.flatnonzero(wanted > levels.start[:-1])
    plan = cheapest_plan(levels)
    _allocate(levels, plan, wanted[funded[np.argsort(-genes[funded], kind="stable")]])
    return plan


@kernel
def _allocate(levels: Levels, plan: Plan, wanted: Ints) -> None:
    for level in wanted:
        if violation(levels, plan) == 0:
            break
        move(levels, plan, level)
