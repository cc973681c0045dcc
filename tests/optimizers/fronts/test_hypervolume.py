from itertools import combinations

import moocore
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wearsim.optimizers.fronts import hypervolume as module
from wearsim.optimizers.fronts.dominance import nondominated
from wearsim.optimizers.fronts.hypervolume import best_subset, contribution, hypervolume


def clouds(objectives):
    """On a grid, so that ties are common, and partly outside the box."""
    point = st.tuples(*[st.integers(0, 12).map(lambda step: step / 10)] * objectives)
    return st.lists(point, min_size=1, max_size=12).map(np.array)


def staircase(seed, count):
    x, y = np.sort(np.random.default_rng(seed).random((2, count)))
    return np.column_stack([x, y[::-1]])


@given(st.integers(2, 4).flatmap(clouds))
def test_hypervolume_agrees_with_moocore(points):
    assert hypervolume(points) == pytest.approx(moocore.hypervolume(points, ref=1), abs=1e-12)


@given(st.integers(2, 3).flatmap(clouds))
def test_a_contribution_is_the_difference_that_the_point_makes(points):
    assert contribution(points[0], points[1:]) == pytest.approx(hypervolume(points) - hypervolume(points[1:]))


@given(st.integers(2, 4).flatmap(clouds))
def test_nondominated_points_agree_with_moocore(points):
    wanted = np.unique(points[moocore.is_nondominated(points)], axis=0)
    np.testing.assert_array_equal(points[nondominated(points)], wanted)


def test_many_points_of_three_objectives_are_sieved_across_blocks():
    points = np.random.default_rng(0).dirichlet([1, 1, 1], 1500).round(2)
    assert len(nondominated(points)) == moocore.is_nondominated(points).sum() > 256


@pytest.mark.parametrize("extra", [(), (1.0,)])
def test_rounding_noise_is_a_tie(extra):
    points = np.array([(0.1 + 0.2, 1, *extra), (0.3, 2, *extra), (5, 1 - 1e-16, *extra)])
    assert nondominated(points).tolist() == [0]


@given(st.integers(0, 1000), st.integers(1, 5))
def test_the_best_subset_is_the_best_of_all_subsets(seed, count):
    points = staircase(seed, 9)
    best = max(moocore.hypervolume(points[list(subset)], ref=1) for subset in combinations(range(9), count))
    chosen = best_subset(points, count)
    assert len(chosen) == count
    assert hypervolume(points[chosen]) == pytest.approx(best, abs=1e-12)


def test_the_compiled_subset_is_the_same(monkeypatch):
    points = staircase(0, 300)
    in_python = best_subset(points, 12)
    monkeypatch.setattr(module, "_STEPS_WORTH_COMPILING", 0)
    np.testing.assert_array_equal(best_subset(points, 12), in_python)


def test_the_ends_are_taken_only_where_there_is_room():
    points = np.array([(0, 1), (0.3, 0.5), (0.6, 0.2), (1, 0)])
    assert [best_subset(points, count).tolist() for count in (2, 3, 9)] == [[1, 2], [0, 1, 2], [0, 1, 2, 3]]


def test_three_objectives_are_thinned_greedily():
    points, chosen = np.random.default_rng(1).dirichlet([2, 2, 2], 30), []
    for _ in range(6):
        chosen.append(max(range(30), key=lambda new: moocore.hypervolume(points[[*chosen, new]], ref=1)))
    assert set(best_subset(points, 6)) == set(chosen)
