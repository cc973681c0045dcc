"""`weibull`, `rate` and `risk` assets that are not steady: each life is walked period by period."""

from typing import NamedTuple

from wearsim.policies.policy import AGE_TOLERANCE, PLANNED
from wearsim.sim.compiled.booking import (
    OPERATING,
    PREVENTIVE,
    Books,
    book,
    book_failure,
    book_work,
    draw_severity,
    really_done,
)
from wearsim.sim.compiled.formulas import curve_in
from wearsim.sim.compiled.jit import Record, inlined
from wearsim.sim.compiled.skies import Skies, moment_of, weather_of
from wearsim.sim.compiled.tables import ABSENT, RATE, RENEW, RETIRE, RISK, World
from wearsim.sim.draws import THRESHOLD, Keys, exponential
from wearsim.sim.hazard import period_hazard, wear_until
from wearsim.sim.workload import MOST_FAILURES_OF_ASSET
from wearsim.support.arrays import Floats, Ints


class Walk(NamedTuple):
    """One thread's work on these assets."""

    assets: Ints
    skies: Skies
    ledgers: Floats
    by_type: Floats


def walk(world: World, work: Walk, keys: Keys) -> int:
    """Returns an asset that fails without end, or `ABSENT`."""
    for replication in range(len(keys)):
        for place in range(len(work.assets)):
            asset = world.assets[work.assets[place]]
            books = Books(work.ledgers[replication], work.by_type[asset.type])
            key = keys[replication] + asset.key
            if asset.model == RISK:
                _live_at_risk(world, books, asset, key, work.skies, replication)
            elif not _live_wearing(world, books, asset, key, work.skies, replication):
                return int(asset.index)
    return ABSENT


@inlined
def asked_for(world: World, asset: Record, period: int, age: float) -> int:
    if asset.reaction == PLANNED:
        return int(world.plan[asset.index, period])
    trigger = world.reactions[asset.reaction]
    return trigger.action if age >= trigger.level - AGE_TOLERANCE else 0


@inlined
def _live_wearing(
    world: World, books: Books, asset: Record, key: int, skies: Skies, replication: int
) -> bool:
    """A `weibull` or `rate` asset. Returns False if it fails without end."""
    by_rate, weather = asset.model == RATE, weather_of(skies, replication)
    curve, rate = curve_in(asset), asset.rate
    age, age_on_record = 0.0 if by_rate else asset.age / asset.scale, asset.age
    failures, margin, up_at = 0, exponential(key, THRESHOLD, 0), 0.0
    row, action = asset.actions, world.actions[asset.actions]
    for period in range(world.horizon):
        start, end = period * world.period_hours, (period + 1) * world.period_hours
        if period == 0 or not asset.once:
            done = really_done(world, key, period, asked_for(world, asset, period, age_on_record))
            row, action = asset.actions + done, world.actions[asset.actions + done]
            book(books, period, PREVENTIVE, asset.size * action.cost)
            up_at = book_work(world, books, action, key, period, up_at)
            age, age_on_record = age * (1 - action.restore), age_on_record * (1 - action.restore)
            rate *= action.multiplier
        if by_rate and up_at <= start and rate * skies.stretches[replication, period] <= margin:
            margin -= rate * skies.stretches[replication, period]  # no need to go from storm to storm
            continue
        pace = (rate if by_rate else action.ageing / asset.scale) / world.period_hours
        age_on_record += action.ageing
        while up_at < end:
            moment, age, margin = wear_until(max(start, up_at), end, age, margin, pace, curve, weather)
            if margin >= 0:
                break
            cost, hours = draw_severity(world, asset, row, key, failures)
            book_failure(world, books, asset, period, moment, cost, hours)
            if asset.after_failure == RETIRE or failures >= MOST_FAILURES_OF_ASSET:
                return bool(asset.after_failure == RETIRE)
            if asset.after_failure == RENEW:
                age, age_on_record = 0.0, action.ageing * (end - moment) / world.period_hours
            failures, up_at = failures + 1, moment + hours
            margin = exponential(key, THRESHOLD, failures)
    return True


@inlined
def _live_at_risk(
    world: World, books: Books, asset: Record, key: int, skies: Skies, replication: int
) -> None:
    """A `risk` asset."""
    strikes, margin, up_at = 0, exponential(key, THRESHOLD, 0), 0.0
    row, action = asset.actions, world.actions[asset.actions]
    for period in range(world.horizon):
        if period == 0 or not asset.once:
            done = really_done(world, key, period, int(world.plan[asset.index, period]))
            row, action = asset.actions + done, world.actions[asset.actions + done]
            book(books, period, PREVENTIVE, asset.size * action.cost)
            up_at = book_work(world, books, action, key, period, up_at)
        margin -= period_hazard(asset.probability * action.factor, skies.stretches[replication, period])
        if margin < 0:
            strikes += 1
            margin = exponential(key, THRESHOLD, strikes)
            moment = moment_of(world, skies, replication, key, period)
            if moment >= up_at:
                cost, hours = draw_severity(world, asset, row, key, period)
                book_failure(world, books, asset, period, moment, cost, hours)
                up_at = moment + hours
                continue
        book(books, period, OPERATING, action.no_failure_cost)
