"""With the polish off, each method must do worse when one of its operators is swapped for a random one."""

import functools

import numpy as np
import pytest
from scipy.stats import wilcoxon

from tests.optimizers.heuristics.stand_ins import STAND_INS
from wearsim.optimizers.heuristics.search import search
from wearsim.optimizers.options.knapsack import Knapsack
from wearsim.optimizers.solve import Solver
from wearsim.scenarios.generators import generate_grid
from wearsim.scenarios.loading import build_study

pytestmark = pytest.mark.slow


@functools.cache
def small_grid():
    study = build_study(generate_grid(300))
    return Solver(study).options(study.goal.objective, study.goal.limits).knapsack


def grid(_):
    return small_grid()


def uneven_fleet(seed):
    """A few large assets among many small ones, so that it matters which are shaken."""
    rng, assets = np.random.default_rng(seed), 500
    size = rng.lognormal(0, 1.5, (assets, 1))
    cost = size * np.cumsum(rng.random((assets, 6)), axis=1)
    risk = size * rng.lognormal(0, 0.7, (assets, 1))
    usage = risk[..., None] * np.cumprod(rng.uniform(0.5, 1, (assets, 6, 2)), axis=1)
    capacity = 0.6 * usage[:, 0].sum(axis=0)
    return Knapsack(6 * np.arange(assets + 1), cost.ravel(), usage.reshape(-1, 2), capacity, 1e-9 * capacity)


def final(method, problem, seed, **parameters):
    found = search(method, problem(seed), seed=seed, parameters=parameters | {"polish": 0})
    assert found.feasible
    return found.value


own_final = functools.cache(final)
CASES = {
    ("grasp", "construction"): (grid, 8, {"iterations": 0}),
    ("grasp", "local search"): (grid, 16, {"iterations": 2}),
    ("ga", "selection"): (grid, 30, {"iterations": 36}),  # the smallest effect
    ("ga", "crossover"): (grid, 8, {"iterations": 36}),
    ("ga", "mutation"): (grid, 20, {"population": 2, "iterations": 42}),  # two alone soon run out of variety
    ("vns", "shaking"): (uneven_fleet, 30, {"iterations": 8}),
    ("vns", "descent"): (grid, 8, {"iterations": 4}),
}


@pytest.mark.parametrize(("method", "operator"), CASES)
def test_an_operator_beats_a_random_stand_in_over_as_many_iterations(method, operator, monkeypatch):
    problem, seeds, parameters = CASES[method, operator]
    own = np.array([own_final(method, problem, seed, **parameters) for seed in range(seeds)])
    monkeypatch.setattr(*STAND_INS[method, operator])
    gains = np.array([final(method, problem, seed, **parameters) for seed in range(seeds)]) / own - 1
    assert gains.mean() > 0
    assert wilcoxon(gains, alternative="greater").pvalue < 0.05
