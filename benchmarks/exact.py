"""The exact optimiser: against HiGHS on the whole model, at ten times the size, and on long horizons."""

import time
import tracemalloc
from collections.abc import Iterator
from functools import partial

import highspy
import numpy as np

from benchmarks.timing import best_of, met, print_table
from wearsim.optimizers.exact.highs import add_columns, new_model
from wearsim.optimizers.solve import Solver, solve
from wearsim.scenarios.examples import example_folder
from wearsim.scenarios.generators import generate_grid
from wearsim.scenarios.loading import build_study, read_study
from wearsim.scenarios.study import Study

CAP = 30.0  # seconds for HiGHS on the whole model
LONG = {
    "`replacement`": ("replacement",),
    "`mixed-grid`": ("mixed-grid",),
    "`grid-2` over ten years": ("grid-2", "horizon=10", "goal={period_limits={fec=1.45}}"),
}


def example(name: str, *settings: str) -> Study:
    return read_study(example_folder(name), settings)


def whole_model(study: Study) -> tuple[float, float]:
    """The seconds that HiGHS takes on a binary for every option, to 0.01% or the cap, and its gap."""
    start, cost, usage, capacity, _ = Solver(study).options(study.goal.objective, study.goal.limits).knapsack
    assets, row_unit = len(start) - 1, np.abs(usage).max(axis=0)
    model = new_model(mip_rel_gap=1e-4, time_limit=CAP)
    lower = np.concatenate([np.full(len(capacity), -np.inf), np.ones(assets)])
    model.addRows(len(lower), lower, np.concatenate([capacity / row_unit, np.ones(assets)]), 0, [], [], [])
    asset_row = len(capacity) + np.repeat(np.arange(assets), np.diff(start))
    add_columns(model, cost, np.ones(len(cost)), usage / row_unit, asset_row)
    model.changeColsIntegrality(
        len(cost), np.arange(len(cost)), np.full(len(cost), highspy.HighsVarType.kInteger)
    )
    began = time.perf_counter()
    model.run()
    return time.perf_counter() - began, model.getInfo().mip_gap


def _against_highs() -> Iterator[list[object]]:
    for name in ("grid-1", "grid-2", "grid-3"):
        study = example(name)
        seconds, solution = best_of(3, partial(solve, study, method="ilp"))
        theirs, their_gap = whole_model(study)
        ratio = f"{'over ' * (theirs >= CAP)}{theirs / seconds:,.0f}"
        outcome = f"{their_gap:.4%}" if np.isfinite(their_gap) else "no plan"
        holds = solution.status == "optimal" and seconds <= 1 and theirs >= 20 * seconds
        yield [
            f"`{name}`",
            f"{seconds:.3f}",
            f"{solution.gap:.4%}",
            f"{theirs:.1f}",
            outcome,
            ratio,
            met(holds),
        ]


def _footprint(assets: int) -> tuple[float, float]:
    """Seconds, and the peak of NumPy's and Python's memory in MB."""
    study = build_study(generate_grid(assets))
    seconds, solution = best_of(3, partial(solve, study, method="ilp"))
    assert solution.status == "optimal"
    tracemalloc.start()
    solve(study, method="ilp")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 1e6


def _scaling() -> Iterator[list[object]]:
    for assets in (3_000, 10_000):
        (seconds, memory), (more_seconds, more_memory) = _footprint(assets), _footprint(10 * assets)
        slower, larger = more_seconds / seconds, more_memory / memory
        times, sizes = f"{seconds:.2f} to {more_seconds:.2f}", f"{memory:.0f} to {more_memory:.0f}"
        yield [
            f"{assets:,} to {10 * assets:,}",
            times,
            f"{slower:.1f}",
            sizes,
            f"{larger:.1f}",
            met(max(slower, larger) <= 15),
        ]


def _long() -> Iterator[list[object]]:
    for label, source in LONG.items():
        seconds, solution = best_of(2, partial(solve, example(*source)))
        holds = solution.gap is not None and solution.gap <= 1e-3 and seconds <= 10
        yield [label, f"{seconds:.2f}", f"{solution.gap:.4%}", met(holds)]


def main() -> None:
    target = "0.01% in 1 s, 20 times faster"
    header = ["study", "`ilp` (s)", "gap", f"HiGHS (s, at most {CAP:.0f})", "its gap", "times faster", target]
    print_table("The ILP against HiGHS on the whole model", header, _against_highs())
    header = ["assets", "seconds", "ratio", "memory outside HiGHS (MB)", "ratio", "at most 15"]
    print_table("Ten times the assets", header, _scaling())
    print_table("Long horizons and mixed fleets", ["study", "seconds", "gap", "0.1% in 10 s"], _long())


if __name__ == "__main__":
    main()
