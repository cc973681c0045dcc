"""Nested k-out-of-n groups of assets, with their costs of being down and of being visited."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from wearsim.support.arrays import Bools, Floats, Ints

NONE = -1  # as a parent, or as an asset's group


@dataclass(frozen=True, eq=False)
class Groups:
    """A group is up while `needed` of its members are: its assets, and the groups whose parent it is."""

    ids: tuple[str, ...]
    parent: Ints
    needed: Ints
    downtime_cost: Floats  # for each hour
    setup_cost: Floats  # for each period with work at or below it
    of_asset: Ints

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def members(self) -> Ints:
        """[group]: how many."""
        above = np.concatenate([self.parent, self.of_asset])
        return np.bincount(above[above != NONE], minlength=len(self))

    @property
    def spare(self) -> Ints:
        """[group]: how many members may be down. With none it is a series group."""
        return self.members - self.needed

    @cached_property
    def ancestry(self) -> list[Ints]:
        """Each group itself, then its parent, and so on, or `NONE`."""
        levels = [np.arange(len(self))]
        while ((above := np.append(self.parent, NONE)[levels[-1]]) != NONE).any():
            levels.append(above)
        return levels

    @cached_property
    def depth(self) -> Ints:
        """[group]: 0 for a top group."""
        return np.asarray((np.array(self.ancestry) != NONE).sum(axis=0) - 1)

    @cached_property
    def top(self) -> Ints:
        """[group]: the one above it that has no parent."""
        return np.asarray(np.array(self.ancestry)[self.depth, np.arange(len(self))])

    @cached_property
    def tops(self) -> Ints:
        return np.flatnonzero(self.parent == NONE)

    @cached_property
    def top_of_asset(self) -> Ints:
        return np.asarray(np.append(self.top, NONE)[self.of_asset])

    @cached_property
    def leader(self) -> Ints:
        """[asset]: the first of its top group, or itself if it is in none."""
        _, first, which = np.unique(self.top_of_asset, return_index=True, return_inverse=True)
        return np.where(self.of_asset == NONE, np.arange(len(which)), first[which])

    def in_series(self, amounts: Floats) -> Floats:
        """[asset]: the sum of `amounts` [group] over the groups that are down whenever it is."""
        total, reached = np.zeros(len(self)), np.ones(len(self), dtype=bool)
        for above in self.ancestry:
            reached &= np.append(self.spare == 0, False)[above]
            total += np.where(reached, amounts[above], 0.0)
        return np.asarray(np.append(total, 0.0)[self.of_asset])

    @cached_property
    def hour_price(self) -> Floats:
        """[asset]: what its groups pay for an hour of it down, while all the others are up."""
        return self.in_series(self.downtime_cost)

    @cached_property
    def is_single_point(self) -> Bools:
        """[asset]: its failure alone takes its top group down."""
        return self.in_series((self.parent == NONE).astype(float)) > 0

    @cached_property
    def takes_turns(self) -> Bools:
        """[asset]: a group at or above its own has members to spare."""
        return np.asarray((self.of_asset != NONE) & ~self.is_single_point)

    def for_assets(self, assets: Ints) -> "Groups":
        """For a study of these assets alone, among which is all or none of each top group."""
        kept = np.flatnonzero(np.isin(self.top, self.top_of_asset[assets]))
        number = np.full(len(self) + 1, NONE)
        number[kept] = np.arange(len(kept))
        own = {name: getattr(self, name)[kept] for name in ("needed", "downtime_cost", "setup_cost")}
        ids, parent = tuple(self.ids[group] for group in kept.tolist()), number[self.parent[kept]]
        return replace(self, ids=ids, parent=parent, of_asset=number[self.of_asset[assets]], **own)
