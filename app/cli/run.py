"""`wearsim run`."""

from pathlib import Path
from typing import Annotated

import typer

from wearsim.cli import options
from wearsim.cli.running import answer


def command(
    study: options.StudyPath,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Write the report, plan and tables here.")] = Path(
        "results"
    ),
    method: Annotated[str, typer.Option(metavar="NAME", help="auto, ilp, dp, grasp, ga or vns.")] = "auto",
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
    from wearsim.api.run import run
    from wearsim.api.studies import load_study

    answer(
        lambda: run(
            load_study(study, settings),
            method=method,
            time_limit=time_limit,
            replications=replications,
            margin=margin,
            time_budget=time_budget,
            stress=stress,
            engine=engine,
            workers=workers,
            scheduler=scheduler,
            seed=seed,
            out=out,
        ),
        as_json=as_json,
        out=out,
    )
