"""Dynamic programming over beliefs, and inspection logs: `python -m benchmarks.beliefs`."""

import tempfile
import warnings
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.timing import best_of, met, print_table
from wearsim.api.advise import advise
from wearsim.api.arguments import load_log, load_study
from wearsim.api.fit_markov import fit_markov
from wearsim.api.optimize import optimize
from wearsim.optimizers.pomdp.informed_bound import informed_bound
from wearsim.optimizers.pomdp.solve import PomdpSolver, WorkLimits
from wearsim.policies.beliefs import first_joint
from wearsim.scenarios.asset_types import Chain
from wearsim.scenarios.examples import example_folder
from wearsim.support.arrays import Floats
from wearsim.support.errors import InputWarning
from wearsim.support.writing import csv_bytes

POMDP_SOLVE_SECONDS = 0.35  # quoted for 365 periods on a like machine; it is not run here
LOG_PERIODS = 50


def long_horizons() -> None:
    horizons, times, rows = (365, 730, 3650), [], []
    optimize(example_folder("inspection"))  # compiles
    for horizon in horizons:
        seconds, result = best_of(
            3, partial(optimize, load_study(example_folder("inspection"), {"horizon": horizon}))
        )
        times.append(seconds)
        growth = seconds / times[0] / (horizon / horizons[0])
        first = horizon == horizons[0]
        target = f"under {POMDP_SOLVE_SECONDS} s" if first else "at most 1.5"
        holds = seconds < POMDP_SOLVE_SECONDS if first else growth <= 1.5
        rows.append(
            [horizon, result.to_dict()["status"], f"{seconds:.3f}", f"{growth:.2f}", target, met(holds)]
        )
    header = ["periods", "status", "seconds", "time a period, against 365", "target", "met"]
    print_table("`optimize` on `inspection`", header, rows)


def two_gearboxes() -> Chain:
    """Nine states and nine actions: a pair that is paid for together, and loses more if both are cracked."""
    one = load_study(example_folder("paid-inspection")).types[0].chain
    assert one is not None
    pairs = list(product(range(3), repeat=2))
    cost = one.cost + one.operating_cost + 1000 * one.failure
    both_cracked = 2000 * (np.arange(9) == 8)
    return Chain(
        states=tuple(map("-".join, product(one.states, repeat=2))),
        readings=tuple(map("-".join, product(one.readings, repeat=2))),
        initial=np.outer(one.initial, one.initial).ravel(),
        first_observation=_joint(one.first_observation, one.first_observation),
        transition=np.array([_joint(one.transition[a], one.transition[b]) for a, b in pairs]),
        observation=np.array([_joint(one.observation[a], one.observation[b]) for a, b in pairs]),
        failure=np.zeros((9, 9)),
        cost=np.array([np.add.outer(cost[a], cost[b]).ravel() + both_cracked for a, b in pairs]),
        operating_cost=np.zeros((9, 9)),
        renews=False,
    )


def _joint(first: Floats, second: Floats) -> Floats:
    return np.asarray(np.kron(first, second), dtype=float)


def too_many_vectors() -> None:
    chain, rows = two_gearboxes(), []
    PomdpSolver(chain).solve(np.tile(chain.cost, (3, 1, 1)), WorkLimits((), 0, 0, 0, 0))  # compiles
    for horizon in (5, 20, 60):
        costs = chain.cost * 0.95 ** np.arange(horizon)[:, None, None]
        seconds, found = best_of(1, partial(PomdpSolver(chain).solve, costs))
        informed = (first_joint(chain) @ informed_bound(chain, costs, np.inf)[0].T).min(axis=1).sum()
        gaps = [f"{max(0, 1 - bound / found.value):.4%}" for bound in (found.bound, informed)]
        rows.append(
            [horizon, "yes" if found.exact else "no", f"{seconds:.1f}", *gaps, met(found.bound >= informed)]
        )
    header = ["periods", "exact", "seconds", "gap", "target: the fast informed bound's gap", "met"]
    print_table("Nine states and nine actions", header, rows)


def write_log(path: Path, chain: Chain, assets: int) -> None:
    """Machines that are maintained at random, in one period of ten."""
    rng, rows = np.random.default_rng(0), [("asset", "period", "reading", "action")]

    def draw(chances: Floats) -> list[int]:
        return list((chances.cumsum(axis=1)[:, :-1] < rng.random((assets, 1))).sum(axis=1))

    state = draw(np.tile(chain.initial, (assets, 1)))
    for period in range(1, LOG_PERIODS + 1):
        reading, action = draw(chain.first_observation[state]), (rng.random(assets) < 0.1).astype(int)
        rows += [
            (f"m#{asset + 1}", str(period), chain.readings[reading[asset]], "maintain" * action[asset])
            for asset in range(assets)
        ]
        state = draw(chain.transition[action, state])
    path.write_bytes(csv_bytes(rows))


def logs() -> None:
    rows = []
    with (
        tempfile.TemporaryDirectory() as folder,
        warnings.catch_warnings(action="ignore", category=InputWarning),
    ):
        for assets in (200, 2_000):
            fleet = {"horizon": 60, "assets": [{"id": "m", "type": "machine", "count": assets}]}
            study, path = load_study(example_folder("inspection"), fleet), Path(folder, "log.csv")
            assert study.types[0].chain is not None
            write_log(path, study.types[0].chain, assets)
            jobs = (partial(load_log, path, ()), partial(fit_markov, path), partial(advise, study, log=path))
            reading, *others = (best_of(2, job)[0] for job in jobs)
            times = (f"{seconds:.2f}" for seconds in (reading, *others))
            rows.append([f"{assets * LOG_PERIODS:,}", *times, met(reading <= 2)])
    header = ["rows", "seconds to read", "`fit markov`", "`advise`", "target met: read in 2 s"]
    print_table("Inspection logs", header, rows)


def main() -> None:
    long_horizons()
    too_many_vectors()
    logs()


if __name__ == "__main__":
    main()
