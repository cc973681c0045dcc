"""The hidden side of an asset: how each wear model takes actions, runs and fails.

Periods count from 0 here, and times are hours from the start of the horizon.
"""

import math
from abc import ABC, abstractmethod
from bisect import bisect_right
from collections import defaultdict

from wearsim.policies.beliefs import first_belief, next_belief
from wearsim.scenarios.assets import Assets
from wearsim.sim.agents.calendar import Calendar
from wearsim.sim.agents.type_lists import TypeLists
from wearsim.sim.draws import MOMENT, READING, STATE, THRESHOLD, exponential, uniform
from wearsim.sim.hazard import MODEST, HazardCurve, cumulative_hazard, curve_of, period_hazard, wear_until
from wearsim.sim.protocol import AssetView
from wearsim.sim.storms import exposed_until
from wearsim.support.arrays import Floats

_ROUNDING = 1e-9  # more than sums over the longest horizon can lose, of an age or a hazard


class SimulatedWear(ABC):
    """In each period: `open_period`, `apply`, `run` whenever the asset comes up, and `close_period`."""

    def __init__(self, assets: Assets, lists: TypeLists, view: AssetView, calendar: Calendar) -> None:
        self.calendar, self.kind, self.view = calendar, lists.kind, view
        self.size = view.size  # a policy could write to the view
        self.action = self.thresholds = self.key = 0
        self.margin = 0.0
        self.state_name: str | None = None
        self.is_tracked = False  # its `end_state` will be asked for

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

    def can_idle(self) -> bool:
        """Whether `idle` may be used."""
        return False

    def idle(self, period: int, stop: int) -> int:
        """Run through whole periods under the first action, up to `stop` or the one in which it fails.

        Returns that period. The state at its start is, to the last bit, what visiting each would give.
        """
        return period

    def least_survival(self) -> float:
        """A lower bound on the chance of idling from the start to the horizon without a failure."""
        return 0.0

    def end_state(self) -> list[float]:
        return [0.0, self.action]

    @abstractmethod
    def open_period(self) -> None: ...

    @abstractmethod
    def apply(self, action: int, now: float) -> None:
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


class ContinuousWear(SimulatedWear):
    """Failures come from a hazard that accrues while the asset runs.

    `run` moves the state on to the failure or the period's end at once, and `stop` takes that back.
    """

    age, pace, curve = 0.0, 0.0, HazardCurve(shape=1.0)
    _before = (0.0, 0.0, 0.0)  # the time, age and margin at which the run began

    @abstractmethod
    def _idle_pace(self) -> float:
        """Under the first action."""

    def can_idle(self) -> bool:
        first = self.kind.actions[0]
        return not (self.calendar.has_storms or first.cost or first.restore or first.multiplier != 1)

    def idle(self, period: int, stop: int) -> int:
        age, margin, curve = self.age, self.margin, self.curve
        growth = self._idle_pace() * self.calendar.period_hours
        is_linear = curve.shape == 1 and curve.is_power_law
        before = age if is_linear else cumulative_hazard(age, curve)
        while period < stop:
            after = age + growth if is_linear else cumulative_hazard(age + growth, curve)
            if after >= MODEST or after - before > margin:  # `wear_until` takes over
                break
            age, margin, before, period = age + growth, margin - (after - before), after, period + 1
        self.age, self.margin = age, margin
        return period

    def least_survival(self) -> float:
        self.begin(0)
        last_age = self.age + self._idle_pace() * self.calendar.period_hours * self.calendar.horizon
        before, after = (cumulative_hazard(age, self.curve) for age in (self.age, last_age * (1 + _ROUNDING)))
        return math.exp(before - after - _ROUNDING) if after < MODEST else 0.0

    def run(self, now: float) -> float | None:
        self._before, calendar = (now, self.age, self.margin), self.calendar
        moment, self.age, self.margin = wear_until(
            now, calendar.period_end, self.age, self.margin, self.pace, self.curve, calendar.weather
        )
        return moment if self.margin < 0 else None

    def stop(self, now: float) -> None:
        since, age, margin = self._before
        _, self.age, margin = wear_until(
            since, now, age, margin, self.pace, self.curve, self.calendar.weather
        )
        self.margin = max(margin, 0.0)

    def fail(self, now: float) -> int:
        self._draw_threshold()
        return self.thresholds - 1


class SimulatedRate(ContinuousWear):
    def __init__(self, assets: Assets, lists: TypeLists, view: AssetView, calendar: Calendar) -> None:
        super().__init__(assets, lists, view, calendar)
        self._first_rate = self._last_rate = self._rate = float(assets.rate[view.index])

    def begin(self, key: int) -> None:
        super().begin(key)
        self._rate, self.age = self._first_rate, 0.0

    def open_period(self) -> None:
        self._last_rate = self._rate

    def apply(self, action: int, now: float) -> None:
        self.action, self._rate = action, self._last_rate * self.kind.actions[action].multiplier
        self.pace = self._rate / self.calendar.period_hours

    def _idle_pace(self) -> float:
        return self._rate / self.calendar.period_hours

    def close_period(self) -> float:
        return 0.0

    def end_state(self) -> list[float]:
        return [self._rate, self.action]


class SimulatedAgeing(ContinuousWear):
    """Beside the true age it keeps the age on record, which takes no notice of downtime."""

    def __init__(self, assets: Assets, lists: TypeLists, view: AssetView, calendar: Calendar) -> None:
        super().__init__(assets, lists, view, calendar)
        self._first_age, self._scale = float(assets.age[view.index]), float(assets.scale[view.index])
        self._usage = float(assets.usage[view.index])
        assert self.kind.life is not None
        self.curve = curve_of(self.kind.life, float(assets.shape[view.index]))

    def begin(self, key: int) -> None:
        super().begin(key)
        self.age, self.view.age = self._first_age / self._scale, self._first_age * self._usage
        self._on_record, self._recorded_at, self._ageing = self._first_age, 0.0, 0.0

    def open_period(self) -> None:
        self._restored = self._restored_on_record = 0.0  # by this period's action

    def apply(self, action: int, now: float) -> None:
        effect = self.kind.actions[action]
        if now > self._recorded_at:
            self._bring_record_to(now)
        age, on_record = self.age + self._restored, self._on_record + self._restored_on_record
        self.age, self._on_record = age * (1 - effect.restore), on_record * (1 - effect.restore)
        self._restored, self._restored_on_record = age - self.age, on_record - self._on_record
        self.action, self._ageing = action, effect.ageing
        self.pace = effect.ageing / self._scale / self.calendar.period_hours

    def _idle_pace(self) -> float:
        return self.kind.actions[0].ageing / self._scale / self.calendar.period_hours

    def _bring_record_to(self, now: float) -> None:
        self._on_record += self._ageing * ((now - self._recorded_at) / self.calendar.period_hours)
        self._recorded_at = now

    def fail(self, now: float) -> int:
        if self.kind.after_failure == "renew":
            self.age = self._on_record = self._restored = self._restored_on_record = 0.0
            self._recorded_at = now
        return super().fail(now)

    def close_period(self) -> float:
        self._bring_record_to(self.calendar.period_end)
        self.view.age = self._on_record * self._usage
        return 0.0

    def end_state(self) -> list[float]:
        return [self._on_record, self.action]


class PeriodicWear(SimulatedWear):
    """At most one failure a period. Whether it strikes depends on the action in force at its moment."""

    @abstractmethod
    def _probability(self, action: int) -> float: ...

    def open_period(self) -> None:
        self._failed = False
        self._hazard = period_hazard(self._probability(self.action), self.calendar.mean_storm_factor)

    def _moment(self) -> float:
        calendar = self.calendar
        exposure = (
            uniform(self.key, MOMENT, calendar.period) * calendar.period_hours * calendar.mean_storm_factor
        )
        return exposed_until(calendar.weather, calendar.period_start, calendar.period_end, exposure)

    def apply(self, action: int, now: float) -> None:
        self.action = action
        if now == self.calendar.period_start or now <= self._moment():
            self._hazard = period_hazard(self._probability(action), self.calendar.mean_storm_factor)

    def run(self, now: float) -> float | None:
        if self._failed or self.margin >= self._hazard:
            return None
        moment = self._moment()
        return moment if moment >= now else None

    def stop(self, now: float) -> None:
        pass

    def fail(self, now: float) -> int:
        self._failed = True
        return self.calendar.period


class SimulatedRisk(PeriodicWear):
    def __init__(self, assets: Assets, lists: TypeLists, view: AssetView, calendar: Calendar) -> None:
        super().__init__(assets, lists, view, calendar)
        self._usual = float(assets.probability[view.index])

    def _probability(self, action: int) -> float:
        return self._usual * self.kind.actions[action].factor

    def close_period(self) -> float:
        self.margin -= self._hazard
        if self.margin < 0:
            self._draw_threshold()
        return 0.0 if self._failed else self.kind.actions[self.action].no_failure_cost


class SimulatedMarkov(PeriodicWear):
    def __init__(self, assets: Assets, lists: TypeLists, view: AssetView, calendar: Calendar) -> None:
        super().__init__(assets, lists, view, calendar)
        self._chain, self.state = lists.chain, 0

    def _probability(self, action: int) -> float:
        return self._chain.failure[action][self.state]

    def price(self, action: int) -> float:
        return self.size * self._chain.cost[action][self.state]

    def list_price(self, action: int) -> float:
        return self.size * max(self._chain.cost[action])

    def open_period(self) -> None:
        self._move_and_read(period := self.calendar.period)
        self.margin = exponential(self.key, THRESHOLD, period)
        super().open_period()

    def end_state(self) -> list[float]:
        self._move_and_read(self.calendar.horizon)
        return 2 * list(self._belief)

    def _move_and_read(self, period: int) -> None:
        chain = self._chain
        if period > 0 and self._failed and self.kind.after_failure == "renew":
            self.state = 0
        else:
            row = chain.transition[self.action][self.state] if period else chain.initial
            self.state = bisect_right(row, uniform(self.key, STATE, period))
        row = (chain.observation[self.action] if period else chain.first_observation)[self.state]
        reading = bisect_right(row, uniform(self.key, READING, period))
        self.view.reading, self.state_name = chain.readings[reading], chain.states[self.state]
        if self.is_tracked and (known := self.kind.chain):
            self._belief: Floats = (
                next_belief(known, self._belief, self.action, self._failed, reading)
                if period
                else first_belief(known, reading)
            )

    def close_period(self) -> float:
        return self._chain.operating_cost[self.action][self.state]


# Any other model is an ageing one, whatever its life.
WEAR_MODELS: dict[str, type[SimulatedWear]] = defaultdict(
    lambda: SimulatedAgeing, rate=SimulatedRate, risk=SimulatedRisk, markov=SimulatedMarkov
)
