"""Which wearsim this is. Chunks from two releases must never meet in one result."""

from collections.abc import Callable
from functools import cache


def release_probe() -> Callable[[], str]:
    """A function that names the release wherever it runs.

    It is nested and imports for itself, so that it travels to a worker by value: that worker's
    wearsim may be too old to have it, or absent.
    """

    def probe() -> str:
        import hashlib
        import importlib
        from pathlib import Path

        digest = hashlib.sha256()
        try:
            for layer in ("support", "scenarios", "policies", "sim"):
                folder = Path(importlib.import_module(f"wearsim.{layer}").__path__[0])
                for source in sorted(folder.rglob("*.py"), key=lambda path: path.parts):
                    digest.update(source.read_bytes().replace(b"\r\n", b"\n"))
        except ImportError:
            return "no wearsim"
        return f"wearsim {importlib.import_module('wearsim').__version__} ({digest.hexdigest()[:8]})"

    return probe


@cache
def release() -> str:
    return release_probe()()
