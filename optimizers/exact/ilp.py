"""The integer linear programme on a shortlist of options, solved by HiGHS."""

import math
from typing import NamedTuple

import highspy
import numpy as np

from wearsim.optimizers.exact import highs
from wearsim.optimizers.exact.highs import Model, set_options
from wearsim.optimizers.exact.shortlist import Shortlist
from wearsim.optimizers.options.incumbent import Bound, Incumbent
from wearsim.support.arrays import Floats
from wearsim.support.clock import Clock

_TOLERANCE = 1e-9  # HiGHS's, on rows whose largest entry is 1
_COST_STEPS = 1e6  # the objective is scaled to about this size, so that absolute tolerances do not matter
_RETRIES = 3
_BACKSTOP = 30.0  # seconds, for the rare model on which HiGHS lingers at the root
_SLOWER_THAN_LP = 2.0  # for the same pivots
_SECONDS_AN_ENTRY = 3e-4  # of effort
_OVERHEAD = 200  # a node's fixed cost, in entries
_Status = highspy.HighsModelStatus
_TRUSTED = (
    _Status.kOptimal,
    _Status.kSolutionLimit,
    _Status.kTimeLimit,
    _Status.kObjectiveTarget,
    _Status.kInterrupt,
)


class StoppingRule(NamedTuple):
    gap: float  # stop once this relative gap is proven
    work: float  # nodes x the model's entries: unlike seconds, the same on every machine
    clock: Clock


class _Programme(NamedTuple):
    model: Model
    offset: float  # the cost with no switch
    unit: float  # of cost
    room: Floats  # [limit], as the model has it
    row_unit: Floats


def solve_ilp(incumbent: Incumbent, options: Shortlist, stop: StoppingRule) -> None:
    """Give the incumbent the best plan found among the shortlist, and the bound that follows."""
    problem = incumbent.problem
    model, offset, unit, room, row_unit = _programme(incumbent, options, stop)
    set_options(model, mip_max_nodes=math.ceil(min(stop.work / (_OVERHEAD + model.getNumNz()), 2**31 - 1)))
    for attempt in range(_RETRIES):
        seconds = stop.clock.left if stop.clock.chosen else min(stop.clock.left, _BACKSTOP)
        set_options(model, time_limit=max(seconds, 0.01))
        with highs.interruptible(model):
            model.run()
            stop.clock.spend(_effort_of_search(model))
            status, solution = model.getModelStatus(), model.getSolution()
            if not attempt and status == _Status.kInfeasible and not np.isfinite(incumbent.value):
                incumbent.raise_bound(options.left_out)
            elif not attempt and status in _TRUSTED:
                incumbent.raise_bound(Bound(offset + unit * model.getInfo().mip_dual_bound, options.left_out))
            if not solution.value_valid:
                return
            switched = np.rint(solution.col_value[: len(options.others)]).astype(np.int64)
            selection = options.selection(problem, switched)
            incumbent.update(selection)
        over = np.maximum(problem.totals(selection)[1:] - problem.room, 0) / row_unit
        if problem.soft or not over.any():
            return
        for row in np.flatnonzero(over):  # HiGHS's tolerance let a plan through that ours does not
            room[row] -= over[row] + _TOLERANCE * 10 ** (1 + attempt)
            highs.check(model.changeRowBounds(int(row), -np.inf, room[row]), "row bounds")


def _effort_of_search(model: Model) -> float:
    """One that runs out of nodes has also been through every heuristic, whose pivots are not reported."""
    in_vain = model.getModelStatus() == _Status.kSolutionLimit
    return float(
        max(_SLOWER_THAN_LP * highs.effort_of(model), in_vain * _SECONDS_AN_ENTRY * model.getNumNz())
    )


def _programme(incumbent: Incumbent, options: Shortlist, stop: StoppingRule) -> _Programme:
    """A whole variable for each option: how many assets of its cohort switch to it from the base."""
    problem, table = incumbent.problem, incumbent.problem.table
    changes, totals = options.changes(problem), problem.totals(problem.all_follow(options.base))
    costs, offset = (np.zeros(changes.shape[1]), 0.0) if problem.soft else (changes[0], float(totals[0]))
    size = incumbent.size if np.isfinite(incumbent.value) else abs(incumbent.dual_bound + problem.constant)
    unit = (max(size, 1e-3 * np.abs(costs).max()) or 1.0) / _COST_STEPS
    row_unit = np.minimum(np.abs(changes[1:]).max(axis=1), np.maximum(problem.scale, np.abs(totals[1:])))
    row_unit = np.where(row_unit > 0, row_unit, problem.scale)
    room = np.clip((problem.room - totals[1:]) / row_unit, -1e12, 1e12)

    model = highs.new_model(
        mip_rel_gap=0.0,
        mip_abs_gap=0.5 * stop.gap * size / unit,
        mip_feasibility_tolerance=_TOLERANCE,
        mip_pscost_minreliable=0,  # strong branching and restarts take long, and count as no nodes
        mip_allow_restart=False,
        small_matrix_value=1e-12,
        objective_target=(incumbent.dual_bound + 0.98 * stop.gap * size - offset) / unit,
    )
    cohorts, place, rivals = np.unique(table.cohort[options.others], return_inverse=True, return_counts=True)
    counts, shared = table.cohorts.sizes[cohorts].astype(float), rivals > 1
    upper = np.concatenate([room, counts[shared]])
    highs.add_rows(model, np.full(len(upper), -np.inf), upper)
    cohort_row = np.where(shared, len(room) + np.cumsum(shared) - 1, -1)
    entries = np.clip(changes[1:].T / row_unit, -1e9, 1e9)
    highs.add_columns(model, costs / unit, counts[place], entries, cohort_row[place])
    whole = np.arange(len(costs), dtype=np.int32)
    highs.check(
        model.changeColsIntegrality(len(whole), whole, np.ones(len(whole), dtype=np.uint8)), "integers"
    )
    if problem.soft:
        highs.add_columns(
            model, row_unit / problem.scale / unit, np.full(len(room), np.inf), -np.eye(len(room))
        )
    if np.isfinite(incumbent.value) and (start := options.switches(problem, incumbent.selection)) is not None:
        model.setSolution(len(whole), whole, start.astype(float))
    return _Programme(model, offset, unit, room, row_unit)
