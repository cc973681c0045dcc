"""Entering actions and failures in the ledger. Periods count from 0, and times are in hours."""

import math
from typing import NamedTuple

from wearsim.scenarios.arrays import Floats
from wearsim.scenarios.metrics import Column
from wearsim.sim.compiled.jit import Record, inlined, jitable, unsigned
from wearsim.sim.compiled.tables import World
from wearsim.sim.draws import ACTION_HOURS, MODE, REPAIR_HOURS, SKIP, draw_hours, uniform

PREVENTIVE, CORRECTIVE, OPERATING, FAILURES, DOWNTIME, CREW, ENS, FEC, DEC, UNAVAILABILITY = map(int, Column)


class Books(NamedTuple):
    """Both are [period, column]. UNAVAILABILITY is in hours here: the engine divides it at the end."""

    ledger: Floats  # of this replication
    of_type: Floats  # of the asset's type, over the whole chunk


@inlined
def book(books: Books, period: int, column: int, amount: float) -> None:
    books.ledger[unsigned(period), column] += amount
    books.of_type[unsigned(period), column] += amount


@jitable
def book_outage(world: World, books: Books, period: int, start: float, hours: float, sign: float) -> None:
    """Hours down, each in its own period. `start` is in `period` or later. A `sign` of -1 takes them back."""
    while hours > 0 and period < world.horizon:
        inside = min(hours, max((period + 1) * world.period_hours - start, 0.0))
        book(books, period, UNAVAILABILITY, sign * inside)
        start, hours, period = start + inside, hours - inside, period + 1


@inlined
def really_done(world: World, key: int, period: int, asked: int) -> int:
    """The action asked for, or the first if the work is skipped."""
    skipped = asked > 0 and world.skipped_work > 0 and uniform(key, SKIP, period) < world.skipped_work
    return 0 if skipped else asked


@inlined
def book_work(world: World, books: Books, action: Record, key: int, period: int, up_at: float) -> float:
    """The hours of an action at the period's start. Returns when the asset is up again."""
    hours, start = draw_hours(action.hours, key, ACTION_HOURS, period), period * world.period_hours
    if hours == 0:
        return up_at
    down_anyway = min(max(up_at - start, 0.0), hours)
    book(books, period, CREW, hours)
    book(books, period, DOWNTIME, hours - down_anyway)
    book_outage(world, books, period, start + down_anyway, hours - down_anyway, 1.0)
    return max(up_at, start + hours)


@inlined
def draw_severity(world: World, asset: Record, action: Record, key: int, index: int) -> tuple[float, float]:
    """A failure's cost, without that of its downtime, and its repair hours."""
    row = action.modes
    if action.mode_count > 1:
        chance = uniform(key, MODE, index)
        for other in range(action.modes, action.modes + action.mode_count - 1):
            row += world.modes[other].shares_so_far <= chance
    mode = world.modes[row]
    if mode.usual_repair and not math.isnan(asset.repair_hours):
        return asset.failure_cost + mode.cost, asset.repair_hours
    return asset.failure_cost + mode.cost, draw_hours(mode.repair, key, REPAIR_HOURS, index)


@inlined
def book_failure(
    world: World, books: Books, asset: Record, period: int, moment: float, cost: float, hours: float
) -> None:
    switched_hours, inside = (
        min(hours, world.switching_hours),
        moment + hours <= (period + 1) * world.period_hours,
    )
    corrective, fec = cost + asset.downtime_cost * hours, asset.waiting + asset.switched
    ens = asset.kw_waiting * hours + asset.kw_switched * switched_hours
    dec = asset.waiting * hours + asset.switched * switched_hours
    book(books, period, CORRECTIVE, corrective)
    book(books, period, FAILURES, 1.0)
    book(books, period, DOWNTIME, hours)
    book(books, period, CREW, hours)
    book(books, period, ENS, ens)
    book(books, period, FEC, fec)
    book(books, period, DEC, dec)
    if inside:
        book(books, period, UNAVAILABILITY, hours)
    else:
        book_outage(world, books, period, moment, hours, 1.0)
