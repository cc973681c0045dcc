"""What each asset's work buys, as JSON and as a section of the report."""

from typing import Any

import numpy as np

from wearsim.analysis.benefits import Benefits
from wearsim.policies.policy import PLANNED, Policy
from wearsim.report import wording
from wearsim.report.blocks import Field, Section, Table, Text
from wearsim.report.fields import asset_fields, goal_metrics
from wearsim.report.objective import objective_noun
from wearsim.scenarios.groups import NONE
from wearsim.scenarios.study import Study

_JOBS_NAMED = 4
_ALWAYS_SHOWN = ("preventive_cost", "corrective_cost", "operating_cost", "failures")


def benefit_data(study: Study, benefits: Benefits) -> dict[str, Any]:
    """By asset or top group: the change in each metric that the work moves, and what that is worth."""
    columns = {name: values for name, values in benefits.change.items() if values.any()}
    columns |= {
        "objective_saving": benefits.saving,
        "limit_worth": benefits.limit_worth,
        "net_benefit": benefits.net,
    }
    rows = np.column_stack(list(columns.values())).tolist()
    return {
        name: dict(zip(columns, row, strict=True))
        for (name, _), row in zip(_items(study, benefits), rows, strict=True)
    }


def benefit_section(study: Study, benefits: Benefits) -> Section:
    title = "What the work buys"
    if not len(benefits.assets):
        return Section(title, [])
    shown = {*_ALWAYS_SHOWN, *goal_metrics(study)} - {"total_cost"}
    priced = bool(benefits.limit_worth.any())
    fields = [
        *_name_fields(study, benefits),
        Field("work", "Work", [_work(study, benefits.policy, asset) for asset in benefits.assets.tolist()]),
        *(
            Field(f"{name}_change", wording.heading(study, name) * (name in shown), values, wording.signed)
            for name, values in benefits.change.items()
            if values.any()
        ),
        Field("objective_saving", f"Saving in {objective_noun(study)}", benefits.saving),
        Field("limit_worth", "Worth to the limits" * priced, benefits.limit_worth),
        Field("net_benefit", "Net benefit" * priced, benefits.net),
    ]
    method = (
        "Each row compares an asset's work with leaving that asset at its first action throughout. "
        "Worth to the limits is the room that the work frees, or uses up, at the shadow prices. "
        "Net benefit is that plus the saving."
    ) + " A top group has one row, with its hours down and set-ups." * (study.groups is not None)
    method += " Compensation counts at the prices that simulation gave it." * study.goal.counts_compensation
    order = "The change that each asset's work makes, the best first"
    table = Table("benefits", order, fields, detail=len(benefits.assets) > 12)
    return Section(title, [Text(_in_all(study, benefits)), table, Text(method, "aside")])


def _top(study: Study, asset: int) -> int:
    return int(study.groups.top_of_asset[asset]) if study.groups else NONE


def _items(study: Study, benefits: Benefits) -> list[tuple[str, str]]:
    """Each row's id and type."""
    return [
        (study.groups.ids[top], "(group)")
        if study.groups and (top := _top(study, asset)) != NONE
        else (study.assets.ids[asset], study.type_of(asset).name)
        for asset in benefits.assets.tolist()
    ]


def _name_fields(study: Study, benefits: Benefits) -> list[Field]:
    fields = asset_fields(study, benefits.assets)[:2]
    if study.groups is None:
        return fields
    names, types = map(list, zip(*_items(study, benefits), strict=True))
    return [Field(fields[0].key, "Asset or group", names), Field(fields[1].key, "Type", types)]


def _in_all(study: Study, benefits: Benefits) -> str:
    totals = {name: float(values.sum()) for name, values in benefits.change.items()}
    effects: dict[str, list[str]] = {"raises": [], "lowers": []}
    for name in dict.fromkeys([*_ALWAYS_SHOWN, "fec", *study.goal.weights]):
        if change := totals.get(name):
            by = wording.amount(study, name, abs(change))
            effects["raises" if change > 0 else "lowers"].append(f"{wording.noun(name)} by {by}")
    told = [f"{verb} {wording.series(what)}" for verb, what in effects.items() if what]
    effect = ", and ".join(told) or "changes none of the costs"
    groups = sum(_top(study, asset) != NONE for asset in benefits.assets.tolist())
    counts = {"asset": len(benefits.assets) - groups, "group": groups}
    worked = " and ".join(wording.count(count, noun) for noun, count in counts.items() if count)
    text = f"Against doing nothing, the work on {worked} {effect}."
    if for_limits := int(((benefits.saving < 0) & (benefits.limit_worth > 0)).sum()):
        some = f"{for_limits:,} of them" if groups else wording.count(for_limits, "asset")
        text += f" On {some} it pays only by helping to meet the limits."
    return text


def _work(study: Study, policy: Policy, asset: int) -> str:
    """'replace in 3, 12; service in 7'."""
    kind, row = study.type_of(asset), policy.plan[asset].tolist()
    if _top(study, asset) != NONE:
        return "as planned for its assets"
    if policy.reaction_of[asset] != PLANNED:
        return "by age" if kind.ages else "by condition"
    if kind.decides_once or study.horizon == 1:
        return kind.actions[int(row[0])].name
    periods: dict[int, list[str]] = {}
    for period, action in enumerate(row, start=1):
        if action:
            periods.setdefault(action, []).append(str(period))
    return "; ".join(
        f"{kind.actions[action].name} "
        + (f"in {', '.join(when)}" if len(when) <= _JOBS_NAMED else f"{len(when)} times")
        for action, when in periods.items()
    )
