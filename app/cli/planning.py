"""The commands that find a policy or a front."""

from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from wearsim.cli import options
from wearsim.cli.options import option
from wearsim.cli.running import calls

_OUT_HELP = "FILE.csv gets the plan, any other file the whole policy as JSON, and a folder (DIR/) the report."
_FRONT_HELP = "Start from the folder of pareto --out, or from a matrix of plans."
Objectives = Annotated[
    str | None, option("A,B", "Two or three metrics. Default: preventive_cost,corrective_cost.")
]
SolverName = Annotated[str, option("NAME", "For each point: auto, ilp, dp, grasp, ga or vns.", "--solver")]
RunFolder = Annotated[Path, option("DIR", "Write the report, plan and tables here.")]
Parameters = Annotated[
    list[str] | None, option("NAME=VALUE", "Set a parameter of grasp, ga or vns. Repeatable.", "--parameter")
]


def _parameter(text: str) -> tuple[str, Any]:
    """A value that is no number is passed on as it is, to be refused with its allowed range."""
    from wearsim.support.errors import refusal

    name, equals, value = text.partition("=")
    if not equals:
        raise refusal("", "--parameter", f"'{text}' has no value", "Write NAME=VALUE, as in iterations=500.")
    for number in (int, float):
        with suppress(ValueError):
            return name.strip(), number(value)
    return name.strip(), value


def _numbers(flag: str, texts: list[str]) -> dict[str, Any]:
    """From NAME=VALUE, or several with commas between. What is no number is passed on, to be refused."""
    from wearsim.support.errors import refusal

    numbers: dict[str, Any] = {}
    for text in texts:
        for pair in text.split(","):
            name, equals, value = (part.strip() for part in pair.partition("="))
            if not equals:
                cure = "Write NAME=VALUE, with a decimal point and no thousands separator."
                raise refusal("", flag, f"'{text}' is not understood", cure)
            if name in numbers:
                raise refusal("", flag, f"{name} is given twice", "Give it once.")
            numbers[name] = value
            with suppress(ValueError):
                numbers[name] = float(value)
    return numbers


@calls("run", options.for_optimal, options.for_simulation, options.for_study)
def run(
    study: options.StudyPath,
    out: RunFolder = Path("results"),
    method: options.Method = "auto",
    time_limit: options.TimeLimit = None,
    replications: options.Replications = None,
    margin: options.Margin = 0.01,
    time_budget: options.TimeBudget = 20.0,
    stress: Annotated[bool, typer.Option(help="Include the stress test.")] = True,
) -> None:
    """The main job: optimise, validate, compare, stress and report."""


@calls("evaluate", options.for_optimal, options.for_study)
def evaluate(study: options.StudyPath, policy: options.PolicyName = "optimal") -> None:
    """Calculate what a policy is expected to cost."""


@calls(
    "optimize", options.for_optimal, options.for_study, parameters=lambda texts: dict(map(_parameter, texts))
)
def optimize(
    study: options.StudyPath,
    method: options.Method = "auto",
    time_limit: options.TimeLimit = None,
    runs: Annotated[int, option("N", "Repeat grasp, ga or vns, and compare the runs.")] = 1,
    parameters: Parameters = None,
    out: Annotated[str | None, option("FILE", _OUT_HELP, "--out")] = None,
) -> None:
    """Find the best policy, and prove how good it is."""


@calls("replacement")
def replacement(
    study: options.StudyPath, out: options.OutFolder = None, settings: options.Settings = None
) -> None:
    """Find the age at which each asset is best replaced."""


@calls(
    "pareto",
    options.for_study,
    targets=partial(_numbers, "--target"),
    weights=partial(_numbers, "--weight"),
    parameters=partial(_numbers, "--parameter"),
)
def pareto(
    study: options.StudyPath,
    objectives: Objectives = None,
    method: Annotated[str, option("NAME", "auto, exact, weighted-sum, epsilon, two-phase or goal.")] = "auto",
    solver: SolverName = "auto",
    points: Annotated[int | None, option("N", "At most this many. Default: all if exact, else 20.")] = None,
    runs: Annotated[int, option("N", "Overlay this many fronts of grasp, ga or vns.")] = 1,
    targets: Annotated[
        list[str] | None, option("METRIC=VALUE", "A target for goal programming. Repeatable.", "--target")
    ] = None,
    weights: Annotated[
        list[str] | None, option("METRIC=W", "What missing that target counts for. Repeatable.", "--weight")
    ] = None,
    priority: Annotated[
        bool, typer.Option("--priority", help="Meet the targets in the order given, not by weight.")
    ] = False,
    score: Annotated[
        Path | None, option("FILE", "Measure this matrix: a row per plan, actions numbered from 1.")
    ] = None,
    parameters: Parameters = None,
    time_limit: options.TimeLimit = None,
) -> None:
    """Find the trade-off between two or three metrics."""


@calls("choose", options.for_simulation, options.for_study)
def choose(
    study: options.StudyPath,
    objectives: Objectives = None,
    front: Annotated[Path | None, option("PATH", _FRONT_HELP)] = None,
    method: Annotated[str, option("NAME", "How to find the front, as in pareto.")] = "auto",
    solver: SolverName = "auto",
    points: Annotated[int, option("N", "How many candidates to rank; at most 20.")] = 20,
    replications: options.Replications = None,
    time_limit: options.TimeLimit = None,
) -> None:
    """Pick a point of the front by several criteria."""
