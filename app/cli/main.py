"""The `wearsim` command."""

import importlib
import importlib.util
import io
import sys

import typer

app = typer.Typer(
    add_completion=False, no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False
)


@app.callback()
def wearsim() -> None:
    """Find the best maintenance policy for a fleet or a power network, and test it by simulation."""


for _name in (
    "run",
    "example",
    "evaluate",
    "optimize",
    "validate",
    "simulate",
    "compare",
    "stress",
    "pareto",
    "choose",
    "experiment",
    "advise",
    "fit",
    "importing",
):
    if importlib.util.find_spec(f"wearsim.cli.{_name}"):
        _command = importlib.import_module(f"wearsim.cli.{_name}").command
        _public = "import" if _name == "importing" else _name
        app.add_typer(_command, name=_public) if isinstance(_command, typer.Typer) else app.command(_public)(
            _command
        )


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a console may lack a name's letters
    app(prog_name="wearsim")
