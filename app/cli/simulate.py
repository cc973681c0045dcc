"""`wearsim simulate`."""

from typing import Annotated

import typer

from wearsim.cli import options
from wearsim.cli.running import answer

Scenario = Annotated[str | None, typer.Option(metavar="NAME", help="Simulate this scenario of the study.")]
Logged = Annotated[
    list[int] | None,
    typer.Option("--log", metavar="N", help="Log this replication's events; 0 if left out. Repeatable."),
]
Drawn = Annotated[
    list[str] | None, typer.Option("--asset", metavar="ID", help="Draw this asset's timeline. Repeatable.")
]


def command(
    study: options.StudyPath,
    policy: options.PolicyName = "optimal",
    replications: options.Replications = None,
    scenario: Scenario = None,
    log: Logged = None,
    assets: Drawn = None,
    engine: options.Engine = "auto",
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    out: options.OutFolder = None,
    settings: options.Settings = None,
    seed: options.Seed = 0,
    as_json: options.Json = False,
) -> None:
    """Simulate a policy: distributions, samples and an event log."""
    from wearsim.api.simulate import simulate
    from wearsim.api.studies import load_study

    answer(
        lambda: simulate(
            load_study(study, settings),
            policy,
            replications=replications,
            scenario=scenario,
            log=log or 0,
            assets=assets or (),
            engine=engine,
            workers=workers,
            scheduler=scheduler,
            seed=seed,
            out=out,
        ),
        as_json=as_json,
        out=out,
    )
