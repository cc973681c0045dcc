"""The study on other terms: with a future past the horizon, reacting to age, and without its groups."""

from typing import NamedTuple

import numpy as np

from wearsim.analysis.optimum import Optimum, types_that_could_react
from wearsim.optimizers.solution import Solution
from wearsim.optimizers.solve import Algorithm, Solver
from wearsim.policies.beliefs import first_joint
from wearsim.policies.closed_forms.expected import expect
from wearsim.policies.closed_forms.groups.joint import first_masses
from wearsim.policies.policy import Controller, JointController
from wearsim.policies.thresholds import foreseen_plan
from wearsim.scenarios.metrics import LIFECYCLE, Column
from wearsim.scenarios.paths import join_path
from wearsim.scenarios.study import Study
from wearsim.scenarios.variation import vary
from wearsim.support.arrays import Floats
from wearsim.support.errors import InputError

_NOTABLE = 2e-4  # of an objective: twice what `optimal` leaves open


class FirstPeriod(NamedTuple):
    jobs: float  # expected, where readings decide
    cost: float


class CountingTheFuture(NamedTuple):
    """The best plan by calculation as the goal stands, and `then`, with `lifecycle_cost` for `total_cost`."""

    minimize: str | dict[str, float]  # the goal's new value
    assets: int  # whose first period changes
    now: FirstPeriod
    then: FirstPeriod
    objective_now: float  # the new objective, for both
    objective_then: float


class Reacting(NamedTuple):
    """The best by calculation, as a fixed plan and with these types deciding `by_age`."""

    types: list[str]
    fixed: float
    reacting: float


class PlannedAlone(NamedTuple):
    """The best plan for each asset by itself, carried out in the study with its groups."""

    objective: float
    feasible: bool


class SecondOpinions(NamedTuple):
    """None where it would change nothing of note."""

    future: CountingTheFuture | None
    reacting: Reacting | None
    alone: PlannedAlone | None


def second_opinions(optimum: Optimum, time_limit: float | None) -> SecondOpinions:
    """All by calculation, so that what crews or a confidence cost is not taken for a gain."""
    study, future, reacting = optimum.study, None, None
    names, alone = types_that_could_react(study), _planned_alone(study, time_limit)
    has_future = (
        "total_cost" in study.goal.weights and study.spec.discount_rate > 0 and not study.counts_future
    )
    if not (names or (has_future and any(len(kind.actions) > 1 for kind in study.types))):
        return SecondOpinions(None, None, alone)
    best = optimum.correction.uncorrected.solution if optimum.correction else optimum.solution
    best = _solved(study, time_limit) if optimum.target or optimum.compensated else best
    if best.feasible and has_future:
        future = _counting_the_future(study, best, time_limit)
    if best.feasible and names:
        settings = {join_path("types", name, "decide"): "by_age" for name in names}
        other = _solved(vary(study, settings=settings), time_limit)
        if _is_notably_better(other, best.objective):
            reacting = Reacting(names, best.objective, other.objective)
    return SecondOpinions(future, reacting, alone)


def _planned_alone(study: Study, time_limit: float | None) -> PlannedAlone | None:
    if (
        study.groups is None
        or study.goal.counts_compensation
        or all(len(kind.actions) == 1 for kind in study.types)
    ):
        return None
    expected = expect(study, _solved(study.without_groups(), time_limit).policy)
    return PlannedAlone(expected.objective, expected.feasible)


def _solved(study: Study, time_limit: float | None) -> Solution:
    return Solver(study).minimize(
        study.goal.objective, study.goal.limits, Algorithm(time_limit=time_limit), is_brief=True
    )


def _is_notably_better(solution: Solution, objective: float) -> bool:
    return solution.feasible and solution.objective < objective - _NOTABLE * abs(objective)


def _counting_the_future(study: Study, best: Solution, time_limit: float | None) -> CountingTheFuture | None:
    weights = {LIFECYCLE if name == "total_cost" else name: each for name, each in study.goal.weights.items()}
    minimize = LIFECYCLE if weights == {LIFECYCLE: 1.0} else weights
    longer = vary(study, settings={"goal.minimize": minimize})
    try:
        other, objective = _solved(longer, time_limit), expect(longer, best.policy).objective
    except InputError:  # the future has no finite cost
        return None
    now, then = (_first_actions(study, each) for each in (best, other))
    changed = int((np.abs(now - then).sum(axis=1) > 1e-6).sum())
    if not changed or not _is_notably_better(other, objective):
        return None
    totals = [
        FirstPeriod(
            float(actions[:, 1:].sum()), float(expect(study, each.policy).ledger[0, Column.PREVENTIVE])
        )
        for actions, each in ((now, best), (then, other))
    ]
    return CountingTheFuture(minimize, changed, totals[0], totals[1], objective, other.objective)


def _first_actions(study: Study, solution: Solution) -> Floats:
    """[asset, action]: its chance in period 1."""
    policy = solution.policy
    chances = np.eye(max(len(kind.actions) for kind in study.types))[foreseen_plan(study, policy)[:, 0]]
    for index, reaction in enumerate(policy.reactions):
        if isinstance(reaction, Controller):
            readings = first_joint(reaction.chain).sum(axis=1)
            chances[policy.reaction_of == index] = np.bincount(
                reaction.action[reaction.first], readings, chances.shape[1]
            )
        elif isinstance(reaction, JointController):
            readings = first_masses(reaction.chains).sum(axis=1)
            chances[policy.reaction_of == index] = [
                np.bincount(own, readings, chances.shape[1]) for own in reaction.action[reaction.first].T
            ]
    return chances
