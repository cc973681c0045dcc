"""Limits on many periods, pooled into a few.

Work can be moved from one month to the next at almost no cost, so the best prices change smoothly with
time, and any others send all the work to the cheapest month. Pooling makes them smooth from the start.
"""

import numpy as np

from wearsim.optimizers.options.problem import Problem
from wearsim.support.arrays import Floats

_POOLS = 10  # for a metric
_WORTH_POOLING = 24  # limits on one metric


def pooling_of(problem: Problem) -> Floats | None:
    """[limit, pool]: the share of each limit in each pool. None if the limits are few enough as they are."""
    periods, figures = problem.periods, problem.table.figures[1:]
    metric = (figures != 0).any(axis=1) @ 2 ** np.arange(figures.shape[2])
    alone, pools = np.ones(len(periods), dtype=bool), []
    for each in np.unique(metric):
        members = (metric == each) & (periods >= 0)
        if members.sum() > _WORTH_POOLING:
            # Prices bend most near the ends: at first there is a backlog, and at last work no longer pays.
            place = np.sin(np.linspace(0, np.pi / 2, _POOLS)) ** 2
            knots = np.unique(np.rint(periods[members].min() + np.ptp(periods[members]) * place))
            pools += [members * np.interp(periods, knots, hat) for hat in np.eye(len(knots))]
            alone &= ~members
    pooling = np.array([*pools, *np.eye(len(periods))[alone]]).T
    return pooling[:, pooling.any(axis=0)] if pools else None
