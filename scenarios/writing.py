"""Writing files so that nothing is lost: whole or not at all, and never over an input."""

import csv
import io
import os
import re
import tempfile
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from wearsim.scenarios.errors import refusal

_LIKE_A_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def refuse_overwriting(path: Path, inputs: Iterable[Path]) -> None:
    """Refuse a destination that is one of the inputs, under any of its names."""
    if path.exists() and any(other.exists() and path.samefile(other) for other in inputs):
        raise refusal(path, "", "this file is an input, and would be overwritten", "Choose another --out.")


def check_folder(folder: Path) -> None:
    """Refuse a folder for results that cannot be made or written to. It makes nothing."""
    try:
        nearest = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.exists())
        if not nearest.is_dir():
            raise refusal(nearest, "--out", "this is a file, and results go into a folder", "Name a folder.")
        tempfile.TemporaryFile(dir=nearest).close()
    except (OSError, StopIteration) as error:
        reason = getattr(error, "strerror", None) or "there is no such drive"
        raise refusal(folder, "--out", f"cannot be written: {reason}", "Choose another --out.") from None


@contextmanager
def atomic_file(path: Path, inputs: Iterable[Path] = ()) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only once it has been written whole."""
    partial = path.parent / f".{uuid.uuid4().hex}.part"
    try:
        refuse_overwriting(path, inputs)
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        cure = "Free some space, close programs that have it open, or choose another --out."
        raise refusal(path, "", f"cannot be written: {error.strerror or error}", cure) from None
    finally:
        with suppress(OSError):
            partial.unlink()


def write_file(path: Path, content: str | bytes, inputs: Iterable[Path] = ()) -> None:
    with atomic_file(path, inputs) as file:
        file.write(content.encode() if isinstance(content, str) else content)


def guard_cell(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{text}" if _LIKE_A_FORMULA.match(text) else text


def unguard_cell(text: str) -> str:
    """Undo `guard_cell`."""
    return text[1:] if text.startswith("'") and _LIKE_A_FORMULA.match(text) else text


def csv_bytes(rows: Iterable[Sequence[object]]) -> bytes:
    """CSV that a spreadsheet opens safely. Excel needs the byte-order mark to show accents."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [guard_cell(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    content = text.getvalue()
    return content.encode("ascii" if content.isascii() else "utf-8-sig")


def write_new_files(folder: Path, files: Mapping[str, bytes]) -> None:
    """Write files that a user will go on to edit. None is written if one is there with other content."""
    for name, content in files.items():
        path = folder / name
        if path.exists() and not (path.is_file() and path.read_bytes() == content):
            raise refusal(
                path, "", "this file is already there", "Choose another folder, or move the file away."
            )
    for name, content in files.items():
        write_file(folder / name, content)
