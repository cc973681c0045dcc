"""What `optimal` means: the best policy on average, or the cheapest found that meets a confidence."""

from typing import TYPE_CHECKING, NamedTuple

from wearsim.optimizers.solution import Solution
from wearsim.optimizers.solve import Algorithm, Solver
from wearsim.policies.closed_forms.expected import Expected, expect
from wearsim.scenarios.study import Study

if TYPE_CHECKING:
    from wearsim.analysis.risk.target import RiskTarget
    from wearsim.analysis.runner import Runner


class Optimum(NamedTuple):
    study: Study
    solution: Solution
    expected: Expected
    target: "RiskTarget | None" = None  # under a confidence


def find_optimum(
    study: Study, algorithm: Algorithm, runner: "Runner | None" = None, *, catch_interrupt: bool = False
) -> Optimum:
    """Solve the study's goal, its confidence included.

    With `catch_interrupt`, Ctrl-C ends the search with the best plan so far instead of being raised.
    `runner` says where the simulations of a confidence run.
    """
    goal = study.goal
    if goal.confidence is None or not goal.limits:
        solver = Solver(study, catch_interrupt=catch_interrupt)
        solution = solver.minimize(goal.objective, goal.limits, algorithm)
        return Optimum(study, solution, expect(study, solution.policy))

    from wearsim.analysis.risk.target import meet_confidence
    from wearsim.analysis.runner import Runner

    target = meet_confidence(study, runner or Runner(algorithm.seed), algorithm)
    return Optimum(study, target.solution, expect(study, target.solution.policy), target)
