"""Steady assets, at a cost that follows their failures and not their periods.

One asset is taken through all of a chunk's replications at once. A hash and a comparison dispose of
the replications in which it never fails. The others are *suspects*, and are taken in waves: all
their first failures, then all the second ones. The steps of a wave do not wait for each other, so
the processor overlaps them.
"""

import math
from typing import NamedTuple

from wearsim.scenarios.arrays import Bools, Floats, Ints
from wearsim.sim.compiled.booking import OPERATING, Books, book, book_failure, draw_severity
from wearsim.sim.compiled.course import cancel_later_work, chart_course, overlap_later_work, period_reaching
from wearsim.sim.compiled.jit import Record, inlined, jitable
from wearsim.sim.compiled.tables import RATE, RENEW, RETIRE, RISK, Table, World, record
from wearsim.sim.draws import MOMENT, THRESHOLD, WORDS, Keys, exponential, uniform, word
from wearsim.sim.hazard import cumulative_hazard, growth_for, hazard_gain

# `target` is the cumulative hazard, along the course, at which it fails next.
SUSPECT = record("replication", "target up_at")


class Sweep(NamedTuple):
    """One thread's work on the steady assets."""

    assets: Ints
    course: Table  # [period], of the asset in hand
    fails: Bools  # [replication]
    suspects: Table
    planned: Books  # what the courses add to every replication
    ledgers: Floats
    by_type: Floats


@inlined
def sweep(world: World, work: Sweep, keys: Keys) -> None:
    for place in range(len(work.assets)):
        asset = world.assets[work.assets[place]]
        busy_periods = chart_course(world, work.planned, asset, work.course)
        suspects = _screen(work, asset, keys)
        if asset.model == RATE:
            _rate_waves(world, work, asset, keys, suspects)
        elif asset.model == RISK:
            _risk_waves(world, work, asset, keys, suspects)
        else:
            _weibull_lives(world, work, asset, keys, suspects, busy_periods)


@inlined
def _screen(work: Sweep, asset: Record, keys: Keys) -> int:
    """Lists the replications whose first threshold is below the whole course's hazard, and counts them."""
    survival = math.exp(-work.course[-1].after)  # -log(u) < hazard, that is u > survival
    cutoff, own_key, fails, count = int(survival * WORDS) - 2, asset.key, work.fails, 0
    for replication in range(len(keys)):  # this loop vectorises
        fails[replication] = word(keys[replication] + own_key, THRESHOLD, 0) > cutoff
    for replication in range(len(keys)):
        work.suspects[count].replication = replication
        count += fails[replication]
    kept = 0
    for place in range(count):
        replication = work.suspects[place].replication
        kept = _keep(work, kept, replication, exponential(keys[replication] + own_key, THRESHOLD, 0), 0.0)
    return kept


@inlined
def _fail(
    world: World,
    work: Sweep,
    asset: Record,
    replication: int,
    key: int,
    index: int,
    period: int,
    moment: float,
) -> float:
    """Books a failure, and returns when its repair ends."""
    books = Books(work.ledgers[replication], work.by_type)
    cost, hours = draw_severity(world, asset, world.actions[work.course[period].action], key, index)
    book_failure(world, books, asset, period, moment, cost, hours)
    if moment + hours > (period + 1) * world.period_hours and asset.after_failure != RETIRE:
        overlap_later_work(world, books, asset, work.course, period, moment + hours)
    return moment + hours


@inlined
def _keep(work: Sweep, kept: int, replication: int, target: float, up_at: float) -> int:
    """Puts a suspect in the next wave if it will fail again, without a branch. Returns that wave's size."""
    suspect = work.suspects[kept]
    suspect.replication, suspect.target, suspect.up_at = replication, target, up_at
    return kept + int(target < work.course[-1].after)


@jitable
def _rate_waves(world: World, work: Sweep, asset: Record, keys: Keys, count: int) -> None:
    wave = 0
    while count:
        kept = 0
        for place in range(count):
            replication, target = work.suspects[place].replication, work.suspects[place].target
            key, period = keys[replication] + asset.key, period_reaching(work.course, target)
            stage = work.course[period]
            moment = stage.up_at + (target - stage.before) / stage.pace
            up_at = _fail(world, work, asset, replication, key, wave, period, moment)
            if up_at >= (period + 1) * world.period_hours:
                stage = work.course[int(min(up_at / world.period_hours, world.horizon - 1))]
            resumed = stage.before + stage.pace * max(up_at - stage.up_at, 0.0)
            kept = _keep(work, kept, replication, resumed + exponential(key, THRESHOLD, wave + 1), up_at)
        count, wave = kept, wave + 1


@jitable
def _risk_waves(world: World, work: Sweep, asset: Record, keys: Keys, count: int) -> None:
    wave = 0
    while count:
        kept = 0
        for place in range(count):
            suspect = work.suspects[place]
            replication, up_at = suspect.replication, suspect.up_at
            key, period = keys[replication] + asset.key, period_reaching(work.course, suspect.target)
            stage, moment = work.course[period], (period + uniform(key, MOMENT, period)) * world.period_hours
            if moment >= max(up_at, stage.up_at):
                up_at = _fail(world, work, asset, replication, key, period, period, moment)
                saved = world.actions[stage.action].no_failure_cost
                book(Books(work.ledgers[replication], work.by_type), asset, period, OPERATING, -saved)
            kept = _keep(work, kept, replication, stage.after + exponential(key, THRESHOLD, wave + 1), up_at)
        count, wave = kept, wave + 1


@jitable
def _weibull_lives(
    world: World, work: Sweep, asset: Record, keys: Keys, count: int, busy_periods: int
) -> None:
    """The first failure is read off the course. Its repair changes the age, so later ones are not."""
    course, renews = work.course, asset.after_failure == RENEW
    new_life = _hazard_of_new(world, asset, course) if renews else 0.0
    for place in range(count):
        replication, target = work.suspects[place].replication, work.suspects[place].target
        key, period = keys[replication] + asset.key, period_reaching(course, target)
        stage = course[period]
        growth = growth_for(stage.age, stage.age_hazard, target - stage.before, asset.shape)
        moment, age, failures = stage.up_at + growth / stage.pace, stage.age + growth, 0
        while period < world.horizon:
            up_at = _fail(world, work, asset, replication, key, failures, period, moment)
            if asset.after_failure == RETIRE:
                if period + 1 < busy_periods:
                    books = Books(work.ledgers[replication], work.by_type)
                    cancel_later_work(world, books, asset, course[:busy_periods], period)
                break
            failures += 1
            margin = exponential(key, THRESHOLD, failures)
            # With a hazard that rises with age, what is left is at most this. It spares most lives the walk.
            left = (
                new_life * (1 - up_at / (world.horizon * world.period_hours))
                if renews
                else course[-1].after - target
            )
            if asset.shape >= 1 and margin >= left:
                break
            period, moment, age = _next_failure(
                world, asset, course, period, up_at, 0.0 if renews else age, margin
            )


@inlined
def _hazard_of_new(world: World, asset: Record, course: Table) -> float:
    """Over the whole horizon, at the course's fastest pace."""
    fastest = 0.0
    for period in range(len(course)):
        fastest = max(fastest, course[period].pace)
    return cumulative_hazard(fastest * world.horizon * world.period_hours, asset.shape)


@inlined
def _next_failure(
    world: World, asset: Record, course: Table, failed_in: int, up_at: float, age: float, margin: float
) -> tuple[int, float, float]:
    """Its period, moment and age. The period is the horizon if there is none."""
    for period in range(failed_in, world.horizon):
        stage = course[period]
        age, start = age * (stage.kept if period > failed_in else 1.0), max(up_at, stage.up_at)
        growth = stage.pace * max((period + 1) * world.period_hours - start, 0.0)
        gain = hazard_gain(age, growth, asset.shape)
        if gain > margin:
            growth = growth_for(age, cumulative_hazard(age, asset.shape), margin, asset.shape)
            return period, start + growth / stage.pace, age + growth
        age, margin = age + growth, margin - gain
    return world.horizon, 0.0, 0.0
