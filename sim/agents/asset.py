"""An asset: it wears, is maintained, fails, waits and is repaired."""

import math
from bisect import bisect_right
from typing import TYPE_CHECKING

import mesa
import simpy
from simpy.events import ProcessGenerator

from wearsim.sim.agents.wear import WEAR_MODELS
from wearsim.sim.agents.work_order import WorkOrder
from wearsim.sim.draws import ACTION_HOURS, MODE, REPAIR_HOURS, SKIP, draw_hours, uniform
from wearsim.sim.protocol import AssetView
from wearsim.sim.workload import MOST_FAILURES_OF_ASSET, runaway

if TYPE_CHECKING:
    from wearsim.sim.agents.fleet import Fleet


class Asset(mesa.Agent):  # type: ignore[misc]
    """Each run that ends in a failure, with the repair, is a SimPy process, and so is each action."""

    def __init__(self, fleet: "Fleet", index: int, key: int) -> None:
        super().__init__(fleet)
        assets, kind = fleet.study.assets, fleet.study.type_of(index)
        self.fleet, self.index, self.type_index = fleet, index, int(assets.type_index[index])
        self.kind, self.entry, self._own_key = kind, fleet.catalogue[kind.name], key
        self.interruption = [float(column[index]) for column in assets.interruption]
        self.interrupts, self.downtime_cost = any(self.interruption), float(assets.downtime_cost[index])
        self._failure_cost, self._own_repair = (
            float(assets.failure_cost[index]),
            float(assets.repair_hours[index]),
        )
        self._labels = labels = {name: column[index] for name, column in assets.labels.items()}
        size, customers = float(assets.size[index]), sum(self.interruption[:2])
        self.view = AssetView(
            assets.ids[index], index, kind.name, self.entry.action_names, size, customers, labels
        )
        self.wear = WEAR_MODELS[kind.model](fleet, kind, self.view)

    @property
    def action_name(self) -> str:
        """Of the action in force."""
        return self.entry.action_names[self.wear.action]

    def begin(self, replication_key: int) -> None:
        self.key, view = replication_key + self._own_key, self.view
        self.retired = self._failed = view.failed = view.down = view.retired = False
        self._failures = view.failures = 0
        view.last_action, view.labels = None, self._labels.copy()  # a policy may have left notes in them
        self._open: list[WorkOrder] = []  # what keeps it down, the oldest first
        self._booked_until = 0.0  # its downtime
        self._waiting: WorkOrder | None = None  # planned work that no crew has begun
        self._breakdown: simpy.Process | None = None
        self.draw_index = 0  # of its latest failure's own draws
        self.wear.begin(self.key)

    def take(self, action: int) -> None:
        """Take the policy's decision at the start of a period, and run on."""
        fleet, wear = self.fleet, self.wear
        if action:
            fleet.view.committed += wear.list_price(action)
            if fleet.skipped_work and uniform(self.key, SKIP, fleet.period) < fleet.skipped_work:
                fleet.skip(self, action)
                action = 0
        if fleet.depot and (action or self.entry.takes_time[0]):
            wear.apply(0)
            self._waiting = self._order(action)
            fleet.depot.submit(self._waiting)
        elif self.entry.takes_time[action]:
            order = self._order(action)
            self._begin(order)
            fleet.env.process(self._work(order))
        else:
            wear.apply(action)
            cost = wear.price(action)
            if action or cost:
                fleet.books.instant_action(self, cost)
        self.run_on()

    def run_on(self) -> None:
        """Unless it is down, run until the period's end or a failure."""
        if not self._open and not self.retired:
            env = self.fleet.env
            moment = self.wear.run(env.now)
            if moment is not None:
                self._breakdown = env.process(self._break_down(moment))

    def close_period(self) -> None:
        if self._waiting:
            self._drop_waiting_work()
        if cost := self.wear.close_period():
            self.fleet.books.operation(self, cost)
        view = self.view
        view.last_action, view.failed, self._failed = self.action_name, self._failed, False

    def _order(self, action: int) -> WorkOrder:
        period = self.fleet.period
        hours = draw_hours(self.entry.action_hours[action], self.key, ACTION_HOURS, period)
        name = self.entry.action_names[action]
        return WorkOrder(self, False, name, period, hours, self.wear.price(action), action)

    def receive_crew(self, order: WorkOrder) -> None:
        """A crew begins the planned work that was waiting."""
        self._waiting = None
        if not self._open:
            self.wear.stop(self.fleet.env.now)
        if self._breakdown:
            self._breakdown.interrupt()
            self._breakdown = None
        self._begin(order)

    def _begin(self, order: WorkOrder) -> None:
        self.wear.apply(order.action)
        self._go_down(order)
        self.fleet.books.action_begun(order)

    def _work(self, order: WorkOrder) -> ProcessGenerator:
        yield self.fleet.env.timeout(order.hours)
        self.finish(order)

    def _drop_waiting_work(self) -> None:
        """The asset has run under its first action, so that is paid for, unless it is work too."""
        if self._waiting is None or self.fleet.depot is None:
            return
        self.fleet.depot.drop(self._waiting)
        self._waiting = None
        if not self.entry.takes_time[0] and (cost := self.wear.price(0)):
            self.fleet.books.instant_action(self, cost)

    def _break_down(self, moment: float) -> ProcessGenerator:
        fleet, env = self.fleet, self.fleet.env
        try:
            yield env.timeout(moment - env.now)
        except simpy.Interrupt:  # planned work came first
            return
        self._breakdown = None
        order = self._fail()
        if fleet.depot:
            yield from fleet.depot.call_out(order)
        else:
            yield env.timeout(order.hours)
            self.finish(order)

    def _fail(self) -> WorkOrder:
        fleet, action = self.fleet, self.wear.action
        self.draw_index = index = self.wear.fail(fleet.env.now)
        self._failed = True
        self._failures = self.view.failures = self._failures + 1
        if self._failures > MOST_FAILURES_OF_ASSET:
            raise runaway(fleet.study, self.index)
        if self.kind.after_failure == "retire":
            self.retired = self.view.retired = True
            self._drop_waiting_work()
        shares = self.entry.shares_so_far[action]
        severity = bisect_right(shares, uniform(self.key, MODE, index)) if len(shares) > 1 else 0
        mode, hours = self.kind.actions[action].modes[severity], self._own_repair
        if mode.repair_hours or math.isnan(hours):
            hours = draw_hours(self.entry.repair_hours[action][severity], self.key, REPAIR_HOURS, index)
        order = WorkOrder(self, True, mode.name, fleet.period, hours, self._failure_cost + mode.cost)
        self._go_down(order)
        return order

    def _go_down(self, order: WorkOrder) -> None:
        order.down_at = self.fleet.env.now
        if not self._open:
            self._booked_until, self.view.down = order.down_at, True
        self._open.append(order)

    def finish(self, order: WorkOrder) -> None:
        """An hour in which several orders keep the asset down is booked to the oldest of them."""
        books, downtime, since = self.fleet.books, 0.0, max(self._booked_until, order.down_at)
        if order is self._open[0]:
            downtime = max(order.hours_down - (self._booked_until - order.down_at), 0.0)
            self._booked_until = self.fleet.env.now
        self._open.remove(order)
        if order.is_repair:
            books.repair_done(order)
        else:
            books.action_done(order, since, downtime)
        self.view.down = bool(self._open)
        if self.fleet.env.now < self.fleet.period_end:
            self.run_on()
