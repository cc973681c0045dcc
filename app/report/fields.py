"""Columns that many tables share: metrics, periods, assets and limits."""

from collections.abc import Collection, Mapping, Sequence
from functools import partial

import numpy as np

from wearsim.analysis.statistics import magnitude
from wearsim.report import wording
from wearsim.report.blocks import Field, Values
from wearsim.scenarios.goal import Limit
from wearsim.scenarios.metrics import AVAILABILITIES, METRICS
from wearsim.scenarios.study import Study
from wearsim.support.arrays import Ints


def nonzero_metrics(*figures: Mapping[str, float]) -> list[str]:
    """The metrics worth showing: those that are not nothing in all of these figures."""
    names = [name for name in figures[0] if any(magnitude(name, each[name]) for each in figures)]
    return names or ["total_cost"]


def goal_metrics(study: Study) -> set[str]:
    """Those that the goal weighs or limits."""
    return {*study.goal.weights, *(limit.metric for limit in study.goal.limits)}


def label_field(metrics: Sequence[str]) -> Field:
    return Field("metric", "Metric", metrics, shown=[METRICS[name].label for name in metrics])


def amount_field(
    study: Study,
    metrics: Sequence[str],
    key: str,
    heading: str,
    values: Sequence[float | None],
    digits: int = 4,
) -> Field:
    """A column in which each row is in the unit of its own metric."""
    pairs = zip(metrics, values, strict=True)
    shown = ["" if value is None else wording.amount(study, name, value, digits) for name, value in pairs]
    return Field(key, heading, values, shown=shown)


def metric_fields(study: Study, values: Mapping[str, Values], shown: Collection[str | None]) -> list[Field]:
    """A column for each metric. Those not `shown` are in the files only."""
    return [
        Field(
            name,
            wording.heading(study, name) if name in shown else "",
            column,
            partial(wording.amount, study, name) if name in AVAILABILITIES else wording.number,
        )
        for name, column in values.items()
    ]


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


def period_field(study: Study, *, shown: bool = True) -> Field:
    return Field("period", study.period.capitalize() * shown, np.arange(1, study.horizon + 1))


def limit_fields(study: Study, limits: Sequence[Limit]) -> list[Field]:
    """The columns that say which limit a row is about."""
    metrics = [limit.metric for limit in limits]
    subjects = [wording.sentence(wording.limit_subject(study, limit)) for limit in limits]
    return [
        Field("metric", "Limit on", metrics, shown=subjects),
        Field("period", "", [limit.period for limit in limits]),
        *(
            [Field("area", "", [limit.area for limit in limits])]
            if any(limit.area for limit in limits)
            else []
        ),
        amount_field(study, metrics, "bound", "Limit", [limit.bound for limit in limits]),
    ]
