"""`wearsim stress`."""

from typing import Annotated

import typer

from wearsim.cli import options
from wearsim.cli.running import answer

Swing = Annotated[float, typer.Option(metavar="SHARE", help="How far each parameter is moved up and down.")]
TimeBudget = Annotated[float, typer.Option(metavar="S", help="About how many core-seconds to spend.")]


def command(
    study: options.StudyPath,
    policy: options.PolicyName = "optimal",
    swing: Swing = 0.2,
    replications: options.Replications = None,
    time_budget: TimeBudget = 30.0,
    engine: options.Engine = "auto",
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    out: options.OutFolder = None,
    settings: options.Settings = None,
    seed: options.Seed = 0,
    as_json: options.Json = False,
) -> None:
    """Find what breaks a plan: wrong parameters, storms, skipped work, too few crews."""
    from wearsim.api.stress import stress
    from wearsim.api.studies import load_study

    answer(
        lambda: stress(
            load_study(study, settings),
            policy,
            swing=swing,
            replications=replications,
            time_budget=time_budget,
            engine=engine,
            workers=workers,
            scheduler=scheduler,
            seed=seed,
            out=out,
        ),
        as_json=as_json,
        out=out,
    )
