"""Crews, and the depot where work waits for them."""

import heapq
import itertools
import math
from collections import deque

import mesa
import simpy
from simpy.events import ProcessGenerator

from wearsim.scenarios.study import Study
from wearsim.sim.agents.recorder import Recorder
from wearsim.sim.agents.stores import Store, Urgency
from wearsim.sim.agents.work_order import WorkOrder
from wearsim.sim.operations import OperationFigures, utilisation
from wearsim.sim.roster import (
    LAST_SHIFT,
    MOST_SHIFTS_FOR_A_JOB,
    ROUNDING,
    duty_hours,
    endless_job,
    roster_of,
    spell_of_duty,
)


class Crew(mesa.Agent):  # type: ignore[misc]
    """A crew in the model that `wearsim.model` returns.

    It takes the most urgent job, and works on it until that is done or the shift ends.
    """

    type = None  # so that all agents can be grouped by the assets' types

    def __init__(self, model: mesa.Model, number: int, env: simpy.Environment) -> None:
        super().__init__(model)
        self.id, self._env = f"crew {number}", env
        self.job: str | None = None  # at the end of the latest period: "repair", or an action's name
        self.asset: str | None = None  # the id of that job's asset
        self._order: WorkOrder | None = None
        self._worked = self._working_since = 0.0

    @property
    def hours(self) -> float:
        """Worked so far."""
        return self._worked + (self._env.now - self._working_since if self._order else 0.0)

    def close_period(self) -> None:
        self.job = self.asset = None
        if order := self._order:
            self.job, self.asset = "repair" if order.is_repair else order.name, order.asset.id

    def work(self, depot: "Depot") -> ProcessGenerator:
        env = self._env
        yield env.timeout(0)  # let everything else that happens at this instant join the queue
        while True:
            order = depot.next_order()
            if order is None:
                yield depot.rest()
                continue
            left = order.hours - order.worked
            hours = min(left, depot.hours_allowed(order))
            if hours > 0:
                depot.clock_in(order, hours)
                self._order, self._working_since = order, env.now
                yield env.timeout(hours)
                self._order, self._worked = None, self._worked + hours
                depot.clock_out()
            order.worked += hours
            if left - hours > 1e-9:
                depot.put_back(order)
            else:
                depot.complete(order)


class Depot:
    """Repairs go first, by customers out; then planned work that was begun; then the rest, in turn."""

    def __init__(self, model: mesa.Model, study: Study, recorder: Recorder) -> None:
        operations, calendar = study.operations, recorder.calendar
        self._model, self._study, self._recorder = model, study, recorder
        self._calendar, self._env, self._roster = calendar, calendar.env, roster_of(operations.shift)
        self._latest_spell = spell_of_duty(self._roster, 0.0)
        self._limit, self._callout = operations.crews or math.inf, operations.callout
        self._horizon_hours = study.horizon * study.period_hours
        self.stores = {name: Store(calendar.env, spares) for name, spares in operations.spares.items()}
        self.crews: list[Crew] = []
        self._crews_called = 0  # the first so many have a SimPy process
        self._resting: list[simpy.Event] = []
        self._repairs: list[tuple[Urgency, float, int, WorkOrder]] = []  # a heap
        self._paused: deque[WorkOrder] = deque()
        self._planned: deque[WorkOrder] = deque()  # a dropped order stays until it comes to the head
        self._held: list[WorkOrder] = []  # planned work that came to the head, but had no turn
        self._arrivals, self._awaiting_shift = itertools.count(), False
        self._queued = self._busy = 0
        self._hours_on_shift, self._figures = 0.0, OperationFigures()

    def add_crews(self, total: int) -> None:
        """Otherwise each is added when it is first needed."""
        while len(self.crews) < total:
            self.crews.append(Crew(self._model, len(self.crews) + 1, self._env))

    def submit(self, order: WorkOrder) -> None:
        """Planned work."""
        self._figures.jobs += 1
        self._planned.append(order)
        self._queue(order)

    def count_skipped(self) -> None:
        self._figures.jobs += 1
        self._figures.jobs_dropped += 1
        self._figures.jobs_skipped += 1

    def drop(self, order: WorkOrder) -> None:
        order.dropped = True
        self._count_queue(-1)
        self._figures.jobs_dropped += 1
        self._recorder.note("dropped", order.asset.index, order.name)
        while self._planned and self._planned[0].dropped:
            self._planned.popleft()

    def request_repair(self, order: WorkOrder, key: int, draw: int) -> ProcessGenerator:
        """Wait for a spare, and then join the queue. `key` and `draw` address the lead time."""
        figures = self._figures
        figures.jobs += 1
        figures.repairs += 1
        if store := self.stores.get(order.asset.type):
            figures.stockouts += store.level < 1
            yield store.claim(_urgency(order), key, draw)
            order.delay = self._env.now - order.down_at
            figures.spare_wait_hours += order.delay
            self._recorder.wait(order, order.down_at, "spare")
        self.put_back(order)

    def put_back(self, order: WorkOrder) -> None:
        """Queue work that keeps its asset down."""
        if order.is_repair:
            heapq.heappush(self._repairs, (_urgency(order), order.down_at, next(self._arrivals), order))
        else:
            self._paused.append(order)
        self._queue(order)

    def _queue(self, order: WorkOrder) -> None:
        order.queued_at = self._env.now
        self._count_queue(+1)
        if self._at_any_hour(order):
            self._call_crews(1)
        elif order.hours > MOST_SHIFTS_FOR_A_JOB * (self._roster.end - self._roster.start):
            raise endless_job(self._study, order.hours)
        elif self._on_duty():
            self._call_crews(1)
        else:
            self._await_shift()

    def _count_queue(self, change: int) -> None:
        self._recorder.view.queue = self._queued = self._queued + change

    def _at_any_hour(self, order: WorkOrder) -> bool:
        return (order.is_repair and self._callout) or not self._roster.spells

    def _spell(self) -> tuple[float, float]:
        now = self._env.now
        if now + ROUNDING >= self._latest_spell[1] or now > LAST_SHIFT:
            self._latest_spell = spell_of_duty(self._roster, now)
        return self._latest_spell

    def _on_duty(self) -> bool:
        return self._spell()[0] <= self._env.now + ROUNDING

    def _call_crews(self, count: int) -> None:
        for _ in range(count):
            if self._resting:
                self._resting.pop().succeed()
            elif self._crews_called < self._limit:
                self.add_crews(self._crews_called + 1)
                self._env.process(self.crews[self._crews_called].work(self))
                self._crews_called += 1
            else:
                return

    def rest(self) -> simpy.Event:
        """What a crew with nothing that it may do waits for."""
        if self._queued and not self._on_duty():
            self._await_shift()
        self._resting.append(self._env.event())
        return self._resting[-1]

    def _await_shift(self) -> None:
        if not self._awaiting_shift:
            self._awaiting_shift = True
            self._env.process(self._start_shift())

    def _start_shift(self) -> ProcessGenerator:
        yield self._env.timeout(self._spell()[0] - self._env.now)
        self._awaiting_shift = False
        self._call_crews(self._queued)

    def next_order(self) -> WorkOrder | None:
        """Hand out the most urgent work that may be done now."""
        now, figures = self._env.now, self._figures
        order = self._most_urgent(on_duty=self._on_duty())
        if order is None:
            return None
        self._count_queue(-1)
        waited, fresh = now - order.queued_at, order.begun_at is None
        self._recorder.wait(order, order.queued_at, "start" if fresh and not order.is_repair else "crew")
        if fresh:
            order.begun_at = now
        if fresh and not order.is_repair:
            figures.planned_begun += 1
            figures.planned_wait_hours += waited
            order.asset.receive_crew(order)
        else:
            order.delay += waited
        if order.is_repair:
            figures.repair_wait_hours += waited
            figures.longest_wait_hours = max(figures.longest_wait_hours, order.delay)
            figures.longest_queue = max(figures.longest_queue, len(self._repairs) + (waited > 0))
        return order

    def _most_urgent(self, *, on_duty: bool) -> WorkOrder | None:
        if self._repairs and (on_duty or self._callout):
            return heapq.heappop(self._repairs)[-1]
        if on_duty and self._paused:
            return self._paused.popleft()
        if not on_duty or self._env.now >= self._calendar.period_end:
            return None
        for order in self._held:
            if not order.dropped and order.asset.may_be_taken_down():
                self._held.remove(order)
                return order
        while self._planned:
            if not (order := self._planned.popleft()).dropped:
                if not order.hours or order.asset.may_be_taken_down():
                    return order
                self._held.append(order)
        return None

    def offer_turns(self) -> None:
        """An asset has come up, so some work may now have its turn."""
        if self._held and self._env.now < self._calendar.period_end:
            self._call_crews(sum(not each.dropped and each.asset.may_be_taken_down() for each in self._held))

    def open_period(self) -> None:
        self._held.clear()

    def hours_allowed(self, order: WorkOrder) -> float:
        """How long a crew may work on it from now."""
        return math.inf if self._at_any_hour(order) else self._spell()[1] - self._env.now

    def clock_in(self, order: WorkOrder, hours: float) -> None:
        self._busy += 1
        self._figures.most_crews_busy = max(self._figures.most_crews_busy, self._busy)
        start, end = min(self._env.now, self._horizon_hours), min(self._env.now + hours, self._horizon_hours)
        on_shift = duty_hours(self._roster, start, end) if self._at_any_hour(order) else end - start
        self._hours_on_shift += on_shift
        if end - start > on_shift + ROUNDING:
            self._figures.callout_hours += end - start - on_shift

    def clock_out(self) -> None:
        self._busy -= 1

    def complete(self, order: WorkOrder) -> None:
        if self._env.now <= self._horizon_hours:
            self._figures.jobs_done += 1
        else:
            self._figures.jobs_open += 1
        order.asset.finish(order)

    def figures(self) -> OperationFigures:
        """Once all work is finished."""
        self._figures.crew_utilisation = utilisation(self._study, self._hours_on_shift)
        return self._figures


def _urgency(order: WorkOrder) -> Urgency:
    """The customers who wait for this repair count first, and then those whom switching brings back."""
    waiting, switched = order.asset.interruption[:2]
    return -waiting, -switched
