"""The default stress test, from the study to the findings, against its target."""

from functools import partial

from benchmarks.timing import best_of, met, print_table
from wearsim.api.arguments import load_study
from wearsim.api.stress import stress
from wearsim.scenarios.examples import example_folder

TARGETS = {"grid-1": 30.0, "mixed-grid": None, "short-of-crews": None}  # seconds


def row(name: str, target: float | None) -> list[str]:
    study = load_study(example_folder(name))
    seconds, result = best_of(1, partial(stress, study))
    found = result.to_dict()
    sizes = len(study.assets), len(found["tornado"]), len(found["break_even"]), found["replications"]
    verdict = ["", ""] if target is None else [f"at most {target:.0f}", met(seconds <= target)]
    return [name, *(f"{size:,}" for size in sizes), f"{seconds:.1f}", *verdict]


def main() -> None:
    for name in ("sugar-terminal", "crowded"):
        stress(example_folder(name), time_budget=1)  # loads, or compiles, both engines
    print_table(
        "The default stress test, optimisation included",
        ["study", "assets", "parameters", "break-evens", "replications", "seconds", "target", "met"],
        (row(name, target) for name, target in TARGETS.items()),
    )


if __name__ == "__main__":
    main()
