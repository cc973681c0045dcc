"""The `wearsim` command."""

import gc
import io
import os
import sys
from typing import Annotated

import typer

from wearsim import __version__
from wearsim.cli import (
    advise,
    choose,
    compare,
    evaluate,
    example,
    experiment,
    fit,
    importing,
    optimize,
    pareto,
    run,
    simulate,
    stress,
    validate,
)

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    epilog="To begin: 'wearsim example fleet', then 'wearsim run fleet'.",
)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"wearsim {__version__}")
        raise typer.Exit


@app.callback()
def wearsim(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Find the best maintenance policy for a fleet or a power network, and test it by simulation."""


app.command("run")(run.command)
app.command("example")(example.command)
app.command("evaluate")(evaluate.command)
app.command("optimize")(optimize.command)
app.command("validate")(validate.command)
app.command("simulate")(simulate.command)
app.command("compare")(compare.command)
app.command("stress")(stress.command)
app.command("pareto")(pareto.command)
app.command("choose")(choose.command)
app.command("advise")(advise.command)
app.add_typer(experiment.command, name="experiment")
app.add_typer(fit.command, name="fit")
app.command("import")(importing.command)


def main() -> None:
    # Our matrices are small, and on a busy machine BLAS's threads wait for each other many times longer.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(50_000)  # the libraries load many objects, and searching them for cycles finds none
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a console may lack a name's letters
    app(prog_name="wearsim", windows_expand_args=False)  # a * in --set is ours, not a file pattern
