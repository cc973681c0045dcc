"""Every action sequence of a batch of assets, where they are few enough to list."""

import numpy as np

from wearsim.optimizers.options.ceilings import barred_jobs
from wearsim.optimizers.options.source import Request
from wearsim.optimizers.options.stepping import branch, fixed_amounts, open_actions
from wearsim.policies.closed_forms.plans import Batch
from wearsim.scenarios.asset_types import AssetType
from wearsim.scenarios.metrics import Column
from wearsim.support.arrays import ActionIndices, Floats, Ints


def free_decisions(kind: AssetType, horizon: int, committed_periods: int) -> int:
    """How many choices among the type's actions are still to be made."""
    if len(kind.actions) == 1:
        return 0
    return int(committed_periods == 0) if kind.decides_once else horizon - committed_periods


class ListedPlans:
    """A `Source`. An asset's sequences are in dictionary order, so that doing nothing comes first."""

    complete = True

    def __init__(self, batch: Batch, horizon: int, committed: ActionIndices, ceilings: Floats | None) -> None:
        self.assets = batch.assets
        self._batch, self._horizon, self._committed = batch, horizon, committed
        choices, decisions = len(batch.kind.actions), free_decisions(batch.kind, horizon, committed.shape[1])
        places = choices ** np.arange(decisions)[::-1]
        self._free = (np.arange(choices**decisions)[:, None] // places % choices).astype(np.int16)
        barred = barred_jobs(batch.kind, batch.tariff, ceilings, horizon)[committed.shape[1] :]
        allowed = np.ones((len(self._free), len(self.assets)), dtype=bool)
        for actions, barred_now in zip(self._free.T if barred.any() else (), barred, strict=False):
            allowed &= ~barred_now[actions]
        self._kept = np.flatnonzero(allowed.T)  # of every sequence of every asset

    def extend(self, request: Request) -> Floats:
        return np.full(len(self.assets), np.inf)

    def catalogue(self, first: int) -> tuple[Ints, Floats]:
        acts = np.count_nonzero(self._free, axis=1).astype(float)
        owner, sequence = np.divmod(self._kept[first:], len(acts))
        return owner, acts[sequence]

    def values(self, figures: Floats, first: int) -> Floats:
        every = self._one_by_one(figures) if self._batch.kind.decides_once else self._as_tree(figures)
        every = every.reshape(-1, len(figures))
        return every[first:] if len(every) == len(self._kept) else every[self._kept[first:]]

    def amounts(self, weights: Floats) -> Floats | None:
        return fixed_amounts(self._batch.kind, self._batch.tariff, weights)

    def conduct(self, numbers: Ints) -> ActionIndices:
        return self._plans(self._kept[numbers])

    def _plans(self, numbers: Ints) -> ActionIndices:
        owner, sequence = np.divmod(numbers, len(self._free))
        decided = np.hstack([self._committed[owner], self._free[sequence]])
        plans = np.zeros((len(numbers), self._horizon), dtype=np.int16)
        if len(self._batch.kind.actions) > 1:
            plans[:] = decided[:, :1] if self._batch.kind.decides_once else decided
        return plans

    def _one_by_one(self, figures: Floats) -> Floats:
        starts = np.arange(len(self.assets)) * len(self._free)
        ledgers = (self._batch.ledgers(self._plans(starts + number)) for number in range(len(self._free)))
        return np.stack([np.tensordot(each, figures, axes=([1, 2], [1, 2])) for each in ledgers], axis=1)

    def _as_tree(self, figures: Floats) -> Floats:
        """Sequences that begin alike share the work for those periods."""
        state, total = self._batch.wear.start(), np.zeros((len(self.assets), 1, len(figures)))
        for period in range(self._horizon):
            actions = open_actions(self._batch.kind, self._committed, period)
            (state, _, _), gain = branch(self._batch, state, actions, figures[:, period])
            total = np.repeat(total, actions.shape[1], axis=1) + gain
        if figures[:, -1, Column.END_VALUE].any():
            total += self._batch.end_value(state)[..., None] * figures[:, -1, Column.END_VALUE]
        return total
