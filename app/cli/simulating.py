"""The commands that simulate a policy."""

from typing import Annotated

import typer

from wearsim.cli import options
from wearsim.cli.running import calls


@calls("validate")
def validate(
    study: options.StudyPath,
    policy: options.PolicyName = "optimal",
    replications: options.Replications = None,
    margin: options.Margin = 0.01,
    time_budget: options.TimeBudget = 20.0,
    engine: options.Engine = "auto",
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    out: options.OutFolder = None,
    settings: options.Settings = None,
    seed: options.Seed = 0,
    as_json: options.Json = False,
) -> None:
    """Test a policy's expected figures against simulation."""


Scenario = Annotated[str | None, typer.Option(metavar="NAME", help="Simulate this scenario of the study.")]
Logged = Annotated[
    list[int] | None,
    typer.Option("--log", metavar="N", help="Log this replication's events; 0 if left out. Repeatable."),
]
Drawn = Annotated[
    list[str] | None, typer.Option("--asset", metavar="ID", help="Draw this asset's timeline. Repeatable.")
]


@calls("simulate")
def simulate(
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


@calls("compare")
def compare(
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


Swing = Annotated[float, typer.Option(metavar="SHARE", help="How far each parameter is moved up and down.")]
TimeBudget = Annotated[float, typer.Option(metavar="S", help="About how many core-seconds to spend.")]


@calls("stress")
def stress(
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
