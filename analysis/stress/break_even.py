"""How far a parameter can move before a limit fails on average, or a baseline becomes the better policy."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from wearsim.analysis.exactness import CLOSED_FORM, SIMULATION
from wearsim.analysis.stress.outcome import CLEAR_MISS, CLOSE, Outcome, allowances
from wearsim.analysis.stress.parameters import Parameter
from wearsim.analysis.stress.probe import Probe
from wearsim.analysis.stress.tornado import Swing
from wearsim.scenarios.goal import Limit
from wearsim.sim.protocol import policy_name
from wearsim.support import progress
from wearsim.support.arrays import Floats

_STEPS_OUT = 5
_FEWEST = 10  # replications
_OVERSHOOT = 1.15  # of the straight-line estimate, so that the next step is likely to pass the crossing
_FACTOR_TOLERANCE = 1e-7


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

    def to_dict(self) -> dict[str, Any]:
        return self._asdict() | {"parameter": self.parameter.name, "limit": self.limit and vars(self.limit)}


def break_evens(
    probe: Probe, rivals: Sequence[Probe], swings: Sequence[Swing], seconds: float
) -> list[BreakEven]:
    """The nearest first. Limits that fail already, and `rivals` that are better already, have none."""
    moves = [
        (each.parameter, side.value) for each in swings if each.parameter.count is None for side in each.sides
    ]
    searches = [partial(_of_limits, probe, *move) for move in moves if not probe.base.broken.all()]
    searches += [partial(_of_rival, probe, rival, *move) for move in moves for rival in rivals]
    found, end = list[BreakEven](), probe.effort.spent + seconds
    with progress.task("Finding break-even points", len(searches)) as advance:
        for done, search in enumerate(searches):
            if probe.effort.spent > end:
                note = f"{len(searches) - done} of {len(searches)} searches for a break-even point"
                probe.effort.left_out.append(f"Not made, to keep within --time-budget: {note}.")
                break
            found += search()
            advance(1)
    return sorted(found, key=_distance)


def _distance(point: BreakEven) -> tuple[float, float]:
    onward = np.inf if point.clear_miss is None else abs(point.clear_miss - 1)
    return 0.0 if point.is_at_once else abs(point.factor - 1), onward


def _at(probe: Probe, parameter: Parameter, factor: float) -> Outcome | None:
    """A search visits many worlds, so each gets fewer replications."""
    return probe.at(parameter, factor, max(_FEWEST, probe.replications // 4))


def _of_limits(probe: Probe, parameter: Parameter, first: float) -> Iterator[BreakEven]:
    study, base = probe.study, probe.base
    signs = np.array([limit.sign for limit in study.goal.limits])
    room = np.where(base.broken, np.inf, np.maximum(-base.excess, 0))

    def measure(grace: float, factor: float) -> Margins | None:
        if (outcome := _at(probe, parameter, factor)) is None:
            return None
        change = outcome.change.limits  # on the cap, noise alone would otherwise break the limit
        real = np.where(np.abs(change) > outcome.change_error.limits, change, 0.0)
        return Margins(room + grace - signs * real / allowances(study), outcome.method == CLOSED_FORM)

    end = parameter.most if first > 1 else parameter.least
    if fails := crossing(partial(measure, 0.0), first, end):
        clearly = crossing(partial(measure, CLEAR_MISS), first, end)
        limit = study.goal.limits[fails.which]
        yield BreakEven(parameter, fails.factor, first > 1, fails.method, limit, clearly and clearly.factor)


def _of_rival(probe: Probe, rival: Probe, parameter: Parameter, first: float) -> Iterator[BreakEven]:
    last_seen = rival.base

    def measure(factor: float) -> Margins | None:
        nonlocal last_seen
        ours, theirs = _at(probe, parameter, factor), _at(rival, parameter, factor)
        if ours is None or theirs is None:
            return None
        last_seen, lead = theirs, theirs.mean.objective - ours.mean.objective
        return Margins(np.array([lead]), ours.method == theirs.method == CLOSED_FORM)

    if parameter.name == "work_carried_out":  # with none of it done, every policy is the same
        return
    if crossed := crossing(measure, first, parameter.most if first > 1 else parameter.least):
        name, meets = policy_name(rival.policy), last_seen.holds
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
