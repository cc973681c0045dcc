"""Hidden Markov wear: how often each action meets each state, and what that adds to the ledger."""

import numpy as np

from wearsim.policies.beliefs import first_joint, next_joint
from wearsim.policies.closed_forms.tariff import cost_alone, tariff
from wearsim.policies.policy import Controller
from wearsim.scenarios.asset_types import AssetType, Chain
from wearsim.scenarios.metrics import Column
from wearsim.scenarios.study import Study
from wearsim.support.arrays import ActionIndices, Floats, Ints

_MOST_BELIEFS, _BELIEF_NUMBERS = 1_000, 2_000_000
FINEST_POOLING = 1e9


def stage_ledgers(study: Study, kind: AssetType, assets: Ints) -> Floats:
    """One period's expected ledger, as [asset, action, state, column]."""
    chain, prices = kind.chain, tariff(study, kind, assets)
    assert chain is not None
    ledgers: Floats = prices.action[:, :, None] + chain.failure[:, :, None] * prices.failure[:, :, None]
    ledgers[..., Column.PREVENTIVE] += study.assets.size[assets, None, None] * chain.cost
    ledgers[..., Column.OPERATING] += chain.operating_cost
    ledgers[:, :, chain.down, Column.DOWNTIME] = study.period_hours
    ledgers[:, :, chain.down, Column.UNAVAILABILITY] = 1 / len(study.assets)
    return ledgers


def costs_for_ever(study: Study, kind: AssetType, assets: Ints) -> Floats:
    """[asset, action, state]: what a period costs after the horizon."""
    return cost_alone(study, assets, stage_ledgers(study, kind, assets))


def controller_occupancy(chain: Chain, controller: Controller, horizon: int) -> Floats:
    """P(action, state) in each period, when the asset follows `chain`, as [period, action, state]."""
    occupancy = np.zeros((horizon, *chain.failure.shape))
    nodes, mass = controller.first, first_joint(chain)
    for period in range(horizon):
        nodes, merged = np.unique(nodes, return_inverse=True)
        belief = np.zeros((len(nodes), mass.shape[-1]))
        np.add.at(belief, merged, mass)
        actions = controller.action[nodes]
        onward = np.empty((len(nodes), 2, *chain.first_observation.T.shape))
        for action in set(actions.tolist()):
            occupancy[period, action] = belief[actions == action].sum(axis=0)
            onward[actions == action] = next_joint(chain, belief[actions == action], action)
        reached = onward.any(axis=-1)
        nodes, mass = controller.successor[nodes][reached], onward[reached]
    return occupancy


def end_beliefs(
    chain: Chain, controller: Controller, horizon: int, start: tuple[Ints, Floats] | None = None
) -> Floats:
    """[belief, state]: each belief that may follow the last period and its reading, times its chance.

    It may `start` from other nodes, and such beliefs at them, than those of period 1.
    Where they are too many, near ones are pooled. A value that is concave then comes out a little high.
    """
    (nodes, joints), cells = start or (controller.first, first_joint(chain)), FINEST_POOLING
    nodes, joints = nodes[joints.any(axis=1)], joints[joints.any(axis=1)]
    most = max(64, min(_MOST_BELIEFS, _BELIEF_NUMBERS // (2 * chain.first_observation.size)))
    for period in range(horizon):
        nodes, joints, cells = pooled(nodes, joints, most, 2 * cells)
        actions = controller.action[nodes]
        onward = np.empty((len(nodes), 2, *chain.first_observation.T.shape))
        for action in set(actions.tolist()):
            onward[actions == action] = next_joint(chain, joints[actions == action], action)
        reached = onward.any(axis=-1)
        nodes, joints = controller.successor[nodes][reached] * (period + 1 < horizon), onward[reached]
    return joints


def pooled(nodes: Ints, joints: Floats, most: int, cells: float) -> tuple[Ints, Floats, float]:
    """Beliefs at one node that fall in one cell become one. Cells are widened until few enough are left."""
    cells = min(cells, FINEST_POOLING)
    roots = np.sqrt(joints / joints.sum(axis=1, keepdims=True))
    mixer = np.random.default_rng(0).integers(2**62, size=1 + joints.shape[1])
    while True:
        codes = np.column_stack([nodes, np.floor(roots * cells).astype(np.int64)]) @ mixer
        _, first, pool = np.unique(codes, return_index=True, return_inverse=True)
        if len(first) <= most or cells < 1:
            return nodes[first], np.column_stack([np.bincount(pool, each) for each in joints.T]), cells
        cells /= 1.5 if cells < 1_000 else 10


def plan_states(chain: Chain, plan: ActionIndices) -> Floats:
    """P(state) in each period under plans [asset, period], as [asset, period, state]."""
    moves = [
        next_joint(chain, np.eye(len(chain.states)), action).sum(axis=(1, 2))
        for action in range(len(chain.cost))
    ]
    states = np.empty((*plan.shape, len(chain.states)))
    states[:, 0] = chain.initial
    for period, actions in enumerate(plan.T[:-1]):
        for action in np.unique(actions):
            states[actions == action, period + 1] = states[actions == action, period] @ moves[action]
    return states
