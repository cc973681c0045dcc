"""From the table of groups, and the group that each asset names, to checked `Groups`."""

from dataclasses import replace

import numpy as np

from wearsim.scenarios.groups import NONE, Groups
from wearsim.scenarios.tables import Layout, Names, Table, units
from wearsim.support import limits
from wearsim.support.arrays import Floats, Ints
from wearsim.support.errors import Faults, listing, refusal

GROUP_COSTS = ("downtime_cost", "setup_cost")
GROUPS = Layout(
    ("id",),
    ("parent", "needed", *GROUP_COSTS),
    aliases={"id": ("group", "group id")},
    hints={
        "needed": ("required", "duty", "k", "minimum", "necessarios"),
        "setup_cost": ("setup", "visit", "mobilisation", "mobilization", "travel"),
        "downtime_cost": ("downtime", "outage"),
    },
    numeric=("needed", *GROUP_COSTS),
    sheet="groups",
)


def build_groups(table: Table, of_asset: Ints) -> Groups:
    """`of_asset` has each asset's row of the table."""
    if not 1 <= len(table) <= limits.GROUPS:
        cure = f"List 1 to {limits.GROUPS:,}, or leave the key out."
        raise refusal(table.file, table.prefix.strip(", "), f"there are {len(table):,} groups", cure)
    faults, ids, first = Faults(), table.text("id"), dict[str, int]()
    table.refuse_empty("id", "Give every group an id.", faults)
    for row, name in enumerate(ids):
        if name and first.setdefault(name, row) != row:
            problem = f"the id '{name}' is also in {table.place(first[name])}"
            faults.add(table.file, table.place(row), problem, "Give each group its own id.")
    parent = table.look_up("parent", Names(ids), "unknown group '{}'", faults, optional=True)
    needed = table.numbers("needed", faults)
    table.refuse_values(
        needed, (needed < 1) | (needed % 1 > 0), "needed", "Give a whole number from 1.", faults
    )
    downtime, setup = (_cost(table, column, faults) for column in GROUP_COSTS)
    faults.raise_any()
    _check_nesting(table, parent)

    groups = Groups(tuple(ids), parent, np.ones(len(ids), dtype=np.int64), downtime, setup, of_asset)
    members, cure = groups.members, "Name it in an asset's group or a group's parent, or remove it."
    for row in np.flatnonzero((members == 0) | (needed > members) | (members > limits.MEMBERS)).tolist():
        place, size = table.place(row), int(members[row])
        count = f"the group '{ids[row]}' has {size:,} member{'s' * (size != 1)}"
        if not members[row]:
            faults.add(table.file, place, f"the group '{ids[row]}' is empty", cure)
        elif members[row] > limits.MEMBERS:
            faults.add(
                table.file, place, count, f"The most is {limits.MEMBERS:,}: put them in groups inside it."
            )
        else:
            problem = f"{count}, and {needed[row]:g} are needed"
            faults.add(table.file, table.place(row, "needed"), problem, f"Give at most {members[row]:,}.")
    faults.raise_any()
    return replace(groups, needed=np.where(np.isnan(needed), members, needed).astype(np.int64))


def _cost(table: Table, column: str, faults: Faults) -> Floats:
    values = table.numbers(
        column, faults, units.frequency(1) if column == "downtime_cost" else units.as_written
    )
    wrong = (values < 0) | (values > limits.MAGNITUDE)
    table.refuse_values(values, wrong, column, f"Give a number from 0 to {limits.MAGNITUDE:g}.", faults)
    return np.nan_to_num(values)


def _check_nesting(table: Table, parent: Ints) -> None:
    above = parent
    for _ in range(limits.GROUP_DEPTH - 1):
        above = np.append(parent, NONE)[above]
    if (above == NONE).all():
        return
    ids, row = table.text("id"), int((above != NONE).argmax())
    chain = {row: 0}
    while (row := int(parent[row])) != NONE and row not in chain:
        chain[row] = len(chain)
    if row == NONE:
        problem = f"the group '{ids[next(iter(chain))]}' is {len(chain):,} levels down"
        cure = f"Nest groups at most {limits.GROUP_DEPTH} deep."
        raise refusal(table.file, table.place(next(iter(chain)), "parent"), problem, cure)
    circle = listing(ids[each] for each in [*list(chain)[chain[row] :], row])
    problem = f"the parents go round in a circle: {circle}"
    raise refusal(table.file, table.place(row, "parent"), problem, "Leave the top group's parent empty.")
