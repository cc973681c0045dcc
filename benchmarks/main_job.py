"""The whole of `run`, report included, and the size of the page."""

import tempfile
from functools import partial
from pathlib import Path

import wearsim
from benchmarks.timing import best_of, met, print_table
from wearsim.scenarios.examples import example_folder
from wearsim.scenarios.generators import generate_grid

LARGEST_PAGE = 5e6


def row(name: str, study: wearsim.Study) -> list[object]:
    with tempfile.TemporaryDirectory() as out:
        seconds, _ = best_of(1, partial(wearsim.run, study, out=out))
        size = Path(out, "report.html").stat().st_size
    return [
        name,
        f"{len(study.assets):,}",
        f"{seconds:.1f} s",
        f"{size / 1e6:.1f} MB",
        met(size < LARGEST_PAGE),
    ]


def main() -> None:
    for name in ("mixed-grid", "crowded"):
        wearsim.run(example_folder(name), time_budget=0.1, stress=False)  # imports and compiles
    studies = {
        name: wearsim.load_study(example_folder(name))
        for name in ("sugar-terminal", "grid-1", "mixed-grid", "short-of-crews")
    }
    studies["generated grid"] = wearsim.load_study(generate_grid(100_000))
    header = ["study", "assets", "`run`", "report", "under 5 MB"]
    print_table("The main job", header, (row(name, study) for name, study in studies.items()))


if __name__ == "__main__":
    main()
