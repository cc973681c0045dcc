"""Action sequences as options, where they are too many to list and are generated under the prices."""

from collections.abc import Iterable, Iterator
from itertools import count
from typing import TYPE_CHECKING

import numpy as np

from wearsim.optimizers.options import lower_bounds
from wearsim.optimizers.options.ceilings import PROHIBITIVE, barred_jobs
from wearsim.optimizers.options.sequences import PricingProblem, Sequences, search_sequences, wear_costs
from wearsim.optimizers.options.source import QUICK_WIDTH, ROUGH_WIDTH, Request
from wearsim.optimizers.options.stepping import fixed_amounts
from wearsim.policies.closed_forms.plans import Batch, batches
from wearsim.policies.closed_forms.tariff import tariff
from wearsim.scenarios.asset_types import AssetType
from wearsim.scenarios.lives import SATURATED
from wearsim.scenarios.metrics import Column
from wearsim.scenarios.study import Study
from wearsim.support.arrays import ActionIndices, Bools, Floats, Ints

if TYPE_CHECKING:
    from wearsim.optimizers.options.approximate_dp import Approximation

_BATCH_NUMBERS = 4_000_000  # in a batch's lower bound
_SECONDS_A_STEP, _SECONDS_A_HISTORY, _SECONDS_A_CELL = 3e-4, 3e-7, 1e-8  # of effort, in one period
_SLOW_SEARCH, _LONG_HORIZON = 0.1, 24  # in effort and in periods: past either, an approximation pays
_WIDE_SEARCH = 2.0  # the most effort for one, if the user sets no time limit
_RENEWAL_WORK = 16  # a history with renewals takes about this many times as long
_PROVEN = 1e-10


class GeneratedPlans:
    """A `Source`. An option keeps its failures by period, so that any figure can be read off it later."""

    complete = False

    def __init__(
        self,
        study: Study,
        kind: AssetType,
        assets: Ints,
        committed: ActionIndices,
        ceilings: Floats | None = None,
    ) -> None:
        self.assets = assets  # in rising order
        self._study, self._kind, self._committed = study, kind, committed
        self._ceilings = ceilings
        self._tariff = tariff(study, kind, assets)
        self._quick_batches = list(self._batches(assets, QUICK_WIDTH))
        self._known: dict[tuple[int, bytes], int] = {}  # an option's number, by its position and plan
        self._owner = np.zeros(0, dtype=np.int64)
        self._plan = np.zeros((0, study.horizon), dtype=np.int16)
        self._failures, self._in_service = np.zeros((2, 0, study.horizon))
        self._end_value = np.zeros(0)

    def extend(self, request: Request) -> Floats:
        """A quick search of every asset, then a wide one where that proved too little."""
        if request.width == ROUGH_WIDTH and self.is_worth_approximating:
            return self._extend_roughly(request)
        best, rest = np.full(len(self.assets), np.inf), np.full(len(self.assets), -np.inf)
        quick = request._replace(width=QUICK_WIDTH, margin=None)
        for batch, found in self._search(self._quick_batches, quick, best):
            best[batch], rest[batch] = found.cost[:, 0], np.minimum(found.cost[:, 0], found.least_dropped)
        if request.is_quick or request.clock.is_up:
            return rest
        cutoff = best + (request.margin or 0.0)
        open_ = np.flatnonzero(rest < cutoff - _PROVEN * np.abs(best))
        width = self._affordable_width(len(open_), request)
        if len(open_) and (request.margin is not None or width > QUICK_WIDTH):
            wide = self._batches(self.assets[open_], width)
            for batch, found in self._search(wide, request._replace(width=width), cutoff):
                cheapest = found.cost[:, 0] if request.margin is None else np.inf
                proven = np.minimum(np.minimum(cutoff[batch], cheapest), found.least_dropped)
                rest[batch] = np.maximum(rest[batch], proven)
        return rest

    def catalogue(self, first: int) -> tuple[Ints, Floats]:
        return self._owner[first:], np.count_nonzero(self._plan[first:], axis=1).astype(float)

    def values(self, figures: Floats, first: int) -> Floats:
        values = np.empty((len(self._owner) - first, len(figures)))
        step = max(1, _BATCH_NUMBERS // (self._study.columns * self._study.horizon))
        for start in range(0, len(values), step):
            part = slice(first + start, first + start + step)
            work, failure, upkeep = (each[self._owner[part, None], self._plan[part]] for each in self._tariff)
            in_service, failures = self._in_service[part, :, None], self._failures[part, :, None]
            ledgers = in_service * work + failures * failure + upkeep
            ledgers[:, -1, Column.END_VALUE] = self._end_value[part]
            values[start : start + step] = np.tensordot(ledgers, figures, axes=([1, 2], [1, 2]))
        return values

    def amounts(self, weights: Floats) -> Floats | None:
        return fixed_amounts(self._kind, self._tariff, weights)

    def conduct(self, numbers: Ints) -> ActionIndices:
        return self._plan[numbers]

    @property
    def can_approximate(self) -> bool:
        return self._kind.after_failure != "renew"

    def approximation(self, positions: Ints) -> tuple["Approximation", Bools]:
        """Of some assets, with the actions [asset, period, action] that are not open to them."""
        from wearsim.optimizers.options.approximate_dp import approximate  # imports Numba

        batch = self._batch_of(positions)
        closed, committed = self._barred(batch).transpose(2, 0, 1).copy(), self._committed[batch.assets]
        closed[:, : committed.shape[1]] = committed[..., None] != np.arange(len(self._kind.actions))
        return approximate(batch, self._study.horizon), closed

    def adopt(self, positions: Ints, plans: ActionIndices) -> Ints:
        """Make options of plans [asset, period] found on an approximation. Returns their numbers."""
        keys = list(zip(positions.tolist(), map(bytes, plans), strict=True))
        new = np.array(list({key: row for row, key in enumerate(keys) if key not in self._known}.values()))
        if len(new):
            batch = self._batch_of(positions[new])
            state, (failures, in_service) = batch.wear.start(), np.empty((2, *plans[new].shape))
            for period, action in enumerate(plans[new].T):
                state, *outcome = batch.wear.step(state, action, fresh=True)
                failures[:, period, None], in_service[:, period, None] = outcome
            self._append(positions[new], plans[new], failures, in_service, batch.end_value(state)[:, 0])
        return np.array([self._known[key] for key in keys])

    @property
    def is_worth_approximating(self) -> bool:
        """A short search of a few assets takes less time than loading compiled code."""
        is_slow = self._effort(len(self.assets), QUICK_WIDTH) > _SLOW_SEARCH
        return self.can_approximate and (is_slow or self._study.horizon > _LONG_HORIZON)

    def _extend_roughly(self, request: Request) -> Floats:
        from wearsim.optimizers.options.approximate_dp import cheapest_plans

        horizon, rest = self._study.horizon, np.empty(len(self.assets))
        step = max(1, _BATCH_NUMBERS // (len(self._kind.actions) * (48 + 2 * horizon)))
        for start in range(0, len(self.assets), step):
            positions = np.arange(start, min(start + step, len(self.assets)))
            charges = lower_bounds.charges_of(batch := self._batch_of(positions), request.weights)
            rest[positions] = lower_bounds.stateless_bound(batch, charges, 0.0, SATURATED)(0, rest)[:, 0]
            if not request.clock.is_up:
                approximation, closed = self.approximation(positions)
                self.adopt(positions, cheapest_plans(approximation, request.weights, closed))
                request.clock.spend(
                    len(positions) * approximation.effort(horizon) + horizon * _SECONDS_A_STEP / 5
                )
        return rest

    def _batch_of(self, positions: Ints) -> Batch:
        return next(batches(self._study, self._kind, self.assets[positions], len(positions)))

    def _barred(self, batch: Batch) -> Bools:
        barred = barred_jobs(self._kind, batch.tariff, self._ceilings, self._study.horizon)
        barred[: self._committed.shape[1]] = False
        return barred

    def _effort(self, assets: int, width: int) -> float:
        """Of a search."""
        history = _SECONDS_A_HISTORY * (_RENEWAL_WORK if self._kind.after_failure == "renew" else 1)
        each = len(self._kind.actions) * (width * history + self._resolution(width) * _SECONDS_A_CELL)
        return self._study.horizon * (_SECONDS_A_STEP + assets * each)

    def _search(
        self, some: Iterable[Batch], request: Request, cutoff: Floats
    ) -> Iterator[tuple[Ints, Sequences]]:
        """Each batch's positions and findings. Only the very first search goes on past the clock."""
        first = not self._known
        for batch in some:
            if request.clock.is_up and not first:
                return
            positions = np.searchsorted(self.assets, batch.assets)
            barred, charges = self._barred(batch), lower_bounds.charges_of(batch, request.weights)
            charges.work[barred] = PROHIBITIVE
            bound = self._lower_bound(batch, charges, request.width)
            signs = wear_costs(batch, charges, lower_bounds.hazard_trend(self._study, batch))
            committed, listing = self._committed[batch.assets], request.margin is not None
            problem = PricingProblem(batch, committed, barred, request.weights, bound, signs)
            found = search_sequences(problem, request.width, cutoff[positions], listing=listing)
            self._keep(positions, found)
            request.clock.spend(self._effort(len(positions), request.width))
            yield positions, found

    def _keep(self, positions: Ints, found: Sequences) -> None:
        row, place = np.nonzero(np.isfinite(found.cost))
        keys = list(zip(positions[row].tolist(), map(bytes, found.plan[row, place]), strict=True))
        new = np.array([key not in self._known for key in keys], dtype=bool)
        at = row[new], place[new]
        self._append(
            positions[at[0]], found.plan[at], found.failures[at], found.in_service[at], found.end_value[at]
        )

    def _append(
        self, positions: Ints, plans: ActionIndices, failures: Floats, in_service: Floats, end_value: Floats
    ) -> None:
        keys = zip(positions.tolist(), map(bytes, plans), strict=True)
        self._known.update(zip(keys, count(len(self._known)), strict=False))
        self._owner, self._plan, self._failures, self._in_service, self._end_value = (
            np.concatenate([self._owner, positions]),
            np.concatenate([self._plan, plans]),
            np.concatenate([self._failures, failures]),
            np.concatenate([self._in_service, in_service]),
            np.concatenate([self._end_value, end_value]),
        )

    def _lower_bound(
        self, batch: Batch, charges: lower_bounds.Charges, width: int
    ) -> lower_bounds.LowerBound:
        if self._kind.model == "risk":
            return lower_bounds.risk_bound(batch, charges)
        if self._kind.model == "rate":
            return lower_bounds.rate_bound(batch, charges, self._resolution(width))
        if self._kind.after_failure != "renew":
            return lower_bounds.age_bound(self._study, batch, charges, self._resolution(width))
        from wearsim.optimizers.options.renewal_bound import renewal_bound  # imports SciPy

        return renewal_bound(self._study, batch, charges, self._resolution(width) // 100)

    def _resolution(self, width: int) -> int:
        """How many numbers a lower bound may hold for one asset and period."""
        horizon = self._study.horizon
        if self._kind.after_failure == "renew":
            wanted = 100 * min(4 * width, 1024)
        elif self._kind.model == "rate":
            wanted = max(6 * width, min(3 * horizon, 256))
        else:
            wanted = 2 * width + (horizon + 48) * width // 4
        return max(16, min(wanted, 4 * _BATCH_NUMBERS // horizon, 2**17))

    def _batches(self, assets: Ints, width: int) -> Iterator[Batch]:
        numbers = (self._study.horizon + 4 * len(self._kind.actions)) * (self._resolution(width) + 4 * width)
        return batches(self._study, self._kind, assets, max(1, _BATCH_NUMBERS // numbers))

    def _affordable_width(self, assets: int, request: Request) -> int:
        width, most = request.width, max(_WIDE_SEARCH, request.clock.left / 10 * request.clock.chosen)
        while width > QUICK_WIDTH and self._effort(assets, width) > most:
            width = max(QUICK_WIDTH, width * 3 // 4)
        return width
