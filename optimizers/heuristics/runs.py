"""Running a metaheuristic on the option table, beside a bound that it never sees."""

from collections.abc import Mapping
from typing import Any

from wearsim.optimizers.exact.pricing import relax
from wearsim.optimizers.exact.proof import close_gap
from wearsim.optimizers.heuristics.search import Search, search
from wearsim.optimizers.options.menu import menu_of
from wearsim.optimizers.options.problem import Standing
from wearsim.support.clock import Clock


def run_searches(
    standing: Standing,
    searches: list[Search],
    method: str,
    *,
    seed: int,
    runs: int,
    parameters: Mapping[str, Any] | None,
    clock: Clock,
) -> None:
    """Append each run to `searches` as it ends. The standing gets the runs' plans and no others."""
    apart = Standing(standing.problem, prices=standing.prices)
    relaxation = relax(apart, clock.share(0.3))
    close_gap(apart, relaxation, clock.share(0.2), by_dp=len(apart.prices) == 1, brief=True)
    standing.bound, standing.prices = apart.bound, apart.prices
    menu = menu_of(standing)
    for run in range(runs):
        deadline = clock.share(1 / (runs - run)).end if clock.chosen else None
        found = search(method, menu.knapsack, seed=seed + run, deadline=deadline, parameters=parameters)
        searches.append(found)
        standing.offer(menu.selection(found.choice))
        if found.interrupted:
            raise KeyboardInterrupt
