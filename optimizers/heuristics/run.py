"""What the steps of one search share."""

import time
from dataclasses import dataclass

import numpy as np

from wearsim.optimizers.heuristics.levels import Levels


@dataclass(frozen=True, eq=False)
class Run:
    levels: Levels
    rng: np.random.Generator
    deadline: float | None = None  # of time.monotonic()

    @property
    def overdue(self) -> bool:
        return self.deadline is not None and time.monotonic() >= self.deadline
