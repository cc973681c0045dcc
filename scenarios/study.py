"""A checked study: everything that the rest of wearsim knows about the assets and the goal."""

import hashlib
import json
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from wearsim.scenarios.asset_ages import USAGE
from wearsim.scenarios.asset_rows import AssetRows
from wearsim.scenarios.asset_types import AssetType
from wearsim.scenarios.assets import Assets
from wearsim.scenarios.fault_zones import SUSTAINED_EFFECTS
from wearsim.scenarios.goal import Goal, Limit
from wearsim.scenarios.groups import Groups
from wearsim.scenarios.metrics import (
    AREA_METRICS,
    COLUMNS,
    COMPENSATION,
    LIFECYCLE,
    METRICS,
    Column,
    Linear,
    horizon_weights,
    weighted_periods,
)
from wearsim.scenarios.network import Network
from wearsim.scenarios.schema.checking import Document
from wearsim.scenarios.schema.operations import Operations
from wearsim.scenarios.schema.scenarios import Storms
from wearsim.scenarios.schema.study import PERIOD_HOURS, StudySpec
from wearsim.support.arrays import Bools, Floats, Ints

# So that a study keeps its hash as keys are added.
_HASHED_IF_USED = (
    "crew_cost",
    "holding_cost",
    "unit",
    "usage",
    "start",
    "down",
    "temporary",
    "interrupts",
    "area_limits",
)
_Found = TypeVar("_Found")


@dataclass(frozen=True, eq=False)
class Origin:
    """Where a study came from: enough to vary it without reading anything again."""

    file: str  # as messages name it
    folder: Path
    inputs: tuple[Path, ...]  # never to be overwritten
    document: Document
    rows: AssetRows
    columns: dict[str, dict[str, str]]  # by table, then by the user's header: what it is read as


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """Assets, their wear, the network and the goal. Make one with `wearsim.load_study`."""

    name: str
    spec: StudySpec
    types: tuple[AssetType, ...]
    assets: Assets
    network: Network | None
    goal: Goal
    discount: Floats  # what a cost in each period counts for
    origin: Origin
    storms: Storms | None = None
    fixed_cost: float = 0.0  # of crews and stock in each period, which belongs to no asset
    asks_lifecycle: bool = False  # something other than the goal names `lifecycle_cost`, such as a front
    compensation_prices: Floats | None = None  # [asset, action, (of carrying it out, of a failure under it)]
    tracked_areas: tuple[int, ...] = ()  # see `tracking`
    tracks_effects: bool = False

    def __repr__(self) -> str:
        return f"<Study {self.name!r}: {len(self.assets):,} assets, {self.horizon} x {self.period}>"

    @property
    def horizon(self) -> int:
        return self.spec.horizon

    @property
    def period(self) -> str:
        return self.spec.period

    @property
    def period_hours(self) -> float:
        return PERIOD_HOURS[self.spec.period]

    @property
    def periods_a_year(self) -> float:
        return PERIOD_HOURS["year"] / self.period_hours

    @property
    def currency(self) -> str:
        return self.spec.currency

    @property
    def operations(self) -> Operations:
        return self.spec.operations

    @property
    def groups(self) -> Groups | None:
        return self.assets.groups

    @property
    def accounts(self) -> tuple[str, ...]:
        """What ledgers are kept for: each type, and last the groups, if there are any."""
        return (*(kind.name for kind in self.types), *["(groups)"] * bool(self.groups))

    @cached_property
    def has_turns(self) -> bool:
        """Whether planned work that takes time may have to wait for a member to spare."""
        takes_time = np.array([any(action.is_a_job for action in kind.actions) for kind in self.types])
        return bool(self.groups and (self.groups.takes_turns & takes_time[self.assets.type_index]).any())

    def without_groups(self) -> "Study":
        """Each asset alone, with whatever of the goal still has a meaning."""
        kept = tuple(limit for limit in self.goal.limits if not METRICS[limit.metric].needs_groups)
        return replace(self, assets=replace(self.assets, groups=None), goal=replace(self.goal, limits=kept))

    @property
    def metrics(self) -> tuple[str, ...]:
        """The names of the metrics that have a meaning here, and a closed form."""
        names = (name for name, metric in METRICS.items() if self.network or not metric.needs_network)
        names = (name for name in names if self.groups or not METRICS[name].needs_groups)
        return tuple(
            name for name in names if name != COMPENSATION and (name != LIFECYCLE or self.counts_future)
        )

    @property
    def simulated_metrics(self) -> tuple[str, ...]:
        return (*self.metrics, *[COMPENSATION] * bool(self.network and self.network.loads.compensation))

    @property
    def areas(self) -> tuple[str, ...]:
        return self.network.areas if self.network else ()

    @cached_property
    def area_index(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.areas)}

    def area_cell(self, limit: Limit) -> tuple[int, int, int]:
        """The place of a limit on an area in an array [area, metric, period]."""
        assert limit.area is not None
        assert limit.period is not None
        return self.area_index[limit.area], AREA_METRICS.index(limit.metric), limit.period - 1

    @cached_property
    def zones(self) -> Ints | None:
        """[asset]: its fault zone. None where `Assets.interruption` is all there is to know."""
        if self.network is None:
            return None
        is_plain = not any(kind.has_temporary_faults or kind.interrupts_by_work for kind in self.types)
        if is_plain and self.network.is_plain and not self.tracks_effects:
            return None
        return self.network.topology.zones.of_branch[self.assets.branch]

    @cached_property
    def is_reclosed(self) -> Bools:
        """[asset]: whether a recloser clears its temporary faults, which then need no repair."""
        if self.network is None or self.zones is None:
            return np.zeros(len(self.assets), dtype=bool)
        return self.network.topology.is_reclosed[self.zones]

    @property
    def place_in_network(self) -> tuple[Floats, ...]:
        """By asset. Those that are the same in each of these interrupt alike."""
        return tuple(self.assets.interruption) if self.zones is None else (self.zones.astype(float),)

    def tracking(self, areas: Iterable[int] | None = None) -> "Study":
        """The study whose closed forms have more columns: sustained interruptions, and then their hours.

        They are for a customer of each of these `areas`, or else for a load under each sustained effect.
        """
        study = replace(self, tracked_areas=tuple(areas or ()), tracks_effects=areas is None)
        objective = self.goal.objective
        weights = np.pad(objective.weights[:, :COLUMNS], ((0, 0), (0, study.columns - COLUMNS)))
        study = replace(study, goal=replace(self.goal, objective=Linear(weights, objective.constant)))
        vars(study)["members"] = self.members  # there may be a study for each of hundreds of areas
        if self.zones is not None:
            vars(study)["zones"] = self.zones
        return study

    @property
    def columns(self) -> int:
        """Of a ledger in its closed forms."""
        return COLUMNS + 2 * (SUSTAINED_EFFECTS if self.tracks_effects else len(self.tracked_areas))

    @property
    def counts_future(self) -> bool:
        """Whether what follows the horizon is worked out, and entered in the ledgers."""
        return self.asks_lifecycle or LIFECYCLE in self.goal.weights or LIFECYCLE in self.spec.goal.limits

    @property
    def cost_metric(self) -> str:
        """The one by which policies are called cheaper or dearer."""
        return LIFECYCLE if self.asks_lifecycle or LIFECYCLE in self.goal.weights else "total_cost"

    def yearly_cost(self, lifecycle_cost: float) -> float:
        """A year of the even payment, at the start of every period for ever, with this present value."""
        return lifecycle_cost * self.spec.discount_rate / (1 + self.spec.discount_rate) * self.periods_a_year

    def for_metrics(self, names: Iterable[str]) -> "Study":
        """The study in which these too are worked out."""
        return (
            replace(self, asks_lifecycle=True) if LIFECYCLE in names and self.spec.discount_rate > 0 else self
        )

    @cached_property
    def members(self) -> tuple[Ints, ...]:
        """For each type, the indices of its assets."""
        counts = np.bincount(self.assets.type_index, minlength=len(self.types))
        return tuple(np.split(np.argsort(self.assets.type_index, kind="stable"), np.cumsum(counts)[:-1]))

    def remembered(self, key: Hashable, work_out: Callable[[], _Found]) -> _Found:
        """Something that follows from the assets, the horizon and the discount alone, worked out once."""
        key = key, self.horizon, self.spec.discount_rate, self.counts_future
        known = self.assets.remembered
        if key not in known:
            known[key] = work_out()
        found: _Found = known[key]
        return found

    def type_of(self, asset: int) -> AssetType:
        return self.types[int(self.assets.type_index[asset])]

    def figure(self, metric: str) -> Linear:
        """A metric's figure over the horizon, as a function of the ledger."""
        return weighted_periods(METRICS[metric], horizon_weights(METRICS[metric], self.discount))

    def with_operations(self, **values: Any) -> "Study":
        """Other values under `[operations]`, at the same `fixed_cost`. None can take a key away."""
        operations = self.operations.model_copy(update=values)
        return replace(self, spec=self.spec.model_copy(update={"operations": operations}))

    def with_means(self, **values: Any) -> "Study":
        """As `with_operations`, with the crews and the stock paid for as they then are."""
        study = self.with_operations(**values)
        return replace(study, fixed_cost=study.operations.fixed_cost)

    def without_operations(self) -> "Study":
        """As closed forms and optimisers see it: work never waits, and none is skipped."""
        return self.with_operations(crews=None, shift=None, callout=True, spares={}, skipped_work=0.0)

    @property
    def fixed_ledger(self) -> Floats:
        """What is added to the assets' ledgers to make the fleet's."""
        ledger = np.zeros((self.horizon, COLUMNS))
        ledger[:, Column.OPERATING] = self.fixed_cost
        return ledger

    def fixed_part(self, figure: Linear) -> float:
        """What no policy can change of a figure: the assets add the rest."""
        return figure.constant + self.fixed_cost * float(figure.weights[:, Column.OPERATING].sum())

    @cached_property
    def fingerprint(self) -> str:
        """A hash of what the study says, whatever its files are called and however they were saved."""
        keys = self.spec.model_dump(
            mode="json", exclude={"assets", "groups", "network", "columns", "defaults"}
        )
        del keys["assumed"]  # to confirm a value changes no figure
        network = self.network and (self.network.customers, self.network.switching_hours)
        storms = self.storms and self.storms.model_dump()
        digest = hashlib.sha256(
            json.dumps([_without_unused(keys), network, storms, self.assets.ids]).encode()
        )
        for factor in sorted(self.origin.rows.hazard_factors.items()):
            digest.update(repr(factor).encode())
        unused = "" if any(kind.unit for kind in self.types) else USAGE
        columns = [getattr(self.assets, field.name) for field in fields(self.assets) if field.name != unused]
        columns += [getattr(self.groups, field.name) for field in fields(self.groups)] if self.groups else []
        if self.network and self.zones is not None:
            topology, loads = self.network.topology, self.network.loads
            digest.update(repr((self.areas, self.network.sustained_hours, topology.fuse_saving)).encode())
            columns += [
                self.zones,
                *topology.zones,
                *topology.zones.protection,
                *loads,
                *(loads.compensation or ()),
            ]
        for column in (*columns, *self.assets.interruption):
            if isinstance(column, np.ndarray):
                digest.update(np.nan_to_num(column.astype("<f8"), nan=-1.0).tobytes())
        return digest.hexdigest()


def _without_unused(keys: Any) -> Any:
    if isinstance(keys, list):
        return [_without_unused(entry) for entry in keys]
    if not isinstance(keys, dict):
        return keys
    return {key: _without_unused(value) for key, value in keys.items() if value or key not in _HASHED_IF_USED}
