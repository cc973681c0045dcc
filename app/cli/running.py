"""What every command does around its public function: progress, warnings, errors, exit status."""

import inspect
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial, wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

import wearsim
from wearsim.cli import options

if TYPE_CHECKING:
    from wearsim.results.result import Result

NOT_MET, BAD_INPUT, INTERRUPTED = 1, 2, 130
Command = Callable[..., None]


def calls(function: str, *shared: Command, **parsers: Callable[[Any], Any]) -> Callable[[Command], Command]:
    """Make a signature into a command that calls the public function of this name.

    The command also takes the options of the `shared` signatures, but for those that it has itself.
    Each option that is given is passed on under its own name, through its parser if it has one.
    """

    def work(given: dict[str, Any]) -> "Result":
        arguments = {
            name: parsers[name](value) if name in parsers else value for name, value in given.items()
        }
        if "study" in arguments:
            arguments["study"] = wearsim.load_study(arguments["study"], arguments.pop("settings", None))
        result: Result = getattr(wearsim, function)(**arguments)
        return result

    def decorate(signature: Command) -> Command:
        @wraps(signature)
        def command(as_json: bool, show_columns: bool = False, **values: Any) -> None:
            given = {name: value for name, value in values.items() if value is not None}
            out = Path(given["out"]) if "out" in given else None
            _answer(partial(work, given), as_json=as_json, show_columns=show_columns, out=out)

        parameters: dict[str, inspect.Parameter] = {}
        reading = [options.for_tables] if "study" in inspect.signature(signature).parameters else []
        for each in (signature, *shared, *reading, options.for_all):
            for name, parameter in inspect.signature(each).parameters.items():
                parameters.setdefault(name, parameter)
        vars(command)["__signature__"] = inspect.Signature(list(parameters.values()))  # which Typer reads
        return command

    return decorate


def _answer(work: Callable[[], "Result"], *, as_json: bool, show_columns: bool, out: Path | None) -> None:
    """Do the work and print its result. `out` is where the work says that it saves."""
    from wearsim.report.columns import columns_section
    from wearsim.report.export import json_text
    from wearsim.report.terminal import Terminal
    from wearsim.support.errors import InputError, UnmetLimitsWarning
    from wearsim.support.progress import listening

    terminal = Terminal()
    try:
        with listening(terminal), _warnings_to(terminal.warn) as warned, _output_to_stderr():
            result = work()
        if as_json:
            sys.stdout.write(
                json_text(result.to_dict() | ({"columns": result.columns} if show_columns else {}))
            )
        else:
            columns = [columns_section(result.columns)] if show_columns else []
            terminal.show(result.title, [*result._report(is_brief=True), *columns], out)
    except InputError as error:
        terminal.error(str(error))
        if note := _resuming_note(out):
            terminal.announce(note)
        raise typer.Exit(BAD_INPUT) from None
    except KeyboardInterrupt:
        terminal.announce(f"Interrupted. {_resuming_note(out) or _earlier_work_note(out)}".strip())
        raise typer.Exit(INTERRUPTED) from None
    raise typer.Exit(0 if result.ok and UnmetLimitsWarning not in warned.values() else NOT_MET)


def _resuming_note(out: Path | None) -> str:
    """Empty unless this run has replications on the disk."""
    if out is None:
        return ""
    from wearsim.sim.checkpoints import saved_replications

    if not (count := saved_replications(out)):
        return ""
    note = f"{count:,} replications are saved in {out}, and the same command will resume from them"
    if any(argument.startswith("--time-limit") for argument in sys.argv):
        return f"{note} if it finds the same policy, which a search with --time-limit may not."
    return f"{note}."


def _earlier_work_note(out: Path | None) -> str:
    """Until a run has found its own chunks, nothing shows whose they are."""
    from wearsim.sim.checkpoints import FOLDER

    with suppress(OSError):
        if out is not None and any(path.stat().st_size for path in out.glob(f"{FOLDER}/*.journal")):
            return f"What earlier runs saved in {out} is still there."
    return ""


@contextmanager
def _warnings_to(show: Callable[[str], None]) -> Iterator[dict[str, type]]:
    """Shows each warning once, and yields their categories by message."""
    seen: dict[str, type] = {}

    def show_once(message: Warning | str, category: type, *_: object, **__: object) -> None:
        if str(message) not in seen:
            seen[str(message)] = category
            show(str(message))

    with warnings.catch_warnings():
        warnings.showwarning = show_once
        yield seen


@contextmanager
def _output_to_stderr() -> Iterator[None]:
    """Keep standard output for the result: solvers written in C print there even when told not to."""
    sys.stdout.flush()
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        _flush_c_streams()
        os.dup2(kept, 1)
        os.close(kept)


def _flush_c_streams() -> None:
    import ctypes

    ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush(None)
