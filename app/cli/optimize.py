"""`wearsim optimize`."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from wearsim.cli import options
from wearsim.cli.running import answer

_OUT_HELP = "FILE.csv gets the plan, any other file the whole policy as JSON, and a folder (DIR/) the report."


def command(
    study: options.StudyPath,
    method: Annotated[str, typer.Option(metavar="NAME", help="auto, ilp, dp, grasp, ga or vns.")] = "auto",
    time_limit: options.TimeLimit = None,
    runs: Annotated[
        int, typer.Option(metavar="N", help="Repeat grasp, ga or vns, and compare the runs.")
    ] = 1,
    parameters: Annotated[
        list[str] | None,
        typer.Option(
            "--parameter", metavar="NAME=VALUE", help="Set a parameter of grasp, ga or vns. Repeatable."
        ),
    ] = None,
    out: Annotated[str | None, typer.Option("--out", metavar="FILE", help=_OUT_HELP)] = None,
    settings: options.Settings = None,
    seed: options.Seed = 0,
    as_json: options.Json = False,
) -> None:
    """Find the best policy, and prove how good it is."""
    from wearsim.api.optimize import optimize
    from wearsim.api.studies import load_study

    answer(
        lambda: optimize(
            load_study(study, settings),
            method=method,
            time_limit=time_limit,
            runs=runs,
            parameters=dict(map(_parameter, parameters or ())),
            seed=seed,
            out=out,
        ),
        as_json=as_json,
        out=None if out is None else Path(out),
    )


def _parameter(text: str) -> tuple[str, Any]:
    """A value that is no number is passed on as it is, to be refused with its allowed range."""
    from wearsim.support.errors import refusal

    name, equals, value = text.partition("=")
    if not equals:
        raise refusal("", "--parameter", f"'{text}' has no value", "Write NAME=VALUE, as in iterations=500.")
    for number in (int, float):
        with suppress(ValueError):
            return name.strip(), number(value)
    return name.strip(), value
