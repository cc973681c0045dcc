"""Under `[operations]`, `optimal` is a plan that can be carried out."""

import itertools
import json
import re
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import wearsim
from tests.studies import example, study_of
from wearsim.analysis.correction import search
from wearsim.analysis.optimum import find_optimum
from wearsim.analysis.runner import Runner
from wearsim.optimizers.solve import Algorithm, solve
from wearsim.policies.policy import planned
from wearsim.scenarios.loading import build_study
from wearsim.sim.replicate import replicate


@pytest.fixture(autouse=True)
def _quick_trials(monkeypatch):
    monkeypatch.setattr(search, "_TRIAL_SECONDS", 0.05)


def weekly(crews=1, count=12, hours=20, **keys):
    """A service takes an asset from 1 failure a week to 0.2. One crew begins 9 of 20 hours in the week."""
    actions = [{"name": "none"}, {"name": "service", "cost": 10, "multiplier": 0.2, "hours": hours}]
    kind = {"model": "rate", "rate": 1, "failure_cost": 100, "actions": actions}
    return study_of(kind, count=count, period="week", operations={"crews": crews}, **keys)


def unlike_pumps():
    """One crew begins two overhauls in a week. The pumps that matter most are last in the table."""
    actions = [{"name": "none"}, {"name": "overhaul", "cost": 30, "restore": 1, "hours": 84}]
    kind = {"model": "weibull", "scale": 20, "shape": 3, "age": 20, "actions": actions}
    costs = (100, 200, 800, 2000)
    rows = [{"id": f"p{cost}", "type": "pump", "failure_cost": cost} for cost in costs]
    keys = {"horizon": 2, "period": "week", "operations": {"crews": 1}}
    return build_study(keys | {"assets": rows, "types": {"pump": kind}})


def simulated(study, policy, replications=4000):
    return replicate(study, policy, replications, seed=77, workers=1)


def test_the_plan_is_as_good_as_the_best_of_all_plans_and_orders_that_can_be_carried_out():
    study, costs = unlike_pumps(), []
    for weeks in itertools.product(range(3), repeat=4):  # of each pump's overhaul; 2 is never
        plan = planned("", (np.array(weeks)[:, None] == np.arange(2)).astype(np.int16))
        for priority in (None, np.array([4.0, 3, 2, 1])):
            samples = simulated(study, replace(plan, priority=priority))
            if samples.operations["jobs_dropped"].mean() <= 0.5:
                costs.append(samples.objective.mean())
    ours, ignoring = (wearsim.optimize(study, ignore_operations=each).policy for each in (False, True))
    assert simulated(study, ours).objective.mean() <= 1.01 * min(costs)
    assert simulated(study, ignoring).objective.mean() > 1.2 * min(costs)


@pytest.mark.parametrize("method", ["ilp", "dp", "grasp", "ga", "vns"])
def test_every_method_fills_the_crews_week_and_no_more(method):
    study = weekly()
    result = wearsim.optimize(study, method=method)
    assert result.policy.plan.sum() in (8, 9)  # the ninth is begun with 8 hours left
    assert simulated(study, result.policy).operations["jobs_dropped"].mean() == 0
    assert result.bound == pytest.approx(12 * 30)
    assert result.status == "feasible"


def test_simulated_is_the_mean_that_theory_gives():
    study = wearsim.load_study(weekly(100, hours=0), {"operations.skipped_work": 0.25})
    result = wearsim.optimize(study)
    found = result.to_dict()["simulated"]
    assert abs(found["mean"] - 12 * (0.75 * 30 + 0.25 * 100)) < found["ci"][1] - found["ci"][0] < 50
    assert result.objective == pytest.approx(12 * 30)


def test_a_plan_that_fits_is_left_as_it_is():
    study = weekly(count=5)
    result = wearsim.optimize(study)
    assert (result.policy.plan == solve(study).policy.plan).all()
    assert (result.status, result.policy.priority) == ("optimal", None)
    assert result.to_dict()["operations"]["changed"] is False


def test_ignoring_operations_gives_the_best_by_calculation():
    result = wearsim.optimize(weekly(), ignore_operations=True)
    assert (result.policy.plan.sum(), result.status, result.simulated) == (12, "optimal", None)


def test_a_seed_repeats_the_result_whatever_the_workers():
    study = example("crowded", "horizon=2")
    one, two = (find_optimum(study, Algorithm(seed=5), Runner(5, workers=each)) for each in (1, 2))
    assert (one.solution.policy.plan == two.solution.policy.plan).all()
    assert (one.solution.policy.order == two.solution.policy.order).all()
    assert one.correction.plan.objective == two.correction.plan.objective


def test_the_winner_is_judged_on_replications_that_no_trial_used(monkeypatch):
    runs, run = [], Runner.run_briefly

    def watched(self, study, policy, count, *, first=0):
        runs.append((range(first, first + count), run(self, study, policy, count, first=first)))
        return runs[-1][1]

    monkeypatch.setattr(Runner, "run_briefly", watched)
    correction = find_optimum(weekly(), Algorithm()).correction
    judged = next(numbers for numbers, samples in runs if samples is correction.plan.samples)
    assert len(runs) > 4
    assert [samples for numbers, samples in runs if set(numbers) & set(judged)] == [
        correction.plan.samples,
        correction.uncorrected.samples,
    ]


def test_a_limit_gets_the_margin_that_waiting_takes():
    study = weekly(2, hours=30, goal={"minimize": "preventive_cost", "limits": {"failures": 7.3}})
    ours, ignoring = (wearsim.optimize(study, ignore_operations=each) for each in (False, True))
    assert simulated(study, ignoring.policy).totals["failures"].mean() > 7.3
    assert simulated(study, ours.policy).totals["failures"].mean() < 7.3
    assert ours.policy.plan.sum() == ignoring.policy.plan.sum() + 1


@pytest.mark.parametrize(("most", "crews"), [(4.2, 3), (3.45, 4)])
def test_where_no_plan_holds_it_says_how_many_crews_it_would_take(most, crews):
    # With every asset serviced, 2, 3 and 4 crews give 4.76, 3.69 and 3.17 failures in simulation.
    result = wearsim.optimize(weekly(goal={"limits": {"failures": most}}))
    assert (result.status, result.ok) == ("not_found", False)
    assert result.to_dict()["operations"]["crews_needed"] == crews
    assert f"It would take {crews} crews." in result._repr_html_()


def test_a_plan_that_fails_on_fresh_replications_is_not_said_to_hold(monkeypatch):
    simulate = search.PlanSearch.simulate

    def harsher_when_fresh(self, policy, block=0, blocks=1):
        return simulated(weekly(hours=100), policy, 50) if block else simulate(self, policy, block, blocks)

    monkeypatch.setattr(search.PlanSearch, "simulate", harsher_when_fresh)
    assert find_optimum(weekly(), Algorithm(), count_crews=False).solution.status == "not_found"


def test_moving_the_caps_improves_on_the_first_plan_that_can_be_carried_out(monkeypatch):
    study = example("crowded")
    moved = wearsim.optimize(study).policy
    monkeypatch.setattr(search.capacity, "steps", lambda trial: ())
    gain = simulated(study, wearsim.optimize(study).policy).objective - simulated(study, moved).objective
    assert gain.mean() > 4 * stats.sem(gain)


def test_crews_are_not_blamed_for_a_lack_of_spares():
    operations = {"crews": 1, "spares": {"unit": {"stock": 0, "lead_hours": 100}}}
    kind = {"model": "rate", "rate": 2, "repair_hours": 1}
    study = study_of(kind, count=3, operations=operations, goal={"limits": {"downtime_hours": 50}})
    result = wearsim.optimize(study)
    found = result.to_dict()["operations"]
    assert (result.status, found["crews_needed"], found["more_crews_help"]) == ("not_found", None, False)


def test_the_work_list_has_the_dearest_first_and_its_start():
    result = wearsim.optimize(unlike_pumps())
    starts = json.loads(json.dumps(result.to_dict()))["operations"]["likely_start_hour"]
    assert (starts["p2000"], starts["p800"]) == ([0, None], [84, None])


@pytest.mark.parametrize("name", ["plan.csv", "policy.json"])
def test_saved_files_keep_the_order(name, tmp_path):
    study = unlike_pumps()
    policy = wearsim.optimize(study, out=tmp_path).policy
    ours, saved, as_listed = (
        wearsim.simulate(study, each, replications=200).samples()
        for each in (policy, tmp_path / name, replace(policy, priority=None))
    )
    assert saved.equals(ours)
    assert not as_listed.equals(ours)


def test_ctrl_c_in_the_search_leaves_the_best_plan_so_far_and_says_so(monkeypatch):
    def interrupted(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(search.PlanSearch, "improve", interrupted)
    found = find_optimum(weekly(), Algorithm(), catch_interrupt=True)
    assert (found.solution.stopped, found.correction.holds) == ("interrupt", True)
    with pytest.raises(KeyboardInterrupt):
        find_optimum(weekly(), Algorithm())


def test_without_time_the_plan_is_still_one_that_can_be_carried_out():
    found = find_optimum(weekly(), Algorithm(time_limit=1e-9))
    assert found.solution.stopped == "time_limit"
    assert simulated(found.study, found.solution.policy).operations["jobs_dropped"].mean() == 0


def test_a_sweep_plans_for_each_number_of_crews():
    points = wearsim.experiment_sweep(weekly(), "operations.crews", [1, 2]).points
    assert points[0].policy.plan.sum() <= 9 < points[1].policy.plan.sum()


@pytest.mark.parametrize("experiment", ["experiment_rolling", "experiment_methods"])
def test_experiments_that_ignore_the_crews_say_so(experiment):
    with pytest.warns(wearsim.InputWarning, match="ignores the study's crews"):
        getattr(wearsim, experiment)(weekly(horizon=2))


def test_choose_warns_of_a_winner_that_the_crews_cannot_carry_out():
    study = weekly(choice={"weights": {"corrective_cost": 1}})
    assert re.search(r"The crews drop [\d.]+ of this plan", wearsim.choose(study)._repr_html_())
