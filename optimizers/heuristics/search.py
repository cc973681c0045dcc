"""Running a search: its stopping rules, its best plan so far, and its record."""

import functools
import itertools
import math
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np

from wearsim.optimizers.heuristics.construction import construct
from wearsim.optimizers.heuristics.context import Candidate, Context, unpriced
from wearsim.optimizers.heuristics.ga import ga
from wearsim.optimizers.heuristics.grasp import grasp
from wearsim.optimizers.heuristics.greedy import greedy
from wearsim.optimizers.heuristics.levels import cheapest_plan, levels_of
from wearsim.optimizers.heuristics.parameters import ACCEPTED, Parameters, check_parameters, with_defaults
from wearsim.optimizers.heuristics.subgradient import refined
from wearsim.optimizers.heuristics.vns import vns
from wearsim.optimizers.options.knapsack import Knapsack
from wearsim.support.arrays import Floats, Ints
from wearsim.support.errors import refusal
from wearsim.support.interrupts import plain_interrupt
from wearsim.support.progress import task

# A method yields its starting plan, then one plan for each iteration, for as long as it is asked.
METHODS: dict[str, Callable[[Context], Iterator[Candidate]]] = {
    "grasp": grasp,
    "ga": ga,
    "vns": vns,
    "greedy": greedy,
}


@dataclass(frozen=True, eq=False)
class Search:
    """One run of a method. Values are the knapsack's, so they lack the objective's constant."""

    method: str
    seed: int
    choice: Ints  # the best that fits, or else the nearest
    feasible: bool
    start_value: float  # of its first construction; NaN if that broke a limit
    value: float
    history: Floats  # the best value that fits, at the start and after each iteration; NaN while none does
    seconds: float  # without compilation
    interrupted: bool  # by Ctrl-C
    timed_out: bool
    polish: bool = False
    before_polish: float = math.nan  # the best value that fits and owes nothing to the polish

    @property
    def iterations(self) -> int:
        return len(self.history) - 1


def search(
    method: str,
    knapsack: Knapsack,
    *,
    seed: int,
    deadline: float | None = None,
    parameters: Mapping[str, object] | None = None,
) -> Search:
    """Search until the iterations or the patience run out, `deadline` passes, or Ctrl-C is pressed.

    `deadline` is a value of time.monotonic(). Call `compile_search` before setting it.
    """
    given = check_parameters(method, parameters)
    if not isinstance(seed, Integral):
        raise refusal("", "--seed", f"{seed!r} is not a seed", "Give a whole number.")
    compile_search(method)
    state = _SearchState(method, knapsack, seed, given, math.inf if deadline is None else deadline)
    try:
        with plain_interrupt():
            state.iterate()
            return state.finish(interrupted=False)
    except KeyboardInterrupt:
        with plain_interrupt():
            return state.finish(interrupted=True)


@functools.cache
def compile_search(method: str) -> None:
    """Compile a method, or load it from the cache. Call this first to keep that out of a timing."""
    cost = np.array([0.0, 2.0, 0.0, 3.0])
    levels = levels_of(Knapsack(np.array([0, 2, 4]), cost, -cost[:, None], np.array([-1.0]), np.zeros(1)))
    context = Context(levels, Parameters(population=2), np.random.default_rng(0))
    list(itertools.islice(METHODS[method](context), 5))  # far enough to reach every kernel
    refined(context, next(greedy(context)).multipliers, 1.0)


@dataclass(eq=False)
class _SearchState:
    """A search under way. Ctrl-C may fall between any two of its assignments, and `finish` still works."""

    method: str
    knapsack: Knapsack
    seed: int
    given: Mapping[str, Any]
    deadline: float

    def __post_init__(self) -> None:
        self.began: float | None = None
        self.timed_out = False
        self.values: list[float] = []  # of `best`, at the start and after each whole iteration
        self.best: Candidate | None = None
        self.unpolished: Candidate | None = None  # the best that owes nothing to the polish

    @functools.cached_property
    def context(self) -> Context:
        levels = levels_of(self.knapsack)
        parameters = with_defaults(self.method, self.given, len(levels.cost) * (len(levels.capacity) + 2))
        return Context(levels, parameters, np.random.default_rng(int(self.seed) % 2**64), self.deadline)

    def iterate(self) -> None:
        self.began = time.monotonic()
        context, stalled = self.context, 0
        levels, parameters = context.levels, context.parameters
        cheapest = unpriced(levels, cheapest_plan(levels))
        self._keep(cheapest)
        if cheapest.score.violation == 0 or len(levels.cost) == len(cheapest.plan.level):
            return  # the cheapest plan meets the limits, or no option does anything for them
        with task(f"Searching by {self.method}", parameters.iterations + 1) as advance:
            for candidate in itertools.islice(METHODS[self.method](context), parameters.iterations + 1):
                stalled = 0 if self._keep(candidate) else stalled + 1
                self.values.append(self.values[-1] if stalled and self.values else self._value(self.best))
                advance(1)
                self.timed_out = context.overdue
                if stalled >= parameters.patience or self.timed_out:
                    break

    def finish(self, *, interrupted: bool) -> Search:
        if (interrupted or self.timed_out) and len(self.values) <= 2:
            # There may be no local optimum yet, nor even a whole construction. Greedy may find no plan.
            overdue = replace(self.context, deadline=-math.inf)
            self._keep(next(greedy(overdue)))
            if not self.values:
                self._keep(construct(overdue))
        assert self.best is not None
        choice = self.context.levels.option[self.best.plan.level]
        history = np.array([*self.values[:-1], self._value(self.best)])
        return Search(
            method=self.method,
            seed=self.seed,
            choice=choice,
            feasible=self.knapsack.fits(choice),
            start_value=float(history[0]),
            value=self.knapsack.value(choice),
            history=history,
            seconds=0.0 if self.began is None else time.monotonic() - self.began,
            interrupted=interrupted,
            timed_out=self.timed_out,
            polish=self.context.parameters.polish and "polish" in ACCEPTED[self.method],
            before_polish=self._value(self.unpolished),
        )

    def _keep(self, candidate: Candidate) -> bool:
        """Whether it is the best so far."""
        own = candidate.before_polish or candidate
        improved = self.best is None or candidate.score < self.best.score
        if improved:
            self.best = candidate
        if self.unpolished is None or own.score < self.unpolished.score:
            self.unpolished = own
        return improved

    def _value(self, candidate: Candidate | None) -> float:
        """NaN unless it fits."""
        if candidate is None:
            return math.nan
        choice = self.context.levels.option[candidate.plan.level]
        return self.knapsack.value(choice) if self.knapsack.fits(choice) else math.nan
