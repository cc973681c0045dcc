"""The course of a steady asset: what it does in each period for as long as it does not fail.

That is the same in every replication, so it is charted and booked once. A failure then books only
what it changes.
"""

import math

from wearsim.sim.compiled.booking import (
    CREW,
    DOWNTIME,
    OPERATING,
    PREVENTIVE,
    Books,
    book,
    book_outage,
    book_work,
)
from wearsim.sim.compiled.formulas import curve_in
from wearsim.sim.compiled.jit import Record, inlined, jitable
from wearsim.sim.compiled.lives import asked_for
from wearsim.sim.compiled.tables import RATE, RISK, Table, World, record
from wearsim.sim.hazard import cumulative_hazard, hazard_gain, period_hazard

# `action` is the row of the one in force. If it is carried out in this period it has `cost` and
# `hours`, and leaves the share `kept` of the age. The actions so far let the asset run from `up_at`,
# which may be in a later period; `pace`, `age` and its cumulative hazard, `age_hazard`, hold then.
# `before` and `after` are the hazard accrued by the period's two ends. Nothing changes before the period
# `same_until`, and no pace from here on exceeds `fastest`.
STAGE = record("action same_until", "cost hours kept up_at pace age age_hazard before after fastest")


@jitable
def chart_course(world: World, books: Books, asset: Record, course: Table) -> int:
    """Fills `course` and books it. Returns how many periods there are until the last with any work."""
    by_rate, action, curve = asset.model == RATE, asset.actions, curve_in(asset)
    age, age_on_record, rate = asset.age / asset.scale, asset.age, asset.rate
    hazard, up_at, busy_periods = 0.0, 0.0, 0
    for period in range(world.horizon):
        stage = course[period]
        stage.cost, stage.hours, stage.kept = 0.0, 0.0, 1.0
        if period == 0 or not asset.once:
            action = asset.actions + asked_for(world, asset, period, age_on_record)
            fresh = world.actions[action]
            stage.cost, stage.hours, stage.kept = (
                asset.size * fresh.cost,
                fresh.hours.centre,
                1 - fresh.restore,
            )
            up_at, rate = book_work(world, books, fresh, 0, period, up_at), rate * fresh.multiplier
        effect = world.actions[action]
        book(books, period, PREVENTIVE, stage.cost)
        book(books, period, OPERATING, effect.no_failure_cost)
        stage.action, stage.up_at, stage.before = action, max(up_at, period * world.period_hours), hazard
        stage.pace = (rate if by_rate else effect.ageing / asset.scale) / world.period_hours
        growth = stage.pace * max((period + 1) * world.period_hours - stage.up_at, 0.0)
        if asset.model == RISK:
            hazard += period_hazard(asset.probability * effect.factor, 1.0)
        elif by_rate:
            hazard += growth
        else:
            stage.age, age_on_record = age * stage.kept, age_on_record * stage.kept + effect.ageing
            stage.age_hazard, age = cumulative_hazard(stage.age, curve), stage.age + growth
            hazard += hazard_gain(stage.age, growth, stage.age_hazard, cumulative_hazard(age, curve), curve)
        stage.after, busy_periods = hazard, period + 1 if stage.cost or stage.hours else busy_periods
    _look_ahead(world, course)
    return busy_periods


@inlined
def _look_ahead(world: World, course: Table) -> None:
    course[-1].same_until, course[-1].fastest = len(course), course[-1].pace
    for period in range(len(course) - 1, 0, -1):
        earlier, stage = course[period - 1], course[period]
        same = stage.kept == 1 and stage.pace == earlier.pace and stage.up_at == period * world.period_hours
        earlier.same_until, earlier.fastest = (
            stage.same_until if same else period,
            max(earlier.pace, stage.fastest),
        )


@jitable
def overlap_later_work(world: World, books: Books, course: Table, period: int, until: float) -> None:
    """An outage from `period` lasts `until`: take back the downtime of the actions that it covers."""
    for later in range(period + 1, len(course)):
        start = max(later * world.period_hours, course[later - 1].up_at)
        if start >= until:
            return
        covered = min(course[later].up_at, until) - start
        if covered > 0:
            book(books, later, DOWNTIME, -covered)
            book_outage(books, world.period_hours, later, start, covered, -1.0)


@inlined
def cancel_later_work(world: World, books: Books, course: Table, period: int) -> None:
    """The asset was retired in `period`."""
    for later in range(period + 1, len(course)):
        book(books, later, PREVENTIVE, -course[later].cost)
        book(books, later, CREW, -course[later].hours)
    overlap_later_work(world, books, course, period, math.inf)
