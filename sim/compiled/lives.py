"""The life of a `weibull`, `rate` or `risk` asset, period by period, whatever happens to it."""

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
from wearsim.sim.compiled.jit import Record, inlined
from wearsim.sim.compiled.tables import RATE, RENEW, RETIRE, World
from wearsim.sim.draws import MOMENT, THRESHOLD, exponential, uniform
from wearsim.sim.hazard import period_hazard, wear_until
from wearsim.sim.storms import Weather, exposed_until, exposure
from wearsim.sim.workload import MOST_FAILURES_OF_ASSET


@inlined
def asked_for(world: World, asset: Record, period: int, age: float) -> int:
    if asset.reaction == PLANNED:
        return int(world.plan[asset.index, period])
    trigger = world.reactions[asset.reaction]
    return trigger.action if age >= trigger.level - AGE_TOLERANCE else 0


@inlined
def live_wearing(world: World, books: Books, asset: Record, key: int, weather: Weather) -> bool:
    """A `weibull` or `rate` asset. Returns False if it fails without end."""
    by_rate = asset.model == RATE
    shape, rate = 1.0 if by_rate else asset.shape, asset.rate
    age, age_on_record = 0.0 if by_rate else asset.age / asset.scale, asset.age
    failures, margin, up_at = 0, exponential(key, THRESHOLD, 0), 0.0
    action = world.actions[asset.actions]
    for period in range(world.horizon):
        start, end = period * world.period_hours, (period + 1) * world.period_hours
        if period == 0 or not asset.once:
            done = really_done(world, key, period, asked_for(world, asset, period, age_on_record))
            action = world.actions[asset.actions + done]
            book(books, asset, period, PREVENTIVE, asset.size * action.cost)
            up_at = book_work(world, books, asset, action, key, period, up_at)
            age, age_on_record = age * (1 - action.restore), age_on_record * (1 - action.restore)
            rate *= action.multiplier
        pace = (rate if by_rate else action.ageing / asset.scale) / world.period_hours
        age_on_record += action.ageing
        while up_at < end:
            moment, age, margin = wear_until(max(start, up_at), end, age, margin, pace, shape, weather)
            if margin >= 0:
                break
            cost, hours = draw_severity(world, asset, action, key, failures)
            book_failure(world, books, asset, period, moment, cost, hours)
            if asset.after_failure == RETIRE or failures >= MOST_FAILURES_OF_ASSET:
                return bool(asset.after_failure == RETIRE)
            if asset.after_failure == RENEW:
                age, age_on_record = 0.0, action.ageing * (end - moment) / world.period_hours
            failures, up_at = failures + 1, moment + hours
            margin = exponential(key, THRESHOLD, failures)
    return True


@inlined
def stretch_of(world: World, weather: Weather, period: int) -> float:
    """The factor that storms put on the hazard of a whole period."""
    if weather.changes == 0:
        return 1.0
    start = period * world.period_hours
    return exposure(weather, start, start + world.period_hours) / world.period_hours


@inlined
def moment_of(world: World, weather: Weather, key: int, period: int) -> float:
    """When a period's one failure strikes: uniformly over its exposure."""
    start, amount = period * world.period_hours, uniform(key, MOMENT, period) * world.period_hours
    if weather.changes == 0:
        return start + amount
    return exposed_until(
        weather, start, start + world.period_hours, amount * stretch_of(world, weather, period)
    )


@inlined
def live_at_risk(world: World, books: Books, asset: Record, key: int, weather: Weather) -> None:
    """A `risk` asset."""
    strikes, margin, up_at = 0, exponential(key, THRESHOLD, 0), 0.0
    action = world.actions[asset.actions]
    for period in range(world.horizon):
        if period == 0 or not asset.once:
            done = really_done(world, key, period, int(world.plan[asset.index, period]))
            action = world.actions[asset.actions + done]
            book(books, asset, period, PREVENTIVE, asset.size * action.cost)
            up_at = book_work(world, books, asset, action, key, period, up_at)
        margin -= period_hazard(asset.probability * action.factor, stretch_of(world, weather, period))
        if margin < 0:
            strikes += 1
            margin, moment = exponential(key, THRESHOLD, strikes), moment_of(world, weather, key, period)
            if moment >= up_at:
                cost, hours = draw_severity(world, asset, action, key, period)
                book_failure(world, books, asset, period, moment, cost, hours)
                up_at = moment + hours
                continue
        book(books, asset, period, OPERATING, action.no_failure_cost)
