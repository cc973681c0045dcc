"""Deciding by age, for ever: a large fleet under a yearly budget, and replacement ages against ReLife."""

import math
import resource
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import wearsim
from benchmarks.timing import best_of, in_turns, met, print_table
from wearsim.optimizers.solve import solve
from wearsim.policies.closed_forms.age_table import age_table
from wearsim.policies.closed_forms.expected import expect
from wearsim.scenarios.loading import build_study
from wearsim.scenarios.study import Study

REPLACE = [{"name": "none"}, {"name": "replace", "cost": 1, "restore": 1}]  # an asset's `size` is its price


def large_fleet(assets: int) -> Study:
    """Ten types, half of which a failure renews. The budget is 3% of what the fleet is worth."""
    rng, types = np.random.default_rng(0), {}
    for number, (scale, shape) in enumerate(zip(np.linspace(15, 80, 10), rng.uniform(2, 4, 10), strict=True)):
        price = 1000.0 * (1 + number)
        actions = [{"name": "none"}, {"name": "replace", "cost": price, "restore": 1}]
        actions += [{"name": "refurbish", "cost": 0.3 * price, "restore": 0.4}] * (number % 3 == 0)
        types[f"t{number}"] = {
            "model": "weibull",
            "scale": float(scale),
            "shape": float(shape),
            "after_failure": "renew" if number % 2 else "minimal",
            "decide": "by_age",
            "failure_cost": price * float(rng.uniform(3, 10)),
            "actions": actions,
        }
    kinds = rng.integers(10, size=assets)
    ages = rng.uniform(0, 0.8, assets) * np.linspace(15, 80, 10)[kinds]
    rows = [
        {"id": f"a{n}", "type": f"t{kind}", "age": age}
        for n, (kind, age) in enumerate(zip(kinds.tolist(), ages.tolist(), strict=True))
    ]
    goal = {"minimize": "lifecycle_cost", "period_limits": {"preventive_cost": 0.03 * 5500 * assets}}
    return build_study({"horizon": 10, "discount_rate": 0.04, "assets": rows, "types": types, "goal": goal})


def _under_a_budget() -> Iterator[list[object]]:
    solve(large_fleet(100))
    times = []
    for assets in (10_000, 100_000):
        seconds, solution = best_of(1, partial(solve, study := large_fleet(assets)))
        times.append(seconds)
        gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
        holds = expect(study, solution.policy).feasible and solution.gap <= 1e-3 and gigabytes < 2
        yield [
            f"{assets:,}",
            f"{seconds:.1f}",
            f"{seconds / times[0]:.1f}",
            f"{solution.gap:.4%}",
            f"{gigabytes:.2f}",
            met(holds),
        ]


def own_costs(price: np.ndarray, loss: np.ndarray, scale: float, shape: float) -> dict[str, Any]:
    rows = [
        {"id": f"a{n}", "type": "unit", "size": size, "failure_cost": cost}
        for n, (size, cost) in enumerate(zip(price.tolist(), loss.tolist(), strict=True))
    ]
    kind = {"model": "weibull", "scale": scale, "shape": shape, "after_failure": "renew", "decide": "by_age"}
    keys = {"horizon": 1, "discount_rate": math.expm1(0.04), "goal": {"minimize": "lifecycle_cost"}}
    return keys | {"assets": rows, "types": {"unit": kind | {"actions": REPLACE}}}


def _against_relife() -> Iterator[list[object]]:
    from relife.lifetime_models import Weibull
    from relife.policies import AgeReplacementPolicy

    rng, scale, shape = np.random.default_rng(0), 81.0, 3.5
    price = rng.uniform(2, 4, 10_000)
    loss = price * rng.uniform(3, 5, len(price))  # much above that, ReLife's root finder fails
    studies = [
        build_study(own_costs(price, loss, scale, shape)) for _ in range(6)
    ]  # a study keeps its values

    def ours() -> np.ndarray:
        age_table.cache_clear()
        return np.array(list(wearsim.replacement(studies.pop()).ages["replace"].values()))

    def theirs() -> np.ndarray:
        policy = AgeReplacementPolicy(Weibull(shape, 1 / scale))
        return policy.compute_optimal_ar(cf=loss, cp=price, discounting_rate=0.04).ravel()

    # We look once a year, and so act on average half a year after the threshold.
    apart = np.abs((ours() + 0.5) / theirs() - 1).max()
    our_seconds, their_seconds = in_turns(ours, theirs, rounds=5)
    ratio = their_seconds / our_seconds
    yield [f"{our_seconds:.2f}", f"{their_seconds:.2f}", f"{ratio:.2f}", f"{apart:.1%}", met(ratio >= 1)]


def main() -> None:
    header = ["assets", "seconds", "ratio", "gap", "peak GB", "gap within 0.1%, under 2 GB"]
    print_table("By age and for ever: ten types, ten years, a yearly budget", header, _under_a_budget())
    header = ["wearsim, seconds", "ReLife, seconds", "ratio", "largest difference in age", "no slower"]
    print_table("Replacement ages for 10,000 assets with their own costs", header, _against_relife())


if __name__ == "__main__":
    main()
