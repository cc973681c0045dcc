"""The parameters that are worth moving in a study, found without any set-up."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from wearsim.analysis.stress import changes
from wearsim.scenarios.metrics import Column
from wearsim.scenarios.paths import join_path
from wearsim.scenarios.study import Study
from wearsim.scenarios.variation import vary
from wearsim.support.arrays import Floats

MOST_TYPES = 5  # that get a row of their own
ESSENTIAL = ("hazards", "scales", "wear_speed", "maintenance_effect", "crews")  # moved however long it takes


@dataclass(frozen=True)
class Parameter:
    """Something that `change` sets to a value: a factor on the study's numbers, or a `count`."""

    name: str
    label: str
    change: Callable[[Study, float], Study]
    least: float = 0.1
    most: float = 10.0
    count: int | None = None

    @property
    def usual(self) -> float:
        return 1.0 if self.count is None else self.count

    def sides(self, swing: float) -> tuple[float | None, float | None]:
        """The values below and above the usual one; None where there is no room."""
        step = swing if self.count is None else max(1, round(swing * self.count))
        low, high = max(self.usual - step, self.least), min(self.usual + step, self.most)
        return low if low < self.usual else None, high if high > self.usual else None


HAZARDS = Parameter("hazards", "failure hazards", changes.with_hazards)


def find_parameters(study: Study, by_type: Floats, acts: bool) -> list[Parameter]:
    """Those that can matter to a policy with these ledgers [type, period, column], the weightiest first."""
    fails = by_type[..., Column.FAILURES].sum(axis=1) > 0
    found = [*_wear(study, bool(fails.any()), acts), *_operations(study, acts)]
    found += _amounts(study, by_type, bool(fails.any()), acts)
    if fails.sum() > 1:
        found += _types(study, by_type)
    return sorted(found, key=lambda parameter: parameter.name not in ESSENTIAL)


def _scaling(name: str, label: str, *paths: str, least: float = 0.0, most: float = 10.0) -> Parameter:
    return Parameter(name, label, lambda study, by: vary(study, scale=dict.fromkeys(paths, by)), least, most)


def _wear(study: Study, fails: bool, acts: bool) -> Iterator[Parameter]:
    kinds = [kind for kind, members in zip(study.types, study.members, strict=True) if len(members)]
    if fails:
        yield HAZARDS
    if acts:
        yield Parameter("maintenance_effect", "maintenance effect", changes.with_maintenance_effect, 0, 3)
    if any(kind.chain for kind in kinds):
        yield Parameter("wear_speed", "wear speed", changes.with_wear_speed)
        yield Parameter("inspection_accuracy", "inspection accuracy", changes.with_inspection_accuracy, 0, 3)
    if ageing := {kind.model for kind in kinds if kind.ages}:
        model = min(ageing).capitalize() if len(ageing) == 1 else "life"
        yield _scaling("scales", f"{model} scales", "types.*.scale", least=0.5, most=3)
        yield _scaling("shapes", f"{model} shapes", "types.*.shape", least=0.5, most=2)
        if any(kind.unit for kind in kinds):
            yield _scaling("usage", "usage", "types.*.usage", least=0.1, most=3)
        if np.nanmax(study.assets.age) > 0:
            yield _scaling("ages", "starting ages", "types.*.age", most=3)


def _operations(study: Study, acts: bool) -> Iterator[Parameter]:
    def with_crews(varied: Study, crews: float) -> Study:
        return varied.with_operations(crews=int(crews))

    def with_stock(path: str, varied: Study, stock: float) -> Study:
        return vary(varied, settings={path: int(stock)})

    operations = study.operations
    if operations.crews is not None:
        yield Parameter("crews", "crews", with_crews, 1, np.inf, operations.crews)
    if acts:
        yield Parameter("work_carried_out", "work carried out", changes.with_work_carried_out, 0, 1)
    for name, store in list(operations.spares.items())[:MOST_TYPES]:
        change = partial(with_stock, join_path("operations", "spares", name, "stock"))
        yield Parameter(f"stock.{name}", f"spares for {name}", change, 0, np.inf, store.stock)
    if any(store.lead_hours for store in operations.spares.values()):
        yield _scaling("lead_times", "lead times", "operations.spares.*.lead_hours")


def _amounts(study: Study, by_type: Floats, fails: bool, acts: bool) -> Iterator[Parameter]:
    """Costs and durations."""
    fleet, used = study.assets, np.abs(by_type).sum(axis=(0, 1)) > 0
    actions = [action for kind in study.types for action in kind.actions]
    if any(action.cost for kind in study.spec.types.values() for action in kind.actions):
        yield _scaling("action_costs", "maintenance costs", "types.*.actions.*.cost")
    if fails and (fleet.failure_cost.any() or any(mode.cost for each in actions for mode in each.modes)):
        yield _scaling("failure_costs", "failure costs", "types.*.failure_cost", *_of_modes(study, "cost"))
    if fails and used[Column.CREW]:
        of_modes = _of_modes(study, "repair_hours")
        yield _scaling("repair_times", "repair times", "types.*.repair_hours", *of_modes)
    if fails and fleet.downtime_cost.any():
        yield _scaling("downtime_costs", "downtime costs", "types.*.downtime_cost")
    if study.groups and study.groups.downtime_cost.any():
        yield _scaling("group_downtime_costs", "groups' downtime costs", "groups.*.downtime_cost")
    if study.groups and acts and study.groups.setup_cost.any():
        yield _scaling("setup_costs", "set-up costs", "groups.*.setup_cost")
    if by_type[: len(study.types), :, Column.OPERATING].any():
        keys = {"markov": "operating_cost", "risk": "no_failure_cost"}
        paths = {f"types.*.actions.*.{keys[kind.model]}": 0 for kind in study.types if kind.model in keys}
        is_income = by_type[: len(study.types), :, Column.OPERATING].sum() < 0
        yield _scaling("operating_costs", "operating income" if is_income else "operating costs", *paths)
    if acts and any(action.hours.mean for action in actions):
        yield _scaling("work_times", "maintenance times", "types.*.actions.*.hours")
    if study.network and study.network.switching_hours and fleet.interruption.customers_switched.any():
        yield _scaling("switching_time", "switching time", "network.switching_hours")


def _of_modes(study: Study, key: str) -> Iterator[str]:
    """The paths to a key of the failure modes, where the study has any."""
    kinds = study.spec.types.values()
    owners = {
        "types.*": [kind.modes for kind in kinds],
        "types.*.actions.*": [action.modes for kind in kinds for action in kind.actions],
    }
    for path, lists in owners.items():
        if any(getattr(mode, key) for modes in lists for mode in modes or ()):
            yield f"{path}.modes.*.{key}"


def _types(study: Study, by_type: Floats) -> Iterator[Parameter]:
    """The hazards of the types that carry the largest share of some harm that failures do."""
    harms = by_type[..., [Column.FAILURES, Column.CORRECTIVE, Column.FEC, Column.DEC]].sum(axis=1)
    shares = (harms / np.where(harms.any(axis=0), harms.sum(axis=0), 1)).max(axis=1)
    for index in np.argsort(-shares, kind="stable")[:MOST_TYPES].tolist():
        if shares[index] > 0:
            name = study.types[index].name
            yield Parameter(f"hazards.{name}", f"hazard of {name}", partial(changes.with_hazards, only=name))
