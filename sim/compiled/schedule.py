"""The schedule of an asset: what it does in each period for as long as it does not fail.

For a scheduled asset that is the same in every replication, so it is worked out and booked once. A
failure then books only what it changes.
"""

import math

from wearsim.sim.compiled.booking import (
    CREW,
    DOWNTIME,
    OPERATING,
    PREVENTIVE,
    LedgerPair,
    book,
    book_outage,
    book_work,
)
from wearsim.sim.compiled.by_period import asked_for, note_end
from wearsim.sim.compiled.formulas import curve_in
from wearsim.sim.compiled.jit import Record, inlined, jitable
from wearsim.sim.compiled.tables import RATE, RISK, Records, Tables, record
from wearsim.sim.hazard import cumulative_hazard, hazard_gain, period_hazard
from wearsim.support.arrays import Floats

# `action` is the row of the one in force. If it is carried out in this period it has `cost` and
# `hours`, and leaves the share `kept` of the age. The actions so far let the asset run from `up_at`,
# which may be in a later period; `pace`, `age` and its cumulative hazard, `age_hazard`, hold then.
# `before` and `after` are the hazard accrued by the period's two ends. Nothing changes before the period
# `same_until`, and no pace from here on exceeds `fastest`.
SCHEDULE_ENTRY = record("action same_until", "cost hours kept up_at pace age age_hazard before after fastest")


@jitable
def build_schedule(
    tables: Tables, ledgers: LedgerPair, asset: Record, schedule: Records, ends: Floats
) -> int:
    """Fills `schedule` and books it, with the `ends` of each replication.

    Returns how many periods there are until the last with any work.
    """
    by_rate, action, curve = asset.model == RATE, asset.actions, curve_in(asset)
    age, age_on_record, rate = asset.age / asset.scale, asset.age, asset.rate
    hazard, up_at, busy_periods = 0.0, 0.0, 0
    for period in range(tables.horizon):
        entry = schedule[period]
        entry.cost, entry.hours, entry.kept = 0.0, 0.0, 1.0
        if period == 0 or not asset.once:
            action = asset.actions + asked_for(tables, asset, period, age_on_record)
            fresh = tables.actions[action]
            entry.cost, entry.hours, entry.kept = (
                asset.size * fresh.cost,
                fresh.hours.centre,
                1 - fresh.restore,
            )
            up_at, rate = book_work(tables, ledgers, asset, fresh, 0, period, up_at), rate * fresh.multiplier
        effect = tables.actions[action]
        book(ledgers, period, PREVENTIVE, entry.cost)
        book(ledgers, period, OPERATING, effect.no_failure_cost)
        entry.action, entry.up_at, entry.before = action, max(up_at, period * tables.period_hours), hazard
        entry.pace = (rate if by_rate else effect.ageing / asset.scale) / tables.period_hours
        growth = entry.pace * max((period + 1) * tables.period_hours - entry.up_at, 0.0)
        if asset.model == RISK:
            hazard += period_hazard(asset.probability * effect.factor, 1.0)
        elif by_rate:
            hazard += growth
        else:
            entry.age, age_on_record = age * entry.kept, age_on_record * entry.kept + effect.ageing
            entry.age_hazard, age = cumulative_hazard(entry.age, curve), entry.age + growth
            hazard += hazard_gain(entry.age, growth, entry.age_hazard, cumulative_hazard(age, curve), curve)
        entry.after, busy_periods = hazard, period + 1 if entry.cost or entry.hours else busy_periods
    wear = rate if by_rate else 0.0 if asset.model == RISK else age_on_record
    for replication in range(len(ends) if tables.counts_future else 0):
        note_end(tables, ends[replication], asset, wear, action - asset.actions)
    _look_ahead(tables, schedule)
    return busy_periods


@inlined
def _look_ahead(tables: Tables, schedule: Records) -> None:
    schedule[-1].same_until, schedule[-1].fastest = len(schedule), schedule[-1].pace
    for period in range(len(schedule) - 1, 0, -1):
        earlier, entry = schedule[period - 1], schedule[period]
        same = entry.kept == 1 and entry.pace == earlier.pace and entry.up_at == period * tables.period_hours
        earlier.same_until, earlier.fastest = (
            entry.same_until if same else period,
            max(earlier.pace, entry.fastest),
        )


@jitable
def overlap_later_work(
    tables: Tables, ledgers: LedgerPair, schedule: Records, period: int, until: float
) -> None:
    """An outage from `period` lasts `until`: take back the downtime of the actions that it covers."""
    for later in range(period + 1, len(schedule)):
        start = max(later * tables.period_hours, schedule[later - 1].up_at)
        if start >= until:
            return
        covered = min(schedule[later].up_at, until) - start
        if covered > 0:
            book(ledgers, later, DOWNTIME, -covered)
            book_outage(ledgers, tables.period_hours, later, start, covered, -1.0)


@inlined
def cancel_later_work(tables: Tables, ledgers: LedgerPair, schedule: Records, period: int) -> None:
    """The asset was retired in `period`."""
    for later in range(period + 1, len(schedule)):
        book(ledgers, later, PREVENTIVE, -schedule[later].cost)
        book(ledgers, later, CREW, -schedule[later].hours)
    overlap_later_work(tables, ledgers, schedule, period, math.inf)
