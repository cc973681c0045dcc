"""What `optimal` means: the best policy on average, or the cheapest found that meets a confidence."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from wearsim.optimizers.solve import Solution, Solver, check_arguments
from wearsim.policies.closed_forms.expected import Expected, expect
from wearsim.scenarios.study import Study
from wearsim.support.errors import refusal

if TYPE_CHECKING:
    from wearsim.analysis.risk.target import RiskTarget
    from wearsim.analysis.runner import Runner


class Optimum(NamedTuple):
    study: Study
    solution: Solution
    expected: Expected
    target: "RiskTarget | None" = None  # under a confidence


def find_optimum(
    study: Study,
    *,
    method: str = "auto",
    seed: int = 0,
    time_limit: float | None = None,
    runs: int = 1,
    parameters: Mapping[str, Any] | None = None,
    catch_interrupt: bool = False,
    runner: "Runner | None" = None,
) -> Optimum:
    """Solve the study's goal, its confidence included.

    With `catch_interrupt`, Ctrl-C ends the search with the best plan so far instead of being raised.
    `runner` says where the simulations of a confidence run.
    """
    goal = study.goal
    if goal.confidence is None or not goal.limits:
        solver = Solver(study, catch_interrupt=catch_interrupt)
        solution = solver.minimize(
            goal.objective,
            goal.limits,
            method=method,
            seed=seed,
            time_limit=time_limit,
            runs=runs,
            parameters=parameters,
        )
        return Optimum(study, solution, expect(study, solution.policy))

    from wearsim.analysis.risk.target import meet_confidence
    from wearsim.analysis.runner import Runner

    check_arguments(method, len(goal.limits), time_limit, runs, parameters)
    if runs != 1 or parameters:
        problem = "--runs and --parameter cannot be used with a confidence"
        raise refusal(
            study.origin.file, "goal.confidence", problem, "Leave them out, or remove the confidence."
        )
    target = meet_confidence(
        study, Solver(study), runner or Runner(seed), method=method, time_limit=time_limit
    )
    return Optimum(study, target.solution, expect(study, target.solution.policy), target)
