"""The asset table, checked: one entry per asset, with only the numbers that its row gives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from wearsim.scenarios.asset_ages import USAGE, in_own_units, is_calendar_age, periods_in_service, unit_of
from wearsim.scenarios.asset_columns import (
    warn_of_assumed_ages,
    warn_of_diameters,
    warn_of_free_failures,
    warn_of_great_ages,
    warn_of_other_ages,
    with_ages_found,
    with_costs_found,
    without_descriptions,
)
from wearsim.scenarios.asset_headers import is_judged_by_cells
from wearsim.scenarios.group_table import build_groups
from wearsim.scenarios.groups import Groups
from wearsim.scenarios.schema.study import PERIOD_HOURS, StudySpec
from wearsim.scenarios.schema.types import AgeingType, AnyType, models
from wearsim.scenarios.tables import Layout, Names, Table, units
from wearsim.support import limits
from wearsim.support.arrays import Bools, Floats, Ints
from wearsim.support.errors import Faults, refusal, warn

SHARED_KEYS = ("failure_cost", "downtime_cost", "repair_hours")
ROW_KEYS = (*dict.fromkeys(name for spec in models().values() for name in spec.row_keys), *SHARED_KEYS)
INSTALLED = (  # other headers for the column `installed`
    "installation date, install date, installed on, date installed, installation year, install year, "
    "year installed, installation, commissioned, commissioning date, in service date, "
    "data de instalação, data instalação, ano de instalação"
)
ASSETS = Layout(
    ("id", "type"),
    ("branch", "size", "count", *ROW_KEYS, "installed"),
    aliases={"installed": INSTALLED.split(", ")},
    hints={
        "size": ("length", "km", "comprimento"),
        "count": ("quantity", "qty", "quantidade", "qtd"),
        "rate": ("taxa", "lambda"),
        "scale": ("eta", "escala"),
        "shape": ("beta",),
        "probability": ("prob", "probabilidade"),
        "failure_cost": ("cost", "custo"),
        "repair_hours": ("repair", "mttr", "reparo"),
    },
    numeric=("size", "count", *ROW_KEYS),
    sheet="assets",
    judged_later=is_judged_by_cells,
)


@dataclass(frozen=True, eq=False)
class AssetRows:
    """`overrides` holds NaN where a row falls back on its type."""

    ids: tuple[str, ...]
    type_index: Ints
    branch: Ints  # -1 for none
    size: Floats
    overrides: dict[str, Floats]
    age_in_periods: Bools  # the row's age is a time in service, whatever its type's `unit`
    labels: dict[str, tuple[str, ...]]
    columns: dict[str, str]  # by the user's header: what it is read as
    hazard_factors: dict[str, float] = field(default_factory=dict)  # by ageing type, from a stress test
    groups: Groups | None = None


def asset_layout(spec: StudySpec) -> Layout:
    layout = replace(
        ASSETS, rename=spec.columns, optional=(*ASSETS.optional, *["group"] * (spec.groups is not None))
    )
    if not any(map(unit_of, spec.types.values())):
        return layout
    hints = {
        **ASSETS.hints,
        "size": ("length", "comprimento"),
        USAGE: ("km", "annual", "yearly", "anual", "uso"),
    }
    return replace(layout, optional=(*layout.optional, USAGE), numeric=(*ASSETS.numeric, USAGE), hints=hints)


def row_keys_of(kind: AnyType) -> tuple[str, ...]:
    """The keys of a type that its assets' rows may override."""
    return (*kind.row_keys, *SHARED_KEYS, *[USAGE] * bool(unit_of(kind)))


def read_asset_rows(
    table: Table, spec: StudySpec, branches: Sequence[str] | None, groups: Table | None = None
) -> AssetRows:
    """`branches` is None without a network, where that column is only a label. So too `groups`."""
    if not len(table):
        cure = "List at least one, with id and type."
        raise refusal(table.file, table.prefix.strip(", "), "there are no assets", cure)
    faults, hint = Faults(), "Or describe it under [types]."
    type_index = table.look_up("type", Names(spec.types), "unknown type '{}'", faults, hint=hint)
    branch = np.full(len(table), -1)
    if branches is not None:
        branch = table.look_up("branch", Names(branches), "unknown branch '{}'", faults, optional=True)
    if groups is not None:
        known, hint = Names(groups.text("id")), "Or list it in groups."
        group = table.look_up("group", known, "unknown group '{}'", faults, optional=True, hint=hint)
    layout, as_given = asset_layout(spec), table
    table = with_ages_found(without_descriptions(table), layout, spec, type_index)
    table = with_costs_found(table, layout, spec, type_index)
    numbers = {name: _in_range(table, name, spec, type_index, faults) for name in (*ASSETS.numeric, USAGE)}
    ages = np.array([isinstance(kind, AgeingType) for kind in spec.types.values()])[type_index]
    since = periods_in_service(table, spec, ages & np.isnan(numbers["age"]), faults)
    if not faults.found:
        warn_of_great_ages(table, spec, type_index, numbers["age"], numbers["scale"])
    numbers["age"] = np.fmax(numbers["age"], since)
    _match_models(table, spec, type_index, numbers, faults)
    counts = numbers.pop("count")
    row = _copies(table, counts, spec.horizon)
    ids = _ids(table, counts, row, faults)
    faults.raise_any()
    warn_of_assumed_ages(table, layout, spec, type_index, numbers["age"])
    warn_of_other_ages(table, layout, spec)
    warn_of_diameters(table, spec, numbers["size"])
    warn_of_free_failures(table, spec, type_index, numbers["failure_cost"])

    read = {*layout.ours} - ({"branch"} if branches is None else set())
    ours = (
        read
        - {"installed"}
        - ({USAGE} if (np.isnan(numbers[USAGE]) & ~table.is_empty(USAGE)).any() else set())
    )
    copied: list[int] = row.tolist()
    cells = {
        name if name in table.columns else as_given.header(name): as_given.text(name)
        for name in as_given.columns
        if name not in ours or name not in table.columns
    }
    return AssetRows(
        ids=ids,
        type_index=type_index[row],
        branch=branch[row],
        size=np.nan_to_num(numbers.pop("size"), nan=1.0)[row],
        overrides={name: values[row] for name, values in numbers.items()},
        age_in_periods=(~np.isnan(since) | is_calendar_age(table, spec, type_index))[row],
        labels={name: tuple(map(column.__getitem__, copied)) for name, column in cells.items()},
        columns=table.read_as(read),
        groups=None if groups is None else build_groups(groups, group[row]),
    )


def _in_range(table: Table, column: str, spec: StudySpec, type_index: Ints, faults: Faults) -> Floats:
    conversions = {
        "rate": units.frequency(PERIOD_HOURS[spec.period]),
        "repair_hours": units.duration(1),
        "downtime_cost": units.frequency(1),
    }
    if column in ("age", "scale", USAGE):
        values = in_own_units(table, column, spec, type_index, faults)
    else:
        values = table.numbers(column, faults, conversions.get(column, units.as_written))
    wrong: Bools
    if column == "count":
        wrong, cure = (values < 0) | (values % 1 > 0), "Give a whole number of copies."
    elif column == "probability":
        wrong, cure = (values < 0) | (values > 1), "Give a number from 0 to 1, or a percentage like 5%."
    elif column in ("scale", "shape", USAGE):
        wrong, cure = values <= 0, "Give a number above 0."
    else:
        wrong, cure = values < 0, "Give 0 or more."
    table.refuse_values(values, wrong, column, cure, faults)
    too_large = values > limits.MAGNITUDE
    table.refuse_values(values, too_large, column, f"Keep it within {limits.MAGNITUDE:g}.", faults)
    return np.where(wrong, 1.0, values)


def _match_models(
    table: Table, spec: StudySpec, type_index: Ints, numbers: Mapping[str, Floats], faults: Faults
) -> None:
    """Each asset needs its own model's numbers, and has no use for another's."""
    for position, (name, kind) in enumerate(spec.types.items()):
        members = np.flatnonzero(type_index == position)
        for column in (column for column in (*ROW_KEYS, USAGE) if column not in SHARED_KEYS):
            empty = np.isnan(numbers[column][members])
            if column not in row_keys_of(kind):
                if not empty.all():
                    problem = f"type '{name}' is a {kind.model} model, which takes no {column} from a row"
                    place = table.place(members[~empty][0], column)
                    warn(table.file, place, problem, "The value is ignored.")
                    numbers[column][members] = np.nan
            elif getattr(kind, column) is None and empty.any():
                blank = table.text(column)
                lacking = [index for index in members[empty] if not blank[index]]
                for index in lacking[:1]:
                    others = f" (nor have {len(lacking) - 1:,} more of its type)" if len(lacking) > 1 else ""
                    cure = f"Give it in the column '{column}', or as types.{name}.{column}."
                    faults.add(table.file, table.place(index), f"the asset has no {column}{others}", cure)


def _copies(table: Table, counts: Floats, horizon: int) -> Ints:
    """For each asset, the row that it comes from."""
    copies = np.nan_to_num(counts, nan=1.0)
    total, place = float(copies.sum()), table.prefix.strip(", ")
    if total > limits.ASSETS or total == 0:
        problem = f"the rows and their count make {total:,.0f} assets"
        raise refusal(table.file, place, problem, f"A study holds 1 to {limits.ASSETS:,}.")
    if total * horizon > limits.ASSET_PERIODS:
        problem = f"{total:,.0f} assets over a horizon of {horizon:,} periods are too many"
        raise refusal(table.file, place, problem, f"Keep assets x horizon within {limits.ASSET_PERIODS:,}.")
    return np.repeat(np.arange(len(table)), copies.astype(np.int64))


def _ids(table: Table, counts: Floats, row: Ints, faults: Faults) -> tuple[str, ...]:
    table.refuse_empty("id", "Give every asset an id.", faults)
    ids: list[str] = []
    for name, count in zip(table.text("id"), counts.tolist(), strict=True):
        ids.extend([name] if count != count else (f"{name}#{copy}" for copy in range(1, int(count) + 1)))
    first: dict[str, int] = {}
    for name, index in zip(ids, row.tolist(), strict=True):
        if name and first.setdefault(name, index) != index:
            problem = f"the id '{name}' is also in {table.place(first[name])}"
            faults.add(table.file, table.place(index), problem, "Give each asset its own id.")
    return tuple(ids)
