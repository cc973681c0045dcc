"""A binary heap in an array of records. Its owner keeps the size."""

from wearsim.sim.compiled.jit import Record, inlined, unsigned
from wearsim.sim.compiled.tables import Records, record

ENTRY = record("item", "first second third")  # the least goes first, by the three keys in turn
Entry = tuple[float, float, float, int]  # the keys and the item


@inlined
def read(place: Record) -> Entry:
    return place.first, place.second, place.third, place.item


@inlined
def write(place: Record, entry: Entry) -> None:
    place.first, place.second, place.third, place.item = entry


@inlined
def _precedes(one: Entry, other: Entry) -> bool:
    if one[0] != other[0]:
        return one[0] < other[0]
    return one[1] < other[1] if one[1] != other[1] else one[2] < other[2]


@inlined
def push(heap: Records, size: int, entry: Entry) -> None:
    """Add to the `size` entries that there are."""
    hole = size
    while hole > 0:
        parent = read(heap[unsigned((hole - 1) >> 1)])
        if not _precedes(entry, parent):
            break
        write(heap[unsigned(hole)], parent)
        hole = (hole - 1) >> 1
    write(heap[unsigned(hole)], entry)


@inlined
def pop(heap: Records, size: int) -> Entry:
    """Take the least of `size` entries. The hole sinks to a leaf, and the last entry rises from there."""
    least, last, hole, child = read(heap[0]), size - 1, 0, 1
    while child < last:
        child += _precedes(read(heap[unsigned(child + 1)]), read(heap[unsigned(child)]))
        write(heap[unsigned(hole)], read(heap[unsigned(child)]))
        hole, child = child, 2 * child + 1
    if hole < last:
        push(heap, hole, read(heap[unsigned(last)]))
    return least
