"""Action sequences as options, where they are too many to list and are generated under the prices."""

from collections.abc import Iterable, Iterator

import numpy as np

from wearsim.optimizers.options import floors
from wearsim.optimizers.options.sequences import Pricing, Sequences, search_sequences, wear_costs
from wearsim.optimizers.options.source import QUICK_WIDTH, Request
from wearsim.optimizers.options.stepping import fixed_amounts
from wearsim.policies.closed_forms.plans import Batch, batches
from wearsim.policies.closed_forms.tariff import tariff
from wearsim.scenarios.arrays import ActionIndices, Floats, Ints
from wearsim.scenarios.asset_types import AssetType
from wearsim.scenarios.metrics import COLUMNS
from wearsim.scenarios.study import Study

_BATCH_NUMBERS = 4_000_000  # in a batch's floor
_MOST_HISTORIES = 8_000_000  # stepped in one wide search, over all assets and periods
_RENEWAL_WORK = 16  # a history with renewals takes about this many times as long
_PROVEN = 1e-10


class GeneratedPlans:
    """A `Source`. An option keeps its failures by period, so that any figure can be read off it later."""

    complete = False

    def __init__(self, study: Study, kind: AssetType, assets: Ints, committed: ActionIndices) -> None:
        self.assets = assets  # in rising order
        self._study, self._kind, self._committed = study, kind, committed
        self._tariff = tariff(study, kind, assets)
        self._quick_batches = list(self._batches(assets, QUICK_WIDTH))
        self._known: set[tuple[int, bytes]] = set()
        self._owner = np.zeros(0, dtype=np.int64)
        self._plan = np.zeros((0, study.horizon), dtype=np.int16)
        self._failures, self._in_service = np.zeros((2, 0, study.horizon))

    def extend(self, request: Request) -> Floats:
        """A quick search of every asset, then a wide one where that proved too little."""
        best, rest = np.full(len(self.assets), np.inf), np.full(len(self.assets), -np.inf)
        for batch, found in self._search(
            self._quick_batches, request._replace(width=QUICK_WIDTH, margin=None), best
        ):
            best[batch], rest[batch] = found.cost[:, 0], np.minimum(found.cost[:, 0], found.crowded_out)
        if request.is_quick:
            return rest
        ceiling = best + (request.margin or 0.0)
        open_ = np.flatnonzero(rest < ceiling - _PROVEN * np.abs(best))
        width = min(request.width, self._affordable_width(len(open_)))
        if len(open_) and (request.margin is not None or width > QUICK_WIDTH):
            wide = self._batches(self.assets[open_], width)
            for batch, found in self._search(wide, request._replace(width=width), ceiling):
                cheapest = found.cost[:, 0] if request.margin is None else np.inf
                rest[batch] = np.maximum(
                    rest[batch], np.minimum(np.minimum(ceiling[batch], cheapest), found.crowded_out)
                )
        return rest

    def catalogue(self, first: int) -> tuple[Ints, Floats]:
        return self._owner[first:], np.count_nonzero(self._plan[first:], axis=1).astype(float)

    def values(self, figures: Floats, first: int) -> Floats:
        values = np.empty((len(self._owner) - first, len(figures)))
        step = max(1, _BATCH_NUMBERS // (COLUMNS * self._study.horizon))
        for start in range(0, len(values), step):
            part = slice(first + start, first + start + step)
            work, failure, upkeep = (each[self._owner[part, None], self._plan[part]] for each in self._tariff)
            ledgers = (
                self._in_service[part, :, None] * work + self._failures[part, :, None] * failure + upkeep
            )
            values[start : start + step] = np.tensordot(ledgers, figures, axes=([1, 2], [1, 2]))
        return values

    def amounts(self, weights: Floats) -> Floats | None:
        return fixed_amounts(self._kind, self._tariff, weights)

    def conduct(self, numbers: Ints) -> ActionIndices:
        return self._plan[numbers]

    def _search(
        self, some: Iterable[Batch], request: Request, ceiling: Floats
    ) -> Iterator[tuple[Ints, Sequences]]:
        """Each batch's positions and findings. Only the very first search goes on past the clock."""
        first = not self._known
        for batch in some:
            if request.clock.is_up and not first:
                return
            charges, positions = (
                floors.charges_of(batch, request.weights),
                np.searchsorted(self.assets, batch.assets),
            )
            pricing = Pricing(
                batch,
                self._committed[batch.assets],
                request.weights,
                self._floor(batch, charges, request.width),
                wear_costs(batch, charges, self._study.assets.shape[batch.assets]),
            )
            found = search_sequences(
                pricing, request.width, ceiling[positions], listing=request.margin is not None
            )
            self._keep(positions, found)
            yield positions, found

    def _keep(self, positions: Ints, found: Sequences) -> None:
        row, place = np.nonzero(np.isfinite(found.cost))
        keys = list(zip(positions[row].tolist(), map(bytes, found.plan[row, place]), strict=True))
        new = np.array([key not in self._known for key in keys], dtype=bool)
        self._known.update(keys)
        at = row[new], place[new]
        self._owner, self._plan, self._failures, self._in_service = (
            np.concatenate([self._owner, positions[at[0]]]),
            np.concatenate([self._plan, found.plan[at]]),
            np.concatenate([self._failures, found.failures[at]]),
            np.concatenate([self._in_service, found.in_service[at]]),
        )

    def _floor(self, batch: Batch, charges: floors.Charges, width: int) -> floors.Floor:
        if self._kind.model == "risk":
            return floors.risk_floor(batch, charges)
        if self._kind.model == "rate":
            return floors.rate_floor(batch, charges, self._fineness(width))
        if self._kind.after_failure != "renew":
            return floors.age_floor(batch, charges, self._fineness(width))
        from wearsim.optimizers.options.renewal_floor import renewal_floor  # imports SciPy

        return renewal_floor(self._study, batch, charges, self._fineness(width) // 100)

    def _fineness(self, width: int) -> int:
        """How many numbers a floor may hold for one asset and period."""
        horizon = self._study.horizon
        if self._kind.after_failure == "renew":
            wanted = 100 * min(4 * width, 1024)
        elif self._kind.model == "rate":
            wanted = max(6 * width, min(3 * horizon, 256))
        else:
            wanted = 2 * width + (horizon + 48) * width // 4
        return max(16, min(wanted, 4 * _BATCH_NUMBERS // horizon, 2**17))

    def _batches(self, assets: Ints, width: int) -> Iterator[Batch]:
        numbers = (self._study.horizon + 4 * len(self._kind.actions)) * (self._fineness(width) + 4 * width)
        return batches(self._study, self._kind, assets, max(1, _BATCH_NUMBERS // numbers))

    def _affordable_width(self, assets: int) -> int:
        each = (
            self._study.horizon
            * len(self._kind.actions)
            * (_RENEWAL_WORK if self._kind.after_failure == "renew" else 1)
        )
        return max(QUICK_WIDTH, _MOST_HISTORIES // (max(assets, 1) * each))
