"""`markov` assets: reading, the policy's reaction, costs by the hidden state, failure, transition."""

import math
from typing import NamedTuple

from wearsim.policies.policy import PLANNED
from wearsim.scenarios.arrays import Floats, Ints
from wearsim.sim.compiled.beliefs import best_node, first_belief, next_belief
from wearsim.sim.compiled.booking import OPERATING, PREVENTIVE, book, book_work, really_done
from wearsim.sim.compiled.jit import Record, bit_length, inlined, unsigned
from wearsim.sim.compiled.skies import Skies, moment_of
from wearsim.sim.compiled.tables import ABSENT, BY_BELIEF, World, record
from wearsim.sim.compiled.waves import Wave, books_of, fail_listed, for_type
from wearsim.sim.draws import READING, STATE, THRESHOLD, Keys, uniform
from wearsim.sim.hazard import period_hazard
from wearsim.sim.protocol import BELIEF_TOLERANCE

# `asked` and `done` count among the type's actions; `action` is the row of the one done.
HIDDEN_LIFE = record("state node asked done failed period action draw", "moment cost hours up_at")


class Watch(NamedTuple):
    """One thread's work on the `markov` assets."""

    assets: Ints
    beliefs: Floats  # [replication, room for two beliefs]
    skies: Skies
    wave: Wave


@inlined
def watch(world: World, work: Watch, keys: Keys) -> None:
    for place in range(len(work.assets)):
        asset = world.assets[work.assets[place]]
        wave = for_type(work.wave, asset)
        for replication in range(len(keys)):
            life = wave.lives[replication]
            life.state, life.done, life.failed, life.up_at = 0, 0, 0, 0.0
        for period in range(world.horizon):
            _draw(wave.numbers, asset, keys, STATE, period)
            _move(world, wave, asset, wave.numbers, period)
            if asset.reaction != PLANNED:
                _draw(wave.numbers, asset, keys, READING, period)
                _react(world, work, asset, wave.numbers, period)
            _act(world, wave, asset, keys, period)
            if world.chains[asset.chain].can_fail:
                _draw(wave.numbers, asset, keys, THRESHOLD, period)
                struck = _strike(world, work, asset, wave.numbers, period)
                fail_listed(
                    world, wave, asset, keys, _keep_those_up(world, work, asset, keys, struck, period)
                )


@inlined
def _draw(chances: Floats, asset: Record, keys: Keys, purpose: int, period: int) -> None:
    own_key = asset.key
    for replication in range(len(keys)):  # this loop vectorises
        chances[replication] = uniform(keys[replication] + own_key, purpose, period)


@inlined
def _pick(numbers: Floats, table: int, row: int, width: int, chance: float) -> int:
    """An outcome from a row of running sums. It bisects without branching."""
    start, outcome = table + row * width, 0
    for bit in range(bit_length(width - 1) - 1, -1, -1):
        outcome += int(numbers[unsigned(start + min(outcome + (1 << bit), width) - 1)] <= chance) << bit
    return outcome


@inlined
def _move(world: World, wave: Wave, asset: Record, chances: Floats, period: int) -> None:
    """Draws the state in which the period begins."""
    chain = world.chains[asset.chain]
    states, renews, table = chain.states, chain.renews, chain.transition if period else chain.initial
    for replication in range(len(chances)):
        life = wave.lives[replication]
        state = _pick(world.numbers, table, life.done * states + life.state, states, chances[replication])
        life.state = state * (1 - life.failed * renews)


@inlined
def _react(world: World, work: Watch, asset: Record, chances: Floats, period: int) -> None:
    """Takes the reading, and sets what the policy asks for."""
    chain, reaction = world.chains[asset.chain], world.reactions[asset.reaction]
    believed, table = world.chains[reaction.chain], chain.observation if period else chain.first_observation
    believes = reaction.rule == BY_BELIEF or (world.skipped_work > 0 and reaction.values != ABSENT)
    for replication in range(len(chances)):
        life, belief, chance = work.wave.lives[replication], work.beliefs[replication], chances[replication]
        reading = _pick(world.numbers, table, life.done * chain.states + life.state, chain.readings, chance)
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
def _act(world: World, wave: Wave, asset: Record, keys: Keys, period: int) -> None:
    chain, planned, reacts = (
        world.chains[asset.chain],
        world.plan[asset.index, period],
        asset.reaction != PLANNED,
    )
    states, size, costs, operating_costs = chain.states, asset.size, chain.cost, chain.operating_cost
    for replication in range(len(keys)):
        life, key, books = wave.lives[replication], keys[replication] + asset.key, books_of(wave, replication)
        done = really_done(world, key, period, life.asked if reacts else planned)
        life.done, life.failed, row = done, 0, done * states + life.state
        price, upkeep = world.numbers[unsigned(costs + row)], world.numbers[unsigned(operating_costs + row)]
        if price != 0 or upkeep != 0:
            book(books, period, PREVENTIVE, size * price)
            book(books, period, OPERATING, upkeep)
        action = world.actions[unsigned(asset.actions + done)]
        life.up_at = book_work(world, books, action, key, period, life.up_at)


@inlined
def _strike(world: World, work: Watch, asset: Record, chances: Floats, period: int) -> int:
    """Lists the lives that a failure strikes in the period, and counts them."""
    chain, wave, struck = world.chains[asset.chain], work.wave, 0
    states, table = chain.states, chain.failure
    for replication in range(len(chances)):
        life = wave.lives[replication]
        probability = world.numbers[unsigned(table + life.done * states + life.state)]
        if work.skies.factor != 1:
            probability = -math.expm1(-period_hazard(probability, work.skies.stretches[replication, period]))
        wave.listed[unsigned(struck)] = replication
        struck += chances[replication] > 1 - probability  # the threshold -log(chance) is below the hazard
    return struck


@inlined
def _keep_those_up(world: World, work: Watch, asset: Record, keys: Keys, struck: int, period: int) -> int:
    """A failure whose moment falls in downtime does not happen."""
    wave, failing = work.wave, 0
    for place in range(struck):
        replication = wave.listed[place]
        life = wave.lives[replication]
        life.moment = moment_of(world, work.skies, replication, keys[replication] + asset.key, period)
        life.period, life.action, life.draw = period, asset.actions + life.done, period
        life.failed, wave.listed[failing] = life.moment >= life.up_at, replication
        failing += life.failed
    return failing
