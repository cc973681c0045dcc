"""Running a metaheuristic on the option table, beside a bound that it never sees."""

from collections.abc import Mapping
from typing import Any

from wearsim.optimizers.exact.column_generation import relax
from wearsim.optimizers.exact.gap_closing import close_gap
from wearsim.optimizers.heuristics.search import Search, search
from wearsim.optimizers.options.asset_options import asset_options
from wearsim.optimizers.options.incumbent import Incumbent
from wearsim.support.clock import Clock


def run_searches(
    incumbent: Incumbent,
    searches: list[Search],
    method: str,
    *,
    seed: int,
    runs: int,
    parameters: Mapping[str, Any] | None,
    clock: Clock,
) -> None:
    """Append each run to `searches` as it ends. The incumbent gets the runs' plans.

    It gets the plan that came with the bound only if they are cut short before they have one that fits.
    """
    apart, is_cut_short = Incumbent(incumbent.problem), True
    try:
        relaxation = relax(apart, clock.share(0.3))
        close_gap(apart, relaxation, clock.share(0.2), by_dp=len(apart.prices) == 1, brief=True)
        options = asset_options(apart)
        for run in range(runs):
            deadline = clock.share(1 / (runs - run)).end if clock.chosen else None
            found = search(
                method, options.knapsack, seed=seed + run, deadline=deadline, parameters=parameters
            )
            incumbent.update(options.selection(found.choice))
            searches.append(found)
            if found.interrupted:
                raise KeyboardInterrupt
        is_cut_short = any(each.timed_out for each in searches)
    finally:
        incumbent.raise_bound(apart.dual_bound)
        incumbent.prices = apart.prices
        if is_cut_short and apart.best and not incumbent.fits and (apart.fits or not searches):
            incumbent.update(apart.selection)
