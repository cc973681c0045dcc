"""Hidden Markov wear: how often each action meets each state, and what that adds to the ledger."""

import numpy as np

from wearsim.policies.beliefs import first_joint, next_joint
from wearsim.policies.closed_forms.tariff import tariff
from wearsim.policies.policy import Controller
from wearsim.scenarios.asset_types import AssetType, Chain
from wearsim.scenarios.metrics import Column
from wearsim.scenarios.study import Study
from wearsim.support.arrays import ActionIndices, Floats, Ints


def stage_ledgers(study: Study, kind: AssetType, assets: Ints) -> Floats:
    """One period's expected ledger, as [asset, action, state, column]."""
    chain, prices = kind.chain, tariff(study, kind, assets)
    assert chain is not None
    ledgers: Floats = prices.action[:, :, None] + chain.failure[:, :, None] * prices.failure[:, :, None]
    ledgers[..., Column.PREVENTIVE] += study.assets.size[assets, None, None] * chain.cost
    ledgers[..., Column.OPERATING] += chain.operating_cost
    return ledgers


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
