"""Crews, and the depot where work waits for them."""

import heapq
import itertools
import math
from collections import deque
from typing import TYPE_CHECKING

import mesa
import simpy
from simpy.events import ProcessGenerator

from wearsim.sim.agents.shift import Roster
from wearsim.sim.agents.stores import Store, Urgency
from wearsim.sim.agents.work_order import WorkOrder
from wearsim.sim.operations import OperationFigures
from wearsim.support.errors import InputError, refusal

if TYPE_CHECKING:
    from wearsim.sim.agents.fleet import Fleet

MOST_SHIFTS_FOR_A_JOB = 20_000


class Crew(mesa.Agent):  # type: ignore[misc]
    """It takes the most urgent job, and works on it until that is done or the shift ends."""

    def __init__(self, fleet: "Fleet", depot: "Depot") -> None:
        super().__init__(fleet)
        self._env, self._depot = fleet.env, depot
        self._env.process(self._life())

    def _life(self) -> ProcessGenerator:
        env, depot = self._env, self._depot
        yield env.timeout(0)  # let everything else that happens at this instant join the queue
        while True:
            order = depot.next_order()
            if order is None:
                yield depot.rest()
                continue
            left = order.hours - order.worked
            stint = min(left, depot.hours_allowed(order))
            if stint > 0:
                depot.clock_in(order, stint)
                yield env.timeout(stint)
                depot.clock_out()
            order.worked += stint
            if left - stint > 1e-9:
                depot.put_back(order)
            else:
                depot.complete(order)


class Depot:
    """Repairs go first, by customers out; then planned work that was begun; then the rest, in turn."""

    def __init__(self, fleet: "Fleet") -> None:
        operations = fleet.study.operations
        self._fleet, self._env, self._roster = fleet, fleet.env, Roster(operations.shift)
        self._limit, self._callout = operations.crews or math.inf, operations.callout
        self._horizon_hours = fleet.study.horizon * fleet.period_hours
        self.stores = {name: Store(fleet.env, spares) for name, spares in operations.spares.items()}
        self.crews: list[Crew] = []
        self._resting: list[simpy.Event] = []
        self._repairs: list[tuple[Urgency, float, int, WorkOrder]] = []  # a heap
        self._paused: deque[WorkOrder] = deque()
        self._planned: deque[WorkOrder] = deque()  # a dropped order stays until it comes to the head
        self._tickets, self._alarm_set = itertools.count(), False
        self._queued = self._busy = 0
        self._hours_on_shift, self._figures = 0.0, OperationFigures()

    def submit(self, order: WorkOrder) -> None:
        """Planned work."""
        self._figures.jobs += 1
        self._planned.append(order)
        self._queue(order)

    def skip(self) -> None:
        self._figures.jobs += 1
        self._figures.jobs_dropped += 1
        self._figures.jobs_skipped += 1

    def drop(self, order: WorkOrder) -> None:
        order.dropped = True
        self._count_queue(-1)
        self._figures.jobs_dropped += 1
        self._fleet.books.note("dropped", order.asset.index, order.name)
        while self._planned and self._planned[0].dropped:
            self._planned.popleft()

    def call_out(self, order: WorkOrder) -> ProcessGenerator:
        """A failed asset waits for its spare, and then joins the queue."""
        asset, figures = order.asset, self._figures
        figures.jobs += 1
        figures.repairs += 1
        if store := self.stores.get(asset.kind.name):
            figures.stockouts += store.level < 1
            yield store.claim(_urgency(order), asset.key, asset.draw_index)
            order.delay = self._env.now - order.down_at
            figures.spare_wait_hours += order.delay
            self._fleet.books.wait(order, order.down_at, "spare")
        self.put_back(order)

    def put_back(self, order: WorkOrder) -> None:
        """Queue work that keeps its asset down."""
        if order.is_repair:
            heapq.heappush(self._repairs, (_urgency(order), order.down_at, next(self._tickets), order))
        else:
            self._paused.append(order)
        self._queue(order)

    def _queue(self, order: WorkOrder) -> None:
        order.queued_at = self._env.now
        self._count_queue(+1)
        if self._at_any_hour(order):
            self._call_crews(1)
        elif order.hours > MOST_SHIFTS_FOR_A_JOB * self._roster.spell_hours:
            raise self._endless(
                f"a job of {order.hours:.3g} hours takes over {MOST_SHIFTS_FOR_A_JOB:,} shifts"
            )
        elif self._roster.on_duty(self._env.now):
            self._call_crews(1)
        else:
            self._set_alarm()

    def _count_queue(self, change: int) -> None:
        self._fleet.view.queue = self._queued = self._queued + change

    def _at_any_hour(self, order: WorkOrder) -> bool:
        return (order.is_repair and self._callout) or self._roster.spell_hours == math.inf

    def _call_crews(self, count: int) -> None:
        for _ in range(count):
            if self._resting:
                self._resting.pop().succeed()
            elif len(self.crews) < self._limit:
                self.crews.append(Crew(self._fleet, self))
            else:
                return

    def rest(self) -> simpy.Event:
        """What a crew with nothing that it may do waits for."""
        if self._queued and not self._roster.on_duty(self._env.now):
            self._set_alarm()
        self._resting.append(self._env.event())
        return self._resting[-1]

    def _set_alarm(self) -> None:
        if not self._alarm_set:
            self._alarm_set = True
            self._env.process(self._start_shift())

    def _start_shift(self) -> ProcessGenerator:
        yield self._env.timeout(self._roster.spell(self._env.now)[0] - self._env.now)
        self._alarm_set = False
        self._call_crews(self._queued)

    def next_order(self) -> WorkOrder | None:
        """Hand out the most urgent work that may be done now."""
        now, figures = self._env.now, self._figures
        order = self._most_urgent(on_duty=self._roster.on_duty(now))
        if order is None:
            return None
        self._count_queue(-1)
        waited, fresh = now - order.queued_at, order.begun_at is None
        self._fleet.books.wait(order, order.queued_at, "start" if fresh and not order.is_repair else "crew")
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
        while on_duty and self._planned and self._env.now < self._fleet.period_end:
            if not (order := self._planned.popleft()).dropped:
                return order
        return None

    def hours_allowed(self, order: WorkOrder) -> float:
        """How long a crew may work on it from now."""
        return math.inf if self._at_any_hour(order) else self._roster.spell(self._env.now)[1] - self._env.now

    def clock_in(self, order: WorkOrder, hours: float) -> None:
        self._busy += 1
        self._figures.most_crews_busy = max(self._figures.most_crews_busy, self._busy)
        start, end = min(self._env.now, self._horizon_hours), min(self._env.now + hours, self._horizon_hours)
        on_shift = self._roster.duty_hours(start, end) if self._at_any_hour(order) else end - start
        self._hours_on_shift += on_shift
        if end - start > on_shift + 1e-6:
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
        on_shift = self._limit * self._roster.duty_hours(0.0, self._horizon_hours)
        self._figures.crew_utilisation = self._hours_on_shift / on_shift if on_shift else 0.0
        return self._figures

    def _endless(self, problem: str) -> InputError:
        cure = "Lengthen the shift, or check that durations are in hours."
        return refusal(self._fleet.study.origin.file, "operations.shift", problem, cure)


def _urgency(order: WorkOrder) -> Urgency:
    """The customers who wait for this repair count first, and then those whom switching brings back."""
    waiting, switched = order.asset.interruption[:2]
    return -waiting, -switched
