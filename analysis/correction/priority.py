"""The order in which planned work is begun: by its value for each hour of a crew, which is Smith's rule."""

from dataclasses import replace

import numpy as np

from wearsim.policies.closed_forms.expected import asset_ledgers
from wearsim.policies.policy import PLANNED, Policy
from wearsim.policies.rules import do_nothing
from wearsim.scenarios.metrics import Column
from wearsim.scenarios.study import Study
from wearsim.support.arrays import Bools, Floats, Ints

_LEAST_HOURS = 1e-6  # a job that takes none goes first


def by_cost_of_delay(study: Study, policy: Policy, weights: Floats) -> Policy:
    """By what an asset's first job saves in its own period, under `weights` [period, column].

    Work that is decided by condition has no date, and takes the mean saving of a period.
    """
    is_planned, assets = policy.reaction_of == PLANNED, np.arange(len(study.assets))
    first = (policy.plan != 0).argmax(axis=1)
    decides_once = np.array([kind.decides_once for kind in study.types])[study.assets.type_index]
    later = np.where(decides_once[:, None] | (np.arange(study.horizon) == first[:, None]), 0, policy.plan)
    without = replace(policy, plan=later.astype(policy.plan.dtype), reaction_of=np.full(len(assets), PLANNED))
    hours = np.where(is_planned, _hours(study, policy)[assets, first], _usual_hours(study))
    weights = weights * (np.arange(len(Column)) != Column.PREVENTIVE)
    saved = _weighted(study, without, weights) - _weighted(study, policy, weights)
    own_hours = weights[:, [Column.DOWNTIME, Column.CREW]].sum(axis=1)  # which are spent whenever it is begun
    own_hours += weights[:, Column.UNAVAILABILITY] / (len(assets) * study.period_hours)
    value = np.where(is_planned, saved[assets, first] + hours * own_hours[first], saved.mean(axis=1))
    return _ranked(policy, value, hours)


def by_benefit(study: Study, policy: Policy, weights: Floats) -> Policy:
    """By what all of an asset's work saves over the horizon, after its price."""
    saved = _weighted(study, do_nothing(study), weights) - _weighted(study, policy, weights)
    hours = np.where(policy.reaction_of == PLANNED, _hours(study, policy).sum(axis=1), _usual_hours(study))
    return _ranked(policy, saved.sum(axis=1), hours)


def as_listed(study: Study, policy: Policy, weights: Floats) -> Policy:
    return replace(policy, priority=None)


def _weighted(study: Study, policy: Policy, weights: Floats) -> Floats:
    """[asset, period]."""
    parts = np.empty(policy.plan.shape)
    with np.errstate(over="ignore", invalid="ignore"):  # an asset that is left alone may fail without end
        for assets, ledgers in asset_ledgers(study, policy):
            parts[assets] = np.einsum("atc,tc->at", ledgers, weights)
    return np.nan_to_num(parts, nan=1e200, posinf=1e200)


def _hours(study: Study, policy: Policy) -> Floats:
    """[asset, period]: of the planned jobs."""
    hours = np.zeros(policy.plan.shape)
    for kind, members in zip(study.types, study.members, strict=True):
        decisions = 1 if kind.decides_once else study.horizon
        by_action = np.array([0.0, *(action.hours.mean for action in kind.actions[1:])])
        hours[members, :decisions] = by_action[policy.plan[members, :decisions]]
    return hours


def _usual_hours(study: Study) -> Floats:
    """[asset]: the mean over its actions."""
    hours = [np.mean([action.hours.mean for action in kind.actions[1:]] or [0.0]) for kind in study.types]
    return np.asarray(hours)[study.assets.type_index]


def _ranked(policy: Policy, value: Floats, hours: Floats) -> Policy:
    """Priorities from 1. Assets that are alike share one, and those without work have none."""
    has_work: Bools = (policy.reaction_of != PLANNED) | policy.plan.any(axis=1)
    rate = np.clip(value / np.maximum(hours, _LEAST_HOURS), -1e30, 1e30).astype(np.float32)  # past rounding
    ranks: Ints = np.unique(-rate[has_work], return_inverse=True)[1]
    if not ranks.any():
        return replace(policy, priority=None)
    priority = np.full(len(value), np.inf)
    priority[has_work] = ranks + 1
    return replace(policy, priority=priority)
