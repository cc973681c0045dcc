"""Rolling-horizon planning: look some periods ahead, commit the first, and move on (Reis 2007, 6.3.2)."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wearsim.optimizers.options.problem import LinearConstraint
from wearsim.optimizers.solve import AUTO, Algorithm, Solver
from wearsim.policies.closed_forms.expected import asset_area_parts, expect, group_ledgers
from wearsim.policies.policy import Policy, empty_plan
from wearsim.scenarios.asset_types import Action, AssetType, duration_of
from wearsim.scenarios.goal import Limit
from wearsim.scenarios.metrics import AREA_METRICS, COLUMNS, LIFECYCLE, METRICS, Column, Linear
from wearsim.scenarios.study import Study
from wearsim.support.arrays import Bools, Floats
from wearsim.support.progress import task

_MONEY = list(METRICS[LIFECYCLE].columns)


class Rolled(NamedTuple):
    policy: Policy
    missed: tuple[int, ...]  # the periods, from 1, whose window had no plan within its limits


def roll(
    study: Study, lookahead: int, held: Policy, algorithm: Algorithm = AUTO, *, overrun: bool = False
) -> Rolled:
    """Plan each period from a window of `lookahead` periods. Where none fits, the nearest plan is taken.

    Windows stop at the horizon unless they may `overrun` it, as if its last period went on repeating.
    Assets that react have no plan to commit: they follow `held`, and the others share what they leave.
    Of a top group's assets, all or none may react.
    """
    hidden = np.array([kind.reacts for kind in study.types])
    taken = _taken(study, held, hidden)
    planned, plan, missed = _without(study, hidden), empty_plan(study), []
    with task(f"Rolling with a lookahead of {lookahead}", study.horizon) as advance:
        for now in range(study.horizon):
            end = now + lookahead if overrun else min(now + lookahead, study.horizon)
            window = _ending_at(planned, end)
            objective = Linear(_continued(study.goal.objective.weights, window))
            window = replace(
                window, goal=replace(study.goal, objective=objective, limits=study.goal.area_limits)
            )
            limits = list(_limits(study, window, now, taken))
            solution = Solver(window, committed=plan[:, :now]).minimize(objective, limits, algorithm)
            plan[:, now] = solution.policy.plan[:, now]
            missed += [now + 1] * (not solution.feasible)
            advance(1)
    reacting = hidden[study.assets.type_index]
    plan[reacting] = held.plan[reacting]
    return Rolled(replace(held, name=f"lookahead-{lookahead}", plan=plan), tuple(missed))


def _taken(study: Study, held: Policy, hidden: Bools) -> dict[str | None, Floats]:
    """The ledger of the `hidden` types: with their top groups under None, and for each area."""
    by_area = np.zeros((len(study.areas), study.horizon, COLUMNS))
    for _, area, parts in asset_area_parts(study, held, hidden[study.assets.type_index]):
        for metric, name in enumerate(AREA_METRICS):
            np.add.at(by_area[..., METRICS[name].columns[0]], area, parts[:, metric])
    whole = expect(study, held).by_type[: len(hidden)][hidden].sum(axis=0)
    if groups := study.groups:
        theirs = np.isin(groups.tops, groups.top_of_asset[hidden[study.assets.type_index]])
        whole += group_ledgers(study, held)[theirs].sum(axis=0)
    return {None: whole, **dict(zip(study.areas, by_area, strict=True))}


def _without(study: Study, hidden: Bools) -> Study:
    """The study in which assets of the `hidden` types never fail and have nothing to decide."""
    types = tuple(
        _inert(kind) if is_hidden else kind for kind, is_hidden in zip(study.types, hidden, strict=True)
    )
    rate = np.where(hidden[study.assets.type_index], 0.0, study.assets.rate)
    return replace(study, types=types, assets=replace(study.assets, rate=rate))


def _inert(kind: AssetType) -> AssetType:
    idle = Action("none", duration_of(0), kind.actions[0].modes)
    return replace(kind, model="rate", after_failure="minimal", actions=(idle,), chain=None, life=None)


def _ending_at(study: Study, end: int) -> Study:
    discount = (1 + study.spec.discount_rate) ** -np.arange(end, dtype=float)
    return replace(study, spec=study.spec.model_copy(update={"horizon": end}), discount=discount)


def _continued(weights: Floats, window: Study) -> Floats:
    """Weights [period, column] to the window's end. Past the horizon the last repeat, discounted further."""
    source = np.minimum(np.arange(window.horizon), len(weights) - 1)
    continued = weights[source]
    continued[:, _MONEY] *= (1 + window.spec.discount_rate) ** (source - np.arange(window.horizon))[:, None]
    return continued


def _limits(
    study: Study, window: Study, now: int, taken: dict[str | None, Floats]
) -> Iterator[LinearConstraint]:
    """The limits on a window that begins at period `now`, from 0, less what `taken` uses of them."""
    periods = np.arange(window.horizon)
    for limit in study.goal.limits:
        ledger = taken[limit.area][np.minimum(periods, study.horizon - 1)]
        ledger[:, Column.END_VALUE] *= periods == study.horizon - 1
        figure = limit.figure(study.discount)
        for weights, share in _rows(study, window, now, limit, figure.weights):
            bound = share * (limit.bound - figure.constant) - Linear(weights)(ledger)
            yield LinearConstraint(Linear(weights), limit.sign, bound, limit.slack, limit.area)


def _rows(
    study: Study, window: Study, now: int, limit: Limit, weights: Floats
) -> Iterator[tuple[Floats, float]]:
    """A limit's rows in a window: the weights of each, and the share of the bound that it may use."""
    if limit.period is not None:
        last = window.horizon if limit.period == study.horizon else min(limit.period, window.horizon)
        for period in range(max(now, limit.period - 1), last):
            row = np.zeros((window.horizon, COLUMNS))
            row[period] = weights[limit.period - 1]
            yield row, 1.0
        return
    # A limit over the horizon is released at an even pace, and what is left unused is carried forward.
    so_far = _continued(weights, window)
    share = float(so_far.sum() / weights.sum())
    paid_at_once = limit.metric == "preventive_cost" and any(kind.decides_once for kind in study.types)
    yield so_far, max(share, 1.0) if paid_at_once else share
    if window.horizon > study.horizon:
        yield np.pad(weights, ((0, window.horizon - study.horizon), (0, 0))), 1.0
