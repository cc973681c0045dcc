import numpy as np
import pytest
from scipy import stats

from tests.studies import example, study_of
from wearsim.analysis import runner
from wearsim.analysis.correction import confidence as risk_search
from wearsim.analysis.correction import search
from wearsim.analysis.correction.margins import estimated_bounds, next_bounds
from wearsim.analysis.correction.trial import Dropped, Posing, Trial
from wearsim.analysis.optimum import find_optimum
from wearsim.analysis.runner import Runner
from wearsim.api.validate import validate
from wearsim.optimizers.solve import Algorithm
from wearsim.results.optimize.risk import risk_data, risk_section
from wearsim.scenarios.goal import Limit
from wearsim.scenarios.loading import build_study
from wearsim.sim.replicate import replicate
from wearsim.support import limits

# Each service costs 10 and takes 0.2 from the 10 failures that 40 assets expect, down to 2.
ACTIONS = [{"name": "none"}, {"name": "service", "cost": 10, "multiplier": 0.2}]
UNIT = {"model": "rate", "rate": 0.25, "actions": ACTIONS}


def target_of(study, seed=0, **options):
    return find_optimum(study, Algorithm(seed=seed, **options), Runner(seed)).target


def fleet(confidence, kind=UNIT, operations=None, **bounds):
    goal = {"limits": bounds, "confidence": confidence}
    return study_of(kind, count=40, goal=goal, operations=operations or {})


def chance(services, most):
    return stats.poisson(10 - 0.2 * services).cdf(most)


@pytest.fixture(autouse=True)
def _quick_trials(monkeypatch):
    monkeypatch.setattr(search, "_TRIAL_SECONDS", 0.1)


@pytest.mark.parametrize(("confidence", "most"), [(0.9, 8), (0.99, 8), (0.8, 4), (0.3, 6)])
def test_a_lumpy_limit_gets_the_cheapest_plan_that_poisson_allows(confidence, most):
    fewest = next(services for services in range(41) if chance(services, most) >= confidence)
    target = target_of(fleet(confidence, failures=most))
    services = int(target.solution.policy.plan.sum())
    assert target.met
    assert fewest <= services <= fewest + 1
    assert target.achieved == pytest.approx(chance(services, most), abs=0.01)
    assert target.cost_of_safety == pytest.approx(10 * services - 50 * (10 - most))


def test_out_of_reach_it_says_what_confidence_is_possible():
    target = target_of(fleet(0.95, failures=3))
    assert (target.met, target.solution.status) == (False, "infeasible")
    assert target.achieved == pytest.approx(chance(40, 3), abs=0.01)
    assert "A confidence of 0.85" in risk_section(target).blocks[0].text


def test_a_certain_budget_is_kept_to_the_letter_and_caps_the_confidence():
    target = target_of(fleet(0.95, failures=7, preventive_cost=200))
    failures, budget = target.limits
    assert not target.met
    assert (budget.planned_for, budget.expected, budget.held) == (200, 200, 1)
    assert failures.held == pytest.approx(chance(20, 7), abs=0.01)


def test_a_limit_of_no_failure_at_all_is_met_though_no_mean_meets_it():
    target = target_of(fleet(0.6, UNIT | {"rate": 0.025}, failures=0))
    assert (target.on_average.feasible, target.met) == (False, True)
    assert target.solution.policy.plan.sum() in (25, 26)  # exp(-(1 - 0.02 x 25)) = 0.607


def test_an_availability_floor_is_raised():
    study = fleet(0.9, UNIT | {"repair_hours": 10}, availability=1 - 85 / (40 * 8760))  # 8 failures at most
    target = target_of(study)
    assert target.limits[0].planned_for > study.goal.limits[0].bound
    assert 0.9 <= chance(target.solution.policy.plan.sum(), 8) < 0.93


def test_each_period_counts_separately():
    goal = {"period_limits": {"failures": [11, 7]}, "confidence": 0.9}
    kind = {
        "model": "risk",
        "probability": 0.25,
        "actions": [ACTIONS[0], {"name": "test", "cost": 1, "factor": 0}],
    }
    plan = target_of(study_of(kind, horizon=2, count=40, goal=goal)).solution.policy.plan
    for most, tested in zip((11, 7), plan.sum(axis=0), strict=True):
        assert stats.binom(40 - tested, 0.25).cdf(most) >= 0.9 > stats.binom(42 - tested, 0.25).cdf(most)


def test_waiting_for_crews_counts_though_the_optimiser_cannot_see_it():
    kind = UNIT | {"repair_hours": 600}
    study = fleet(0.8, kind, {"crews": 1}, downtime_hours=6000)
    target, unlimited = target_of(study), target_of(fleet(0.8, kind, downtime_hours=6000))
    later = replicate(study, target.solution.policy, 500, workers=1).totals["downtime_hours"]
    assert target.solution.objective > unlimited.solution.objective
    assert (later <= 6000).mean() > 0.77


def test_a_limit_on_total_cost_is_met_by_a_plan_that_is_dearer_but_steadier():
    actions = [{"name": "none"}, {"name": "insure", "cost": 30, "factor": 0}]
    kind = {"model": "risk", "probability": 0.2, "failure_cost": 100, "actions": actions}
    target = target_of(study_of(kind, goal={"limits": {"total_cost": 50}, "confidence": 0.9}))
    assert (target.met, target.cost_of_safety) == (True, pytest.approx(10))


def test_confirmation_uses_replications_that_neither_tuning_nor_a_user_does(monkeypatch):
    runs = []

    def noting(study, policy, count, first, **how):
        runs.append(range(first, first + count))
        return replicate(study, policy, count, first=first, **how)

    monkeypatch.setattr("wearsim.analysis.runner.replicate", noting)
    target_of(fleet(0.9, failures=8))
    _pilot, *tuning, confirmation = runs
    assert all(limits.REPLICATIONS <= run.start < run.stop <= confirmation.start for run in tuning)


def test_a_confidence_that_costs_nothing_says_so():
    target = target_of(example("sugar-terminal", "goal.confidence=0.9"))
    assert (risk_data(target)["cost_of_safety"], target.trials) == (0, 1)
    assert "costs no more" in risk_section(target).blocks[1].text


def test_a_time_limit_ends_the_search_and_is_owned_up_to():
    target = target_of(fleet(0.9, failures=8), time_limit=1e-6)
    assert (target.met, target.solution.stopped) == (False, "time_limit")
    assert "cut short" in risk_section(target).blocks[0].text


def test_the_search_runs_where_it_is_told_and_finds_one_plan_whatever_the_engine(monkeypatch):
    study, workers = fleet(0.9, failures=8), []
    usual = validate(study, replications=20).to_dict()["metrics"]["preventive_cost"]

    def spy(*arguments, **options):
        workers.append(options["workers"])
        return replicate(*arguments, **options)

    monkeypatch.setattr(runner, "replicate", spy)
    assert (
        validate(study, replications=20, engine="agents", workers=1).to_dict()["metrics"]["preventive_cost"]
        == usual
    )
    assert set(workers) == {1}


def test_work_that_the_crews_would_drop_is_spread_over_the_periods():
    study = example("short-of-crews", "goal.confidence=0.8", "goal.limits.failures=35", "policies={}")
    target = target_of(study)
    assert target.met
    assert target.limits[0].held_before < 0.3
    assert target.cost_of_safety < 0.2 * target.on_average.objective
    assert (
        replicate(study, target.solution.policy, 60, seed=5, workers=1).share_breaking(study.goal.limits)
        < 0.2
    )


def test_a_rule_that_copes_with_the_crews_is_taken_where_no_plan_does(monkeypatch):
    monkeypatch.setattr(search, "_RELIEFS", 0)  # so that it cannot spread the work
    monkeypatch.setattr(search.PlanSearch, "improve", lambda *_, **__: None)
    kind = UNIT | {"failure_cost": 100, "actions": [ACTIONS[0], ACTIONS[1] | {"hours": 1000}]}
    study = build_study(
        {
            "horizon": 1,
            "assets": [{"id": name, "type": name, "count": 6} for name in "ab"],
            "types": {"a": kind, "b": kind},
            "goal": {"limits": {"failures": 4}, "confidence": 0.9},
            "operations": {"crews": 1},
            "policies": {"half": {"rule": "periodic", "action": "service", "every": 1, "types": ["a"]}},
        }
    )
    target = target_of(study)
    assert (target.met, target.rule) == (True, "half")


def test_a_plan_that_fails_its_confirmation_is_replaced_by_a_safer_one(monkeypatch):
    simulate = risk_search.RiskSearch.simulate

    def flattering(search, policy, block=0):
        samples = simulate(search, policy, block)
        samples.totals["failures"][: 0 if block else search.replications // 4] = 0  # tuning sees too few
        return samples

    monkeypatch.setattr(risk_search.RiskSearch, "simulate", flattering)
    target = target_of(fleet(0.9, failures=8))
    assert target.met
    assert chance(target.solution.policy.plan.sum(), 8) >= 0.9


def trial_of(bound, figures, held):
    bounds = np.array([bound])
    return Trial(
        None, Posing(bounds, None, None), None, bounds, figures[None], np.array([held]), 0, Dropped(), None
    )


def trial_at(mean, held):
    figures = mean + stats.norm.ppf(np.linspace(0.0005, 0.9995, 1000))
    return trial_of(mean, figures, held)


def test_a_bound_that_contradicts_an_earlier_trial_is_bisected():
    failed, safe = trial_at(5.0, 0.5), trial_at(4.0, 0.9999)  # which alone suggests 8.7
    assert next_bounds([Limit("failures", 10)], safe, [failed, safe], 0.9) == pytest.approx([4.5])


def test_the_bound_on_a_certain_figure_is_not_moved_by_rounding():
    spent = trial_of(0.3, np.full(50, 0.1 + 0.2), 1.0)
    assert estimated_bounds([Limit("preventive_cost", 0.3)], spent, 0.9).tolist() == [0.3]


def test_a_confidence_out_of_reach_is_bisected_towards_the_highest_that_a_plan_has(monkeypatch):
    levels = []

    def noting(limits, trial, level):
        levels.append(level)
        return estimated_bounds(limits, trial, level)

    monkeypatch.setattr(risk_search, "estimated_bounds", noting)
    target = target_of(fleet(0.99, failures=8, preventive_cost=200))
    assert target.achieved == pytest.approx(chance(20, 8), abs=0.01)
    assert levels[-1] == pytest.approx(chance(20, 8), abs=0.03)
