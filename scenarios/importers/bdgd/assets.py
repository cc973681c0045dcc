"""What can fail and be maintained, as Reis (2007) has it: conductors by section, devices and transformers."""

from typing import Any

import numpy as np
import pandas as pd

from wearsim.scenarios.examples import example_folder
from wearsim.scenarios.importers.bdgd.equipment import distinct
from wearsim.scenarios.importers.bdgd.loads import area_names
from wearsim.scenarios.importers.bdgd.notes import Notes
from wearsim.scenarios.importers.bdgd.selection import Selection
from wearsim.scenarios.loading import STUDY_FILE
from wearsim.support.reading import read_toml

# Failures a year, for lines by km: table 6.13 of the thesis, test case I. Its base rate is 0.1 a section.
TYPICAL_RATES = {
    "conductor": 0.1086,
    "other-causes": 0.1,
    "transformer": 0.00389,
    "fuse": 0.00818,
    "recloser": 0.00707,
}
_BY_SECTION = {"conductor": "line-", "other-causes": "other-"}


def thesis_types() -> dict[str, dict[str, Any]]:
    """Costs, actions and repair times: those of the example grid-1."""
    types = read_toml(example_folder("grid-1") / STUDY_FILE)["types"]
    return {name: types[name] for name in TYPICAL_RATES}


def find_assets(
    branches: pd.DataFrame, loads: pd.DataFrame, selection: Selection, notes: Notes
) -> pd.DataFrame:
    """With `id`, `type`, `branch`, `size`, `area` and `feeder`."""
    rows = branches.assign(branch=branches.index)
    is_idle = rows["is_foreign"].astype(bool) & ~rows.index.isin(np.append(loads["branch"], rows["parent"]))
    if is_idle.any():
        notes.leave_out(
            f"Transformers of other owners (POS) with no low-voltage customer: {is_idle.sum():,}."
        )
    units = rows[rows["kind"].isin(list(TYPICAL_RATES)) & ~is_idle]
    sections = _sections(rows)
    lines = [
        sections.assign(id=distinct(prefix + sections["code"].astype(object)), type=kind)
        for kind, prefix in _BY_SECTION.items()
    ]
    assets = pd.concat([*lines, units.assign(type=units["kind"], size=1.0)], ignore_index=True)
    notes.infer(
        f"Segments between the same devices are one asset: {(rows['kind'] == 'segment').sum():,} segments "
        f"make {len(sections):,} sections, of {sections['size'].sum():,.1f} km in all."
    )
    sound = rows["kind"][rows["kind"].isin(("switch", "breaker", "regulator"))].value_counts().sort_index()
    if len(sound):
        counts = ", ".join(f"{kind} {count:,}" for kind, count in sound.items())
        notes.leave_out(f"Failures and upkeep of equipment for which the thesis has no costs: {counts}.")
    assets = assets.assign(area=area_names(assets["CONJ"], selection))
    return assets[["id", "type", "branch", "size", "area", "feeder"]]


def _sections(rows: pd.DataFrame) -> pd.DataFrame:
    """The first branch of each that has any line, with its km, in the area that has the most of those."""
    by_area = rows[rows["km"] > 0].groupby(["section", "CONJ"])["km"].sum().reset_index()
    main = by_area.sort_values(["section", "km"]).drop_duplicates("section", keep="last")
    km = by_area.groupby("section")["km"].sum().to_numpy(float).round(6).clip(min=1e-6)
    return rows.iloc[main["section"].to_numpy(np.int64)].assign(size=km, CONJ=main["CONJ"].to_numpy())
