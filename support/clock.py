"""When a search must stop: after the time that the user allows, or else after a fair amount of effort."""

import math
import time
from dataclasses import dataclass, field, replace

BACKSTOP = 300.0  # seconds. The effort is usually spent long before.


@dataclass
class _Meter:
    spent: float = 0.0


@dataclass(frozen=True)
class Clock:
    """`end` is a `time.monotonic()` value. It is `chosen` by the user, or else only a backstop.

    Effort is in seconds of a nominal machine. It is worked out from the size of each step and never
    measured, so that a search which ends by it repeats exactly.
    """

    end: float = math.inf
    chosen: bool = False
    effort: float = math.inf  # the meter's reading at which to stop
    meter: _Meter = field(default_factory=_Meter)

    @classmethod
    def of(cls, time_limit: float | None, effort: float = math.inf) -> "Clock":
        if time_limit is None:
            return cls(time.monotonic() + BACKSTOP, effort=effort)
        return cls(time.monotonic() + time_limit, chosen=True)

    @property
    def left(self) -> float:
        return max(0.0, self.end - time.monotonic())

    @property
    def effort_left(self) -> float:
        return max(0.0, self.effort - self.meter.spent)

    @property
    def is_up(self) -> bool:
        """Then even the step in hand is cut short."""
        return not self.left

    @property
    def is_spent(self) -> bool:
        """Then no step is begun that could be done without."""
        return self.is_up or not self.effort_left

    def spend(self, effort: float) -> None:
        self.meter.spent += effort

    def share(self, part: float) -> "Clock":
        """A clock that stops after this part of what is left."""
        effort = self.meter.spent + part * self.effort_left
        return replace(self, end=time.monotonic() + part * self.left, effort=effort)

    def with_at_least(self, effort: float) -> "Clock":
        return replace(self, effort=max(self.effort, self.meter.spent + effort))
