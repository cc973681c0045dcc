"""What a user asks of a front, checked."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral, Real

import numpy as np

from wearsim.optimizers.solve import HEURISTICS, Algorithm
from wearsim.optimizers.solve import METHODS as SOLVERS
from wearsim.policies.closed_forms.expected import expect
from wearsim.policies.rules import do_nothing
from wearsim.scenarios.consistency import metric_problem
from wearsim.scenarios.study import Study
from wearsim.support.errors import Faults, listing, refusal, suggest

METHODS = ("auto", "exact", "weighted-sum", "epsilon", "two-phase", "goal")
DEFAULT_POINTS = 20
MOST_POINTS = 2_000
MOST_RUNS = 100
MOST_OBJECTIVES = {"exact": 2, "goal": 6}  # the others take three


@dataclass(frozen=True)
class FrontRequest:
    """The arguments of `pareto`. Make one with `checked_request`."""

    objectives: tuple[str, ...] = ()
    method: str = "auto"
    solver: str = "auto"
    points: int | None = None
    runs: int = 1
    targets: Mapping[str, float] = field(default_factory=dict)
    weights: Mapping[str, float] = field(default_factory=dict)
    priority: bool = False
    parameters: Mapping[str, object] | None = None
    time_limit: float | None = None
    seed: int = 0


def objective_names(objectives: str | Sequence[str] | None) -> tuple[str, ...]:
    """From a list, or from names with commas between them."""
    names = objectives.split(",") if isinstance(objectives, str) else objectives or ()
    return tuple(name for name in (str(each).strip() for each in names) if name)


def checked_request(study: Study, asked: FrontRequest) -> FrontRequest:
    """The request with its defaults filled in. Raises `InputError` with all that is wrong."""
    objectives = (*asked.objectives, *(name for name in asked.targets if name not in asked.objectives))
    if not asked.objectives and len(objectives) < 2:
        objectives = tuple(dict.fromkeys([*_usual_objectives(study), *objectives]))
    method = "goal" if asked.method == "auto" and asked.targets else asked.method
    request, faults = replace(asked, objectives=objectives, method=method), Faults()
    _check_objectives(study, request, faults)
    _check_search(request, faults)
    _check_targets(request, faults)
    faults.raise_any()
    return request


def refuse_searching(asked: FrontRequest, option: str) -> None:
    """With a front in hand, the options that say how to find one would be ignored."""
    if asked != FrontRequest(asked.objectives, time_limit=asked.time_limit, seed=asked.seed):
        cure = "Leave out the options that say how to find one, such as --method and --solver."
        raise refusal("", option, "it takes a front that has been found already", cure)


def is_count(value: object, least: int, most: float) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and least <= int(value) <= most


def _is_finite(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and abs(float(value)) < math.inf


def _usual_objectives(study: Study) -> tuple[str, str]:
    """What is spent, against the first harm that doing nothing brings."""
    without_work = expect(study, do_nothing(study)).totals
    harms = ("corrective_cost", "operating_cost", "failures")
    kinds = study.spec.types.values()
    is_free = not any(np.any(action.cost) for kind in kinds for action in kind.actions)
    takes_time = any(action.hours.mean for kind in study.types for action in kind.actions)
    spent = "crew_hours" if is_free and takes_time else "preventive_cost"
    return spent, next((name for name in harms if without_work[name]), harms[0])


def _check_objectives(study: Study, request: FrontRequest, faults: Faults) -> None:
    names = request.objectives
    for name in names:
        option = "--target" if name in request.targets else "--objectives"
        if problem := metric_problem(name, study.spec):
            faults.add("", option, *problem)
        elif names.count(name) > 1:
            faults.add("", option, f"{name} is named twice", "Name different metrics.")
    most = MOST_OBJECTIVES.get(request.method, 3)
    if len(names) < 2:
        cure = "Name two, such as preventive_cost,corrective_cost; optimize takes one."
        faults.add("", "--objectives", "one metric makes no trade-off", cure)
    elif len(names) > most:
        cure = "Use --method epsilon or weighted-sum." if len(names) == 3 else "Name fewer."
        excess = f"--method {request.method} takes at most {most}, not {len(names)}"
        faults.add("", "--objectives", excess, cure)


def _check_search(request: FrontRequest, faults: Faults) -> None:
    for option, name, known in (("method", request.method, METHODS), ("solver", request.solver, SOLVERS)):
        if name not in known:
            misplaced = option == "method" and name in SOLVERS
            cure = f"It is a solver: use --solver {name}." if misplaced else suggest(str(name), known)
            faults.add("", f"--{option}", f"unknown {option} '{name}'", cure)
    for option, value, most in (
        ("--points", request.points, MOST_POINTS),
        ("--runs", request.runs, MOST_RUNS),
    ):
        if value is not None and not is_count(value, 1, most):
            faults.add("", option, f"{value!r} is not allowed", f"Give a whole number from 1 to {most:,}.")
    if not is_count(request.seed, 0, math.inf):
        faults.add("", "--seed", f"{request.seed!r} is not allowed", "Give a whole number, 0 or more.")
    if request.time_limit is not None and not (_is_finite(request.time_limit) and request.time_limit > 0):
        faults.add("", "--time-limit", f"{request.time_limit!r} is not allowed", "Give seconds above 0.")
    if request.method == "exact" and (request.solver in HEURISTICS or request.runs != 1):
        cure = "Use --method epsilon or weighted-sum with --solver and --runs."
        faults.add("", "--method", "the exact front is always the same, and found by its own DP", cure)
    if request.parameters and request.solver not in HEURISTICS:
        problem = "only a metaheuristic takes any"
        faults.add("", "--parameter", problem, f"Use --solver {listing(HEURISTICS)}.")
    elif request.parameters:
        with faults.collecting():
            Algorithm(request.solver, parameters=request.parameters).check(0)


def _check_targets(request: FrontRequest, faults: Faults) -> None:
    if request.method == "goal" and not request.targets:
        cure = "Give one for each objective that has one, such as --target preventive_cost=400."
        faults.add("", "--target", "goal programming needs targets", cure)
    if request.method != "goal" and (request.targets or request.weights or request.priority):
        problem = "--target, --weight and --priority belong to goal programming"
        faults.add("", "--method", problem, "Use --method goal, or leave them out.")
    if request.priority and request.weights:
        faults.add("", "--priority", "targets in order of priority take no weights", "Leave out --weight.")
    for name, value in request.targets.items():
        if not _is_finite(value):
            faults.add("", f"--target {name}", f"{value!r} is not allowed", "Give a finite number.")
    for name, value in request.weights.items():
        if name not in request.targets:
            faults.add("", f"--weight {name}", "it has no target", suggest(name, request.targets))
        elif not (_is_finite(value) and value > 0):
            faults.add("", f"--weight {name}", f"{value!r} is not allowed", "Give a number above 0.")
