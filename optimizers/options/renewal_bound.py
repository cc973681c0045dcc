"""A lower bound on the cost to go of an asset that failures renew.

Its age is a distribution, and a plan cannot react to failures. One who learnt the true age a few periods
late could do no worse, and gains little by such stale news. That one's cost is the least of a few
vectors over the ages: one for each sequence of actions in the periods of the delay.
"""

import numpy as np

from wearsim.optimizers.options.lower_bounds import Charges, LowerBound, stateless_bound, steps_from
from wearsim.policies.closed_forms.plans import Batch
from wearsim.policies.closed_forms.renewal import renewal_batches
from wearsim.scenarios.lives import SATURATED
from wearsim.scenarios.study import Study
from wearsim.support.arrays import Floats

_ALLOWANCE = 3e-4  # of the failures' cost, for interpolation: three times the closed form's own tolerance
_MARGIN, _MOST_EXTRA_NODES = 8, 256


def renewal_bound(study: Study, batch: Batch, charges: Charges, most_vectors: int) -> LowerBound:
    _, laws, law = next(renewal_batches(study, batch.kind, batch.assets, len(batch.assets)))
    scale, horizon, choices = laws.scale[law], len(charges.work), len(batch.kind.actions)
    grid = laws.grid._replace(knee=laws.grid.knee[law], dense=laws.grid.dense[law])
    oldest = (study.assets.age[batch.assets, None] + horizon * batch.kind.effect("ageing").max()) / scale
    nodes = max(grid.nodes, int(grid.position(oldest).max()) + _MARGIN)  # to hold the part that never failed
    if nodes > grid.nodes + _MOST_EXTRA_NODES:
        return stateless_bound(batch, charges, 0.0, SATURATED)
    grid = grid._replace(nodes=nodes)

    def masses(state: Floats) -> Floats:
        on_grid: Floats = state[..., 1:2] * grid.spread(state[..., 0] / scale)
        on_grid[..., : laws.grid.nodes] += state[..., 2:]
        return on_grid

    at_nodes = np.zeros((len(scale), nodes, 2 + laws.grid.nodes))
    at_nodes[..., 0], at_nodes[..., 1] = grid.ages() * scale, 1.0
    steps = steps_from(batch, at_nodes)
    moves = [masses(step.state).swapaxes(1, 2) for step in steps]
    failure = charges.failure - _ALLOWANCE * np.abs(charges.failure)
    ending = (charges.ending - _ALLOWANCE * abs(charges.ending)) * batch.end_value(at_nodes)
    vectors = [ending[:, None]]  # [asset, sequence, node], from the horizon backwards
    for period in reversed(range(horizon)):
        later = vectors[-1]
        if later.shape[1] * choices > max(most_vectors, choices):
            later = later.reshape(len(scale), -1, choices, nodes).min(axis=2)  # the last action sees the age
        now = charges.work[period] + failure[period] * np.array([step.failures for step in steps])
        by_action = [own[:, None] + later @ move for own, move in zip(now, moves, strict=True)]
        vectors.append(np.concatenate(by_action, axis=1))
    return lambda period, state: (masses(state) @ vectors[horizon - period].swapaxes(1, 2)).min(axis=2)
