"""`markov` assets: reading, the policy's reaction, costs by the hidden state, failure, transition."""

import math
from typing import NamedTuple

from wearsim.policies.policy import PLANNED
from wearsim.sim.compiled.beliefs import best_node, first_belief, next_belief
from wearsim.sim.compiled.booking import PREVENTIVE, book_from, book_work, really_done
from wearsim.sim.compiled.jit import Record, inlined, unsigned
from wearsim.sim.compiled.lanes import first_above
from wearsim.sim.compiled.skies import Skies, moment_of
from wearsim.sim.compiled.tables import ABSENT, BY_BELIEF, World, record
from wearsim.sim.compiled.waves import Listed, Wave, books_of, fail, fetch_row, for_type, soon
from wearsim.sim.draws import READING, STATE, THRESHOLD, Keys, uniform
from wearsim.sim.hazard import period_hazard
from wearsim.sim.protocol import BELIEF_TOLERANCE
from wearsim.support.arrays import Floats, Ints

# `asked` and `done` count among the type's actions; `action` is the row of the one done.
HIDDEN_LIFE = record("state node asked done failed period action draw", "moment up_at")


class Watch(NamedTuple):
    """One thread's work on the `markov` assets."""

    assets: Ints
    beliefs: Floats  # [replication, room for two beliefs]
    busy: Listed  # a second list, as `wave.listed` holds those that a failure strikes
    skies: Skies
    wave: Wave


def watch(world: World, work: Watch, keys: Keys) -> None:
    """Each step that needs chance reads it from `wave.numbers`, where `_draw` has put it."""
    for place in range(len(work.assets)):
        asset = world.assets[work.assets[place]]
        wave = for_type(work.wave, asset)
        for replication in range(len(keys)):
            life = wave.lives[replication]
            life.state, life.done, life.failed, life.up_at = 0, 0, 0, 0.0
        for period in range(world.horizon):
            _draw(wave.numbers, asset, keys, STATE, period)
            _move(world, wave, asset, period)
            if asset.reaction != PLANNED:
                _draw(wave.numbers, asset, keys, READING, period)
                _react(world, wave, work.beliefs, asset, period)
            if world.chains[asset.chain].can_fail:  # otherwise any draw left in `numbers` strikes nothing
                _draw(wave.numbers, asset, keys, THRESHOLD, period)
            busy, struck = _choose(world, wave, work.busy, work.skies, asset, keys, period)
            _act(world, wave, work.busy[:busy], asset, keys, period)
            _fail_those_up(world, wave, work.skies, asset, keys, struck, period)


@inlined
def _draw(chances: Floats, asset: Record, keys: Keys, purpose: int, period: int) -> None:
    own_key = asset.key
    for replication in range(len(keys)):  # this loop vectorises
        chances[replication] = uniform(keys[replication] + own_key, purpose, period)


@inlined
def _move(world: World, wave: Wave, asset: Record, period: int) -> None:
    """Draws the state in which the period begins."""
    chain, chances = world.chains[asset.chain], wave.numbers
    states, renews, table = chain.states, chain.renews, chain.transition if period else chain.initial
    for replication in range(len(chances)):
        life = wave.lives[replication]
        state = first_above(
            world.numbers, table + (life.done * states + life.state) * states, states, chances[replication]
        )
        life.state = 0 if life.failed & renews else state


@inlined
def _react(world: World, wave: Wave, beliefs: Floats, asset: Record, period: int) -> None:
    """Takes the reading, and sets what the policy asks for."""
    chain, reaction = world.chains[asset.chain], world.reactions[asset.reaction]
    believed, table = world.chains[reaction.chain], chain.observation if period else chain.first_observation
    believes = reaction.rule == BY_BELIEF or (world.skipped_work > 0 and reaction.values != ABSENT)
    for replication in range(len(beliefs)):
        life, belief, chance = wave.lives[replication], beliefs[replication], wave.numbers[replication]
        row = life.done * chain.states + life.state
        reading = first_above(world.numbers, table + row * chain.readings, chain.readings, chance)
        if believes and period == 0:
            first_belief(world.numbers, believed, belief, reading)
        elif believes:
            next_belief(world.numbers, believed, belief, life.done, life.failed == 1, reading)
        if reaction.rule == BY_BELIEF:
            life.asked = reaction.action * (belief[reaction.state] > reaction.level + BELIEF_TOLERANCE)
            continue
        if period == 0:
            life.node = world.links[reaction.first + reading]
        elif believes and life.done != life.asked:
            life.node = best_node(world, reaction, period, belief)
        else:
            row = 2 * life.node + life.failed
            life.node = world.links[reaction.successor + row * chain.readings + reading]
        life.asked = world.links[reaction.actions + life.node]


@inlined
def _choose(
    world: World, wave: Wave, busy_lives: Listed, skies: Skies, asset: Record, keys: Keys, period: int
) -> tuple[int, int]:
    """Settles what is done. Lists and counts the lives in which that can cost, and those that are struck."""
    planned, reacts = world.plan[asset.index, period], asset.reaction != PLANNED
    states, failure = world.chains[asset.chain].states, world.chains[asset.chain].failure
    storms_matter = skies.factor != 1 and world.chains[asset.chain].can_fail != 0
    own_key, first, busy, struck = asset.key, asset.actions, 0, 0
    for replication in range(len(keys)):
        life = wave.lives[replication]
        done = really_done(world, keys[replication] + own_key, period, life.asked if reacts else planned)
        probability = world.numbers[unsigned(failure + done * states + life.state)]
        if storms_matter:
            probability = -math.expm1(-period_hazard(probability, skies.stretches[replication, period]))
        life.done, life.failed = done, 0
        busy_lives[unsigned(busy)], wave.listed[unsigned(struck)] = replication, replication
        busy += world.actions[unsigned(first + done)].is_booked
        struck += wave.numbers[replication] > 1 - probability  # so its threshold is below the hazard
    return busy, struck


@inlined
def _act(world: World, wave: Wave, busy: Listed, asset: Record, keys: Keys, period: int) -> None:
    chain = world.chains[asset.chain]
    states, size, costs, operating_costs = chain.states, asset.size, chain.cost, chain.operating_cost
    for place in range(len(busy)):
        fetch_row(wave, soon(busy, place, len(busy)), period)
        replication = busy[place]
        life, key, books = wave.lives[replication], keys[replication] + asset.key, books_of(wave, replication)
        row, action = life.done * states + life.state, world.actions[unsigned(asset.actions + life.done)]
        price, upkeep = world.numbers[unsigned(costs + row)], world.numbers[unsigned(operating_costs + row)]
        book_from(books, period, PREVENTIVE, (size * price, 0.0, upkeep, 0.0))
        life.up_at = book_work(world, books, action, key, period, life.up_at)


@inlined
def _fail_those_up(
    world: World, wave: Wave, skies: Skies, asset: Record, keys: Keys, struck: int, period: int
) -> None:
    """A failure whose moment falls in downtime does not happen."""
    for place in range(struck):
        fetch_row(wave, soon(wave.listed, place, struck), period)
        replication = wave.listed[place]
        life, key = wave.lives[replication], keys[replication] + asset.key
        life.moment = moment_of(world, skies, replication, key, period)
        if life.moment >= life.up_at:
            life.failed, life.period, life.action, life.draw = 1, period, asset.actions + life.done, period
            fail(world, books_of(wave, replication), asset, key, life)
