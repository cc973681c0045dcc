"""When a search must stop."""

import time
from typing import NamedTuple


class Clock(NamedTuple):
    """`end` is a `time.monotonic()` value. It is `chosen` by the user, or else only a backstop."""

    end: float
    chosen: bool

    @classmethod
    def of(cls, time_limit: float | None, backstop: float) -> "Clock":
        return cls(
            time.monotonic() + (backstop if time_limit is None else time_limit), time_limit is not None
        )

    @property
    def left(self) -> float:
        return max(0.0, self.end - time.monotonic())

    @property
    def is_up(self) -> bool:
        return not self.left

    def share(self, part: float) -> "Clock":
        """A clock that stops after this part of the time left."""
        return Clock(time.monotonic() + part * self.left, self.chosen)
