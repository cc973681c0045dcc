"""The ages at which a dynamic programme over virtual age is solved. They are in periods.

Their spacing divides a period's ageing. So ageing leads from node to node, and interpolating between
nodes does not blur it. They are closest over the first lifetime, and spread out where hardly anything
depends on them.
"""

import math
from typing import NamedTuple

import numpy as np

from wearsim.scenarios.lives import Life
from wearsim.support.arrays import Floats

_FIRST_ZONE = 1.5  # characteristic lives that get the finest spacing
_NEXT_ZONE = 1.4  # the spacing then doubles whenever the age has grown by this factor
_FAR_GROWTH = 1.1  # of the spacing from node to node, at ages that hardly count
_HALVINGS = 8  # of the first cell, where the hazard may be steep at age 0
_LAST_HAZARD = 40.0  # no asset that a failure renews or retires gets past this
_MOST_IN_A_ZONE = 2**16
_MOST_WITHOUT_RESTORING = 2**19


class Law(NamedTuple):
    """How some assets age, and what each of their actions does."""

    life: Life
    scale: float
    shape: float
    after_failure: str
    restore: tuple[float, ...]
    ageing: tuple[float, ...]

    @property
    def lifetime(self) -> float:
        return self.scale * float(self.life.characteristic_life(np.array([self.shape]))[0])

    @property
    def slope(self) -> float:
        return float(self.life.weibull_slope(np.array([self.shape]))[0])

    def gain(self, age: Floats, growth: Floats) -> Floats:
        return self.life.hazard_gain(age / self.scale, growth / self.scale, np.array(self.shape))


class Extent(NamedTuple):
    """How far, and how finely, ages are needed."""

    oldest: float  # by the end of the horizon
    discount: float  # what a period's delay multiplies a cost by; 0 if nothing after the horizon counts
    fineness: float  # nodes in a characteristic life, for each unit of the slope on a Weibull plot


class Nodes(NamedTuple):
    """`ages[first + n]` is n times the `spacing`, for n from 1 to `even`."""

    ages: Floats
    spacing: float
    first: int
    even: int
    near: int  # how many are of use within the horizon


def age_nodes(law: Law, extent: Extent) -> Nodes:
    pace, fastest = next((each for each in law.ageing if each > 0), 1.0), max(law.ageing) or 1.0
    lifetime, slope = min(max(law.lifetime, 1e-9 * pace), 1e15 * pace), law.slope
    spacing = pace * 2.0 ** min(0, math.floor(math.log2(lifetime / (extent.fineness * max(slope, 2)) / pace)))
    even = min(math.ceil(_FIRST_ZONE * lifetime / spacing), _MOST_IN_A_ZONE)
    halvings = 2.0 ** -np.arange(_HALVINGS if slope < 2 else 0, 0, -1)
    zones = [spacing * np.concatenate([[0.0], halvings, np.arange(1, even + 1)])]

    ages_for_ever = law.after_failure == "minimal" and not any(law.restore) and extent.discount > 0
    reach, step = _reach(law, extent, fastest, ages_for_ever=ages_for_ever), spacing
    while (age := zones[-1][-1]) < reach and 2 * step < pace:
        step *= 2
        zones.append(_multiples(step, age, (2 if ages_for_ever else _NEXT_ZONE) * age, _MOST_IN_A_ZONE))
    most = _MOST_WITHOUT_RESTORING if ages_for_ever else _MOST_IN_A_ZONE
    if age < reach:
        zones.append(_multiples(step := pace, age, reach, most))
    age, end = zones[-1][-1], 2 * extent.oldest + 40 * fastest / (1 - extent.discount)
    if age < (reach if ages_for_ever else end):
        count = math.ceil(math.log1p((max(end, reach) - age) / step) / math.log(_FAR_GROWTH))
        zones.append(age + np.cumsum(step * _FAR_GROWTH ** np.arange(1, count + 1)))

    ages = np.unique(np.concatenate(zones))
    near = int(np.searchsorted(ages, 2 * max(extent.oldest, 2 * lifetime))) + 2
    return Nodes(ages, spacing, len(halvings), even, min(near, len(ages)))


def _multiples(step: float, after: float, until: float, most: int) -> Floats:
    first = math.floor(after / step * (1 + 1e-12)) + 1
    return step * (first + np.arange(min(math.ceil((until - after) / step) + 1, most), dtype=float))


def _reach(law: Law, extent: Extent, fastest: float, *, ages_for_ever: bool) -> float:
    """The age past which discounting, or failing, leaves next to nothing that counts."""
    periods = math.log(1e-3) / math.log(extent.discount) if extent.discount else 0.0
    if law.after_failure != "minimal":
        with np.errstate(over="ignore"):
            last = law.scale * float(law.life.age_at(np.array([_LAST_HAZARD]), np.array([law.shape]))[0])
        return min(extent.oldest + periods * fastest, last + fastest)
    if ages_for_ever:  # then a rising hazard works against the discount
        tried = periods * 1.25 ** np.arange(40)
        start, slowest = max(extent.oldest, min(law.lifetime, periods)), min(law.ageing)
        gains = law.gain(start + slowest * np.append(0, tried), np.array(fastest))
        counts = np.log(gains[1:] / (gains[0] + 1e-300) + 1) + tried * math.log(extent.discount)
        periods = tried[np.argmax(counts < math.log(1e-8))]
    return extent.oldest + float(periods) * fastest
