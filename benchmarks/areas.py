"""A cap on each of many areas: the optimiser at scale, and what simulating load by load costs."""

import resource
from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.timing import best_of, met, print_table
from wearsim.optimizers.solve import solve
from wearsim.policies.closed_forms.expected import expect
from wearsim.policies.rules import do_nothing
from wearsim.scenarios.examples import example_folder
from wearsim.scenarios.loading import STUDY_FILE, build_study
from wearsim.scenarios.study import Study
from wearsim.scenarios.variation import vary
from wearsim.support.reading import read_toml

SECTIONS_A_FEEDER, FEEDERS_AN_AREA = 100, 10


def distributor(areas: int, *, with_budget: bool = False) -> Study:
    """The types of `districts`, with 2,000 assets in each area. One feeder of each runs on into the next."""
    rng, count = np.random.default_rng(0), areas * FEEDERS_AN_AREA * SECTIONS_A_FEEDER
    devices = rng.choice(["", "fuse", "switch", "recloser"], count, p=[0.3, 0.2, 0.3, 0.2]).tolist()
    back, customers = rng.geometric(0.25, count).tolist(), rng.integers(5, 200, count).tolist()
    sizes, branches, loads, assets = rng.uniform(0.2, 1.5, count).round(2).tolist(), [], [], []
    for n in range(count):
        feeder, along = divmod(n, SECTIONS_A_FEEDER)
        start, device = (f"n{n - min(back[n], along)}", devices[n]) if along else ("source", "breaker")
        crosses = feeder % FEEDERS_AN_AREA == 0 and along > SECTIONS_A_FEEDER / 2
        success = {"success": 0.95} if device == "fuse" else {}
        branches.append({"id": f"s{n}", "from": start, "to": f"n{n}", "device": device} | success)
        branches.append({"id": f"t{n}", "from": f"n{n}", "to": f"l{n}", "device": "fuse"})
        area = f"A{(feeder // FEEDERS_AN_AREA + crosses) % areas}"
        loads.append({"bus": f"l{n}", "customers": customers[n], "kw": customers[n], "area": area})
        assets.append({"id": f"L{n}", "type": "line", "branch": f"s{n}", "size": sizes[n]})
        assets.append({"id": f"T{n}", "type": "transformer", "branch": f"t{n}"})
    document = read_toml(example_folder("districts") / STUDY_FILE) | {"horizon": 5, "assets": assets}
    document["network"] |= {"branches": branches, "loads": loads}
    del document["network"]["ties"]
    study = build_study(document)
    first_year = expect(study, do_nothing(study)).by_area[:, 0, 0]
    caps = dict(zip(study.areas, (rng.uniform(0.85, 1.0, areas) * first_year).tolist(), strict=True))
    budget = {"goal.period_limits.preventive_cost": 60.0 * len(assets)} if with_budget else {}
    return vary(study, settings={"goal.area_limits.fec": caps} | budget)


def _rows() -> Iterator[list[object]]:
    solve(distributor(5))
    for areas, with_budget in ((10, False), (100, False), (100, True)):
        seconds, solution = best_of(1, partial(solve, study := distributor(areas, with_budget=with_budget)))
        gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
        holds = expect(study, solution.policy).feasible and solution.gap <= 1e-3 and gigabytes < 4
        limits = f"{areas} areas" + ", and a yearly budget" * with_budget
        yield [
            f"{len(study.assets):,}",
            limits,
            f"{seconds:.1f}",
            f"{solution.gap:.4%}",
            f"{gigabytes:.2f}",
            met(holds),
        ]


def main() -> None:
    header = ["assets", "caps on FEC", "seconds", "gap", "peak GB", "gap within 0.1%, under 4 GB"]
    print_table("A cap on each area, for five years", header, _rows())


if __name__ == "__main__":
    main()
