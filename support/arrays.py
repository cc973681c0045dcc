"""Names for the array types used throughout, and what is done to arrays in several layers."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
ActionIndices = NDArray[np.int16]


def normalised(rows: ArrayLike) -> Floats:
    """Each row divided by its sum."""
    array = np.array(rows, dtype=float)
    array /= array.sum(axis=-1, keepdims=True)
    return array
