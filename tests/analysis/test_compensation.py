"""The prices of compensation against finite differences and theory, and the plans that they lead to."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import wearsim
from tests.networks import TERMS
from tests.sim.test_customers import jobs, one_load
from tests.studies import example, random_plan
from wearsim.analysis.correction import compensation
from wearsim.analysis.correction.compensation_prices import compensation_prices
from wearsim.policies.closed_forms.expected import expect
from wearsim.policies.rules import do_nothing
from wearsim.scenarios.variation import vary
from wearsim.sim.replicate import replicate

GOAL = "goal.minimize={total_cost=1,compensation=1}"
AN_HOUR = 10 * 50 * 34 / 730  # what the ten customers of `one_load` are paid for it


def test_a_failures_price_is_the_derivative_of_poisson_compensation():
    def monthly(mean):
        return stats.poisson(mean).pmf(counts := np.arange(3, 40)) @ (AN_HOUR * counts / 2 * 7)

    study = one_load(
        {"line": {"model": "rate", "rate": 18, "repair_hours": 0.01}}, goal={"minimize": "compensation"}
    )
    prices = compensation_prices(study, do_nothing(study), 0, range(8_000), 0.0)
    assert prices[0, 0, 1] == pytest.approx((monthly(1.501) - monthly(1.499)) / 0.002, rel=0.02)


def test_planned_outages_are_priced_in_the_month_that_they_share_and_failures_in_any():
    types = jobs(4, 1) | {"line": {"model": "rate", "rate": 0, "repair_hours": 2}}
    study = one_load(types, goal={"minimize": "compensation"})
    prices = compensation_prices(study, do_nothing(study), 0, range(2), 0.0)[:, 0] / AN_HOUR
    assert prices[:2, 0] == pytest.approx([10.5, 10.5])  # a third interruption in the first month
    assert prices[2, 1] == pytest.approx(10.5 / 12)
    waiting = compensation_prices(study, do_nothing(study), 0, range(2), 4.0)[2, 0, 1] / AN_HOUR
    assert waiting == pytest.approx((11 + 11 * 6) / 12)


def test_each_asset_is_priced_by_its_own_loads_in_whatever_order_they_are_listed():
    names = ["a", "b", "c"]
    network = {
        "branches": [{"id": name, "from": "source", "to": name} for name in names],
        "loads": [{"bus": bus, "customers": count} for bus, count in (("b", 20), ("c", 30), ("a", 10))],
        "compensation": TERMS,
    }
    assets = [{"id": name, "type": "line", "branch": name} for name in names]
    types = {"line": {"model": "rate", "rate": 0, "repair_hours": 6}}
    study = wearsim.load_study(
        {
            "horizon": 1,
            "assets": assets,
            "types": types,
            "network": network,
            "goal": {"minimize": "compensation"},
        }
    )
    prices = compensation_prices(study, do_nothing(study), 0, range(2), 0.0)[:, 0, 1]
    assert prices / AN_HOUR == pytest.approx([6, 12, 18])


@pytest.mark.parametrize("repair", ["6", '{distribution="exponential",mean=6}'])
def test_prices_foretell_what_more_failures_cost(repair):
    study = example("districts", GOAL, "horizon=1", f"types.line.repair_hours={repair}")
    policy = random_plan(study, 0)
    more, fewer = (vary(study, scale={"types.line.rate": factor}) for factor in (1.1, 0.9))
    rise = replicate(more, policy, 20_000).objective - replicate(fewer, policy, 20_000).objective
    prices = compensation_prices(study, policy, 1, range(4_000), 0.0)
    foretold = [expect(replace(each, compensation_prices=prices), policy).objective for each in (more, fewer)]
    assert foretold[0] - foretold[1] == pytest.approx(
        rise.mean(), abs=4 * stats.sem(rise) + 0.02 * rise.mean()
    )


@pytest.mark.parametrize("crews", [(), ("operations.crews=4",)], ids=["alone", "with crews"])
def test_the_plan_costs_less_with_compensation_than_the_one_that_ignores_it(crews, monkeypatch):
    monkeypatch.setattr(compensation, "_TRIAL_SECONDS", 0.1)
    study = example("districts", GOAL, *crews)
    best, ignoring = wearsim.optimize(study), wearsim.optimize(example("districts", *crews))
    ours, theirs = (replicate(study, each.policy, 2_000, seed=9).objective for each in (best, ignoring))
    assert (theirs - ours).mean() > 5 * stats.sem(theirs - ours)
    data = best.to_dict()
    assert (data["status"], data["bound"], data["compensation"]["changed"]) == ("feasible", None, True)
    assert (
        data["objective"]
        == wearsim.evaluate(study, best.policy).objective
        == pytest.approx(data["expected"]["total_cost"])
    )
    assert data["simulated"]["mean"] == pytest.approx(ours.mean(), rel=0.02)
    assert data["compensation"]["saving"]["ci"][0] > 0


def test_where_nothing_is_paid_the_plan_is_said_to_be_unchanged():
    best = wearsim.optimize(example("districts", GOAL, "network.compensation.charge=0"))
    assert best.plan == wearsim.optimize(example("districts")).plan
    assert "No plan was found that beats the one that ignores it" in best.to_dict()["message"]
