"""`wearsim import`."""

from pathlib import Path
from typing import Annotated

import typer

from wearsim.cli import options
from wearsim.cli.running import answer


def command(
    format: Annotated[str, typer.Argument(metavar="FORMAT", help="equipdb, opendss or pomdp.")],
    source: Annotated[
        Path, typer.Argument(metavar="SOURCE", help="The file; for equipdb, the folder.", readable=False)
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Write study.toml and its tables here.")],
    horizon: Annotated[
        int | None, typer.Option(metavar="N", help="Periods. Default: equipdb 5, opendss 1, pomdp 10.")
    ] = None,
    switching: Annotated[
        bool, typer.Option("--switching", help="Keep an OpenDSS feeder's switches and ties.")
    ] = False,
    as_json: options.Json = False,
) -> None:
    """Make a study from the files of another tool."""
    from wearsim.api.importing import import_study

    answer(
        lambda: import_study(format, source, out=out, horizon=horizon, switching=switching),
        as_json=as_json,
        out=out,
    )
