"""`size`, against queueing theory."""

import math

import numpy as np
import pytest

import wearsim
from tests.studies import example, study_of
from wearsim.analysis.correction import search
from wearsim.scenarios.loading import build_study

YEAR = 8760


def mean_down(machines, servers, load):
    """In the machine-repairman queue. `load` is the failure rate times the mean repair time."""
    ratios = [(machines - down) * load / min(down + 1, servers) for down in range(machines)]
    weights = np.cumprod([1, *ratios])
    return np.arange(machines + 1) @ weights / weights.sum()


def shop(crew_cost, **settings):
    prices = {
        "operations.crew_cost": crew_cost,
        "types.lathe.downtime_cost": 1,
        "types.lathe.failure_cost": 0,
    }
    return wearsim.load_study(example("repair-shop"), prices | settings)


def yearly_cost(crews, crew_cost):
    return crews * crew_cost + YEAR * mean_down(10, crews, 12 * 100 / YEAR)


@pytest.mark.parametrize(("crew_cost", "crews"), [(100_000, 1), (6_000, 2), (1_000, 3), (200, 4)])
def test_the_crews_are_those_that_the_machine_repairman_queue_makes_cheapest(crew_cost, crews):
    assert min(range(1, 11), key=lambda each: yearly_cost(each, crew_cost)) == crews
    result = wearsim.size(shop(crew_cost), "none", time_budget=2)
    assert result.crews == crews
    assert result.objective == pytest.approx(20 * yearly_cost(crews, crew_cost), rel=0.01)


def test_two_numbers_that_cost_the_same_are_too_close_to_call():
    break_even = yearly_cost(2, 0) - yearly_cost(3, 0)
    close, clear = (
        wearsim.size(shop(each), "none", replications=100).to_dict() for each in (break_even, 6000)
    )
    assert [row["number"] for row in close["curves"] if row["too_close"]] == [5 - close["crews"]]
    assert "Too close to call" in close["notes"][0]
    assert clear["notes"] == []


def test_the_winners_cost_is_measured_on_other_replications_than_chose_it():
    found = wearsim.size(shop(6_000), "none", replications=50)._found
    assert set(found.fresh.cost).isdisjoint(found.best.cost)


def test_a_limit_buys_crews_that_cost_alone_would_not():
    between = 20 * YEAR * (mean_down(10, 2, 1200 / YEAR) + mean_down(10, 3, 1200 / YEAR)) / 2
    result = wearsim.size(shop(100_000, **{"goal.limits.downtime_hours": between}), "none", time_budget=2)
    assert (result.crews, result.ok) == (3, True)


def test_where_no_number_keeps_the_limits_it_says_so():
    result = wearsim.size(shop(6_000, **{"goal.limits.downtime_hours": 1}), "none", replications=20)
    assert (result.crews, result.ok) == (2, False)


def short_of_spares(stock, machines, load):
    """The mean number of machines down: the orders under way are a birth-death chain."""
    ratios = [(machines - max(out - stock, 0)) * load / (out + 1) for out in range(machines + stock)]
    weights = np.cumprod([1, *ratios])
    return np.maximum(np.arange(len(weights)) - stock, 0) @ weights / weights.sum()


def test_ten_types_of_spares_are_sized_without_trying_every_combination():
    rates, lead = {f"t{number}": 1.0 + number for number in range(10)}, 400
    store = {"stock": 0, "lead_hours": lead, "holding_cost": 500}
    study = build_study(
        {
            "horizon": 20,
            "assets": [{"id": name, "type": name, "count": 5} for name in rates],
            "types": {
                name: {"model": "rate", "rate": rate, "downtime_cost": 1} for name, rate in rates.items()
            },
            "operations": {"spares": dict.fromkeys(rates, store)},
        }
    )
    result = wearsim.size(study, "none", replications=40)
    for name, rate in rates.items():
        costs = [500 * stock + YEAR * short_of_spares(stock, 5, rate * lead / YEAR) for stock in range(12)]
        assert costs[result.stock[name]] <= 1.02 * min(costs)
    assert result.to_dict()["combinations_tried"] < 100 < math.prod(n + 1 for n in result.stock.values())


def test_the_optimal_policy_is_planned_anew_for_each_number(monkeypatch):
    monkeypatch.setattr(search, "_TRIAL_SECONDS", 0.05)
    actions = [{"name": "none"}, {"name": "service", "cost": 10, "multiplier": 0.2, "hours": 20}]
    kind = {"model": "rate", "rate": 1, "failure_cost": 100, "actions": actions}
    study = study_of(kind, count=30, period="week", operations={"crews": 1, "crew_cost": 100})
    result = wearsim.size(study, replications=2000)
    assert result.crews > 3
    assert result.policy.plan.sum() == 30  # the study's one crew begins 9
    assert max(row["jobs_dropped"] for row in result.to_dict()["curves"]) == 0


def test_with_nothing_priced_it_says_which_keys_to_give():
    with pytest.raises(wearsim.InputError, match=r"operations\.crew_cost.*spares\.TYPE\.holding_cost"):
        wearsim.size(example("repair-shop"))
