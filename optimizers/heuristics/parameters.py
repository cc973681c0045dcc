"""The methods' parameters: their ranges, and defaults that suit the problem's size."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

from wearsim.support.errors import Faults, listing, refusal, suggest


@dataclass(frozen=True)
class Parameters:
    """Each method reads those that `ACCEPTED` lists for it."""

    iterations: int = 0  # the most that it makes after its first plan
    patience: int = 0  # it stops after this many in a row without a better plan
    alpha: float = 0.4  # the restricted candidate list holds greedy values within this share of the best
    population: int = 16
    mutations: float = 4.0  # genes of a child that mutate, on average
    mutation_size: float = 0.5  # the most that a mutation adds to a gene or takes from it
    shake: int = 3  # moves in one shake, at most


class Range(NamedTuple):
    least: float
    most: float
    whole: bool = False


_RANGES = {
    "iterations": Range(0, 10_000_000, whole=True),
    "patience": Range(1, 10_000_000, whole=True),
    "alpha": Range(0.01, 0.99),
    "population": Range(2, 1_000, whole=True),
    "mutations": Range(0, 1_000_000),
    "mutation_size": Range(0, 1),
    "shake": Range(1, 1_000, whole=True),
}
ACCEPTED = {
    "grasp": ("iterations", "patience", "alpha"),
    "ga": ("iterations", "patience", "alpha", "population", "mutations", "mutation_size"),
    "vns": ("iterations", "patience", "alpha", "shake"),
    "greedy": (),
}


class Effort(NamedTuple):
    """A method's default iterations: `work` over the problem's size, from `least` to `most`."""

    work: int
    least: int
    most: int
    patience: int


_EFFORT = {
    "grasp": Effort(7_000_000, 2, 100, patience=12),
    "ga": Effort(300_000_000, 40, 1500, patience=150),
    "vns": Effort(120_000_000, 30, 1000, patience=80),
    "greedy": Effort(0, 0, 0, patience=1),
}
_FOUNDING_WORK = 4_000_000
_SMALL = 20_000  # a larger problem has many more near-best plans, and gets `_MORE_PATIENT` times the patience
_MORE_PATIENT = 4


def check_parameters(method: str, given: Mapping[str, object] | None) -> dict[str, Any]:
    """The values that were given, as ints and floats. Raises `InputError` with all that is wrong."""
    if method not in ACCEPTED:
        raise refusal("", "method", f"unknown search '{method}'", suggest(str(method), ACCEPTED))
    faults, checked, known = Faults(), {}, ACCEPTED[method]
    for name, value in (given or {}).items():
        if name not in known:
            cure = f"It takes {listing(known)}." if known else "It takes none."
            faults.add("", f"parameter '{name}'", f"{method} has no such parameter", cure)
        elif (number := _within(value, _RANGES[name])) is None:
            least, most, whole = _RANGES[name]
            cure = f"Give a {'whole ' if whole else ''}number from {least:,} to {most:,}."
            faults.add("", f"parameter '{name}'", f"{value!r} is not allowed", cure)
        else:
            checked[name] = number
    faults.raise_any()
    return checked


def _within(value: object, allowed: Range) -> float | None:
    if isinstance(value, bool) or not isinstance(value, Real):
        return None
    number: Any = value
    if not allowed.least <= number <= allowed.most or (allowed.whole and number % 1):
        return None
    return int(number) if allowed.whole else float(number)


def with_defaults(method: str, given: Mapping[str, Any], size: int) -> Parameters:
    """Fill in what was left out, so that a search takes seconds. `size` is levels x (limits + 2)."""
    effort = _EFFORT[method]
    population = given.get("population", min(16, max(3, _FOUNDING_WORK // size)))
    founders = population if method == "ga" else 0
    iterations = founders + min(effort.most, max(effort.least, effort.work // size))
    patience = founders + effort.patience * (1 if size <= _SMALL else _MORE_PATIENT)
    if "iterations" in given:  # who asks for a number of iterations expects to get them
        patience = given["iterations"] + 1
    return Parameters(**{"iterations": iterations, "patience": patience, "population": population, **given})
