"""Timing and printing, for all the benchmarks."""

import time
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

T = TypeVar("T")


def best_of(repeats: int, work: Callable[[], T]) -> tuple[float, T]:
    """The least wall time of some runs, in seconds, and the last result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def in_turns(*works: Callable[[], object], rounds: int = 7) -> list[float]:
    """The least time of each. They take turns, as a machine's speed drifts."""
    times = [[best_of(1, work)[0] for work in works] for _ in range(rounds)]
    return [min(each) for each in zip(*times, strict=True)]


def met(holds: bool) -> str:
    return "yes" if holds else "**no**"


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """In Markdown, ready for the manual's performance page."""
    print(f"### {title}\n", flush=True)
    for cells in (header, ["---"] * len(header)):
        print("| " + " | ".join(cells) + " |")
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()
