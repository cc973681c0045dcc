"""A plan as a table: a row for each asset, a column for each period, action names in the cells."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from wearsim.policies.policy import Policy, empty_plan, named_plan, planned
from wearsim.scenarios.arrays import ActionIndices
from wearsim.scenarios.errors import Faults, listing, suggest, warn
from wearsim.scenarios.study import Study
from wearsim.scenarios.tables import Layout, read_table
from wearsim.scenarios.writing import csv_bytes, unguard_cell


def plan_csv(study: Study, policy: Policy) -> bytes:
    """The planned assets' rows. Those that react have none: only a policy file can hold them."""
    rows = (
        [asset, *actions, *[""] * (study.horizon - len(actions))]
        for asset, actions in named_plan(study, policy).items()
    )
    return csv_bytes([["asset", *range(1, study.horizon + 1)], *rows])


def read_plan(study: Study, path: Path) -> Policy:
    periods = tuple(str(period) for period in range(1, study.horizon + 1))
    table = read_table(path, Layout(("asset", periods[0]), periods[1:], study.spec.columns))
    faults, plan, seen = Faults(), empty_plan(study), dict[int, int]()
    for column in table.columns:
        if column.isdecimal() and column not in periods and any(table.text(column)):
            problem = f"the study's periods are 1 to {study.horizon}"
            faults.add(path, f"column {column}", problem, "Remove the column, or change the horizon.")
    cells = zip(*(table.text(period) for period in periods), strict=True)
    for row, (name, actions) in enumerate(zip(table.text("asset"), cells, strict=True)):
        asset = find_asset(study, name, str(path), table.place(row), faults)
        if asset is not None and seen.setdefault(asset, row) != row:
            faults.add(
                path, table.place(row), f"'{name}' is also in {table.place(seen[asset])}", "Keep one row."
            )
        elif asset is not None:
            plan[asset] = action_indices(study, asset, actions, str(path), table.place(row), faults)
    faults.raise_any()
    warn_of_missing(study, set(seen), str(path))
    absent = [period for period in periods if period not in table.columns]
    if absent and not all(kind.decides_once for kind in study.types):
        warn(
            path,
            "header",
            f"no column for period {listing(absent)}",
            "Every asset takes its first action there.",
        )
    return planned(path.name, plan)


def find_asset(study: Study, name: str, file: str, place: str, faults: Faults) -> int | None:
    position = study.assets.position
    asset = position.get(unguard_cell(name), position.get(name))
    if asset is None:
        faults.add(
            file, place, f"the study has no asset '{name}'", "" if faults.plenty else suggest(name, position)
        )
    return asset


def action_indices(
    study: Study, asset: int, names: Sequence[str], file: str, place: str, faults: Faults
) -> ActionIndices:
    """An asset's row of `Policy.plan`, from a name for each period. An empty name is the first action."""
    kind = study.type_of(asset)
    known, row = kind.action_names, np.zeros(study.horizon, dtype=np.int16)
    for period, cell in enumerate(names[:1] if kind.decides_once else names):
        name = unguard_cell(cell)
        if name in known:
            row[period] = known.index(name)
        elif len(alike := [i for i, other in enumerate(known) if other.casefold() == name.casefold()]) == 1:
            row[period] = alike[0]
        elif name:
            cure = "" if faults.plenty else suggest(name, known)
            faults.add(
                file, f"{place}, period {period + 1}", f"type '{kind.name}' has no action '{name}'", cure
            )
    if kind.decides_once:
        row[:] = row[0]
    return row


def warn_of_missing(study: Study, present: set[int], file: str) -> None:
    if missing := [name for asset, name in enumerate(study.assets.ids) if asset not in present]:
        warn(file, "", f"nothing is planned for {listing(missing)}", "They take their first action.")
