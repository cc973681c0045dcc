"""Saaty's analytic hierarchy process: priorities from pairwise comparisons."""

from typing import NamedTuple

import numpy as np

from wearsim.scenarios.schema.choice import compared_criteria
from wearsim.support.arrays import Floats

TOLERABLE_INCONSISTENCY = 0.1


class PairwiseWeights(NamedTuple):
    """What the user's comparisons of criteria come to."""

    weights: dict[str, float]
    consistency_ratio: float
    least_consistent: tuple[str, str]  # the comparison that is furthest from the ratio of its weights


def pairwise_weights(comparisons: dict[str, dict[str, float]]) -> PairwiseWeights:
    """The weights are the principal eigenvector of the matrix of comparisons."""
    from pymcdm.weights.subjective import AHP

    names = compared_criteria(comparisons)
    matrix = np.ones((len(names), len(names)))
    for first, row in comparisons.items():
        for second, times in row.items():
            i, j = names.index(first), names.index(second)
            matrix[i, j], matrix[j, i] = times, 1 / times
    model = AHP(object_names=names)
    model.matrix = matrix  # its constructor would refuse a judgement between the whole numbers
    weights = model()
    i, j = divmod(int(np.argmax(matrix * weights / weights[:, None])), len(names))
    ratio = max(0.0, round(float(model.get_cr()), 12))
    return PairwiseWeights(dict(zip(names, weights.tolist(), strict=True)), ratio, (names[i], names[j]))


def local_priorities(merits: Floats) -> Floats:
    """[candidate, criterion], from merits rated on Saaty's scale: the best is 9 times the worst.

    Comparisons that are ratios of ratings are consistent, so their eigenvector is the ratings themselves.
    """
    ratings = 1 + 8 * merits
    return np.asarray(ratings / ratings.sum(axis=0))
