"""The bundled studies: one folder each, whose `study.toml` opens with a comment on what it shows."""

from itertools import takewhile
from pathlib import Path

from wearsim.support.errors import refusal, suggest

_HERE = Path(__file__).parent


def list_examples() -> dict[str, str]:
    """By name: what the example shows."""
    return {path.parent.name: _opening_comment(path) for path in sorted(_HERE.glob("*/study.toml"))}


def example_folder(name: str) -> Path:
    if name not in (known := list_examples()):
        raise refusal("", "", f"there is no example '{name}'", suggest(name, known))
    return _HERE / name


def _opening_comment(path: Path) -> str:
    lines = takewhile(lambda line: line.startswith("# "), path.read_text(encoding="utf-8").splitlines())
    return " ".join(line.removeprefix("# ") for line in lines)
