"""Every benchmark in turn, each in a process of its own. The output is the tables of docs/performance.md."""

import platform
import subprocess
import sys
from importlib.metadata import version

from wearsim.sim.pool import cores

PARTS = (
    "engines",
    "queues",
    "cluster",
    "exact",
    "heuristics",
    "lifecycle",
    "beliefs",
    "groups",
    "areas",
    "fronts",
    "stress",
    "reading",
    "main_job",
    "bdgd",
)
LIBRARIES = ("numba", "numpy", "highspy", "simpy", "mesa", "relife", "repyability", "simprocesd")


def main() -> int:
    libraries = ", ".join(f"{name} {version(name)}" for name in LIBRARIES)
    machine = f"{cores()} cores, {platform.system()} on {platform.machine()}"
    print(f"{machine}; Python {platform.python_version()}, {libraries}.\n", flush=True)
    statuses = [subprocess.run([sys.executable, "-m", f"benchmarks.{name}"]).returncode for name in PARTS]
    return int(any(statuses))


if __name__ == "__main__":
    sys.exit(main())
