"""The options of small reduced cost: those among which a good plan must choose.

A plan costs at least the dual bound plus the reduced costs of its options. So a search among the
shortlist alone still bounds the whole problem, by the least reduced cost that was left out.
"""

from typing import NamedTuple

import numpy as np

from wearsim.optimizers.exact.lagrangian import DualSolution, reduced_costs
from wearsim.optimizers.options.incumbent import Bound
from wearsim.optimizers.options.problem import Problem
from wearsim.optimizers.options.table import Selection
from wearsim.support.arrays import Bools, Floats, Ints


class Shortlist(NamedTuple):
    """Each cohort follows its `base` option, but for the assets that switch to one of `others`."""

    base: Ints  # [cohort]
    others: Ints  # in order of cohort
    left_out: Bound  # no plan that uses any other option costs less

    def changes(self, problem: Problem) -> Floats:
        """[figure, other]: what one asset's switch adds to the cost and to each limit."""
        values = problem.table.values
        return values.of(self.others) - values.of(self.base[problem.table.cohort[self.others]])

    def selection(self, problem: Problem, switched: Ints) -> Selection:
        """The plan in which `switched[i]` assets follow `others[i]`."""
        table = problem.table
        leaving = np.bincount(table.cohort[self.others], switched, len(self.base)).astype(np.int64)
        counts = np.concatenate([table.cohorts.sizes - leaving, switched])
        return Selection(np.concatenate([self.base, self.others])[counts > 0], counts[counts > 0])

    def switches(self, problem: Problem, selection: Selection) -> Ints | None:
        """The inverse of `selection`; None if the plan uses an option that is not here."""
        counts = selection.followers(len(problem.table))
        whole = counts[self.base].sum() + counts[self.others].sum() == selection.counts.sum()
        return counts[self.others] if whole else None


def shortlist(
    problem: Problem, dual: DualSolution, base: Ints, most: int, ceiling: float, keep: Ints
) -> Shortlist:
    """Up to `most` options that could be part of a plan cheaper than `ceiling`, and those to `keep`."""
    cohort, reduced = problem.table.cohort, reduced_costs(problem, dual)
    wanted = (reduced <= ceiling - dual.bound) & ~_dominated_by_base(problem, base)
    candidates = np.flatnonzero(wanted)
    if len(candidates) > most:
        threshold = np.partition(reduced[candidates], most - 1)[most - 1]
        candidates = candidates[reduced[candidates] <= threshold]
        candidates = candidates[np.argsort(reduced[candidates], kind="stable")[:most]]
    others = np.union1d(candidates, keep)
    others = others[others != base[cohort[others]]]
    others = others[np.argsort(cohort[others], kind="stable")]
    wanted[others] = False
    listed, unlisted = reduced[wanted].min(initial=np.inf), (dual.rest - dual.floor).min()
    return Shortlist(base, others, Bound(dual.bound + listed, dual.bound + unlisted, ceiling))


def _dominated_by_base(problem: Problem, base: Ints) -> Bools:
    """Which options are no better than their cohort's base in any figure, and so never needed."""
    of_base = base[problem.table.cohort]
    room = np.append(np.inf if problem.soft else 0.0, np.zeros(len(problem.scale)))
    return ~problem.table.values.rises(of_base, np.arange(len(of_base)), 1, room)
