"""What `optimal` means: the best policy by calculation, or as simulation corrects it."""

from typing import TYPE_CHECKING, NamedTuple

from wearsim.optimizers.solution import Solution
from wearsim.optimizers.solve import Algorithm, Solver
from wearsim.policies.closed_forms.expected import Expected, expect
from wearsim.scenarios.study import Study

if TYPE_CHECKING:
    from wearsim.analysis.correction.confidence import RiskTarget
    from wearsim.analysis.correction.operations import Correction
    from wearsim.analysis.runner import Runner


class Optimum(NamedTuple):
    study: Study
    solution: Solution
    expected: Expected
    target: "RiskTarget | None" = None  # under a confidence
    correction: "Correction | None" = None  # under `[operations]`, unless they were ignored


def types_that_could_react(study: Study) -> list[str]:
    """Only a failure that renews tells of an age that a fixed plan does not know."""
    return [
        kind.name
        for kind, members in zip(study.types, study.members, strict=True)
        if kind.ages
        and kind.after_failure == "renew"
        and len(members)
        and len(kind.actions) > 1
        and not (kind.decides_once or kind.decides_by_age)
    ]


def find_optimum(
    study: Study,
    algorithm: Algorithm,
    runner: "Runner | None" = None,
    *,
    ignore_operations: bool = False,
    catch_interrupt: bool = False,
    count_crews: bool = True,
    is_brief: bool = False,
) -> Optimum:
    """Solve the study's goal, with its confidence and for its crews. `runner` says where those are simulated.

    With `catch_interrupt`, Ctrl-C ends the search with the best plan so far instead of being raised.
    `count_crews` and `is_brief` are those of `correct`.
    """
    seen, goal = study.without_operations() if ignore_operations else study, study.goal
    if not (goal.has_confidence or seen.operations.may_miss_work):
        solver = Solver(study, catch_interrupt=catch_interrupt)
        solution = solver.minimize(goal.objective, goal.limits, algorithm)
        return Optimum(study, solution, expect(study, solution.policy))

    from wearsim.analysis.correction.correct import correct  # imports the simulator
    from wearsim.analysis.runner import Runner

    runner = runner or Runner(algorithm.seed)
    found = correct(
        seen, runner, algorithm, catch_interrupt=catch_interrupt, count_crews=count_crews, is_brief=is_brief
    )
    return Optimum(
        study, found.solution, expect(study, found.solution.policy), found.target, found.correction
    )
