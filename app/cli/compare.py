"""`wearsim compare`."""

from typing import Annotated

import typer

from wearsim.cli import options
from wearsim.cli.running import answer

Policies = Annotated[
    list[str] | None,
    typer.Option(
        "--policy",
        metavar="P",
        help="Repeatable; the first is the baseline. Default: optimal, none and the study's rules.",
    ),
]
Scenarios = Annotated[
    list[str] | None,
    typer.Option("--scenario", metavar="NAME", help="Repeatable. Default: base and all of the study's."),
]
Regret = Annotated[bool, typer.Option(help="Re-optimise for each scenario, to measure regret.")]


def command(
    study: options.StudyPath,
    policies: Policies = None,
    scenarios: Scenarios = None,
    replications: options.Replications = None,
    time_budget: options.TimeBudget = 20.0,
    regret: Regret = True,
    engine: options.Engine = "auto",
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    out: options.OutFolder = None,
    settings: options.Settings = None,
    seed: options.Seed = 0,
    as_json: options.Json = False,
) -> None:
    """Compare policies across scenarios, on the same replications."""
    from wearsim.api.compare import compare
    from wearsim.api.studies import load_study

    answer(
        lambda: compare(
            load_study(study, settings),
            policies,
            scenarios,
            replications=replications,
            time_budget=time_budget,
            regret=regret,
            engine=engine,
            workers=workers,
            scheduler=scheduler,
            seed=seed,
            out=out,
        ),
        as_json=as_json,
        out=out,
    )
