"""The simulator's engines against their rivals, and how they scale."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

from benchmarks import rivals
from benchmarks.rivals import Rival
from benchmarks.timing import best_of, in_turns, met, print_table
from wearsim.api.arguments import load_study
from wearsim.optimizers.solve import solve
from wearsim.policies.lookup import find_policy
from wearsim.policies.policy import Policy
from wearsim.scenarios.examples import example_folder
from wearsim.scenarios.generators import generate_grid
from wearsim.scenarios.study import Study
from wearsim.sim.replicate import replicate

Row = tuple[str, ...]
RACE_HEADER = ("failures per replication", "ours, failures/s", "theirs", "ratio", "target", "met")
SAME_WORK = 0.03  # failures per replication may differ by this share, as the slow rivals run few

_RIVALS_FIRST_RUN = """
import time
from benchmarks.rivals import repyability
from wearsim.api.arguments import load_study
from wearsim.scenarios.examples import example_folder
rival = repyability(load_study(example_folder("peer-500")))
start = time.perf_counter()
rival(10)
print(time.perf_counter() - start)
"""
_FIRST_RUN = """
import time
import numba
from wearsim.api.arguments import load_study
from wearsim.policies.rules import do_nothing
from wearsim.scenarios.examples import example_folder
from wearsim.sim.job import make_job
study = load_study(example_folder("mixed-grid"))
start = time.perf_counter()
make_job(study, do_nothing(study)).prepare()
print(time.perf_counter() - start)
"""
_LARGE_RUN = """
import resource, sys
from wearsim.api.arguments import load_study
from wearsim.policies.rules import do_nothing
from wearsim.scenarios.generators import generate_fleet
from wearsim.sim.replicate import replicate
study = load_study(generate_fleet(100_000), {"horizon": 10})
replicate(study, do_nothing(study), 10_000)
if sys.platform == "linux":  # where getrusage would count the peak of the process that started this one
    print(next(int(line.split()[1]) for line in open("/proc/self/status") if "VmHWM" in line) * 1024 / 1e6)
else:
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6)
"""


def ours(study: Study, engine: str, policy: Policy | str = "none", workers: int = 1) -> Rival:
    """The whole of `replicate`: checks, tables, every metric by period and type, and the samples."""
    chosen = find_policy(study, policy) if isinstance(policy, str) else policy
    run = partial(replicate, study, chosen, engine=engine, workers=workers)
    return lambda replications: float(run(replications).totals["failures"].mean())


def race(
    name: str, mine: tuple[Rival, int], theirs: tuple[Rival, int], target: float, rounds: int = 7
) -> Row:
    """Each side comes with its number of replications. A first run compiles, and counts the failures."""
    sides = (mine, theirs)
    failures = [rival(count) for rival, count in sides]
    counted = ", ".join(f"{each:.1f}" for each in failures)
    if abs(failures[0] / failures[1] - 1) > SAME_WORK:
        raise SystemExit(f"{name}: the failures are {counted}, so not the same work")
    times = in_turns(*(partial(*side) for side in sides), rounds=rounds)
    seconds = [time / count for time, (_, count) in zip(times, sides, strict=True)]
    speeds = (f"{each / time:,.0f}" for each, time in zip(failures, seconds, strict=True))
    ratio = seconds[1] / seconds[0]
    return name, counted, *speeds, f"{ratio:.2f}", f"at least {target:.2g}", met(ratio >= target)


def races() -> Iterator[Row]:
    peer, grid, mixed = (load_study(example_folder(name)) for name in ("peer-500", "grid-1", "mixed-grid"))
    compiled, agents = (ours(peer, "compiled"), 40_000), (ours(peer, "agents"), 50)
    yield race("compiled, peer-500: RePyability", compiled, (rivals.repyability(peer), 1_000), 15)
    yield race("compiled, peer-500: plain Numba", compiled, (rivals.plain_numba(peer), 12_000), 2)
    plans = {"grid-1": solve(grid).policy, "mixed-grid": find_policy(mixed, mixed.origin.folder / "plan.csv")}
    for study, (name, plan) in zip((grid, mixed), plans.items(), strict=True):
        mine, sampler = (ours(study, "compiled", plan), 40_000), (rivals.numpy_sampler(study, plan), 6_000)
        yield race(f"compiled, {name}: NumPy sampler", mine, sampler, 5)
    yield race("agents, peer-500: simprocesd", agents, (rivals.simprocesd(peer), 40), 1)
    count = _validate_by_agents()["replications"]
    command = (lambda _: float(_validate_by_agents()["metrics"]["failures"]["mean"]), count)
    name = "agents, the whole `validate` of peer-500: bare SimPy"
    yield race(name, command, (rivals.bare_simpy(peer), count), 1 / 3, rounds=3)


def _validate_by_agents() -> Any:
    """With its start-up, the optimiser, the closed forms and the pilot run. It picks the replications."""
    options = ["--engine", "agents", "--workers", "1", "--json"]
    command = [sys.executable, "-m", "wearsim", "validate", str(example_folder("peer-500")), *options]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def scaling() -> Iterator[Row]:
    peer = load_study(example_folder("peer-500"))
    loop = rivals.plain_numba(peer)
    times = in_turns(
        *(partial(ours(peer, "compiled", workers=each), 100_000) for each in (1, 2)),
        *(partial(_shared, loop, threads) for threads in (1, 2)),
        *(partial(ours(peer, "agents", workers=each), 1_200) for each in (1, 2)),
    )
    threads, ceiling, processes = (one / two for one, two in zip(times[::2], times[1::2], strict=True))
    yield "speed of two threads over one", f"{threads:.2f}", "at least 1.7", met(threads >= 1.7)
    yield "the same for the plain Numba loop: what the machine allows", f"{ceiling:.2f}", "", ""
    yield "speed of two processes over one", f"{processes:.2f}", "at least 1.6", met(processes >= 1.6)
    small, large = (load_study(generate_grid(assets)) for assets in (2_000, 20_000))
    for engine, count in (("compiled", 3_000), ("agents", 3)):
        base = partial(ours(small, engine), count)
        yield tenfold(f"assets, {engine}", base, partial(ours(large, engine), count))
        yield tenfold(f"replications, {engine}", base, partial(ours(small, engine), 10 * count))
    short, long = (partial(ours(_overloaded_shop(machines), "agents"), 1) for machines in (2_000, 20_000))
    yield tenfold("jobs, nearly all in the queue at once", short, long)


def _shared(rival: Rival, threads: int) -> None:
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(rival, [500] * 50))


def tenfold(what: str, small: Callable[[], float], large: Callable[[], float], most: int = 12) -> Row:
    """Ten small runs against one large, so that both last long enough to meet the same disturbances."""
    small()
    ten, one = in_turns(lambda: [small() for _ in range(10)], large)
    ratio = 10 * one / ten
    return f"time for ten times the {what}", f"{ratio:.1f}", f"at most {most}", met(ratio <= most)


def _overloaded_shop(machines: int) -> Study:
    rows = [{"id": "lathe", "type": "lathe", "count": machines}]
    return load_study(example_folder("repair-shop"), {"horizon": 1, "assets": rows})


def _printed_by(script: str, **environment: str) -> float:
    command = [sys.executable, "-c", script]
    return float(
        subprocess.run(command, env=os.environ | environment, capture_output=True, check=True).stdout
    )


def _start_up(*arguments: str) -> float:
    command = [sys.executable, *arguments]
    return best_of(5, partial(subprocess.run, command, capture_output=True, check=True))[0]


def footprint() -> Iterator[Row]:
    megabytes = _printed_by(_LARGE_RUN)
    large = "peak memory: 100,000 assets, 10 periods, 10,000 replications"
    yield large, f"{megabytes:,.0f} MB", "under 1,000 MB", met(megabytes < 1000)
    with tempfile.TemporaryDirectory() as cache:
        first, later = (_printed_by(_FIRST_RUN, NUMBA_CACHE_DIR=cache) for _ in range(2))
        share = first / _printed_by(_RIVALS_FIRST_RUN, NUMBA_CACHE_DIR=cache)
    yield "first compilation, all four wear models", f"{first:.1f} s", "about 15 s at most", met(first <= 15)
    yield "the same over RePyability's", f"{share:.2f}", f"at most {15 / 67:.2f}", met(share <= 15 / 67)
    yield "loading from the cache", f"{later:.1f} s", "", ""
    share = _start_up("-m", "wearsim", "--help") / _start_up("-c", "import mesa")
    yield "`wearsim --help` over `import mesa`", f"{share:.2f}", "at most 0.33", met(share <= 1 / 3)


def main() -> None:
    print_table(
        "The engines against their rivals, on one core", ["engine, study: rival", *RACE_HEADER], races()
    )
    print_table("Scaling", ["ratio", "measured", "target", "met"], scaling())
    print_table("Memory and start-up", ["figure", "measured", "target", "met"], footprint())


if __name__ == "__main__":
    main()
