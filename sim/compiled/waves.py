"""Taking one asset through all of a chunk's replications at once.

The work is done in short loops, each over the replications that a step concerns. Their turns do not
wait for each other, so the processor overlaps them. Lists are narrowed without a branch that it
could guess wrong: write the entry in any case, and count it only if it belongs.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wearsim.scenarios.arrays import Floats
from wearsim.sim.compiled.booking import Books, book_failure, draw_severity
from wearsim.sim.compiled.jit import Record, inlined, unsigned
from wearsim.sim.compiled.tables import Table, World
from wearsim.sim.draws import Keys


class Wave(NamedTuple):
    """`lives` have at least the fields that `fail_listed` uses."""

    lives: Table  # [replication]: the state of the asset in hand
    listed: NDArray[np.uint32]  # the replications that the next step concerns; it has one place to spare
    numbers: Floats  # one for each place in that list, for the loops that vectorise
    ledgers: Floats  # [replication, period, column]
    by_type: Floats  # [type, period, column]


@inlined
def for_type(wave: Wave, asset: Record) -> Wave:
    """The wave with only this asset's type, so that its loops need not look that up."""
    return Wave(
        wave.lives, wave.listed, wave.numbers, wave.ledgers, wave.by_type[asset.type : asset.type + 1]
    )


@inlined
def books_of(wave: Wave, replication: int) -> Books:
    """The wave must be `for_type`."""
    return Books(wave.ledgers[replication], wave.by_type[0])


@inlined
def fail_listed(world: World, wave: Wave, asset: Record, keys: Keys, count: int) -> None:
    """Each listed life fails at its `moment`, in its `period`, under its `action`. Sets `up_at`."""
    for place in range(count):
        replication = wave.listed[place]
        life = wave.lives[replication]
        key = keys[replication] + asset.key
        life.cost, life.hours = draw_severity(
            world, asset, world.actions[unsigned(life.action)], key, life.draw
        )
    for place in range(count):
        replication = wave.listed[place]
        life = wave.lives[replication]
        book_failure(
            world, books_of(wave, replication), asset, life.period, life.moment, life.cost, life.hours
        )
        life.up_at = life.moment + life.hours
