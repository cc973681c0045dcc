"""Ageing, `rate` and `risk` assets with no fixed schedule: each sample path is followed period by period."""

import math
from typing import NamedTuple

from wearsim.policies.policy import AGE_TOLERANCE, PLANNED
from wearsim.sim.compiled.booking import (
    OPERATING,
    PREVENTIVE,
    LedgerPair,
    book,
    book_failure,
    book_work,
    draw_severity,
    really_done,
)
from wearsim.sim.compiled.formulas import curve_in
from wearsim.sim.compiled.jit import Record, inlined
from wearsim.sim.compiled.storm_table import StormTable, moment_of, weather_of
from wearsim.sim.compiled.tables import ABSENT, BY_AGE, RATE, RENEW, RETIRE, RISK, Tables
from wearsim.sim.draws import THRESHOLD, Keys, exponential
from wearsim.sim.hazard import period_hazard, wear_until
from wearsim.sim.workload import MOST_FAILURES_OF_ASSET
from wearsim.support.arrays import Floats, Ints


class PeriodWork(NamedTuple):
    """One thread's work on these assets."""

    assets: Ints
    storms: StormTable
    ledgers: Floats
    by_type: Floats
    ends: Floats  # [replication, number]


def run_by_period(tables: Tables, work: PeriodWork, keys: Keys) -> int:
    """Returns an asset that fails without end, or `ABSENT`."""
    for replication in range(len(keys)):
        for place in range(len(work.assets)):
            asset = tables.assets[work.assets[place]]
            ledgers = LedgerPair(work.ledgers[replication], work.by_type[asset.type], replication)
            key, ends = keys[replication] + asset.key, work.ends[replication]
            if asset.model == RISK:
                _follow_risk(tables, ledgers, asset, key, work.storms, replication, ends)
            elif not _follow_hazard(tables, ledgers, asset, key, work.storms, replication, ends):
                return int(asset.index)
    return ABSENT


@inlined
def asked_for(tables: Tables, asset: Record, period: int, age: float) -> int:
    if asset.reaction == PLANNED:
        return int(tables.plan[asset.index, period])
    reaction = tables.reactions[asset.reaction]
    if reaction.rule == BY_AGE:
        return reaction.action if age >= reaction.level / asset.usage - AGE_TOLERANCE else 0
    band, end = tables.links[reaction.stages + period], tables.links[reaction.stages + period + 1]
    while band + 1 < end and age >= tables.numbers[reaction.values + band + 1] / asset.usage - AGE_TOLERANCE:
        band += 1
    return int(tables.links[reaction.actions + band])


@inlined
def note_end(tables: Tables, ends: Floats, asset: Record, wear: float, action: int) -> None:
    """In one replication's row of end states, for any asset but a `markov` one."""
    if tables.counts_future:
        ends[asset.end], ends[asset.end + 1] = wear, action


@inlined
def _follow_hazard(
    tables: Tables,
    ledgers: LedgerPair,
    asset: Record,
    key: int,
    storms: StormTable,
    replication: int,
    ends: Floats,
) -> bool:
    """An ageing or `rate` asset. Returns False if it fails without end."""
    by_rate, weather = asset.model == RATE, weather_of(storms, replication)
    curve, rate = curve_in(asset), asset.rate
    age, age_on_record = 0.0 if by_rate else asset.age / asset.scale, asset.age
    failures, margin, up_at = 0, exponential(key, THRESHOLD, 0), 0.0
    row, action = asset.actions, tables.actions[asset.actions]
    for period in range(tables.horizon):
        start, end = period * tables.period_hours, (period + 1) * tables.period_hours
        if period == 0 or not asset.once:
            done = really_done(tables, key, period, asked_for(tables, asset, period, age_on_record))
            row, action = asset.actions + done, tables.actions[asset.actions + done]
            book(ledgers, period, PREVENTIVE, asset.size * action.cost)
            up_at = book_work(tables, ledgers, asset, action, key, period, up_at)
            age, age_on_record = age * (1 - action.restore), age_on_record * (1 - action.restore)
            rate *= action.multiplier
        if by_rate and up_at <= start and rate * storms.stretches[replication, period] <= margin:
            margin -= rate * storms.stretches[replication, period]  # no need to go from storm to storm
            continue
        pace = (rate if by_rate else action.ageing / asset.scale) / tables.period_hours
        age_on_record += action.ageing
        while up_at < end:
            moment, age, margin = wear_until(max(start, up_at), end, age, margin, pace, curve, weather)
            if margin >= 0:
                break
            severity = draw_severity(tables, asset, row, key, failures)
            book_failure(tables, ledgers, asset, period, moment, severity, 0.0)
            if asset.after_failure == RETIRE or failures >= MOST_FAILURES_OF_ASSET:
                note_end(tables, ends, asset, math.nan, 0)
                return bool(asset.after_failure == RETIRE)
            if asset.after_failure == RENEW:
                age, age_on_record = 0.0, action.ageing * (end - moment) / tables.period_hours
            failures, up_at = failures + 1, moment + severity.hours
            margin = exponential(key, THRESHOLD, failures)
    note_end(tables, ends, asset, rate if by_rate else age_on_record, row - asset.actions)
    return True


@inlined
def _follow_risk(
    tables: Tables,
    ledgers: LedgerPair,
    asset: Record,
    key: int,
    storms: StormTable,
    replication: int,
    ends: Floats,
) -> None:
    """A `risk` asset."""
    strikes, margin, up_at = 0, exponential(key, THRESHOLD, 0), 0.0
    row, action = asset.actions, tables.actions[asset.actions]
    for period in range(tables.horizon):
        if period == 0 or not asset.once:
            done = really_done(tables, key, period, int(tables.plan[asset.index, period]))
            row, action = asset.actions + done, tables.actions[asset.actions + done]
            book(ledgers, period, PREVENTIVE, asset.size * action.cost)
            up_at = book_work(tables, ledgers, asset, action, key, period, up_at)
        margin -= period_hazard(asset.probability * action.factor, storms.stretches[replication, period])
        if margin < 0:
            strikes += 1
            margin = exponential(key, THRESHOLD, strikes)
            moment = moment_of(tables, storms, replication, key, period)
            if moment >= up_at:
                severity = draw_severity(tables, asset, row, key, period)
                book_failure(tables, ledgers, asset, period, moment, severity, 0.0)
                up_at = moment + severity.hours
                continue
        book(ledgers, period, OPERATING, action.no_failure_cost)
    note_end(tables, ends, asset, 0.0, row - asset.actions)
