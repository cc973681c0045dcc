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

    def then(self, more: "Lifetimes") -> "Lifetimes":
        return Lifetimes(*map(np.append, vars(self).values(), vars(more).values()))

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


def still_running(ages: Floats, entry: Floats) -> Lifetimes:
    return Lifetimes(ages, np.full(len(ages), np.inf), np.minimum(entry, ages), np.ones(len(ages)))


def as_renewals(events: Lifetimes, unit: Ints, is_new: Bools) -> tuple[Lifetimes, Ints]:
    """The lives between each unit's rows, and the row that ends each. Some may have no length.

    The rows' ages are readings of one clock or meter. `is_new` goes by row: whether the unit was new at
    0, and watched from then on. If not, its first life is of unknown length and is left out.
    """
    order = np.lexsort((~events.failed, events.lower, unit))
    rows, is_first = events[order], np.diff(unit[order], prepend=-1) != 0
    start = np.where(is_first, 0, np.roll(rows.lower, 1))
    ages = rows.lower - start
    lives = Lifetimes(
        ages, np.where(rows.failed, ages, np.inf), np.maximum(rows.entry - start, 0), rows.count
    )
    kept = (~is_first | is_new[order]) & (lives.entry <= ages)
    return lives[kept], order[kept]


def as_snapshots(rows: Lifetimes, unit: Ints, when: Floats) -> tuple[Lifetimes, Ints] | None:
    """One life for each unit, from its first reading to its failure or its last, and its first row.

    None unless the rows look like readings: several of a running unit, whose age follows `when` (or goes
    against it, as in a list with the newest first) and does not go on after a failure.
    """
    first = np.unique(unit, return_index=True)[1]
    start, sound, failure = (np.full(len(first), value) for value in (np.inf, 0.0, np.inf))
    np.minimum.at(start, unit, rows.lower)
    np.maximum.at(sound, unit[~rows.failed], rows.lower[~rows.failed])
    np.minimum.at(failure, unit, rows.upper)
    order = np.lexsort((when, unit))
    steps = np.diff(rows.lower[order])[np.diff(unit[order]) == 0]
    is_repeated = (~rows.failed).sum() >= 1.5 * max(len(np.unique(unit[~rows.failed])), 2)
    in_order = max((steps > 0).sum(), (steps < 0).sum()) > 0.95 * np.count_nonzero(steps)
    if not (is_repeated and in_order and (sound <= failure).mean() > 0.95):
        return None
    return Lifetimes(
        np.where(np.isfinite(failure), failure, sound), failure, start, np.ones(len(first))
    ), first
