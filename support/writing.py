"""Writing files so that nothing is lost: whole or not at all, and never over an input."""

import csv
import io
import os
import re
import tempfile
import uuid
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from wearsim.support.errors import refusal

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


def write_files(files: Mapping[Path, str | bytes], inputs: Collection[Path] = ()) -> None:
    """None takes the place of an earlier file until all are on the disk, so a full one mixes nothing up."""
    partials = {path: path.parent / f".{uuid.uuid4().hex}.part" for path in files}
    try:
        for path in files:
            refuse_overwriting(path, inputs)
            if path.is_dir():
                raise refusal(path, "", "this is a folder, not a file", "Move it, or choose another --out.")
        for path, content in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            with partials[path].open("xb") as file:
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
        for path, partial in partials.items():
            partial.replace(path)
    except OSError as error:
        cure = "Free some space, close programs that have it open, or choose another --out."
        raise refusal(path, "", f"cannot be written: {error.strerror or error}", cure) from None
    finally:
        for partial in partials.values():
            with suppress(OSError):
                partial.unlink()


def write_file(path: Path, content: str | bytes, inputs: Collection[Path] = ()) -> None:
    write_files({path: content}, inputs)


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


def refuse_replacing(folder: Path, files: Mapping[str, str | bytes]) -> None:
    """Refuse if one of the files is in the folder already, with other content."""
    for name, content in files.items():
        path, data = folder / name, content.encode() if isinstance(content, str) else content
        with suppress(OSError):  # writing will say what is wrong with the path
            if path.is_file() and path.read_bytes() != data:
                cure = "Choose another folder, or move the file away."
                raise refusal(path, "", "this file is already there", cure)


def write_new_files(folder: Path, files: Mapping[str, bytes]) -> None:
    """Write files that a user will go on to edit, and so never over one that has been."""
    refuse_replacing(folder, files)
    write_files({folder / name: content for name, content in files.items()})
