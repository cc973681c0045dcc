"""The expected ledger of ageing assets under the `age` rule."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wearsim.policies.closed_forms.forever.values import values_by_wear
from wearsim.policies.closed_forms.plans import batches
from wearsim.policies.closed_forms.renewal import RenewalLaws, renewal_batches
from wearsim.policies.closed_forms.renewal_equation import Renewals
from wearsim.policies.closed_forms.tariff import tariff
from wearsim.policies.policy import AGE_TOLERANCE, AgeTrigger
from wearsim.scenarios.asset_types import AssetType
from wearsim.scenarios.metrics import Column
from wearsim.scenarios.study import Study
from wearsim.support.arrays import ActionIndices, Floats, Ints

_NEGLIGIBLE = 1e-15


def age_rule_ledgers(
    study: Study, kind: AssetType, assets: Ints, rule: AgeTrigger, most: int
) -> Iterator[tuple[Ints, Floats]]:
    """Batches of assets with their ledgers [asset, period, column]."""
    if kind.after_failure != "renew":
        for batch in batches(study, kind, assets, most):
            yield batch.assets, batch.ledgers(age_rule_plan(study, kind, batch.assets, rule))
        return
    fleet = study.assets
    keys = np.column_stack([fleet.scale[assets], fleet.shape[assets], fleet.age[assets], fleet.usage[assets]])
    _, first, twin = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    actions = [0, rule.action]
    for index, asset in enumerate(assets[first]):
        ((_, laws, _),) = renewal_batches(study, kind, np.array([asset]), 1)
        in_periods = AgeTrigger(rule.action, rule.age / fleet.usage[asset])
        chance, failures, last = _follow_cohorts(kind, laws, fleet.age[asset], in_periods, study.horizon)
        twins = assets[twin.ravel() == index]
        for group in (twins[start : start + most] for start in range(0, len(twins), most)):
            prices = tariff(study, kind, group)
            ledgers = chance @ prices.action[:, actions] + failures @ prices.failure[:, actions]
            if values := values_by_wear(study, kind):
                ages = np.tile(fleet.scale[asset] * (last.young + last.old) / 2, (len(group), 1))
                ledgers[:, -1, Column.END_VALUE] = values.at(group, ages, 0 * group) @ last.mass
            yield group, ledgers


def age_rule_plan(study: Study, kind: AssetType, assets: Ints, rule: AgeTrigger) -> ActionIndices:
    """What the rule does to assets whose age no failure resets."""
    restore, ageing = kind.effect("restore"), kind.effect("ageing")
    age, plan = study.assets.age[assets], np.zeros((len(assets), study.horizon), dtype=np.int16)
    due = rule.age / study.assets.usage[assets]
    for period in range(study.horizon):
        plan[:, period] = action = np.where(age >= due - AGE_TOLERANCE, rule.action, 0)
        age = age * (1 - restore[action]) + ageing[action]
    return plan


class _Cohorts(NamedTuple):
    """Masses spread evenly between two ages, in units of the scale. The two may be equal."""

    young: Floats
    old: Floats
    mass: Floats


def _follow_cohorts(
    kind: AssetType, laws: RenewalLaws, age: float, rule: AgeTrigger, horizon: int
) -> tuple[Floats, Floats, _Cohorts]:
    """The chance [period, 2] of each of the two decisions, the failures under it, and the last ages.

    The age grid would smear the rule's sharp edge, so ages are kept as thin slices that it can cut.
    """
    scale, actions = laws.scale.item(), (kind.actions[0], kind.actions[rule.action])
    renewals = [laws.renewals(action.ageing) for action in actions]
    from_grid = [laws.first_failure(laws.grid.ages(), each.mesh)[0] for each in renewals]
    cohorts = _Cohorts(np.array([age / scale]), np.array([age / scale]), np.ones(1))
    chance, failures = np.zeros((2, horizon, 2))
    for period in range(horizon):
        parts: list[_Cohorts] = []
        for side, part in enumerate(_cut(cohorts, (rule.age - AGE_TOLERANCE) / scale)):
            if len(part.mass):
                chance[period, side] = part.mass.sum()
                restored = _restored(part, actions[side].restore)
                failures[period, side], *survivors = _live(restored, laws, renewals[side], from_grid[side])
                parts += survivors
        cohorts = _Cohorts(*map(np.concatenate, zip(*parts, strict=True)))
    return chance, failures, cohorts


def _cut(cohorts: _Cohorts, edge: float) -> Iterator[_Cohorts]:
    """Those younger than the edge, and the others."""
    young, old, mass = cohorts
    middle = np.clip(edge, young, old)
    below = np.divide(middle - young, old - young, out=(young < edge).astype(float), where=old > young)
    for part in (_Cohorts(young, middle, mass * below), _Cohorts(middle, old, mass * (1 - below))):
        yield _Cohorts(*(column[np.abs(part.mass) > _NEGLIGIBLE] for column in part))


def _restored(cohorts: _Cohorts, restore: float) -> _Cohorts:
    if restore == 1:
        return _Cohorts(np.zeros(1), np.zeros(1), cohorts.mass.sum(keepdims=True))
    return _Cohorts(cohorts.young * (1 - restore), cohorts.old * (1 - restore), cohorts.mass)


def _live(
    cohorts: _Cohorts, laws: RenewalLaws, renewals: Renewals, from_grid: Floats
) -> tuple[float, _Cohorts, _Cohorts]:
    """One period: the failures, those that came through it, and those that were renewed in it."""
    young, old, mass = cohorts
    age, exact, growth = (young + old) / 2, young == old, renewals.mesh[0, -1]
    nodes, weights = laws.grid.stencil(age[None, ~exact])
    on_grid = np.bincount(nodes.ravel(), (weights * mass[~exact]).ravel(), minlength=laws.grid.nodes)
    failed_by = on_grid @ from_grid + mass[exact] @ laws.first_failure(age[None, exact], renewals.mesh)[0]
    survived = mass * np.exp(-laws.life.hazard_gain(age, growth, laws.shape[0]))
    (edges,), slices = renewals.slices()
    renewed = _Cohorts(edges[1:], edges[:-1], failed_by @ renewals.survivors[0] @ slices)
    return float(failed_by @ renewals.failures[0]), _Cohorts(young + growth, old + growth, survived), renewed
