"""A piece of work on an asset."""

from dataclasses import dataclass
from typing import Protocol


class Maintainable(Protocol):
    """An asset, as the crews and the recorder see it."""

    id: str
    index: int
    type: str
    type_index: int
    interruption: list[float]  # the columns of an `Interruption`
    downtime_cost: float  # of an hour
    preventive_cost: float  # this and the rest: so far
    corrective_cost: float
    operating_cost: float
    downtime_hours: float

    def may_be_taken_down(self) -> bool:
        """For planned work, as far as its groups go."""

    def receive_crew(self, order: "WorkOrder") -> None:
        """A crew begins the planned work that was waiting."""

    def finish(self, order: "WorkOrder") -> None:
        """The work is done."""


@dataclass(slots=True, eq=False)
class WorkOrder:
    """A repair, or a planned action."""

    asset: Maintainable
    is_repair: bool
    name: str  # of the failure's mode, or of the action
    period: int  # from 0: the one that it is booked to
    hours: float  # of work
    cost: float  # without that of downtime
    action: int = 0
    down_at: float = 0.0  # when it took the asset down
    begun_at: float | None = None  # when a crew first worked on it
    delay: float = 0.0  # hours since `down_at` in which nobody worked on it
    worked: float = 0.0
    queued_at: float = 0.0
    dropped: bool = False
    interrupts: bool = False  # of planned work
    is_temporary: bool = False  # of a fault, as is the next
    trip_draw: float = 1.0  # the lower, the more devices fail to trip
