"""Groups, with the arithmetic of `agents/groups.py`, and `markov` assets that are down by their state."""

from wearsim.scenarios.metrics import Column
from wearsim.sim.compiled.booking import DOWNTIME, OPERATING, PREVENTIVE, UNAVAILABILITY, LedgerPair, book
from wearsim.sim.compiled.jit import Record, inlined, jitable, unsigned
from wearsim.sim.compiled.queues.plant import Plant, ledgers_for
from wearsim.sim.compiled.tables import ABSENT

_OUTAGE = int(Column.OUTAGE)


@inlined
def begin(plant: Plant) -> None:
    for number in range(len(plant.groups)):
        plant.groups[number].down, plant.groups[number].visited = 0, ABSENT


@inlined
def _ledgers(plant: Plant) -> LedgerPair:
    return LedgerPair(plant.ledger, plant.by_type[len(plant.by_type) - 1], plant.replication)


@inlined
def change(plant: Plant, number: int, step: int) -> None:
    """A member of this group has gone down, with a `step` of 1, or come up, with -1."""
    while number != ABSENT:
        group = plant.groups[unsigned(number)]
        was_down = group.down > group.spare
        group.down += step
        if was_down == (group.down > group.spare):
            return
        if was_down:
            _book(plant, group, plant.events.clock.now)
        group.since, number = plant.events.clock.now, group.parent


@inlined
def _book(plant: Plant, group: Record, now: float) -> None:
    hours = min(now, plant.depot.period_end) - group.since
    if hours > 0:
        book(_ledgers(plant), plant.depot.period, OPERATING, group.downtime_cost * hours)
        book(_ledgers(plant), plant.depot.period, _OUTAGE, hours if group.parent == ABSENT else 0.0)


@inlined
def has_one_to_spare(plant: Plant, number: int) -> bool:
    while number != ABSENT and not plant.groups[number].spare and not plant.groups[number].down:
        number = plant.groups[number].parent
    if number == ABSENT:
        return True
    return bool(not plant.groups[number].spare or plant.groups[number].down < plant.groups[number].spare)


@jitable
def visit(plant: Plant, number: int) -> None:
    while number != ABSENT and plant.groups[number].visited != plant.depot.period:
        group = plant.groups[number]
        group.visited, number = plant.depot.period, group.parent
        book(_ledgers(plant), plant.depot.period, PREVENTIVE, group.setup_cost)


@inlined
def close_period(plant: Plant) -> None:
    for number in range(len(plant.groups)):
        group = plant.groups[number]
        if group.down > group.spare:
            _book(plant, group, plant.depot.period_end)
            group.since = plant.depot.period_end


@inlined
def enter_state(plant: Plant, asset: Record, path: Record, is_down: int) -> None:
    """A `markov` asset begins a period."""
    if is_down != path.in_down_state and path.oldest_job == ABSENT:
        change(plant, asset.group, is_down - path.in_down_state)
    path.in_down_state, path.free_hours, path.free_since = is_down, 0.0, plant.depot.period_start


@inlined
def book_down_state(plant: Plant, asset: Record, path: Record) -> None:
    """The hours of the period in which no job had it down anyway."""
    hours = path.free_hours + (plant.depot.period_end - path.free_since if path.oldest_job == ABSENT else 0.0)
    book(ledgers_for(plant, asset), plant.depot.period, DOWNTIME, hours)
    book(ledgers_for(plant, asset), plant.depot.period, UNAVAILABILITY, hours)
