"""`wearsim example`."""

from pathlib import Path
from typing import Annotated

import typer

from wearsim.cli import options
from wearsim.cli.running import answer


def command(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="Leave it out for the list.")] = None,
    folder: Annotated[
        Path | None, typer.Argument(metavar="[DIR]", help="Where to copy it. Default: NAME.")
    ] = None,
    assets: Annotated[
        int | None, typer.Option(metavar="N", help="Generate fleet or grid-1 at this size.")
    ] = None,
    seed: options.Seed = 0,
    as_json: options.Json = False,
) -> None:
    """List the bundled studies, or copy one out to edit."""
    from wearsim.api.example import example

    answer(lambda: example(name, folder, assets=assets, seed=seed), as_json=as_json)
