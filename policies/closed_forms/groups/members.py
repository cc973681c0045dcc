"""The states that assets have in a block diagram."""

from collections.abc import Iterator

import numpy as np

from wearsim.policies.closed_forms.durations import limited_mean
from wearsim.policies.closed_forms.groups.diagram import Timing
from wearsim.policies.closed_forms.markov import controller_occupancy, plan_states
from wearsim.policies.closed_forms.plans import Batch, batches
from wearsim.policies.closed_forms.tariff import tariff
from wearsim.policies.closed_forms.wear import Step
from wearsim.policies.policy import PLANNED, ByAge, Controller, Policy
from wearsim.policies.thresholds import Rules, rules_of
from wearsim.scenarios.asset_types import AssetType
from wearsim.scenarios.groups import NONE
from wearsim.scenarios.metrics import Column
from wearsim.scenarios.study import Study
from wearsim.support.arrays import ActionIndices, Floats, Ints

_INSTANTS = 3  # Gauss's rule, where hazards change within a period
_MOST_EDGES, _EDGES_BY_CHANCE = 24, 40
_BATCH_NUMBERS = 1_000_000


def timing_of(study: Study) -> Timing:
    """Spans end where jobs do, so that the longest of some jobs with fixed hours comes out exactly."""
    assert study.groups is not None
    used = [study.types[each] for each in np.unique(study.assets.type_index[study.groups.of_asset != NONE])]
    points, weights = np.polynomial.legendre.leggauss(_INSTANTS if any(kind.ages for kind in used) else 1)
    jobs = [action.hours for kind in used for action in kind.actions if action.hours.mean > 0]
    edges = np.unique([each.mean for each in jobs if each.kind == "fixed"])
    if len(edges) > _MOST_EDGES:
        edges = np.geomspace(edges[0], edges[-1], _MOST_EDGES)
    if by_chance := [each for each in jobs if each.kind != "fixed"]:
        shortest = min(each.mean for each in by_chance)
        longest = max(12 * each.mean + 12 * each.sd for each in by_chance)
        edges = np.union1d(edges, np.geomspace(shortest / 10, longest, _EDGES_BY_CHANCE))
    spans = np.diff(np.unique(np.minimum(edges, study.period_hours)), prepend=0.0)
    return Timing((points + 1) / 2, weights / 2, spans, study.period_hours)


def work_states(kind: AssetType, timing: Timing) -> Floats:
    """[action, number]: the state of an asset that gets it, and never fails."""
    edges = np.append(0, np.cumsum(timing.spans)).tolist()
    busy = (
        np.diff([[limited_mean(action.hours, edge) for edge in edges] for action in kind.actions])
        / timing.spans
    )
    return np.column_stack([np.zeros((len(busy), len(timing.weights))), busy, np.arange(len(busy)) > 0])


def under_repair(hours: Floats, timing: Timing) -> Floats:
    """The chance of that, where failures come at a pace that would take so many hours a period to repair."""
    return hours / (hours + timing.period_hours)


def down_in_step(
    study: Study, batch: Batch, timing: Timing, before: Floats, action: Ints, step: Step, *, fresh: bool
) -> Floats:
    """[asset, history, instant]: the chance of being under repair in one period of a plan."""
    hours = step.failures * batch.tariff.failure[np.arange(len(action)), action, Column.DOWNTIME, None]
    if not batch.kind.ages or not hours.any():
        return np.repeat(under_repair(hours, timing)[..., None], len(timing.weights), axis=-1)
    restore = fresh * batch.kind.effect("restore")[action, None]
    unfailed = np.where(restore == 1, 1.0, before[..., 1])
    pace = _pace(
        study,
        batch.kind,
        batch.assets,
        timing,
        before[..., 0] * (1 - restore),
        action[:, None],
        unfailed,
        step.failures,
    )
    return under_repair(hours[..., None] * pace, timing)


def _pace(
    study: Study,
    kind: AssetType,
    assets: Ints,
    timing: Timing,
    age: Floats,
    action: Ints,
    unfailed: Floats,
    failures: Floats,
) -> Floats:
    """[asset, n, instant]: the intensity of failures over its mean in the period.

    It follows the hazard from `age`. Where failures renew, that goes only for the first failures of what is
    `unfailed`, and the others are taken to be spread evenly.
    """
    assert kind.life is not None
    scale, shape = study.assets.scale[assets, None, None], study.assets.shape[assets, None, None]
    start, growth = age[..., None] / scale, kind.effect("ageing")[action][..., None] / scale
    density = kind.life.hazard_gain(start + growth * (timing.instants - 5e-4), growth * 1e-3, shape)
    if kind.after_failure != "minimal":
        density = density * np.exp(-kind.life.hazard_gain(start, growth * timing.instants, shape))
    mean = (density @ timing.weights)[..., None]
    pace = np.divide(density, mean, out=np.ones_like(density), where=mean > 1e-300)
    if kind.after_failure != "renew":
        return pace
    first = -unfailed[..., None] * np.expm1(-kind.life.hazard_gain(start, growth, shape))
    return np.asarray(1 + np.minimum(first / np.maximum(failures[..., None], 1e-300), 1) * (pace - 1))


def planned_states(study: Study, batch: Batch, timing: Timing, plan: ActionIndices) -> Floats:
    """[asset, period, number]."""
    states = np.empty((*plan.shape, timing.width))
    state = batch.wear.start()
    work = work_states(batch.kind, timing)
    for period, action in enumerate(plan.T.astype(np.int64)):
        fresh = period == 0 or not batch.kind.decides_once
        step = batch.wear.step(state, action, fresh=fresh)
        states[:, period] = work[action] * step.in_service * fresh
        states[:, period, : len(timing.weights)] = down_in_step(
            study, batch, timing, state, action, step, fresh=fresh
        )[:, 0]
        state = step.state
    return states


def threshold_states(
    study: Study, kind: AssetType, assets: Ints, timing: Timing, rules: Rules, rule: Ints
) -> Floats:
    from wearsim.policies.closed_forms.age_thresholds import outcomes_of, path_under

    fleet, found = study.assets, outcomes_of(study, kind, assets, rules, rule)
    hours = (found.failures @ tariff(study, kind, assets).failure[..., Column.DOWNTIME, None])[..., 0]
    ages, action = path_under(rules, rule, kind, fleet.age[assets], fleet.usage[assets])
    on_path = np.take_along_axis(found.chance, action[..., None], 2)[..., 0]
    restored = 1 - kind.effect("restore")[action]
    states = found.chance @ work_states(kind, timing)
    pace = _pace(
        study, kind, assets, timing, ages[:, :-1] * restored, action, on_path, found.failures.sum(axis=2)
    )
    states[..., : len(timing.weights)] = under_repair(hours[..., None] * pace, timing)
    return np.asarray(states)


def stage_states(study: Study, kind: AssetType, assets: Ints, timing: Timing) -> Floats:
    """[asset, action, hidden state, number] of `markov` assets."""
    chain = kind.chain
    assert chain is not None
    hours = chain.failure * tariff(study, kind, assets).failure[..., Column.DOWNTIME, None]
    states = np.zeros((*hours.shape, timing.width)) + work_states(kind, timing)[:, None]
    states[..., : len(timing.weights)] = np.where(chain.down, 1.0, under_repair(hours, timing))[..., None]
    return states


def member_states(study: Study, policy: Policy, assets: Ints, timing: Timing) -> Floats:
    """[asset, period, number], for assets that each follow a policy of their own."""
    states = np.zeros((len(assets), study.horizon, timing.width))
    types = study.assets.type_index[assets]
    for index in np.unique(types).tolist():
        own = np.flatnonzero(types == index)
        own = own[np.argsort(assets[own])]
        for some, found in _of_type(study, policy, study.types[index], assets[own], timing):
            states[own[np.searchsorted(assets[own], some)]] = found
    return states


def _of_type(
    study: Study, policy: Policy, kind: AssetType, assets: Ints, timing: Timing
) -> Iterator[tuple[Ints, Floats]]:
    planned = assets[policy.reaction_of[assets] == PLANNED]
    reacting = assets[policy.reaction_of[assets] != PLANNED]
    if (chain := kind.chain) is None:
        for batch in batches(study, kind, planned, max(1, _BATCH_NUMBERS // study.horizon)):
            yield batch.assets, planned_states(study, batch, timing, policy.plan[batch.assets])
        if len(reacting):
            assert isinstance(policy.reactions[policy.reaction_of[reacting[0]]], ByAge)
            yield reacting, threshold_states(study, kind, reacting, timing, *rules_of(policy, reacting))
        return
    if len(planned):
        plan = policy.plan[planned]
        taken = stage_states(study, kind, planned, timing)[np.arange(len(plan))[:, None], plan]
        yield planned, np.einsum("nts,ntsw->ntw", plan_states(chain, plan), taken)
    for index in np.unique(policy.reaction_of[reacting]).tolist():
        if isinstance(controller := policy.reactions[index], Controller):
            some = reacting[policy.reaction_of[reacting] == index]
            occupancy = controller_occupancy(chain, controller, study.horizon)
            yield some, np.einsum("tas,nasw->ntw", occupancy, stage_states(study, kind, some, timing))
