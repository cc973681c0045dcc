"""The event loop."""

from typing import NamedTuple

from wearsim.sim.compiled.jit import inlined, jitable, unsigned
from wearsim.sim.compiled.queues import assets, depot, groups, wear
from wearsim.sim.compiled.queues.event_list import (
    BREAKDOWN,
    CREW_CALLED,
    DELIVERY,
    NO_EVENT,
    PERIOD_CLOSES,
    PERIOD_ENDS,
    RESTOCKED,
    SHIFT_STARTS,
    SPARE_READY,
    WORK_STOPS,
    EventList,
    advance,
    schedule,
)
from wearsim.sim.compiled.queues.plant import Plant, Staffing
from wearsim.sim.compiled.storm_table import StormTable, weather_of
from wearsim.sim.compiled.tables import ABSENT, Records, Tables
from wearsim.sim.draws import Keys
from wearsim.support.arrays import Floats, Ints

_UNFINISHED = 1e-9  # hours of a job


class QueueWork(NamedTuple):
    """One thread's work on the plant. `clocks`, `depots` and `figures` are by replication, and begin at 0."""

    staffing: Staffing
    order: Ints  # of the assets, in which their planned work is begun
    clocks: Records
    depots: Records
    figures: Records
    entries: Records  # [array of an `EventList`, place]
    paths: Records
    jobs: Records
    stores: Records
    groups: Records
    joint: Records
    repairs: Records
    claims: Records
    planned: Ints
    beliefs: Floats  # [asset, room for two beliefs]
    storms: StormTable
    ledgers: Floats
    by_type: Floats
    ends: Floats
    planned_jobs: Records


def run_queues(tables: Tables, work: QueueWork, keys: Keys) -> int:
    """Returns a replication that could not go on, or `ABSENT`. Its clock or its depot says why."""
    for replication in range(len(keys)):
        plant = Plant(
            tables,
            work.staffing,
            EventList(work.clocks[replication], work.entries[0], work.entries[1], work.entries[2]),
            work.depots[replication],
            work.figures[replication],
            work.paths,
            work.jobs,
            work.stores,
            work.groups,
            work.joint,
            work.repairs,
            work.claims,
            work.planned,
            weather_of(work.storms, replication),
            replication,
            work.ledgers[replication],
            work.by_type,
            work.ends[replication],
            work.planned_jobs[replication],
        )
        _begin(plant, keys[replication])
        for period in range(tables.horizon + 1):  # after the last, the work that is open is finished
            if period < tables.horizon:
                _open_period(
                    plant, period, work.storms.stretches[replication, period], work.order, work.beliefs
                )
            if not _run_events(plant):
                return replication
            for index in range(len(plant.paths) if period < tables.horizon else 0):
                assets.close_period(plant, tables.assets[index], plant.paths[index])
            if period < tables.horizon:
                groups.close_period(plant)
        for index in range(len(plant.paths) if tables.counts_future else 0):
            wear.end_state(plant, tables.assets[index], plant.paths[index])
    return ABSENT


@inlined
def _begin(plant: Plant, key: int) -> None:
    plant.depot.first_paused, plant.depot.unused_job, plant.depot.endless_asset = ABSENT, ABSENT, ABSENT
    plant.depot.jobs_made = len(plant.paths)
    depot.follow_roster(plant, 0.0)
    groups.begin(plant)
    for number in range(len(plant.stores)):
        plant.stores[number].level, plant.stores[number].claims = plant.stores[number].stock, 0
    for index in range(len(plant.paths)):
        asset, path = plant.tables.assets[unsigned(index)], plant.paths[unsigned(index)]
        path.key, path.failures, path.retired = key + asset.key, 0, 0
        path.waiting, path.oldest_job, path.in_down_state = ABSENT, ABSENT, 0
        wear.begin(asset, path)


@jitable
def _open_period(plant: Plant, period: int, storm_factor: float, order: Ints, beliefs: Floats) -> None:
    state, hours = plant.depot, plant.tables.period_hours
    state.period, state.period_start, state.period_end = period, period * hours, (period + 1) * hours
    state.storm_factor, state.submitted, state.taken, state.held = storm_factor, 0, 0, 0
    schedule(plant.events, hours, PERIOD_ENDS, 0)
    for place in range(len(order)):
        index = order[place]
        asset, path = plant.tables.assets[unsigned(index)], plant.paths[unsigned(index)]
        wear.open_period(plant, asset, path, beliefs[unsigned(index)])
    wear.follow_joint_signals(plant)
    for place in range(len(order)):
        asset, path = plant.tables.assets[unsigned(order[place])], plant.paths[unsigned(order[place])]
        if not (path.retired or (period and asset.once)):
            assets.decide(plant, asset, path)
        assets.run_on(plant, asset, path, state.period_start)


@jitable
def _run_events(plant: Plant) -> bool:
    """Until the period closes, or none is left. Returns False if the replication cannot go on."""
    clock, state = plant.events.clock, plant.depot
    while not (clock.is_full or state.endless_hours or state.endless_asset != ABSENT):
        kind, subject, stamp = advance(plant.events)
        depot.follow_roster(plant, clock.now)
        if kind in (CREW_CALLED, WORK_STOPS):
            state.busy -= kind == WORK_STOPS
            _work(plant, subject if kind == WORK_STOPS else ABSENT)
        elif kind in (BREAKDOWN, SPARE_READY):
            if _is_ready_for_repair(plant, kind, subject, stamp) and not depot.start_at_once(plant, subject):
                depot.put_back(plant, subject)
        elif kind == SHIFT_STARTS:
            depot.start_shift(plant)
        elif kind == DELIVERY:
            plant.stores[subject].level += 1
            schedule(plant.events, 0.0, RESTOCKED, subject)
        elif kind == RESTOCKED:
            depot.issue_spares(plant, plant.stores[subject])
        elif kind == PERIOD_ENDS:  # work that ends with the period belongs to it
            schedule(plant.events, 0.0, PERIOD_CLOSES, 0)
        else:
            return kind in (PERIOD_CLOSES, NO_EVENT) and not clock.is_full
    return False


@inlined
def _is_ready_for_repair(plant: Plant, kind: int, index: int, stamp: float) -> bool:
    if kind == BREAKDOWN:
        return stamp == plant.paths[unsigned(index)].interruptions and assets.break_down(plant, index)
    job = plant.jobs[unsigned(index)]
    job.delay = plant.events.clock.now - job.down_at
    plant.figures.spare_wait_hours += job.delay
    return True


@inlined
def _work(plant: Plant, number: int) -> None:
    """A crew leaves the job that it was on, if any, and takes the next until one takes time, or it rests."""
    while True:
        if number != ABSENT:
            _leave(plant, number)
        number = depot.most_urgent(plant)
        index = depot.next_planned(plant) if number == ABSENT else ABSENT
        if index != ABSENT:
            number = assets.receive_crew(plant, index)
        if number == ABSENT:
            depot.rest(plant)
            return
        job, is_repair = plant.jobs[unsigned(number)], number < len(plant.paths)
        job.stint = job.hours - job.worked
        if not depot.at_any_hour(plant, is_repair):
            job.stint = min(job.stint, plant.depot.spell_end - plant.events.clock.now)
        if job.stint > 0:
            depot.clock_in(plant, is_repair, job.stint)
            schedule(plant.events, job.stint, WORK_STOPS, number)
            return


@inlined
def _leave(plant: Plant, number: int) -> None:
    job = plant.jobs[unsigned(number)]
    left, job.worked = job.hours - job.worked - job.stint, job.worked + job.stint
    if left > _UNFINISHED:
        depot.put_back(plant, number)
        return
    is_late = plant.events.clock.now > plant.tables.horizon * plant.tables.period_hours
    plant.figures.jobs_open += is_late
    plant.figures.jobs_done += not is_late
    assets.finish(plant, number)
