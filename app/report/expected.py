"""Report sections on the closed forms: the figures, the limits, and where the risk lies."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from wearsim.analysis.exactness import unseen
from wearsim.analysis.statistics import magnitude
from wearsim.policies.closed_forms.expected import Expected
from wearsim.report import style, wording
from wearsim.report.blocks import Block, Chart, Field, Section, Table, Text
from wearsim.scenarios.metrics import METRICS
from wearsim.scenarios.study import Study
from wearsim.support.arrays import Floats, Ints

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TOP = 10


def expected_sections(expected: Expected) -> list[Section]:
    """The figures, the limits, and where the risk lies."""
    blocks = [_totals(expected), *_limits(expected), period_table(expected)]
    return [Section("Expected figures", blocks), *risk_carriers(expected)]


def nonzero_metrics(*figures: Mapping[str, float]) -> list[str]:
    """The metrics worth showing: those that are not nothing in all of these figures."""
    return [name for name in figures[0] if any(magnitude(name, each[name]) for each in figures)] or [
        "total_cost"
    ]


def label_field(metrics: Sequence[str]) -> Field:
    return Field("metric", "Metric", metrics, shown=[METRICS[name].label for name in metrics])


def amount_field(
    study: Study, metrics: Sequence[str], key: str, heading: str, values: Sequence[float], digits: int = 4
) -> Field:
    """A column in which each row is in the unit of its own metric."""
    return Field(
        key, heading, values, shown=[*map(partial(wording.amount, study, digits=digits), metrics, values)]
    )


def metric_fields(study: Study, values: dict[str, Floats], shown: list[str]) -> list[Field]:
    """A column for each metric. Those not `shown` are in the files only."""
    return [
        Field(
            name,
            wording.heading(study, name) if name in shown else "",
            column,
            partial(wording.amount, study, name) if name == "availability" else wording.number,
        )
        for name, column in values.items()
    ]


def _totals(expected: Expected) -> Table:
    study, names = expected.study, nonzero_metrics(expected.totals)
    meaning = {"present_value": "present value" if study.spec.discount_rate else "sum", "sum": "sum"}
    fields = [
        label_field(names),
        amount_field(study, names, "expected", "Expected", [expected.totals[name] for name in names]),
        Field(
            "", "As", [meaning.get(METRICS[name].over_horizon, f"mean per {study.period}") for name in names]
        ),
    ]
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
    return [
        Text(
            f"On average, it breaks {wording.count(len(broken), 'limit')}: {'; '.join(misses)}{more}.", "bad"
        )
    ]


def period_table(expected: Expected) -> Table:
    study = expected.study
    shown = [name for name in nonzero_metrics(expected.totals) if name not in ("crew_hours", "availability")]
    period = Field("period", study.period.capitalize(), np.arange(1, study.horizon + 1))
    fields = [period, *metric_fields(study, expected.by_period, shown if study.horizon > 1 else [])]
    if study.horizon == 1:
        fields[0] = Field("period", "", period.values)
    return Table(
        "expected_by_period", f"Expected in each {study.period}, not discounted", fields, detail=True
    )


def risk_carriers(expected: Expected) -> list[Section]:
    """The assets and feeders that carry the risk, the worst first."""
    study, by_asset, fleet = expected.study, expected.by_asset, expected.study.assets
    harms = [
        name
        for name in ("corrective_cost", "fec", "failures", "operating_cost")
        if expected.totals.get(name, 0) > 0
    ]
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
    draw = partial(_draw_worst, expected, harms[:2])
    blocks.append(
        Chart("worst_assets", "The assets that carry most", draw, (6.4, 0.9 + 0.23 * min(TOP, len(fleet))))
    )
    blocks.append(Table("expected_by_asset", "Every asset, the worst first", fields, detail=True))
    return [Section("Where the risk lies", [*blocks, *_feeders(expected, shown)])]


def feeder_of(study: Study, assets: Ints) -> list[str]:
    feeders = (*study.network.feeders, "") if study.network else ("",)
    return [feeders[branch] for branch in study.assets.branch[assets].tolist()]


def asset_fields(study: Study, assets: Ints) -> list[Field]:
    """The columns that say which asset a row is about."""
    fleet = study.assets
    return [
        Field("asset", "Asset", [fleet.ids[asset] for asset in assets.tolist()]),
        Field("type", "Type", [study.types[kind].name for kind in fleet.type_index[assets].tolist()]),
        *([Field("feeder", "Feeder", feeder_of(study, assets))] if study.network else []),
    ]


def _feeders(expected: Expected, shown: list[str]) -> list[Block]:
    study = expected.study
    names, feeder = np.unique(feeder_of(study, np.arange(len(study.assets))), return_inverse=True)
    if len(names) < 2:
        return []
    sums: dict[str, Floats] = {
        name: np.bincount(feeder, values).astype(float)
        for name, values in expected.by_asset.items()
        if name != "availability"
    }
    order = np.argsort(-sums["fec"], kind="stable")
    fields = [
        Field("feeder", "Feeder", [name or "(none)" for name in names[order].tolist()]),
        Field("assets", "Assets", np.bincount(feeder)[order]),
        *metric_fields(study, {name: values[order] for name, values in sums.items()}, shown),
    ]
    return [Table("expected_by_feeder", "Each feeder's part of the network's figures", fields, detail=True)]


def _draw_worst(expected: Expected, metrics: list[str], figure: "Figure") -> None:
    study = expected.study
    for axes, name, colour in zip(
        figure.subplots(1, len(metrics), squeeze=False)[0], metrics, style.COLOURS, strict=False
    ):
        worst = np.argsort(-expected.by_asset[name], kind="stable")[:TOP][::-1]
        axes.barh(range(len(worst)), expected.by_asset[name][worst], color=colour)
        axes.set_yticks(range(len(worst)), [style.shorten(study.assets.ids[asset], 18) for asset in worst])
        axes.set_xlabel(
            f"Expected {wording.noun(name)}" + wording.heading(study, name).removeprefix(METRICS[name].label)
        )
        axes.locator_params(axis="x", nbins=4)
        axes.grid(axis="y", visible=False)
        style.plain_ticks(axes.xaxis)
