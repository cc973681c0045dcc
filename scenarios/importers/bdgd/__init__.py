"""BDGD, the geodatabase that each Brazilian distributor files with ANEEL every year."""

from collections.abc import Sequence
from pathlib import Path

from wearsim.scenarios.importers.bdgd.assets import find_assets
from wearsim.scenarios.importers.bdgd.document import COMMENTS, study_document
from wearsim.scenarios.importers.bdgd.equipment import read_equipment
from wearsim.scenarios.importers.bdgd.feeders import build_feeders
from wearsim.scenarios.importers.bdgd.fitting import COMPARISON_FILE, fit_to_records
from wearsim.scenarios.importers.bdgd.layers import Layers
from wearsim.scenarios.importers.bdgd.loads import read_loads
from wearsim.scenarios.importers.bdgd.notes import Notes
from wearsim.scenarios.importers.bdgd.selection import note_partial_areas, select
from wearsim.scenarios.importers.bdgd.tables import (
    as_network,
    asset_table,
    network_tables,
    rows_of_table,
    source_of,
)
from wearsim.scenarios.importers.bdgd.ties import find_ties
from wearsim.scenarios.importers.draft import Draft
from wearsim.support.errors import listing
from wearsim.support.progress import task


def import_bdgd(source: Path, horizon: int, areas: Sequence[str] = (), feeders: Sequence[str] = ()) -> Draft:
    """The `feeders`, and all that serve the `areas`; with neither, the whole file."""
    notes = Notes(source)
    with task(f"Reading {source.name}", 4) as advance:
        layers = Layers(source, notes)
        selection = select(layers, areas, feeders, notes)
        advance(1)
        equipment = read_equipment(layers, selection, notes)
        advance(1)
        radial = build_feeders(equipment, selection.feeders, notes)
        branches, ties = radial.branches, find_ties(radial, equipment.open_devices, notes)
        advance(1)
        loads = read_loads(layers, selection, branches, notes)
        note_partial_areas(layers, selection, loads["CONJ"], notes)
        advance(1)
    with task("Calibrating"):
        source_by_head = source_of(branches, selection.feeders)
        tables, sources = network_tables(branches, source_by_head, loads, ties), list(source_by_head.unique())
        assets = find_assets(branches, loads, selection, notes)
        names = selection.feeders["name"].tolist()
        fit = fit_to_records(as_network(tables, sources), assets, loads, names, notes)
    notes.leave_out(
        "Low- and high-voltage lines. Outages that began there, and planned ones, count as faults."
    )
    title = source.resolve().name.removesuffix(".zip").removesuffix(".gdb")
    title += f": {listing([*areas, *feeders])}" if areas or feeders else ""
    files = {f"{name}.csv": table for name, table in tables.items()}
    files |= {"assets.csv": asset_table(fit.assets, branches), COMPARISON_FILE: fit.comparison}
    return Draft(
        study_document(title, horizon, sources, fit, tables=list(tables)),
        {name: rows_of_table(table) for name, table in files.items()},
        COMMENTS | {"": f"Imported from the BDGD {source.resolve().name}."},
        notes.left_out,
        [source],
        notes.inferred,
    )
