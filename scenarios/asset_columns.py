"""Columns of an asset table that their contents must confirm, and values that are left to a default."""

import re
from datetime import date

import numpy as np

from wearsim.scenarios import asset_headers as headers
from wearsim.scenarios.asset_ages import USAGE, unit_of
from wearsim.scenarios.schema.study import PERIOD_HOURS, StudySpec
from wearsim.scenarios.schema.types import AgeingType
from wearsim.scenarios.tables import Layout, Table, units
from wearsim.scenarios.tables.contents import NO_DATE, is_date_by, mostly, number_in, sample, unused_columns
from wearsim.scenarios.tables.dates import parse_date
from wearsim.scenarios.tables.glossary import says
from wearsim.support.arrays import Bools, Floats, Ints
from wearsim.support.errors import Faults, listing, warn

OLDEST_YEARS, OLDEST_SCALES = 150, 5  # an age beyond both is likelier to be in another unit

_AMBIGUOUS = ("shape", "size", "scale", "installed")  # in a register: a geometry, DN 50, a site
_DESCRIPTION = re.compile(r'[^\W\d]{2}|[^\W\d]$|[(<{]|b\'|(0x)?[\dA-Fa-f]{16}|[\d.,/ ]+("|mm|in|inch)$')
_GEOMETRY = re.compile(
    r"(?i)point|line|polygon|curve|geom|blob|binary|circ|rect|round|oval|egg|[\da-f]{16}"
    r"|p[ou]n[tk]|linha|linie|ligne|pol[ií]gono|^[({]|^b'"
)
# The usual nominal diameters, in mm.
_BORES = (50, 63, 65, 75, 80, 90, 100, 110, 125, 150, 160, 200, 225, 250, 300, 315, 350, 400, 450, 500, 600)
_PRICING = {"failure_cost", "modes", "downtime_cost"}
_AGE_UNIT = "^(age )?(units?|uom|unidade?|einheit|unite)$"


def without_descriptions(table: Table) -> Table:
    """A column that has one of our headers, but only words, is a label. So is a GIS's `Shape`."""
    for name in (name for name in _AMBIGUOUS if name in table.columns):
        cells = sample(table, name)
        if cells and all(_DESCRIPTION.match(cell) and not parse_date(cell) for cell in cells):
            if name != "shape" or not mostly(cells, _GEOMETRY.search):
                problem = f"words such as '{cells[0][:40]}' are kept as a label, and not read as '{name}'"
                cure = f'If that is right, put "{table.header(name)}" = "label" under [columns].'
                warn(table.file, table.column_place(name), problem, cure)
            table = table.without(name)
    return table


def with_ages_found(table: Table, layout: Layout, spec: StudySpec, type_index: Ints) -> Table:
    """Where ageing assets have no age, another column is read as `installed` or `age` if it plainly is."""
    kinds = list(spec.types.values())
    ages = np.array([isinstance(kind, AgeingType) for kind in kinds])[type_index]
    if not (ages.any() and (unused := list(filter(headers.tells_age, unused_columns(table, layout))))):
        return table

    def lacks(column: str) -> bool:
        return bool(table.is_empty(column).all() and (ages & _is_ageless(table)).any())

    if table.is_empty("age").all():
        table = _with_meter(table, unused, spec, type_index)
    dated = [name for name in unused if _holds_dates(table, name, spec, serial=headers.says_date(name))]
    if lacks("installed") and (name := next(filter(headers.says_installed, dated), None)):
        table = table.taking(name, "installed")
    numeric = [name for name in unused if name not in dated and _holds_numbers(table, name)]
    if lacks("age") and (name := next(filter(headers.says_age, numeric), None)):
        table = table.taking(name, "age", table.units.get(name) or headers.unit_among(name))
        if spec.period != "year" and not (
            table.units["age"] or table.cell_units("age") or any(map(unit_of, kinds))
        ):
            cure = f"If they are years, call the column '{name} (years)'."
            warn(table.file, table.column_place("age"), f"the ages are taken to be in {spec.period}s", cure)
    if lacks("installed") and (_is_ageless(table) & _takes_no_age(spec, type_index)).any():
        for name in [name for name in dated if headers.says_acquired(name) and _all_past(table, name, spec)][
            :1
        ]:
            _warn_of_guess(table, name, "installed", "the date of installation")
            table = table.taking(name, "installed")
    return table


def _with_meter(table: Table, unused: list[str], spec: StudySpec, type_index: Ints) -> Table:
    """An odometer or an hour meter, for the types that count in its unit."""
    for name in (name for name in unused if headers.says_meter(name) and _holds_numbers(table, name)):
        theirs = table.units.get(name) or headers.unit_among(name)
        own = [unit_of(kind) for kind in spec.types.values()]
        fits = [bool(unit and units.use(unit)(theirs or unit)) for unit in own]
        is_plain = theirs or len(set(filter(None, own))) == 1
        if is_plain and (rows := np.array(fits)[type_index] & ~table.is_empty(name)).any():
            _warn_of_guess(table, name, "age", "the use since the asset was new")
            return table.taking(name, "age", theirs).only("age", rows)
    return table


def with_costs_found(table: Table, layout: Layout, spec: StudySpec, type_index: Ints) -> Table:
    """Where nothing else prices a failure, a column that plainly does is read, and other money is named."""
    if not table.is_empty("failure_cost").all():
        return table
    money = [name for name in unused_columns(table, layout) if headers.says_money(name)]
    money = [name for name in money if _holds_numbers(table, name)]
    plain = list(filter(headers.says_failure_cost, money))
    kinds = [kind for at, kind in enumerate(spec.types.values()) if (type_index == at).any()] if money else []
    are_free = (
        not any(kind.model_fields_set & _PRICING for kind in kinds) and "downtime_cost" not in table.columns
    )
    if are_free and len(plain) == 1:
        return table.taking(plain[0], "failure_cost", table.units.get(plain[0], ""))
    for name in (plain or money * (are_free and spec.network is None))[:1]:
        problem = "it is only kept as a label" + ", and failures are taken to cost nothing" * are_free
        cure = (
            f'If it is the cost of a failure, put "{name}" = "failure_cost" under [columns]; if not, "label".'
        )
        warn(table.file, table.column_place(name), problem, cure)
    return table


def warn_of_other_ages(table: Table, layout: Layout, spec: StudySpec) -> None:
    """Of a column that would change the ages that were read: their unit, or the date of a renewal."""
    for name in unused_columns(table, layout):
        given = sample(table, name) if "age" in table.columns and says(name, _AGE_UNIT) else []
        if given and all(map(units.names_use, given)) and {*map(units.time_unit, given)} != {spec.period}:
            cure = f"Put the unit in the header, or beside each age, as in '18 {given[0]}'."
            warn(table.file, table.column_place(name), "it is not read as the unit of the ages", cure)
        is_renewal = "installed" in table.columns and headers.says_renewed(name)
        if is_renewal and _holds_dates(table, name, spec, serial=False):
            problem = f"it is not read, and ages count from '{table.header('installed')}'"
            cure = (
                f'If it makes an asset new, put its dates there; if not, "{name}" = "label" under [columns].'
            )
            warn(table.file, table.column_place(name), problem, cure)


def _warn_of_guess(table: Table, column: str, ours: str, meaning: str) -> None:
    cure = f'To confirm it, put "{column}" = "{ours}" under [columns]; if it is not, "{column}" = "label".'
    warn(table.file, table.column_place(column), f"it is taken as {meaning}", cure)


def warn_of_assumed_ages(
    table: Table, layout: Layout, spec: StudySpec, type_index: Ints, age: Floats
) -> None:
    """Assets are taken as new in silence only where the table has nothing to say of their age."""
    if not len(new := np.flatnonzero(np.isnan(age) & _takes_no_age(spec, type_index))):
        return
    read = [name for name in ("installed", "age") if name in table.columns]
    unused = unused_columns(table, layout)
    could = [name for name in unused if _could_hold_age(table, name, spec, new, by_numbers=not read)]
    if not could and (not read or (read == ["age"] and _leaves_keys_out(spec))):
        return
    names, kind = table.listed("id", new), list(spec.types)[type_index[new[0]]]
    problem = f"with no age or date of installation, {names} {'is' if len(new) == 1 else 'are'} taken as new"
    if could:
        problem += f", and {listing(map(repr, could))} {'is' if len(could) == 1 else 'are'} not read"
    if read:
        place, cure = table.place(new[0]), f"Fill in the column '{table.header(read[0])}'"
    else:
        is_dated = _holds_dates(table, could[0], spec, serial=headers.says_date(could[0]))
        entry = f'"{could[0]}" = "{"installed" if is_dated else "age"}"'
        place, cure = f"{table.prefix}header", f"If it tells the age, put {entry} under [columns]"
    warn(table.file, place, problem, f"{cure}; or else give types.{kind}.age, which is 0 for new assets.")


def warn_of_great_ages(table: Table, spec: StudySpec, type_index: Ints, age: Floats, scale: Floats) -> None:
    """Kilometres, running hours or calendar years under a bare `age` would pass for periods."""
    kinds = spec.types.values()
    usual = np.array([None if unit_of(kind) else getattr(kind, "scale", None) for kind in kinds], dtype=float)
    in_periods = np.array([not unit_of(kind) for kind in kinds])[type_index]
    years = age * PERIOD_HOURS[spec.period] / PERIOD_HOURS["year"]
    lives = age / np.where(np.isnan(scale), usual[type_index], scale)
    for row in np.flatnonzero(in_periods & (years > OLDEST_YEARS) & (lives > OLDEST_SCALES))[:1].tolist():
        problem = f"{age[row]:g} is taken as {spec.period}s, which is {lives[row]:,.0f} times the scale"
        cure = f"For km or running hours, give the type a unit and a {USAGE}. For a year, use 'installed'."
        warn(table.file, table.place(row, "age"), problem, cure)


def warn_of_diameters(table: Table, spec: StudySpec, size: Floats) -> None:
    """In a register of pipes or valves, `Size` is the bore, which must not multiply rates and costs."""
    given = size[~np.isnan(size)]
    is_guessed = table.header("size").casefold() == "size" and "size" not in spec.columns.values()
    if is_guessed and len(set(given)) > 1 and np.isin(given, _BORES).all():
        header = table.header("size")
        problem = "these look like nominal diameters, but they multiply each rate and each action's cost"
        cure = (
            f'To confirm that, put "{header}" = "size" under [columns]; if it is wrong, "{header}" = "label".'
        )
        warn(table.file, table.column_place("size"), problem, cure)


def warn_of_free_failures(table: Table, spec: StudySpec, type_index: Ints, cost: Floats) -> None:
    """An empty cell among the costs of its type, with nothing to fall back on."""
    unset = np.array([not {"failure_cost", "modes"} & kind.model_fields_set for kind in spec.types.values()])
    is_priced = np.bincount(type_index[cost > 0], minlength=len(unset)) > 0
    if len(rows := np.flatnonzero(np.isnan(cost) & (unset & is_priced)[type_index])) and not _leaves_keys_out(
        spec
    ):
        problem = f"the cell is empty, so failures of {table.listed('id', rows)} are taken to cost nothing"
        cure = f"Fill it in, or give types.{list(spec.types)[type_index[rows[0]]]}.failure_cost."
        warn(table.file, table.place(rows[0], "failure_cost"), problem, cure)


def _leaves_keys_out(spec: StudySpec) -> bool:
    """In a list of rows that is typed, a missing key is meant."""
    return not isinstance(spec.assets, str) and len(set(map(len, spec.assets))) > 1


def _takes_no_age(spec: StudySpec, type_index: Ints) -> Bools:
    """The assets that age, and whose type gives no age to fall back on."""
    kinds = spec.types.values()
    unset = [isinstance(kind, AgeingType) and "age" not in kind.model_fields_set for kind in kinds]
    return np.asarray(np.array(unset)[type_index])


def _is_ageless(table: Table) -> Bools:
    return table.is_empty("age") & table.is_empty("installed")


def _holds_dates(table: Table, column: str, spec: StudySpec, *, serial: bool) -> bool:
    cells, start = sample(table, column), spec.start_date or date.today()
    known = [cell for cell in cells if cell not in NO_DATE]
    return mostly(known, lambda cell: is_date_by(cell, start, serial=serial))


def _holds_numbers(table: Table, column: str) -> bool:
    return mostly(sample(table, column), lambda cell: number_in(cell) is not None)


def _all_past(table: Table, column: str, spec: StudySpec) -> bool:
    """A guess must not be the cause of a refusal."""
    dates = table.dates(column, faults := Faults(), NO_DATE)
    return not faults.found and not (dates > np.datetime64(spec.start_date or date.today())).any()


def _could_hold_age(table: Table, column: str, spec: StudySpec, rows: Ints, *, by_numbers: bool) -> bool:
    """For some of the rows. With `by_numbers`, any numbers of the size of ages could."""
    if table.is_empty(column)[rows].all() or not (cells := sample(table, column)):
        return False
    if headers.says_age(column):
        return True
    if headers.tells_age(column) or headers.hints_at_age(column):
        return any(number_in(cell) is not None or parse_date(cell) for cell in cells)
    is_numeric = _holds_numbers(table, column)
    if is_numeric and headers.names_other_number(column):
        return False
    if _holds_dates(table, column, spec, serial=False):
        return True
    if not (by_numbers and is_numeric):
        return False
    if given := {table.units.get(column, ""), *table.cell_units(column)} - {""}:
        return any(map(_may_count_age, given))
    oldest = OLDEST_YEARS * PERIOD_HOURS["year"] / PERIOD_HOURS[spec.period]
    return (
        any(map(unit_of, spec.types.values()))
        or mostly(cells, lambda cell: 0 <= (number_in(cell) or 0) <= oldest)
        or _holds_dates(table, column, spec, serial=True)
    )


def _may_count_age(unit: str) -> bool:
    """A short unit is likelier a length or a rating, and a word may be 'years' in another language."""
    return unit not in ("m", "ft", "A") and (
        units.names_use(unit) or (len(unit) > 3 and not units.is_unit(unit))
    )
