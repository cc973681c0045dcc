"""What happens to an asset: it is planned for, worked on, fails, and comes up again."""

import math

from wearsim.policies.policy import PLANNED
from wearsim.sim.compiled.booking import (
    DOWNTIME,
    OPERATING,
    PREVENTIVE,
    Severity,
    book,
    book_failure,
    book_from,
    book_outage,
    draw_severity,
    log_outage,
    really_done,
)
from wearsim.sim.compiled.by_period import asked_for
from wearsim.sim.compiled.jit import Record, inlined, unsigned
from wearsim.sim.compiled.queues import depot, groups, wear
from wearsim.sim.compiled.queues.event_list import BREAKDOWN, defer
from wearsim.sim.compiled.queues.plant import Plant, ledgers_for
from wearsim.sim.compiled.tables import ABSENT, MARKOV, PLANNED_OUTAGE, RETIRE, TEMPORARY_FAULT
from wearsim.sim.draws import ACTION_HOURS, draw_hours
from wearsim.sim.workload import MOST_FAILURES_OF_ASSET


@inlined
def decide(plant: Plant, asset: Record, path: Record) -> None:
    """Take the policy's decision at the start of a period."""
    tables, figures, period = plant.tables, plant.figures, plant.depot.period
    if asset.model != MARKOV or asset.reaction == PLANNED:
        path.asked = asked_for(tables, asset, period, path.on_record)
    elif asset.signals:
        reaction = tables.reactions[asset.reaction]
        path.asked = tables.links[
            reaction.actions + plant.joint[asset.reaction].node * reaction.state + asset.member
        ]
    action = really_done(tables, path.key, period, path.asked)
    if action != path.asked:
        figures.jobs += 1
        figures.jobs_dropped += 1
        figures.jobs_skipped += 1
    at_once = plant.staffing.acts_at_once
    wear.apply(plant, asset, path, action * at_once, plant.depot.period_start)
    if at_once:
        _pay(plant, asset, path, action)
    if tables.actions[unsigned(asset.actions + action * at_once)].takes_time or (action and not at_once):
        law = tables.actions[unsigned(asset.actions + action)].hours
        path.waiting, path.waiting_hours = action, draw_hours(law, path.key, ACTION_HOURS, period)
        plant.planned[unsigned(plant.depot.submitted)] = asset.index
        plant.depot.submitted += 1
        figures.jobs += 1
        _note_start(plant, asset, path, math.inf)
        depot.announce(plant, False, path.waiting_hours)
    elif not at_once:
        _pay(plant, asset, path, 0)


@inlined
def _pay(plant: Plant, asset: Record, path: Record, action: int) -> None:
    book(
        ledgers_for(plant, asset),
        plant.depot.period,
        PREVENTIVE,
        wear.price(plant.tables, asset, path, action),
    )
    if action and asset.group != ABSENT:
        groups.visit(plant, asset.group)


@inlined
def _note_start(plant: Plant, asset: Record, path: Record, start: float) -> None:
    if len(plant.planned_jobs):
        job = plant.planned_jobs[asset.index, plant.depot.period]
        job.start, job.hours = start, path.waiting_hours


@inlined
def run_on(plant: Plant, asset: Record, path: Record, now: float) -> None:
    """Unless it is down, run until the period's end or a failure."""
    if path.oldest_job == ABSENT and not path.retired:
        moment = wear.run(plant, asset, path, now)
        if moment != wear.NEVER:
            defer(plant.events, moment - now, BREAKDOWN, asset.index, path.interruptions)


@inlined
def close_period(plant: Plant, asset: Record, path: Record) -> None:
    _drop_waiting_work(plant, asset, path)
    cost = wear.close_period(plant, asset, path)
    if cost:
        book(ledgers_for(plant, asset), plant.depot.period, OPERATING, cost)
    if path.in_down_state:
        groups.book_down_state(plant, asset, path)


@inlined
def _drop_waiting_work(plant: Plant, asset: Record, path: Record) -> None:
    """The asset has run under its first action, so that is paid for, unless it is work too."""
    if path.waiting != ABSENT:
        path.waiting = ABSENT
        plant.depot.queued -= 1
        plant.figures.jobs_dropped += 1
        if not (plant.staffing.acts_at_once or plant.tables.actions[asset.actions].takes_time):
            _pay(plant, asset, path, 0)


@inlined
def _go_down(plant: Plant, asset: Record, path: Record, number: int, hours: float, cost: float) -> None:
    job, now = plant.jobs[unsigned(number)], plant.events.clock.now
    job.asset, job.period, job.later = asset.index, plant.depot.period, ABSENT
    job.hours, job.cost, job.down_at, job.delay, job.worked = hours, cost, now, 0.0, 0.0
    if path.oldest_job == ABSENT:
        path.oldest_job, path.booked_until = number, now
        path.free_hours += now - path.free_since
        if asset.group != ABSENT and not path.in_down_state:
            groups.change(plant, asset.group, 1)
        return
    newest = plant.jobs[path.oldest_job]
    while newest.later != ABSENT:
        newest = plant.jobs[newest.later]
    newest.later = number


@inlined
def receive_crew(plant: Plant, index: int) -> int:
    """A crew begins the planned work that was waiting. Returns the job, if there is room for it."""
    asset, path = plant.tables.assets[unsigned(index)], plant.paths[unsigned(index)]
    now, number = plant.events.clock.now, plant.depot.unused_job
    if number != ABSENT:
        plant.depot.unused_job = plant.jobs[number].link
    elif plant.depot.jobs_made < len(plant.jobs):
        number, plant.depot.jobs_made = plant.depot.jobs_made, plant.depot.jobs_made + 1
    else:
        plant.events.clock.is_full = 1
        return ABSENT
    action, path.waiting, path.interruptions = path.waiting, ABSENT, path.interruptions + 1
    if path.oldest_job == ABSENT:
        wear.stop(plant, asset, path, now)
    if not plant.staffing.acts_at_once:
        wear.apply(plant, asset, path, action, now)
        _pay(plant, asset, path, action)
    _note_start(plant, asset, path, now)
    if plant.tables.actions[unsigned(asset.actions + action)].interrupts:
        ledgers, period = ledgers_for(plant, asset), plant.depot.period
        log_outage(plant.tables, ledgers, asset, period, PLANNED_OUTAGE, now, path.waiting_hours)
    _go_down(plant, asset, path, number, path.waiting_hours, 0.0)
    return int(number)


@inlined
def break_down(plant: Plant, index: int) -> bool:
    """Returns whether the repair can join the queue at once, as there is one, and it needs no spare."""
    asset, path = plant.tables.assets[unsigned(index)], plant.paths[unsigned(index)]
    draw = wear.fail(plant, asset, path, plant.events.clock.now)
    path.failures += 1
    if path.failures > MOST_FAILURES_OF_ASSET:
        plant.depot.endless_asset = index
    if asset.after_failure == RETIRE:
        path.retired = 1
        _drop_waiting_work(plant, asset, path)
    severity = draw_severity(plant.tables, asset, asset.actions + path.done, path.key, draw)
    if severity.cause == TEMPORARY_FAULT and asset.is_reclosed:
        now = plant.events.clock.now
        book_failure(plant.tables, ledgers_for(plant, asset), asset, plant.depot.period, now, severity, 0.0)
        if now < plant.depot.period_end:
            run_on(plant, asset, path, now)
        return False
    _go_down(plant, asset, path, index, severity.hours, severity.cost)
    plant.jobs[unsigned(index)].cause = severity.cause
    plant.figures.jobs += 1
    plant.figures.repairs += 1
    store = plant.staffing.store_of[unsigned(asset.type)]
    if store != ABSENT:
        depot.claim_spare(plant, store, index, draw)
    return bool(store == ABSENT)


@inlined
def finish(plant: Plant, number: int) -> None:
    """An hour in which several jobs keep the asset down is booked to the oldest of them."""
    tables, job, now = plant.tables, plant.jobs[unsigned(number)], plant.events.clock.now
    asset, path = plant.tables.assets[unsigned(job.asset)], plant.paths[unsigned(job.asset)]
    ledgers, hours, is_oldest = ledgers_for(plant, asset), job.hours + job.delay, path.oldest_job == number
    if number < len(plant.paths):
        book_failure(
            tables,
            ledgers,
            asset,
            job.period,
            job.down_at,
            Severity(job.cost, job.hours, job.cause),
            job.delay,
        )
    else:
        unbooked = max(hours - (path.booked_until - job.down_at), 0.0) if is_oldest else 0.0
        book_from(ledgers, job.period, DOWNTIME, (unbooked, job.hours))  # and CREW
        book_outage(
            ledgers, tables.period_hours, job.period, max(path.booked_until, job.down_at), unbooked, 1.0
        )
        job.link, plant.depot.unused_job = plant.depot.unused_job, number
    if is_oldest:
        path.oldest_job, path.booked_until = job.later, now
    else:
        earlier = plant.jobs[path.oldest_job]
        while earlier.later != number:
            earlier = plant.jobs[earlier.later]
        earlier.later = job.later
    path.free_since = now
    if asset.group != ABSENT and path.oldest_job == ABSENT and not path.in_down_state:
        groups.change(plant, asset.group, -1)
    if now < plant.depot.period_end:
        depot.offer_turns(plant)
        run_on(plant, asset, path, now)
