"""Stepping many action sequences of a batch of assets at once."""

import numpy as np

from wearsim.optimizers.options.ceilings import work_hangs_on_failures
from wearsim.policies.closed_forms.plans import Batch
from wearsim.policies.closed_forms.tariff import Tariff
from wearsim.policies.closed_forms.wear import Step
from wearsim.scenarios.asset_types import AssetType
from wearsim.scenarios.metrics import Column
from wearsim.support.arrays import ActionIndices, Floats, Ints


def open_actions(kind: AssetType, committed: ActionIndices, period: int) -> Ints:
    """[asset, action]: the one that is committed in this period, or else all."""
    if period < committed.shape[1]:
        return committed[:, period, None].astype(np.int64)
    return np.broadcast_to(np.arange(len(kind.actions)), (len(committed), len(kind.actions)))


def branch(batch: Batch, state: Floats, actions: Ints, weights: Floats) -> tuple[Step, Floats]:
    """Every history continued by every open action, and what that adds under `weights` [figure, column].

    Arrays are [asset, history x action, ...]. The assets must decide each period.
    """
    assets, width = len(state), state.shape[1] * actions.shape[1]
    steps = [batch.wear.step(state, action, fresh=True) for action in actions.T]
    after, failures, in_service = (np.stack(part, axis=2) for part in zip(*steps, strict=True))
    taken = (part[np.arange(assets)[:, None], actions].reshape(-1, part.shape[-1]) for part in batch.tariff)
    work, failure, upkeep = ((part @ weights.T).reshape(assets, 1, -1, len(weights)) for part in taken)
    gain = in_service[..., None] * work + failures[..., None] * failure + upkeep
    step = Step(*(part.reshape(assets, width, *part.shape[3:]) for part in (after, failures, in_service)))
    return step, gain.reshape(assets, width, -1)


def fixed_amounts(kind: AssetType, tariff: Tariff, weights: Floats) -> Floats | None:
    """What each action adds to a figure in each period, if that does not depend on wear."""
    rows = distinct_periods(weights)
    work, failure, upkeep = (part.reshape(-1, part.shape[-1]) @ rows.T for part in tariff)
    if failure.any() or weights[-1, Column.END_VALUE] or (work_hangs_on_failures(kind) and work.any()):
        return None
    return np.concatenate([work[work != 0], upkeep[upkeep != 0]])


def distinct_periods(weights: Floats) -> Floats:
    """The rows of `weights` [period, column] that count, without those that repeat the one before."""
    rows = weights[weights.any(axis=1)]
    return np.asarray(rows[np.diff(rows, axis=0, prepend=0).any(axis=1)])
