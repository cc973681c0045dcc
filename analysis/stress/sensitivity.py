"""One parameter at a time: the tornado, and the changes at which a limit fails or a baseline draws level."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from wearsim.analysis.exactness import CLOSED_FORM, SIMULATION
from wearsim.analysis.simulation import allowances
from wearsim.analysis.stress.evaluator import Evaluator, Omission
from wearsim.analysis.stress.outcome import CLEAR_MISS, CLOSE, StressOutcome
from wearsim.analysis.stress.parameters import ESSENTIAL, Parameter
from wearsim.scenarios.goal import Limit
from wearsim.sim.protocol import policy_name
from wearsim.support import progress
from wearsim.support.arrays import Floats

_STEPS_OUT = 5
_FEWEST = 10  # replications
_OVERSHOOT = 1.15  # of the straight-line estimate, so that the next step is likely to pass the crossing
_FACTOR_TOLERANCE = 1e-7


class Side(NamedTuple):
    value: float
    outcome: StressOutcome


class Swing(NamedTuple):
    """One bar of the tornado. A side is None where the parameter cannot go that way."""

    parameter: Parameter
    low: Side | None
    high: Side | None

    @property
    def sides(self) -> Iterator[Side]:
        return filter(None, (self.low, self.high))

    def width(self, metric: str | None = None) -> float:
        """The range of a metric, or else the objective, the study's own value included."""
        changes = [0.0, *(side.outcome.change.of(metric) for side in self.sides)]
        return max(changes) - min(changes)

    @property
    def method(self) -> str:
        return " and ".join(sorted({side.outcome.method for side in self.sides}))


def tornado(
    evaluator: Evaluator, parameters: Sequence[Parameter], swing: float, seconds: float
) -> list[Swing]:
    """The widest first. Once `seconds` are spent, only the essential parameters are moved."""
    swings, skipped, end = [], [], evaluator.time.spent + seconds
    with progress.task("Moving each parameter", len(parameters)) as advance:
        for parameter in parameters:
            if evaluator.time.spent > end and parameter.name not in ESSENTIAL:
                skipped.append(parameter.label)
            elif any(sides := [_side(evaluator, parameter, value) for value in parameter.sides(swing)]):
                swings.append(Swing(parameter, *sides))
            advance(1)
    if skipped:
        evaluator.time.left_out.append(Omission("parameters", tuple(skipped)))
    return sorted(swings, key=lambda each: -each.width())


def _side(evaluator: Evaluator, parameter: Parameter, value: float | None) -> Side | None:
    if value is None or (outcome := evaluator.at(parameter, value)) is None:
        return None
    return Side(value, outcome)


class Margins(NamedTuple):
    """What is left before each of some things goes wrong, at one value of a parameter."""

    values: Floats
    is_exact: bool


Measure = Callable[[float], Margins | None]


class Crossing(NamedTuple):
    factor: float
    which: int  # of the margins
    method: str


class BreakEven(NamedTuple):
    """At `factor` the `limit` fails, or else the `baseline` draws level."""

    parameter: Parameter
    factor: float
    rising: bool
    method: str
    limit: Limit | None = None
    clear_miss: float | None = None  # the factor that misses a limit by `CLEAR_MISS`
    baseline: str | None = None
    baseline_meets_limits: bool | None = None

    @property
    def is_at_once(self) -> bool:
        """There is no margin to speak of, as with an optimal plan that sits on its cap."""
        return abs(self.factor - 1) < CLOSE


def break_evens(
    evaluator: Evaluator, baselines: Sequence[Evaluator], swings: Sequence[Swing], seconds: float
) -> list[BreakEven]:
    """The nearest first. Limits that fail already, and `baselines` that are better already, have none."""
    factors = [each for each in swings if each.parameter.count is None]
    moves = [(each.parameter, side.value) for each in factors for side in each.sides]
    searches = [partial(_of_limits, evaluator, *move) for move in moves if not evaluator.base.broken.all()]
    searches += [partial(_of_baseline, evaluator, each, *move) for move in moves for each in baselines]
    found, end = list[BreakEven](), evaluator.time.spent + seconds
    with progress.task("Finding break-even points", len(searches)) as advance:
        for done, search in enumerate(searches):
            if evaluator.time.spent > end:
                evaluator.time.left_out.append(Omission("break_evens", (len(searches) - done, len(searches))))
                break
            found += search()
            advance(1)
    return sorted(found, key=_distance)


def _distance(point: BreakEven) -> tuple[float, float]:
    onward = np.inf if point.clear_miss is None else abs(point.clear_miss - 1)
    return 0.0 if point.is_at_once else abs(point.factor - 1), onward


def _at(evaluator: Evaluator, parameter: Parameter, factor: float) -> StressOutcome | None:
    """A search visits many variants, so each gets fewer replications."""
    return evaluator.at(parameter, factor, max(_FEWEST, evaluator.replications // 4))


def _of_limits(evaluator: Evaluator, parameter: Parameter, first: float) -> Iterator[BreakEven]:
    study, base, signs = evaluator.study, evaluator.base, evaluator.study.goal.signs
    room = np.where(base.broken, np.inf, np.maximum(-base.excess, 0))

    def measure(allowed_miss: float, factor: float) -> Margins | None:
        if (outcome := _at(evaluator, parameter, factor)) is None:
            return None
        change = outcome.change.limits  # on the cap, sampling error alone would otherwise break the limit
        real = np.where(np.abs(change) > outcome.change_error.limits, change, 0.0)
        return Margins(room + allowed_miss - signs * real / allowances(study), outcome.method == CLOSED_FORM)

    end = parameter.most if first > 1 else parameter.least
    if fails := crossing(partial(measure, 0.0), first, end):
        clearly = crossing(partial(measure, CLEAR_MISS), first, end)
        limit = study.goal.limits[fails.which]
        yield BreakEven(parameter, fails.factor, first > 1, fails.method, limit, clearly and clearly.factor)


def _of_baseline(
    evaluator: Evaluator, baseline: Evaluator, parameter: Parameter, first: float
) -> Iterator[BreakEven]:
    last_seen = baseline.base

    def measure(factor: float) -> Margins | None:
        nonlocal last_seen
        ours, theirs = _at(evaluator, parameter, factor), _at(baseline, parameter, factor)
        if ours is None or theirs is None:
            return None
        last_seen, lead = theirs, theirs.mean.objective - ours.mean.objective
        return Margins(np.array([lead]), ours.method == theirs.method == CLOSED_FORM)

    if parameter.name == "work_carried_out":  # with none of it done, every policy is the same
        return
    if crossed := crossing(measure, first, parameter.most if first > 1 else parameter.least):
        name, meets = policy_name(baseline.policy), last_seen.holds
        yield BreakEven(parameter, crossed.factor, first > 1, crossed.method, None, None, name, meets)


def crossing(measure: Measure, first: float, end: float) -> Crossing | None:
    """Where a margin first runs out, going from 1 through `first` towards `end`."""
    inside, trial = 1.0, first
    for step in range(1, _STEPS_OUT + 1):
        before, after = measure(inside), measure(trial)
        if before is None or after is None:
            return None
        if after.values.min() < 0:
            return _refined(measure, inside, trial, before, after)
        ahead = _OVERSHOOT * _straight_line(before, after).min()
        if trial == end or np.isinf(ahead):  # nothing is getting worse
            return None
        onward = float(np.clip(inside + ahead * (trial - inside), min(1.0, end), max(1.0, end)))
        inside, trial = trial, end if step == _STEPS_OUT - 1 else onward
    return None


def _straight_line(before: Margins, after: Margins) -> Floats:
    """Where each margin would reach 0, in units of the step between the two."""
    steps, falls = np.full(len(before.values), np.inf), after.values < before.values
    steps[falls] = before.values[falls] / (before.values[falls] - after.values[falls])
    return steps


def _refined(measure: Measure, inside: float, outside: float, before: Margins, after: Margins) -> Crossing:
    """Regula falsi: to full precision with closed forms, and one step with simulation."""
    for step in range(30):
        shares, is_exact = _straight_line(before, after), before.is_exact and after.is_exact
        factor = inside + float(shares.min()) * (outside - inside)
        if abs(factor - inside) < _FACTOR_TOLERANCE or abs(factor - outside) < _FACTOR_TOLERANCE:
            break
        # On a strongly curved margin one end would never move, so every third step halves the bracket.
        trial = (inside + outside) / 2 if step % 3 == 2 else factor
        if (step and not is_exact) or (middle := measure(trial)) is None:
            break
        if middle.values.min() < 0:
            outside, after = trial, middle
        else:
            inside, before = trial, middle
    return Crossing(factor, int(shares.argmin()), CLOSED_FORM if is_exact else SIMULATION)
