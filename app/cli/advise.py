"""`wearsim advise`."""

from pathlib import Path
from typing import Annotated

import typer

from wearsim.cli import options
from wearsim.cli.running import answer

LogColumns = Annotated[
    list[str] | None,
    typer.Option(
        "--column", metavar="HEADER=COLUMN", help="What a header of the log stands for. Repeatable."
    ),
]


def command(
    study: options.StudyPath,
    asset: Annotated[str | None, typer.Option(metavar="ID", help="Advise on this asset alone.")] = None,
    history: Annotated[
        str | None,
        typer.Option(
            metavar="L,operate,M",
            help="Its readings and actions in turn. ACTION+failed is a failure, and - is no reading.",
        ),
    ] = None,
    log: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The fleet's inspection log.", readable=False)
    ] = None,
    period: Annotated[
        int | None, typer.Option(metavar="N", help="The present period. Default: the last one told of.")
    ] = None,
    start: Annotated[
        int | None, typer.Option(metavar="N", help="The log's number for the study's period 1.")
    ] = None,
    columns: LogColumns = None,
    policy: options.PolicyName = "optimal",
    out: options.OutFolder = None,
    settings: options.Settings = None,
    seed: options.Seed = 0,
    as_json: options.Json = False,
) -> None:
    """Say what to do now, given the readings and actions so far."""
    from wearsim.api.advise import advise
    from wearsim.api.studies import load_study

    answer(
        lambda: advise(
            load_study(study, settings),
            asset=asset,
            history=history,
            log=log,
            period=period,
            start=start,
            columns=columns or (),
            policy=policy,
            seed=seed,
            out=out,
        ),
        as_json=as_json,
        out=out,
    )
