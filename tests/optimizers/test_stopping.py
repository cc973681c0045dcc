"""Wherever a search is stopped, by the clock or by Ctrl-C, what it claims is true."""

import signal
import sys
import time
from functools import cache

import numpy as np
import pytest

from tests.optimizers import brute_force
from tests.optimizers.fronts.brute_force import COSTS, found, true_front
from tests.optimizers.small_studies import pumps
from tests.studies import example
from wearsim.api.pareto import pareto
from wearsim.optimizers import solve as solving
from wearsim.optimizers.exact import highs, ilp
from wearsim.optimizers.options.incumbent import Bound
from wearsim.optimizers.solve import HEURISTICS, Algorithm, Solver, solve
from wearsim.policies.closed_forms.expected import expect
from wearsim.support import clock

# A runtime warning is infinity less infinity, for one.
pytestmark = [pytest.mark.filterwarnings("error::RuntimeWarning"), pytest.mark.slow]

SIX_PUMPS_OPTIMUM = 4793.31
STUDIES = {
    "budget": lambda: pumps(2, 4, {"limits": {"preventive_cost": 70}}),
    "yearly": lambda: pumps(3, 3, {"period_limits": {"preventive_cost": 70, "failures": 0.5}}),
    "cap": lambda: pumps(2, 4, {"minimize": "preventive_cost", "limits": {"failures": 0.5}}),
    "conflict": lambda: pumps(2, 4, {"limits": {"preventive_cost": 60, "failures": 0.4}}),
    "hidden": lambda: example("inspection", "horizon=2", "goal.limits.preventive_cost=10"),
}
CASES = [
    ("budget", "dp"),
    *((name, "ilp") for name in list(STUDIES)[1:]),
    *(("budget", each) for each in HEURISTICS),
]


@cache
def solved_by_brute_force(name):
    study = STUDIES[name]()
    goal = study.goal
    values = brute_force.outcomes(
        study, [goal.objective, *(each.figure(study.discount) for each in goal.limits)]
    )
    return study, brute_force.best_within(values, goal.limits), values[:, 1:].min(axis=0)


class TickingClock:
    """Each reading is one second later than the last."""

    def __init__(self, monkeypatch):
        self.now = 0
        monkeypatch.setattr(time, "monotonic", self._read)
        monkeypatch.setattr(time, "perf_counter", lambda: 0.0)

    def _read(self):
        self.now += 1
        return float(self.now)

    def limits(self, readings):
        """Time limits that run out at each reading in turn, on the clock and on half of it."""
        return [*range(1, readings), *range(readings, 2 * readings, 2)]


@pytest.fixture
def ticking(monkeypatch):
    return TickingClock(monkeypatch)


def minimize(solver, method, time_limit=None):
    goal, parameters = solver.study.goal, {"iterations": 2} if method in HEURISTICS else None
    return solver.minimize(
        goal.objective, goal.limits, Algorithm(method, time_limit=time_limit, parameters=parameters)
    )


def assert_true(solution, study, optimum, least=None):
    expected = expect(study, solution.policy)
    assert solution.objective == pytest.approx(expected.objective, rel=1e-9)
    assert solution.feasible == expected.feasible
    assert np.isfinite(solution.prices).all()
    if optimum is not None:
        assert solution.status != "infeasible"
        assert solution.bound is None or solution.bound <= optimum * (1 + 1e-8)
        assert solution.status != "optimal" or solution.objective <= optimum * (1 + 1e-4)
    for reach, true in zip(solution.reach, least, strict=True) if solution.reach else ():
        assert reach.bound - 1e-9 <= true <= reach.best + 1e-9


@pytest.mark.usefixtures("generating")
@pytest.mark.parametrize(("name", "method"), CASES)
def test_time_may_run_out_at_any_step(name, method, ticking, monkeypatch):
    monkeypatch.setattr(clock.Clock, "with_grace", lambda self: self)
    study, optimum, least = solved_by_brute_force(name)
    unhurried = minimize(Solver(study), method, 1e9)
    for limit in ticking.limits(ticking.now)[
        :: 5 if method in HEURISTICS else 1
    ]:  # they share the first steps
        solution = minimize(Solver(study), method, limit)
        assert_true(solution, study, optimum, least)
        assert solution.stopped == "time_limit" or solution.status == unhurried.status


@pytest.mark.usefixtures("generating")
def test_time_may_run_out_in_a_solver_that_keeps_the_options_of_another_goal(ticking):
    study, optimum, least = solved_by_brute_force("budget")
    for limit in range(1, 20):
        solver = Solver(study)
        solver.minimize(study.figure("preventive_cost"), study.goal.limits)
        solution = minimize(solver, "auto", limit)
        assert_true(solution, study, optimum, least)
        assert solution.objective < 1.1 * optimum


def test_six_pumps_get_a_decent_plan_and_a_true_bound_in_any_time(ticking):
    study = pumps(6, 26, {"limits": {"preventive_cost": 700}})
    assert solve(study).objective == pytest.approx(SIX_PUMPS_OPTIMUM, abs=0.005)
    for limit in range(1, 400, 60):
        solution = solve(study, time_limit=limit)
        assert_true(solution, study, SIX_PUMPS_OPTIMUM + 0.005)
        assert solution.objective < 1.1 * SIX_PUMPS_OPTIMUM


@pytest.mark.parametrize("name", ["grid-2", "replacement", "mixed-grid"])
@pytest.mark.parametrize("method", ["auto", "vns"])
def test_with_no_time_at_all_the_plan_is_decent(name, method):
    solution = solve(example(name), method=method, time_limit=1e-9)
    assert solution.feasible
    assert solution.gap < 0.05
    assert (solution.method == "vns") == any(each.feasible for each in solution.searches)


def interrupted(search, at):
    """Press Ctrl-C at the optimisers' `at`-th function call. Gives the calls made, and the result if any."""
    calls = 0

    def count(frame, event, _):
        nonlocal calls
        is_generator = frame.f_code.co_flags & 0x20  # one that is being closed would swallow the press
        if (
            event == "call"
            and not is_generator
            and frame.f_globals.get("__name__", "").startswith("wearsim.opt")
        ):
            calls += 1
            if calls == at:  # as Python delivers it: inside HiGHS, the handler holds it back
                signal.getsignal(signal.SIGINT)(signal.SIGINT, frame)

    handler = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    sys.setprofile(count)
    try:
        result = search()
    except KeyboardInterrupt:
        result = None
    finally:
        sys.setprofile(None)
        signal.signal(signal.SIGINT, handler)
    return calls, result


@pytest.mark.usefixtures("generating")
@pytest.mark.parametrize(("name", "method"), CASES)
def test_ctrl_c_may_fall_at_any_step(name, method):
    study, optimum, least = solved_by_brute_force(name)

    def search():
        return minimize(Solver(study, catch_interrupt=True), method)

    search()  # compiles
    calls, _ = interrupted(search, 0)
    results = [interrupted(search, at)[1] for at in range(1, calls, max(1, calls // 25))]
    for solution in filter(None, results):
        assert solution.stopped == "interrupt"
        assert_true(solution, study, optimum, least)
    assert sum(each is not None for each in results) > len(results) / 2


def assert_true_front(front, study, true):
    points, says = found(front), front.to_dict()
    assert all(expect(study, point.policy).feasible for point in front.points)
    admits_haste = "time" in " ".join(says["notes"])
    assert len(points) or admits_haste
    if says["gap"] is not None and says["gap"] <= 1e-4 and not admits_haste:
        assert all(np.isclose(true, point, rtol=2e-4).all(axis=1).any() for point in points)


@pytest.mark.usefixtures("generating")
@pytest.mark.parametrize("method", ["weighted-sum", "epsilon", "two-phase", "goal"])
def test_a_front_may_be_stopped_at_any_step(method, ticking):
    study = pumps(2, 3, {"limits": {"preventive_cost": 100, "failures": 0.6}})
    how = {"targets": {"preventive_cost": 50, "corrective_cost": 60}} if method == "goal" else {"points": 2}
    true = true_front(study, COSTS)

    def trace(seconds=None):
        return pareto(study, method=method, time_limit=seconds, **how)

    assert len(trace(1e9).points)
    readings = ticking.now
    for limit in np.geomspace(1, 8 * readings, 10):  # each solve has only a share
        assert_true_front(trace(limit), study, true)
    calls, _ = interrupted(trace, 0)
    assert [interrupted(trace, at)[1] for at in range(1, calls, calls // 4 + 1)] == [None] * 4


@pytest.mark.parametrize("cases", [(1.0, np.nan), (np.nan, 1.0), (np.inf, np.nan), (np.nan,)])
def test_a_case_that_is_not_a_number_proves_nothing(cases):
    assert Bound(*cases) == -np.inf


def test_highs_may_be_stopped_before_it_has_a_bound(monkeypatch):
    def with_no_time(model, **options):
        highs.set_options(model, **options | ({"time_limit": 0.0} if "time_limit" in options else {}))

    monkeypatch.setattr(ilp, "set_options", with_no_time)
    study, optimum, least = solved_by_brute_force("yearly")
    solution = minimize(Solver(study), "ilp")
    assert solution.status != "optimal"
    assert_true(solution, study, optimum, least)


@pytest.mark.parametrize("option", [{"mip_rel_gap": -1.0}, {"no_such_option": 1}])
def test_an_option_that_highs_refuses_is_not_passed_over(option):
    with pytest.raises(RuntimeError, match=next(iter(option))):
        highs.new_model(**option)


def test_a_step_that_ran_out_of_its_share_counts_as_cut_short(monkeypatch):
    monkeypatch.setattr(solving, "close_gap", lambda incumbent, _, whole, **__: whole.share(0).is_up)
    assert minimize(Solver(solved_by_brute_force("yearly")[0]), "ilp", 1e6).stopped == "time_limit"
