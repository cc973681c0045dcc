"""`markov` assets: reading, the policy's reaction, costs by the hidden state, failure, transition."""

import math
from typing import NamedTuple

from wearsim.policies.policy import PLANNED
from wearsim.sim.compiled.beliefs import best_node, first_belief, next_belief
from wearsim.sim.compiled.booking import (
    DOWNTIME,
    PREVENTIVE,
    UNAVAILABILITY,
    LedgerPair,
    book,
    book_from,
    book_work,
    really_done,
)
from wearsim.sim.compiled.chunk import Chunk, Replications, fail, fetch_row, for_type, ledgers_of, soon
from wearsim.sim.compiled.jit import Record, inlined, unsigned
from wearsim.sim.compiled.simd import first_above
from wearsim.sim.compiled.storm_table import StormTable, moment_of
from wearsim.sim.compiled.tables import ABSENT, BY_BELIEF, Tables, record
from wearsim.sim.draws import READING, STATE, THRESHOLD, Keys, uniform
from wearsim.sim.hazard import period_hazard
from wearsim.sim.protocol import BELIEF_TOLERANCE
from wearsim.support.arrays import Floats, Ints

# `asked` and `done` count among the type's actions; `action` is the row of the one done.
MARKOV_PATH = record("state node asked done failed period action draw", "moment up_at")


class MarkovWork(NamedTuple):
    """One thread's work on the `markov` assets."""

    assets: Ints
    beliefs: Floats  # [replication, room for two beliefs]
    busy: Replications  # a second list, as `chunk.listed` holds those that a failure strikes
    storms: StormTable
    ends: Floats  # [replication, number]
    chunk: Chunk


def run_markov(tables: Tables, work: MarkovWork, keys: Keys) -> None:
    """Each step that needs chance reads it from `chunk.numbers`, where `_draw` has put it."""
    for place in range(len(work.assets)):
        asset = tables.assets[work.assets[place]]
        chunk, chain = for_type(work.chunk, asset), tables.chains[asset.chain]
        for replication in range(len(keys)):
            path = chunk.paths[replication]
            path.state, path.done, path.failed, path.up_at = 0, 0, 0, 0.0
        for period in range(tables.horizon + tables.counts_future):
            _draw(chunk.numbers, asset, keys, STATE, period)
            for replication in range(len(keys)):
                path = chunk.paths[replication]
                path.state = next_state(tables, chain, path, chunk.numbers[replication], period)
            for replication in range(len(keys) if tables.counts_future else 0):
                chance = uniform(keys[replication] + asset.key, READING, period)
                track(tables, asset, chunk.paths[replication], work.ends[replication], chance, period)
            if period == tables.horizon:
                break
            if asset.reaction != PLANNED:
                _draw(chunk.numbers, asset, keys, READING, period)
                for replication in range(len(keys)):
                    path, belief = chunk.paths[replication], work.beliefs[replication]
                    react(tables, asset, path, belief, chunk.numbers[replication], period)
            if chain.can_fail:  # otherwise any draw left in `numbers` strikes nothing
                _draw(chunk.numbers, asset, keys, THRESHOLD, period)
            busy, struck = _choose(tables, chunk, work.busy, work.storms, asset, keys, period)
            _act(tables, chunk, work.busy[:busy], asset, keys, period)
            if chain.can_be_down:
                _book_down_states(tables, chunk, asset, len(keys), period)
            _fail_those_up(tables, chunk, work.storms, asset, keys, struck, period)


@inlined
def _draw(chances: Floats, asset: Record, keys: Keys, purpose: int, period: int) -> None:
    own_key = asset.key
    for replication in range(len(keys)):  # this loop vectorises
        chances[replication] = uniform(keys[replication] + own_key, purpose, period)


@inlined
def next_state(tables: Tables, chain: Record, path: Record, chance: float, period: int) -> int:
    """The state in which the period begins."""
    states, table = chain.states, chain.transition if period else chain.initial
    state = first_above(tables.numbers, table + (path.done * states + path.state) * states, states, chance)
    return 0 if path.failed & chain.renews else state


@inlined
def reading_of(tables: Tables, chain: Record, path: Record, chance: float, period: int) -> int:
    table, row = (
        chain.observation if period else chain.first_observation,
        path.done * chain.states + path.state,
    )
    return first_above(tables.numbers, table + row * chain.readings, chain.readings, chance)


@inlined
def track(tables: Tables, asset: Record, path: Record, ends: Floats, chance: float, period: int) -> None:
    """Takes the reading, and updates the belief in the end states, whatever the policy believes."""
    reading = reading_of(tables, tables.chains[asset.chain], path, chance, period)
    known = tables.chains[asset.known_chain]
    if period == 0:
        first_belief(tables.numbers, known, ends[asset.end :], reading)
    else:
        next_belief(tables.numbers, known, ends[asset.end :], path.done, path.failed == 1, reading)


@inlined
def react(tables: Tables, asset: Record, path: Record, belief: Floats, chance: float, period: int) -> None:
    """Takes the reading, and sets what the policy asks for."""
    chain, reaction = tables.chains[asset.chain], tables.reactions[asset.reaction]
    reading = reading_of(tables, chain, path, chance, period)
    believes = reaction.rule == BY_BELIEF or (tables.may_miss_work and reaction.values != ABSENT)
    if believes and period == 0:
        first_belief(tables.numbers, tables.chains[reaction.chain], belief, reading)
    elif believes:
        next_belief(
            tables.numbers, tables.chains[reaction.chain], belief, path.done, path.failed == 1, reading
        )
    if reaction.rule == BY_BELIEF:
        path.asked = reaction.action * (belief[reaction.state] > reaction.level + BELIEF_TOLERANCE)
        return
    if period == 0:
        path.node = tables.links[reaction.first + reading]
    elif believes and path.done != path.asked:
        path.node = best_node(tables, reaction, period, belief)
    else:
        path.node = tables.links[
            reaction.successor + (2 * path.node + path.failed) * chain.readings + reading
        ]
    path.asked = tables.links[reaction.actions + path.node]


@inlined
def _choose(
    tables: Tables,
    chunk: Chunk,
    busy_paths: Replications,
    storms: StormTable,
    asset: Record,
    keys: Keys,
    period: int,
) -> tuple[int, int]:
    """Settles what is done. Lists and counts the paths in which that can cost, and those that are struck."""
    planned, reacts = tables.plan[asset.index, period], asset.reaction != PLANNED
    states, failure = tables.chains[asset.chain].states, tables.chains[asset.chain].failure
    storms_matter = storms.factor != 1 and tables.chains[asset.chain].can_fail != 0
    own_key, first, busy, struck = asset.key, asset.actions, 0, 0
    for replication in range(len(keys)):
        path = chunk.paths[replication]
        done = really_done(tables, keys[replication] + own_key, period, path.asked if reacts else planned)
        probability = tables.numbers[unsigned(failure + done * states + path.state)]
        if storms_matter:
            probability = -math.expm1(-period_hazard(probability, storms.stretches[replication, period]))
        path.done, path.failed = done, 0
        busy_paths[unsigned(busy)], chunk.listed[unsigned(struck)] = replication, replication
        busy += tables.actions[unsigned(first + done)].is_booked
        struck += chunk.numbers[replication] > 1 - probability  # so its threshold is below the hazard
    return busy, struck


@inlined
def _act(tables: Tables, chunk: Chunk, busy: Replications, asset: Record, keys: Keys, period: int) -> None:
    chain = tables.chains[asset.chain]
    states, size, costs, operating_costs = chain.states, asset.size, chain.cost, chain.operating_cost
    for place in range(len(busy)):
        fetch_row(chunk, soon(busy, place, len(busy)), period)
        replication = busy[place]
        path, key, ledgers = (
            chunk.paths[replication],
            keys[replication] + asset.key,
            ledgers_of(chunk, replication),
        )
        row, action = path.done * states + path.state, tables.actions[unsigned(asset.actions + path.done)]
        price, upkeep = tables.numbers[unsigned(costs + row)], tables.numbers[unsigned(operating_costs + row)]
        book_from(ledgers, period, PREVENTIVE, (size * price, 0.0, upkeep, 0.0))
        path.up_at = book_work(tables, ledgers, asset, action, key, period, path.up_at)


@inlined
def _is_in_down_state(tables: Tables, asset: Record, path: Record) -> bool:
    return bool(tables.numbers[tables.chains[asset.chain].down + path.state])


@inlined
def _book_down_states(tables: Tables, chunk: Chunk, asset: Record, count: int, period: int) -> None:
    """The hours of the period in which no job so far has it down anyway."""
    for replication in range(count):
        path = chunk.paths[replication]
        if _is_in_down_state(tables, asset, path):
            hours = min(max((period + 1) * tables.period_hours - path.up_at, 0.0), tables.period_hours)
            _book_hours_down(ledgers_of(chunk, replication), period, hours)


@inlined
def _book_hours_down(ledgers: LedgerPair, period: int, hours: float) -> None:
    book(ledgers, period, DOWNTIME, hours)
    book(ledgers, period, UNAVAILABILITY, hours)


@inlined
def _fail_those_up(
    tables: Tables, chunk: Chunk, storms: StormTable, asset: Record, keys: Keys, struck: int, period: int
) -> None:
    """A failure whose moment falls in downtime does not happen."""
    for place in range(struck):
        fetch_row(chunk, soon(chunk.listed, place, struck), period)
        replication = chunk.listed[place]
        path, key = chunk.paths[replication], keys[replication] + asset.key
        path.moment = moment_of(tables, storms, replication, key, period)
        if path.moment >= path.up_at:
            path.failed, path.period, path.action, path.draw = 1, period, asset.actions + path.done, period
            fail(tables, ledgers_of(chunk, replication), asset, key, path)
            if _is_in_down_state(tables, asset, path):  # those of the repair are booked already
                hours = min(path.up_at, (period + 1) * tables.period_hours) - path.moment
                _book_hours_down(ledgers_of(chunk, replication), period, -hours)
