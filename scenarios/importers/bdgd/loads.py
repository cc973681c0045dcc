"""Customers, summed by transformer as they are read. Nothing that is one customer's own is kept."""

import numpy as np
import pandas as pd

from wearsim.scenarios.importers.bdgd.feeders import rows_of
from wearsim.scenarios.importers.bdgd.layers import Layers
from wearsim.scenarios.importers.bdgd.notes import Notes
from wearsim.scenarios.importers.bdgd.selection import Selection
from wearsim.scenarios.schema.study import PERIOD_HOURS
from wearsim.support.arrays import Floats
from wearsim.support.errors import listing, refusal

FEWEST_IN_A_SUM = 3  # of two customers, each could work out the other's energy
NO_AREA = "no area"
_SUMS = ["customers", "ENE", "FIC", "DIC"]


def read_loads(layers: Layers, selection: Selection, branches: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """A row for each bus, area and voltage, with `branch`, `feeder`, `kw` and the year's sums."""
    transformers = np.flatnonzero(branches["kind"] == "transformer")
    listed, low = branches["listed"].to_numpy(), _sums(layers, selection, "UCBT_tab", "UNI_TR_MT")
    found = rows_of(listed[transformers], branches["code"].iloc[transformers], low["feeder"], low["place"])
    low = low.assign(branch=np.append(transformers, -1)[found], is_medium=False)
    medium = _sums(layers, selection, "UCMT_tab", "PAC")
    medium = medium.assign(branch=rows_of(listed, branches["PAC"], medium["feeder"], medium["place"]))
    sums = pd.concat([low, medium.assign(is_medium=True)], ignore_index=True)
    _note_unfed(sums, notes)
    loads = sums[sums["branch"] >= 0].groupby(["branch", "CONJ", "is_medium"])[_SUMS].sum().reset_index()
    loads["feeder"] = branches["feeder"].to_numpy()[loads["branch"]]
    loads["area"] = area_names(loads["CONJ"], selection)
    if nameless := int(loads["customers"][loads["area"] == NO_AREA].sum()):
        notes.infer(f"Customers with no CONJ, put in the area '{NO_AREA}': {nameless:,}.")
    return loads.assign(kw=_shared_energy(loads, notes) / PERIOD_HOURS["year"])


def area_names(codes: "pd.Series[str]", selection: Selection) -> list[str]:
    names = {"": NO_AREA, "0": NO_AREA} | selection.areas
    # A cell that began like a formula would be written with a guard, and no longer match its cap.
    return [names.get(code, code).lstrip("'=+-@ ") or NO_AREA for code in codes.tolist()]


def _sums(layers: Layers, selection: Selection, layer: str, place: str) -> pd.DataFrame:
    keys = [place, "CTMT", "CONJ"]
    parts = [
        part.assign(customers=1).groupby(keys)[_SUMS].sum().reset_index()
        for part in layers.customers(layer, selection.codes)
    ]
    none = pd.DataFrame(columns=[*keys, *_SUMS]).astype(dict.fromkeys(_SUMS, float))
    sums = pd.concat(parts or [none], ignore_index=True).rename(columns={place: "place"})
    return sums.assign(feeder=pd.Index(selection.feeders["COD_ID"]).get_indexer(pd.Index(sums["CTMT"])))


def _note_unfed(sums: pd.DataFrame, notes: Notes) -> None:
    unfed = sums[sums["branch"] < 0]
    if len(unfed) == len(sums):
        problem = "no customer in service is connected to the feeders that were read"
        cure = "Pick other feeders, or check UNI_TR_MT in UCBT_tab against COD_ID in UNTRMT."
        raise refusal(notes.source, "", problem, cure)
    if len(unfed):
        lost, total = unfed["customers"].sum(), sums["customers"].sum()
        names = listing(dict.fromkeys(name or "(none)" for name in unfed["place"]))
        notes.leave_out(
            f"Customers that no imported feeder reaches: {lost:,.0f} of {total:,.0f} ({lost / total:.1%}), "
            f"with their records. They are at the transformers or points {names}."
        )


def _shared_energy(loads: pd.DataFrame, notes: Notes) -> Floats:
    """The kWh of each load. Those of too few customers get the mean of all such at their voltage."""
    energy, customers = loads["ENE"].to_numpy(float, copy=True), loads["customers"].to_numpy(float)
    is_small, usual = customers < FEWEST_IN_A_SUM, energy.sum() / customers.sum()
    for at_voltage in (loads["is_medium"].to_numpy(bool), ~loads["is_medium"].to_numpy(bool)):
        pool = is_small & at_voltage
        count = customers[pool].sum()
        energy[pool] = customers[pool] * (energy[pool].sum() / count if count >= FEWEST_IN_A_SUM else usual)
    hidden = (
        f" Loads of fewer than {FEWEST_IN_A_SUM} customers ({is_small.sum():,} of {len(loads):,}) have a "
        "mean for each customer instead, so that nobody's own energy shows."
    )
    notes.infer("A load's kW is its energy over the hours of a year." + hidden * bool(is_small.any()))
    return energy
