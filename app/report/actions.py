"""Who gets which action under a policy, as a chart: by type, age and the cost of a failure."""

from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from wearsim.policies.closed_forms.tariff import tariff
from wearsim.policies.course_matrix import decisions
from wearsim.policies.policy import PLANNED, Policy
from wearsim.policies.thresholds import follows_thresholds, foreseen_plan
from wearsim.report import style, wording
from wearsim.report.blocks import Chart
from wearsim.report.style import Axes, Figure
from wearsim.scenarios.metrics import Column
from wearsim.scenarios.study import Study
from wearsim.support.arrays import Floats, Ints

_BANDS, _MOST_TYPES = 5, 8
_ACTION_COLOURS = (style.PALE, *style.COLOURS[:6])
_REACTING, _IDLE = "by condition", "no work"


class Grouping(NamedTuple):
    """The assets sorted into a few labelled groups."""

    title: str
    labels: list[str]
    group: Ints  # [asset]; -1 for one in no group


def action_chart(study: Study, policy: Policy) -> Chart:
    groupings = groupings_of(study)
    caption = f"The chosen plan's actions by {wording.series([each.title.lower() for each in groupings])}"
    height = 0.9 + sum(0.45 + 0.22 * len(grouping.labels) for grouping in groupings)
    return Chart("actions", caption, partial(_draw_actions, study, policy, groupings), height)


def groupings_of(study: Study) -> list[Grouping]:
    """By type, by age where any asset has one, and by the cost of a failure."""
    fleet, failure_cost = study.assets, np.zeros(len(study.assets))
    for kind, members in zip(study.types, study.members, strict=True):
        failure_cost[members] = tariff(study, kind, members).failure[:, 0, Column.CORRECTIVE]
    ages = [] if np.isnan(fleet.age).all() else [_banded("Age", fleet.age)]
    return [_by_type(study), *ages, _banded("Failure cost", failure_cost)]


def _by_type(study: Study) -> Grouping:
    sizes = np.array([len(members) for members in study.members])
    shown = np.sort(np.argsort(-sizes, kind="stable")[: min(_MOST_TYPES, np.count_nonzero(sizes))])
    place = np.full(len(sizes), len(shown))
    place[shown] = range(len(shown))
    labels = [style.shorten(study.types[kind].name, 16) for kind in shown]
    labels += ["other"] * bool(np.count_nonzero(sizes) > len(shown))
    return Grouping("Type", labels, place[study.assets.type_index])


def _banded(title: str, values: Floats) -> Grouping:
    """Bands of about as many assets each, or a band for each value if those are few."""
    known = values[~np.isnan(values)]
    starts = np.unique(known)
    if len(starts) > _MOST_TYPES:
        starts = np.unique(np.quantile(known, np.arange(_BANDS) / _BANDS, method="higher"))
    bands = [(start, known[known < end].max()) for start, end in pairwise([*starts, np.inf])]
    labels = [wording.extent(band, partial(wording.number, digits=3)) for band in bands]
    group = np.where(np.isnan(values), -1, np.searchsorted(starts, values, "right") - 1)
    return Grouping(title, labels, group)


def action_counts(study: Study, policy: Policy) -> dict[str, Ints]:
    """By an action's name: in how many of its decisions each asset takes it."""
    decided, reacting = decisions(study), (policy.reaction_of != PLANNED) & ~follows_thresholds(policy)
    plan = foreseen_plan(study, policy)
    counts: dict[str, Ints] = {}
    idle = {kind.action_names[0] for kind in study.types}
    for kind, members in zip(study.types, study.members, strict=True):
        planned = members[~reacting[members]]
        first, *others = kind.action_names
        for index, name in enumerate([_IDLE if len(idle) > 1 else first, *others]):
            taken = ((plan[planned] == index) & decided[planned]).sum(axis=1)
            counts.setdefault(name, np.zeros(len(reacting), dtype=np.int64))[planned] = taken
    counts[_REACTING] = counts.get(_REACTING, 0) + reacting * decided.sum(axis=1)
    return counts


def _draw_actions(study: Study, policy: Policy, groupings: list[Grouping], figure: Figure) -> None:
    (idle, idle_counts), *others = action_counts(study, policy).items()
    counts = {idle: idle_counts} | {name: each for name, each in others if each.any()}
    if len(counts) > len(_ACTION_COLOURS):
        names = list(counts)[len(_ACTION_COLOURS) - 1 :]
        counts["other actions"] = np.sum([counts.pop(name) for name in names], axis=0)
    unit = "Assets" if decisions(study).sum() == len(study.assets) else "Decisions"
    rows = [len(grouping.labels) for grouping in groupings]
    grid = figure.subplots(len(rows), sharex=True, height_ratios=rows)
    for axes, grouping in zip(grid, groupings, strict=True):
        _stack(axes, grouping, counts)
        axes.set_title(grouping.title)
    figure.axes[-1].set_xlabel(unit)
    bars = [each[0] for each in figure.axes[0].containers]
    style.legend_below(figure, bars, [style.shorten(name, 16) for name in counts])


def _stack(axes: Axes, grouping: Grouping, counts: dict[str, Ints]) -> None:
    inside, places = grouping.group >= 0, range(len(grouping.labels))
    left = np.zeros(len(places))
    for each, colour in zip(counts.values(), _ACTION_COLOURS, strict=False):
        width = np.bincount(grouping.group[inside], each[inside], len(places))
        axes.barh(places, width, 0.7, left, color=colour, edgecolor="white", linewidth=0.5)
        left = left + width
    style.names_down(axes, grouping.labels)
    style.whole_ticks(axes.xaxis)
    style.amounts_across(axes, "", most_steps=6)
