"""The metaheuristics against the ILP's lower bound and a plain greedy. `python -m benchmarks.heuristics`."""

from collections.abc import Iterator

from benchmarks.timing import met, print_table
from wearsim.optimizers.heuristics.search import search
from wearsim.optimizers.solve import HEURISTICS, Solver
from wearsim.report.searches import gap_to
from wearsim.report.wording import number
from wearsim.scenarios.examples import example_folder
from wearsim.scenarios.generators import generate_grid
from wearsim.scenarios.loading import build_study, read_study
from wearsim.scenarios.study import Study

TARGET_GAP, TARGET_SECONDS = 0.0005, 10.0
SEEDS = (1, 2, 3)
HEADER = ("study", "method", "gap at the start", "final gap", "greedy's gap", "seconds")


def _example(name: str, *settings: str) -> Study:
    return read_study(example_folder(name), settings)


def _percent(share: float) -> str:
    return f"{100 * share:.5f}%" if share >= 0 else "no plan"


def _rows(name: str, study: Study, seeds: tuple[int, ...], *, judged: bool = False) -> Iterator[list[str]]:
    """Each method's worst run. The gap to the bound is at least the gap to the optimum."""
    solver, goal = Solver(study), study.goal
    bound = solver.minimize(goal.objective, goal.limits).bound
    knapsack = solver.options(goal.objective, goal.limits).knapsack

    def gap(value: float) -> float:
        return gap_to(bound, value + goal.objective.constant)

    greedy = gap(search("greedy", knapsack, seed=0).history[-1])
    for method in HEURISTICS:
        runs = [search(method, knapsack, seed=seed) for seed in seeds]
        worst = max(runs, key=lambda run: (not run.feasible, run.value))
        final, seconds = gap(worst.history[-1]), max(run.seconds for run in runs)
        row = [name, method, *map(_percent, (gap(worst.start_value), final, greedy)), number(seconds, 2)]
        yield row + [met(final < greedy), met(final <= TARGET_GAP and seconds <= TARGET_SECONDS)] * judged


def main() -> None:
    target = f"within {TARGET_GAP:.2%} and {TARGET_SECONDS:.0f} s"
    grids = {name: _example(name) for name in ("grid-1", "grid-2", "grid-3")}
    print_table(
        f"Metaheuristics on the grids: the worst of {len(SEEDS)} seeds",
        (*HEADER, "ahead of greedy", target),
        (row for name, study in grids.items() for row in _rows(name, study, SEEDS, judged=True)),
    )
    others = {
        "fleet, a budget": _example(
            "fleet", "goal={minimize='corrective_cost', limits={preventive_cost=501}}"
        ),
        "grid-2, least FEC for a budget": _example(
            "grid-2", "goal={minimize='fec', period_limits={preventive_cost=800}}"
        ),
        "grid-2, FEC cap and budget": _example(
            "grid-2", "goal.period_limits.preventive_cost=[1700, 2150, 2750]"
        ),
        "replacement": _example("replacement"),
        "a grid of 100,000 assets": build_study(generate_grid(100_000)),
    }
    print_table(
        "Metaheuristics on other goals: one seed, no target",
        HEADER,
        (row for name, study in others.items() for row in _rows(name, study, SEEDS[:1])),
    )


if __name__ == "__main__":
    main()
