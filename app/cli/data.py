"""The commands that start from examples, other tools' files and field records."""

from pathlib import Path
from typing import Annotated

import typer

from wearsim.cli import options
from wearsim.cli.options import option
from wearsim.cli.running import calls

Since = Annotated[str | None, option("DATE", "When failures began to be recorded.")]
Until = Annotated[str | None, option("DATE", "When the records close.")]
Failed = Annotated[list[str] | None, option("FLAG", "A flag that means a failure. Repeatable.")]


@calls("init")
def init(
    register: Annotated[
        Path, typer.Argument(metavar="REGISTER", help="A table with a row for each asset.", readable=False)
    ],
    out: Annotated[Path, option("DIR", "Write study.toml and a copy of the register here.")],
    failures: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Work orders or failure records, to fit lives to.", readable=False),
    ] = None,
    renewals: Annotated[bool, typer.Option("--renewals", help="Each order replaces its asset.")] = False,
    since: Since = None,
    until: Until = None,
    failed: Failed = None,
    columns: Annotated[
        list[str] | None, option("HEADER=COLUMN", "What a header stands for. Repeatable.", "--column")
    ] = None,
) -> None:
    """Draft a study from an asset register, and from its work orders if you have them."""


@calls("example")
def example(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="Leave it out for the list.")] = None,
    folder: Annotated[
        Path | None, typer.Argument(metavar="[DIR]", help="Where to copy it. Default: NAME.")
    ] = None,
    assets: Annotated[int | None, option("N", "Generate fleet or grid-1 at this size.")] = None,
    seed: options.Seed = 0,
) -> None:
    """List the bundled studies, or copy one out to edit."""


@calls("import_study")
def import_study(
    format: Annotated[str, typer.Argument(metavar="FORMAT", help="bdgd, equipdb, opendss or pomdp.")],
    source: Annotated[
        Path, typer.Argument(metavar="SOURCE", help="The file; for equipdb, the folder.", readable=False)
    ],
    out: Annotated[Path, option("DIR", "Write study.toml and its tables here.")],
    horizon: Annotated[
        int | None, option("N", "Periods. Default: bdgd 3, equipdb 5, opendss 1, pomdp 10.")
    ] = None,
    switching: Annotated[
        bool, typer.Option("--switching", help="Keep an OpenDSS feeder's switches and ties.")
    ] = False,
    temporary_faults: Annotated[
        bool, typer.Option("--temporary-faults", help="Keep an OpenDSS feeder's temporary faults.")
    ] = False,
    areas: Annotated[
        list[str] | None, option("NAME", "Of a BDGD, the feeders of this area. Repeatable.", "--area")
    ] = None,
    feeders: Annotated[
        list[str] | None, option("NAME", "Of a BDGD, this feeder. Repeatable.", "--feeder")
    ] = None,
) -> None:
    """Make a study from the files of another tool."""


LogColumns = Annotated[
    list[str] | None, option("HEADER=COLUMN", "What a header of the log stands for. Repeatable.", "--column")
]


@calls("advise", options.for_optimal, options.for_study)
def advise(
    study: options.StudyPath,
    asset: Annotated[str | None, option("ID", "Advise on this asset alone.")] = None,
    history: Annotated[
        str | None,
        option(
            "L,operate,M",
            "Its readings and actions in turn. ACTION+failed is a failure, and - is no reading.",
        ),
    ] = None,
    log: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The fleet's inspection log.", readable=False)
    ] = None,
    period: Annotated[int | None, option("N", "The present period. Default: the last one told of.")] = None,
    age: Annotated[float | None, option("AGE", "Its age now, if it is maintained by age.", "--age")] = None,
    start: Annotated[int | None, option("N", "The log's number for the study's period 1.")] = None,
    columns: LogColumns = None,
    policy: options.PolicyName = "optimal",
) -> None:
    """Say what to do now, given the readings and actions so far."""


fit = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Estimate wear from field records.")


Records = Annotated[
    Path, typer.Argument(metavar="FILE", help="A table with a row for each unit or event.", readable=False)
]


def for_records(
    by: Annotated[str | None, option("COLUMN", "Fit each value of this column apart.")] = None,
    repairable: Annotated[
        bool, typer.Option("--repairable", help="Rows are repeated failures of the same units.")
    ] = False,
    renewals: Annotated[
        bool, typer.Option("--renewals", help="Rows are replacements, by date or by meter.")
    ] = False,
    assets: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The register, so that units with no row count.", readable=False),
    ] = None,
    name: Annotated[str | None, option("TYPE", "The type's name. Default: the file's.")] = None,
    period: Annotated[str, option("P", "The study's: year, quarter, month, week or day.")] = "year",
    unit: Annotated[str | None, option("U", "Of the ages, if the header lacks it: hours, km...")] = None,
    usage: Annotated[float | None, option("X", "The km, cycles or running hours in one period.")] = None,
    since: Since = None,
    until: Until = None,
    failed: Failed = None,
    time: Annotated[str | None, option("COLUMN", "The age at failure, or when last seen running.")] = None,
    event: Annotated[str | None, option("COLUMN", "A flag: 1 or yes is a failure.")] = None,
    censored: Annotated[str | None, option("COLUMN", "A flag: 1 or yes is still running.")] = None,
    count: Annotated[str | None, option("COLUMN", "How many units the row stands for.")] = None,
    entry: Annotated[str | None, option("COLUMN", "The age or date at which observation began.")] = None,
    lower: Annotated[str | None, option("COLUMN", "The age or date when last seen sound.")] = None,
    upper: Annotated[str | None, option("COLUMN", "The age or date when first seen failed.")] = None,
    id: Annotated[str | None, option("COLUMN", "The unit that the row is about.")] = None,
    installed: Annotated[str | None, option("COLUMN", "The date of installation.")] = None,
    failed_on: Annotated[str | None, option("COLUMN", "The date of failure; empty if none.")] = None,
    ended: Annotated[str | None, option("COLUMN", "The date of removal, or when last seen.")] = None,
    out: options.OutFolder = None,
) -> None:
    """The options of every command that reads failure records."""


@fit.command()
@calls("fit_weibull", for_records)
def weibull(
    records: Records,
    shape: Annotated[float | None, option("X", "Take this shape as known, and fit the scale.")] = None,
) -> None:
    """Fit a Weibull scale and shape to failure records. The usual columns are found by themselves."""


@fit.command()
@calls("fit_life", for_records)
def life(
    records: Records,
    models: Annotated[list[str] | None, option("NAME", "Fit only this model. Repeatable.", "--model")] = None,
    cost_ratio: Annotated[
        float, option("X", "The cost of a failure over that of a planned replacement.")
    ] = 5.0,
) -> None:
    """Fit every ageing model to failure records, rank them, and compare their replacement ages."""


@fit.command()
@calls("fit_markov")
def markov(
    log: Annotated[Path, typer.Argument(metavar="FILE", help="An inspection log.", readable=False)],
    states: Annotated[
        str | None, option("N|A,B,C", "How many, or their names. Default: one a reading, up to 5.")
    ] = None,
    readings: Annotated[str | None, option("L,M,N", "The readings, best first.")] = None,
    type: Annotated[
        str | None, option("NAME", "Names the type, and picks it if the log has several.", "--type")
    ] = None,
    period: Annotated[
        str | None, option("P", "year, quarter, month, week or day. Default: the usual gap.")
    ] = None,
    idle: Annotated[str | None, option("ACTION", "The action that means no work.")] = None,
    inspections: Annotated[
        list[str] | None, option("ACTION", "It only sharpens the next reading. Repeatable.", "--inspection")
    ] = None,
    after_failure: Annotated[str | None, option("RULE", "minimal or renew. Default: the likelier.")] = None,
    reversible: Annotated[bool, typer.Option("--reversible", help="Let wear get better by itself.")] = False,
    columns: LogColumns = None,
    restarts: Annotated[int, option("N", "How many starting points to try.")] = 12,
    out: options.OutFolder = None,
    seed: options.Seed = 0,
) -> None:
    """Fit transition and reading matrices to an inspection log."""
