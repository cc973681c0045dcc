"""The table of loads: customers, areas and the terms of compensation."""

from dataclasses import replace

import numpy as np

from wearsim.scenarios.network import NO_AREA, CompensationTerms, Loads
from wearsim.scenarios.schema.network import CompensationSpec, NetworkSpec
from wearsim.scenarios.tables import Layout, Table, units
from wearsim.scenarios.tables.names import factorize, first_spellings
from wearsim.support import limits
from wearsim.support.arrays import Floats, Ints
from wearsim.support.errors import Faults, listing, warn

_OWN_TERMS = tuple(name for name in CompensationTerms._fields if name != "cap")
_IN_HOURS = dict.fromkeys(("dic_limit", "dmic_limit"), units.duration(1.0))
_LOADS = Layout(
    ("bus", "customers"),
    ("kw", "area"),
    aliases={
        "kw": ("load kw", "demand kw", "power kw", "load mw", "demand mw"),
        "area": ("conjunto", "conj"),
    },
    hints={"kw": ("load", "demand", "power", "kva", "mw", "carga", "demanda", "potencia")},
    numeric=("customers", "kw"),
    sheet="loads",
)


def loads_layout(spec: NetworkSpec | None) -> Layout:
    if spec is None or spec.compensation is None:
        return _LOADS
    return replace(_LOADS, optional=(*_LOADS.optional, *_OWN_TERMS), numeric=(*_LOADS.numeric, *_OWN_TERMS))


def read_loads(spec: NetworkSpec, table: Table, nodes: Ints, faults: Faults) -> tuple[Loads, tuple[str, ...]]:
    """With the names of the areas."""
    before = len(faults.found)
    customers = np.nan_to_num(_amounts(table, "customers", units.as_written, faults))
    kw = np.nan_to_num(_amounts(table, "kw", units.kilowatts, faults))
    if not customers.sum() > 0 and len(faults.found) == before:
        faults.add(table.file, "column customers", "the network has no customers", "FEC needs at least one.")
    names, area = _areas(table, customers)
    terms = _terms(spec.compensation, table, faults) if spec.compensation else None
    return Loads(tuple(table.text("bus")), nodes, customers, kw, area, terms), names


def _amounts(table: Table, column: str, convert: units.Conversion, faults: Faults) -> Floats:
    values = table.numbers(column, faults, convert)
    wrong = (values < 0) | (values > limits.MAGNITUDE)
    table.refuse_values(values, wrong, column, f"Give 0 to {limits.MAGNITUDE:g}.", faults)
    return values


def _areas(table: Table, customers: Floats) -> tuple[tuple[str, ...], Ints]:
    cells, place = table.text("area"), table.column_place("area")
    spelling = first_spellings(cells)
    names, area = factorize([spelling[cell] for cell in cells])
    served = dict(zip(names, np.bincount(area, customers, len(names)).tolist(), strict=True))
    kept = {name: number for number, name in enumerate(name for name in names if name and served[name] > 0)}
    if len(kept) > limits.AREAS:
        problem = f"{len(kept):,} areas are too many, so the column is not used"
        warn(table.file, place, problem, f"Give at most {limits.AREAS:,}.")
        kept = {}
    elif empty := [name for name in names if name and name not in kept]:
        warn(
            table.file, place, f"{listing(empty)}: an area without customers has no FEC, and is left out", ""
        )
    if kept and served.get("", 0) > 0:
        problem = f"{served['']:g} customers are in no area, and count only for the whole network"
        warn(table.file, table.place(cells.index(""), "area"), problem, "Fill in their area.")
    return tuple(kept), np.array([kept.get(name, NO_AREA) for name in names], dtype=np.int64)[area]


def _terms(spec: CompensationSpec, table: Table, faults: Faults) -> CompensationTerms:
    terms = {"cap": np.full(len(table), spec.cap)}
    for name in _OWN_TERMS:
        before, usual = len(faults.found), getattr(spec, name)
        own = _amounts(table, name, _IN_HOURS.get(name, units.as_written), faults)
        if name == "fic_limit":
            table.refuse_values(own, own == 0, name, "Give a number above 0.", faults)
        if usual is None and len(faults.found) == before and np.isnan(own).any():
            place = table.place(int(np.isnan(own).argmax()))
            cure = f"Give network.compensation.{name}, or a column {name} with a value in every row."
            faults.add(table.file, place, f"the load has no {name}", cure)
        terms[name] = np.where(np.isnan(own), np.nan if usual is None else usual, own)
    return CompensationTerms(**terms)
