"""The commands that find a policy or a front."""

from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from wearsim.cli import options
from wearsim.cli.running import calls

_OUT_HELP = "FILE.csv gets the plan, any other file the whole policy as JSON, and a folder (DIR/) the report."
_FRONT_HELP = "Start from the folder of pareto --out, or from a matrix of plans."
Objectives = Annotated[
    str | None,
    typer.Option(metavar="A,B", help="Two or three metrics. Default: preventive_cost,corrective_cost."),
]
SolverName = Annotated[
    str, typer.Option("--solver", metavar="NAME", help="For each point: auto, ilp, dp, grasp, ga or vns.")
]
RunFolder = Annotated[Path, typer.Option(metavar="DIR", help="Write the report, plan and tables here.")]


def _repeatable(name: str, metavar: str, about: str) -> Any:
    return typer.Option(name, metavar=metavar, help=f"{about} Repeatable.")


Parameters = Annotated[
    list[str] | None, _repeatable("--parameter", "NAME=VALUE", "Set a parameter of grasp, ga or vns.")
]


def _parameters(texts: list[str]) -> dict[str, Any]:
    return dict(map(_parameter, texts))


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


def _numbers(option: str, texts: list[str]) -> dict[str, Any]:
    """From NAME=VALUE, or several with commas between. What is no number is passed on, to be refused."""
    from wearsim.support.errors import refusal

    numbers: dict[str, Any] = {}
    for text in texts:
        for pair in text.split(","):
            name, equals, value = (part.strip() for part in pair.partition("="))
            if not equals:
                cure = "Write NAME=VALUE, with a decimal point and no thousands separator."
                raise refusal("", option, f"'{text}' is not understood", cure)
            if name in numbers:
                raise refusal("", option, f"{name} is given twice", "Give it once.")
            numbers[name] = value
            with suppress(ValueError):
                numbers[name] = float(value)
    return numbers


@calls("run")
def run(
    study: options.StudyPath,
    out: RunFolder = Path("results"),
    method: options.Method = "auto",
    time_limit: options.TimeLimit = None,
    replications: options.Replications = None,
    margin: options.Margin = 0.01,
    time_budget: options.TimeBudget = 20.0,
    stress: Annotated[bool, typer.Option(help="Include the stress test.")] = True,
    engine: options.Engine = "auto",
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    settings: options.Settings = None,
    seed: options.Seed = 0,
    as_json: options.Json = False,
) -> None:
    """The main job: optimise, validate, compare, stress and report."""


@calls("evaluate")
def evaluate(
    study: options.StudyPath,
    policy: options.PolicyName = "optimal",
    out: options.OutFolder = None,
    settings: options.Settings = None,
    seed: options.Seed = 0,
    as_json: options.Json = False,
) -> None:
    """Calculate what a policy is expected to cost."""


@calls("optimize", parameters=_parameters)
def optimize(
    study: options.StudyPath,
    method: options.Method = "auto",
    time_limit: options.TimeLimit = None,
    runs: Annotated[
        int, typer.Option(metavar="N", help="Repeat grasp, ga or vns, and compare the runs.")
    ] = 1,
    parameters: Parameters = None,
    out: Annotated[str | None, typer.Option("--out", metavar="FILE", help=_OUT_HELP)] = None,
    settings: options.Settings = None,
    seed: options.Seed = 0,
    as_json: options.Json = False,
) -> None:
    """Find the best policy, and prove how good it is."""


@calls(
    "pareto",
    targets=partial(_numbers, "--target"),
    weights=partial(_numbers, "--weight"),
    parameters=partial(_numbers, "--parameter"),
)
def pareto(
    study: options.StudyPath,
    objectives: Objectives = None,
    method: Annotated[
        str, typer.Option(metavar="NAME", help="auto, exact, weighted-sum, epsilon, two-phase or goal.")
    ] = "auto",
    solver: SolverName = "auto",
    points: Annotated[
        int | None, typer.Option(metavar="N", help="At most this many. Default: all if exact, else 20.")
    ] = None,
    runs: Annotated[int, typer.Option(metavar="N", help="Overlay this many fronts of grasp, ga or vns.")] = 1,
    targets: Annotated[
        list[str] | None, _repeatable("--target", "METRIC=VALUE", "A target for goal programming.")
    ] = None,
    weights: Annotated[
        list[str] | None, _repeatable("--weight", "METRIC=W", "What missing that target counts for.")
    ] = None,
    priority: Annotated[
        bool, typer.Option("--priority", help="Meet the targets in the order given, not by weight.")
    ] = False,
    score: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Measure this matrix: a row per plan, actions numbered from 1."),
    ] = None,
    parameters: Parameters = None,
    time_limit: options.TimeLimit = None,
    out: options.OutFolder = None,
    settings: options.Settings = None,
    seed: options.Seed = 0,
    as_json: options.Json = False,
) -> None:
    """Find the trade-off between two or three metrics."""


@calls("choose")
def choose(
    study: options.StudyPath,
    objectives: Objectives = None,
    front: Annotated[Path | None, typer.Option(metavar="PATH", help=_FRONT_HELP)] = None,
    method: Annotated[
        str, typer.Option(metavar="NAME", help="How to find the front, as in pareto.")
    ] = "auto",
    solver: SolverName = "auto",
    points: Annotated[int, typer.Option(metavar="N", help="How many candidates to rank; at most 20.")] = 20,
    replications: options.Replications = None,
    engine: options.Engine = "auto",
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    time_limit: options.TimeLimit = None,
    out: options.OutFolder = None,
    settings: options.Settings = None,
    seed: options.Seed = 0,
    as_json: options.Json = False,
) -> None:
    """Pick a point of the front by several criteria."""
