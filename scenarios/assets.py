"""The fleet as arrays, with one entry per asset."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from wearsim.scenarios.asset_ages import USAGE
from wearsim.scenarios.asset_rows import ROW_KEYS, AssetRows, row_keys_of
from wearsim.scenarios.groups import Groups
from wearsim.scenarios.network import Interruption, Network
from wearsim.scenarios.schema.study import StudySpec
from wearsim.support.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Assets:
    """Each asset's own numbers: its row's, or else its type's. NaN where its model has none."""

    ids: tuple[str, ...]
    type_index: Ints
    branch: Ints  # into `Network.branches`; -1 for none
    size: Floats
    age: Floats  # in periods, as is the scale
    scale: Floats
    shape: Floats
    usage: Floats  # how many of its type's `unit` a period is; 1 where there is none
    rate: Floats  # already multiplied by size
    probability: Floats
    failure_cost: Floats
    downtime_cost: Floats
    repair_hours: Floats  # a row's fixed repair time; NaN where the type's duration applies
    interruption: Interruption  # zeros for an asset on no branch
    labels: dict[str, tuple[str, ...]]
    groups: Groups | None

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def hour_price(self) -> Floats:
        """What an hour down costs each asset's groups, while all the others are up."""
        return self.groups.hour_price if self.groups else np.zeros(len(self))

    @cached_property
    def remembered(self) -> dict[Hashable, Any]:
        """For `Study.remembered`. Studies that differ only in their crews share their assets."""
        return {}

    @cached_property
    def position(self) -> dict[str, int]:
        """By id: the asset's index."""
        return {name: index for index, name in enumerate(self.ids)}


def build_assets(rows: AssetRows, spec: StudySpec, network: Network | None) -> Assets:
    numbers = dict(rows.overrides)
    for name in (name for name in (*ROW_KEYS, USAGE) if name != "repair_hours"):
        by_type = [getattr(kind, name) if name in row_keys_of(kind) else None for kind in spec.types.values()]
        inherited = np.array(by_type, dtype=float)[rows.type_index]
        numbers[name] = np.where(np.isnan(numbers[name]), inherited, numbers[name])
    numbers[USAGE] = usage = np.nan_to_num(numbers[USAGE], nan=1.0)
    numbers["age"] = numbers["age"] / np.where(rows.age_in_periods, 1.0, usage)
    numbers["scale"] = numbers["scale"] / usage
    numbers["rate"] = numbers["rate"] * rows.size
    by_branch = network.interruption if network else [np.zeros(0)] * len(Interruption._fields)
    interruption = Interruption(*(np.append(column, 0.0)[rows.branch] for column in by_branch))
    return Assets(
        rows.ids,
        rows.type_index,
        rows.branch,
        rows.size,
        interruption=interruption,
        labels=rows.labels,
        groups=rows.groups,
        **numbers,
    )
