"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer


def option(metavar: str, text: str, *names: str) -> Any:
    """An option that takes a value. Without `names`, it is named after its parameter."""
    return typer.Option(*names, metavar=metavar, help=text)


StudyPath = Annotated[
    Path, typer.Argument(metavar="STUDY", help="A study file, or its folder.", readable=False)
]
Settings = Annotated[
    list[str] | None, option("KEY=VALUE", "Replace a value of the study. Repeatable.", "--set")
]
Seed = Annotated[int, option("N", "The same seed repeats a result.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
PolicyName = Annotated[
    str, option("P", "optimal, none, always:ACTION, a rule's name, or a file.", "--policy")
]
OutFolder = Annotated[Path | None, option("DIR", "Write the report, tables and figures here.", "--out")]
Replications = Annotated[
    int | None, option("N", "How many replications to simulate. Chosen for you if left out.")
]
Engine = Annotated[str, option("NAME", "auto, agents or compiled.")]
Workers = Annotated[int | None, option("N", "Threads or processes. Default: every core.")]
Scheduler = Annotated[str | None, option("ADDRESS", "Simulate on this Dask cluster.")]
Method = Annotated[str, option("NAME", "auto, ilp, dp, grasp, ga or vns.")]
TimeLimit = Annotated[
    float | None, option("S", "Stop searching after this many seconds, with the best so far.")
]
Margin = Annotated[float, option("SHARE", "The difference that still counts as agreeing.")]
TimeBudget = Annotated[float, option("S", "Without --replications: about how many core-seconds to simulate.")]
IgnoreOperations = Annotated[
    bool,
    typer.Option("--ignore-operations", help="Find the optimal policy as if work never had to wait."),
]


def for_simulation(engine: Engine = "auto", workers: Workers = None, scheduler: Scheduler = None) -> None:
    """The options of every command that simulates."""


def for_study(out: OutFolder = None, settings: Settings = None, seed: Seed = 0) -> None:
    """The options of every command that reads a study."""


def for_tables(
    show_columns: Annotated[
        bool, typer.Option("--show-columns", help="Also say which column was read as what.")
    ] = False,
) -> None:
    """The options of every command that takes a study, and so reads its tables."""


def for_all(as_json: Json = False) -> None:
    """The options of every command."""


def for_optimal(ignore_operations: IgnoreOperations = False) -> None:
    """The options of every command that may find the policy `optimal`."""
