"""Steady assets, at a cost that follows their failures and not their periods.

A hash and a comparison dispose of the replications in which an asset never fails. The others are
taken in waves: all their first failures, then all the second ones, and so on.
"""

import math
from typing import NamedTuple

from wearsim.scenarios.metrics import COLUMNS
from wearsim.sim.compiled.booking import OPERATING, Books, book
from wearsim.sim.compiled.course import cancel_later_work, chart_course, overlap_later_work
from wearsim.sim.compiled.formulas import curve_in
from wearsim.sim.compiled.jit import Record, inlined, jitable, unsigned
from wearsim.sim.compiled.lanes import first_above
from wearsim.sim.compiled.tables import RATE, RENEW, RETIRE, RISK, Table, World, record
from wearsim.sim.compiled.vector_math import log, power
from wearsim.sim.compiled.waves import Wave, books_of, fail, fetch_row, for_type, soon
from wearsim.sim.draws import MOMENT, THRESHOLD, WORDS, Keys, uniform, word
from wearsim.sim.hazard import MODEST, SMALL_GAIN, cumulative_hazard, growth_for, hazard_gain
from wearsim.support.arrays import Bools, Floats, Ints

# A life fails next when its cumulative hazard reaches `target`, which must be below `ceiling`. Both are
# along the course; for an ageing asset that has failed, and so left it, they count from the repair.
STEADY_LIFE = record("period action draw", "target ceiling moment age up_at")
_ROUNDING = 1e-13


class Sweep(NamedTuple):
    """One thread's work on the steady assets."""

    assets: Ints
    course: Table  # [period], of the asset in hand
    sums: Floats  # its cumulative hazard at the end of each period
    fails: Bools  # [replication]
    own_keys: Keys  # of the listed lives, side by side for a loop that vectorises
    planned: Floats  # [period, column]: what the courses add to every replication
    planned_by_type: Floats
    wave: Wave


def sweep(world: World, work: Sweep, keys: Keys) -> None:
    course, sums = work.course, work.sums
    for place in range(len(work.assets)):
        asset = world.assets[work.assets[place]]
        wave = for_type(work.wave, asset)
        busy_periods = chart_course(
            world, Books(work.planned, work.planned_by_type[asset.type]), asset, course
        )
        for period in range(len(course)):
            sums[period] = course[period].after
        count, number = _screen(wave, work.fails, asset, course[-1].after, keys), 0
        while count > 0:
            count = _draw_thresholds(wave, work.own_keys, asset, keys, count, number)
            if asset.model == RISK:
                _risk_wave(world, wave, asset, course, sums, keys, count)
            elif asset.model == RATE:
                _rate_wave(world, wave, asset, course, sums, keys, count, number)
            else:
                count = _ageing_wave(world, wave, asset, course, sums, keys, count, number)
            if asset.after_failure == RETIRE:
                _retire(world, wave, asset, course[:busy_periods], count)
                break
            number += 1
    for replication in range(len(keys)):
        _add_planned(work.wave.ledgers[replication], work.planned, 1)
    for kind in range(len(work.planned_by_type)):
        _add_planned(work.wave.by_type[kind], work.planned_by_type[kind], len(keys))


@jitable
def _add_planned(ledger: Floats, planned: Floats, times: int) -> None:
    """Where failures took back all that was planned, the sum is exactly 0."""
    for period in range(len(ledger)):
        for column in range(COLUMNS):
            part = times * planned[period, column]
            whole = ledger[period, column] + part
            ledger[period, column] = whole if abs(whole) >= _ROUNDING * abs(part) else 0.0


@inlined
def _screen(wave: Wave, fails: Bools, asset: Record, hazard: float, keys: Keys) -> int:
    """Lists the replications whose first threshold can be below the course's hazard, and counts them."""
    own_key, listed, count = asset.key, wave.listed, 0
    cutoff = int(math.exp(-hazard) * WORDS) - 2  # -log(u) < hazard, that is u > exp(-hazard)
    for replication in range(len(keys)):  # this loop vectorises
        fails[replication] = word(keys[replication] + own_key, THRESHOLD, 0) > cutoff
    for replication in range(len(keys)):
        listed[unsigned(count)] = replication
        count += fails[replication]
    for place in range(count):
        life = wave.lives[listed[place]]
        life.target, life.ceiling, life.up_at = 0.0, hazard, 0.0
    return count


@inlined
def _draw_thresholds(wave: Wave, own_keys: Keys, asset: Record, keys: Keys, count: int, number: int) -> int:
    """Moves each target on by a threshold, and keeps the lives that can reach it."""
    numbers, own_key, kept = wave.numbers, asset.key, 0
    for place in range(count):
        own_keys[place] = keys[wave.listed[place]] + own_key
    for place in range(count):  # this loop vectorises
        numbers[place] = -log(uniform(own_keys[place], THRESHOLD, number))
    for place in range(count):
        replication = wave.listed[place]
        life = wave.lives[replication]
        life.target += numbers[place]
        wave.listed[unsigned(kept)] = replication
        kept += life.target < life.ceiling
    return kept


@inlined
def _fetch_ahead(wave: Wave, place: int, count: int) -> None:
    replication = soon(wave.listed, place, count)
    fetch_row(wave, replication, wave.lives[unsigned(replication)].period)


@inlined
def _outlasts_period(world: World, life: Record) -> bool:
    return bool(life.up_at > (life.period + 1) * world.period_hours)


@jitable
def _rate_wave(
    world: World, wave: Wave, asset: Record, course: Table, sums: Floats, keys: Keys, count: int, number: int
) -> None:
    for place in range(count):
        replication = wave.listed[place]
        life = wave.lives[replication]
        life.period = first_above(sums, 0, len(course), life.target)
    for place in range(count):
        replication = wave.listed[place]
        life, books = wave.lives[replication], books_of(wave, replication)
        _fetch_ahead(wave, place, count)
        stage = course[unsigned(life.period)]
        life.action, life.draw = stage.action, number
        life.moment = stage.up_at + (life.target - stage.before) / stage.pace
        fail(world, books, asset, keys[replication] + asset.key, life)
        if _outlasts_period(world, life):
            overlap_later_work(world, books, course, life.period, life.up_at)
            stage = course[int(min(life.up_at / world.period_hours, world.horizon - 1))]
        life.target = stage.before + stage.pace * max(life.up_at - stage.up_at, 0.0)


@jitable
def _risk_wave(
    world: World, wave: Wave, asset: Record, course: Table, sums: Floats, keys: Keys, count: int
) -> None:
    """Those that are up when they are struck are moved to the front of the list, and fail."""
    failing = 0
    for place in range(count):
        replication = wave.listed[place]
        life = wave.lives[replication]
        period = first_above(sums, 0, len(course), life.target)
        stage = course[unsigned(period)]
        life.period, life.action, life.draw, life.target = period, stage.action, period, stage.after
        life.moment = (period + uniform(keys[replication] + asset.key, MOMENT, period)) * world.period_hours
        if life.moment >= max(life.up_at, stage.up_at):
            wave.listed[place], wave.listed[failing] = wave.listed[failing], replication
            failing += 1
    for place in range(failing):
        replication = wave.listed[place]
        life, books = wave.lives[replication], books_of(wave, replication)
        _fetch_ahead(wave, place, failing)
        fail(world, books, asset, keys[replication] + asset.key, life)
        book(books, life.period, OPERATING, -world.actions[life.action].no_failure_cost)
        if _outlasts_period(world, life):
            overlap_later_work(world, books, course, life.period, life.up_at)


@jitable
def _ageing_wave(
    world: World, wave: Wave, asset: Record, course: Table, sums: Floats, keys: Keys, count: int, number: int
) -> int:
    """Returns how many did fail. A repair changes the age, so only a first failure is read off the course."""
    failing = 0
    if number == 0:
        _place_first_failures(wave, asset, course, sums, count)
    for place in range(count):
        replication = wave.listed[place]
        life = wave.lives[replication]
        if number == 0 or _place_next_failure(world, asset, course, life):
            life.action, life.draw = course[unsigned(life.period)].action, number
            wave.listed[unsigned(failing)] = replication
            failing += 1
    # Where hazard rises with age, a repaired asset gains at most what a new one would at the fastest
    # pace, pro rata, or else what was left of its ceiling. That spares most lives a closer look.
    renews, end = asset.after_failure == RENEW, world.horizon * world.period_hours
    when_new = cumulative_hazard(course[0].fastest * end, curve_in(asset)) if renews else 0.0
    for place in range(failing):
        replication = wave.listed[place]
        life, books = wave.lives[replication], books_of(wave, replication)
        _fetch_ahead(wave, place, failing)
        fail(world, books, asset, keys[replication] + asset.key, life)
        if _outlasts_period(world, life) and asset.after_failure != RETIRE:
            overlap_later_work(world, books, course, life.period, life.up_at)
        left = when_new * (1 - life.up_at / end) if renews else life.ceiling - life.target
        life.target, life.ceiling = 0.0, left if asset.hazard_rises else math.inf
        life.age = 0.0 if renews else life.age
    return failing


@inlined
def _place_first_failures(wave: Wave, asset: Record, course: Table, sums: Floats, count: int) -> None:
    """`growth_for`, with a power law's usual case in a loop that vectorises."""
    ages, root, curve = wave.numbers, 1 / asset.shape, curve_in(asset)
    for place in range(count):
        life = wave.lives[wave.listed[place]]
        life.period = first_above(sums, 0, len(course), life.target)
        stage = course[unsigned(life.period)]
        ages[place] = stage.age_hazard + (life.target - stage.before)
    for place in range(count if curve.is_power_law else 0):
        ages[place] = power(ages[place], root)
    for place in range(count):
        life = wave.lives[wave.listed[place]]
        stage = course[unsigned(life.period)]
        growth, gain = ages[place] - stage.age, life.target - stage.before
        if gain < SMALL_GAIN * stage.age_hazard or gain == 0 or not curve.is_power_law:
            growth = growth_for(stage.age, stage.age_hazard, gain, curve)
        life.moment, life.age = stage.up_at + growth / stage.pace, stage.age + growth


@inlined
def _place_next_failure(world: World, asset: Record, course: Table, life: Record) -> bool:
    """Whether there is one. Periods in which nothing changes are crossed in one step."""
    period, age, margin, curve = life.period, life.age, life.target, curve_in(asset)
    age_hazard = cumulative_hazard(age, curve)
    while period < world.horizon:
        stage = course[period]
        age, start = age * (stage.kept if period > life.period else 1.0), max(life.up_at, stage.up_at)
        growth = stage.pace * max(stage.same_until * world.period_hours - start, 0.0)
        if stage.kept != 1 and period > life.period:
            age_hazard = cumulative_hazard(age, curve)
        after = cumulative_hazard(age + growth, curve)
        gain = after - age_hazard if after < MODEST else hazard_gain(age, growth, age_hazard, after, curve)
        if gain > margin:
            growth = growth_for(age, age_hazard, margin, curve)
            life.moment, life.age = start + growth / stage.pace, age + growth
            life.period = min(int(life.moment / world.period_hours), stage.same_until - 1)
            return True
        period, age, age_hazard, margin = stage.same_until, age + growth, after, margin - gain
    return False


@jitable
def _retire(world: World, wave: Wave, asset: Record, busy_course: Table, count: int) -> None:
    for place in range(count if len(busy_course) > 1 else 0):
        replication = wave.listed[place]
        cancel_later_work(world, books_of(wave, replication), busy_course, wave.lives[replication].period)
