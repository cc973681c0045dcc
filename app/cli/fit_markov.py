"""`wearsim fit markov`."""

from pathlib import Path
from typing import Annotated

import typer

from wearsim.cli import options
from wearsim.cli.advise import LogColumns
from wearsim.cli.running import answer


def command(
    log: Annotated[Path, typer.Argument(metavar="FILE", help="An inspection log.", readable=False)],
    states: Annotated[
        str | None,
        typer.Option(metavar="N|A,B,C", help="How many, or their names. Default: one a reading, up to 5."),
    ] = None,
    readings: Annotated[str | None, typer.Option(metavar="L,M,N", help="The readings, best first.")] = None,
    kind: Annotated[
        str | None,
        typer.Option("--type", metavar="NAME", help="Names the type, and picks it if the log has several."),
    ] = None,
    period: Annotated[
        str | None,
        typer.Option(metavar="P", help="year, quarter, month, week or day. Default: the usual gap."),
    ] = None,
    idle: Annotated[str | None, typer.Option(metavar="ACTION", help="The action that means no work.")] = None,
    inspections: Annotated[
        list[str] | None,
        typer.Option("--inspection", metavar="ACTION", help="It only sharpens the next reading. Repeatable."),
    ] = None,
    after_failure: Annotated[
        str | None, typer.Option(metavar="RULE", help="minimal or renew. Default: the likelier.")
    ] = None,
    reversible: Annotated[bool, typer.Option("--reversible", help="Let wear get better by itself.")] = False,
    columns: LogColumns = None,
    restarts: Annotated[int, typer.Option(metavar="N", help="How many starting points to try.")] = 12,
    out: options.OutFolder = None,
    seed: options.Seed = 0,
    as_json: options.Json = False,
) -> None:
    """Fit transition and reading matrices to an inspection log."""
    from wearsim.api.fit_markov import fit_markov

    answer(
        lambda: fit_markov(
            log,
            states=states,
            readings=readings or (),
            type=kind,
            period=period,
            idle=idle,
            inspections=inspections or (),
            after_failure=after_failure,
            reversible=reversible,
            columns=columns or (),
            restarts=restarts,
            seed=seed,
            out=out,
        ),
        as_json=as_json,
        out=out,
    )
