"""What each option adds to each figure, as a matrix [figure, option].

With caps on many areas nearly all of it is 0, and it is kept sparse.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from wearsim.support.arrays import Bools, Floats, Ints


class Piece(NamedTuple):
    """Some options' values for some of the figures. The others are 0."""

    options: Ints
    figures: Ints
    values: Floats  # [option, figure]


class DenseValues:
    def __init__(self, matrix: Floats) -> None:
        self.matrix = matrix

    @classmethod
    def empty(cls, figures: int) -> "DenseValues":
        return cls(np.zeros((figures, 0)))

    def with_pieces(self, pieces: Sequence[Piece]) -> "DenseValues":
        """The pieces have the next options, each once."""
        figures, known = self.matrix.shape
        matrix = np.zeros((figures, known + sum(len(piece.options) for piece in pieces)))
        matrix[:, :known] = self.matrix
        for piece in pieces:
            rows = slice(None) if len(piece.figures) == figures else piece.figures[:, None]
            matrix[rows, piece.options] = piece.values.T
        return DenseValues(matrix)

    @property
    def cost(self) -> Floats:
        """The first figure."""
        return np.asarray(self.matrix[0])

    def of(self, options: Ints) -> Floats:
        return self.matrix.take(options, axis=1)

    def total(self, options: Ints, counts: Ints | Floats) -> Floats:
        return np.asarray((self.of(options) * counts).sum(axis=1))

    def totals(self, options: Ints, counts: Ints, starts: Ints) -> Floats:
        """[figure, run], for the runs of the options that begin at `starts`."""
        return np.add.reduceat(self.of(options) * counts, starts, axis=1)

    def rises(self, options: Ints, others: Ints, counts: Ints | int, room: Floats) -> Bools:
        """Whether so many switches to each option from its other add more to a figure than its `room`."""
        rises = np.zeros(len(options), dtype=bool)
        for figure, most in zip(self.matrix, room, strict=True):
            if most < np.inf:
                rises |= ~(counts * (figure[options] - figure[others]) <= most)
        return rises


class SparseValues:
    """As `DenseValues`."""

    def __init__(self, matrix: Any) -> None:
        self.matrix = matrix
        self.cost: Floats = np.eye(1, matrix.shape[0])[0] @ matrix

    @classmethod
    def empty(cls, figures: int) -> "SparseValues":
        from scipy import sparse

        return cls(sparse.csc_array((figures, 0)))

    def with_pieces(self, pieces: Sequence[Piece]) -> "SparseValues":
        from scipy import sparse

        if not pieces:
            return self
        lengths = np.concatenate([np.full(len(piece.options), len(piece.figures)) for piece in pieces])
        data = np.concatenate([piece.values.ravel() for piece in pieces])
        rows = np.concatenate(
            [np.tile(piece.figures.astype(np.int32), len(piece.options)) for piece in pieces]
        )
        shape = self.matrix.shape[0], len(lengths)
        new = sparse.csc_array((data, rows, np.append(0, lengths.cumsum()).astype(np.int32)), shape=shape)
        order = np.argsort(np.concatenate([piece.options for piece in pieces]), kind="stable")
        return SparseValues(sparse.hstack([self.matrix, new[:, order]], format="csc"))

    def of(self, options: Ints) -> Floats:
        return np.asarray(self.matrix[:, options].toarray(order="C"))

    def total(self, options: Ints, counts: Ints | Floats) -> Floats:
        return np.asarray(self.matrix[:, options] @ counts.astype(float))

    def totals(self, options: Ints, counts: Ints, starts: Ints) -> Floats:
        from scipy import sparse

        shape = self.matrix.shape[1], len(starts)
        runs = sparse.csc_array((counts.astype(float), options, np.append(starts, len(options))), shape=shape)
        return np.asarray((self.matrix @ runs).toarray())

    def rises(self, options: Ints, others: Ints, counts: Ints | int, room: Floats) -> Bools:
        """The `room` is 0 or more."""
        change = (self.matrix[:, options] - self.matrix[:, others]).tocoo()
        is_over = np.broadcast_to(counts, len(options))[change.col] * change.data > room[change.row]
        return np.bincount(change.col[is_over], minlength=len(options)) > 0


Values = DenseValues | SparseValues
