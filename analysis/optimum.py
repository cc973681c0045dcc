"""What `optimal` means: the best policy by calculation, or as simulation corrects it."""

from typing import TYPE_CHECKING, NamedTuple

from wearsim.optimizers.solution import Solution
from wearsim.optimizers.solve import Algorithm, Solver
from wearsim.policies.closed_forms.expected import Expected, expect
from wearsim.scenarios.study import Study

if TYPE_CHECKING:
    from wearsim.analysis.correction.compensation import Compensated
    from wearsim.analysis.correction.confidence import RiskTarget
    from wearsim.analysis.correction.operations import Correction
    from wearsim.analysis.runner import Runner


class Optimum(NamedTuple):
    study: Study
    solution: Solution
    expected: Expected
    target: "RiskTarget | None" = None  # under a confidence
    correction: "Correction | None" = None  # under `[operations]`, unless they were ignored
    compensated: "Compensated | None" = None  # if the goal counts compensation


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
    """Solve the study's goal, with its confidence, crews and compensation, which `runner` simulates.

    With `catch_interrupt`, Ctrl-C ends the search with the best plan so far instead of being raised.
    `count_crews` and `is_brief` are those of `correct`.
    """
    seen, goal = study.without_operations() if ignore_operations else study, study.goal
    is_corrected = goal.has_confidence or seen.operations.may_miss_work

    def minimize(posed: Study, algorithm: Algorithm, is_trial: bool = False) -> Solution:
        solver = Solver(posed, catch_interrupt=catch_interrupt)
        return solver.minimize(goal.objective, goal.limits, algorithm, is_brief=is_trial)

    if not (is_corrected or goal.counts_compensation):
        solution = minimize(study, algorithm)
        return Optimum(study, solution, expect(study, solution.policy))

    from wearsim.analysis.correction.compensation import plan_for_compensation  # imports the simulator
    from wearsim.analysis.correction.correct import Corrected, correct
    from wearsim.analysis.runner import Runner

    simulator = runner or Runner(algorithm.seed)
    options = {"catch_interrupt": catch_interrupt, "is_brief": is_brief}

    def solve(posed: Study, algorithm: Algorithm) -> Corrected:
        if is_corrected:
            return correct(posed, simulator, algorithm, count_crews=count_crews, **options)
        # Prices from simulation are rough, so the last of the gap at them is not worth closing.
        return Corrected(minimize(posed, algorithm, posed.compensation_prices is not None), None, None)

    found, compensated = (
        plan_for_compensation(seen, solve, simulator, algorithm, **options)
        if goal.counts_compensation
        else (solve(seen, algorithm), None)
    )
    expected = expect(study, found.solution.policy)
    return Optimum(study, found.solution, expected, found.target, found.correction, compensated)
