"""When a search must stop: after the time that the user allows, or else after a fair amount of effort."""

import math
import time
from dataclasses import dataclass, field, replace

BACKSTOP = 300.0  # seconds. The effort is usually spent long before.
GRACE = 0.5  # effort


@dataclass
class _Meter:
    spent: float = 0.0
    ran_out: bool = False  # the time was seen to be up, on the clock or on a share of it


@dataclass(frozen=True)
class Clock:
    """`end` is a `time.monotonic()` value. It is `chosen` by the user, or else only a backstop.

    Effort is in seconds of a nominal machine. It is worked out from the size of each step and never
    measured, so that a search which ends by it repeats exactly.
    """

    end: float = math.inf
    chosen: bool = False
    effort: float = math.inf  # the meter's reading at which to stop
    grace: float = 0.0  # the meter's reading before which the time is never up
    meter: _Meter = field(default_factory=_Meter)

    @classmethod
    def of(cls, time_limit: float | None, effort: float = math.inf) -> "Clock":
        if time_limit is None:
            return cls(time.monotonic() + BACKSTOP, effort=effort)
        return cls(time.monotonic() + time_limit, chosen=True)

    @property
    def deadline(self) -> float:
        return self.end if self.meter.spent >= self.grace else math.inf

    @property
    def left(self) -> float:
        return max(0.0, self.end - time.monotonic())

    @property
    def effort_left(self) -> float:
        return max(0.0, self.effort - self.meter.spent)

    @property
    def is_up(self) -> bool:
        """Then even the step in hand is cut short."""
        is_up = time.monotonic() >= self.deadline
        self.meter.ran_out |= is_up
        return is_up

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

    def with_grace(self) -> "Clock":
        """For a step that a decent plan needs: it may overrun, by as much effort as is spent and a little."""
        return replace(self, grace=2 * self.meter.spent + GRACE)

    def without_deadline(self) -> "Clock":
        return replace(self, grace=math.inf)

    def with_at_least(self, effort: float) -> "Clock":
        return replace(self, effort=max(self.effort, self.meter.spent + effort))
