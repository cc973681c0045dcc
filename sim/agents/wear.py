"""The hidden side of an asset: how each wear model takes actions, runs and fails.

Periods count from 0 here, and times are hours from the start of the horizon.
"""

from abc import ABC, abstractmethod
from bisect import bisect_right
from collections import defaultdict
from typing import TYPE_CHECKING

from wearsim.scenarios.asset_types import AssetType
from wearsim.sim.draws import MOMENT, READING, STATE, THRESHOLD, exponential, uniform
from wearsim.sim.hazard import HazardCurve, curve_of, period_hazard, wear_until
from wearsim.sim.protocol import AssetView
from wearsim.sim.storms import exposed_until

if TYPE_CHECKING:
    from wearsim.sim.agents.fleet import Fleet


class Wear(ABC):
    """In each period: `open_period`, `apply`, `run` whenever the asset comes up, and `close_period`."""

    def __init__(self, fleet: "Fleet", kind: AssetType, view: AssetView) -> None:
        self.fleet, self.kind, self.view = fleet, kind, view
        self.index, self.size = view.index, view.size  # a policy could write to the view
        self.action = self.thresholds = self.key = 0
        self.margin = 0.0

    def begin(self, key: int) -> None:
        """Start a replication."""
        self.key, self.action, self.thresholds = key, 0, 0
        self.margin = exponential(key, THRESHOLD, 0)

    def _draw_threshold(self) -> None:
        self.thresholds += 1
        self.margin = exponential(self.key, THRESHOLD, self.thresholds)

    def price(self, action: int) -> float:
        return self.size * self.kind.actions[action].cost

    def list_price(self, action: int) -> float:
        """The price as far as it can be known beforehand."""
        return self.price(action)

    @abstractmethod
    def open_period(self) -> None: ...

    @abstractmethod
    def apply(self, action: int) -> None:
        """Put an action in force. A second one in a period takes the place of the first."""

    @abstractmethod
    def run(self, now: float) -> float | None:
        """The asset is up from now. Returns when in this period it will fail, if it will."""

    @abstractmethod
    def stop(self, now: float) -> None:
        """It was running, and planned work stops it."""

    @abstractmethod
    def fail(self, now: float) -> int:
        """Returns the index of this failure's own draws."""

    @abstractmethod
    def close_period(self) -> float:
        """Returns the period's operating cost."""


class ContinuousWear(Wear):
    """Failures come from a hazard that accrues while the asset runs.

    `run` moves the state on to the failure or the period's end at once, and `stop` takes that back.
    """

    age, pace, curve = 0.0, 0.0, HazardCurve(shape=1.0)
    _before = (0.0, 0.0, 0.0)  # the time, age and margin at which the run began

    def run(self, now: float) -> float | None:
        self._before, fleet = (now, self.age, self.margin), self.fleet
        moment, self.age, self.margin = wear_until(
            now, fleet.period_end, self.age, self.margin, self.pace, self.curve, fleet.weather
        )
        return moment if self.margin < 0 else None

    def stop(self, now: float) -> None:
        since, age, margin = self._before
        _, self.age, margin = wear_until(since, now, age, margin, self.pace, self.curve, self.fleet.weather)
        self.margin = max(margin, 0.0)

    def fail(self, now: float) -> int:
        self._draw_threshold()
        return self.thresholds - 1


class RateWear(ContinuousWear):
    def __init__(self, fleet: "Fleet", kind: AssetType, view: AssetView) -> None:
        super().__init__(fleet, kind, view)
        self._first_rate = self._last_rate = self._rate = float(fleet.study.assets.rate[view.index])

    def begin(self, key: int) -> None:
        super().begin(key)
        self._rate, self.age = self._first_rate, 0.0

    def open_period(self) -> None:
        self._last_rate = self._rate

    def apply(self, action: int) -> None:
        self.action, self._rate = action, self._last_rate * self.kind.actions[action].multiplier
        self.pace = self._rate / self.fleet.period_hours

    def close_period(self) -> float:
        return 0.0


class AgeingWear(ContinuousWear):
    """Beside the true age it keeps the age on record, which takes no notice of downtime."""

    def __init__(self, fleet: "Fleet", kind: AssetType, view: AssetView) -> None:
        super().__init__(fleet, kind, view)
        assets = fleet.study.assets
        self._first_age, self._scale = float(assets.age[view.index]), float(assets.scale[view.index])
        assert kind.life is not None
        self.curve = curve_of(kind.life, float(assets.shape[view.index]))

    def begin(self, key: int) -> None:
        super().begin(key)
        self.age, self.view.age = self._first_age / self._scale, self._first_age
        self._on_record, self._recorded_at, self._ageing = self._first_age, 0.0, 0.0

    def open_period(self) -> None:
        self._restored = self._restored_on_record = 0.0  # by this period's action

    def apply(self, action: int) -> None:
        effect, fleet = self.kind.actions[action], self.fleet
        if fleet.env.now > self._recorded_at:
            self._bring_record_to(fleet.env.now)
        age, on_record = self.age + self._restored, self._on_record + self._restored_on_record
        self.age, self._on_record = age * (1 - effect.restore), on_record * (1 - effect.restore)
        self._restored, self._restored_on_record = age - self.age, on_record - self._on_record
        self.action, self._ageing = action, effect.ageing
        self.pace = effect.ageing / self._scale / fleet.period_hours

    def _bring_record_to(self, now: float) -> None:
        self._on_record += self._ageing * ((now - self._recorded_at) / self.fleet.period_hours)
        self._recorded_at = now

    def fail(self, now: float) -> int:
        if self.kind.after_failure == "renew":
            self.age = self._on_record = self._restored = self._restored_on_record = 0.0
            self._recorded_at = now
        return super().fail(now)

    def close_period(self) -> float:
        self._bring_record_to(self.fleet.period_end)
        self.view.age = self._on_record
        return 0.0


class PeriodicWear(Wear):
    """At most one failure a period. Whether it strikes depends on the action in force at its moment."""

    @abstractmethod
    def _probability(self, action: int) -> float: ...

    def open_period(self) -> None:
        self._failed = False
        self._hazard = period_hazard(self._probability(self.action), self.fleet.stretch)

    def _moment(self) -> float:
        fleet = self.fleet
        exposure = uniform(self.key, MOMENT, fleet.period) * fleet.period_hours * fleet.stretch
        return exposed_until(fleet.weather, fleet.period_start, fleet.period_end, exposure)

    def apply(self, action: int) -> None:
        self.action, now = action, self.fleet.env.now
        if now == self.fleet.period_start or now <= self._moment():
            self._hazard = period_hazard(self._probability(action), self.fleet.stretch)

    def run(self, now: float) -> float | None:
        if self._failed or self.margin >= self._hazard:
            return None
        moment = self._moment()
        return moment if moment >= now else None

    def stop(self, now: float) -> None:
        pass

    def fail(self, now: float) -> int:
        self._failed = True
        return self.fleet.period


class RiskWear(PeriodicWear):
    def __init__(self, fleet: "Fleet", kind: AssetType, view: AssetView) -> None:
        super().__init__(fleet, kind, view)
        self._usual = float(fleet.study.assets.probability[view.index])

    def _probability(self, action: int) -> float:
        return self._usual * self.kind.actions[action].factor

    def close_period(self) -> float:
        self.margin -= self._hazard
        if self.margin < 0:
            self._draw_threshold()
        return 0.0 if self._failed else self.kind.actions[self.action].no_failure_cost


class MarkovWear(PeriodicWear):
    def __init__(self, fleet: "Fleet", kind: AssetType, view: AssetView) -> None:
        super().__init__(fleet, kind, view)
        self._chain, self.state = fleet.catalogue[kind.name].chain, 0

    def _probability(self, action: int) -> float:
        return self._chain.failure[action][self.state]

    def price(self, action: int) -> float:
        return self.size * self._chain.cost[action][self.state]

    def list_price(self, action: int) -> float:
        return self.size * max(self._chain.cost[action])

    def open_period(self) -> None:
        chain, period = self._chain, self.fleet.period
        if period > 0 and self._failed and self.kind.after_failure == "renew":
            self.state = 0
        else:
            row = chain.transition[self.action][self.state] if period else chain.initial
            self.state = bisect_right(row, uniform(self.key, STATE, period))
        row = (chain.observation[self.action] if period else chain.first_observation)[self.state]
        self.view.reading = reading = chain.readings[bisect_right(row, uniform(self.key, READING, period))]
        self.fleet.books.note("reading", self.index, reading, chain.states[self.state])
        self.margin = exponential(self.key, THRESHOLD, period)
        super().open_period()

    def close_period(self) -> float:
        return self._chain.operating_cost[self.action][self.state]


# Any other model is an ageing one, whatever its life.
WEAR_MODELS: dict[str, type[Wear]] = defaultdict(
    lambda: AgeingWear, rate=RateWear, risk=RiskWear, markov=MarkovWear
)
