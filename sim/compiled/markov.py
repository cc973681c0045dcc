"""The life of a `markov` asset: hidden state, reading, the policy's reaction, failure, transition."""

from wearsim.policies.policy import PLANNED
from wearsim.scenarios.arrays import Floats
from wearsim.sim.compiled.beliefs import best_node, first_belief, next_belief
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
from wearsim.sim.compiled.lives import moment_of, stretch_of
from wearsim.sim.compiled.tables import ABSENT, BY_BELIEF, World
from wearsim.sim.draws import READING, STATE, THRESHOLD, exponential, uniform
from wearsim.sim.hazard import period_hazard
from wearsim.sim.protocol import BELIEF_TOLERANCE
from wearsim.sim.storms import Weather


@inlined
def _pick(world: World, table: int, row: int, width: int, chance: float) -> int:
    """An outcome from a row of running sums. Counting has no branch for the processor to guess wrong."""
    outcome, start = 0, table + row * width
    for place in range(start, start + width - 1):
        outcome += world.numbers[place] <= chance
    return outcome


@inlined
def _struck(world: World, weather: Weather, key: int, period: int, probability: float) -> bool:
    if probability == 0:
        return False
    if weather.changes == 0:  # the same test as below, without its logarithms
        return uniform(key, THRESHOLD, period) > 1 - probability
    return exponential(key, THRESHOLD, period) < period_hazard(
        probability, stretch_of(world, weather, period)
    )


@inlined
def _asked_for(world: World, asset: Record, period: int, node: int, belief: Floats) -> int:
    if asset.reaction == PLANNED:
        return int(world.plan[asset.index, period])
    reaction = world.reactions[asset.reaction]
    if reaction.rule == BY_BELIEF:
        return reaction.action if belief[reaction.state] > reaction.level + BELIEF_TOLERANCE else 0
    return int(world.links[reaction.actions + node])


@inlined
def live_hidden(
    world: World, books: Books, asset: Record, key: int, weather: Weather, belief: Floats
) -> None:
    """`belief` is room for two beliefs."""
    chain, up_at = world.chains[asset.chain], 0.0
    state = _pick(world, chain.initial, 0, chain.states, uniform(key, STATE, 0))
    node, believes = ABSENT, False
    if asset.reaction != PLANNED:
        reading = _pick(world, chain.first_observation, state, chain.readings, uniform(key, READING, 0))
        reaction = world.reactions[asset.reaction]
        node = ABSENT if reaction.rule == BY_BELIEF else world.links[reaction.first + reading]
        believes = reaction.rule == BY_BELIEF or (world.skipped_work > 0 and reaction.values != ABSENT)
        if believes:
            first_belief(world.numbers, world.chains[reaction.chain], belief, reading)
    for period in range(world.horizon):
        asked = _asked_for(world, asset, period, node, belief)
        done = really_done(world, key, period, asked)
        action, row, failed = world.actions[asset.actions + done], done * chain.states + state, False
        book(books, asset, period, PREVENTIVE, asset.size * world.numbers[chain.cost + row])
        book(books, asset, period, OPERATING, world.numbers[chain.operating_cost + row])
        up_at = book_work(world, books, asset, action, key, period, up_at)
        if _struck(world, weather, key, period, world.numbers[chain.failure + row]):
            moment = moment_of(world, weather, key, period)
            if moment >= up_at:
                cost, hours = draw_severity(world, asset, action, key, period)
                book_failure(world, books, asset, period, moment, cost, hours)
                failed, up_at = True, moment + hours
        if period + 1 == world.horizon:
            return
        state = _pick(world, chain.transition, row, chain.states, uniform(key, STATE, period + 1))
        state = 0 if failed and chain.renews else state
        if asset.reaction != PLANNED:
            reaction, row = world.reactions[asset.reaction], done * chain.states + state
            reading = _pick(world, chain.observation, row, chain.readings, uniform(key, READING, period + 1))
            if believes:
                next_belief(world.numbers, world.chains[reaction.chain], belief, done, failed, reading)
            if node != ABSENT and believes and done != asked:
                node = best_node(world, reaction, period + 1, belief)
            elif node != ABSENT:
                node = world.links[reaction.successor + (2 * node + failed) * chain.readings + reading]
