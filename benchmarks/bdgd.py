"""From a BDGD to a report, in two commands. Name the file, or else a sample is sought beside the project."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import wearsim
from benchmarks.timing import best_of, met, print_table

SAMPLE = Path(__file__).resolve().parents[2] / "shared" / "reference" / "bdgd" / "mux-2024.gdb.zip"
MOST_SECONDS = 60


def command(*arguments: object) -> None:
    subprocess.run([sys.executable, "-m", "wearsim", *map(str, arguments)], check=True, capture_output=True)


def row(source: Path) -> list[object]:
    with tempfile.TemporaryDirectory() as scratch:
        folder, results = Path(scratch, "study"), Path(scratch, "results")
        importing, _ = best_of(1, partial(command, "import", "bdgd", source, "--out", folder))
        study = wearsim.load_study(folder)
        wearsim.simulate(study, "none", replications=2, engine="compiled")  # compiles
        running, _ = best_of(1, partial(command, "run", folder, "--out", results))
        size = (results / "report.html").stat().st_size
    return [
        f"`{source.name}`",
        f"{len(study.network.branches):,}",
        f"{study.network.customers:,.0f}",
        f"{importing:.1f} s",
        f"{running:.1f} s",
        f"{size / 1e6:.1f} MB",
        met(importing + running <= MOST_SECONDS),
    ]


def main() -> None:
    source = Path(sys.argv[1]) if sys.argv[1:] else SAMPLE
    if not source.exists():
        print(f"Skipped: there is no BDGD at {source}. Name one: python -m benchmarks.bdgd FILE\n")
        return
    header = ["file", "branches", "customers", "`import bdgd`", "`run`", "report", "within a minute"]
    print_table("From a BDGD to a report", header, [row(source)])


if __name__ == "__main__":
    main()
