import numpy as np
import pytest

from wearsim.optimizers.options.values import DenseValues, Piece, SparseValues


@pytest.mark.parametrize("kind", [DenseValues, SparseValues])
def test_both_layouts_hold_the_same_matrix(kind):
    rng, whole = np.random.default_rng(0), np.zeros((4, 9))
    layout = [([0, 2, 3], [0, 1]), ([1, 4], [0, 2, 3]), ([8, 5], [0, 3]), ([6, 7], [0, 1, 2, 3])]
    pieces = [Piece(*map(np.array, each), rng.normal(size=tuple(map(len, each)))) for each in layout]
    for options, figures, block in pieces:
        whole[np.ix_(figures, options)] = block.T
    values = kind.empty(4).with_pieces(pieces[:2]).with_pieces(pieces[2:])
    options, others, counts = np.array([7, 1, 2, 5]), np.array([6, 4, 0, 8]), np.array([1, 3, 2, 5])
    assert np.array_equal(values.of(np.arange(9)), whole)
    assert np.array_equal(values.cost, whole[0])
    assert values.total(options, counts) == pytest.approx(whole[:, options] @ counts)
    assert values.totals(options, counts, np.array([0, 1]))[:, 1] == pytest.approx(
        whole[:, options[1:]] @ counts[1:]
    )
    room = np.array([np.inf, 0.5, 0, 2])
    rises = (counts * (whole[:, options] - whole[:, others]) > room[:, None]).any(axis=0)
    assert values.rises(options, others, counts, room).tolist() == rises.tolist() != [rises[0]] * 4
