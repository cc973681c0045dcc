"""The assets with their calibrated rates and times, and how near that comes to the records."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from wearsim.scenarios.importers.bdgd.assets import TYPICAL_RATES, thesis_types
from wearsim.scenarios.importers.bdgd.calibration import (
    SUSTAINED_MINUTES,
    Calibration,
    Failures,
    Record,
    by_area,
    by_feeder,
    calibrate,
)
from wearsim.scenarios.importers.bdgd.loads import FEWEST_IN_A_SUM
from wearsim.scenarios.importers.bdgd.notes import Notes
from wearsim.scenarios.network import Network
from wearsim.support.arrays import Floats
from wearsim.support.errors import listing

COMPARISON_FILE = "calibration.csv"
_NOTABLE = 0.01  # the relative difference from an area's record that is told of


class Fit(NamedTuple):
    assets: pd.DataFrame  # with `rate` and `repair_hours`
    switching_hours: float
    comparison: pd.DataFrame  # the recorded and the modelled FEC and DEC of each feeder and each area


def fit_to_records(
    network: Network, assets: pd.DataFrame, loads: pd.DataFrame, feeders: Sequence[str], notes: Notes
) -> Fit:
    types = thesis_types()

    def of_type(values: dict[str, float]) -> Floats:
        return np.array(assets["type"].map(values), dtype=float)

    # A year of doing nothing multiplies the rate before it counts.
    idle = {name: kind.get("actions", [{}])[0].get("multiplier", 1.0) for name, kind in types.items()}
    exposure, typical_rate = of_type(idle) * assets["size"].to_numpy(float), of_type(TYPICAL_RATES)
    branch, feeder = (assets[column].to_numpy(np.int64) for column in ("branch", "feeder"))
    repair_hours = of_type({name: kind["repair_hours"] for name, kind in types.items()})
    records = _records(loads, "feeder", range(len(feeders)))
    found = calibrate(
        network,
        Failures(branch, feeder, exposure * typical_rate, repair_hours),
        Record(records["FIC"].to_numpy(float), records["DIC"].to_numpy(float)),
    )
    rate, repair_hours = _rounded(typical_rate * found.rate_factor[feeder]), _rounded(found.repair_hours)
    failures, switching = Failures(branch, feeder, exposure * rate, repair_hours), found.switching_hours
    of_feeders = _compared("feeder", feeders, records, by_feeder(network, failures, switching, len(feeders)))
    areas = _records(loads, "area", network.areas)
    of_areas = _compared("area", network.areas, areas, by_area(network, failures, switching))
    _note_feeders(of_feeders, found, notes)
    _note_areas(of_areas, notes)
    comparison = pd.concat([of_areas, of_feeders.assign(rate_factor=_rounded(found.rate_factor))])
    return Fit(
        assets.assign(rate=rate, repair_hours=repair_hours),
        switching,
        comparison[comparison["customers"] >= FEWEST_IN_A_SUM],  # or a row would be one customer's record
    )


def _records(loads: pd.DataFrame, by: str, parts: Sequence[object]) -> pd.DataFrame:
    return loads.groupby(by)[["customers", "FIC", "DIC"]].sum().reindex(list(parts), fill_value=0)


def _compared(level: str, names: Sequence[str], records: pd.DataFrame, modelled: Record) -> pd.DataFrame:
    customers = records["customers"].to_numpy(float)
    sums = {
        "recorded_fec": records["FIC"].to_numpy(float),
        "fec": modelled.interruptions,
        "recorded_dec": records["DIC"].to_numpy(float),
        "dec": modelled.hours,
    }
    means = {name: _rounded(total / np.maximum(customers, 1)) for name, total in sums.items()}
    return pd.DataFrame({"level": level, "name": list(names), "customers": customers} | means)


def _rounded(values: Floats) -> Floats:
    """To seven figures, which read better in a table than seventeen."""
    distinct, which = np.unique(values, return_inverse=True)
    return np.array([float(f"{value:.7g}") for value in distinct.tolist()])[which]


def _note_feeders(table: pd.DataFrame, found: Calibration, notes: Notes) -> None:
    is_served = (table["customers"] > 0).to_numpy()
    fec, dec = (
        np.average(table[name], weights=table["customers"]) for name in ("recorded_fec", "recorded_dec")
    )
    if found.fits_fec.any():
        ends = dict.fromkeys(f"{end(found.rate_factor[found.fits_fec]):.3g}" for end in (np.min, np.max))
        notes.infer(
            f"The customers' records give FEC {fec:.3f} and DEC {dec:.3f} h. Doing nothing gives back both "
            f"in year 1 on {found.fits_dec.sum():,} of the {is_served.sum():,} feeders with customers, at "
            f"{' to '.join(ends)} times the typical failure rates: see {COMPARISON_FILE}."
        )
    misfits = {
        "no interruption is recorded, so rates and repair times": (
            is_served & ~found.fits_fec,
            found.fits_fec,
        ),
        f"the recorded hours (DIC) are under {SUSTAINED_MINUTES} minutes each, or beyond any repair, "
        "so repair times": (found.fits_fec & ~found.fits_dec, found.fits_dec),
    }
    for reason, (misfit, others) in misfits.items():
        if misfit.any():
            instead = "scaled as on the other feeders" if others.any() else "only typical ones"
            problem = f"on {listing(table['name'][misfit])}, {reason} are {instead}"
            notes.warn("FIC and DIC", problem, "Put your own figures in assets.csv.")
            notes.infer(f"Not calibrated, {misfit.sum():,} of the feeders: {problem}.")


def _note_areas(table: pd.DataFrame, notes: Notes) -> None:
    modelled, recorded = table[["fec", "dec"]].to_numpy(), table[["recorded_fec", "recorded_dec"]].to_numpy()
    off = table[~np.isclose(modelled, recorded, rtol=_NOTABLE, atol=0).all(axis=1)]
    if len(off):
        figures = (
            f"{name} (FEC {row['fec']:.2f} for {row['recorded_fec']:.2f}; "
            f"DEC {row['dec']:.2f} for {row['recorded_dec']:.2f} h)"
            for name, row in off.set_index("name").iterrows()
        )
        notes.infer(
            "Areas that differ from their own records, as they share a feeder or have one that is not "
            f"calibrated: {listing(figures)}."
        )
