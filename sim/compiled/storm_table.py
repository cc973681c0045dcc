"""The storms of all a chunk's replications, and what they do to a period's one failure."""

from typing import NamedTuple

from wearsim.sim.compiled.jit import inlined
from wearsim.sim.compiled.tables import Tables
from wearsim.sim.draws import MOMENT, Keys, uniform
from wearsim.sim.storms import Climate, Weather, draw_weather, exposed_until, exposure
from wearsim.support.arrays import Floats, Ints


class StormTable(NamedTuple):
    """A `Weather` for each replication."""

    edges: Floats
    changes: Ints
    factor: float
    stretches: Floats  # [replication, period]: the mean of the factor on hazards


def draw_storms(climate: Climate, storms: StormTable, keys: Keys) -> None:
    horizon = storms.stretches.shape[1]
    hours = climate.horizon_hours / horizon
    for replication in range(len(keys)):
        weather = draw_weather(climate, keys[replication], storms.edges[replication])
        storms.changes[replication] = weather.changes
        for period in range(horizon):
            storms.stretches[replication, period] = (
                exposure(weather, period * hours, (period + 1) * hours) / hours
            )


@inlined
def weather_of(storms: StormTable, replication: int) -> Weather:
    return Weather(storms.edges[replication], storms.changes[replication], storms.factor)


@inlined
def moment_of(tables: Tables, storms: StormTable, replication: int, key: int, period: int) -> float:
    """When a period's one failure strikes: uniformly over its exposure."""
    start, amount = period * tables.period_hours, uniform(key, MOMENT, period) * tables.period_hours
    if storms.factor == 1:
        return start + amount
    amount *= storms.stretches[replication, period]
    return exposed_until(weather_of(storms, replication), start, start + tables.period_hours, amount)
