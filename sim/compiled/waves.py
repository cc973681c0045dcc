"""Taking one asset through all of a chunk's replications at once.

The work is done in short loops, each over the replications that a step concerns. Their turns do not
wait for each other, so the processor overlaps them. Lists are narrowed without a branch that it
could guess wrong: write the entry in any case, and count it only if it belongs.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wearsim.scenarios.metrics import COLUMNS
from wearsim.sim.compiled.booking import Books, book_failure, draw_severity
from wearsim.sim.compiled.jit import Record, inlined, unsigned
from wearsim.sim.compiled.lanes import fetch_early
from wearsim.sim.compiled.tables import Table, World
from wearsim.support.arrays import Floats

Listed = NDArray[np.uint32]
_AHEAD = 12


class Wave(NamedTuple):
    """`lives` have at least the fields that `fail` uses."""

    lives: Table  # [replication]: the state of the asset in hand
    listed: Listed  # the replications that the next step concerns; it has one place to spare
    numbers: Floats  # one for each place in that list, for the loops that vectorise
    ledgers: Floats  # [replication, period, column]
    by_type: Floats  # [type, period, column]; after `for_type`, [period, column]


@inlined
def for_type(wave: Wave, asset: Record) -> Wave:
    """The wave with only this asset's type, so that its loops need not look that up."""
    return Wave(wave.lives, wave.listed, wave.numbers, wave.ledgers, wave.by_type[asset.type])


@inlined
def books_of(wave: Wave, replication: int) -> Books:
    """The wave must be `for_type`."""
    return Books(wave.ledgers[replication], wave.by_type)


@inlined
def soon(listed: Listed, place: int, count: int) -> int:
    """The replication some places further down the list."""
    return int(listed[unsigned(min(place + _AHEAD, count - 1))])


@inlined
def fetch_row(wave: Wave, replication: int, period: int) -> None:
    """Start to fetch a row of the ledgers. Waiting for one would take longer than booking in it."""
    fetch_early(wave.ledgers[unsigned(replication)], period, 0)
    fetch_early(wave.ledgers[unsigned(replication)], period, COLUMNS - 1)


@inlined
def fail(world: World, books: Books, asset: Record, key: int, life: Record) -> None:
    """The life fails at its `moment`, in its `period`, under its `action`. Sets `up_at`."""
    cost, hours = draw_severity(world, asset, life.action, key, life.draw)
    book_failure(world, books, asset, life.period, life.moment, cost, hours)
    life.up_at = life.moment + hours
