"""Every action sequence of `rate` assets, priced at once.

A sequence multiplies the rate of every asset alike. So its cost is linear in what each action and each
failure costs the asset, and one matrix product prices all sequences for all assets.
"""

import itertools

import numpy as np

from wearsim.optimizers.options.ceilings import PROHIBITIVE
from wearsim.optimizers.options.lower_bounds import Charges
from wearsim.optimizers.options.sequences import Sequences
from wearsim.policies.closed_forms.plans import Batch
from wearsim.scenarios.asset_types import AssetType
from wearsim.scenarios.lives import SATURATED
from wearsim.support.arrays import ActionIndices, Floats

MOST_SEQUENCES = 4_096


class RateSequences:
    """They are in order of how often they act, so that a tie goes to doing less."""

    def __init__(self, kind: AssetType, horizon: int) -> None:
        actions = len(kind.actions)
        plans = np.array(list(itertools.product(range(actions), repeat=horizon)), dtype=np.int16)
        self._plans = plans[np.argsort(np.count_nonzero(plans, axis=1), kind="stable")]
        self._growth = kind.effect("multiplier")[self._plans].cumprod(axis=1)  # [sequence, period]
        self._endings = np.unique(self._growth[:, -1], return_inverse=True)
        is_taken = self._plans.T[:, None] == np.arange(actions)[:, None]  # [period, action, sequence]
        self._terms = np.concatenate([is_taken, is_taken * self._growth.T[:, None]]).reshape(-1, len(plans))

    def __len__(self) -> int:
        return len(self._plans)

    @classmethod
    def if_few(cls, kind: AssetType, horizon: int, rates: Floats) -> "RateSequences | None":
        if kind.model != "rate" or len(kind.actions) ** min(horizon, 20) > MOST_SEQUENCES:
            return None
        with np.errstate(over="ignore", invalid="ignore"):
            sequences = cls(kind, horizon)
            return sequences if rates.max() * sequences._growth.max() < SATURATED else None

    def search(
        self, batch: Batch, charges: Charges, committed: ActionIndices, width: int, cutoff: Floats | None
    ) -> Sequences:
        """The cheapest of each asset, or as many as there is room for within a `cutoff`."""
        rate, rows = batch.wear.start()[:, 0], np.arange(len(batch.assets))[:, None]
        fixed = (charges.work + charges.upkeep)[..., 0]
        fixed[: committed.shape[1]][committed.T[:, None] != np.arange(fixed.shape[1])[:, None]] = PROHIBITIVE
        cost = (
            np.concatenate([fixed, charges.failure[..., 0] * rate.T]).reshape(-1, len(rate)).T @ self._terms
        )
        growths, which = self._endings
        end_value = batch.end_value((rate * growths)[..., None])
        if charges.ending:
            cost += charges.ending * end_value[:, which]
        if cutoff is None:
            kept = cost.argmin(axis=1)[:, None]
            found, least_dropped = cost[rows, kept], np.full(len(rows), np.inf)
        else:
            cost[cost > np.minimum(cutoff + 1e-11 * np.abs(cutoff), PROHIBITIVE / 2)[:, None]] = np.inf
            most = min(width, max(1, int(np.isfinite(cost).sum(axis=1).max())))
            order = np.argpartition(cost, min(most, len(self) - 1), axis=1)[:, : most + 1]
            order = order[rows, np.lexsort((order, cost[rows, order]))]
            kept, found = order[:, :most], cost[rows, order[:, :most]]
            least_dropped = cost[rows, order[:, most:]].min(axis=1, initial=np.inf)
        failures = rate[..., None] * self._growth[kept]
        return Sequences(
            found,
            self._plans[kept],
            failures,
            np.ones_like(failures),
            end_value[rows, which[kept]],
            least_dropped,
        )
