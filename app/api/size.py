"""`size`."""

from typing import Any

from wearsim.analysis.optimum import find_optimum
from wearsim.analysis.runner import Runner
from wearsim.analysis.sizing import DEFAULT_BUDGET, DEFAULT_PRECISION, find_sizes, priced_resources
from wearsim.api.arguments import PathLike, PolicyLike, StudyLike, choose_policy, load_study
from wearsim.optimizers.solve import Algorithm
from wearsim.policies.lookup import OPTIMAL
from wearsim.results.size import Sizing
from wearsim.scenarios.study import Study
from wearsim.sim.protocol import AnyPolicy
from wearsim.support.errors import refusal


def size(
    study: StudyLike,
    policy: PolicyLike = "optimal",
    *,
    replications: int | None = None,
    precision: float = DEFAULT_PRECISION,
    time_budget: float = DEFAULT_BUDGET,
    ignore_operations: bool = False,
    engine: str = "auto",
    workers: int | None = None,
    scheduler: Any = None,
    seed: int = 0,
    out: PathLike | None = None,
) -> Sizing:
    """Find the cheapest number of crews and stock of spares, among those that have a price.

    The policy `optimal` is planned anew for each combination. Without `replications`, close calls get about
    `time_budget` seconds of one core, and the cost is measured to within the share `precision`.
    """
    study = load_study(study)
    runner = Runner.saving_to(out, seed, engine, workers, scheduler)
    runner.check(study, replications, time_budget)
    if not (isinstance(precision, int | float) and 0 < precision <= 1):
        raise refusal(
            "", "--precision", f"{precision!r} is not allowed", "Give a share, such as 0.005 for 0.5%."
        )
    priced_resources(study)  # before a policy takes its time
    replans = isinstance(policy, str) and policy == OPTIMAL and not ignore_operations
    fixed = None if replans else choose_policy(study, policy, seed, runner, ignore_operations)

    def planner(varied: Study) -> tuple[AnyPolicy, bool]:
        if fixed:
            return fixed.policy, True
        solution = find_optimum(varied, Algorithm(seed=seed), runner, count_crews=False).solution
        return solution.policy, solution.feasible

    found = find_sizes(study, planner, runner, replications, precision, time_budget)
    wanted = None if replications else precision
    return Sizing(study, found, replans, wanted, _sources=fixed.inputs if fixed else ())._saved_to(out)
