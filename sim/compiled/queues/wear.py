"""How each wear model takes actions, runs and fails when work may begin at any moment.

Each function does what the method of the same name does in `agents/wear.py`, with the same arithmetic.
"""

import math

from wearsim.policies.policy import PLANNED
from wearsim.sim.compiled.by_period import note_end
from wearsim.sim.compiled.formulas import curve_in
from wearsim.sim.compiled.jit import Record, inlined, jitable, unsigned
from wearsim.sim.compiled.markov import next_state, react, reading_of, track
from wearsim.sim.compiled.queues import groups
from wearsim.sim.compiled.queues.plant import Plant
from wearsim.sim.compiled.tables import AGEING, JOINTLY, MARKOV, RATE, RENEW, RISK, Tables
from wearsim.sim.draws import MOMENT, READING, STATE, THRESHOLD, exponential, uniform
from wearsim.sim.hazard import period_hazard, wear_until
from wearsim.sim.storms import exposed_until
from wearsim.support.arrays import Floats

NEVER = math.inf


@inlined
def begin(asset: Record, path: Record) -> None:
    path.done, path.state, path.failed, path.thresholds = 0, 0, 0, 0
    path.margin, path.rate = exponential(path.key, THRESHOLD, 0), asset.rate
    path.age = asset.age / asset.scale if asset.model == AGEING else 0.0
    path.on_record, path.recorded_at, path.ageing = asset.age, 0.0, 0.0


@inlined
def price(tables: Tables, asset: Record, path: Record, action: int) -> float:
    if asset.model != MARKOV:
        return float(asset.size * tables.actions[unsigned(asset.actions + action)].cost)
    chain = tables.chains[asset.chain]
    return float(asset.size * tables.numbers[chain.cost + action * chain.states + path.state])


@inlined
def open_period(plant: Plant, asset: Record, path: Record, belief: Floats) -> None:
    """A `markov` asset's policy also takes its reading, and sets what it asks for."""
    tables, period = plant.tables, plant.depot.period
    path.last_rate, path.restored, path.restored_on_record = path.rate, 0.0, 0.0
    if asset.model == MARKOV:
        _move(plant, asset, path, period)
        chain = tables.chains[asset.chain]
        if chain.can_be_down:
            groups.enter_state(plant, asset, path, int(tables.numbers[chain.down + path.state]))
        if asset.signals:
            reading = reading_of(tables, chain, path, uniform(path.key, READING, period), period)
            signal = (path.failed * chain.readings + reading) % asset.signals
            plant.joint[asset.reaction].seen += (
                signal * asset.stride if period else reading * asset.first_stride
            )
        elif asset.reaction != PLANNED:
            react(tables, asset, path, belief, uniform(path.key, READING, period), period)
        path.margin = exponential(path.key, THRESHOLD, period)
    elif asset.model == RISK and asset.once:
        path.hazard = _period_hazard(plant, asset, path)
    path.failed = 0


@inlined
def follow_joint_signals(plant: Plant) -> None:
    """Once every asset has opened the period."""
    for number in range(len(plant.joint) if len(plant.groups) else 0):
        reaction, joint = plant.tables.reactions[number], plant.joint[number]
        if reaction.rule == JOINTLY:
            row = reaction.successor + joint.node * reaction.stages if plant.depot.period else reaction.first
            joint.node, joint.seen = plant.tables.links[row + joint.seen], 0


@jitable
def _move(plant: Plant, asset: Record, path: Record, period: int) -> None:
    """A `markov` asset, into the state in which the period begins."""
    tables = plant.tables
    path.state = next_state(
        tables, tables.chains[asset.chain], path, uniform(path.key, STATE, period), period
    )
    if tables.counts_future:
        track(tables, asset, path, plant.ends, uniform(path.key, READING, period), period)


@inlined
def end_state(plant: Plant, asset: Record, path: Record) -> None:
    if asset.model == MARKOV:
        _move(plant, asset, path, plant.tables.horizon)
    else:
        wear = path.rate if asset.model == RATE else 0.0 if asset.model == RISK else path.on_record
        note_end(plant.tables, plant.ends, asset, math.nan if path.retired else wear, path.done)


@inlined
def _period_hazard(plant: Plant, asset: Record, path: Record) -> float:
    tables = plant.tables
    if asset.model == RISK:
        probability = asset.probability * tables.actions[unsigned(asset.actions + path.done)].factor
    else:
        chain = tables.chains[asset.chain]
        probability = tables.numbers[chain.failure + path.done * chain.states + path.state]
    return period_hazard(probability, plant.depot.storm_factor)


@inlined
def _moment(plant: Plant, path: Record) -> float:
    depot = plant.depot
    exposure = uniform(path.key, MOMENT, depot.period) * plant.tables.period_hours * depot.storm_factor
    return exposed_until(plant.weather, depot.period_start, depot.period_end, exposure)


@inlined
def _bring_record_to(tables: Tables, path: Record, now: float) -> None:
    path.on_record += path.ageing * ((now - path.recorded_at) / tables.period_hours)
    path.recorded_at = now


@inlined
def apply(plant: Plant, asset: Record, path: Record, action: int, now: float) -> None:
    tables, path.done = plant.tables, action
    effect = tables.actions[unsigned(asset.actions + action)]
    if asset.model == RATE:
        path.rate = path.last_rate * effect.multiplier
        path.pace = path.rate / tables.period_hours
    elif asset.model == AGEING:
        _bring_record_to(tables, path, now)
        age, on_record = path.age + path.restored, path.on_record + path.restored_on_record
        path.age, path.on_record = age * (1 - effect.restore), on_record * (1 - effect.restore)
        path.restored, path.restored_on_record = age - path.age, on_record - path.on_record
        path.ageing, path.pace = effect.ageing, effect.ageing / asset.scale / tables.period_hours
    elif now == plant.depot.period_start or now <= _moment(plant, path):
        path.hazard = _period_hazard(plant, asset, path)


@inlined
def _wear(plant: Plant, asset: Record, path: Record, end: float) -> float:
    """From the start of the run until `end` or a failure. Returns the time."""
    moment, path.age, path.margin = wear_until(
        path.run_since, end, path.run_age, path.run_margin, path.pace, curve_in(asset), plant.weather
    )
    return moment


@inlined
def run(plant: Plant, asset: Record, path: Record, now: float) -> float:
    """When in this period it will fail, or `NEVER`."""
    if asset.model in (AGEING, RATE):
        path.run_since, path.run_age, path.run_margin = now, path.age, path.margin
        moment = _wear(plant, asset, path, plant.depot.period_end)
        return moment if path.margin < 0 else NEVER
    if path.failed or path.margin >= path.hazard:
        return NEVER
    moment = _moment(plant, path)
    return moment if moment >= now else NEVER


@inlined
def stop(plant: Plant, asset: Record, path: Record, now: float) -> None:
    if asset.model in (AGEING, RATE):
        _wear(plant, asset, path, now)
        path.margin = max(path.margin, 0.0)


@inlined
def _draw_threshold(path: Record) -> None:
    path.thresholds += 1
    path.margin = exponential(path.key, THRESHOLD, path.thresholds)


@inlined
def fail(plant: Plant, asset: Record, path: Record, now: float) -> int:
    path.failed = 1
    if asset.model in (RISK, MARKOV):
        return int(plant.depot.period)
    if asset.after_failure == RENEW:
        path.age, path.on_record, path.recorded_at = 0.0, 0.0, now
        path.restored, path.restored_on_record = 0.0, 0.0
    _draw_threshold(path)
    return int(path.thresholds - 1)


@inlined
def close_period(plant: Plant, asset: Record, path: Record) -> float:
    tables = plant.tables
    if asset.model == MARKOV:
        chain = tables.chains[asset.chain]
        return float(tables.numbers[chain.operating_cost + path.done * chain.states + path.state])
    if asset.model == RISK:
        path.margin -= path.hazard
        if path.margin < 0:
            _draw_threshold(path)
        return (
            0.0 if path.failed else float(tables.actions[unsigned(asset.actions + path.done)].no_failure_cost)
        )
    _bring_record_to(tables, path, plant.depot.period_end)
    return 0.0
