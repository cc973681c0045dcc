"""The areas and feeders of a file, and those that `--area` and `--feeder` pick."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import pandas as pd

from wearsim.scenarios.importers.bdgd.layers import Layers
from wearsim.scenarios.importers.bdgd.notes import Notes
from wearsim.scenarios.tables import fold
from wearsim.support.errors import Faults, listing, refusal, suggest


class Selection(NamedTuple):
    feeders: pd.DataFrame  # the rows of CTMT, each with a `name` of its own
    areas: dict[str, str]  # by code: a name of its own
    codes: list[str] | None  # of the feeders, unless they are all that the file has


def select(layers: Layers, areas: Sequence[str], feeders: Sequence[str], notes: Notes) -> Selection:
    """Feeders are read whole, since a fault in one area interrupts those beyond it."""
    known = layers.table("CTMT").drop_duplicates("COD_ID")
    if known.empty:
        raise refusal(notes.source, "layer CTMT", "there are no feeders", "Import the whole BDGD.")
    feeder_names, area_names = _names(known), _names(layers.table("CONJ"))
    known["name"] = list(feeder_names.values())
    if not areas and not feeders:
        return Selection(known.reset_index(drop=True), area_names, None)

    faults = Faults()
    codes = _codes(feeders, feeder_names, "feeder", notes, faults)
    by_code_alone = {} if area_names else {area: area for area in areas}
    area_codes = _codes(areas, area_names | by_code_alone, "area", notes, faults)
    faults.raise_any()
    served = _served(layers, area_codes)
    for code in sorted(area_codes - set(served["CONJ"])):
        problem = f"the area '{area_names.get(code, code)}' has no customers at low or medium voltage"
        faults.add(notes.source, "--area", problem, "Name another, by its name or its code in CONJ.")
    faults.raise_any()
    chosen = known[known["COD_ID"].isin(codes | set(served["CTMT"]))].reset_index(drop=True)
    if len(chosen) < len(known):
        notes.leave_out(f"Feeders that were not picked: {len(known) - len(chosen):,} of {len(known):,}.")
    return Selection(chosen, area_names, chosen["COD_ID"].tolist())


def note_partial_areas(layers: Layers, selection: Selection, areas: Iterable[str], notes: Notes) -> None:
    """Their figures cannot be held to the regulator's caps, which are on whole areas."""
    if selection.codes is None:
        return
    served = _served(layers, set(areas))
    beyond = served[~served["CTMT"].isin(selection.codes)]
    if names := sorted({selection.areas.get(code, code) for code in beyond["CONJ"]}):
        notes.leave_out(
            f"Part of the areas {listing(names)}, which other feeders serve too. "
            "Their FEC and DEC here are over the imported customers alone."
        )


def _served(layers: Layers, areas: set[str]) -> pd.DataFrame:
    pairs = layers.feeders_and_areas()
    return pairs[pairs["CONJ"].isin(list(areas))]


def _names(table: pd.DataFrame) -> dict[str, str]:
    """By code: the name, with the code where two have the same, or the code where there is none."""
    table = table.drop_duplicates("COD_ID")
    is_shared = table["NOME"].map(fold).duplicated(keep=False)
    rows = zip(table["COD_ID"], table["NOME"], is_shared, strict=True)
    return {code: f"{name} {code}".strip() if shared or not name else name for code, name, shared in rows}


def _codes(wanted: Sequence[str], names: dict[str, str], kind: str, notes: Notes, faults: Faults) -> set[str]:
    """Each is given by its code, or by its name in any case and with or without accents."""
    by_name = {fold(name): code for code, name in names.items()}
    found = {each: each if each in names else by_name.get(fold(each)) for each in wanted}
    for each in (each for each, code in found.items() if code is None):
        cure = suggest(each, dict.fromkeys([*names.values(), *names]))
        faults.add(notes.source, f"--{kind}", f"unknown {kind} '{each}'", cure)
    return {code for code in found.values() if code is not None}
