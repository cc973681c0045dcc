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


def distinct_rows(array: Floats | Ints) -> tuple[Ints, Ints]:
    """The first of each distinct row, in sorted order, and each row's place among those. NaN equals NaN."""
    columns = np.nan_to_num(array, nan=-np.inf).T
    columns = columns[np.append(True, columns[1:].min(axis=1) < columns[1:].max(axis=1))]
    order = np.lexsort(columns[::-1])
    begins = np.append(True, (columns[:, order[1:]] != columns[:, order[:-1]]).any(axis=0))
    place = np.empty_like(order)
    place[order] = np.cumsum(begins) - 1
    return order[begins], place


def ranges_of(starts: Ints, ends: Ints) -> tuple[Ints, Ints]:
    """Every number of each range, after the range's position among them."""
    owner = np.repeat(np.arange(len(starts)), ends - starts)
    return owner, np.arange(len(owner)) + (ends - np.cumsum(ends - starts))[owner]
