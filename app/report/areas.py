"""FEC and DEC for each area, against its caps."""

from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from wearsim.report import style, wording
from wearsim.report.blocks import Block, Chart, Field, Section, Table, Text
from wearsim.report.style import Axes, Figure
from wearsim.scenarios.metrics import AREA_METRICS, METRICS
from wearsim.scenarios.study import Study
from wearsim.support.arrays import Floats

if TYPE_CHECKING:
    from wearsim.sim.samples import Samples

_MOST_DRAWN, _MOST_LABELLED, _MOST_IN_TERMINAL = 4, 6, 18  # areas, periods, rows


class _Figures(NamedTuple):
    """Each is [area, metric, period]. The last two are NaN where there is no cap, or no simulation."""

    means: Floats
    caps: Floats
    chances: Floats

    def worst_first(self) -> list[int]:
        """By the chance of breaking a cap, then by nearness to it, and then by FEC."""
        with np.errstate(divide="ignore", invalid="ignore"):
            keys = self.means[:, :1], self.means / self.caps, self.chances
        return [
            int(area) for area in np.lexsort([-np.nan_to_num(each, nan=-1).max(axis=(1, 2)) for each in keys])
        ]


def area_data(study: Study, by_area: Floats) -> dict[str, dict[str, Floats]]:
    """As JSON has it, from [area, metric, period]."""
    rows = zip(study.areas, by_area, strict=True)
    return {area: dict(zip(AREA_METRICS, figures, strict=True)) for area, figures in rows}


def area_sections(study: Study, means: Floats, how: str, samples: "Samples | None" = None) -> list[Section]:
    """`how` the `means` were found: 'Expected' or 'Simulated'."""
    if not study.areas:
        return []
    figures = _Figures(means, *np.full((2, *means.shape), np.nan))
    for limit in study.goal.area_limits:
        figures.caps[study.area_cell(limit)] = limit.bound
        if samples:
            figures.chances[study.area_cell(limit)] = samples.share_breaking([limit])
    order = figures.worst_first()
    drawn = order[:_MOST_DRAWN]
    which = "each area" if len(drawn) == len(order) else f"the worst {len(drawn)} of {len(order):,} areas"
    caption = f"{how} FEC and DEC of {which}"
    if study.goal.area_limits:
        caption += ", against the caps" + ", with the chance of breaking each" * (
            samples is not None and study.horizon <= _MOST_LABELLED
        )
    chart = Chart("areas", caption, partial(_draw, study, figures, drawn, samples), height=4.2)
    blocks: list[Block] = [*_lead(study, figures), chart, _table(study, figures, order, how)]
    return [Section("Areas", blocks)]


def _lead(study: Study, figures: _Figures) -> list[Text]:
    if not (limits := study.goal.area_limits):
        return []
    capped = len({limit.area for limit in limits})
    if np.isnan(figures.chances).all():
        over = {limit.area for limit in limits if limit.broken_by(figures.means[study.area_cell(limit)])}
        text = f"On average, a cap is broken in {len(over):,} of {wording.count(capped, 'capped area')}."
        return [Text(text, "bad")] if over else []
    riskiest = max(limits, key=lambda limit: figures.chances[study.area_cell(limit)])
    if not (chance := float(figures.chances[study.area_cell(riskiest)])):
        return [Text("No area breaks a cap in any replication.", "good")]
    breaches = wording.number(float(np.nansum(figures.chances)), 2)
    return [
        Text(
            f"On average {breaches} of the {len(limits):,} caps break, counting each area and "
            f"{study.period}. The likeliest is {wording.limit_text(study, riskiest)}, with a chance of "
            f"{wording.percent(chance)}."
        )
    ]


def _table(study: Study, figures: _Figures, order: list[int], how: str) -> Table:
    assert study.network is not None
    customers, horizon = study.network.topology.area_customers, study.horizon
    fields = [
        Field("area", "Area", [study.areas[area] for area in order for _ in range(horizon)]),
        Field("customers", "Customers", np.repeat(customers[order], horizon)),
        Field("period", study.period.capitalize(), np.tile(np.arange(1, horizon + 1), len(order))),
    ]
    for metric, name in enumerate(AREA_METRICS):
        means, caps, chances = (each[order, metric].ravel() for each in figures)
        fields.append(Field(name, wording.heading(study, name), means))
        if not np.isnan(caps).all():
            fields.append(Field(f"{name}_limit", f"Cap on {METRICS[name].label}", _or_none(caps)))
        if not np.isnan(chances).all():
            fields.append(
                Field(f"{name}_exceed_probability", "Chance above it", _or_none(chances), wording.percent)
            )
    title = f"{how} in each area and {study.period}, the worst area first"
    return Table("areas", title, fields, detail=len(order) * horizon > _MOST_IN_TERMINAL)


def _or_none(values: Floats) -> list[float | None]:
    return [None if np.isnan(value) else value for value in values.tolist()]


def _draw(
    study: Study, figures: _Figures, areas: list[int], samples: "Samples | None", figure: Figure
) -> None:
    grid = figure.subplots(len(AREA_METRICS), len(areas), squeeze=False, sharex=True, sharey="row")
    for metric, (name, row) in enumerate(zip(AREA_METRICS, grid, strict=True)):
        for area, axes in zip(areas, row, strict=True):
            watched = samples.watched_areas.get((study.areas[area], name)) if samples else None
            _draw_one(axes, _Figures(*(each[area, metric] for each in figures)), watched)
            style.counts_across(axes, study.period.capitalize() * (metric == len(AREA_METRICS) - 1))
            if metric == 0:
                axes.set_title(style.shorten(study.areas[area], 60 // max(len(areas), 2)))
        row[0].set_ylabel(wording.heading(study, name))
        row[0].set_ylim(0, 1.12 * row[0].get_ylim()[1])  # room for the chances
    style.legend_above(figure)


def _draw_one(axes: Axes, figures: _Figures, watched: Floats | None) -> None:
    periods, edges = np.arange(1, len(figures.means) + 1), np.arange(len(figures.means) + 1) + 0.5
    if watched is not None:
        low, high = np.quantile(watched, [0.25, 0.75], axis=0)
        axes.bar(periods, high - low, 0.45, low, color=style.SKY, label="Half of the replications")
    axes.plot(
        periods, figures.means, "o" if len(periods) <= 12 else "-", color=style.INK, label="Mean", zorder=4
    )
    if not np.isnan(figures.caps).all():
        axes.stairs(
            figures.caps, edges, baseline=None, color=style.VERMILION, ls="--", lw=1.6, label="Cap", zorder=3
        )
    for period, chance in zip(periods.tolist(), figures.chances.tolist(), strict=True):
        if len(periods) <= _MOST_LABELLED and not np.isnan(chance):
            size = 8 if len(periods) <= 3 else 6
            axes.text(
                period,
                0.98,
                f"{chance:.0%}",
                transform=axes.get_xaxis_transform(),
                ha="center",
                va="top",
                size=size,
            )
    axes.set(xlim=edges[[0, -1]])
    axes.grid(axis="x", visible=False)
