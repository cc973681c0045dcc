"""Which points no other point beats, with rounding noise counted as a tie."""

import numpy as np

from wearsim.support.arrays import Bools, Floats, Ints

NOISE = 1e-12  # relative; the same sum taken in two orders differs by far less
_BLOCK = 256


def nondominated(values: Floats) -> Ints:
    """The rows of [point, objective] that no other dominates, in order of the first objective.

    Of rows that are equal, one is kept.
    """
    if not len(values):
        return np.zeros(0, dtype=np.int64)
    return _staircase(values) if values.shape[1] == 2 else _sieve(values)


def covers(rivals: Floats, values: Floats) -> Bools:
    """[point, rival]: whether the rival is no worse than the point in every objective."""
    reach = values + NOISE * np.abs(values)
    covered = np.ones((len(values), len(rivals)), dtype=bool)
    for objective in range(values.shape[1]):
        covered &= rivals[:, objective] <= reach[:, objective, None]
    return covered


def _staircase(values: Floats) -> Ints:
    order: Ints = np.argsort(values[:, 0], kind="stable")  # merges runs that are already sorted
    second = values[order, 1]
    best_before = np.minimum.accumulate(second[:-1])
    order = order[np.append(True, second[1:] + NOISE * np.abs(second[1:]) < best_before)]
    first = values[order, 0]
    before_next: Bools = np.append(first[:-1] + NOISE * np.abs(first[:-1]) < first[1:], True)
    return np.compress(before_next, order)


def _sieve(values: Floats) -> Ints:
    # In order of the sum of its ranks, a point comes after all that dominate it.
    ranks = np.column_stack([_ranks(column) for column in values.T])
    order = np.argsort(ranks.sum(axis=1), kind="stable")
    kept = order[:0]
    for start in range(0, len(order), _BLOCK):
        block = order[start : start + _BLOCK]
        block = block[~covers(values[kept], values[block]).any(axis=1)]
        beaten = np.tril(covers(values[block], values[block]), -1).any(axis=1)
        kept = np.append(kept, block[~beaten])
    return kept[np.lexsort(ranks[kept].T[::-1])]


def _ranks(column: Floats) -> Ints:
    """Each value's place among the distinct ones. Values that only noise parts share a place."""
    order = np.argsort(column)
    rising = column[order]
    ranks = np.empty(len(column), dtype=np.int64)
    ranks[order] = np.cumsum(np.append(False, np.diff(rising) > NOISE * np.abs(rising[1:])))
    return ranks
