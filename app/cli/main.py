"""The `wearsim` command."""

import gc
import io
import os
import sys
from typing import Annotated

import typer

from wearsim import __version__
from wearsim.cli import data, experiment, planning, simulating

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


app.command()(planning.run)
app.command()(data.init)
app.command()(data.example)
app.command()(planning.evaluate)
app.command()(planning.optimize)
app.command()(planning.replacement)
app.command()(simulating.validate)
app.command()(simulating.simulate)
app.command()(simulating.compare)
app.command()(simulating.stress)
app.command()(simulating.size)
app.command()(planning.pareto)
app.command()(planning.choose)
app.command()(data.advise)
app.add_typer(experiment.experiment, name="experiment")
app.add_typer(data.fit, name="fit")
app.command("import")(data.import_study)


def main() -> None:
    # Our matrices are small, and on a busy machine BLAS's threads wait for each other many times longer.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(50_000)  # the libraries load many objects, and searching them for cycles finds none
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a console may lack a name's letters
    app(prog_name="wearsim", windows_expand_args=False)  # a * in --set is ours, not a file pattern
