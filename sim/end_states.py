"""Where the horizon leaves each asset, and what follows from there.

An engine records the states of a replication in one row of numbers. A `markov` asset has its belief after
the reading that follows the last period. Any other has its age on record or its rate, which is NaN once it
is retired, and then the action in force.
"""

import numpy as np

from wearsim.policies.closed_forms.forever.values import values_by_belief, values_by_wear
from wearsim.scenarios.asset_types import AssetType
from wearsim.scenarios.study import Study
from wearsim.support.arrays import Floats, Ints


def end_places(study: Study) -> Ints:
    """[asset + 1]: where each asset's numbers begin. A belief has room for two. All 0 if not needed."""
    sizes = np.array([2 * len(kind.chain.states) if kind.chain else 2 for kind in study.types])
    return np.append(0, np.cumsum(sizes[study.assets.type_index] * study.counts_future))


def end_values(study: Study, places: Ints, states: Floats) -> Floats:
    """[replication, account], from the rows [replication, number]."""
    values = np.zeros((len(states), len(study.accounts)))
    for number, (kind, members) in enumerate(zip(study.types, study.members, strict=True)):
        if len(members):  # summed in order, so that a replication's figure does not depend on the others
            values[:, number] = _of_type(study, kind, members, places[members], states.T).cumsum(axis=0)[-1]
    return values


def _of_type(study: Study, kind: AssetType, members: Ints, first: Ints, states: Floats) -> Floats:
    """[member, replication], from `states` [number, replication]."""
    if kind.chain:
        by_belief = values_by_belief(study, kind)
        assert by_belief is not None
        return by_belief.at(
            members, states[first[:, None] + np.arange(len(kind.chain.states))].swapaxes(1, 2)
        )
    by_wear, wear = values_by_wear(study, kind), states[first]
    assert by_wear is not None
    if not kind.decides_once:
        return by_wear.at(members, wear, 0 * members)
    under = (np.where(states[first + 1] == action, wear, np.nan) for action in range(len(kind.actions)))
    return np.asarray(
        sum(by_wear.at(members, each, np.full(len(members), action)) for action, each in enumerate(under))
    )
