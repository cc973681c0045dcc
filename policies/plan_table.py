"""A plan as a table: a row for each asset, a column for each period, action names in the cells."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from weakref import WeakKeyDictionary

import numpy as np

from wearsim.policies.policy import Policy, empty_plan, named_plan, named_priority, planned
from wearsim.scenarios.assets import Assets
from wearsim.scenarios.study import Study
from wearsim.scenarios.tables import Layout, Names, Table, fold, read_table
from wearsim.support.arrays import ActionIndices, Floats
from wearsim.support.errors import Faults, listing, warn
from wearsim.support.writing import csv_bytes, guard_cell, unguard_cell

_PRIORITY = "priority"
_PERIOD_HEADER = re.compile(r"(period|year|quarter|month|week|day|p|t)? ?\d+")
_ASSET_NAMES = WeakKeyDictionary[Assets, Names]()  # as a plan spells them; kept while the study lives


def plan_csv(study: Study, policy: Policy) -> bytes:
    """The planned assets' rows. Those that react have none: only a policy file can hold them."""
    ranks, rows = named_priority(study, policy), list[list[object]]()
    for asset, actions in named_plan(study, policy).items():
        last = [ranks.get(asset, "")] if ranks else []
        rows.append([asset, *actions, *[""] * (study.horizon - len(actions)), *last])
    return csv_bytes([["asset", *range(1, study.horizon + 1), *[_PRIORITY] * bool(ranks)], *rows])


def read_plan(study: Study, path: Path) -> Policy:
    return plan_in(study, read_table(path, plan_layout(study)), path.name)


def _periods(study: Study) -> tuple[str, ...]:
    return tuple(str(period) for period in range(1, study.horizon + 1))


def plan_in(study: Study, table: Table, title: str) -> Policy:
    periods = _periods(study)
    file, faults, plan, seen = table.file, Faults(), empty_plan(study), dict[int, int]()
    for column in table.columns:
        if _PERIOD_HEADER.fullmatch(fold(column)) and column not in periods and any(table.text(column)):
            problem = f"the study's periods are 1 to {study.horizon}, each in one column"
            faults.add(file, f"column {column}", problem, "Remove the column, or change the horizon.")
    cells = zip(*(table.text(period) for period in periods), strict=True)
    for row, (name, actions) in enumerate(zip(table.text("asset"), cells, strict=True)):
        place = table.place(row)
        asset = find_asset(study, name, file, place, faults)
        if asset is not None and seen.setdefault(asset, row) != row:
            faults.add(file, place, f"'{name}' is also in {table.place(seen[asset])}", "Keep one row.")
        elif asset is not None:
            plan[asset] = action_indices(study, asset, actions, file, place, faults)
    priority = _priority(study, table, seen, faults)
    faults.raise_any()
    warn_of_missing(study, set(seen), file)
    absent = [period for period in periods if period not in table.columns]
    if absent and not all(kind.decides_once for kind in study.types):
        problem = f"no column for period {listing(absent)}"
        warn(file, "header", problem, "Every asset takes its first action there.")
    return replace(planned(title, plan), priority=priority)


def _priority(study: Study, table: Table, row_of: dict[int, int], faults: Faults) -> Floats | None:
    """A column with no digit in it is a label of the user's own, such as "high" and "low"."""
    cells = "".join(table.text(_PRIORITY))
    if not re.search(r"\d", cells):
        if cells:
            cure = "To set the order of the work, give numbers: the lowest is begun first."
            warn(
                table.file, f"column {table.header(_PRIORITY)}", "it holds no numbers, and is not used", cure
            )
        return None
    priority = np.full(len(study.assets), np.nan)
    priority[list(row_of)] = table.numbers(_PRIORITY, faults)[list(row_of.values())]
    return np.where(np.isnan(priority), np.inf, priority)


def plan_layout(study: Study) -> Layout:
    periods, words = _periods(study), ("period", study.period, "p", "t")
    aliases = {period: [f"{word} {period}" for word in words] for period in periods}
    own_ids = [theirs for theirs, ours in study.spec.columns.items() if ours == "id"]
    return Layout(
        ("asset", periods[0]),
        (*periods[1:], _PRIORITY),
        study.spec.columns,
        aliases | {"asset": ["id", "asset id", *own_ids]},
        names=_asset_names(study),
        sheet="plan",
    )


def _asset_names(study: Study) -> Names:
    if study.assets not in _ASSET_NAMES:
        _ASSET_NAMES[study.assets] = Names(map(guard_cell, study.assets.ids))
    return _ASSET_NAMES[study.assets]


def find_asset(study: Study, name: str, file: str, place: str, faults: Faults) -> int | None:
    position = study.assets.position
    asset = position.get(unguard_cell(name), position.get(name))
    if asset is None and (asset := _asset_names(study).find(guard_cell(unguard_cell(name)))) is None:
        problem = f"the study has no asset '{name}'" if name else "the row names no asset"
        faults.add(file, place, problem, "" if faults.plenty else _asset_names(study).cure(name))
    return asset


def action_indices(
    study: Study, asset: int, names: Sequence[str], file: str, place: str, faults: Faults
) -> ActionIndices:
    """An asset's row of `Policy.plan`, from a name for each period. An empty name is the first action."""
    kind = study.type_of(asset)
    known, row = kind.action_names, np.zeros(study.horizon, dtype=np.int16)
    for period, name in enumerate(names[:1] if kind.decides_once else names):
        if (action := _find_action(known, name)) is None:
            problem = f"type '{kind.name}' has no action '{name}'"
            cure = "" if faults.plenty else Names(known).cure(name)
            faults.add(file, f"{place}, period {period + 1}", problem, cure)
        elif action:
            row[period] = action
    if kind.decides_once:
        row[:] = row[0]
    return row


@lru_cache(maxsize=4096)
def _find_action(known: tuple[str, ...], name: str) -> int | None:
    return Names(known).find(unguard_cell(name)) if name else 0


def warn_of_missing(study: Study, present: set[int], file: str) -> None:
    if missing := [name for asset, name in enumerate(study.assets.ids) if asset not in present]:
        warn(file, "", f"nothing is planned for {listing(missing)}", "They take their first action.")
