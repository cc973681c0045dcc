"""Running a search: its stopping rules, its best plan so far, and its record."""

import functools
import itertools
import math
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import NamedTuple

import numpy as np

from wearsim.optimizers.heuristics.ga import ga
from wearsim.optimizers.heuristics.grasp import grasp
from wearsim.optimizers.heuristics.greedy import greedy
from wearsim.optimizers.heuristics.levels import Levels, Plan, Score, cheapest_plan, levels_of, score
from wearsim.optimizers.heuristics.parameters import Parameters, check_parameters, with_defaults
from wearsim.optimizers.heuristics.run import Run
from wearsim.optimizers.heuristics.vns import vns
from wearsim.optimizers.options.knapsack import Knapsack
from wearsim.support.arrays import Floats, Ints
from wearsim.support.errors import refusal
from wearsim.support.interrupts import plain_interrupt
from wearsim.support.progress import task

# A method yields its starting plan, then one plan for each iteration, for as long as it is asked.
Method = Callable[[Run, Parameters], Iterator[Plan]]
METHODS: dict[str, Method] = {"grasp": grasp, "ga": ga, "vns": vns, "greedy": greedy}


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

    `deadline` is a value of time.monotonic(). It is put off by any time spent here on compilation.
    """
    given = check_parameters(method, parameters)
    if not isinstance(seed, Integral):
        raise refusal("", "--seed", f"{seed!r} is not a seed", "Give a whole number.")
    called = time.monotonic()
    compile_search(method)
    began = time.monotonic()
    deadline = None if deadline is None else deadline + began - called
    run = Run(levels_of(knapsack), np.random.default_rng(int(seed) % 2**64), deadline)
    size = len(run.levels.cost) * (len(run.levels.capacity) + 2)
    record, interrupted = _Record(knapsack, run.levels), False
    try:
        with plain_interrupt():
            _iterate(method, run, with_defaults(method, given, size), record)
    except KeyboardInterrupt:
        interrupted = True
    choice, history = record.best.choice, record.history()
    return Search(
        method=method,
        seed=seed,
        choice=choice,
        feasible=knapsack.fits(choice),
        start_value=float(history[0]),
        value=knapsack.value(choice),
        history=history,
        seconds=time.monotonic() - began,
        interrupted=interrupted,
        timed_out=run.overdue,
    )


@functools.cache
def compile_search(method: str) -> None:
    """Compile a method, or load it from the cache. Call this first to keep that out of a timing."""
    cost = np.array([0.0, 2.0, 0.0, 3.0])
    levels = levels_of(Knapsack(np.array([0, 2, 4]), cost, -cost[:, None], np.array([-1.0]), np.zeros(1)))
    plans = METHODS[method](Run(levels, np.random.default_rng(0)), Parameters(population=2))
    list(itertools.islice(plans, 5))  # far enough to reach every kernel


class _Best(NamedTuple):
    score: Score
    choice: Ints
    value: float  # NaN unless it fits


class _Record:
    """The best plan so far. It is replaced in one assignment, so that Ctrl-C never finds it half made."""

    def __init__(self, knapsack: Knapsack, levels: Levels) -> None:
        self._knapsack, self._levels = knapsack, levels
        self._values: list[float] = []
        self.best = self._judged(cheapest_plan(levels))
        self.stalled = 0  # iterations since the last better plan

    def _judged(self, plan: Plan) -> _Best:
        choice = self._levels.option[plan.level]
        value = self._knapsack.value(choice) if self._knapsack.fits(choice) else math.nan
        return _Best(score(self._levels, plan), choice, value)

    def add(self, plan: Plan) -> None:
        self.stalled += 1
        if score(self._levels, plan) < self.best.score:
            self.best, self.stalled = self._judged(plan), 0
        self._values.append(self.best.value)

    def history(self) -> Floats:
        return np.array([*self._values[:-1], self.best.value])


def _iterate(method: str, run: Run, parameters: Parameters, record: _Record) -> None:
    if record.best.score.breach == 0 or len(run.levels.cost) == len(record.best.choice):
        return  # the cheapest plan meets the limits, or no option does anything for them
    with task(f"Searching by {method}", parameters.iterations + 1) as advance:
        for plan in itertools.islice(METHODS[method](run, parameters), parameters.iterations + 1):
            record.add(plan)
            advance(1)
            if record.stalled >= parameters.patience or run.overdue:
                break
