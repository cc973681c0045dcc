"""The time and the weather, which all the agents of a replication share."""

import simpy

from wearsim.scenarios.study import Study
from wearsim.sim.events import NO_ASSET, Event
from wearsim.sim.storms import climate_of, draw_weather, exposure, most_edges


class Calendar:
    """Periods count from 0, and times are hours from the start of the horizon."""

    def __init__(self, study: Study) -> None:
        self.horizon, self.period_hours = study.horizon, study.period_hours
        self._climate = climate_of(study)
        self._edges = [0.0] * most_edges(self._climate)
        self.has_storms = self._climate.per_hour > 0

    def begin(self, key: int) -> None:
        """Start a replication."""
        self.env = simpy.Environment()
        self.weather = draw_weather(self._climate, key, self._edges)

    def open_period(self, period: int) -> None:
        self.period = period
        self.period_start, self.period_end = period * self.period_hours, (period + 1) * self.period_hours
        self.mean_storm_factor = (
            exposure(self.weather, self.period_start, self.period_end) / self.period_hours
            if self.has_storms
            else 1.0
        )

    def run_period(self) -> None:
        """Work that ends with the period belongs to it, so the clock stops one event later."""
        over = self.env.event()
        self.env.timeout(self.period_hours).callbacks.append(over.trigger)
        self.env.run(until=over)

    def storms(self) -> list[Event]:
        edges = self._edges[: self.weather.changes]
        return [
            Event("storm", NO_ASSET, int(start // self.period_hours) + 1, start, end)
            for start, end in zip(edges[::2], edges[1::2], strict=True)
        ]
