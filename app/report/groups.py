"""The report on groups: their hours down and set-ups, and the assets that cause the hours."""

from typing import TYPE_CHECKING, Any

import numpy as np

from wearsim.report import wording
from wearsim.report.block_diagram import diagram_chart
from wearsim.report.blocks import Block, Field, Section, Table, Text
from wearsim.report.fields import asset_fields
from wearsim.scenarios.groups import NONE, Groups
from wearsim.scenarios.study import Study
from wearsim.support.arrays import Floats
from wearsim.support.errors import listing

if TYPE_CHECKING:
    from wearsim.analysis.importance import Importance

DRAWN = 4
_MEASURES = (
    "A box shows its asset's criticality: the share of the top group's hours down that repairing it would "
    "end. A thick red edge marks a single point of failure. Birnbaum importance is the share of the time in "
    "which the top group is up if and only if the asset is. Both take the members as independent."
)


def group_data(study: Study, importance: "Importance | None") -> dict[str, Any]:
    """As columns, the worst first."""
    if importance is None or study.groups is None:
        return {}
    tables = {
        "by_group": _groups(study, study.groups, importance),
        "importance": _members(study, study.groups, importance),
    }
    return {name: {field.key: field.values for field in table.fields} for name, table in tables.items()}


def group_sections(study: Study, importance: "Importance | None") -> list[Section]:
    if importance is None or (groups := study.groups) is None:
        return []
    blocks: list[Block] = []
    if importance.hours.any():
        cost = np.bincount(groups.top, importance.hours * groups.downtime_cost, len(groups))
        worst = groups.tops[np.lexsort((-importance.hours[groups.tops], -cost[groups.tops]))]
        blocks += [
            Text(_single_points(study, groups, importance)),
            diagram_chart(study, importance, worst[:DRAWN].tolist()),
            Text(_MEASURES, "aside"),
            _members(study, groups, importance),
        ]
    return [Section("Groups", [*blocks, _groups(study, groups, importance)])]


def _hours_caused(groups: Groups, importance: "Importance") -> Floats:
    return importance.criticality * importance.hours[groups.top_of_asset]


def _single_points(study: Study, groups: Groups, importance: "Importance") -> str:
    single = np.flatnonzero(groups.is_single_point)
    if not len(single):
        return "There is no single point of failure: every asset in a group has a spare."
    hours = _hours_caused(groups, importance)[single]
    names = listing([study.assets.ids[asset] for asset in single[np.argsort(-hours, kind="stable")].tolist()])
    share = wording.percent(min(hours.sum() / (importance.hours[groups.tops].sum() or 1), 1))
    return (
        f"Single points of failure, the worst first: {names}. Their repairs cause {share} of the hours down."
    )


def _groups(study: Study, groups: Groups, importance: "Importance") -> Table:
    down, setup = importance.hours * groups.downtime_cost, importance.visits * groups.setup_cost
    order, names = np.lexsort((-importance.hours, -down - setup)), np.array([*groups.ids, ""], dtype=object)
    amounts = {
        "hours_down": ("Hours down", importance.hours),
        "downtime_cost": ("Their cost", down),
        "visits": ("Visits", importance.visits),
        "setup_cost": ("Set-ups' cost", setup),
    }
    fields = [
        Field("group", "Group", names[order].tolist()),
        Field("parent", "In" * bool(groups.depth.any()), names[groups.parent[order]].tolist()),
        Field("needed", "Needed", groups.needed[order]),
        Field("members", "Of", groups.members[order]),
        *(
            Field(key, heading * bool(values.any()), values[order])
            for key, (heading, values) in amounts.items()
        ),
    ]
    title = f"Expected over {wording.count(study.horizon, study.period)}, not discounted, the dearest first"
    return Table("expected_by_group", title, fields, detail=True)


def _members(study: Study, groups: Groups, importance: "Importance") -> Table:
    hours = _hours_caused(groups, importance)
    assets = np.flatnonzero(groups.of_asset != NONE)
    assets = assets[np.argsort(-hours[assets], kind="stable")]
    single = groups.is_single_point[assets].tolist()
    fields = [
        *asset_fields(study, assets)[:2],
        Field("top_group", "Top group", [groups.ids[top] for top in groups.top_of_asset[assets].tolist()]),
        Field("hours_caused", "Hours caused", hours[assets]),
        Field("criticality", "Criticality", importance.criticality[assets], wording.percent),
        Field("birnbaum", "Birnbaum", importance.birnbaum[assets], wording.percent),
        Field("single_point", "Single point", single, shown=["yes" * each for each in single]),
    ]
    return Table("importance", "Which assets cause the hours down", fields, detail=True)
