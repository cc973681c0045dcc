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
    polish: bool = True  # follow each descent with a strategic oscillation


class _Range(NamedTuple):
    least: float
    most: float
    whole: bool = False


_RANGES = {
    "iterations": _Range(0, 10_000_000, whole=True),
    "patience": _Range(1, 10_000_000, whole=True),
    "alpha": _Range(0.01, 0.99),
    "population": _Range(2, 1_000, whole=True),
    "mutations": _Range(0, 1_000_000),
    "mutation_size": _Range(0, 1),
    "shake": _Range(1, 1_000, whole=True),
}
ACCEPTED = {
    "grasp": ("iterations", "patience", "alpha", "polish"),
    "ga": ("iterations", "patience", "alpha", "population", "mutations", "mutation_size", "polish"),
    "vns": ("iterations", "patience", "alpha", "shake", "polish"),
    "greedy": (),
}


class _Iterations(NamedTuple):
    """A method's default iterations: `work` over the problem's size, from `least` to `most`."""

    work: int
    least: int
    most: int
    patience: int


_ITERATIONS = {
    "grasp": _Iterations(7_000_000, 2, 100, patience=12),
    "ga": _Iterations(300_000_000, 40, 1500, patience=150),
    "vns": _Iterations(120_000_000, 30, 1000, patience=80),
    "greedy": _Iterations(0, 0, 0, patience=1),
}
_POPULATION_WORK = 4_000_000
_SMALL = 20_000  # a larger problem has many more near-best plans, and gets `_MORE_PATIENT` times the patience
_MORE_PATIENT = 4
_SWITCH = {"1": True, "true": True, "on": True, "0": False, "false": False, "off": False}


def check_parameters(method: str, given: Mapping[str, object] | None) -> dict[str, Any]:
    """The values that were given, as numbers. Raises `InputError` with all that is wrong."""
    if method not in ACCEPTED:
        raise refusal("", "method", f"unknown search '{method}'", suggest(str(method), ACCEPTED))
    faults, known = Faults(), ACCEPTED[method]
    checked: dict[str, Any] = {}
    for name, value in (given or {}).items():
        if name not in known:
            cure = f"It takes {listing(known)}." if known else "It takes none."
            faults.add("", f"parameter '{name}'", f"{method} has no such parameter", cure)
        elif name == "polish":
            checked[name] = _SWITCH.get(str(value).strip().lower().removesuffix(".0"))
            if checked[name] is None:
                faults.add("", "parameter 'polish'", f"{value!r} is not allowed", "Give 1 (on) or 0 (off).")
        elif (number := _within(value, _RANGES[name])) is None:
            least, most, whole = _RANGES[name]
            cure = f"Give a {'whole ' if whole else ''}number from {least:,} to {most:,}."
            faults.add("", f"parameter '{name}'", f"{value!r} is not allowed", cure)
        else:
            checked[name] = number
    faults.raise_any()
    return checked


def _within(value: object, allowed: _Range) -> float | None:
    if isinstance(value, bool) or not isinstance(value, Real):
        return None
    number: Any = value
    if not allowed.least <= number <= allowed.most or (allowed.whole and number % 1):
        return None
    return int(number) if allowed.whole else float(number)


def with_defaults(method: str, given: Mapping[str, Any], size: int) -> Parameters:
    """Fill in what was left out, so that a search takes seconds. `size` is levels x (limits + 2)."""
    default = _ITERATIONS[method]
    population = given.get("population", min(16, max(3, _POPULATION_WORK // size)))
    initial = population if method == "ga" else 0
    iterations = initial + min(default.most, max(default.least, default.work // size))
    patience = initial + default.patience * (1 if size <= _SMALL else _MORE_PATIENT)
    if "iterations" in given:  # who asks for a number of iterations expects to get them
        patience = given["iterations"] + 1
    return Parameters(**{"iterations": iterations, "patience": patience, "population": population, **given})
