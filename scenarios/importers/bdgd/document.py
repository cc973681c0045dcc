"""The study file of an imported BDGD: its goal, what it assumes, and its comments."""

import math
from typing import Any

import pandas as pd

from wearsim.scenarios.importers.bdgd.assets import thesis_types
from wearsim.scenarios.importers.bdgd.calibration import SUSTAINED_MINUTES
from wearsim.scenarios.importers.bdgd.fitting import Fit

FACTOR_AT_MEDIUM_VOLTAGE = 40
_COMPENSATION = {"charge": 50, "factor": 34, "dic_limit": 7, "fic_limit": 3, "dmic_limit": 5}
_THESIS = "Not in the file: from Reis's thesis (2007)"
_ASSUMED = {
    "types.*.actions.*.cost": f"{_THESIS}, and not today's prices.",
    "types.*.actions.*.multiplier": f"{_THESIS}.",
    "types.*.failure_cost": f"{_THESIS}, and not today's prices.",
    "types.*.rate": "Each feeder's total fits its recorded FEC; the split among assets follows the thesis.",
    "types.*.repair_hours": "Typical times, scaled to each feeder's recorded DEC.",
    "network.switching_hours": "One hour, scaled as the repair times are.",
    "network.compensation": "Examples. Check them against the rule in force (PRODIST, module 8).",
    "goal.area_limits": "The file has no caps: these hold each area to its first year's FEC and DEC.",
}
COMMENTS = {
    "assets": "Each row has its feeder's calibrated rate and repair time.",
    "goal.area_limits": "No worse than the first year. Put the regulator's caps in their place.",
    "network.sustained_minutes": "As in PRODIST.",
    "network.compensation": (
        f"At medium voltage, loads.csv gives a factor of {FACTOR_AT_MEDIUM_VOLTAGE}.\n"
        "Compensation is reported but not minimised, since the thesis's costs are on a scale of their own."
    ),
    "types.conductor": "The line from a device to the next ones. Its rate and its actions are per km.",
    "types.other-causes": "Faults of a section that maintenance does not change, per km.",
    "assumed": "Every report lists these. When you have confirmed or replaced one, delete its line.",
}


def study_document(
    name: str, horizon: int, sources: list[str], fit: Fit, *, tables: list[str]
) -> dict[str, Any]:
    """`tables` are the network's, each in a CSV file of its name."""
    used, areas = set(fit.assets["type"]), fit.comparison[fit.comparison["level"] == "area"]
    types = {
        kind: {key: value for key, value in keys.items() if key != "repair_hours"}
        for kind, keys in thesis_types().items()
        if kind in used
    }
    network = {table: f"{table}.csv" for table in tables} | {
        "sources": sources,
        "switching_hours": fit.switching_hours,
        "sustained_minutes": SUSTAINED_MINUTES,
        "compensation": _COMPENSATION,
    }
    return {
        "format": 1,
        "name": name,
        "currency": "R$",
        "horizon": horizon,
        "assets": "assets.csv",
        "goal": {
            "minimize": "total_cost",
            "area_limits": {each: _caps(areas, each) for each in ("fec", "dec")},
        },
        "network": network,
        "defaults": {"model": "rate"},
        "types": types,
        "assumed": _ASSUMED,
    }


def _caps(areas: pd.DataFrame, metric: str) -> dict[str, float]:
    """Rounded up, so that the first year meets them as it stands."""
    pairs = zip(areas["name"], areas[metric], strict=True)
    return {name: math.ceil(100 * value * (1 + 1e-6)) / 100 for name, value in pairs}
