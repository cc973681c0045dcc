"""The three headerless files of the course ELE088: equipment, clusters and maintenance plans."""

from pathlib import Path

from wearsim.scenarios.importers.draft import Draft
from wearsim.scenarios.tables import Layout, Names, Table, read_table
from wearsim.support import limits
from wearsim.support.errors import Faults, listing, refusal
from wearsim.support.reading import in_any_case

_FILES = {
    "EquipDB": ("id", "age", "cluster", "failure_cost"),
    "ClusterDB": ("id", "scale", "shape"),
    "MPDB": ("id", "ageing", "cost"),
}
_ALIASES = {
    "age": ("t0", "idade"),
    "failure_cost": ("custo de falha", "custo falha", "custo"),
    "scale": ("eta",),
    "shape": ("beta",),
    "ageing": ("k",),
    "cost": ("custo",),
}
_NO_HEADER = "remove the header row, so that the columns go by their order"
_COMMENTS = {
    "assets": "From EquipDB: each machine's age, cluster and cost of failure.",
    "horizon": "Not in the files: the course plans for 5 years.",
    "defaults.after_failure": "Only a machine's first failure counts.",
    "defaults.decide": "One plan for the whole horizon.",
    "defaults.actions": "From MPDB. Under a plan, a machine ages `ageing` times as fast as the clock.",
    "types": "From ClusterDB. The scale is in years.",
    "goal": "To keep to a budget, add: limits = { preventive_cost = 500 }",
}


def import_equipdb(source: Path, horizon: int = 5) -> Draft:
    """`source` is the folder of the three files, or one of them."""
    paths, faults = _paths(source), Faults()
    tables = []
    for path, columns in zip(paths, _FILES.values(), strict=True):
        aliases = {name: _ALIASES[name] for name in columns if name in _ALIASES}
        layout = Layout(
            columns, aliases=aliases, numeric=columns[1:], positional=columns, rename_cure=_NO_HEADER
        )
        with faults.collecting():
            tables.append(read_table(path, layout))
    faults.raise_any()
    equipment, clusters, plans = tables
    machines = _rows(equipment, ("age", "failure_cost"), faults)
    kinds, actions = _rows(clusters, ("scale", "shape"), faults), _rows(plans, ("ageing", "cost"), faults)
    cluster_ids = clusters.text("id")
    used = equipment.look_up("cluster", Names(cluster_ids), "ClusterDB has no '{}'", faults)
    faults.raise_any()

    by_cost = sorted(actions, key=lambda name: actions[name]["cost"])  # the first is to do nothing
    document = {
        "format": 1,
        "name": f"Fleet of {len(machines):,}",
        "horizon": horizon,
        "period": "year",
        "assets": "assets.csv",
        "defaults": {
            "model": "weibull",
            "after_failure": "retire",
            "decide": "once",
            "actions": [{"name": f"plan{name}"} | actions[name] for name in by_cost],
        },
        "types": {f"cluster{name}": keys for name, keys in kinds.items()},
        "goal": {"minimize": "total_cost"},
    }
    assets = [
        [name, f"cluster{cluster_ids[cluster]}", row["age"], row["failure_cost"]]
        for (name, row), cluster in zip(machines.items(), used, strict=True)
    ]
    unread = [
        f"The columns {listing(extra)} of {path.name}."
        for path, table, columns in zip(paths, tables, _FILES.values(), strict=True)
        if (extra := [column for column in table.columns if column not in columns])
    ]
    heading = f"Imported from {listing(path.name for path in paths)}."
    header = ["id", "type", "age", "failure_cost"]
    return Draft(document, {"assets.csv": [header, *assets]}, _COMMENTS | {"": heading}, unread, paths)


def _paths(source: Path) -> list[Path]:
    folder = source.parent if source.is_file() else source
    if not folder.is_dir():
        raise refusal(source, "", "there is no such folder", f"Name the folder of {listing(_FILES)}.")
    paths = []
    for name in _FILES:
        spellings = [in_any_case(folder / f"{name}{suffix}") for suffix in (".csv", ".xlsx", ".xls", ".txt")]
        paths.append(next(filter(Path.exists, spellings), spellings[0]))
    if source.is_file() and not any(path.exists() and source.samefile(path) for path in paths):
        paths[0] = source  # the equipment, under another name
    return paths


def _rows(table: Table, columns: tuple[str, str], faults: Faults) -> dict[str, dict[str, float]]:
    """By id: the row's numbers."""
    if not len(table):
        faults.add(table.file, "", "there are no rows", f"Give rows of {listing(table.columns)}.")
    numbers = {column: table.numbers(column, faults) for column in columns}
    for column, values in numbers.items():
        is_positive = column in ("scale", "shape")
        wrong = (values < 0) | (values > limits.MAGNITUDE) | ((values == 0) & is_positive)
        cure = "Give a number above 0." if is_positive else "Give 0 or more."
        table.refuse_empty(column, cure, faults)
        table.refuse_values(values, wrong, column, cure, faults)
    rows: dict[str, dict[str, float]] = {}
    for index, name in enumerate(table.text("id")):
        if not name or name in rows:
            problem = f"the id '{name}' is in an earlier row too" if name else "the cell is empty"
            faults.add(table.file, table.place(index, "id"), problem, "Give each row its own id.")
        rows[name] = {column: float(values[index]) for column, values in numbers.items()}
    return rows
