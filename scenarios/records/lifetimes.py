"""What records say of lives: each ended between two ages, and was watched from a third."""

from dataclasses import dataclass, replace

import numpy as np

from wearsim.support.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Lifetimes:
    """`upper` equals `lower` for a failure at a known age, and is infinite for a unit still running."""

    lower: Floats
    upper: Floats
    entry: Floats  # the age at which observation began
    count: Floats

    def __getitem__(self, rows: Bools | Ints) -> "Lifetimes":
        return Lifetimes(self.lower[rows], self.upper[rows], self.entry[rows], self.count[rows])

    def pooled(self) -> "Lifetimes":
        """With one row for all that are alike, and none that counts for nothing."""
        lives = self[self.count > 0]
        lives = lives[np.lexsort((lives.entry, lives.upper, lives.lower))]
        ages = np.array([lives.lower, lives.upper, lives.entry])
        is_first = np.ones(len(lives.count), dtype=bool)
        is_first[1:] = (ages[:, 1:] != ages[:, :-1]).any(axis=0)
        count = np.bincount(np.cumsum(is_first) - 1, lives.count).astype(float)
        return replace(lives[is_first], count=count)

    @property
    def failed(self) -> Bools:
        return np.isfinite(self.upper)

    @property
    def exact(self) -> Bools:
        return np.equal(self.lower, self.upper)

    @property
    def failures(self) -> int:
        return round(float(self.count[self.failed].sum()))

    @property
    def running(self) -> int:
        return round(float(self.count[~self.failed].sum()))

    @property
    def oldest(self) -> float:
        return float(np.where(self.failed, self.upper, self.lower).max())


def as_repairable(events: Lifetimes, unit: Ints, watched_until: Floats) -> tuple[Lifetimes, Ints]:
    """Repeated failures under minimal repair (the power-law process), and the row that each comes from.

    Its likelihood is that of ordinary lives: each unit survives the span for which it was watched, and
    each failure is one of a unit that enters at that very age. `watched_until` goes by row; NaN if unknown.
    """
    first = np.unique(unit, return_index=True)[1]
    start, end = np.full(len(first), np.inf), np.zeros(len(first))
    np.minimum.at(start, unit, events.entry)
    np.maximum.at(end, unit, np.fmax(events.lower, watched_until))
    failed = np.flatnonzero(events.failed)
    ages = events.lower[failed]
    lives = Lifetimes(
        lower=np.concatenate([end, ages]),
        upper=np.concatenate([np.full(len(first), np.inf), ages]),
        entry=np.concatenate([start, ages]),
        count=np.concatenate([np.ones(len(first)), events.count[failed]]),
    )
    return lives, np.concatenate([first, failed])
