"""Entering actions and failures in the ledger. Periods count from 0, and times are in hours."""

import math
from typing import NamedTuple

from wearsim.scenarios.metrics import Column
from wearsim.sim.compiled.jit import Record, inlined, jitable, unsigned
from wearsim.sim.compiled.simd import add_at
from wearsim.sim.compiled.tables import PLANNED_OUTAGE, TEMPORARY_FAULT, Tables
from wearsim.sim.draws import ACTION_HOURS, MODE, REPAIR_HOURS, SKIP, draw_hours, uniform
from wearsim.support.arrays import Floats

PREVENTIVE, CORRECTIVE, OPERATING, FAILURES, DOWNTIME, CREW, ENS, FEC, DEC, UNAVAILABILITY, *_ = map(
    int, Column
)


class LedgerPair(NamedTuple):
    """Both are [period, column]. UNAVAILABILITY is in hours here: the engine divides it at the end."""

    ledger: Floats  # of this replication
    of_type: Floats  # of the asset's type, over the whole chunk
    replication: int


class Severity(NamedTuple):
    cost: float  # without that of its downtime
    hours: float  # of repair
    cause: int  # as an `OUTAGE` has it


@inlined
def book(ledgers: LedgerPair, period: int, column: int, amount: float) -> None:
    ledgers.ledger[unsigned(period), column] += amount
    ledgers.of_type[unsigned(period), column] += amount


@inlined
def book_from(ledgers: LedgerPair, period: int, column: int, amounts: tuple[float, ...]) -> None:
    """Amounts for this column and the next ones."""
    add_at(ledgers.ledger, period, column, amounts)
    add_at(ledgers.of_type, period, column, amounts)


@jitable
def book_outage(
    ledgers: LedgerPair, period_hours: float, period: int, start: float, hours: float, sign: float
) -> None:
    """Hours down, each in its own period. `start` is in `period` or later. A `sign` of -1 takes them back."""
    while hours > 0 and period < len(ledgers.ledger):
        inside = min(hours, max((period + 1) * period_hours - start, 0.0))
        book(ledgers, period, UNAVAILABILITY, sign * inside)
        start, hours, period = start + inside, hours - inside, period + 1


@inlined
def log_outage(
    tables: Tables, ledgers: LedgerPair, asset: Record, period: int, cause: int, moment: float, hours: float
) -> None:
    if tables.logs_outages:
        if tables.logged[0] < len(tables.outages):
            outage = tables.outages[unsigned(tables.logged[0])]
            outage.replication, outage.asset, outage.period = ledgers.replication, asset.index, period
            outage.cause, outage.moment, outage.hours = cause, moment, hours
        tables.logged[0] += 1


@inlined
def really_done(tables: Tables, key: int, period: int, asked: int) -> int:
    """The action asked for, or the first if the work is skipped."""
    skipped = asked > 0 and tables.skipped_work > 0 and uniform(key, SKIP, period) < tables.skipped_work
    return 0 if skipped else asked


@inlined
def book_work(
    tables: Tables, ledgers: LedgerPair, asset: Record, action: Record, key: int, period: int, up_at: float
) -> float:
    """The hours of an action at the period's start. Returns when the asset is up again."""
    hours, start = draw_hours(action.hours, key, ACTION_HOURS, period), period * tables.period_hours
    if action.interrupts:
        log_outage(tables, ledgers, asset, period, PLANNED_OUTAGE, start, hours)
    if hours == 0:
        return up_at
    down_anyway = min(max(up_at - start, 0.0), hours)
    down, inside = hours - down_anyway, hours <= tables.period_hours
    book_from(ledgers, period, DOWNTIME, (down, hours))  # and CREW
    if inside:
        book(ledgers, period, UNAVAILABILITY, down)
    else:
        book_outage(ledgers, tables.period_hours, period, start + down_anyway, down, 1.0)
    return max(up_at, start + hours)


@inlined
def draw_severity(tables: Tables, asset: Record, action_row: int, key: int, index: int) -> Severity:
    if asset.fails_alike:
        return Severity(asset.usual_cost, asset.usual_hours, index)
    action = tables.actions[unsigned(action_row)]
    row = action.modes
    if action.mode_count > 1:
        chance = uniform(key, MODE, index)
        for other in range(action.modes, action.modes + action.mode_count - 1):
            row += tables.modes[other].shares_so_far <= chance
    mode = tables.modes[unsigned(row)]
    cost, cause = asset.failure_cost + mode.cost, TEMPORARY_FAULT if mode.temporary else index
    if mode.temporary and asset.is_reclosed:
        return Severity(cost, 0.0, cause)
    if mode.usual_repair and not math.isnan(asset.repair_hours):
        return Severity(cost, asset.repair_hours, cause)
    return Severity(cost, draw_hours(mode.repair, key, REPAIR_HOURS, index), cause)


@inlined
def book_failure(
    tables: Tables,
    ledgers: LedgerPair,
    asset: Record,
    period: int,
    moment: float,
    severity: Severity,
    wait: float,
) -> None:
    """The asset is down for the repair, and for so many hours more."""
    cost, work, hours = severity.cost, severity.hours, severity.hours + wait
    log_outage(tables, ledgers, asset, period, severity.cause, moment, hours)
    switched_hours = min(hours, tables.switching_hours)
    inside = moment + hours <= (period + 1) * tables.period_hours
    ens = asset.kw_waiting * hours + asset.kw_switched * switched_hours
    fec, dec = asset.waiting + asset.switched, asset.waiting * hours + asset.switched * switched_hours
    book(ledgers, period, CORRECTIVE, cost + asset.downtime_cost * hours)
    # From OPERATING on: FAILURES, DOWNTIME, CREW, ENS, FEC, DEC and UNAVAILABILITY.
    book_from(ledgers, period, OPERATING, (0.0, 1.0, hours, work, ens, fec, dec, hours if inside else 0.0))
    if not inside:
        book_outage(ledgers, tables.period_hours, period, moment, hours, 1.0)
