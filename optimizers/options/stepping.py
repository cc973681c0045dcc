"""Stepping many action sequences of a batch of assets at once."""

from typing import NamedTuple

import numpy as np

from wearsim.policies.closed_forms.plans import Batch
from wearsim.scenarios.arrays import ActionIndices, Floats, Ints


class Branches(NamedTuple):
    """Every history continued by every open action. Arrays are [asset, history x action, ...]."""

    state: Floats
    gain: Floats  # [..., figure]: what the period adds


def open_actions(batch: Batch, committed: ActionIndices, period: int) -> Ints:
    """[asset, action]: the one that is committed in this period, or else all."""
    if period < committed.shape[1]:
        return committed[:, period, None].astype(np.int64)
    return np.broadcast_to(np.arange(len(batch.kind.actions)), (len(committed), len(batch.kind.actions)))


def branch(batch: Batch, state: Floats, actions: Ints, weights: Floats) -> Branches:
    """One period of assets that decide each period, valued by `weights` [figure, column]."""
    assets, histories, numbers = state.shape
    after = np.empty((assets, histories, actions.shape[1], numbers))
    gain = np.empty((assets, histories, actions.shape[1], len(weights)))
    for index, action in enumerate(actions.T):
        step = batch.wear.step(state, action, fresh=True)
        work, failure, upkeep = (
            (part[np.arange(assets), action] @ weights.T)[:, None] for part in batch.tariff
        )
        after[:, :, index] = step.state
        gain[:, :, index] = step.in_service[..., None] * work + step.failures[..., None] * failure + upkeep
    width = histories * actions.shape[1]
    return Branches(after.reshape(assets, width, numbers), gain.reshape(assets, width, len(weights)))


def fixed_amounts(batch: Batch, weights: Floats) -> Floats | None:
    """What each action adds to a figure in each period, if that does not depend on wear."""
    rows = np.unique(weights, axis=0).T
    if batch.kind.after_failure == "retire" and not batch.kind.decides_once:
        return None if any((part @ rows).any() for part in batch.tariff) else np.zeros(0)
    if (batch.tariff.failure @ rows).any():
        return None
    return np.concatenate([(batch.tariff.action @ rows).ravel(), (batch.tariff.upkeep @ rows).ravel()])
