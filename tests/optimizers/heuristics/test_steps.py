"""Each step of the methods does what its definition says."""

from types import SimpleNamespace

import numpy as np

from tests.optimizers.heuristics.test_search import knapsack_of, tangled
from wearsim.optimizers.heuristics import ga, vns
from wearsim.optimizers.heuristics.construction import construct
from wearsim.optimizers.heuristics.context import Context
from wearsim.optimizers.heuristics.levels import Plan, levels_of, plan_at
from wearsim.optimizers.heuristics.parameters import Parameters, with_defaults


def context_of(knapsack, seed=0, **parameters):
    return Context(levels_of(knapsack), Parameters(**parameters), np.random.default_rng(seed))


def test_construction_draws_at_random_from_the_restricted_candidate_list():
    # One job is enough. Within 40% of the best greedy value are those that cost up to 10 / 0.6.
    knapsack = knapsack_of([[(0, 0), (cost, -1)] for cost in (10, 13, 16, 17, 40)], [-1])
    assert {construct(context_of(knapsack, seed)).score.cost for seed in range(30)} == {10, 13, 16}


def test_the_decoder_funds_the_largest_investments_first_and_stops_within_the_limits():
    levels = levels_of(knapsack_of([[(0, 0), (1, -1)]] * 4, [-2]))
    plan = ga.decode(levels, np.array([0.6, 0.9, 0.2, 0.8]))
    assert ga.encode(levels, plan).tolist() == [0, 1, 0, 1]


def test_selection_favours_the_fit():
    # All are equally unlike, so the mate is as good as random and only the tournament tells them apart.
    population = [SimpleNamespace(score=rank, plan=Plan(np.array([rank]), None)) for rank in range(10)]
    rng = np.random.default_rng(0)
    parents = np.array([ga.select(population, rng) for _ in range(300)])
    assert np.all(parents[:, 0] < parents[:, 1])
    assert parents.mean() < 4.3  # of random parents it is 4.5, with a standard error of 0.11


def test_a_child_enters_the_population_only_in_place_of_a_worse_parent(monkeypatch):
    seen, select = [], ga.select

    def watched(population, rng):
        seen.append([each.score.cost for each in population])
        return select(population, rng)

    monkeypatch.setattr(ga, "select", watched)
    list(zip(range(25), ga.ga(context_of(tangled(60), population=4, polish=False)), strict=False))
    assert np.diff(seen, axis=0).max() == 0 > np.diff(seen, axis=0).min()


def test_an_exchange_raises_as_many_assets_as_it_lowers():
    context = context_of(knapsack_of([[(0, 0), (1, -1), (2, -2)]] * 9, [-9]))
    plan = plan_at(context.levels, context.levels.start[:-1] + 1)
    moves = np.setdiff1d(np.arange(27), plan.level)
    assert sorted(vns.exchange(context, plan, moves, 2) % 3) == [0, 0, 2, 2]


def test_a_number_of_iterations_that_is_asked_for_is_not_cut_short_by_patience():
    assert with_defaults("grasp", {"iterations": 500}, size=100).patience > 500
