"""From a study file, or a document made in Python, to a checked `Study`."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from wearsim.scenarios.asset_rows import AssetRows, asset_layout, read_asset_rows
from wearsim.scenarios.asset_types import build_type
from wearsim.scenarios.assets import build_assets
from wearsim.scenarios.assumed import check_assumed
from wearsim.scenarios.consistency import check_areas, check_consistency
from wearsim.scenarios.examples import list_examples
from wearsim.scenarios.goal import build_goal
from wearsim.scenarios.group_table import GROUPS
from wearsim.scenarios.load_table import loads_layout
from wearsim.scenarios.network import Network
from wearsim.scenarios.network_tables import BRANCHES, BUSES, TIES, build_network
from wearsim.scenarios.paths import Settings, with_settings
from wearsim.scenarios.schema.checking import Document, check_document
from wearsim.scenarios.schema.study import StudySpec
from wearsim.scenarios.study import Origin, Study
from wearsim.scenarios.tables import LABEL, Layout, Names, Table, read_table, split_sheet, table_from_rows
from wearsim.support.errors import Faults, refusal, suggest, warn
from wearsim.support.reading import read_toml

STUDY_FILE = "study.toml"


def read_study(path: Path, settings: Settings = ()) -> Study:
    """Read a study file, or the `study.toml` in a folder."""
    if os.path.isdir(path):  # noqa: PTH112 (it never raises)
        path /= STUDY_FILE
    elif not path.suffix and str(path) in list_examples() and not path.exists():
        cure = f"Copy the bundled one first: wearsim example {path}"
        raise refusal(path, "", "there is no such study here", cure)
    document = with_settings(read_toml(path), settings)
    name = path.resolve().parent.name if path.name == STUDY_FILE else path.stem
    return build_study({"name": name} | document, str(path), path.parent, (path,))


def build_study(
    document: Document, file: str = "the study", folder: Path = Path(), inputs: tuple[Path, ...] = ()
) -> Study:
    """Check a document and read the tables that it names, relative to `folder`."""
    spec = check_document(document, file)
    faults = Faults()
    check_consistency(spec, file, faults)
    check_assumed(spec, document, file, faults)
    tables, files = _read_tables(spec, file, folder, faults)
    network = None
    if spec.network and {"branches", "loads"} <= tables.keys():
        with faults.collecting():
            network = build_network(spec.network, tables)
            check_areas(spec, network.areas, file, faults)
    with faults.collecting():
        if "assets" in tables:
            branches = tables["branches"].text("id") if "branches" in tables else None
            rows = read_asset_rows(tables["assets"], spec, branches, tables.get("groups"))
    faults.raise_any()
    if spec.operations.crew_cost and spec.operations.crews is None:
        cure = "Give operations.crews. 'wearsim size' finds the cheapest number."
        warn(file, "operations.crew_cost", "with unlimited crews it counts for nothing", cure)
    columns = {name: table.read_as(_layouts(spec)[name].ours) for name, table in tables.items()}
    origin = Origin(file, folder, (*inputs, *files), document, rows, columns | {"assets": rows.columns})
    return assemble(spec, rows, network, origin)


def assemble(spec: StudySpec, rows: AssetRows, network: Network | None, origin: Origin) -> Study:
    """Put checked parts together."""
    discount = (1 + spec.discount_rate) ** -np.arange(spec.horizon, dtype=float)
    if network and spec.network:
        network = replace(network, switching_hours=spec.network.switching_hours)
    return Study(
        name=spec.name or "Study",
        spec=spec,
        types=tuple(
            build_type(name, kind, rows.hazard_factors.get(name)) for name, kind in spec.types.items()
        ),
        assets=build_assets(rows, spec, network),
        network=network,
        goal=build_goal(spec.goal, discount, network.areas if network else ()),
        discount=discount,
        origin=replace(origin, rows=rows),
        fixed_cost=spec.operations.fixed_cost,
    )


def _layouts(spec: StudySpec) -> dict[str, Layout]:
    return {
        "assets": asset_layout(spec),
        "groups": GROUPS,
        "branches": BRANCHES,
        "loads": loads_layout(spec.network),
        "ties": TIES,
        "buses": BUSES,
    }


def _read_tables(
    spec: StudySpec, file: str, folder: Path, faults: Faults
) -> tuple[dict[str, Table], list[Path]]:
    sources = {"assets": spec.assets, "groups": spec.groups} | {
        name: getattr(spec.network, name, None) for name in ("branches", "loads", "ties", "buses")
    }
    tables, files = dict[str, Table](), []
    for name, source in sources.items():
        layout = replace(_layouts(spec)[name], rename=spec.columns, names=_known_names(name, spec, tables))
        with faults.collecting():
            if isinstance(source, str):
                path = folder / source.replace("\\", "/")
                tables[name] = read_table(path, layout)
                files.append(split_sheet(path)[0])
            elif source is not None:
                tables[name] = table_from_rows(source, layout, file, name)
    _warn_of_idle_columns(spec, file, list(tables.values()) if not faults.found else [])
    return tables, files


def _known_names(table: str, spec: StudySpec, tables: dict[str, Table]) -> Names:
    """Names that mark a row of this table as data."""
    if table == "groups":
        return Names(tables["assets"].text("group") if "assets" in tables else ())
    if table == "assets" or not spec.network:
        return Names(spec.types)
    buses = tables["branches"].text("from") + tables["branches"].text("to") if "branches" in tables else []
    return Names([*spec.network.sources, *buses])


def _warn_of_idle_columns(spec: StudySpec, file: str, tables: list[Table]) -> None:
    """An entry of `[columns]` with a slip on either side would silently leave a column unread."""
    read = [name for layout in _layouts(spec).values() for name in layout.ours]
    headers = [header for table in tables for header in table.headers.values()]
    ours, present = Names(read), Names({name for table in tables for name in table.columns})
    for theirs, name in spec.columns.items() if tables else ():
        if name in (LABEL, "asset"):  # the latter is for plans and logs
            continue
        if name not in ours and theirs in ours:
            theirs, name = name, theirs
        if name in ours and name not in present:
            warn(file, f"columns.{theirs}", f"no table has a column '{theirs}'", suggest(theirs, headers))
        elif name not in ours and theirs in present:
            warn(file, f"columns.{theirs}", f"'{name}' is not a column that is read", suggest(name, read))
