"""Each asset's plans as a graph: a node is a state of wear in a period, and an edge an action.

Where states are too many, near ones are merged into the least worn, and the plans are valued anew.
If more wear never means fewer failures, it still bounds every plan from below.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wearsim.optimizers.options.lower_bounds import hazard_trend
from wearsim.policies.closed_forms.groups.diagram import Timing
from wearsim.policies.closed_forms.groups.members import down_in_step
from wearsim.policies.closed_forms.plans import Batch, batches
from wearsim.scenarios.asset_types import AssetType
from wearsim.scenarios.groups import NONE
from wearsim.scenarios.metrics import Column
from wearsim.scenarios.study import Study
from wearsim.support.arrays import Bools, Floats, Ints, distinct_rows

MOST_PATHS = 7_000
_WHOLE_TREES, _MERGED = 6e7, 2e7  # edges in all
_FEWEST_STATES, _MOST_STATES = 24, 256  # in a period
_BATCH_NUMBERS = 3_000_000


class Graphs(NamedTuple):
    """Assets that wear alike share one. An edge counts from its graph's first, as node x actions + action."""

    of_asset: Ints  # `NONE` for a `markov` one
    actions: Ints  # [graph]
    once: Bools
    is_exact: Bools
    is_bound: Bools
    first_node: Ints  # [graph, period + 2]; the last nodes are those that the horizon leaves
    first: Ints  # [graph, 4]: in `onward` and `failures`, `in_service`, `down`, and `end_value`; or `NONE`
    onward: NDArray[np.int32]  # the node, or `NONE` if the action is not open
    failures: Floats
    in_service: Floats
    down: Floats  # [edge, instant]
    end_value: Floats


class _Part(NamedTuple):
    """The graphs of one batch. Arrays are [asset, edge, ...]."""

    assets: Ints
    kind: AssetType
    widths: list[int]
    is_exact: bool
    is_bound: Bools
    onward: Ints
    columns: list[Floats | None]  # failures, in service, down, and the end values


def graphs_of(study: Study, assets: Ints, timing: Timing, share: float) -> Graphs:
    """They may take this `share` of the memory that is allowed for a study's."""
    fleet, of_asset, parts = study.assets, np.full(len(assets), NONE), list[_Part]()
    numbers = [
        fleet.type_index,
        fleet.age,
        fleet.scale,
        fleet.shape,
        fleet.rate,
        fleet.probability,
        fleet.repair_hours,
        study.is_reclosed,
    ]
    numbers += [fleet.size, fleet.failure_cost, fleet.downtime_cost, fleet.hour_price] * study.counts_future
    first, twin = distinct_rows(np.column_stack([each[assets] for each in numbers]).astype(float))
    leaders, number = np.sort(assets[first]), np.full(len(fleet), NONE)
    for index in np.unique(fleet.type_index[leaders]).tolist():
        if not study.types[index].chain:
            parts += _parts(
                study,
                study.types[index],
                leaders[fleet.type_index[leaders] == index],
                timing,
                len(leaders) / share,
            )
    if parts:
        in_order = np.concatenate([part.assets for part in parts])
        number[in_order] = np.arange(len(in_order))
        of_asset = number[assets[first]][twin]
    return _joined(study, of_asset, parts, timing)


def _parts(study: Study, kind: AssetType, assets: Ints, timing: Timing, rivals: float) -> Iterator[_Part]:
    actions, horizon = len(kind.actions), study.horizon
    paths = actions if kind.decides_once else actions ** min(horizon, 20)
    is_whole = kind.decides_once or (paths <= MOST_PATHS and 2 * paths * rivals <= _WHOLE_TREES)
    most = (
        paths
        if is_whole
        else int(np.clip(_MERGED / (rivals * horizon * actions), _FEWEST_STATES, _MOST_STATES))
    )
    each = most * actions * (200 if kind.after_failure == "renew" else 8)
    for batch in batches(study, kind, assets, max(1, _BATCH_NUMBERS // each)):
        yield _part(study, batch, timing, None if is_whole and kind.model != "risk" else most)


def _part(study: Study, batch: Batch, timing: Timing, most: int | None) -> _Part:
    kind, count, state, is_exact = batch.kind, len(batch.assets), batch.wear.start(), True
    actions, widths, onward = len(kind.actions), [1], []
    kept: list[list[Floats]] = [[], [], []]
    wanted = [True, kind.after_failure == "retire", bool(batch.tariff.failure[..., Column.DOWNTIME].any())]
    for period in range(study.horizon):
        fresh, outcomes = period == 0 or not kind.decides_once, []
        for action in (np.full(count, each) for each in range(actions)):
            step = batch.wear.step(state, action, fresh=fresh)
            down = (
                down_in_step(study, batch, timing, state, action, step, fresh=fresh)
                if wanted[2]
                else step.failures
            )
            outcomes.append((step.state, step.failures, step.in_service, down))
        state, *found = (
            np.stack(each, axis=2).reshape(count, widths[-1] * actions, *each[0].shape[2:])
            for each in zip(*outcomes, strict=True)
        )
        for column, values, is_wanted in zip(kept, found, wanted, strict=True):
            column += [values] * is_wanted
        node = np.broadcast_to(np.arange(state.shape[1]), state.shape[:2])
        if not fresh:  # each node keeps its action
            state = state[:, :: actions + 1]
            node = np.where(node % (actions + 1), NONE, node // (actions + 1))
        elif most and not kind.decides_once:
            state, node, is_same = _merged(batch, state, most)
            is_exact &= is_same
        onward.append(np.where(node == NONE, NONE, node + sum(widths)))
        widths.append(state.shape[1])
    columns = [np.concatenate(each, axis=1) if each else None for each in kept]
    ends = batch.end_value(state)
    if kind.decides_once:
        ends = np.column_stack(
            [batch.end_value(state[:, [each]], np.full(count, each)) for each in range(actions)]
        )
    is_bound = is_exact | (hazard_trend(study, batch) > 0) & (kind.after_failure == "minimal")
    return _Part(
        batch.assets,
        kind,
        widths,
        is_exact,
        is_bound,
        np.hstack(onward),
        [*columns, ends if batch.values else None],
    )


def _merged(batch: Batch, state: Floats, most: int) -> tuple[Floats, Ints, bool]:
    """At most so many states, which of them each has become, and whether only equal ones were merged."""
    wear = (
        batch.wear.mean_of(lambda each: each, state)
        if batch.kind.after_failure == "renew"
        else state[..., :1].sum(axis=2)
    )
    summary, rows = state @ np.sqrt(np.arange(1, state.shape[2] + 1)), np.arange(len(state))[:, None]
    order = np.lexsort((summary, wear))
    is_new = np.abs(np.diff(summary[rows, order])) > 1e-12 * np.abs(summary[rows, order[:, 1:]])
    rank = np.cumsum(np.pad(is_new, ((0, 0), (1, 0))), axis=1)
    distinct = rank[:, -1:] + 1
    rank = rank * most // np.maximum(distinct, most)
    node, first = np.empty_like(order), np.zeros((len(state), rank.max() + 1), dtype=np.int64)
    node[rows, order] = rank
    row, place = np.nonzero(np.diff(rank, prepend=-1))
    first[row, rank[row, place]] = order[row, place]
    return state[rows, first], node, bool(distinct.max() <= most)


def _joined(study: Study, of_asset: Ints, parts: list[_Part], timing: Timing) -> Graphs:
    counts = [len(part.assets) for part in parts]

    def by_graph(values: list[object], dtype: type, *shape: int) -> np.ndarray:
        return np.repeat(np.array(values, dtype=dtype).reshape(len(parts), *shape), counts, axis=0)

    sizes = by_graph(
        [[0 if each is None else each.shape[1] for each in part.columns] for part in parts], np.int64, 4
    )
    failures, in_service, down, end_value = (
        np.concatenate(
            [np.zeros(0), *(each.ravel() for part in parts if (each := part.columns[column]) is not None)]
        )
        for column in range(4)
    )
    return Graphs(
        of_asset,
        by_graph([len(part.kind.actions) for part in parts], np.int64),
        by_graph([part.kind.decides_once for part in parts], bool),
        by_graph([part.is_exact for part in parts], bool),
        np.concatenate([np.zeros(0, dtype=bool), *(part.is_bound for part in parts)]),
        by_graph([np.cumsum([0, *part.widths]) for part in parts], np.int64, study.horizon + 2),
        np.where(sizes > 0, np.cumsum(sizes, axis=0) - sizes, NONE),
        np.concatenate([np.zeros(0, np.int32), *(part.onward.ravel().astype(np.int32) for part in parts)]),
        failures,
        in_service,
        down.reshape(-1, len(timing.weights)),
        end_value,
    )
