"""How much each assumed value moves the result: one policy's closed forms, with that value alone varied."""

import math
import warnings
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from wearsim.analysis.stress.evaluator import closed_form_seconds
from wearsim.analysis.stress.suite import DEFAULT_SWING
from wearsim.optimizers.solve import Algorithm, Solver
from wearsim.policies.closed_forms.expected import Expected, expect, has_closed_form
from wearsim.policies.lookup import find_policy
from wearsim.policies.policy import Policy
from wearsim.scenarios.assumed import scaled_settings, values_at
from wearsim.scenarios.groups import NONE
from wearsim.scenarios.loading import assemble
from wearsim.scenarios.metrics import LIFECYCLE, METRICS
from wearsim.scenarios.paths import split_path
from wearsim.scenarios.study import Study
from wearsim.scenarios.variation import vary
from wearsim.support.arrays import Ints
from wearsim.support.errors import InputError, InputWarning

OBJECTIVE = "objective"
_BUDGET = 4.0  # seconds at nominal speed, so that the order never depends on the clock
_FEWEST_VARIANTS = 8  # however large the study
_QUICK, _SEARCH_SECONDS = 0.5, 2.0  # a study whose closed forms take no longer is searched for so long
_LEAST_SAMPLE = 100
_UNSEEN = ("goal", "operations", "policies", "scenarios", "uncertainty", "choice", "assets", "horizon")


class Assumption(NamedTuple):
    path: str
    why: str
    values: list[Any]
    effect: float | None = None  # the largest relative change of `figure`; None if it was not measured
    figure: str | None = None  # `OBJECTIVE`, or a metric under a limit


class Assumptions(NamedTuple):
    study: Study
    ranked: list[Assumption]
    policy: str  # its name
    assets: int  # how many were calculated
    swing: float
    is_yearly: bool  # the objective was judged by its equivalent yearly cost
    out_of_time: int  # how many were not measured for that reason


def rank_assumptions(study: Study, policy: object) -> Assumptions:
    """The weightiest first. Without a `policy` that has closed forms, the best is taken, or else none."""
    listed = [
        Assumption(path, why, values_at(study.spec, study.origin.document, path))
        for path, why in study.spec.assumed.items()
    ]
    movable = [each for each in listed if _can_be_moved(each)]
    measured, name, left, sample = {}, "none", 0, study
    with warnings.catch_warnings(action="ignore", category=InputWarning), suppress(InputError):
        if movable:
            sample = _sample(study)
            held = _policy_to_hold(sample, policy if sample is study else None)
            variants = max(_FEWEST_VARIANTS, int(_BUDGET / closed_form_seconds(sample, held)))
            sides = 2 if variants >= 2 * len(movable) else 1
            usual, name, left = _figures(expect(sample, held)), held.name, max(0, len(movable) - variants)
            measured = {each.path: _measured(sample, held, each, usual, sides) for each in movable[:variants]}
    ranked = [measured.get(each.path, each) for each in listed]
    ranked.sort(key=lambda each: 1 if each.effect is None else -each.effect)
    return Assumptions(study, ranked, name, len(sample.assets), DEFAULT_SWING, _is_yearly(study), left)


def _sample(study: Study) -> Study:
    """Of a study that is slow to calculate, assets from all along each type, and no budget.

    Under any other limit it is kept whole, for only then has its policy a meaning.
    """
    seconds, count = closed_form_seconds(study, find_policy(study, "none")), len(study.assets)
    size = max(_LEAST_SAMPLE, int(count * _QUICK / 2 / seconds))
    is_limited = any(METRICS[limit.metric].unit != "money" for limit in study.goal.limits)
    if seconds <= _QUICK or size >= count or is_limited:
        return study
    kept = np.sort(np.concatenate(study.members)[np.linspace(0, count - 1, size).astype(int)])
    rows = study.origin.rows
    if groups := rows.groups:  # whole top groups, in about the same share
        tops = groups.tops[:: math.ceil(count / size)]
        kept = np.union1d(
            kept[groups.top_of_asset[kept] == NONE], np.flatnonzero(np.isin(groups.top_of_asset, tops))
        )
        rows = replace(rows, groups=groups.for_assets(kept))
    some = {name: _picked(value, kept) for name, value in vars(rows).items() if name != "labels"}
    sample = assemble(study.spec, replace(rows, **some, labels={}), study.network, study.origin)
    return vary(sample, settings={"goal.limits": {}, "goal.period_limits": {}})


def _picked(column: Any, kept: Ints) -> Any:
    if isinstance(column, dict):
        return {name: _picked(value, kept) for name, value in column.items()}
    if isinstance(column, tuple):
        return tuple(column[asset] for asset in kept.tolist())
    return column[kept] if isinstance(column, np.ndarray) else column


def _can_be_moved(assumption: Assumption) -> bool:
    """No factor moves a word or a 0, and a policy's closed forms know of no budget, queue or payment."""
    names = split_path(assumption.path, "assumed")
    is_seen = names[0] not in _UNSEEN and names[:2] != ["network", "compensation"]
    return is_seen and (not assumption.values or _has_number(assumption.values))


def _has_number(value: Any) -> bool:
    if isinstance(value, dict | list):
        return any(map(_has_number, value.values() if isinstance(value, dict) else value))
    return isinstance(value, int | float) and not isinstance(value, bool) and value != 0


def _policy_to_hold(study: Study, policy: object) -> Policy:
    if isinstance(policy, Policy) and has_closed_form(policy):
        return policy
    idle = find_policy(study, "none")
    if any(kind.chain for kind in study.types) or closed_form_seconds(study, idle) > _QUICK:
        return idle
    algorithm = Algorithm(time_limit=_SEARCH_SECONDS)
    return Solver(study).minimize(study.goal.objective, study.goal.limits, algorithm, is_brief=True).policy


def _figures(expected: Expected) -> dict[str, float]:
    """The objective, and what is limited but money; of an availability, the share of time down."""
    limited = {
        limit.metric: expected.totals[limit.metric] - (limit.sign < 0)
        for limit in expected.study.goal.limits
        if METRICS[limit.metric].unit != "money"
    }
    study, objective = expected.study, expected.objective
    # A present value for ever is nearly in proportion to 1 / rate, which tells nothing about the plan.
    return {OBJECTIVE: study.yearly_cost(objective) if _is_yearly(study) else objective} | limited


def _is_yearly(study: Study) -> bool:
    return study.goal.weights.keys() == {LIFECYCLE}


def _measured(
    study: Study, policy: Policy, assumption: Assumption, usual: dict[str, float], sides: int
) -> Assumption:
    """A side that the study does not allow, such as a share above 1, is passed over."""
    moved = list[dict[str, float]]()
    for factor in (1 - DEFAULT_SWING, 1 + DEFAULT_SWING):
        with suppress(InputError):
            if len(moved) < sides:
                moved.append(_figures(expect(_varied(study, assumption.path, factor), policy)))
    changes = [(abs(each[name] / usual[name] - 1), name) for each in moved for name in usual if usual[name]]
    if not changes:
        return assumption
    effect, figure = max(changes, key=lambda change: round(change[0], 9))
    return assumption._replace(effect=effect, figure=figure)


def _varied(study: Study, path: str, factor: float) -> Study:
    """Settings for groups would read the tables again, and so undo a sample."""
    if not path.startswith("groups.") and (settings := scaled_settings(study.origin.document, path, factor)):
        return vary(study, settings=settings)
    return vary(study, scale={path: factor})
