"""Report sections on the closed forms: the figures, the limits, and where the risk lies."""

from functools import partial

import numpy as np

from wearsim.analysis.exactness import unseen
from wearsim.policies.closed_forms.expected import Expected
from wearsim.report import style, wording
from wearsim.report.areas import area_sections
from wearsim.report.blocks import Block, Chart, Fact, Field, Section, Table, Text
from wearsim.report.fields import (
    amount_field,
    asset_fields,
    feeder_of,
    label_field,
    metric_fields,
    nonzero_metrics,
    period_field,
)
from wearsim.report.style import Figure
from wearsim.scenarios.metrics import AVAILABILITIES, LIFECYCLE, METRICS
from wearsim.scenarios.study import Study
from wearsim.support.arrays import Floats

TOP = 10
_HARMS = ("corrective_cost", "fec", "failures", "operating_cost")


def expected_sections(expected: Expected) -> list[Section]:
    """The figures, the limits, and where the risk lies."""
    blocks = [_totals(expected), *_limits(expected), period_table(expected)]
    areas = area_sections(expected.study, expected.by_area, "Expected")
    return [Section("Expected figures", blocks), *areas, *risk_by_asset_sections(expected)]


def yearly_facts(study: Study, lifecycle_cost: float | None) -> list[Fact]:
    if lifecycle_cost is None:
        return []
    amount = wording.amount(study, LIFECYCLE, study.yearly_cost(lifecycle_cost))
    return [Fact("Equivalent yearly cost", amount, "the same life-cycle cost, paid evenly for ever")]


def _totals(expected: Expected) -> Table:
    study, names = expected.study, nonzero_metrics(expected.totals)
    summed = {"present_value": "present value" if study.spec.discount_rate else "sum", "sum": "sum"}
    meanings = [summed.get(METRICS[name].over_horizon, f"mean per {study.period}") for name in names]
    if LIFECYCLE in names:
        yearly = wording.amount(study, LIFECYCLE, study.yearly_cost(expected.totals[LIFECYCLE]))
        meanings[names.index(LIFECYCLE)] = f"present value for ever, or {yearly} a year"
    totals = amount_field(study, names, "expected", "Expected", [expected.totals[name] for name in names])
    fields = [label_field(names), totals, Field("", "As", meanings)]
    return Table("expected", f"Over {wording.count(study.horizon, study.period)}", fields)


def _limits(expected: Expected) -> list[Block]:
    study, broken = expected.study, expected.broken
    if not study.goal.limits:
        return []
    if not broken:
        if omitted := wording.series(unseen(study)):
            return [Text(f"On average, every limit is met, by a calculation that leaves out {omitted}.")]
        return [Text("On average, every limit is met.", "good")]
    misses = [
        f"{wording.limit_text(study, limit)} "
        f"(expected {wording.amount(study, limit.metric, expected.value(limit))})"
        for limit in broken[:3]
    ]
    more = f"; and {len(broken) - 3:,} more" if len(broken) > 3 else ""
    count = wording.count(len(broken), "limit")
    return [Text(f"On average, it breaks {count}: {'; '.join(misses)}{more}.", "bad")]


def period_table(expected: Expected) -> Table:
    study = expected.study
    shown = [
        name
        for name in nonzero_metrics(expected.totals)
        if name not in (LIFECYCLE, "crew_hours", *AVAILABILITIES)
    ]
    several = study.horizon > 1
    figures = metric_fields(study, expected.by_period, shown if several else [])
    title = f"Expected in each {study.period}, not discounted"
    return Table("expected_by_period", title, [period_field(study, shown=several), *figures], detail=True)


def risk_by_asset_sections(expected: Expected) -> list[Section]:
    """The assets and feeders that carry the risk, the worst first."""
    study, by_asset, fleet = expected.study, expected.by_asset, expected.study.assets
    harms = [name for name in _HARMS if expected.totals.get(name, 0) > 0]
    if len(fleet) < 2 or not harms:
        return []
    order = np.argsort(-by_asset[harms[0]], kind="stable")
    shown = [name for name in nonzero_metrics(expected.totals) if name in ("preventive_cost", "dec", *harms)]
    fields = [
        *asset_fields(study, order),
        *metric_fields(study, {name: values[order] for name, values in by_asset.items()}, shown),
    ]
    blocks: list[Block] = []
    if len(fleet) > TOP:
        tenth = max(1, len(fleet) // 10)
        carried = {name: np.sort(by_asset[name])[-tenth:].sum() / expected.totals[name] for name in harms[:2]}
        shares = [f"{wording.percent(share)} of the {wording.noun(name)}" for name, share in carried.items()]
        lead = f"The worst tenth of the assets ({tenth:,} of {len(fleet):,}), by each measure, carry"
        blocks.append(Text(f"{lead} {' and '.join(shares)}."))
    draw, height = partial(_draw_worst, expected, harms[:2]), 0.9 + 0.23 * min(TOP, len(fleet))
    blocks.append(Chart("worst_assets", "The assets that carry most", draw, height))
    blocks.append(Table("expected_by_asset", "Every asset, the worst first", fields, detail=True))
    return [Section("Where the risk lies", [*blocks, *_feeders(expected, shown)])]


def _feeders(expected: Expected, shown: list[str]) -> list[Block]:
    study = expected.study
    names, feeder = np.unique(feeder_of(study, np.arange(len(study.assets))), return_inverse=True)
    if len(names) < 2:
        return []
    sums: dict[str, Floats] = {
        name: np.bincount(feeder, values).astype(float)
        for name, values in expected.by_asset.items()
        if name not in AVAILABILITIES
    }
    order = np.argsort(-sums["fec"], kind="stable")
    fields = [
        Field("feeder", "Feeder", [name or "(none)" for name in names[order].tolist()]),
        Field("assets", "Assets", np.bincount(feeder)[order]),
        *metric_fields(study, {name: values[order] for name, values in sums.items()}, shown),
    ]
    return [Table("expected_by_feeder", "Each feeder's part of the network's figures", fields, detail=True)]


def _draw_worst(expected: Expected, metrics: list[str], figure: Figure) -> None:
    study, panels = expected.study, style.side_by_side(figure, len(metrics))
    for axes, name, colour in zip(panels, metrics, style.COLOURS, strict=False):
        worst = np.argsort(-expected.by_asset[name], kind="stable")[:TOP][::-1]
        axes.barh(range(len(worst)), expected.by_asset[name][worst], color=colour)
        axes.set_yticks(range(len(worst)), [style.shorten(study.assets.ids[asset], 18) for asset in worst])
        axes.grid(axis="y", visible=False)
        label = wording.with_unit(f"Expected {wording.noun(name)}", wording.unit(study, name))
        style.amounts_across(axes, label, most_steps=4)
