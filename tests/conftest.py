import gc
import json
import os
import subprocess
import sys

import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis.internal.conjecture import providers

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command does; NumPy is not loaded yet
gc.set_threshold(50_000)  # likewise

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    phases=[Phase.explicit, Phase.generate],  # shrinking a study that fails takes minutes
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
# Hypothesis also draws the constants of whichever of our modules are loaded, which depends on the tests
# that a worker ran before. It has no setting for that.
providers._get_local_constants = providers.Constants


class Command:
    """A finished run of `wearsim`, in a process of its own."""

    def __init__(self, arguments, **options):
        command = [sys.executable, "-m", "wearsim", *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace", **options)
        self.status, self.out, self.err = done.returncode, done.stdout, done.stderr
        assert "Traceback" not in self.err, self.err

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(tmp_path):
    """Runs the command in an empty folder."""
    return lambda *arguments, **options: Command(arguments, cwd=tmp_path, **options)
