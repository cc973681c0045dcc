"""Redundancy and shared set-ups: against published policies, at scale, and against RePyability."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import wearsim
from benchmarks import rivals
from benchmarks.engines import RACE_HEADER, ours, race
from benchmarks.timing import best_of, met, print_table
from wearsim.optimizers.solve import solve
from wearsim.policies.closed_forms.expected import expect
from wearsim.policies.lookup import find_policy
from wearsim.scenarios.examples import example_folder
from wearsim.scenarios.loading import build_study
from wearsim.scenarios.study import Study
from wearsim.sim.replicate import replicate

STUDIES = Path(__file__).with_name("studies")
# For k of 4: the top of the 95% interval of SARSOP's mean in imprl, plus 0.3%. Of 5: a tuned threshold.
TARGETS = {(1, 4): 50.66153, (2, 4): 139.34679, (3, 4): 305.59404, (4, 4): 751.39745, (4, 5): 3410.0}


def hidden_wear() -> Iterator[list[object]]:
    for (needed, members), target in TARGETS.items():
        study = wearsim.load_study(STUDIES / f"k-of-{members}.toml", {"groups.system.needed": needed})
        seconds, best = best_of(1, partial(solve, study))
        figures = (f"{each:,.2f}" for each in (best.objective, best.bound, target))
        yield [f"{needed} of {members}", f"{seconds:.1f}", *figures, met(best.objective <= target)]


def sites(count: int) -> Study:
    """The types of the example, eight assets to a site. The budget binds in every year."""
    rng, document = np.random.default_rng(0), wearsim.load_study(example_folder("sites")).origin.document
    kinds, ages = rng.choice(list(document["types"]), 8 * count), rng.uniform(0, 7, 8 * count)
    assets = [
        {"id": f"a{n}", "type": kind, "age": age, "group": f"s{n // 8}"}
        for n, (kind, age) in enumerate(zip(kinds.tolist(), ages.tolist(), strict=True))
    ]
    costs = rng.uniform(400, 2500, count).tolist()
    groups = [{"id": f"s{n}", "setup_cost": cost} for n, cost in enumerate(costs)]
    goal = {"period_limits": {"preventive_cost": 1500.0 * count}}
    return build_study(document | {"assets": assets, "groups": groups, "goal": goal})


def many_sites(counts: tuple[int, ...] = (1_000, 10_000)) -> Iterator[list[object]]:
    solve(sites(10))
    times = []
    for count in counts:
        seconds, best = best_of(1, partial(solve, study := sites(count)))
        times.append(seconds)
        holds = expect(study, best.policy).feasible and best.gap <= 1e-3 and seconds <= 12 * times[0]
        yield [f"{count:,}", f"{seconds:.1f}", f"{seconds / times[0]:.1f}", f"{best.gap:.4%}", met(holds)]


def one_large_group() -> Study:
    actions = [{"name": "none"}, {"name": "overhaul", "cost": 5200, "restore": 0.9}]
    kind = {"model": "weibull", "scale": 6, "shape": 2.8, "failure_cost": 2500, "repair_hours": 900}
    ages = np.random.default_rng(0).uniform(0, 8, 100).tolist()
    rules = {f"at-{age}": {"rule": "age", "action": "overhaul", "age": age} for age in range(1, 17)}
    rules |= {f"every-{n}": {"rule": "periodic", "action": "overhaul", "every": n} for n in range(1, 9)}
    return build_study(
        {
            "horizon": 8,
            "policies": rules,
            "discount_rate": 0.05,
            "types": {"unit": kind | {"actions": actions}},
            "assets": [
                {"id": f"u{n}", "type": "unit", "age": age, "group": "all"} for n, age in enumerate(ages)
            ],
            "groups": [{"id": "all", "needed": 90, "downtime_cost": 400, "setup_cost": 10_000}],
        }
    )


def large_group() -> Iterator[list[object]]:
    study = one_large_group()
    rules = [find_policy(study, name) for name in study.spec.policies]
    rule = min(rules, key=lambda each: expect(study, each).objective)
    policies = {
        "the plan for the group": solve(study).policy,
        "each asset planned alone": solve(study.without_groups()).policy,
        f"the best rule, `{rule.name}`": rule,
    }
    costs = {name: replicate(study, each, 4_000).totals["total_cost"] for name, each in policies.items()}
    for name, policy in policies.items():
        more = costs[name] - next(iter(costs.values()))
        margin = 1.96 * more.std() / len(more) ** 0.5
        excess = [f"{more.mean():,.0f} ± {margin:,.0f}", met(more.mean() > margin)] if margin else ["", ""]
        yield [name, f"{expect(study, policy).objective:,.0f}", f"{costs[name].mean():,.0f}", *excess]


def large_group_under_budgets() -> Iterator[list[object]]:
    document = one_large_group().origin.document
    for budget in (40_000, 60_000, 80_000):
        study, less_setup = (
            build_study(document | {"goal": {"period_limits": {"preventive_cost": each}}})
            for each in (budget, budget - document["groups"][0]["setup_cost"])
        )
        cost, alone = (
            expect(study, solve(each).policy).objective for each in (study, less_setup.without_groups())
        )
        yield [f"{budget:,}", f"{cost:,.0f}", f"{alone:,.0f}", f"{1 - cost / alone:.1%}", met(cost <= alone)]


def pump_bank() -> Iterator[tuple[object, ...]]:
    study = wearsim.load_study(example_folder("pump-bank"))
    sides = (ours(study, "compiled"), 10_000), (rivals.repyability_bank(study), 4_000)
    yield race("pump-bank: RePyability", *sides, 2)


def main() -> None:
    header = ["needed", "seconds", "cost", "bound", "target", "met"]
    print_table("Groups whose wear is hidden", header, hidden_wear())
    header = ["sites", "seconds", "ratio", "gap", "gap within 0.1%, ratio at most 12"]
    print_table("Sites of eight assets: eight years, a yearly budget", header, many_sites())
    header = ["policy", "calculated", "simulated", "more than the plan, 95%", "the plan is cheaper"]
    print_table("One group of 100, with 90 needed", header, large_group())
    header = ["budget", "the plan", "each asset alone", "saving", "the plan is cheaper"]
    print_table("The same under a yearly budget", header, large_group_under_budgets())
    print_table("Simulating a block diagram, on one core", ["study: rival", *RACE_HEADER], pump_bank())


if __name__ == "__main__":
    main()
