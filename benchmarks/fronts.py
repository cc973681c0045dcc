"""How good fronts of 20 points are, and what they cost in single solves.

`python -m benchmarks.fronts [STUDY]` takes another fleet, such as the course's, in place of the bundled one.
"""

import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.timing import best_of, in_turns, met, print_table
from wearsim.api.arguments import load_study
from wearsim.api.pareto import pareto
from wearsim.optimizers.solve import solve
from wearsim.scenarios.examples import example_folder
from wearsim.scenarios.study import Study

POINTS = 20
TARGET_SHARE = 0.60 / 0.6064  # the course's top grade, over the best possible on its fleet
TARGET_SECONDS, TARGET_SOLVES = 1.0, 20


def exact_rows(fleet: Study) -> Iterator[list[str]]:
    for points in (None, POINTS):
        seconds, front = best_of(3, partial(pareto, fleet, method="exact", points=points))
        figures = [f"{len(front.points):,}", f"{front.hypervolume:.4f}", f"{seconds:.2f}"]
        yield [*figures, f"under {TARGET_SECONDS:g}", met(seconds < TARGET_SECONDS)]


def quality_rows(fleet: Study) -> Iterator[list[str]]:
    best = pareto(fleet, method="exact", points=POINTS).hypervolume or 1
    for method in ("weighted-sum", "epsilon"):
        for solver in ("ilp", "vns"):
            volume = pareto(fleet, method=method, solver=solver, points=POINTS).hypervolume or 0
            figures = [f"{volume:.4f}", f"{volume / best:.2%}", f"{TARGET_SHARE:.2%}"]
            yield [method, solver, *figures, met(volume / best >= TARGET_SHARE)]


def speed_rows(grid: Study) -> Iterator[list[str]]:
    """Against as many solves as the target allows, so that both sides take about as long."""
    for method in ("auto", "weighted-sum", "epsilon"):
        trace = partial(pareto, grid, "total_cost,fec", method=method, points=POINTS)
        seconds, allowed = in_turns(trace, lambda: [solve(grid, method="ilp") for _ in range(TARGET_SOLVES)])
        figures = [f"{trace().hypervolume:.4f}", f"{seconds:.2f}", f"{TARGET_SOLVES * seconds / allowed:.1f}"]
        yield [method, *figures, str(TARGET_SOLVES), met(seconds <= allowed)]


def main(fleet_path: Path | None = None) -> None:
    fleet, grid = load_study(fleet_path or example_folder("fleet")), load_study(example_folder("grid-1"))
    print_table(
        f"{fleet.name}: the exact front",
        ["Points", "Hypervolume", "Seconds", "Target", "Met"],
        exact_rows(fleet),
    )
    print_table(
        f"{fleet.name}: {POINTS} points by scalarisation",
        ["Method", "Solver", "Hypervolume", f"Of the best {POINTS}", "Target", "Met"],
        quality_rows(fleet),
    )
    print_table(
        f"grid-1: {POINTS} points of total cost against FEC",
        ["Method", "Hypervolume", "Seconds", "In ILP solves", "Target", "Met"],
        speed_rows(grid),
    )


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:2]))
