"""A study drafted from an asset register."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from wearsim.scenarios.asset_headers import is_judged_by_cells
from wearsim.scenarios.asset_rows import ASSETS
from wearsim.scenarios.importers.draft import Draft
from wearsim.scenarios.importers.register_rows import RegisterRows
from wearsim.scenarios.importers.register_sites import WHY, find_sites
from wearsim.scenarios.importers.register_types import (
    FittedLives,
    draft_types,
    in_unit,
    type_tables,
    unit_of_wear,
)
from wearsim.scenarios.schema.study import FORMAT
from wearsim.scenarios.tables import LABEL, Layout, units
from wearsim.support.arrays import Floats

_HORIZON, _DISCOUNT_RATE = 10, 0.05
_FEW_SITES, _SITES_FILE = 15, "groups.csv"  # more go into the file
_AS_THEY_ARE = ("size", "failure_cost", "downtime_cost", "repair_hours", "count")
_COMMENTS = {
    "horizon": "years; lifecycle_cost also counts all that follows",
    "start_date": "ages are counted up to this day",
    "groups": "Work at a site in one year shares one setup_cost. No asset is taken to stand by for another.",
    "columns": "Your headers, and what they are read as.",
    "goal": "For a yearly budget, add: period_limits = { preventive_cost = 50000 }",
    "defaults": "For every type that does not give its own.",
    "types": (
        "About 63% have failed by the age `scale`, and a `shape` above 1 means that they wear out. "
        "An overhaul is one more action, with a `restore` below 1: the share of the age that it takes off."
    ),
    "uncertainty": "How sure the fits are, for the stress test. If you change a life, delete its lines.",
    "assumed": "Every report lists these first. To confirm a value, check it and delete its line here.",
}


def wear_unit(register: RegisterRows, fitted: FittedLives | None) -> str:
    return fitted.unit if fitted else unit_of_wear(register)


def columns_read(register: RegisterRows, fitted: FittedLives | None) -> dict[str, str]:
    """By role: the columns that the study rests on."""
    unit, used = wear_unit(register, fitted), dict(register.roles)
    for role in ("meter", "usage", "life"):
        if np.isnan(in_unit(register, role, unit)).all() or (fitted if role == "life" else not unit):
            used.pop(role, None)
    if find_sites(register) is None:
        used.pop("group", None)
    return used


def draft_study(
    register: RegisterRows, fitted: FittedLives | None, name: str, file: str, sources: Sequence[Path]
) -> Draft:
    """Its table, `file`, is the register as mended, under our own headers."""
    unit, rows = wear_unit(register, fitted), _mended(register, fitted)
    tables, reasons = type_tables(draft_types(register, unit, fitted))
    doubts = [*register.guesses, *all_mends(register)]
    assumed = {"assets": "; ".join(doubts)} if doubts else {}
    groups, group_tables = _groups(register)
    reasons |= {"groups.*.setup_cost": WHY} if groups else {}
    document = {
        "format": FORMAT,
        "name": name,
        **({"currency": currency} if (currency := _currency(register)) else {}),
        "horizon": _HORIZON,
        "discount_rate": _DISCOUNT_RATE,
        "start_date": register.start,
        "assets": file,
        **groups,
        "columns": _labels(map(str, rows[0][len(_ours(register, fitted)) :]), unit),
        "goal": {"minimize": "lifecycle_cost"},
        **tables,
        "uncertainty": fitted.uncertainty if fitted else {},
        "assumed": reasons | {"discount_rate": "a usual rate, after inflation"} | assumed,
    }
    comments = _COMMENTS | {
        "": f"Drafted by wearsim init from {' and '.join(path.name for path in sources) or 'a DataFrame'}."
    }
    if "size" in register.roles:
        priced = f"a cost of 1 is the asset's own '{register.roles['size']}'"
        comments |= {f"{owner}.actions": priced for owner in ("defaults", f"types.{register.types[0]}")}
    document = {key: value for key, value in document.items() if value != {}}
    return Draft(document, {file: rows} | group_tables, comments, sources=sources)


def _groups(register: RegisterRows) -> tuple[dict[str, Any], dict[str, list[Sequence[object]]]]:
    """The document's key, and the file that it names."""
    if (sites := find_sites(register)) is None:
        return {}, {}
    if len(sites.names) <= _FEW_SITES:
        return {"groups": [{"id": name, "setup_cost": sites.setup_cost} for name in sites.names]}, {}
    rows: list[Sequence[object]] = [("id", "setup_cost"), *((name, sites.setup_cost) for name in sites.names)]
    return {"groups": _SITES_FILE}, {_SITES_FILE: rows}


def on_own_table(draft: Draft, register: RegisterRows, fitted: FittedLives | None, file: str) -> Draft:
    """The same study, pointing at the register as it was given."""
    used, unit = columns_read(register, fitted), wear_unit(register, fitted)
    ours = {
        column: "age" if role == "meter" else role
        for role, column in used.items()
        if role not in ("life", "status")
    }
    columns = {
        column: ours[column] for column in register.table.columns if ours.get(column, column) != column
    }
    columns |= _labels((column for column in register.table.columns if column not in ours), unit)
    document: dict[str, Any] = {}
    for key, value in draft.document.items():
        if key == "assets":
            document |= {"assets": file} | ({"columns": columns} if columns else {})
        elif key != "columns":
            document[key] = value
    tables = {name: rows for name, rows in draft.tables.items() if name != draft.document["assets"]}
    return replace(draft, document=document, tables=tables)


def all_mends(register: RegisterRows) -> list[str]:
    """A price has no type to fall back on, so it is filled into the table."""
    missing = int(np.isnan(register.numbers["size"]).sum()) if "size" in register.roles else 0
    filled = f"assets without a '{register.roles.get('size')}' get the median of their type ({missing:,})"
    return register.mends + [filled] * bool(missing)


def _labels(headers: Iterable[str], unit: str) -> dict[str, str]:
    """For the headers that a study would take for its own, or warn of."""
    layout = replace(ASSETS, optional=(*ASSETS.optional, "group", *["usage"] * bool(unit)))
    tests = (layout.match, layout.resembles, is_judged_by_cells)
    return {header: LABEL for header in headers if any(test(header) for test in tests)}


def _currency(register: RegisterRows) -> str:
    table = register.table
    columns = [register.roles[role] for role in ("size", "failure_cost") if role in register.roles]
    signs = [unit for column in columns for unit in (table.units[column], *sorted(table.cell_units(column)))]
    return next(filter(units.is_currency, signs), "")


def _ours(register: RegisterRows, fitted: FittedLives | None) -> dict[str, list[Any]]:
    used, unit, numbers = columns_read(register, fitted), wear_unit(register, fitted), dict(register.numbers)
    columns: dict[str, list[Any]] = {
        "id": register.ids,
        "type": [register.types[at] for at in register.type_index.tolist()],
    }
    if "installed" in used:
        days = register.installed.astype("M8[D]")
        dates = np.where(days == register.installed, days.astype(str), register.installed.astype(str))
        columns["installed"] = np.where(np.isnat(days), "", dates).tolist()
    if used.keys() & {"age", "meter"}:
        years = [f"{age} years" if unit and age != "" else age for age in _cells(numbers["age"])]
        meter = _cells(in_unit(register, "meter", unit)) if "meter" in used else years
        columns["age"] = [
            age if reading == "" else reading for reading, age in zip(meter, years, strict=True)
        ]
    if sites := find_sites(register):
        columns["group"] = sites.of_row
    if "usage" in used:
        columns["usage"] = _cells(in_unit(register, "usage", unit))
    usual = np.nan_to_num(register.by_type(numbers["size"]), nan=1.0)[register.type_index]
    numbers["size"] = np.where(np.isnan(numbers["size"]), usual, numbers["size"])
    return columns | {role: _cells(numbers[role]) for role in _AS_THEY_ARE if role in used}


def _cells(values: Floats) -> list[Any]:
    return [value if value == value else "" for value in values.tolist()]


def _mended(register: RegisterRows, fitted: FittedLives | None) -> list[Sequence[object]]:
    """Our columns, and then the register's others as labels."""
    table, columns = register.table, _ours(register, fitted)
    replaced = {
        column for role, column in columns_read(register, fitted).items() if role not in ("life", "status")
    }
    layout = Layout(tuple(columns))
    for column in table.columns:
        if column not in replaced:
            columns[f"{column} as given" if layout.match(column) else column] = table.text(column)
    return [list(columns), *zip(*columns.values(), strict=True)]
