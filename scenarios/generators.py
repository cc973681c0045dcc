"""Made-up fleets and grids of any size, as study documents with their tables inline."""

from typing import Any

import numpy as np
import tomli_w

from wearsim.scenarios.examples import example_folder
from wearsim.scenarios.loading import STUDY_FILE, build_study
from wearsim.scenarios.schema.checking import Document
from wearsim.support import limits
from wearsim.support.errors import refusal
from wearsim.support.reading import read_toml
from wearsim.support.writing import csv_bytes

ASSETS_PER_SECTION = 6
SECTIONS_PER_FEEDER = 60
CAP_OVER_TODAY = 1.2  # FEC cap / FEC at today's rates: out of reach without maintenance, within it with


def generated_files(example: str, assets: int, seed: int) -> dict[str, bytes]:
    """By file name: a study like one of two examples, at any size."""
    generate = {"fleet": generate_fleet, "grid-1": generate_grid}.get(example)
    if generate is None:
        raise refusal("", "--assets", f"'{example}' has a fixed size", "Generate fleet or grid-1.")
    if not 1 <= assets <= limits.ASSETS:
        raise refusal("", "--assets", f"{assets:,} is not allowed", f"Give 1 to {limits.ASSETS:,}.")
    document, files = generate(assets, seed % 2**64), {}
    for owner in (document, document.get("network", {})):
        for name in sorted(owner.keys() & {"assets", "branches", "loads"}):
            header = list(dict.fromkeys(column for row in owner[name] for column in row))
            files[f"{name}.csv"] = csv_bytes(
                [header, *([row.get(key) for key in header] for row in owner[name])]
            )
            owner[name] = f"{name}.csv"
    return files | {STUDY_FILE: tomli_w.dumps(document).encode()}


def generate_fleet(assets: int, seed: int = 0) -> Document:
    """A look-alike of the ELE088 course's fleet: its four clusters and three plans, with drawn machines."""
    document, rng = read_toml(example_folder("fleet") / STUDY_FILE), np.random.default_rng(seed)
    clusters = rng.choice(list(document["types"]), assets).tolist()
    ages, costs = rng.geometric(1 / 7, assets).tolist(), rng.integers(1, 11, assets).tolist()
    rows = [
        {"id": f"M{number + 1}", "type": clusters[number], "age": ages[number], "failure_cost": costs[number]}
        for number in range(assets)
    ]
    return document | {"name": f"Look-alike fleet of {assets:,}", "assets": rows}


def generate_grid(assets: int, seed: int = 0) -> Document:
    """Radial feeders with Reis's maintenance data, and an FEC cap that takes work to meet."""
    document, rng = read_toml(example_folder("grid-1") / STUDY_FILE), np.random.default_rng(seed)
    branches = _sections(max(1, assets // ASSETS_PER_SECTION), rng)
    customers = rng.integers(5, 200, len(branches)).tolist()
    loads = [
        {"bus": branch["to"], "customers": count, "kw": round(0.6 * count, 1)}
        for branch, count in zip(branches, customers, strict=True)
    ]
    document |= {
        "name": f"Generated grid of {assets:,} assets",
        "assets": _equipment(assets, branches, rng),
        "network": document["network"] | {"branches": branches, "loads": loads},
    }
    study = build_study(document)
    cut_off = study.assets.interruption.customers_waiting + study.assets.interruption.customers_switched
    today = float(study.assets.rate @ cut_off) / sum(customers)
    return document | {
        "goal": document["goal"] | {"period_limits": {"fec": float(f"{CAP_OVER_TODAY * today:.4g}")}}
    }


def _sections(count: int, rng: np.random.Generator) -> list[dict[str, Any]]:
    """Each section hangs from one of the last few of its feeder, which gives trunks with laterals."""
    devices = rng.choice(["", "fuse", "switch", "recloser"], count, p=[0.45, 0.35, 0.15, 0.05]).tolist()
    back = rng.geometric(0.25, count).tolist()
    rows = []
    for number in range(count):
        along = number % SECTIONS_PER_FEEDER
        start, device = (
            (f"n{number - min(back[number], along)}", devices[number]) if along else ("source", "breaker")
        )
        rows.append({"id": f"s{number}", "from": start, "to": f"n{number}", "device": device})
    return rows


def _equipment(count: int, branches: list[dict[str, Any]], rng: np.random.Generator) -> list[dict[str, Any]]:
    """A conductor and a base rate on every section, its device, and transformers for the rest."""
    placed = [(kind, branch["id"]) for kind in ("conductor", "other-causes") for branch in branches]
    placed += [
        (branch["device"], branch["id"]) for branch in branches if branch["device"] in ("fuse", "recloser")
    ]
    spots = rng.integers(len(branches), size=max(0, count - len(placed)))
    placed += [("transformer", branches[spot]["id"]) for spot in spots]
    typical = {
        "conductor": 0.06,
        "other-causes": 0.02,
        "fuse": 0.004,
        "recloser": 0.015,
        "transformer": 0.004,
    }
    spread, lengths = rng.uniform(0.5, 1.5, count).tolist(), rng.uniform(0.3, 3.0, count).round(2).tolist()
    return [
        {
            "id": f"{kind[0].upper()}{number}",
            "type": kind,
            "branch": branch,
            "rate": round(typical[kind] * spread[number], 6),
        }
        | ({"size": lengths[number]} if kind == "conductor" else {})
        for number, (kind, branch) in enumerate(placed[:count])
    ]
