"""The commands that simulate a policy."""

from typing import Annotated

import typer

from wearsim.cli import options
from wearsim.cli.options import option
from wearsim.cli.running import calls

Scenario = Annotated[str | None, option("NAME", "Simulate this scenario of the study.")]


@calls("validate", options.for_optimal, options.for_simulation, options.for_study)
def validate(
    study: options.StudyPath,
    policy: options.PolicyName = "optimal",
    replications: options.Replications = None,
    scenario: Scenario = None,
    margin: options.Margin = 0.01,
    time_budget: options.TimeBudget = 20.0,
) -> None:
    """Test a policy's expected figures against simulation."""


Logged = Annotated[
    list[int] | None, option("N", "Log this replication's events; 0 if left out. Repeatable.", "--log")
]
Drawn = Annotated[list[str] | None, option("ID", "Draw this asset's timeline. Repeatable.", "--asset")]


@calls("simulate", options.for_optimal, options.for_simulation, options.for_study)
def simulate(
    study: options.StudyPath,
    policy: options.PolicyName = "optimal",
    replications: options.Replications = None,
    scenario: Scenario = None,
    log: Logged = None,
    assets: Drawn = None,
) -> None:
    """Simulate a policy: distributions, samples and an event log."""


Policies = Annotated[
    list[str] | None,
    option(
        "P",
        "Repeatable; the first is the baseline. Default: optimal, none and the study's rules.",
        "--policy",
    ),
]
Scenarios = Annotated[
    list[str] | None, option("NAME", "Repeatable. Default: base and all of the study's.", "--scenario")
]
Regret = Annotated[bool, typer.Option(help="Re-optimise for each scenario, to measure regret.")]


@calls("compare", options.for_optimal, options.for_simulation, options.for_study)
def compare(
    study: options.StudyPath,
    policies: Policies = None,
    scenarios: Scenarios = None,
    replications: options.Replications = None,
    time_budget: options.TimeBudget = 20.0,
    regret: Regret = True,
) -> None:
    """Compare policies across scenarios, on the same replications."""


Swing = Annotated[float, option("SHARE", "How far each parameter is moved up and down.")]
TimeBudget = Annotated[float, option("S", "About how many core-seconds to spend.")]


@calls("stress", options.for_optimal, options.for_simulation, options.for_study)
def stress(
    study: options.StudyPath,
    policy: options.PolicyName = "optimal",
    swing: Swing = 0.2,
    replications: options.Replications = None,
    time_budget: TimeBudget = 30.0,
) -> None:
    """Find what breaks a plan: wrong parameters, storms, skipped work, too few crews."""


@calls("size", options.for_optimal, options.for_simulation, options.for_study)
def size(
    study: options.StudyPath,
    policy: options.PolicyName = "optimal",
    replications: options.Replications = None,
    precision: Annotated[float, option("SHARE", "Measure the cost to within this share.")] = 0.005,
    time_budget: Annotated[float, option("S", "About how many core-seconds to spend on close calls.")] = 60.0,
) -> None:
    """Find the cheapest number of crews and stock of spares."""
