"""The cost against the age of replacement: a table by type, and the curves."""

import math
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from wearsim.report import style, wording
from wearsim.report.ages import TYPES_DRAWN, age_unit, ages_text, panels_for
from wearsim.report.blocks import Block, Chart, Field, Table, Text
from wearsim.report.style import Figure
from wearsim.scenarios.study import Study

if TYPE_CHECKING:  # it brings in Numba
    from wearsim.analysis.replacement import CostCurve

_HEADROOM = 2.0  # times the least cost


def curve_data(study: Study, curve: "CostCurve") -> dict[str, Any]:
    usage, yearly = study.assets.usage[curve.asset], study.periods_a_year
    return {
        "asset": study.assets.ids[curve.asset],
        "action": study.type_of(curve.asset).actions[curve.action].name,
        "ages": curve.ages * usage,
        "yearly_costs": curve.costs * yearly,
        "yearly_cost_without": curve.never * yearly,
        "flat_range": curve.flat and [usage * each for each in curve.flat],
    }


def curve_blocks(study: Study, curves: Sequence["CostCurve"]) -> list[Block]:
    from wearsim.analysis.replacement import FLAT

    data, kinds = [curve_data(study, each) for each in curves], [study.type_of(each.asset) for each in curves]
    best = [
        None if each["flat_range"] is None else each["ages"][each["yearly_costs"].argmin()] for each in data
    ]
    least = [
        each["yearly_cost_without"] if age is None else each["yearly_costs"].min()
        for each, age in zip(data, best, strict=True)
    ]
    without = [None if math.isnan(cost := each["yearly_cost_without"]) else cost for each in data]
    shown = [
        "never" if age is None else ages_text(study, kind, age, age)
        for kind, age in zip(kinds, best, strict=True)
    ]
    fields = [
        Field("type", "Type", [kind.name for kind in kinds]),
        Field("asset", "Typical asset", [each["asset"] for each in data]),
        Field("action", "Action", [each["action"] for each in data]),
        Field("best_age", "Cheapest at", best, shown=shown),
        Field("", f"Within {wording.percent(FLAT)}", [_flat_text(study, each) for each in curves]),
        *(
            Field(name, "", [each["flat_range"] and each["flat_range"][end] for each in data])
            for end, name in enumerate(("flat_from", "flat_to"))
        ),
        Field("yearly_cost", wording.with_unit("Cost a year", study.currency), least),
        Field("yearly_cost_without", "Without it", without),
    ]
    level = (
        "the even yearly payment that is worth as much"
        if study.spec.discount_rate > 0
        else "the yearly average"
    )
    method = (
        f"Each curve is for a new asset that is kept for ever, and gets this one action at the start of "
        f"a {study.period} in which it is at least so old. Its cost is {level}. "
        "Limits and crews do not count here."
    )
    drawn = curves[:TYPES_DRAWN]
    return [
        Table("replacement_curves", "How much the age matters", fields),
        Chart(
            "replacement_cost",
            "Cost a year against the age at which work is done",
            partial(_draw, study, drawn),
            1 + 2.1 * ((len(drawn) + 1) // 2),
        ),
        Text(method, "aside"),
    ]


def _flat_text(study: Study, curve: "CostCurve") -> str:
    if curve.flat is None:
        return ""
    kind = study.type_of(curve.asset)
    low, high = (study.assets.usage[curve.asset] * each for each in curve.flat)
    return (
        f"{ages_text(study, kind, low, low)} or more"
        if math.isinf(high)
        else ages_text(study, kind, low, high)
    )


def _draw(study: Study, curves: Sequence["CostCurve"], figure: Figure) -> None:
    from wearsim.analysis.replacement import FLAT

    for axes, curve in zip(panels_for(figure, len(curves)), curves, strict=True):
        data, kind = curve_data(study, curve), study.type_of(curve.asset)
        ages, costs, without = data["ages"], data["yearly_costs"], data["yearly_cost_without"]
        axes.plot(ages, costs, color=style.BLUE, marker="o" * (len(ages) < 20), ms=3, label="with the action")
        top = min(costs.max(), _HEADROOM * costs.min())
        if without < 1.5 * _HEADROOM * costs.min():
            axes.axhline(without, color=style.GREY, linestyle="--", linewidth=1, label="without it")
            top = max(top, without)
        if data["flat_range"]:
            low, high = data["flat_range"]
            axes.axvspan(
                low,
                min(high, ages[-1]),
                color=style.SKY,
                alpha=0.25,
                lw=0,
                label=f"within {wording.percent(FLAT)}",
            )
            axes.plot(ages[costs.argmin()], costs.min(), "o", color=style.VERMILION, label="cheapest")
        axes.set(
            title=f"{style.shorten(kind.name, 16)}: {style.shorten(data['action'], 14)}",
            ylim=(0, 1.1 * top or 1),
        )
        axes.set_ylabel(wording.with_unit("Cost a year", study.currency))
        style.amounts_across(axes, f"Age ({style.shorten(age_unit(study, kind), 12)})", most_steps=5)
        style.plain_ticks(axes.yaxis)
    style.legend_above(figure)
