import os
import subprocess
import sys
from pathlib import Path

import pytest

from wearsim.support import compilation

CALLER = """
from wearsim.support.compilation import compiled
from wear.rates import rate

@compiled(fastmath=True)
def failures(years):
    return years * rate()
"""
RATES = """
from wearsim.support.compilation import compiled

@compiled
def rate():
    return {rate}
"""
SCRIPT = """
from types import SimpleNamespace
from wearsim.support.progress import listening
from wear.failures import failures

with listening(SimpleNamespace(announce=lambda text: print("announced"))):
    print(failures(10))
"""


def write_package(folder: Path, rate: int) -> None:
    (folder / "wear").mkdir(exist_ok=True)
    (folder / "wear" / "failures.py").write_text(CALLER)
    (folder / "wear" / "rates.py").write_text(RATES.format(rate=rate))


def output(folder: Path, **variables: str) -> list[str]:
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    command = [sys.executable, "-B", "-c", SCRIPT]
    done = subprocess.run(command, cwd=folder, env=environment | variables, capture_output=True, check=True)
    return done.stdout.decode().split()


def test_the_cache_is_used_until_another_file_of_the_package_changes(tmp_path):
    write_package(tmp_path, rate=2)
    assert output(tmp_path) == ["announced", "20"]
    assert output(tmp_path) == ["20"]
    write_package(tmp_path, rate=3)
    assert output(tmp_path) == ["announced", "30"]


def test_a_damaged_cache_is_compiled_afresh(tmp_path):
    write_package(tmp_path, rate=2)
    output(tmp_path)
    indexes = list(tmp_path.rglob("*.nbi"))
    assert indexes
    for index in indexes:
        index.write_bytes(b"damaged")
    assert output(tmp_path) == ["announced", "20"]


def test_code_runs_where_no_cache_can_be_written(tmp_path):
    write_package(tmp_path, rate=2)
    blocked = tmp_path / "wear" / "__pycache__"
    blocked.write_text("a file where the folder should be")
    assert output(tmp_path, HOME=str(blocked), XDG_CACHE_HOME=str(blocked))[-1] == "20"


def test_numba_still_has_the_private_parts_that_the_cache_needs():
    assert compilation.compiled(lambda: 1).stats.cache_path is not None


@pytest.mark.parametrize("moved", ["_source_stamp", "_cache_file"])
def test_nothing_is_cached_if_numba_moves_them(moved, monkeypatch):
    def without_it(cache, function, original=compilation.FunctionCache.__init__):
        original(cache, function)
        delattr(cache if moved == "_cache_file" else cache._cache_file, moved)

    monkeypatch.setattr(compilation.FunctionCache, "__init__", without_it)
    one = compilation.compiled(lambda: 1)
    assert (one(), one.stats.cache_path) == (1, None)
