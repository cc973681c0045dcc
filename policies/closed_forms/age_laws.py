"""The assets of an ageing type, sorted by the law that they age by, and the table of each law."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wearsim.policies.closed_forms.age_nodes import Extent, Law
from wearsim.policies.closed_forms.age_table import AgeTable, age_table
from wearsim.scenarios.asset_types import AssetType
from wearsim.scenarios.study import Study
from wearsim.support.arrays import Floats, Ints, distinct_rows

_FINEST, _COARSEST = 320.0, 40.0
_FEW_PEER_GROUPS = 125  # up to which the nodes are at their finest


class AgeLaws(NamedTuple):
    """Peers differ in nothing but their ages, so that one DP serves them all."""

    kind: AssetType
    members: Ints
    peers: Ints  # [member]: its group
    law: Ints  # [member]
    numbers: Floats  # [law, 2]: scale and shape
    extent: Extent

    def law_of(self, law: int, in_force: int | None = None) -> Law:
        """With an action `in_force`, there is no other, and it restores nothing any more."""
        kind, (scale, shape) = self.kind, self.numbers[law].tolist()
        restore, ageing = (tuple(kind.effect(name).tolist()) for name in ("restore", "ageing"))
        if in_force is not None:
            restore, ageing = (0.0,), (ageing[in_force],)
        assert kind.life is not None
        return Law(kind.life, scale, shape, kind.after_failure, restore, ageing)

    def table(self, law: int, in_force: int | None = None) -> AgeTable:
        return age_table(self.law_of(law, in_force), self.extent)

    def split(self, assets: Ints) -> Iterator[tuple[int, Ints]]:
        """Each law, with the positions among these assets of those that follow it."""
        law = self.law[np.searchsorted(self.members, assets)]
        order = np.argsort(law, kind="stable")
        laws, starts = np.unique(law[order], return_index=True)
        return zip(laws.tolist(), np.split(order, starts[1:]), strict=False)


def age_laws(study: Study, kind: AssetType) -> AgeLaws:
    """The same for every caller, so that all get the same figures."""
    return study.remembered(("age laws", kind), lambda: _sorted_by_law(study, kind))


def _sorted_by_law(study: Study, kind: AssetType) -> AgeLaws:
    fleet, members = study.assets, study.members[study.types.index(kind)]
    lives = np.column_stack([fleet.scale[members], fleet.shape[members]])
    others = (
        fleet.usage,
        fleet.size,
        fleet.failure_cost,
        fleet.downtime_cost,
        fleet.repair_hours,
        fleet.hour_price,
    )
    first, law = distinct_rows(lives)
    groups, peers = distinct_rows(
        np.column_stack([law, *(each[members] for each in (*others, *study.place_in_network))])
    )
    oldest = float(fleet.age[members].max() + study.horizon * kind.effect("ageing").max())
    rate = study.spec.discount_rate
    fineness = float(np.clip(_FINEST * (_FEW_PEER_GROUPS / len(groups)) ** 0.5, _COARSEST, _FINEST))
    extent = Extent(oldest, 1 / (1 + rate) if study.counts_future else 0.0, fineness)
    return AgeLaws(kind, members, peers, law, lives[first], extent)
