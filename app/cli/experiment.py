"""`wearsim experiment`."""

from typing import Annotated

import typer

from wearsim.cli import options
from wearsim.cli.options import option
from wearsim.cli.running import calls

experiment = typer.Typer(
    no_args_is_help=True,
    rich_markup_mode=None,
    help="Sweep a value, or compare objectives, horizons or methods.",
)

TimeLimit = Annotated[float | None, option("S", "Seconds for each optimisation.")]


@experiment.command()
@calls("experiment_sweep", options.for_optimal, options.for_study)
def sweep(
    study: options.StudyPath,
    key: Annotated[str, option("KEY", "A dotted path, such as goal.limits.preventive_cost.", "--key")],
    values: Annotated[str, option("LIST", "A list, 500,700,900, or START:STOP:STEP, 500:1300:100.")],
    scale: Annotated[
        bool, typer.Option("--scale", help="The values are factors, on the asset rows' own values too.")
    ] = False,
    method: options.Method = "auto",
    time_limit: TimeLimit = None,
) -> None:
    """Find the best plan at each value of one key."""


@experiment.command()
@calls("experiment_corrective", options.for_optimal, options.for_study)
def corrective(
    study: options.StudyPath, method: options.Method = "auto", time_limit: TimeLimit = None
) -> None:
    """Plan with and without corrective cost in the objective."""


@experiment.command()
@calls("experiment_rolling", options.for_study)
def rolling(
    study: options.StudyPath,
    lookahead: Annotated[
        list[int] | None, option("H", "Periods in a window. Repeatable. Default: 1, 2 and 3.")
    ] = None,
    overrun: Annotated[
        bool, typer.Option("--overrun", help="Let windows keep their length past the study's horizon.")
    ] = False,
    method: options.Method = "auto",
    time_limit: TimeLimit = None,
) -> None:
    """Look H periods ahead, commit the first, and move on."""


@experiment.command()
@calls("experiment_methods", options.for_study)
def methods(
    study: options.StudyPath,
    methods: Annotated[
        list[str] | None,
        option("NAME", "dp, greedy, grasp, ga or vns, beside ilp. Repeatable. Default: all.", "--method"),
    ] = None,
    runs: Annotated[int, option("N", "Runs of grasp, ga and vns, with the polish and without.")] = 3,
    time_limit: TimeLimit = None,
) -> None:
    """Run every optimiser, and compare their plans and times."""
