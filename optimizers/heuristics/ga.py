"""The hybrid genetic algorithm (Reis 2007, chapter 5).

A gene is the investment in one asset, from 0 at its lowest maintenance level to 1 at its highest.
"""

from collections.abc import Iterator

import numpy as np

from wearsim.optimizers.heuristics.construction import construct
from wearsim.optimizers.heuristics.levels import Levels, Plan, Score, breach, cheapest_plan, kernel, move
from wearsim.optimizers.heuristics.local_search import Candidate, local_search, promising
from wearsim.optimizers.heuristics.parameters import Parameters
from wearsim.optimizers.heuristics.run import Run
from wearsim.support.arrays import Floats, Ints


def ga(run: Run, parameters: Parameters) -> Iterator[Plan]:
    """The first construction, then each founder of the population, then each child."""
    levels, rng = run.levels, run.rng
    population: list[Candidate] = []
    while len(population) < parameters.population:
        plan, rates = construct(run, parameters.alpha)
        if not population:
            yield plan
        population.append(local_search(run, plan, rates, promising(levels, rates)))
        yield population[-1].plan
    while True:
        better, worse = tournaments(population, rng)
        # Genes are read from the improved plans, so what a parent has learnt is inherited (Lamarck).
        mother, father = encode(levels, population[better].plan), encode(levels, population[worse].plan)
        plan = decode(levels, mutate(crossover(mother, father, rng), parameters, rng))
        unsettled = (mother != father) | (plan.level != population[better].plan.level)
        child = local_search(run, plan, population[better].rates, np.flatnonzero(unsettled[levels.asset]))
        if child.score < population[worse].score and all(child.score != each.score for each in population):
            population[worse] = child
        yield child.plan


def tournaments(population: list[Candidate], rng: np.random.Generator) -> list[int]:
    """Two different parents, each the fitter of two drawn at random. The fitter parent comes first."""

    def standing(index: int) -> Score:
        return population[index].score

    drawn = rng.permutation(len(population))[:4].tolist()
    return sorted((min(rivals, key=standing) for rivals in (drawn[::2], drawn[1::2])), key=standing)


def crossover(mother: Floats, father: Floats, rng: np.random.Generator) -> Floats:
    """Arithmetic: each gene lies somewhere between the parents'."""
    return mother + rng.random(len(mother)) * (father - mother)


def mutate(genes: Floats, parameters: Parameters, rng: np.random.Generator) -> Floats:
    struck = rng.integers(
        len(genes), size=rng.binomial(len(genes), min(1, parameters.mutations / len(genes)))
    )
    genes[struck] += rng.uniform(-parameters.mutation_size, parameters.mutation_size, len(struck))
    return genes.clip(0, 1)


def encode(levels: Levels, plan: Plan) -> Floats:
    steps: Ints = np.maximum(np.diff(levels.start) - 1, 1)
    return (plan.level - levels.start[:-1]) / steps


def decode(levels: Levels, genes: Floats) -> Plan:
    """Give assets the level nearest their investment, the largest first, until the limits hold."""
    wanted = levels.start[:-1] + np.rint(genes * (np.diff(levels.start) - 1)).astype(np.int64)
    funded = np.flatnonzero(wanted > levels.start[:-1])
    plan = cheapest_plan(levels)
    _allocate(levels, plan, wanted[funded[np.argsort(-genes[funded], kind="stable")]])
    return plan


@kernel
def _allocate(levels: Levels, plan: Plan, wanted: Ints) -> None:
    for level in wanted:
        if breach(levels, plan) == 0:
            break
        move(levels, plan, level)
