"""The storms of all a chunk's replications, and what they do to a period's one failure."""

from typing import NamedTuple

from wearsim.sim.compiled.jit import inlined
from wearsim.sim.compiled.tables import World
from wearsim.sim.draws import MOMENT, Keys, uniform
from wearsim.sim.storms import Climate, Weather, draw_weather, exposed_until, exposure
from wearsim.support.arrays import Floats, Ints


class Skies(NamedTuple):
    """A `Weather` for each replication."""

    edges: Floats
    changes: Ints
    factor: float
    stretches: Floats  # [replication, period]: the mean of the factor on hazards


def draw_skies(climate: Climate, skies: Skies, keys: Keys) -> None:
    horizon = skies.stretches.shape[1]
    hours = climate.horizon_hours / horizon
    for replication in range(len(keys)):
        weather = draw_weather(climate, keys[replication], skies.edges[replication])
        skies.changes[replication] = weather.changes
        for period in range(horizon):
            skies.stretches[replication, period] = (
                exposure(weather, period * hours, (period + 1) * hours) / hours
            )


@inlined
def weather_of(skies: Skies, replication: int) -> Weather:
    return Weather(skies.edges[replication], skies.changes[replication], skies.factor)


@inlined
def moment_of(world: World, skies: Skies, replication: int, key: int, period: int) -> float:
    """When a period's one failure strikes: uniformly over its exposure."""
    start, amount = period * world.period_hours, uniform(key, MOMENT, period) * world.period_hours
    if skies.factor == 1:
        return start + amount
    amount *= skies.stretches[replication, period]
    return exposed_until(weather_of(skies, replication), start, start + world.period_hours, amount)
