"""The tables of an imported BDGD, with the study's own columns."""

from typing import Any

import numpy as np
import pandas as pd

from wearsim.scenarios.importers.bdgd.document import FACTOR_AT_MEDIUM_VOLTAGE
from wearsim.scenarios.importers.bdgd.geometry import are_degrees
from wearsim.scenarios.loading import build_study
from wearsim.scenarios.network import Network
from wearsim.support.arrays import Ints


def source_of(branches: pd.DataFrame, feeders: pd.DataFrame) -> "pd.Series[str]":
    """For each branch at the head of a feeder: its substation's bus."""
    heads = branches[branches["parent"] < 0]
    names = [f"substation {code}".strip() for code in feeders["SUB"].to_numpy()[heads["feeder"]]]
    return pd.Series(names, heads.index, dtype=object)


def network_tables(
    branches: pd.DataFrame, sources: "pd.Series[str]", loads: pd.DataFrame, ties: Ints
) -> dict[str, pd.DataFrame]:
    """By their keys under `[network]`. Those that would be empty are left out."""
    bus = branches["bus"].to_numpy(object)
    above = bus[branches["parent"]]
    above[sources.index] = sources
    tables: dict[str, dict[str, Any]] = {
        "branches": {"id": branches["id"], "from": above, "to": bus, "device": branches["device"]},
        "loads": {
            "bus": bus[loads["branch"]],
            "customers": loads["customers"],
            "kw": loads["kw"].round(3),
            "area": loads["area"],
            "factor": np.where(loads["is_medium"], FACTOR_AT_MEDIUM_VOLTAGE, np.nan),
        },
        "ties": {"from": bus[ties[:, 0]], "to": bus[ties[:, 1]]},
    }
    frames = {name: pd.DataFrame(columns) for name, columns in tables.items()}
    frames["buses"] = _buses(branches, sources)
    return {name: frame for name, frame in frames.items() if len(frame)}


def asset_table(assets: pd.DataFrame, branches: pd.DataFrame) -> pd.DataFrame:
    named = assets.assign(branch=branches["id"].to_numpy()[assets["branch"]])
    return named[["id", "type", "branch", "size", "rate", "repair_hours", "area"]]


def as_network(tables: dict[str, pd.DataFrame], sources: list[str]) -> Network:
    """As the study will have it, so that the calibration rests on the rules that will judge it."""
    needed = tables | {"loads": tables["loads"].drop(columns="factor")}
    inline = {name: table.to_dict("records") for name, table in needed.items() if name != "buses"}
    network = build_study(
        {
            "horizon": 1,
            "assets": [{"id": "any", "type": "any"}],
            "types": {"any": {"model": "rate", "rate": 0}},
            "network": inline | {"sources": sources},
        }
    ).network
    assert network is not None
    return network


def rows_of_table(table: pd.DataFrame) -> list[list[object]]:
    """The header first. A missing number is an empty cell."""
    return [list(table.columns), *table.astype(object).where(table.notna(), "").to_numpy().tolist()]


def _buses(branches: pd.DataFrame, sources: "pd.Series[str]") -> pd.DataFrame:
    """A substation is where the first of its feeders starts."""
    placed = branches[["bus", "x", "y"]]
    substations = placed.loc[sources.index].assign(bus=sources).dropna().drop_duplicates("bus")
    buses = pd.concat([substations, placed.dropna()])
    if are_degrees(buses[["x", "y"]].to_numpy(float)):
        return buses.round(6).rename(columns={"x": "lon", "y": "lat"})  # to a tenth of a metre
    return buses.round(1)
