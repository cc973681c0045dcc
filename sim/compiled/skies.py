"""The storms of all a chunk's replications, and what they do to a period's one failure."""

from typing import NamedTuple

from wearsim.scenarios.arrays import Floats, Ints
from wearsim.sim.compiled.jit import inlined
from wearsim.sim.compiled.tables import World
from wearsim.sim.draws import MOMENT, Keys, uniform
from wearsim.sim.storms import Climate, Weather, draw_weather, exposed_until, exposure


class Skies(NamedTuple):
    """A `Weather` for each replication."""

    edges: Floats
    changes: Ints
    factor: float


@inlined
def draw_skies(climate: Climate, skies: Skies, keys: Keys) -> None:
    for replication in range(len(keys)):
        skies.changes[replication] = draw_weather(
            climate, keys[replication], skies.edges[replication]
        ).changes


@inlined
def weather_of(skies: Skies, replication: int) -> Weather:
    return Weather(skies.edges[replication], skies.changes[replication], skies.factor)


@inlined
def stretch_of(world: World, weather: Weather, period: int) -> float:
    """The factor that storms put on the hazard of a whole period."""
    if weather.changes == 0:
        return 1.0
    start = period * world.period_hours
    return exposure(weather, start, start + world.period_hours) / world.period_hours


@inlined
def moment_of(world: World, weather: Weather, key: int, period: int) -> float:
    """When a period's one failure strikes: uniformly over its exposure."""
    start, amount = period * world.period_hours, uniform(key, MOMENT, period) * world.period_hours
    if weather.changes == 0:
        return start + amount
    return exposed_until(
        weather, start, start + world.period_hours, amount * stretch_of(world, weather, period)
    )
