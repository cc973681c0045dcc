"""Every policy of a small study, tried one by one."""

import itertools
from functools import reduce

import numpy as np
from hypothesis import strategies as st

from wearsim.policies.beliefs import first_joint, next_joint
from wearsim.policies.closed_forms.markov import stage_ledgers
from wearsim.policies.closed_forms.plans import batches
from wearsim.scenarios.goal import Limit
from wearsim.scenarios.metrics import METRICS, Linear

MOST = 300_000


class TooManyError(Exception):
    pass


def every_sum(sets):
    """All the ways to add one row from each array."""

    def add(left, right):
        if len(left) * len(right) > MOST:
            raise TooManyError
        return (left[:, None] + right).reshape(-1, left.shape[1])

    return reduce(add, sets)


def sequences(study, asset):
    kind = study.type_of(asset)
    plans = itertools.product(range(len(kind.actions)), repeat=1 if kind.decides_once else study.horizon)
    return np.array([np.resize(plan, study.horizon) for plan in plans], dtype=np.int16)


def asset_outcomes(study, asset, weights):
    """[policy, figure]: what each policy of one asset adds to each figure."""
    kind = study.type_of(asset)
    if kind.chain:
        stages = np.einsum("asc,ftc->tasf", stage_ledgers(study, kind, np.array([asset]))[0], weights)
        return every_sum(
            _subtrees(kind.chain, stages, mass) for mass in first_joint(kind.chain) if mass.any()
        )
    plans = sequences(study, asset)
    copies = batches(study, kind, np.full(len(plans), asset), len(plans))
    ledgers, done = [], 0
    for batch in copies:
        ledgers.append(batch.ledgers(plans[done : done + len(batch.assets)]))
        done += len(batch.assets)
    return np.einsum("ptc,ftc->pf", np.concatenate(ledgers), weights)


def _subtrees(chain, stages, mass):
    outcomes = []
    for action, stage in enumerate(stages[0]):
        onward = next_joint(chain, mass, action).reshape(-1, len(mass)) if len(stages) > 1 else []
        later = [_subtrees(chain, stages[1:], each) for each in onward if each.any()]
        outcomes.append(every_sum([(mass @ stage)[None], *later]))
    return np.concatenate(outcomes)


def outcomes(study, figures):
    """[policy, figure] for the whole fleet."""
    weights = np.array([figure.weights for figure in figures])
    sums = every_sum(asset_outcomes(study, asset, weights) for asset in range(len(study.assets)))
    return sums + [figure.constant for figure in figures]


def best_within(values, limits):
    """The least of column 0 among the rows whose other columns meet the limits; None if none does."""
    fits = np.ones(len(values), dtype=bool)
    for limit, column in zip(limits, values.T[1:], strict=True):
        fits &= ~limit.broken_by(column)
    return values[fits, 0].min() if fits.any() else None


@st.composite
def objectives(draw, study):
    """Weighted metrics, of any scale and now and then of the wrong sign."""
    names = draw(st.lists(st.sampled_from(study.metrics), min_size=1, max_size=2))
    terms = [study.figure(name) * draw(st.sampled_from([1, 1, 3, 1e-6, 1e9, -1])) for name in names]
    total = reduce(Linear.__add__, terms)
    emphasis = draw(
        st.lists(st.sampled_from([1, 1, 1, 3, 0, -1]), min_size=study.horizon, max_size=study.horizon)
    )
    return Linear(total.weights * np.array(emphasis)[:, None], total.constant)


def draw_goal(data, study, most_limits):
    """An objective, limits that bite, and every policy's figures for them."""
    objective = data.draw(objectives(study))
    subject = st.tuples(st.sampled_from(study.metrics), st.none() | st.integers(1, study.horizon))
    subjects = data.draw(st.lists(subject, min_size=1, max_size=most_limits))
    subjects = [(name, None if name == "lifecycle_cost" else period) for name, period in subjects]
    figures = [Limit(name, 0, period).figure(study.discount) for name, period in subjects]
    values = outcomes(study, [objective, *figures])
    limits = []
    for (name, period), column in zip(subjects, values.T[1:], strict=True):
        share = data.draw(st.sampled_from([0.3, 0.1, 0.5, 0.7, 0, -0.1]))
        share = 1 - share if METRICS[name].higher_is_better else share
        bound = column.min() + share * np.ptp(column)
        if data.draw(st.booleans()):  # then some plan is exactly at the limit
            bound = column[np.abs(column - bound).argmin()]
        limits.append(Limit(name, float(bound), period))
    return objective, limits, values
