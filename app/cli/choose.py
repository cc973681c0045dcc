"""`wearsim choose`."""

from pathlib import Path
from typing import Annotated

import typer

from wearsim.cli import options
from wearsim.cli.pareto import Objectives, SolverName
from wearsim.cli.running import answer

_FRONT_HELP = "Start from the folder of pareto --out, or from a matrix of plans."


def command(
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
    from wearsim.api.choose import choose
    from wearsim.api.studies import load_study

    answer(
        lambda: choose(
            load_study(study, settings),
            objectives,
            front=front,
            method=method,
            solver=solver,
            points=points,
            replications=replications,
            engine=engine,
            workers=workers,
            scheduler=scheduler,
            time_limit=time_limit,
            seed=seed,
            out=out,
        ),
        as_json=as_json,
        out=out,
    )
