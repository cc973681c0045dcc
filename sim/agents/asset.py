"""An asset: it wears, is maintained, fails, waits and is repaired."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import mesa
import simpy
from simpy.events import ProcessGenerator

from wearsim.scenarios.groups import NONE
from wearsim.scenarios.study import Study
from wearsim.sim.agents.crews import Depot
from wearsim.sim.agents.groups import GroupStates
from wearsim.sim.agents.recorder import Recorder
from wearsim.sim.agents.type_lists import TypeLists
from wearsim.sim.agents.wear import WEAR_MODELS
from wearsim.sim.agents.work_order import WorkOrder
from wearsim.sim.draws import ACTION_HOURS, MODE, REPAIR_HOURS, SKIP, TRIP, draw_hours, uniform
from wearsim.sim.protocol import AssetView
from wearsim.sim.workload import MOST_FAILURES_OF_ASSET, runaway


class Asset(mesa.Agent):  # type: ignore[misc]
    """An asset in the model that `wearsim.model` returns.

    Each run that ends in a failure, with the repair, is a SimPy process, and so is each action.
    """

    def __init__(
        self,
        model: mesa.Model,
        study: Study,
        index: int,
        lists: TypeLists,
        recorder: Recorder,
        groups: GroupStates | None,
    ) -> None:
        super().__init__(model)
        assets, kind = study.assets, lists.kind
        self.id, self.type = assets.ids[index], kind.name
        self.labels = {name: column[index] for name, column in assets.labels.items()}
        self.index, self.type_index, self.lists = index, int(assets.type_index[index]), lists
        self.turn = index  # its place in the order in which planned work is begun
        self.interruption = [float(column[index]) for column in assets.interruption]
        self.downtime_cost = float(assets.downtime_cost[index])
        self._is_reclosed = bool(study.is_reclosed[index])
        self._failure_cost = float(assets.failure_cost[index])
        self._own_repair_hours = float(assets.repair_hours[index])
        self._calendar, self._recorder = recorder.calendar, recorder
        self._study, self._skipped_work = study, study.operations.skipped_work
        size, customers = float(assets.size[index]), sum(self.interruption[:2])
        self.view = AssetView(self.id, index, kind.name, lists.action_names, size, customers, {})
        self._groups, self._acts_at_once = groups, not study.operations.couples_assets
        if study.groups and (group := study.groups.of_asset[index]) != NONE:
            self.view.group, self.view.top_group = (
                study.groups.ids[each] for each in (group, study.groups.top[group])
            )
        self.group = self.view.group
        self._down_states = frozenset(compress(kind.chain.states, kind.chain.down) if kind.chain else ())
        self.wear = WEAR_MODELS[kind.model](assets, lists, self.view, self._calendar)
        self.wear.is_tracked = study.counts_future
        self._work_periods: list[int] = []  # those of its plan, and the horizon; none if it cannot idle

    @property
    def age(self) -> float | None:
        return self.view.age

    @property
    def reading(self) -> str | None:
        return self.view.reading

    @property
    def state(self) -> str | None:
        """The true one of a `markov` asset."""
        return self.wear.state_name

    @property
    def action(self) -> str | None:
        """What was really done in the latest period."""
        return self.view.last_action

    @property
    def total_cost(self) -> float:
        return self.preventive_cost + self.corrective_cost + self.operating_cost

    def allow_idling(self, plan: Sequence[int]) -> float:
        """It follows this plan and nobody reads its view, so it need not be visited in an idle period.

        That is one without work, cost or failure. Returns a lower bound on the chance that all are idle.
        """
        if not self.wear.can_idle() or self.lists.takes_time[0] or self.lists.kind.decides_once:
            return 0.0
        self._work_periods = [*(period for period, action in enumerate(plan) if action), len(plan)]
        return 0.0 if any(plan) else self.wear.least_survival()

    def begin(self, key: int, depot: Depot | None) -> int:
        """Start a replication. Returns the first period in which it must be visited."""
        self._key, self._depot, view = key, depot, self.view
        self.down = self.retired = self._failed = view.failed = view.down = view.retired = False
        self.failures = view.failures = 0
        self.preventive_cost = self.corrective_cost = self.operating_cost = self.downtime_hours = 0.0
        view.last_action, view.labels = None, self.labels.copy()  # a policy may have left notes in them
        self._open: list[WorkOrder] = []  # what keeps it down, the oldest first
        self._booked_until = 0.0  # its downtime
        self._waiting: WorkOrder | None = None  # planned work that no crew has begun
        self._breakdown: simpy.Process | None = None
        self._in_down_state, self._free_hours, self._free_since = (
            False,
            0.0,
            0.0,
        )  # free of jobs, in this period
        self.wear.begin(key)
        return self.wear.idle(0, self._work_periods[0]) if self._work_periods else 0

    def open_period(self) -> None:
        self.wear.open_period()
        if self._down_states:
            is_down, now = self.wear.state_name in self._down_states, self._calendar.period_start
            if self._groups and is_down != self._in_down_state and not self._open:
                self._groups.change(self.index, is_down - self._in_down_state, now)
            self._in_down_state, self._free_hours, self._free_since = is_down, 0.0, now

    def may_be_taken_down(self) -> bool:
        return (
            not self._groups
            or bool(self._open)
            or self._in_down_state
            or self._groups.has_one_to_spare(self.index)
        )

    def _note_work(self, action: int) -> None:
        if self._groups and action:
            self._groups.visit(self.index)

    def take(self, action: int) -> None:
        """Take the policy's decision at the start of a period, and run on."""
        wear, depot, now = self.wear, self._depot, self._calendar.period_start
        if action:
            self._recorder.view.committed += wear.list_price(action)
            if self._skipped_work and uniform(self._key, SKIP, self._calendar.period) < self._skipped_work:
                self._skip(action)
                action = 0
        if (
            depot and self._acts_at_once and self.lists.takes_time[action]
        ):  # only its hours wait for their turn
            self._waiting = self._order(action)
            self._take_effect(self._waiting, now)
            depot.submit(self._waiting)
        elif depot and not self._acts_at_once and (action or self.lists.takes_time[0]):
            wear.apply(0, now)
            self._waiting = self._order(action)
            depot.submit(self._waiting)
        elif self.lists.takes_time[action]:
            order = self._order(action)
            self._start(order, now)
            self._calendar.env.process(self._work(order))
        else:
            wear.apply(action, now)
            cost = wear.price(action)
            if action or cost:
                self._note_work(action)
                self._recorder.instant_action(self, self.lists.action_names[action], cost)
        self.run_on(now)

    def run_on(self, now: float) -> None:
        """Unless it is down, run until the period's end or a failure."""
        if not self._open and not self.retired:
            moment = self.wear.run(now)
            if moment is not None:
                self._breakdown = self._calendar.env.process(self._break_down(moment - now))

    def close_period(self) -> int:
        """Returns the next period in which it must be visited."""
        if self._waiting:
            self._drop_waiting_work(self._waiting)
        view, wear, stops = self.view, self.wear, self._work_periods
        view.last_action = action = self.lists.action_names[wear.action]
        view.failed, self._failed, self.down = self._failed, False, bool(self._open)
        if cost := wear.close_period():
            self._recorder.operation(self, action, cost)
        if self._in_down_state:
            self.down, rest = True, 0.0 if self._open else self._calendar.period_end - self._free_since
            self._recorder.down_by_state(self, self._free_hours + rest)
        period = self._calendar.period + 1
        if not stops or self._open or self._breakdown:
            return period
        return wear.idle(period, stops[bisect_left(stops, period)])

    def end_state(self) -> list[float]:
        """As `end_states` lays it out. Call it once, after the last period."""
        return [math.nan, 0] if self.retired else self.wear.end_state()

    def oldest_unbooked_period(self) -> int | None:
        """That of the work that has kept it down longest, if it is down."""
        return self._open[0].period if self._open else None

    def _skip(self, action: int) -> None:
        self._recorder.note("skipped", self.index, self.lists.action_names[action])
        if self._depot:
            self._depot.count_skipped()

    def _order(self, action: int) -> WorkOrder:
        period = self._calendar.period
        hours = draw_hours(self.lists.action_hours[action], self._key, ACTION_HOURS, period)
        name, interrupts = self.lists.action_names[action], self.lists.kind.actions[action].interrupts
        return WorkOrder(
            self, False, name, period, hours, self.wear.price(action), action, interrupts=interrupts
        )

    def receive_crew(self, order: WorkOrder) -> None:
        now, self._waiting = self._calendar.env.now, None
        if not self._open:
            self.wear.stop(now)
        if self._breakdown:
            self._breakdown.interrupt()
            self._breakdown = None
        if self._acts_at_once:
            self._go_down(order, now)
        else:
            self._start(order, now)

    def _start(self, order: WorkOrder, now: float) -> None:
        self._take_effect(order, now)
        self._go_down(order, now)

    def _take_effect(self, order: WorkOrder, now: float) -> None:
        self.wear.apply(order.action, now)
        self._recorder.action_begun(self, order.period, order.cost)
        self._note_work(order.action)

    def _work(self, order: WorkOrder) -> ProcessGenerator:
        yield self._calendar.env.timeout(order.hours)
        self.finish(order)

    def _drop_waiting_work(self, order: WorkOrder) -> None:
        """The asset has run under its first action, so that is paid for, unless it is work too."""
        assert self._depot is not None
        self._depot.drop(order)
        self._waiting = None
        if self._acts_at_once:
            self._recorder.action_done(replace(order, hours=0.0, down_at=self._calendar.env.now), 0.0, 0.0)
        elif not self.lists.takes_time[0] and (cost := self.wear.price(0)):
            self._recorder.instant_action(self, self.lists.action_names[0], cost)

    def _break_down(self, hours_to_failure: float) -> ProcessGenerator:
        env = self._calendar.env
        try:
            yield env.timeout(hours_to_failure)
        except simpy.Interrupt:  # planned work came first
            return
        self._breakdown, now = None, env.now
        draw = self.wear.fail(now)
        order = self._fail(draw)
        if order.is_temporary and self._is_reclosed:  # nothing needs repair
            self._recorder.repair_done(replace(order, hours=0.0, down_at=now))
            if now < self._calendar.period_end:
                self.run_on(now)
            return
        self._go_down(order, now)
        if self._depot:
            yield from self._depot.request_repair(order, self._key, draw)
        else:
            yield env.timeout(order.hours)
            self.finish(order)

    def _fail(self, draw: int) -> WorkOrder:
        """`draw` is the index of this failure's own random numbers."""
        lists, action = self.lists, self.wear.action
        self._failed = True
        self.failures = self.view.failures = self.failures + 1
        if self.failures > MOST_FAILURES_OF_ASSET:
            raise runaway(self._study, self.index)
        if lists.kind.after_failure == "retire":
            self.retired = self.view.retired = True
            if self._waiting:
                self._drop_waiting_work(self._waiting)
        shares = lists.shares_so_far[action]
        severity = bisect_right(shares, uniform(self._key, MODE, draw)) if len(shares) > 1 else 0
        mode, hours = lists.kind.actions[action].modes[severity], self._own_repair_hours
        if mode.repair_hours or math.isnan(hours):
            hours = draw_hours(lists.repair_hours[action][severity], self._key, REPAIR_HOURS, draw)
        order = WorkOrder(self, True, mode.name, self._calendar.period, hours, self._failure_cost + mode.cost)
        if self._recorder.customers:
            order.is_temporary, order.trip_draw = mode.temporary, uniform(self._key, TRIP, draw)
        return order

    def _go_down(self, order: WorkOrder, now: float) -> None:
        order.down_at = now
        if order.interrupts:
            self._recorder.cut_off(order, order.hours)
        if not self._open:
            self._booked_until, self.view.down = now, True
            self._free_hours += now - self._free_since
            if self._groups and not self._in_down_state:
                self._groups.change(self.index, 1, now)
        self._open.append(order)

    def finish(self, order: WorkOrder) -> None:
        """An hour in which several orders keep the asset down is booked to the oldest of them."""
        now, is_oldest = self._calendar.env.now, order is self._open[0]
        if order.is_repair:
            self._recorder.repair_done(order)
        else:
            unbooked = max(order.hours + order.delay - (self._booked_until - order.down_at), 0.0)
            since = max(self._booked_until, order.down_at)
            self._recorder.action_done(order, since, unbooked if is_oldest else 0.0)
        if is_oldest:
            self._booked_until = now
        self._open.remove(order)
        self.view.down, self._free_since = bool(self._open), now
        if self._groups and not (self._open or self._in_down_state):
            self._groups.change(self.index, -1, now)
        if self._depot:
            self._depot.offer_turns()
        if now < self._calendar.period_end:
            self.run_on(now)
