"""How many crews and spares cost least: a local search over whole numbers, on common random numbers."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import permutations
from typing import NamedTuple

import numpy as np

from wearsim.analysis.runner import FEWEST, MOST, Runner, round_down
from wearsim.analysis.simulation import allowances, limit_state
from wearsim.analysis.statistics import Summary, half_width, summarize
from wearsim.scenarios.asset_types import duration_of
from wearsim.scenarios.metrics import Column
from wearsim.scenarios.study import Study
from wearsim.sim.operations import ample_crews, hours_on_shift
from wearsim.sim.protocol import AnyPolicy
from wearsim.sim.samples import Samples
from wearsim.support import progress
from wearsim.support.arrays import Floats
from wearsim.support.errors import refusal

DEFAULT_PRECISION, DEFAULT_BUDGET = 0.005, 60.0  # the latter in seconds of one core, at nominal speed
_SCREENING = 0.002  # of the budget, for each combination of the first search
_MOST_SCREENING, _MOST_COMPARING, _GROWTH = 1_000, 64_000, 4  # replications
_FEW = 3  # with no more things to size than this, each is tried two up and two down
_AMPLE_STOCK = 10**9

Combination = tuple[int, ...]  # a number for each `Resource`
Planner = Callable[
    [Study], tuple[AnyPolicy, bool]
]  # the policy for a study, and False if none that holds was found


class Resource(NamedTuple):
    """The crews, or the stock of one type."""

    type: str | None
    given: int | None  # what the study has
    least: int
    most: int


@dataclass(frozen=True, eq=False)
class Sized:
    """One combination, simulated."""

    numbers: Combination
    study: Study
    policy: AnyPolicy
    samples: Samples
    cost: Floats  # [replication]
    shortfall: float  # how far the limits are from holding; 0 if they hold

    @property
    def holds(self) -> bool:
        return not self.shortfall

    def extra_cost(self, other: "Sized") -> Summary:
        return summarize(self.cost - other.cost)


@dataclass(frozen=True, eq=False)
class SizingAnalysis:
    """All but `fresh` are on the same replications."""

    resources: list[Resource]
    by_total_cost: bool  # as the objective does not count what crews and stock cost
    best: Sized
    curves: list[list[Sized]]  # by resource: rising numbers of it, with the others at their best
    given: Sized | None  # the study's own combination
    fresh: Sized  # the best again, on replications that the search did not see
    tried: int

    def is_too_close(self, other: Sized) -> bool:
        return _is_too_close(other, self.best)


def _is_too_close(other: Sized, best: Sized) -> bool:
    return other is not best and other.holds == best.holds and other.extra_cost(best).ci[0] <= 0


def priced_resources(study: Study) -> list[Resource]:
    operations = study.operations
    crews = [Resource(None, operations.crews, 1, ample_crews(study))] * bool(operations.crew_cost)
    stores = [(name, store.stock) for name, store in operations.spares.items() if store.holding_cost]
    if not (crews or stores):
        cure = (
            "Give operations.crew_cost, for each crew and period, or operations.spares.TYPE.holding_cost, "
            "for each spare and period."
        )
        raise refusal(study.origin.file, "operations", "neither crews nor spares have a price", cure)
    return [*crews, *(Resource(name, stock, 0, _AMPLE_STOCK) for name, stock in stores)]


def find_sizes(
    study: Study, planner: Planner, runner: Runner, replications: int | None, precision: float, seconds: float
) -> SizingAnalysis:
    """Search with a few replications, and then with more for as long as a neighbour is too close to call."""
    search = _Search(study, planner, runner)
    with progress.task("Sizing"):
        start, each = search.first_guess()
        search.replications = replications or round_down(_SCREENING * seconds / each, FEWEST, _MOST_SCREENING)
        best = search.settle(start)
        while replications is None and any(_is_too_close(other, best) for other in search.around(best)):
            affordable = min(seconds / each / (len(search.around(best)) + 1), _MOST_COMPARING)
            if affordable < 2 * search.replications:
                break
            search.replications = round_down(min(_GROWTH * search.replications, affordable))
            best = search.settle(best.numbers)
        given = tuple(resource.given for resource in search.resources)
        return SizingAnalysis(
            search.resources,
            search.by_total_cost,
            best,
            [search.curve(best, axis) for axis in range(len(given))],
            None if None in given else search.at(tuple(number or 0 for number in given)),
            search.confirmed(best, replications, precision, seconds / each),
            len(search.policies),
        )


class _Search:
    def __init__(self, study: Study, planner: Planner, runner: Runner) -> None:
        self._study, self._planner, self._runner = study, planner, runner
        self.resources = priced_resources(study)
        self.by_total_cost = not study.goal.objective.weights[:, Column.OPERATING].any()
        self.replications = FEWEST
        self.policies: dict[Combination, tuple[AnyPolicy, bool]] = {}
        self._simulated: dict[Combination, Sized] = {}

    def _with(self, numbers: tuple[int | None, ...]) -> Study:
        operations = self._study.operations
        chosen = dict(zip((resource.type for resource in self.resources), numbers, strict=True))
        spares = {
            name: store.model_copy(update={"stock": chosen.get(name, store.stock)})
            for name, store in operations.spares.items()
        }
        return self._study.with_means(crews=chosen.get(None, operations.crews), spares=spares)

    def first_guess(self) -> tuple[Combination, float]:
        """The mean number in use where nothing waits, plus its root. Also a replication's seconds."""
        study = self._study
        ample = self._with(tuple(each.most for each in self.resources))
        policy = self._planner(ample.with_operations(crews=None, shift=None, spares={}))[0]
        ledgers = self._runner.pilot(ample, policy, FEWEST).by_type.sum(axis=1)
        in_use: dict[str | None, float] = {
            None: ledgers[:, Column.CREW].sum() / max(hours_on_shift(study, study.horizon), 1)
        }
        for kind, ledger in zip(study.types, ledgers[: len(study.types)], strict=True):
            if store := study.operations.spares.get(kind.name):
                rate = ledger[Column.FAILURES] / (study.horizon * study.period_hours)
                in_use[kind.name] = rate * duration_of(store.lead_hours).mean
        means = [in_use[each.type] for each in self.resources]
        guess = self._clipped(tuple(round(mean + math.sqrt(mean)) for mean in means))
        return guess, self._runner.nominal_seconds(ample, policy, FEWEST)

    def _clipped(self, numbers: Combination) -> Combination:
        return tuple(
            min(max(n, each.least), each.most) for n, each in zip(numbers, self.resources, strict=True)
        )

    def _moved(self, numbers: Combination, *steps: tuple[int, int]) -> Combination:
        """By (axis, step)."""
        return self._clipped(tuple(number + dict(steps).get(axis, 0) for axis, number in enumerate(numbers)))

    def at(self, numbers: Combination) -> Sized:
        known = self._simulated.get(numbers)
        if known is None or known.samples.replications != self.replications:
            self._simulated[numbers] = self._simulate(numbers, self.replications, 0)
        return self._simulated[numbers]

    def _simulate(self, numbers: Combination, count: int, first: int) -> Sized:
        study = self._with(numbers)
        if numbers not in self.policies:
            self.policies[numbers] = self._planner(study)
        policy, is_found = self.policies[numbers]
        samples = self._runner.run_briefly(study, policy, count, first=first)
        cost = samples.totals["total_cost"] if self.by_total_cost else samples.objective
        return Sized(numbers, study, policy, samples, cost, _shortfall(study, samples, is_found))

    def settle(self, start: Combination) -> Sized:
        """The cheapest within the limits, or the cheapest of all if none is found there."""
        if not (known := self.at(start)).holds or not self._study.goal.limits:
            known = self._descend(known, lambda each: (0.0, each.cost.mean()), trades=False)
        if self._study.goal.limits:
            within = self._descend(known, lambda each: (each.shortfall, each.cost.mean()), trades=True)
            return within if within.holds else known
        return known

    def _descend(self, best: Sized, rank: Callable[[Sized], tuple[float, float]], *, trades: bool) -> Sized:
        """One number at a time, in steps that double. At a limit, it `trades` one for another too."""
        while True:
            before = best
            for axis in range(len(self.resources)):
                for step in self._steps():
                    while rank(other := self.at(self._moved(best.numbers, (axis, step)))) < rank(best):
                        best, step = other, 2 * step
            if best is before and trades and best.holds:
                best = min((best, *self._trades(best)), key=rank)
            if best is before:
                return best

    def _trades(self, best: Sized) -> Iterator[Sized]:
        """One fewer of something, which is cheaper but breaks a limit, and one more of something else."""
        for fewer, more in permutations(range(len(self.resources)), 2):
            if self.at(self._moved(best.numbers, (fewer, -1))).cost.mean() < best.cost.mean():
                yield self.at(self._moved(best.numbers, (fewer, -1), (more, 1)))

    def _steps(self) -> tuple[int, ...]:
        return (-1, 1, -2, 2) if len(self.resources) <= _FEW else (-1, 1)

    def curve(self, best: Sized, axis: int) -> list[Sized]:
        numbers = {self._moved(best.numbers, (axis, step)) for step in (0, *self._steps())}
        return [self.at(each) for each in sorted(numbers)]

    def around(self, best: Sized) -> list[Sized]:
        return [
            each for axis in range(len(self.resources)) for each in self.curve(best, axis) if each is not best
        ]

    def confirmed(self, best: Sized, replications: int | None, precision: float, affordable: float) -> Sized:
        """With enough replications for the interval of its mean to be within `precision`, if time allows."""
        count, known = replications or self.replications, best
        while True:
            size = precision * abs(known.cost.mean())
            ratio = half_width(float(known.cost.std(ddof=1)), len(known.cost)) / size if size else 0.0
            more = round_down(1.3 * len(known.cost) * ratio**2, count, max(count, min(affordable, MOST)))
            if known is not best and (ratio <= 1 or more <= count or replications):
                return known
            count = replications or more
            known = self._simulate(best.numbers, count, self.replications)


def _shortfall(study: Study, samples: Samples, is_found: bool) -> float:
    goal = study.goal
    if is_found and (not goal.limits or limit_state(goal.limits, goal.confidence, samples) != "broken"):
        return 0.0
    misses = [
        limit.sign * (samples.of(limit).mean() - limit.bound) / allowance
        if goal.confidence is None
        else samples.share_breaking([limit]) - (1 - goal.confidence)
        for limit, allowance in zip(goal.limits, allowances(study), strict=True)
    ]
    return max(float(np.maximum(misses, 0).sum()), 1e-9)
