"""Random numbers that are addressed, not consumed.

A draw is a hash of (seed, replication, asset id, purpose, index), so it is the same whoever asks for
it, and whenever. The compiled engine compiles the functions here that take a `key`.
"""

import hashlib
import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wearsim.scenarios.asset_types import Duration
from wearsim.support.arrays import Floats

# Purposes. A duration takes two numbers, and so two purposes.
THRESHOLD, MOMENT, MODE, STATE, READING, SKIP, STORM, TRIP = range(8)
REPAIR_HOURS, ACTION_HOURS, LEAD_HOURS = 8, 10, 12
PURPOSES = 16

# SplitMix64 (Steele, Lea and Flood, 2014), with Stafford's 13th mixer.
GOLDEN, FIRST_MIX, SECOND_MIX = 0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB
MASK = 2**64 - 1
WORDS = 2.0**52  # how many values a draw can take

FIXED, EXPONENTIAL, LOGNORMAL, TRIANGULAR = range(4)

Keys = NDArray[np.uint64]


def _text_key(text: str, domain: bytes) -> bytes:
    return hashlib.blake2b(text.encode(errors="surrogatepass"), digest_size=8, person=domain).digest()


@lru_cache(maxsize=2)  # the many scenarios of a stress test share a fleet, and its audit takes a sample
def asset_keys(ids: tuple[str, ...]) -> Keys:
    keys = np.frombuffer(b"".join(_text_key(name, b"asset") for name in ids), "<u8").astype(np.uint64)
    keys.flags.writeable = False
    return keys


def replication_keys(seed: int, numbers: range) -> Keys:
    """An asset's `key` in a replication is the sum of their keys. Storms use the replication's alone."""
    start = np.uint64(int.from_bytes(_text_key(hex(seed), b"seed"), "little"))
    bits = start + np.arange(numbers.start, numbers.stop, dtype=np.uint64) * np.uint64(GOLDEN)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(FIRST_MIX)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(SECOND_MIX)
    return np.asarray(bits ^ (bits >> np.uint64(31)))


def word(key: int, purpose: int, index: int) -> int:
    """52 random bits."""
    bits = (key + (index * PURPOSES + purpose) * GOLDEN) & MASK
    bits = ((bits ^ (bits >> 30)) * FIRST_MIX) & MASK
    bits = ((bits ^ (bits >> 27)) * SECOND_MIX) & MASK
    return (bits ^ (bits >> 31)) >> 12


def uniform(key: int, purpose: int, index: int) -> float:
    """Never 0 and never 1."""
    return (word(key, purpose, index) + 0.5) / WORDS


def exponential(key: int, purpose: int, index: int) -> float:
    """With mean 1; above 0 and below 37."""
    return -math.log(uniform(key, purpose, index))


class Law(NamedTuple):
    """A `Duration` in the form that is quickest to draw from."""

    family: int
    centre: float  # the value, the mean, the median or the mode
    sigma: float = 0.0  # of the logarithm
    low: float = 0.0
    high: float = 0.0


def law_of(duration: Duration) -> Law:
    if duration.kind == "lognormal":
        variance = math.log1p(min(duration.sd / duration.mean, 1e150) ** 2)
        return Law(LOGNORMAL, duration.mean * math.exp(-variance / 2), math.sqrt(variance))
    if duration.kind == "triangular":
        return Law(TRIANGULAR, duration.mode, low=duration.low, high=duration.high)
    return Law(EXPONENTIAL if duration.kind == "exponential" else FIXED, float(duration.mean))


def draw_hours(law: Law, key: int, purpose: int, index: int) -> float:
    if law.family == FIXED:
        return law.centre
    chance = uniform(key, purpose, index)
    if law.family == EXPONENTIAL:
        return -law.centre * math.log(chance)
    if law.family == LOGNORMAL:  # Box and Muller
        score = math.sqrt(-2 * math.log(chance)) * math.cos(2 * math.pi * uniform(key, purpose + 1, index))
        return law.centre * math.exp(law.sigma * score)
    width = law.high - law.low
    if chance * width < law.centre - law.low:
        return law.low + math.sqrt(chance * width * (law.centre - law.low))
    return law.high - math.sqrt((1 - chance) * width * (law.high - law.centre))


def cumulative(chances: Floats) -> Floats:
    """Running sums along rows. They end at exactly 1, so that no draw picks an impossible outcome."""
    sums = np.cumsum(chances, axis=-1)
    return np.asarray(sums / sums[..., -1:])
