"""From the ledgers of a chunk of replications to a small tally, and from tallies to `Samples`."""

from collections.abc import Generator, Iterable
from typing import NamedTuple

import numpy as np

from wearsim.scenarios.metrics import AREA_METRICS, COLUMNS, METRICS, horizon_weights
from wearsim.scenarios.study import Study
from wearsim.sim.operations import operation_names
from wearsim.sim.samples import Samples
from wearsim.support.arrays import Floats


class Outcomes(NamedTuple):
    """What an engine gives for a chunk."""

    ledgers: Floats  # [replication, period, column]
    by_type: Floats  # [type, period, column], summed over the replications
    operations: Floats  # [replication, figure], in the order of `operation_names`
    by_area: Floats  # [replication, area, metric of `AREA_METRICS`, period]


class Tally(NamedTuple):
    """All that is kept of a chunk. `np.savez(file, **tally._asdict())` saves it."""

    totals: Floats  # [metric, replication], in the order of `Study.simulated_metrics`
    objective: Floats  # [replication]
    watched: Floats  # [metric under a period limit or area limit, replication, period]
    operations: Floats  # [figure, replication]
    period_mean: Floats  # [metric, period]
    period_squares: Floats  # [metric, period]: the sum of squared distances from `period_mean`
    by_type: Floats  # [type, period, column], summed over the replications
    by_area: Floats  # [area, metric, period], likewise

    @property
    def replications(self) -> int:
        return len(self.objective)


Tallies = Generator[Tally, None, None]  # of chunks, in their order. Closing it stops the work.


def watched_metrics(study: Study) -> tuple[str, ...]:
    limits = (limit for limit in study.goal.limits if limit.period is not None and limit.area is None)
    return tuple(dict.fromkeys(limit.metric for limit in limits))


def watched_areas(study: Study) -> tuple[tuple[str, str], ...]:
    """Each is an area and a metric."""
    return tuple(dict.fromkeys((limit.area, limit.metric) for limit in study.goal.limits if limit.area))


def watched_count(study: Study) -> int:
    return len(watched_metrics(study)) + len(watched_areas(study))


def tally_of(study: Study, outcomes: Outcomes) -> Tally:
    names, goal = study.simulated_metrics, study.goal.objective
    metrics = [METRICS[name] for name in names]
    columns = outcomes.ledgers.transpose(2, 1, 0)  # [column, period, replication]
    amounts = np.empty((len(metrics), *columns.shape[1:]))
    for row, metric in zip(amounts, metrics, strict=True):
        row[:] = columns[metric.columns[0]]
        for column in metric.columns[1:]:
            row += columns[column]
    totals = np.array(
        [
            _weighted_sum(horizon_weights(each, study.discount), row)
            for each, row in zip(metrics, amounts, strict=True)
        ]
    )
    for index in (index for index, metric in enumerate(metrics) if metric.higher_is_better):
        totals[index], amounts[index] = 1 - totals[index], 1 - amounts[index]
    watched = amounts[[names.index(name) for name in watched_metrics(study)]].transpose(0, 2, 1)
    if capped := watched_areas(study):
        areas, which = zip(
            *((study.area_index[area], AREA_METRICS.index(name)) for area, name in capped), strict=True
        )
        watched = np.concatenate([watched, outcomes.by_area[:, areas, which].swapaxes(0, 1)])
    objective = np.full(len(outcomes.ledgers), goal.constant)
    for used in np.flatnonzero(goal.weights.any(axis=0)):
        objective += _weighted_sum(goal.weights[:, used], columns[used])
    sums = outcomes.by_type, outcomes.by_area.sum(axis=0)
    return Tally(totals, objective, watched, outcomes.operations.T, *_moments(amounts), *sums)


def _weighted_sum(weights: Floats, amounts: Floats) -> Floats:
    """Over periods, always in their order, so that equal replications get exactly equal figures.

    A matrix product does not promise that, and NumPy sums in pairs along an array's last axis.
    """
    terms = np.multiply(weights[:, None], amounts, order="C")
    return np.asarray(terms.sum(axis=0) if terms.shape[1] > 1 else terms.cumsum(axis=0)[-1])


def _moments(amounts: Floats) -> tuple[Floats, Floats]:
    """Measured from the first replication, so that a constant has no spread at all. Uses `amounts` up."""
    first = amounts[..., 0].copy()
    amounts -= first[..., None]
    shift = amounts.mean(axis=-1)
    squares = np.einsum("mpr,mpr->mp", amounts, amounts) - amounts.shape[-1] * shift**2
    return first + shift, np.maximum(squares, 0.0)


class Merger:
    """Adds up the tallies of consecutive chunks as they come, and keeps none of them."""

    def __init__(self, study: Study, replications: int) -> None:
        self._study, self._done = study, 0
        self._sum = Tally(
            np.empty((len(study.simulated_metrics), replications)),
            np.empty(replications),
            np.empty((watched_count(study), replications, study.horizon)),
            np.empty((len(operation_names(study)), replications)),
            np.zeros((len(study.simulated_metrics), study.horizon)),
            np.zeros((len(study.simulated_metrics), study.horizon)),
            np.zeros((len(study.accounts), study.horizon, COLUMNS)),
            np.zeros((len(study.areas), len(AREA_METRICS), study.horizon)),
        )

    def add(self, tally: Tally) -> None:
        whole, rows = self._sum, slice(self._done, self._done + tally.replications)
        whole.totals[:, rows], whole.objective[rows] = tally.totals, tally.objective
        whole.watched[:, rows], whole.operations[:, rows] = tally.watched, tally.operations
        gap, share = tally.period_mean - whole.period_mean, tally.replications / rows.stop
        whole.period_mean[:] += share * gap  # Chan, Golub and LeVeque's update
        whole.period_squares[:] += tally.period_squares + self._done * share * gap**2
        whole.by_type[:] += tally.by_type
        whole.by_area[:] += tally.by_area
        self._done = rows.stop

    def samples(self, seed: int, engine: str, seconds: float, audited: int = 0) -> Samples:
        study, whole, names = self._study, self._sum, watched_metrics(self._study)
        assert self._done == whole.replications

        def named(names: Iterable[str], rows: Floats) -> dict[str, Floats]:
            return dict(zip(names, rows, strict=True))

        return Samples(
            seed=seed,
            engine=engine,
            seconds=seconds,
            totals=named(study.simulated_metrics, whole.totals),
            objective=whole.objective,
            watched=named(names, whole.watched[: len(names)]),
            period_mean=named(study.simulated_metrics, whole.period_mean),
            period_std=named(study.simulated_metrics, np.sqrt(whole.period_squares / max(self._done - 1, 1))),
            by_type=whole.by_type / self._done,
            operations=named(operation_names(study), whole.operations),
            audited=audited,
            by_area=whole.by_area / self._done,
            watched_areas=dict(zip(watched_areas(study), whole.watched[len(names) :], strict=True)),
        )
