"""Assets that keep to a schedule until they fail, at a cost that follows their failures, not their periods.

A hash and a comparison dispose of the replications in which an asset never fails. The others are
taken in rounds: all their first failures, then all the second ones, and so on.
"""

import math
from typing import NamedTuple

from wearsim.sim.compiled.booking import OPERATING, UNAVAILABILITY, LedgerPair, book
from wearsim.sim.compiled.chunk import Chunk, fail, fetch_row, for_type, ledgers_of, soon
from wearsim.sim.compiled.formulas import curve_in
from wearsim.sim.compiled.jit import Record, inlined, jitable, signed, unsigned
from wearsim.sim.compiled.schedule import build_schedule, cancel_later_work, overlap_later_work
from wearsim.sim.compiled.simd import first_above
from wearsim.sim.compiled.tables import EVERY_REPLICATION, RATE, RENEW, RETIRE, RISK, Records, Tables, record
from wearsim.sim.compiled.vector_math import log, power
from wearsim.sim.draws import MOMENT, THRESHOLD, WORDS, Keys, uniform, word
from wearsim.sim.hazard import MODEST, SMALL_GAIN, cumulative_hazard, growth_for, hazard_gain
from wearsim.support.arrays import Bools, Floats, Ints

# A path fails next when its cumulative hazard reaches `target`, which must be below `reach`, the most
# that it can accrue. Both are along the schedule; for an ageing asset that has failed, and so left it,
# they count from the repair.
SCHEDULED_PATH = record("period action draw", "target reach moment age up_at")
_ROUNDING = 1e-13


class ScheduledWork(NamedTuple):
    """One thread's work on the scheduled assets."""

    assets: Ints
    schedule: Records  # [period], of the asset in hand
    sums: Floats  # its cumulative hazard at the end of each period
    fails: Bools  # [replication]
    own_keys: Keys  # of the listed paths, side by side for a loop that vectorises
    planned: Floats  # [period, column]: what the schedules add to every replication
    planned_by_type: Floats
    ends: Floats
    chunk: Chunk


def run_scheduled(tables: Tables, work: ScheduledWork, keys: Keys) -> None:
    schedule, sums = work.schedule, work.sums
    for place in range(len(work.assets)):
        asset = tables.assets[work.assets[place]]
        chunk = for_type(work.chunk, asset)
        planned = LedgerPair(work.planned, work.planned_by_type[asset.type], signed(EVERY_REPLICATION))
        busy_periods = build_schedule(tables, planned, asset, schedule, work.ends)
        for period in range(len(schedule)):
            sums[period] = schedule[period].after
        count, number = _screen(chunk, work.fails, asset, schedule[-1].after, keys), 0
        while count > 0:
            count = _draw_thresholds(chunk, work.own_keys, asset, keys, count, number)
            if asset.model == RISK:
                _risk_round(tables, chunk, asset, schedule, sums, keys, count)
            elif asset.model == RATE:
                _rate_round(tables, chunk, asset, schedule, sums, keys, count, number)
            else:
                count = _ageing_round(tables, chunk, asset, schedule, sums, keys, count, number)
            if asset.after_failure == RETIRE:
                _retire(tables, chunk, asset, schedule[:busy_periods], count)
                break
            number += 1
    for replication in range(len(keys)):
        _add_planned(work.chunk.ledgers[replication], work.planned, 1)
    for kind in range(len(work.planned_by_type)):
        _add_planned(work.chunk.by_type[kind], work.planned_by_type[kind], len(keys))


@jitable
def _add_planned(ledger: Floats, planned: Floats, times: int) -> None:
    """Where failures took back all that was planned, the sum is exactly 0."""
    for period in range(len(ledger)):
        for column in range(UNAVAILABILITY + 1):  # a schedule has nothing further on
            part = times * planned[period, column]
            whole = ledger[period, column] + part
            ledger[period, column] = whole if abs(whole) >= _ROUNDING * abs(part) else 0.0


@inlined
def _screen(chunk: Chunk, fails: Bools, asset: Record, hazard: float, keys: Keys) -> int:
    """Lists the replications whose first threshold can be below the schedule's hazard, and counts them."""
    own_key, listed, count = asset.key, chunk.listed, 0
    cutoff = int(math.exp(-hazard) * WORDS) - 2  # -log(u) < hazard, that is u > exp(-hazard)
    for replication in range(len(keys)):  # this loop vectorises
        fails[replication] = word(keys[replication] + own_key, THRESHOLD, 0) > cutoff
    for replication in range(len(keys)):
        listed[unsigned(count)] = replication
        count += fails[replication]
    for place in range(count):
        path = chunk.paths[listed[place]]
        path.target, path.reach, path.up_at = 0.0, hazard, 0.0
    return count


@inlined
def _draw_thresholds(chunk: Chunk, own_keys: Keys, asset: Record, keys: Keys, count: int, number: int) -> int:
    """Moves each target on by a threshold, and keeps the paths that can reach it."""
    numbers, own_key, kept = chunk.numbers, asset.key, 0
    for place in range(count):
        own_keys[place] = keys[chunk.listed[place]] + own_key
    for place in range(count):  # this loop vectorises
        numbers[place] = -log(uniform(own_keys[place], THRESHOLD, number))
    for place in range(count):
        replication = chunk.listed[place]
        path = chunk.paths[replication]
        path.target += numbers[place]
        chunk.listed[unsigned(kept)] = replication
        kept += path.target < path.reach
    return kept


@inlined
def _fetch_ahead(chunk: Chunk, place: int, count: int) -> None:
    replication = soon(chunk.listed, place, count)
    fetch_row(chunk, replication, chunk.paths[unsigned(replication)].period)


@inlined
def _outlasts_period(tables: Tables, path: Record) -> bool:
    return bool(path.up_at > (path.period + 1) * tables.period_hours)


@jitable
def _rate_round(
    tables: Tables,
    chunk: Chunk,
    asset: Record,
    schedule: Records,
    sums: Floats,
    keys: Keys,
    count: int,
    number: int,
) -> None:
    for place in range(count):
        replication = chunk.listed[place]
        path = chunk.paths[replication]
        path.period = first_above(sums, 0, len(schedule), path.target)
    for place in range(count):
        replication = chunk.listed[place]
        path, ledgers = chunk.paths[replication], ledgers_of(chunk, replication)
        _fetch_ahead(chunk, place, count)
        entry = schedule[unsigned(path.period)]
        path.action, path.draw = entry.action, number
        path.moment = entry.up_at + (path.target - entry.before) / entry.pace
        fail(tables, ledgers, asset, keys[replication] + asset.key, path)
        if _outlasts_period(tables, path):
            overlap_later_work(tables, ledgers, schedule, path.period, path.up_at)
            entry = schedule[int(min(path.up_at / tables.period_hours, tables.horizon - 1))]
        path.target = entry.before + entry.pace * max(path.up_at - entry.up_at, 0.0)


@jitable
def _risk_round(
    tables: Tables, chunk: Chunk, asset: Record, schedule: Records, sums: Floats, keys: Keys, count: int
) -> None:
    """Those that are up when they are struck are moved to the front of the list, and fail."""
    failing = 0
    for place in range(count):
        replication = chunk.listed[place]
        path = chunk.paths[replication]
        period = first_above(sums, 0, len(schedule), path.target)
        entry = schedule[unsigned(period)]
        path.period, path.action, path.draw, path.target = period, entry.action, period, entry.after
        path.moment = (period + uniform(keys[replication] + asset.key, MOMENT, period)) * tables.period_hours
        if path.moment >= max(path.up_at, entry.up_at):
            chunk.listed[place], chunk.listed[failing] = chunk.listed[failing], replication
            failing += 1
    for place in range(failing):
        replication = chunk.listed[place]
        path, ledgers = chunk.paths[replication], ledgers_of(chunk, replication)
        _fetch_ahead(chunk, place, failing)
        fail(tables, ledgers, asset, keys[replication] + asset.key, path)
        book(ledgers, path.period, OPERATING, -tables.actions[path.action].no_failure_cost)
        if _outlasts_period(tables, path):
            overlap_later_work(tables, ledgers, schedule, path.period, path.up_at)


@jitable
def _ageing_round(
    tables: Tables,
    chunk: Chunk,
    asset: Record,
    schedule: Records,
    sums: Floats,
    keys: Keys,
    count: int,
    number: int,
) -> int:
    """Returns how many fail. A repair changes the age, so only a first failure is read off the schedule."""
    failing = 0
    if number == 0:
        _place_first_failures(chunk, asset, schedule, sums, count)
    for place in range(count):
        replication = chunk.listed[place]
        path = chunk.paths[replication]
        if number == 0 or _place_next_failure(tables, asset, schedule, path):
            path.action, path.draw = schedule[unsigned(path.period)].action, number
            chunk.listed[unsigned(failing)] = replication
            failing += 1
    # Where hazard rises with age, a repaired asset gains at most what a new one would at the fastest
    # pace, pro rata, or else what was left of its reach. That spares most paths a closer look.
    renews, end = asset.after_failure == RENEW, tables.horizon * tables.period_hours
    when_new = cumulative_hazard(schedule[0].fastest * end, curve_in(asset)) if renews else 0.0
    for place in range(failing):
        replication = chunk.listed[place]
        path, ledgers = chunk.paths[replication], ledgers_of(chunk, replication)
        _fetch_ahead(chunk, place, failing)
        fail(tables, ledgers, asset, keys[replication] + asset.key, path)
        if _outlasts_period(tables, path) and asset.after_failure != RETIRE:
            overlap_later_work(tables, ledgers, schedule, path.period, path.up_at)
        left = when_new * (1 - path.up_at / end) if renews else path.reach - path.target
        path.target, path.reach = 0.0, left if asset.hazard_rises else math.inf
        path.age = 0.0 if renews else path.age
    return failing


@inlined
def _place_first_failures(chunk: Chunk, asset: Record, schedule: Records, sums: Floats, count: int) -> None:
    """`growth_for`, with a power law's usual case in a loop that vectorises."""
    ages, root, curve = chunk.numbers, 1 / asset.shape, curve_in(asset)
    for place in range(count):
        path = chunk.paths[chunk.listed[place]]
        path.period = first_above(sums, 0, len(schedule), path.target)
        entry = schedule[unsigned(path.period)]
        ages[place] = entry.age_hazard + (path.target - entry.before)
    if not curve.is_power_law:
        for place in range(count):
            path = chunk.paths[chunk.listed[place]]
            entry = schedule[unsigned(path.period)]
            _place_after(
                path, entry, growth_for(entry.age, entry.age_hazard, path.target - entry.before, curve)
            )
        return
    for place in range(count):
        ages[place] = power(ages[place], root)
    for place in range(count):
        path = chunk.paths[chunk.listed[place]]
        entry = schedule[unsigned(path.period)]
        growth, gain = ages[place] - entry.age, path.target - entry.before
        if gain < SMALL_GAIN * entry.age_hazard or gain == 0:
            growth = growth_for(entry.age, entry.age_hazard, gain, curve)
        _place_after(path, entry, growth)


@inlined
def _place_after(path: Record, entry: Record, growth: float) -> None:
    path.moment, path.age = entry.up_at + growth / entry.pace, entry.age + growth


@inlined
def _place_next_failure(tables: Tables, asset: Record, schedule: Records, path: Record) -> bool:
    """Whether there is one. Periods in which nothing changes are crossed in one step."""
    period, age, margin, curve = path.period, path.age, path.target, curve_in(asset)
    age_hazard = cumulative_hazard(age, curve)
    while period < tables.horizon:
        entry = schedule[period]
        age, start = age * (entry.kept if period > path.period else 1.0), max(path.up_at, entry.up_at)
        growth = entry.pace * max(entry.same_until * tables.period_hours - start, 0.0)
        if entry.kept != 1 and period > path.period:
            age_hazard = cumulative_hazard(age, curve)
        after = cumulative_hazard(age + growth, curve)
        gain = after - age_hazard if after < MODEST else hazard_gain(age, growth, age_hazard, after, curve)
        if gain > margin:
            growth = growth_for(age, age_hazard, margin, curve)
            path.moment, path.age = start + growth / entry.pace, age + growth
            path.period = min(int(path.moment / tables.period_hours), entry.same_until - 1)
            return True
        period, age, age_hazard, margin = entry.same_until, age + growth, after, margin - gain
    return False


@jitable
def _retire(tables: Tables, chunk: Chunk, asset: Record, busy_part: Records, count: int) -> None:
    for place in range(count if len(busy_part) > 1 else 0):
        replication = chunk.listed[place]
        cancel_later_work(tables, ledgers_of(chunk, replication), busy_part, chunk.paths[replication].period)
