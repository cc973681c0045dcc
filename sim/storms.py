"""Storms: spells in which every hazard is multiplied. Both engines use these functions.

They arrive as a Poisson process that was running before the horizon began. Where two overlap, the
factor applies once. Times are hours from the start of the horizon.
"""

import math
from typing import NamedTuple

from wearsim.scenarios.study import Study
from wearsim.sim.draws import STORM, exponential
from wearsim.support.arrays import Floats


class Climate(NamedTuple):
    per_hour: float
    hours: float
    factor: float
    horizon_hours: float


class Weather(NamedTuple):
    """One replication's storms: the first `changes` of `edges` are their starts and ends, in turn."""

    edges: Floats | list[float]
    changes: int
    factor: float


def climate_of(study: Study) -> Climate:
    storms, horizon_hours = study.storms, study.horizon * study.period_hours
    if storms is None or storms.factor == 1 or storms.per_period == 0:
        return Climate(0.0, 0.0, 1.0, horizon_hours)
    return Climate(
        storms.per_period / study.period_hours, float(storms.hours), float(storms.factor), horizon_hours
    )


def most_edges(climate: Climate) -> int:
    """Room for the storms of any replication: more have a chance below 1e-30."""
    mean = climate.per_hour * climate.horizon_hours
    return 2 * math.ceil(mean + 12 * math.sqrt(mean) + 40)


def draw_weather(climate: Climate, key: int, edges: Floats | list[float]) -> Weather:
    """Fills `edges`, which has room for `most_edges`."""
    changes = 0
    if climate.per_hour > 0:
        arrival = -exponential(key, STORM, 0) / climate.per_hour  # the last before the horizon
        for index in range(1, len(edges) // 2):
            if changes > 0 and arrival <= edges[changes - 1]:
                edges[changes - 1] = arrival + climate.hours
            elif arrival + climate.hours > 0:
                edges[changes], edges[changes + 1] = max(arrival, 0.0), arrival + climate.hours
                changes += 2
            arrival = max(arrival, 0.0) + exponential(key, STORM, index) / climate.per_hour
            if arrival >= climate.horizon_hours:
                break
    return Weather(edges, changes, climate.factor)


def edges_passed(weather: Weather, now: float) -> int:
    """How many times the weather has changed. It is odd during a storm."""
    low, high = 0, weather.changes
    while low < high:
        middle = (low + high) // 2
        if weather.edges[middle] <= now:
            low = middle + 1
        else:
            high = middle
    return low


def spell(weather: Weather, passed: int, end: float) -> tuple[float, float]:
    """The factor on hazards after `passed` changes, and until when it holds, at most until `end`."""
    if passed == weather.changes:
        return 1.0, end
    return weather.factor if passed % 2 else 1.0, min(weather.edges[passed], end)


def exposure(weather: Weather, start: float, end: float) -> float:
    """The hours from `start` to `end`, with each hour of storm counted `factor` times."""
    passed, total = edges_passed(weather, start), 0.0
    while start < end:
        factor, until = spell(weather, passed, end)
        total += factor * (until - start)
        start, passed = until, passed + 1
    return total


def exposed_until(weather: Weather, start: float, end: float, amount: float) -> float:
    """The moment at which the exposure since `start` reaches `amount`."""
    passed = edges_passed(weather, start)
    while start < end:
        factor, until = spell(weather, passed, end)
        if amount < factor * (until - start):
            return start + amount / factor
        amount -= factor * (until - start)
        start, passed = until, passed + 1
    return end
