"""Reading a user's file: its size, its encoding and, for a study, its TOML."""

import tomllib
from pathlib import Path
from typing import Any

from wearsim.scenarios import limits
from wearsim.scenarios.errors import refusal, suggest


def read_bytes(path: Path, most: int) -> bytes:
    """The file's content, unless it is missing, unreadable or larger than `most` bytes."""
    try:
        if not path.exists():
            beside = [other.name for other in path.parent.glob(f"*{path.suffix}")]
            raise refusal(
                path, "", "there is no such file", suggest(path.name, beside) if beside else "Check the path."
            )
        if not path.is_file():
            raise refusal(path, "", "this is not a file", "Name a file.")
        if (size := path.stat().st_size) > most:
            problem = f"the file has {size / 2**20:,.0f} MB, and the limit is {most / 2**20:,.0f} MB"
            raise refusal(path, "", problem, "Remove what is not needed, or split it.")
        return path.read_bytes()
    except OSError as error:
        raise refusal(
            path, "", f"cannot be read: {error.strerror}", "Check the path and its permissions."
        ) from None


def read_text(path: Path, most: int) -> str:
    return read_bytes(path, most).decode("utf-8-sig")


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path, limits.STUDY_BYTES))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise refusal(path, "", f"this is not valid TOML: {error}", "Mend that line.") from None
