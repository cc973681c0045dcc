"""Where jobs wait for spares and crews. Crews are all alike, so they are only counted."""

from wearsim.sim.compiled.jit import Record, inlined, jitable, unsigned
from wearsim.sim.compiled.queues import groups, heap
from wearsim.sim.compiled.queues.event_list import (
    CREW_CALLED,
    DELIVERY,
    SHIFT_STARTS,
    SPARE_READY,
    WORK_STOPS,
    defer,
    schedule,
)
from wearsim.sim.compiled.queues.plant import Plant
from wearsim.sim.compiled.tables import ABSENT
from wearsim.sim.draws import LEAD_HOURS, draw_hours
from wearsim.sim.roster import LAST_SHIFT, MOST_SHIFTS_FOR_A_JOB, ROUNDING, duty_hours, spell_of_duty


@inlined
def follow_roster(plant: Plant, now: float) -> None:
    """Keep the depot's spell of duty the one that is under way, or the next."""
    depot = plant.depot
    if now + ROUNDING >= depot.spell_end or now > LAST_SHIFT:
        depot.spell_start, depot.spell_end = spell_of_duty(plant.staffing.roster, now)


@inlined
def on_duty(plant: Plant) -> bool:
    return bool(plant.depot.spell_start <= plant.events.clock.now + ROUNDING)


@inlined
def at_any_hour(plant: Plant, is_repair: bool) -> bool:
    return (is_repair and plant.staffing.callout) or plant.staffing.roster.spells == 0


@inlined
def call_crew(plant: Plant) -> bool:
    """Whether one was free."""
    depot = plant.depot
    if depot.resting:
        depot.resting -= 1
        schedule(plant.events, 0.0, CREW_CALLED, 0)
    elif depot.crews_called < plant.staffing.crews:
        depot.crews_called += 1
        defer(plant.events, 0.0, CREW_CALLED, 0, 0.0)
    else:
        return False
    return True


@inlined
def _await_shift(plant: Plant) -> None:
    if not plant.depot.awaiting_shift:
        plant.depot.awaiting_shift = 1
        defer(plant.events, plant.depot.spell_start - plant.events.clock.now, SHIFT_STARTS, 0, 0.0)


@inlined
def start_shift(plant: Plant) -> None:
    plant.depot.awaiting_shift = 0
    for _ in range(plant.depot.queued):
        if not call_crew(plant):
            break


@inlined
def rest(plant: Plant) -> None:
    if plant.depot.queued and not on_duty(plant):
        _await_shift(plant)
    plant.depot.resting += 1


@inlined
def announce(plant: Plant, is_repair: bool, hours: float) -> None:
    """A job has joined a queue."""
    plant.depot.queued += 1
    roster, is_free = plant.staffing.roster, at_any_hour(plant, is_repair)
    if not is_free and hours > MOST_SHIFTS_FOR_A_JOB * (roster.end - roster.start):
        plant.depot.endless_hours = hours
    elif is_free or on_duty(plant):
        call_crew(plant)
    else:
        _await_shift(plant)


@inlined
def start_at_once(plant: Plant, number: int) -> bool:
    """Whether a repair skips the queue, as it may where there are no operations and a crew is resting."""
    depot, job = plant.depot, plant.jobs[unsigned(number)]
    if not (plant.staffing.acts_at_once and depot.resting and job.hours > 0) or depot.queued:
        return False
    depot.resting, depot.busy, job.stint = depot.resting - 1, depot.busy + 1, job.hours
    schedule(plant.events, job.stint, WORK_STOPS, number)
    return True


@inlined
def put_back(plant: Plant, number: int) -> None:
    """Queue a job that keeps its asset down."""
    depot, job, is_repair = plant.depot, plant.jobs[unsigned(number)], number < len(plant.paths)
    if is_repair:
        depot.arrivals += 1
        entry = plant.staffing.urgency[unsigned(number)], job.down_at, depot.arrivals, number
        heap.push(plant.repairs, depot.repairs, entry)
        depot.repairs += 1
    elif depot.first_paused == ABSENT:
        depot.first_paused, depot.last_paused, job.link = number, number, ABSENT
    else:
        plant.jobs[depot.last_paused].link, depot.last_paused, job.link = number, number, ABSENT
    job.queued_at = plant.events.clock.now
    announce(plant, is_repair, job.hours)


@inlined
def most_urgent(plant: Plant) -> int:
    """Take from its queue the next job that keeps an asset down and may be done now, if there is one."""
    depot, figures, number = plant.depot, plant.figures, ABSENT
    if depot.repairs and (plant.staffing.callout or on_duty(plant)):
        number = heap.pop(plant.repairs, depot.repairs)[3]
        depot.repairs -= 1
    elif depot.first_paused != ABSENT and on_duty(plant):
        number, depot.first_paused = depot.first_paused, plant.jobs[depot.first_paused].link
    else:
        return ABSENT
    job = plant.jobs[unsigned(number)]
    waited = plant.events.clock.now - job.queued_at
    depot.queued, job.delay = depot.queued - 1, job.delay + waited
    if number < len(plant.paths):
        figures.repair_wait_hours += waited
        figures.longest_wait_hours = max(figures.longest_wait_hours, job.delay)
        figures.longest_queue = max(figures.longest_queue, depot.repairs + (waited > 0))
    return number


@inlined
def next_planned(plant: Plant) -> int:
    """Take from its queue the next asset whose planned work may be begun now, if there is one."""
    depot, now = plant.depot, plant.events.clock.now
    if now >= depot.period_end or not on_duty(plant):
        return ABSENT
    index = _next_held(plant) if depot.held else ABSENT
    while index == ABSENT and depot.taken < depot.submitted:
        index, depot.taken = plant.planned[depot.taken], depot.taken + 1
        if plant.paths[index].waiting == ABSENT:
            index = ABSENT
        elif len(plant.groups) and plant.paths[index].waiting_hours and not _has_its_turn(plant, index):
            plant.planned[depot.held], depot.held, index = index, depot.held + 1, ABSENT
    if index != ABSENT:
        depot.queued -= 1
        plant.figures.planned_begun += 1
        plant.figures.planned_wait_hours += now - depot.period_start
    return int(index)


@jitable
def _has_its_turn(plant: Plant, index: int) -> bool:
    path = plant.paths[index]
    is_down = path.oldest_job != ABSENT or path.in_down_state != 0
    return path.waiting != ABSENT and (
        is_down or groups.has_one_to_spare(plant, plant.tables.assets[index].group)
    )


@jitable
def _next_held(plant: Plant) -> int:
    for place in range(plant.depot.held):
        index = plant.planned[place]
        if _has_its_turn(plant, index):
            plant.depot.held -= 1
            for later in range(place, plant.depot.held):
                plant.planned[later] = plant.planned[later + 1]
            return int(index)
    return ABSENT


@inlined
def offer_turns(plant: Plant) -> None:
    """An asset has come up, so some work may now have its turn."""
    for place in range(plant.depot.held):
        if _has_its_turn(plant, plant.planned[place]) and not call_crew(plant):
            break


@inlined
def clock_in(plant: Plant, is_repair: bool, hours: float) -> None:
    depot, figures, now = plant.depot, plant.figures, plant.events.clock.now
    depot.busy += 1
    figures.most_crews_busy = max(figures.most_crews_busy, depot.busy)
    horizon_hours = plant.tables.horizon * plant.tables.period_hours
    start, end = min(now, horizon_hours), min(now + hours, horizon_hours)
    on_shift = duty_hours(plant.staffing.roster, start, end) if at_any_hour(plant, is_repair) else end - start
    depot.hours_on_shift += on_shift
    if end - start > on_shift + ROUNDING:
        figures.callout_hours += end - start - on_shift


@inlined
def claim_spare(plant: Plant, number: int, index: int, draw: int) -> None:
    """An asset asks a store for a spare, and the store orders another. `draw` addresses the lead time."""
    store, depot = plant.stores[number], plant.depot
    plant.figures.stockouts += store.level < 1
    defer(
        plant.events,
        draw_hours(store.lead_hours, plant.paths[index].key, LEAD_HOURS, draw),
        DELIVERY,
        number,
        0.0,
    )
    depot.arrivals += 1
    entry = plant.staffing.urgency[index], depot.arrivals, 0.0, index
    heap.push(plant.claims[store.first_claim :], store.claims, entry)
    store.claims += 1
    issue_spares(plant, store)


@inlined
def issue_spares(plant: Plant, store: Record) -> None:
    while store.claims and store.level:
        schedule(plant.events, 0.0, SPARE_READY, heap.pop(plant.claims[store.first_claim :], store.claims)[3])
        store.claims, store.level = store.claims - 1, store.level - 1
