"""Each method on an example worked by hand.

Three candidates, with losses that scale to these merits under weights 0.5, 0.3 and 0.2:

    a  1    0    0.5
    b  0.5  1    0
    c  0    0.75 1
"""

from dataclasses import replace

import numpy as np
import pytest

from wearsim.analysis.tradeoffs.ahp import pairwise_weights
from wearsim.analysis.tradeoffs.electre import kernel_layers, outranking
from wearsim.analysis.tradeoffs.ranking import METHODS, DecisionMatrix, copeland, merits_of
from wearsim.scenarios.schema.choice import ChoiceSpec

LOSSES = np.array([[10, 8, 3], [20, 4, 5], [30, 5, 1.0]])
WEIGHTS = np.array([0.5, 0.3, 0.2])


def matrix(losses=LOSSES, weights=WEIGHTS, tie_break=None, **keys):
    tie_break = np.zeros(len(losses)) if tie_break is None else tie_break
    return DecisionMatrix(
        np.array(losses, dtype=float), np.array(weights), np.array(tie_break), ChoiceSpec(**keys)
    )


def test_weighted_sum():
    assert matrix().scores()["weighted-sum"] == pytest.approx([0.5 + 0.1, 0.25 + 0.3, 0.225 + 0.2])


def test_ahp():
    # Ratings of 1 + 8 x merit are (9, 5, 1), (1, 9, 7) and (5, 1, 9), which sum to 15, 17 and 15.
    by_hand = [4.5 / 15 + 0.3 / 17 + 1 / 15, 2.5 / 15 + 2.7 / 17 + 0.2 / 15, 0.5 / 15 + 2.1 / 17 + 1.8 / 15]
    assert matrix().scores()["ahp"] == pytest.approx(by_hand)


def test_topsis():
    # Weighted merits: a (.5, 0, .1), b (.25, .3, 0), c (0, .225, .2). The ideal is (.5, .3, .2).
    from_worst, from_ideal = np.sqrt([0.26, 0.1525, 0.090625]), np.sqrt([0.1, 0.1025, 0.255625])
    assert matrix().scores()["topsis"] == pytest.approx(from_worst / (from_worst + from_ideal))


def test_promethee():
    # A lead of 0.5 counts in full, and b's 0.25 over c by half.
    ab, ba, ac, ca, bc, cb = 0.7, 0.3, 0.5, 0.5, 0.5 + 0.15, 0.2
    by_hand = np.array([ab - ba + ac - ca, ba - ab + bc - cb, ca - ac + cb - bc]) / 2
    assert matrix().scores()["promethee"] == pytest.approx(by_hand)


def test_electre():
    # Concordance is 0.7 for a over b and 0.8 for b over c; both lag by a whole range somewhere.
    merits = merits_of(LOSSES)
    assert np.argwhere(outranking(merits, WEIGHTS, 0.7, 1)).tolist() == [[0, 1], [1, 2]]
    assert np.argwhere(outranking(merits, WEIGHTS, 0.8, 1)).tolist() == [[1, 2]]
    assert not outranking(merits, WEIGHTS, 0.7, 0.9).any()
    assert matrix(concordance=0.7, discordance=1.0).scores()["electre"].tolist() == [0, -1, 0]


def test_candidates_on_a_cycle_share_a_place():
    outranks = np.zeros((5, 5), dtype=bool)
    outranks[[0, 1, 2, 2, 4], [1, 2, 0, 3, 3]] = True
    assert kernel_layers(outranks).tolist() == [0, 0, 0, 1, 0]


def test_the_majority_outvotes_one_method():
    assert copeland(np.array([[3, 2, 1], [3, 2, 1], [0, 50, 99]])).tolist() == [2, 0, -2]


def test_ties_and_incomparable_points_go_by_the_extra_criterion():
    mirrored = matrix([[0, 1], [1, 0]], [1, 1], tie_break=[7, 5])
    assert all(mirrored.ranks(score).tolist() == [2, 1] for score in mirrored.scores().values())


def test_a_criterion_that_is_the_same_for_all_changes_nothing():
    padded = matrix(np.column_stack([LOSSES, [0, 0, 0], [0.3, 0.1 + 0.2, 0.3]]), [*WEIGHTS, 4, 4]).scores()
    for method, score in matrix().scores().items():
        assert padded[method] == pytest.approx(score)


def test_a_lone_candidate_always_wins():
    wins = matrix(LOSSES[:1]).shaken_wins(0)
    assert {method: share.tolist() for method, share in wins.items()} == {method: [1] for method in METHODS}


def test_shaken_weights_overturn_a_winner_as_often_as_geometry_says():
    # The second wins when 1.25 u < v, for u and v uniform on 0.75 to 1.25: a triangle of 0.25 by 0.3125.
    wins = matrix([[0, 1], [1, 0]], [1.25, 1]).shaken_wins(0)["weighted-sum"]
    assert wins[1] == pytest.approx(0.25 * 0.3125 / 2 / 0.25, abs=0.04)  # 3.5 standard errors


def test_consistent_comparisons_give_their_ratios():
    weights, ratio, _ = pairwise_weights({"a": {"b": 1.5, "c": 6}, "c": {"b": 1 / 4}})
    assert weights == pytest.approx({"a": 6 / 11, "b": 4 / 11, "c": 1 / 11})
    assert ratio == 0


def test_the_consistency_ratio_of_three_criteria():
    # For three, the eigenvalue is 1 + t + 1 / t with t the cube root of ac / (ab x bc).
    t = (5 / 9) ** (1 / 3)
    weights, ratio, _ = pairwise_weights({"a": {"b": 3, "c": 5}, "b": {"c": 3}})
    assert ratio == pytest.approx((t + 1 / t - 2) / 2 / 0.58, rel=1e-3)
    assert list(weights.values()) == pytest.approx([0.637, 0.258, 0.105], abs=5e-4)


def test_the_comparison_that_fits_least_is_named():
    judged = pairwise_weights({"a": {"b": 2, "c": 4, "d": 1 / 8}, "b": {"c": 2, "d": 4}, "c": {"d": 2}})
    assert set(judged.least_consistent) == {"a", "d"}


def test_the_comparison_that_fits_least_need_not_be_the_strongest():
    found = pairwise_weights({"a": {"b": 2, "c": 4, "d": 8}, "b": {"c": 1 / 2, "d": 4}, "c": {"d": 2}})
    assert found.least_consistent == ("c", "b")


def test_a_vote_counts_the_same_by_any_margin():
    assert copeland(np.array([[3, 2, 1]] * 3)).tolist() == [2, 0, -2]


def test_a_criterion_without_weight_has_no_veto():
    assert matrix([[0, 1], [1, 0]], [1, 0]).scores()["electre"].tolist() == [0, -1]


def test_a_tie_counts_towards_concordance():
    assert np.argwhere(outranking(np.array([[1, 1], [1, 0]]), np.full(2, 0.5), 1, 0)).tolist() == [[0, 1]]


def test_to_outrank_one_candidate_on_a_cycle_is_to_outrank_them_all():
    outranks = np.zeros((4, 4), dtype=bool)
    outranks[[0, 1, 2, 3], [1, 2, 0, 0]] = True
    assert kernel_layers(outranks).tolist() == [1, 1, 1, 0]


def test_a_dominated_candidate_comes_just_after_the_one_that_dominates_it():
    guarded = replace(matrix(), dominance=np.array([[2, 2], [2, 1], [0, 3]]))
    assert guarded.ranks(np.array([3, 2, 1])).tolist() == [2, 1, 3]
