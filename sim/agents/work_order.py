"""A piece of work on an asset."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from wearsim.sim.agents.asset import Asset


@dataclass(slots=True, eq=False)
class WorkOrder:
    """A repair, or a planned action."""

    asset: "Asset"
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

    @property
    def hours_down(self) -> float:
        return self.hours + self.delay
