"""Failure records beside a register: what kind they are, and the lives of each of its types."""

import re
import warnings
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from wearsim.scenarios.importers.register_rows import YEAR, RegisterRows
from wearsim.scenarios.records.failure_columns import FailureOptions, find_id
from wearsim.scenarios.records.failure_headers import without_misnamed
from wearsim.scenarios.records.failure_rows import FailureRows
from wearsim.scenarios.records.failures import MOST_GROUPS, FailureRecords, read_failures
from wearsim.scenarios.records.lifetimes import still_running
from wearsim.scenarios.records.register import id_key
from wearsim.scenarios.tables import Names, Table, units
from wearsim.scenarios.tables.glossary import in_english
from wearsim.support.errors import InputWarning

_TYPE = "type in the register"  # a header that no records have
_REPLACED = re.compile(r"replac|renew|substitu")
_WHOLE_FLEET = 0.9  # records with one row for this share of the assets are their lives


def failures_of(register: RegisterRows, table: Table, options: FailureOptions) -> FailureRecords:
    """Its groups are the register's types.

    Rows about the register's assets are work orders. Any others are lives, such as those of units now gone.
    """
    assets, table = _as_assets(register), without_misnamed(table, options.columns)
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        ids = list(map(id_key, table.text(find_id(table, assets) or "")))
    listed = set(map(id_key, assets.text("id")))
    are_listed = 2 * len(listed.intersection(ids)) > len(set(ids))
    has_ages = bool(table.columns.keys() & {"time", "lower", "installed", "start"})
    are_lives = has_ages and len(set(ids)) == len(ids) >= _WHOLE_FLEET * len(listed)
    if (are_listed and not are_lives) or (any(ids) and not has_ages) or options.renewals:
        records = _from_orders(register, table, options, assets)
    else:
        records = _from_lives(register, table, options, ids, assets)
    own = {header: text for header, text in records.columns.items() if header in table.headers.values()}
    return replace(records, columns=own)


def _as_assets(register: RegisterRows) -> Table:
    """A row for each copy, with just what `read_failures` looks for."""
    copies = np.nan_to_num(register.numbers["count"], nan=1).astype(int)
    row = np.repeat(np.arange(len(copies)), copies).tolist()
    ids = [
        name + f"#{n + 1}" * (n > 0)
        for name, count in zip(register.ids, copies, strict=True)
        for n in range(count)
    ]
    columns: dict[str, list[Any]] = {
        "id": ids,
        _TYPE: [register.types[register.type_index[at]] for at in row],
    }
    by_age = np.datetime64(register.start, "s") - (register.years * YEAR * 3600).astype("m8[s]")
    dates = np.where(np.isnat(register.installed), by_age, register.installed)
    if not np.isnat(dates).all():
        columns["installed"] = [day or "" for day in dates[row].tolist()]
    has_meter = "meter" in register.roles
    readings = register.numbers["meter"] if has_meter else register.years
    if not np.isnan(readings).all():
        columns["time"] = [value if value == value else "" for value in readings[row].tolist()]
    own = {"id": "id", "installed": "installed" if "installed" in register.roles else "age"}
    headers = {name: register.roles.get(role, name) for name, role in own.items()}
    headers |= {"time": register.roles["meter"] if has_meter else "present age", _TYPE: _TYPE}
    return Table(
        register.table.file,
        columns,
        [register.table.rows[at] for at in row],
        register.table.prefix,
        {name: headers[name] for name in columns},
        {"time": register.units["meter"] if has_meter else "years"},
    )


def _from_orders(
    register: RegisterRows, table: Table, options: FailureOptions, assets: Table
) -> FailureRecords:
    """Without the assets' ages only the times between orders are known, and each must be a renewal."""
    says_replaced = any(
        _REPLACED.search(in_english(header))
        for header in map(table.header, table.columns.keys() & {"ended", "failed_on", "time"})
    )
    renewals = options.renewals or says_replaced or assets.columns.keys().isdisjoint({"installed", "time"})
    options = replace(options, by=_TYPE, renewals=renewals, repairable=not renewals)
    assets = _with_few_types(assets, table)
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        rows = FailureRows(table, options, assets)
    if not rows.is_dated:
        if "meter" in register.roles and rows.unit in ("", "units of distance"):
            options = replace(
                options, unit=units.time_unit(register.units["meter"]) or register.units["meter"]
            )
        return read_failures(table, options, assets)
    dates, assets = np.fmin(rows.dates("failed_on"), rows.dates("ended")), assets.without("time")
    if options.since or renewals or "entry" in rows.roles or np.isnat(dates).any():
        return read_failures(table, options, assets)
    # Few logs go back as far as the assets do.
    records = read_failures(table, replace(options, since=dates.min().astype("M8[D]").item()), assets)
    note = "The log is taken to begin with its first order. If it began earlier, give --since."
    return replace(records, notes=[note, *records.notes])


def _with_few_types(assets: Table, table: Table) -> Table:
    """Beyond the limit on groups, the types with the fewest rows are read as one."""
    types = assets.text(_TYPE)
    if len(set(types)) < MOST_GROUPS:
        return assets
    type_of = dict(zip(map(id_key, assets.text("id")), types, strict=True))
    rows = Counter(type_of.get(id_key(name), "") for name in table.text(find_id(table, assets) or ""))
    kept = {name for name, _ in rows.most_common(MOST_GROUPS - 2)}
    return replace(assets, columns=assets.columns | {_TYPE: [name * (name in kept) for name in types]})


def _from_lives(
    register: RegisterRows, table: Table, options: FailureOptions, ids: list[str], assets: Table
) -> FailureRecords:
    """A row's type is in a column of its own, or else in the register."""
    known = Names(register.types)
    type_of = dict(zip(map(id_key, assets.text("id")), assets.text(_TYPE), strict=True))
    types, meanings = [type_of.get(name, "") for name in ids], {}
    for column in table.columns:
        cells = table.text(column)
        named = {cell: register.types[at] for cell in set(cells) if (at := known.find(cell)) is not None}
        if 2 * sum(cell in named for cell in cells) > len(cells) and not all(map(str.isdecimal, named)):
            types = [named.get(cell, cell) for cell in cells]
            table, meanings = table.without(column), {table.header(column): "the type"}
            break
    kept = {name for name, _ in Counter(types).most_common(MOST_GROUPS - 1)}
    cells = [name * (name in kept) or register.types[0] * (len(register.types) == 1) for name in types]
    table = replace(table, columns=table.columns | {_TYPE: cells})
    records = read_failures(table, replace(options, by=_TYPE))
    records = replace(records, columns=records.columns | meanings)
    return records if records.lives.running else _with_survivors(records, register, set(ids))


def _with_survivors(records: FailureRecords, register: RegisterRows, failed: set[str]) -> FailureRecords:
    """Records of failures alone make lives look too short. The assets in service are those that lasted."""
    unit = records.unit or "year"
    factor = units.use(unit)(register.units["meter"]) if "meter" in register.roles else None
    if factor is None and unit not in units.TIME_HOURS:
        return records
    ages = register.numbers["meter"] * factor if factor else register.years * YEAR / units.TIME_HOURS[unit]
    ages = np.where([id_key(name) in failed for name in register.ids], np.nan, ages)
    running = replace(still_running(ages, 0 * ages), count=np.nan_to_num(register.numbers["count"], nan=1))
    groups, none = dict(records.groups), running[np.arange(0)]
    for index, name in enumerate(register.types):
        groups[name] = groups.get(name, none).then(running[(register.type_index == index) & (ages > 0)])
    note = f"The register adds {running[ages > 0].running:,} assets that are still running."
    lives = records.lives.then(running[ages > 0])
    return replace(records, lives=lives, groups=groups, notes=[*records.notes, note])
