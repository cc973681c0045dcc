"""Taking one asset through all of a chunk's replications at once.

The work is done in short loops, each over the replications that a step concerns. Their turns do not
wait for each other, so the processor overlaps them. Lists are narrowed without a branch that it
could guess wrong: write the entry in any case, and count it only if it belongs.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wearsim.sim.compiled.booking import UNAVAILABILITY, LedgerPair, book_failure, draw_severity
from wearsim.sim.compiled.jit import Record, inlined, signed, unsigned
from wearsim.sim.compiled.simd import fetch_early
from wearsim.sim.compiled.tables import Records, Tables
from wearsim.support.arrays import Floats

Replications = NDArray[np.uint32]
_AHEAD = 12


class Chunk(NamedTuple):
    """`paths` have at least the fields that `fail` uses."""

    paths: Records  # [replication]: the sample path of the asset in hand, as far as it has got
    listed: Replications  # the replications that the next step concerns; it has one place to spare
    numbers: Floats  # one for each place in that list, for the loops that vectorise
    ledgers: Floats  # [replication, period, column]
    by_type: Floats  # [type, period, column]; after `for_type`, [period, column]


@inlined
def for_type(chunk: Chunk, asset: Record) -> Chunk:
    """The chunk with only this asset's type, so that its loops need not look that up."""
    return Chunk(chunk.paths, chunk.listed, chunk.numbers, chunk.ledgers, chunk.by_type[asset.type])


@inlined
def ledgers_of(chunk: Chunk, replication: int) -> LedgerPair:
    """The chunk must be `for_type`."""
    return LedgerPair(chunk.ledgers[replication], chunk.by_type, signed(replication))


@inlined
def soon(listed: Replications, place: int, count: int) -> int:
    """The replication some places further down the list."""
    return int(listed[unsigned(min(place + _AHEAD, count - 1))])


@inlined
def fetch_row(chunk: Chunk, replication: int, period: int) -> None:
    """Start to fetch a row of the ledgers. Waiting for one would take longer than booking in it."""
    fetch_early(chunk.ledgers[unsigned(replication)], period, 0)
    fetch_early(chunk.ledgers[unsigned(replication)], period, UNAVAILABILITY)


@inlined
def fail(tables: Tables, ledgers: LedgerPair, asset: Record, key: int, path: Record) -> None:
    """The path fails at its `moment`, in its `period`, under its `action`. Sets `up_at`."""
    severity = draw_severity(tables, asset, path.action, key, path.draw)
    book_failure(tables, ledgers, asset, path.period, path.moment, severity, 0.0)
    path.up_at = path.moment + severity.hours
