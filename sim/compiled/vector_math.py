"""A logarithm and a power without calls or branches, so that loops over them vectorise.

They are good to a few units in the last place, for positive numbers of ordinary size.
"""

import math

import numpy as np

from wearsim.sim.compiled.jit import inlined

_LOG_2 = math.log(2)
_BITS_OF_ROOT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))
_ATANH_SERIES = tuple(2 / odd for odd in range(19, 0, -2))
_EXP_SERIES = tuple(1 / math.factorial(order) for order in range(13, -1, -1))


@inlined
def _polynomial(terms: tuple[float, ...], x: float) -> float:
    """An even number of terms, the highest first. The odd and even halves do not wait for each other."""
    odd, even = terms[0], terms[1]
    for pair in range(1, len(terms) // 2):
        odd, even = odd * (x * x) + terms[2 * pair], even * (x * x) + terms[2 * pair + 1]
    return odd * x + even


@inlined
def log(number: float) -> float:
    """With number = 2 ^ k m and m near 1, it is k log 2 + 2 atanh((m - 1) / (m + 1))."""
    bits = np.float64(number).view(np.int64)
    doublings = (bits - _BITS_OF_ROOT_HALF) >> 52
    mantissa = np.int64(bits - (doublings << 52)).view(np.float64)
    ratio = (mantissa - 1) / (mantissa + 1)
    return float(doublings * _LOG_2 + ratio * _polynomial(_ATANH_SERIES, ratio * ratio))


@inlined
def power(base: float, exponent: float) -> float:
    """With the result = 2 ^ k exp(r) and r near 0, Taylor's series gives exp(r)."""
    logarithm = min(max(exponent * log(base), -700.0), 700.0)
    doublings = np.floor(logarithm / _LOG_2 + 0.5)
    series = _polynomial(_EXP_SERIES, logarithm - doublings * _LOG_2)
    return float(series * np.int64((int(doublings) + 1023) << 52).view(np.float64))
