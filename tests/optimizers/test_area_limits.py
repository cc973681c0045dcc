"""Caps on areas, against brute force and against SciPy's solvers on the whole model."""

import csv
import itertools

import numpy as np
import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st
from scipy import optimize, sparse

from benchmarks.areas import distributor
from tests.networks import regulated
from tests.optimizers import brute_force
from tests.studies import documents, example, in_groups
from wearsim.optimizers import rolling
from wearsim.optimizers.options import generated, knapsack, table
from wearsim.optimizers.solve import Solver, solve
from wearsim.policies.closed_forms.expected import asset_area_parts, asset_ledgers, expect
from wearsim.policies.policy import empty_plan, planned
from wearsim.policies.rules import do_nothing
from wearsim.scenarios.examples import example_folder
from wearsim.scenarios.loading import build_study
from wearsim.scenarios.metrics import AREA_METRICS
from wearsim.scenarios.variation import vary
from wearsim.support.errors import InputError
from wearsim.support.reading import read_toml

CAPS = "goal.area_limits.fec={Centro=1.41,Norte=0.95,Rural=2.36}"
LAYOUTS = {
    "listed": {},
    "generated": {(table, "MOST_LISTED"): 0, (table, "ALWAYS_LISTED"): 1},
    "by area": {(table, "MOST_DENSE"): 0},
}


def laid_out(patch, *names):
    for name in names:
        for (module, key), value in LAYOUTS[name].items():
            patch.setattr(module, key, value)


def every_plan(study):
    rows = [brute_force.sequences(study, asset) for asset in range(len(study.assets))]
    if np.prod([len(each) for each in rows]) > 100:
        reject()
    return [expect(study, planned("plan", np.array(plan))) for plan in itertools.product(*rows)]


def capped(data, study, outcomes):
    """Caps near the figures of some plan, so that they bite and may or may not be met."""
    figures, limits = data.draw(st.sampled_from(outcomes)).by_area, {}
    for (area, name), (metric, key) in itertools.product(enumerate(study.areas), enumerate(AREA_METRICS)):
        if factor := data.draw(st.sampled_from([1, 1.02, 1.2, 0.9, None, None])):
            limits.setdefault(key, {})[name] = (factor * figures[area, metric] + 1e-9).tolist()
    return vary(study, settings={"goal.area_limits": limits})


@settings(max_examples=90)
@given(st.data())
def test_the_optimum_and_each_caps_reach_are_those_of_brute_force(data):
    models = ("rate", "rate", "weibull", "risk")
    document = data.draw(documents(models, assets=3, horizon=2, most_hours=6).flatmap(regulated))
    study = build_study(
        data.draw(st.just(document) | in_groups(document)) if data.draw(st.booleans()) else document
    )
    outcomes = every_plan(study)
    study = capped(data, study, outcomes)
    values = np.array([[each.objective, *map(each.value, study.goal.limits)] for each in outcomes])
    best = brute_force.best_within(values, study.goal.limits)
    with pytest.MonkeyPatch.context() as patch:
        laid_out(patch, *data.draw(st.lists(st.sampled_from(list(LAYOUTS)), max_size=2)))
        solution = solve(study, method="ilp")
    assert solution.feasible == (best is not None) == expect(study, solution.policy).feasible
    if best is None:
        for reach, least in zip(solution.reach, values[:, 1:].min(axis=0), strict=True):
            assert reach.bound <= least + 1e-9 <= reach.best + 2e-9
            assert study.groups or reach.best == pytest.approx(least, abs=1e-9)
    else:
        assert solution.bound <= best + 1e-7 * abs(best) + 1e-9
        assert solution.objective == pytest.approx(best, rel=1e-4, abs=1e-9)


@settings(max_examples=15)
@given(st.data())
def test_policies_that_react_meet_the_caps_that_they_are_said_to(data):
    document = data.draw(documents(("weibull", "markov"), assets=3, most_hours=6).flatmap(regulated))
    for kind in document["types"].values():
        kind |= {"decide": "by_age"} if kind["model"] == "weibull" else {}
    free = vary(build_study(document), settings={"goal.minimize": "fec"})
    safest = expect(free, solve(free).policy)
    caps = dict(zip(free.areas, (1.01 * safest.by_area[:, 0] + 1e-9).tolist(), strict=True))
    study = vary(free, settings={"goal": {"area_limits": {"fec": caps}}})
    solution = solve(study)
    expected = expect(study, solution.policy)
    assert solution.feasible
    assert expected.feasible
    assert solution.objective == pytest.approx(expected.objective)
    assert solution.bound <= safest.totals["total_cost"] + 1e-6 * abs(safest.totals["total_cost"])


def briefly(study):
    return Solver(study).minimize(study.goal.objective, study.goal.limits, is_brief=True)


def whole_model(study):
    """The linear relaxation, with a variable for each asset and sequence."""
    count, limits, costs, usages = len(study.assets), study.goal.limits, [], []
    for sequence in brute_force.sequences(study, 0):
        policy = planned("alike", empty_plan(study) + sequence)
        by_area, usage = np.zeros((count, len(study.areas), 2, study.horizon)), np.zeros((len(limits), count))
        for assets, areas, parts in asset_area_parts(study, policy):
            by_area[assets, areas] = parts
        for assets, ledgers in asset_ledgers(study, policy):
            for row, limit in zip(usage, limits, strict=True):
                own = by_area[assets, *study.area_cell(limit)] if limit.area else None
                row[assets] = limit.figure(study.discount).share(ledgers) if own is None else own
        costs.append(expect(study, policy).objective_by_asset)
        usages.append(usage)
    one_each = sparse.hstack([sparse.eye(count)] * len(costs))
    bounds = [limit.bound for limit in limits]
    return optimize.linprog(np.concatenate(costs), np.hstack(usages), bounds, one_each, np.ones(count))


@pytest.mark.parametrize("layout", [["listed"], ["generated"], ["generated", "by area"]], ids=" ".join)
@pytest.mark.parametrize("budget", [(), ("goal.limits.preventive_cost=36500",)], ids=["caps", "budget"])
def test_shadow_prices_and_the_bound_are_those_of_the_whole_relaxation(layout, budget, monkeypatch):
    laid_out(monkeypatch, *layout)
    study = example("districts", CAPS, "goal.minimize={corrective_cost=3,preventive_cost=1}", *budget)
    solution, relaxed = briefly(study), whole_model(study)
    assert expect(study, solution.policy).feasible
    assert relaxed.fun * (1 - 2e-5) <= solution.bound <= solution.objective
    assert solution.prices == pytest.approx(
        -relaxed.ineqlin.marginals, rel=0.05, abs=0.01 * solution.prices.max()
    )
    assert solution.prices[0] > 0 or not budget


@pytest.fixture(scope="module")
def five_areas():
    return distributor(5, with_budget=True)


def test_area_by_area_a_large_network_comes_near_its_bound(five_areas):
    solution = solve(five_areas)
    assert expect(five_areas, solution.policy).feasible
    assert solution.gap < 1e-3
    assert solution.prices[0] > 0  # the budget binds


def test_one_area_of_many_that_is_out_of_reach_is_found(five_areas):
    study = vary(five_areas, settings={"goal.area_limits.fec.A3": 0.2, "goal.period_limits": {}})
    solution = solve(study)
    pairs = zip(study.goal.limits, solution.reach, strict=True)
    assert solution.status == "infeasible"
    assert {limit.area for limit, reach in pairs if limit.broken_by(reach.bound)} == {"A3"}
    assert not {limit.area for limit in expect(study, solution.policy).broken} - {"A3"}


@pytest.mark.parametrize("method", ["grasp", "ga", "vns"])
def test_metaheuristics_take_the_caps(method):
    study = example("districts", CAPS)
    solution = solve(study, method=method, parameters={"iterations": 30})
    assert (solution.method, expect(study, solution.policy).feasible) == (method, True)
    assert solution.gap < 0.02


def test_a_metaheuristic_refuses_more_assets_and_caps_than_it_can_hold(monkeypatch):
    monkeypatch.setattr(knapsack, "MOST_ASSET_LIMITS", 1_000)
    with pytest.raises(InputError, match=r"192 assets under 9 limits are too many .* Use ilp"):
        solve(example("districts", CAPS), method="ga")


def test_large_groups_in_different_areas_keep_their_caps_and_a_budget():
    document = read_toml(example_folder("districts") / "study.toml") | {"horizon": 2}
    rows = csv.DictReader((example_folder("districts") / "assets.csv").read_text().splitlines())
    homes = {"f0": "town", "f4": "country"}
    assets = [row | {"group": homes.get(row["id"][2:4], "")} for row in rows if row["type"] == "line"]
    groups = [{"id": name, "setup_cost": 300} for name in homes.values()]
    goal = {
        "area_limits": {"fec": {"Centro": 1.3, "Rural": 2.4}},
        "period_limits": {"preventive_cost": 25_000},
    }
    study = build_study(
        document | {"assets": assets, "groups": groups, "goal": goal}, folder=example_folder("districts")
    )
    solution = briefly(study)
    expected = expect(study, solution.policy)
    assert expected.feasible
    assert solution.objective == pytest.approx(expected.objective)
    assert solution.prices.any()


def test_a_rolling_horizon_keeps_each_area_within_its_cap():
    study = example("districts", "horizon=2", "goal.area_limits.fec.Rural=2.36")
    rolled = rolling.roll(study, 1, do_nothing(study))
    assert not expect(study, solve(vary(study, settings={"goal": {}})).policy).feasible
    assert (rolled.missed, expect(study, rolled.policy).feasible) == ((), True)


@pytest.mark.parametrize("goal", ['"total_cost"', '"lifecycle_cost"'])
def test_pricing_all_sequences_at_once_finds_what_the_search_does(goal, monkeypatch):
    laid_out(monkeypatch, "generated")
    study = example(
        "districts", "horizon=4", "discount_rate=0.1", f"goal.minimize={goal}", "goal.limits.fec=0.8"
    )
    at_once = solve(study)
    monkeypatch.setattr(generated.RateSequences, "if_few", lambda *_: None)
    searched = solve(study)
    assert max(at_once.bound, searched.bound) <= min(at_once.objective, searched.objective)
    assert at_once.objective == pytest.approx(searched.objective, rel=2e-4)
