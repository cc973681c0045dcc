"""The small dense LP behind pruning and interpolation, of which one solve needs millions.

Callers check each answer against their own data, so a poor one costs tightness, never validity.
"""

import numpy as np

from wearsim.support.arrays import Floats, Ints
from wearsim.support.compilation import compiled

SMALLEST_PIVOT = 1e-11
SMALLEST_GAIN = 1e-14

kernel = compiled(error_model="numpy")  # division by zero gives infinity, as in NumPy


@kernel
def maximize(tableau: Floats, most_pivots: int, enough: float) -> tuple[Ints, Ints, int]:
    """Maximise c.y subject to A y <= 1 and y >= 0, in place, on the tableau [[A, 1], [c, 0]].

    It stops early once c.y is `enough`.
    Returns the variable of each row (its value is in the last column), that of each column (its reduced
    gain is in the last row) and the pivots made. Variable -1 - i is the slack of constraint i.
    """
    rows, columns = tableau.shape[0] - 1, tableau.shape[1] - 1
    in_row, in_column = np.empty(rows, np.int64), np.empty(columns, np.int64)
    for row in range(rows):
        in_row[row] = -1 - row
    for column in range(columns):
        in_column[column] = column
    for pivots in range(most_pivots):
        row, column = _choose_pivot(tableau)
        if row < 0 or -tableau[rows, columns] >= enough:
            return in_row, in_column, pivots
        _pivot(tableau, row, column)
        in_row[row], in_column[column] = in_column[column], in_row[row]
    return in_row, in_column, most_pivots


@kernel
def _choose_pivot(tableau: Floats) -> tuple[int, int]:
    """Dantzig's rule and the ratio test. The row is -1 at the optimum."""
    rows, columns = tableau.shape[0] - 1, tableau.shape[1] - 1
    entering, gain = -1, SMALLEST_GAIN
    for column in range(columns):
        if tableau[rows, column] > gain:
            entering, gain = column, tableau[rows, column]
    leaving, step = -1, np.inf
    for row in range(rows if entering >= 0 else 0):
        rate = tableau[row, entering]
        if rate > SMALLEST_PIVOT and tableau[row, columns] < step * rate:
            leaving, step = row, tableau[row, columns] / rate
    return leaving, entering


@kernel
def _pivot(tableau: Floats, row: int, column: int) -> None:
    lead = tableau[row]
    inverse, lead[column] = 1 / lead[column], 1.0
    for place in range(len(lead)):
        lead[place] *= inverse
    for other in range(len(tableau)):
        line = tableau[other]
        factor = line[column]
        if other != row and factor != 0:
            line[column] = 0.0
            for place in range(len(lead)):
                line[place] -= factor * lead[place]
