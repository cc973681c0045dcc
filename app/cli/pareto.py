"""`wearsim pareto`."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from wearsim.cli import options
from wearsim.cli.running import answer

Objectives = Annotated[
    str | None,
    typer.Option(metavar="A,B", help="Two or three metrics. Default: preventive_cost,corrective_cost."),
]
SolverName = Annotated[
    str, typer.Option("--solver", metavar="NAME", help="For each point: auto, ilp, dp, grasp, ga or vns.")
]


def _repeatable(name: str, metavar: str, about: str) -> Any:
    return typer.Option(name, metavar=metavar, help=f"{about} Repeatable.")


def command(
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
    parameters: Annotated[
        list[str] | None, _repeatable("--parameter", "NAME=VALUE", "Set a parameter of grasp, ga or vns.")
    ] = None,
    time_limit: options.TimeLimit = None,
    out: options.OutFolder = None,
    settings: options.Settings = None,
    seed: options.Seed = 0,
    as_json: options.Json = False,
) -> None:
    """Find the trade-off between two or three metrics."""
    from wearsim.api.pareto import pareto
    from wearsim.api.studies import load_study

    answer(
        lambda: pareto(
            load_study(study, settings),
            objectives,
            method=method,
            solver=solver,
            points=points,
            runs=runs,
            targets=_numbers("--target", targets),
            weights=_numbers("--weight", weights),
            priority=priority,
            score=score,
            parameters=_numbers("--parameter", parameters),
            time_limit=time_limit,
            seed=seed,
            out=out,
        ),
        as_json=as_json,
        out=out,
    )


def _numbers(option: str, texts: list[str] | None) -> dict[str, Any]:
    """From NAME=VALUE, or several with commas between. What is no number is passed on, to be refused."""
    from wearsim.support.errors import refusal

    numbers: dict[str, Any] = {}
    for text in texts or ():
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
