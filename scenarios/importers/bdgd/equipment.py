"""Segments, devices, regulators and transformers, all as links between two points of connection (PAC)."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wearsim.scenarios.importers.bdgd.geometry import ENDS, are_degrees, metres_apart
from wearsim.scenarios.importers.bdgd.layers import Layers
from wearsim.scenarios.importers.bdgd.notes import Notes
from wearsim.scenarios.importers.bdgd.selection import Selection
from wearsim.support.errors import listing, refusal

MOST_SEGMENTS = 1_500_000  # the table of more branches would be too large to load
_COLUMNS = ["id", "kind", "device", "code", "feeder", "PAC_1", "PAC_2", "CONJ", "km", "is_foreign", *ENDS]
PLAIN: dict[str, Any] = {"device": "", "code": "", "CONJ": "", "km": 0.0, "is_foreign": False}
_USUAL = {"19": "switch", "22": "fuse", "29": "breaker", "32": "recloser"}
# TIP_UNID, from module 10 of PRODIST. Any other only isolates. A sectionaliser (35, 36) acts as a fuse.
_DEVICES = (
    _USUAL
    | dict.fromkeys(("23", "24", "25", "27", "35", "36", "46"), "fuse")
    | dict.fromkeys(("30", "53"), "breaker")
)
_BLADE = "LAM"  # in CAP_ELO: a solid blade in place of a fuse link
_UNSTATED = ("", "0")
_OPEN = "A"
_OWN = ("PD", *_UNSTATED)  # in POS: the distributor's


class Equipment(NamedTuple):
    """In both tables, `feeder` is a row of the selection, or -1 where the file names none that it lists."""

    links: pd.DataFrame
    open_devices: pd.DataFrame


def read_equipment(layers: Layers, selection: Selection, notes: Notes) -> Equipment:
    feeders = pd.Index(selection.feeders["COD_ID"])

    def linked(table: pd.DataFrame) -> pd.DataFrame:
        table = table.assign(code=table["COD_ID"], feeder=feeders.get_indexer(pd.Index(table["CTMT"])))
        table["id"] = distinct(table["kind"].astype(object) + "-" + table["code"])
        for end in ("PAC_1", "PAC_2"):
            table[end] = table[end].mask(table[end].isin(_UNSTATED), f"{end} of " + table["id"])
        return table.assign(**{name: value for name, value in PLAIN.items() if name not in table})[_COLUMNS]

    lines = linked(_lines(layers.equipment("SSDMT", selection.codes), notes))
    switchgear = _devices(layers.equipment("UNSEMT", selection.codes), notes)
    devices, is_open = linked(switchgear), switchgear["P_N_OPE"] == _OPEN
    regulators = linked(layers.equipment("UNREMT", selection.codes).assign(kind="regulator"))
    transformers = linked(_transformers(layers.equipment("UNTRMT", selection.codes), notes))
    feeding = pd.concat([lines, devices[~is_open], regulators])
    links = pd.concat([feeding, _on_medium_voltage(transformers, feeding)], ignore_index=True)
    return Equipment(links, devices[is_open].reset_index(drop=True))


def distinct(names: "pd.Series[str]") -> "pd.Series[str]":
    """A name that comes again gets a number."""
    is_repeat = names.duplicated()
    if not is_repeat.any():
        return names
    return names.mask(is_repeat, names + "~" + (names.groupby(names).cumcount() + 1).astype(str))


def _lines(table: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    if len(table) > MOST_SEGMENTS:
        problem = f"{len(table):,} segments are more than the {MOST_SEGMENTS:,} that one study can hold"
        raise refusal(notes.source, "layer SSDMT", problem, "Pick some areas with --area, or use --feeder.")
    ends = table[ENDS].to_numpy(float)
    drawn = np.nan_to_num(metres_apart(ends[:, :2], ends[:, 2:]))
    metres = np.where(table["COMP"] > 0, table["COMP"], drawn)
    if (measured := metres != table["COMP"].to_numpy()).any():
        unit = "" if are_degrees(ends) else ", whose coordinates are taken as metres"
        notes.infer(f"Segments without a length (COMP), measured on the map{unit}: {measured.sum():,}.")
    return table.assign(kind="segment", km=metres / 1000)


def _devices(table: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    device = table["TIP_UNID"].map(lambda code: _DEVICES.get(code, "switch")).astype(object)
    counts = table["TIP_UNID"][~table["TIP_UNID"].isin(list(_USUAL))].value_counts().sort_index()
    if len(counts):
        taken = (
            f"{code or 'none'} as a {_DEVICES.get(str(code), 'switch')} ({n:,})" for code, n in counts.items()
        )
        notes.infer(f"Devices of other types (TIP_UNID) were taken so: {listing(taken)}.")
    is_blade = (device == "fuse") & (table["CAP_ELO"] == _BLADE) & ~table["TIP_UNID"].isin(("35", "36"))
    if closed := int((is_blade & (table["P_N_OPE"] != _OPEN)).sum()):
        notes.infer(f"Fuse holders with a solid blade (CAP_ELO is {_BLADE}), taken as switches: {closed:,}.")
    device = device.mask(is_blade, "switch")
    return table.assign(kind=device, device=device)


def _transformers(table: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    link = table["CAP_ELO"]
    device = np.select([link.isin(_UNSTATED), link == _BLADE], ["", "switch"], "fuse").astype(object)
    if bare := int((device != "fuse").sum()):
        notes.infer(f"Transformers with no fuse in CAP_ELO, whose faults trip the device above: {bare:,}.")
    return table.assign(kind="transformer", device=device, is_foreign=~table["POS"].isin(_OWN))


def _on_medium_voltage(transformers: pd.DataFrame, feeding: pd.DataFrame) -> pd.DataFrame:
    """Each gets a low-voltage bus of its own, unless it is in series, with medium voltage on both sides."""
    points = pd.MultiIndex.from_arrays(
        [np.tile(feeding["feeder"], 2), np.concatenate([feeding["PAC_1"], feeding["PAC_2"]])]
    )
    first, second = transformers["PAC_1"], transformers["PAC_2"]
    at_first, at_second = (
        pd.MultiIndex.from_arrays([transformers["feeder"], end]).isin(points) for end in (first, second)
    )
    in_series = at_first & at_second & (first != second)
    return transformers.assign(
        PAC_1=first.mask(at_second & ~at_first, second),
        PAC_2=second.where(in_series, "LV " + transformers["id"].str.removeprefix("transformer-")),
    )
