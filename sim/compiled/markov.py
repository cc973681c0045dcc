"""`markov` assets: reading, the policy's reaction, costs by the hidden state, failure, transition."""

from typing import NamedTuple

from wearsim.policies.policy import PLANNED
from wearsim.scenarios.arrays import Floats, Ints
from wearsim.sim.compiled.beliefs import best_node, first_belief, next_belief
from wearsim.sim.compiled.booking import OPERATING, PREVENTIVE, book, book_work, really_done
from wearsim.sim.compiled.jit import Record, bit_length, inlined, unsigned
from wearsim.sim.compiled.skies import Skies, moment_of, stretch_of, weather_of
from wearsim.sim.compiled.tables import ABSENT, BY_BELIEF, World, record
from wearsim.sim.compiled.waves import Wave, books_of, fail_listed, for_type
from wearsim.sim.draws import READING, STATE, THRESHOLD, Keys, exponential, uniform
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
        for period in range(world.horizon):
            _move(world, wave, asset, keys, period)
            if asset.reaction != PLANNED:
                _react(world, work, asset, keys, period)
            _act(world, wave, asset, keys, period)
            fail_listed(world, wave, asset, keys, _strike(world, work, asset, keys, period))


@inlined
def _pick(numbers: Floats, table: int, row: int, width: int, chance: float) -> int:
    """An outcome from a row of running sums. It bisects without branching."""
    start, outcome = table + row * width, 0
    for bit in range(bit_length(width - 1) - 1, -1, -1):
        outcome += int(numbers[unsigned(start + min(outcome + (1 << bit), width) - 1)] <= chance) << bit
    return outcome


@inlined
def _move(world: World, wave: Wave, asset: Record, keys: Keys, period: int) -> None:
    """Draws the state in which the period begins."""
    chain = world.chains[asset.chain]
    states, renews, table = chain.states, chain.renews, chain.transition if period else chain.initial
    for replication in range(len(keys)):
        life, chance = wave.lives[replication], uniform(keys[replication] + asset.key, STATE, period)
        if period == 0:
            life.state, life.done, life.failed, life.up_at = 0, 0, 0, 0.0
        state = _pick(world.numbers, table, life.done * states + life.state, states, chance)
        life.state = state * (1 - life.failed * renews)


@inlined
def _react(world: World, work: Watch, asset: Record, keys: Keys, period: int) -> None:
    """Takes the reading, and sets what the policy asks for."""
    chain, reaction = world.chains[asset.chain], world.reactions[asset.reaction]
    believed, table = world.chains[reaction.chain], chain.observation if period else chain.first_observation
    believes = reaction.rule == BY_BELIEF or (world.skipped_work > 0 and reaction.values != ABSENT)
    for replication in range(len(keys)):
        life, belief = work.wave.lives[replication], work.beliefs[replication]
        chance = uniform(keys[replication] + asset.key, READING, period)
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
            life.node = world.links[
                reaction.successor + (2 * life.node + life.failed) * chain.readings + reading
            ]
        life.asked = world.links[reaction.actions + life.node]


@inlined
def _act(world: World, wave: Wave, asset: Record, keys: Keys, period: int) -> None:
    chain, planned = world.chains[asset.chain], int(world.plan[asset.index, period])
    for replication in range(len(keys)):
        life, key, books = wave.lives[replication], keys[replication] + asset.key, books_of(wave, replication)
        done = really_done(world, key, period, planned if asset.reaction == PLANNED else life.asked)
        life.done, life.failed, row = done, 0, done * chain.states + life.state
        book(books, period, PREVENTIVE, asset.size * world.numbers[chain.cost + row])
        book(books, period, OPERATING, world.numbers[chain.operating_cost + row])
        life.up_at = book_work(world, books, world.actions[asset.actions + done], key, period, life.up_at)


@inlined
def _strike(world: World, work: Watch, asset: Record, keys: Keys, period: int) -> int:
    """Lists the lives that fail in the period, and counts them."""
    chain, wave, struck, failing = world.chains[asset.chain], work.wave, 0, 0
    for replication in range(len(keys) if chain.can_fail else 0):
        life, key = wave.lives[replication], keys[replication] + asset.key
        probability = world.numbers[chain.failure + life.done * chain.states + life.state]
        wave.listed[unsigned(struck)] = replication
        if work.skies.factor == 1:  # the same test as below, without its logarithms
            struck += uniform(key, THRESHOLD, period) > 1 - probability
        else:
            stretch = stretch_of(world, weather_of(work.skies, replication), period)
            struck += exponential(key, THRESHOLD, period) < period_hazard(probability, stretch)
    for place in range(struck):
        replication = wave.listed[place]
        life = wave.lives[replication]
        key = keys[replication] + asset.key
        life.moment = moment_of(world, weather_of(work.skies, replication), key, period)
        life.period, life.action, life.draw = period, asset.actions + life.done, period
        life.failed, wave.listed[failing] = life.moment >= life.up_at, replication
        failing += life.failed
    return failing
