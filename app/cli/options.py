"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

StudyPath = Annotated[
    Path, typer.Argument(metavar="STUDY", help="A study file, or its folder.", readable=False)
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Replace a value of the study. Repeatable."),
]
Seed = Annotated[int, typer.Option(metavar="N", help="The same seed repeats a result.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
PolicyName = Annotated[
    str,
    typer.Option("--policy", metavar="P", help="optimal, none, always:ACTION, a rule's name, or a file."),
]
OutFolder = Annotated[
    Path | None, typer.Option("--out", metavar="DIR", help="Write the report, tables and figures here.")
]
Replications = Annotated[
    int | None,
    typer.Option(metavar="N", help="How many replications to simulate. Chosen for you if left out."),
]
Engine = Annotated[str, typer.Option(metavar="NAME", help="auto, agents or compiled.")]
Workers = Annotated[int | None, typer.Option(metavar="N", help="Threads or processes. Default: every core.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Simulate on this Dask cluster.")]
Method = Annotated[str, typer.Option(metavar="NAME", help="auto, ilp, dp, grasp, ga or vns.")]
TimeLimit = Annotated[
    float | None,
    typer.Option(metavar="S", help="Stop searching after this many seconds, with the best so far."),
]
Margin = Annotated[float, typer.Option(metavar="SHARE", help="The difference that still counts as agreeing.")]
TimeBudget = Annotated[
    float, typer.Option(metavar="S", help="Without --replications: about how many core-seconds to simulate.")
]
