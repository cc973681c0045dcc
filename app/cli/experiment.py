"""`wearsim experiment`."""

from typing import Annotated

import typer

from wearsim.cli import options
from wearsim.cli.running import calls

experiment = typer.Typer(
    no_args_is_help=True,
    rich_markup_mode=None,
    help="Sweep a value, or compare objectives, horizons or methods.",
)

TimeLimit = Annotated[float | None, typer.Option(metavar="S", help="Seconds for each optimisation.")]


@experiment.command()
@calls("experiment_sweep")
def sweep(
    study: options.StudyPath,
    key: Annotated[
        str, typer.Option("--key", metavar="KEY", help="A dotted path, such as goal.limits.preventive_cost.")
    ],
    values: Annotated[
        str, typer.Option(metavar="LIST", help="A list, 500,700,900, or START:STOP:STEP, 500:1300:100.")
    ],
    scale: Annotated[
        bool, typer.Option("--scale", help="The values are factors, on the asset rows' own values too.")
    ] = False,
    method: options.Method = "auto",
    time_limit: TimeLimit = None,
    out: options.OutFolder = None,
    settings: options.Settings = None,
    seed: options.Seed = 0,
    as_json: options.Json = False,
) -> None:
    """Find the best plan at each value of one key."""


@experiment.command()
@calls("experiment_corrective")
def corrective(
    study: options.StudyPath,
    method: options.Method = "auto",
    time_limit: TimeLimit = None,
    out: options.OutFolder = None,
    settings: options.Settings = None,
    seed: options.Seed = 0,
    as_json: options.Json = False,
) -> None:
    """Plan with and without corrective cost in the objective."""


@experiment.command()
@calls("experiment_rolling")
def rolling(
    study: options.StudyPath,
    lookahead: Annotated[
        list[int] | None,
        typer.Option(metavar="H", help="Periods in a window. Repeatable. Default: 1, 2 and 3."),
    ] = None,
    overrun: Annotated[
        bool, typer.Option("--overrun", help="Let windows keep their length past the study's horizon.")
    ] = False,
    method: options.Method = "auto",
    time_limit: TimeLimit = None,
    out: options.OutFolder = None,
    settings: options.Settings = None,
    seed: options.Seed = 0,
    as_json: options.Json = False,
) -> None:
    """Look H periods ahead, commit the first, and move on."""


@experiment.command()
@calls("experiment_methods")
def methods(
    study: options.StudyPath,
    methods: Annotated[
        list[str] | None,
        typer.Option(
            "--method",
            metavar="NAME",
            help="dp, greedy, grasp, ga or vns, beside ilp. Repeatable. Default: all.",
        ),
    ] = None,
    runs: Annotated[
        int, typer.Option(metavar="N", help="Runs of grasp, ga and vns, with the polish and without.")
    ] = 3,
    time_limit: TimeLimit = None,
    out: options.OutFolder = None,
    settings: options.Settings = None,
    seed: options.Seed = 0,
    as_json: options.Json = False,
) -> None:
    """Run every optimiser, and compare their plans and times."""
