"""Faults in a user's input: each names the file, the place, what is wrong and the cure."""

import difflib
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

FAULTS_SHOWN = 30
ALIKE_SHOWN = 3
NAMES_SHOWN = 12


@dataclass(frozen=True)
class Fault:
    """One thing that is wrong. `file` or `place` is empty where there is none."""

    file: str
    place: str
    problem: str
    cure: str

    def __str__(self) -> str:
        where = ", ".join(part for part in (self.file, self.place) if part)
        return f"{where + ': ' if where else ''}{self.problem}. {self.cure}".rstrip()


class InputError(ValueError):
    """The input cannot be used. `faults` lists everything that was found wrong with it."""

    def __init__(self, faults: Sequence[Fault]) -> None:
        self.faults = tuple(dict.fromkeys(faults))
        super().__init__(self.faults)

    def __str__(self) -> str:
        if len(self.faults) <= FAULTS_SHOWN:
            return "\n".join(map(str, self.faults))
        alike: dict[tuple[str, str], list[Fault]] = {}
        for fault in self.faults:
            alike.setdefault((fault.file, fault.problem), []).append(fault)
        lines = [line for faults in alike.values() for line in _told_together(faults)]
        more = [f"... and {len(lines) - FAULTS_SHOWN:,} more faults."] * (len(lines) > FAULTS_SHOWN)
        return "\n".join(lines[:FAULTS_SHOWN] + more)


def _told_together(faults: Sequence[Fault]) -> list[str]:
    """One mistake in many rows must not crowd out the others."""
    lines = [str(fault) for fault in faults[:ALIKE_SHOWN]]
    if len(faults) > ALIKE_SHOWN:
        lines[-1] += f" The same goes for {len(faults) - ALIKE_SHOWN:,} more, the last at {faults[-1].place}."
    return lines


class InputWarning(UserWarning):
    """The input can be used, but may not say what its author meant."""


class UnmetLimitsWarning(InputWarning):
    """The `optimal` policy was asked for, and none was found within the limits. A command exits with 1."""


def refusal(file: object, place: str, problem: str, cure: str) -> InputError:
    """The error for a single fault."""
    return InputError([Fault(str(file), place, problem, cure)])


def warn(file: object, place: str, problem: str, cure: str) -> None:
    """Issue an `InputWarning`, worded like a fault."""
    warnings.warn(str(Fault(str(file), place, problem, cure)), InputWarning, stacklevel=2)


class Faults:
    """Collects faults, so that all of them are reported together."""

    def __init__(self) -> None:
        self.found: list[Fault] = []
        self._problems: set[str] = set()

    def add(self, file: object, place: str, problem: str, cure: str) -> None:
        self.found.append(Fault(str(file), place, problem, cure))
        self._problems.add(problem)

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """An `InputError` ends the block, and its faults join these."""
        try:
            yield
        except InputError as error:
            self.found.extend(error.faults)

    @property
    def plenty(self) -> bool:
        """Whether further faults would go unshown, and so deserve no costly advice."""
        return len(self.found) >= 10 * FAULTS_SHOWN or len(self._problems) >= FAULTS_SHOWN

    def raise_any(self) -> None:
        if self.found:
            raise InputError(self.found)


def listing(names: Iterable[object]) -> str:
    """The names with commas between them, cut short if they are many."""
    words = [str(name) for name in names]
    more = f" and {len(words) - NAMES_SHOWN:,} more" if len(words) > NAMES_SHOWN else ""
    return ", ".join(words[:NAMES_SHOWN]) + more


def suggest(name: str, known: Iterable[str]) -> str:
    """The cure for an unknown name: the nearest known one, or else what there is."""
    by_folded = {word.casefold(): word for word in known}
    if near := difflib.get_close_matches(name.casefold(), by_folded, n=1):
        return f"Did you mean '{by_folded[near[0]]}'?"
    return f"Use one of: {listing(by_folded.values())}." if by_folded else "None is defined."
