"""The events to come, in the order in which SimPy would take them.

That is by time, and then by when they were scheduled. What a new SimPy process schedules comes after all
that its starter does. With fixed hours and shifts many events coincide, and their order decides who waits.
"""

from typing import NamedTuple

from wearsim.sim.compiled.jit import Record, inlined, unsigned
from wearsim.sim.compiled.queues import heap
from wearsim.sim.compiled.tables import Records, record

# Kinds of event. The subject of the first two is an asset, of the third a job, and of the next two a store.
BREAKDOWN, SPARE_READY, WORK_STOPS, DELIVERY, RESTOCKED = range(5)
CREW_CALLED, SHIFT_STARTS, PERIOD_ENDS, PERIOD_CLOSES, NO_EVENT = range(5, 10)
_KIND_BITS = 4

# How many entries each array holds; `immediate` is a ring. `is_full` means that an event was lost.
CLOCK = record("later deferred immediate_start immediate_end is_full", "now scheduled")


class EventList(NamedTuple):
    """The arrays have the same length, a power of two."""

    clock: Record
    later: Records  # a heap
    immediate: Records  # those that were scheduled at this instant, for this instant
    deferred: Records  # those of processes that the current event has started


@inlined
def schedule(events: EventList, delay: float, kind: int, subject: int) -> None:
    _enter(events, events.clock.now + delay, 0.0, (subject << _KIND_BITS) + kind)


@inlined
def defer(events: EventList, delay: float, kind: int, subject: int, stamp: float) -> None:
    """Schedule once the current event is over. The `stamp` comes back with it."""
    clock = events.clock
    if clock.deferred == len(events.deferred):
        clock.is_full = 1
        return
    entry = clock.now + delay, 0.0, stamp, (subject << _KIND_BITS) + kind
    heap.write(events.deferred[unsigned(clock.deferred)], entry)
    clock.deferred += 1


@inlined
def _enter(events: EventList, time: float, stamp: float, item: int) -> None:
    clock, room = events.clock, len(events.later)
    clock.scheduled += 1
    if clock.later + clock.immediate_end - clock.immediate_start == room:
        clock.is_full = 1
    elif time == clock.now:
        heap.write(events.immediate[unsigned(clock.immediate_end & (room - 1))], (time, 0.0, stamp, item))
        clock.immediate_end += 1
    else:
        heap.push(events.later, clock.later, (time, clock.scheduled, stamp, item))
        clock.later += 1


@inlined
def advance(events: EventList) -> tuple[int, int, float]:
    """Move the clock to the next event, and return its kind, subject and stamp."""
    clock = events.clock
    for place in range(clock.deferred):
        time, _, stamp, item = heap.read(events.deferred[place])
        _enter(events, time, stamp, item)
    clock.deferred = 0
    has_immediate = clock.immediate_start < clock.immediate_end
    if clock.later and not (has_immediate and events.later[0].first > clock.now):
        clock.now, _, stamp, item = heap.pop(events.later, clock.later)
        clock.later -= 1
    elif has_immediate:
        _, _, stamp, item = heap.read(
            events.immediate[unsigned(clock.immediate_start & (len(events.later) - 1))]
        )
        clock.immediate_start += 1
    else:
        return NO_EVENT, 0, 0.0
    return item & (2**_KIND_BITS - 1), item >> _KIND_BITS, stamp
