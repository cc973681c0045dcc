"""Writing files so that nothing is lost: all of them or none, and never over an input."""

import csv
import os
import re
import shutil
import tempfile
import uuid
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace

from wearsim.support.errors import InputError, refusal
from wearsim.support.interrupts import deferred_interrupt
from wearsim.support.progress import announce

_LIKE_A_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def is_among(path: Path, others: Iterable[Path]) -> bool:
    """Whether the file is one of the others, under any of its names."""
    return path.exists() and any(other.exists() and path.samefile(other) for other in others)


def refuse_overwriting(path: Path, inputs: Iterable[Path]) -> None:
    """Refuse a destination that is one of the inputs, or that is there and is no file."""
    try:
        if is_among(path, inputs):
            cure = "Choose another --out."
            raise refusal(path, "", "this file is an input, and would be overwritten", cure)
        if path.exists() and not path.is_file():
            what = "a folder" if path.is_dir() else "a device or a pipe"
            raise refusal(path, "", f"this is {what}, not a file", "Move it, or choose another --out.")
    except OSError as error:
        raise unwritable(path, error) from None


def refuse_replacing(path: Path, content: str | bytes) -> None:
    """Refuse if something is there already, unless it is known to have this very content."""
    with suppress(OSError):
        if path.is_file() and path.read_bytes() == as_bytes(content):
            return
    if os.path.lexists(path):
        raise refusal(path, "", "this file is already there", "Choose another folder, or move the file away.")


def check_folder(folder: Path) -> None:
    """Refuse a folder for results that cannot be made or written to. It makes nothing."""
    try:
        paths = (folder.absolute(), *folder.absolute().parents)
        nearest = next(path for path in paths if path.exists() or path.is_symlink())
        if not nearest.is_dir():
            what = "a file" if nearest.exists() else "a broken link"
            raise refusal(nearest, "--out", f"this is {what}, and results go into a folder", "Name a folder.")
        tempfile.TemporaryFile(dir=nearest).close()
    except (OSError, StopIteration) as error:
        reason = getattr(error, "strerror", None) or "there is no such drive"
        raise refusal(folder, "--out", f"cannot be written: {reason}", "Choose another --out.") from None


def unwritable(path: Path, error: OSError) -> InputError:
    cure = "Free some space, close programs that have it open, or choose another --out."
    return refusal(path, "", f"cannot be written: {error.strerror or error}", cure)


def as_bytes(content: str | bytes) -> bytes:
    return content.encode() if isinstance(content, str) else content


def replace_files(
    folder: Path, files: Mapping[str, str | bytes], leaving: Mapping[str, Path | None], staging: Path
) -> None:
    """Move the `leaving` files to new places, or to none, and put `files` in the folder: all, or nothing.

    The new files are first written in full under `staging`, on the same disk. Then every old file leaves
    before any new one comes, each in the order given, so a process that dies never leaves some of both.
    """
    moves = [(name, folder / name, place or staging / "old" / name) for name, place in leaving.items()]
    moves += [(name, staging / "new" / name, folder / name) for name in files]
    try:
        for name, content in files.items():
            _write_to_disk(staging / "new" / name, as_bytes(content), folder / name)
    except BaseException:
        shutil.rmtree(staging, ignore_errors=True)
        raise
    with deferred_interrupt():
        for done, (name, source, target) in enumerate(moves):
            try:
                target.parent.mkdir(parents=True, exist_ok=True)
                source.rename(target)
            except OSError as error:
                with suppress(OSError):  # if even this fails, the old files stay in `staging`
                    for _, came_from, went_to in reversed(moves[:done]):
                        went_to.rename(came_from)
                    shutil.rmtree(staging)
                raise unwritable(folder / name, error) from None
        shutil.rmtree(staging, ignore_errors=True)


def _write_to_disk(path: Path, content: bytes, destination: Path) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise unwritable(destination, error) from None


def write_file(path: Path, content: str | bytes) -> None:
    """For a file of our own, which readers find whole at every moment."""
    partial = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        _write_to_disk(partial, as_bytes(content), path)
        partial.replace(path)
    except OSError as error:
        raise unwritable(path, error) from None
    finally:
        with suppress(OSError):
            partial.unlink()


def write_new_files(folder: Path, files: Mapping[str, bytes], inputs: Collection[Path] = ()) -> None:
    """Write files that a user will go on to edit, and so never over one that has been."""
    check_folder(folder)
    for name, content in files.items():
        refuse_overwriting(folder / name, inputs)
        refuse_replacing(folder / name, content)
    absent = {name: content for name, content in files.items() if not (folder / name).exists()}
    replace_files(folder, absent, {}, folder / f".{uuid.uuid4().hex}.part")


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Hold the lock file, waiting for it if need be. On a disk that has no locks, go on without."""
    from filelock import FileLock, Timeout

    with ExitStack() as held:
        with suppress(OSError, NotImplementedError):
            lock = FileLock(path, thread_local=False)
            try:
                held.enter_context(lock.acquire(timeout=1))
            except Timeout:
                announce(f"Waiting for another run, which holds {path}.")
                held.enter_context(lock.acquire())
        yield


def is_locked(path: Path) -> bool:
    from filelock import FileLock, Timeout

    try:
        with FileLock(path, timeout=0):
            return False
    except (OSError, NotImplementedError) as error:
        return isinstance(error, Timeout)


def guard_cell(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{text}" if _LIKE_A_FORMULA.match(text) else text


def unguard_cell(text: str) -> str:
    """Undo `guard_cell`."""
    return text[1:] if text.startswith("'") and _LIKE_A_FORMULA.match(text) else text


def csv_bytes(rows: Iterable[Sequence[object]]) -> bytes:
    """CSV that a spreadsheet opens safely. Excel needs the byte-order mark to show accents."""
    lines: list[str] = []
    # In Python 3.11, a cell is quoted only for the line breaks that the terminator has. So it has both.
    csv.writer(SimpleNamespace(write=lines.append), lineterminator="\r\n").writerows(
        [guard_cell(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    content = "".join(f"{line[:-2]}\n" for line in lines)
    return content.encode("ascii" if content.isascii() else "utf-8-sig")
