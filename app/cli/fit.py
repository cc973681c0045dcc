"""`wearsim fit`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from wearsim.cli import options
from wearsim.cli.advise import LogColumns
from wearsim.cli.running import answer

command = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Estimate wear from field records.")


def _option(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text)


@command.command()
def weibull(
    records: Annotated[
        Path, typer.Argument(metavar="FILE", help="A table with a row for each unit.", readable=False)
    ],
    by: Annotated[str | None, _option("COLUMN", "Fit each value of this column apart.")] = None,
    repairable: Annotated[
        bool, typer.Option("--repairable", help="Rows are repeated failures of the same units.")
    ] = False,
    shape: Annotated[float | None, _option("X", "Take this shape as known, and fit the scale.")] = None,
    name: Annotated[str | None, _option("TYPE", "The type's name. Default: the file's.")] = None,
    period: Annotated[str, _option("P", "The study's: year, quarter, month, week or day.")] = "year",
    unit: Annotated[str | None, _option("U", "Of the ages, if the header lacks it: hours, days...")] = None,
    usage: Annotated[float | None, _option("X", "The km, cycles or running hours in one period.")] = None,
    since: Annotated[str | None, _option("DATE", "When failures began to be recorded.")] = None,
    until: Annotated[str | None, _option("DATE", "When the records close.")] = None,
    failed: Annotated[list[str] | None, _option("FLAG", "A flag that means a failure. Repeatable.")] = None,
    time: Annotated[str | None, _option("COLUMN", "The age at failure, or when last seen running.")] = None,
    event: Annotated[str | None, _option("COLUMN", "A flag: 1 or yes is a failure.")] = None,
    censored: Annotated[str | None, _option("COLUMN", "A flag: 1 or yes is still running.")] = None,
    count: Annotated[str | None, _option("COLUMN", "How many units the row stands for.")] = None,
    entry: Annotated[str | None, _option("COLUMN", "The age or date at which observation began.")] = None,
    lower: Annotated[str | None, _option("COLUMN", "The age or date when last seen sound.")] = None,
    upper: Annotated[str | None, _option("COLUMN", "The age or date when first seen failed.")] = None,
    id: Annotated[str | None, _option("COLUMN", "The unit, for --repairable.")] = None,
    installed: Annotated[str | None, _option("COLUMN", "The date of installation.")] = None,
    failed_on: Annotated[str | None, _option("COLUMN", "The date of failure; empty if none.")] = None,
    ended: Annotated[str | None, _option("COLUMN", "The date of removal, or when last seen.")] = None,
    out: options.OutFolder = None,
    as_json: options.Json = False,
) -> None:
    """Fit a Weibull scale and shape to failure records. The usual columns are found by themselves."""
    from wearsim.api.fit_weibull import fit_weibull

    answer(
        lambda: fit_weibull(
            records,
            by=by,
            repairable=repairable,
            shape=shape,
            name=name,
            period=period,
            unit=unit,
            usage=usage,
            since=since,
            until=until,
            failed=failed or (),
            time=time,
            event=event,
            censored=censored,
            count=count,
            entry=entry,
            lower=lower,
            upper=upper,
            id=id,
            installed=installed,
            failed_on=failed_on,
            ended=ended,
            out=out,
        ),
        as_json=as_json,
        out=out,
    )


@command.command()
def markov(
    log: Annotated[Path, typer.Argument(metavar="FILE", help="An inspection log.", readable=False)],
    states: Annotated[
        str | None, _option("N|A,B,C", "How many, or their names. Default: one a reading, up to 5.")
    ] = None,
    readings: Annotated[str | None, _option("L,M,N", "The readings, best first.")] = None,
    kind: Annotated[
        str | None, _option("NAME", "Names the type, and picks it if the log has several.", "--type")
    ] = None,
    period: Annotated[
        str | None, _option("P", "year, quarter, month, week or day. Default: the usual gap.")
    ] = None,
    idle: Annotated[str | None, _option("ACTION", "The action that means no work.")] = None,
    inspections: Annotated[
        list[str] | None, _option("ACTION", "It only sharpens the next reading. Repeatable.", "--inspection")
    ] = None,
    after_failure: Annotated[str | None, _option("RULE", "minimal or renew. Default: the likelier.")] = None,
    reversible: Annotated[bool, typer.Option("--reversible", help="Let wear get better by itself.")] = False,
    columns: LogColumns = None,
    restarts: Annotated[int, _option("N", "How many starting points to try.")] = 12,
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
