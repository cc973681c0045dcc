"""Among plans that are equally good, the one that does less."""

import numpy as np

from wearsim.optimizers.options.incumbent import Incumbent
from wearsim.optimizers.options.table import Selection
from wearsim.support.arrays import Floats, Ints

_ROUNDING = 1e-13


def without_idle_work(incumbent: Incumbent) -> Selection:
    """The best plan, with each option changed for one that acts less where that costs nothing and fits."""
    problem, table = incumbent.problem, incumbent.problem.table
    options, counts = incumbent.selection.options.copy(), incumbent.selection.counts
    cost = table.values.cost
    affordable = cost[options] + _ROUNDING * np.abs(cost[options])
    lazier = _lazier(incumbent, affordable)
    starts = np.searchsorted(table.cohort[lazier], table.cohort[options], "left")
    ends = np.searchsorted(table.cohort[lazier], table.cohort[options], "right")
    sizes = ends - starts
    users = np.repeat(np.arange(len(options)), sizes)
    rivals = lazier[np.arange(len(users)) + np.repeat(ends - np.cumsum(sizes), sizes)]
    as_good = (cost[rivals] <= affordable[users]) & (table.acts[rivals] < table.acts[options[users]])
    users, rivals = users[as_good], rivals[as_good]
    spare = np.maximum(problem.room - problem.totals(incumbent.selection)[1:], 0)
    fitting = ~table.values.rises(rivals, options[users], counts[users], np.append(np.inf, spare))
    for user, rival in zip(users[fitting], rivals[fitting], strict=True):
        extra = counts[user] * np.diff(problem.usage(np.array([options[user], rival])))[:, 0]
        if table.acts[rival] < table.acts[options[user]] and (extra <= spare).all():
            options[user], spare = rival, spare - extra
    return Selection(options, counts)


def _lazier(incumbent: Incumbent, affordable: Floats) -> Ints:
    """The options that act less than one in use and cost no more, by cohort and the laziest first."""
    table, options = incumbent.problem.table, incumbent.selection.options
    most_acts, dearest = np.full((2, len(table.cohorts.sizes)), -np.inf)
    np.maximum.at(most_acts, table.cohort[options], table.acts[options])
    np.maximum.at(dearest, table.cohort[options], affordable)
    acts_less = table.acts < most_acts[table.cohort]
    found = np.flatnonzero(acts_less & (table.values.cost <= dearest[table.cohort]))
    return found[np.lexsort((table.acts[found], table.cohort[found]))]
